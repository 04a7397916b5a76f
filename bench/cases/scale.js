// A generated file with a million symbols and 250 MB of code, beside one a tenth its size.
import { statSync } from "node:fs";
import { nodeBinary } from "../../conformance/corpus.js";
import { MachOBinary } from "../../dist/index.js";
import { name16, rawMachO } from "../../test/support/builders/raw-macho.js";
import { scratchFile } from "../../test/support/scratch.js";
import { against, ours, peakMegabytes, seconds } from "../measure.js";

const FUNCTION_SIZE = 252;
const BASE = 0x1_0000_0000n;
const CODE_OFFSET = 0x4000;

/** Its code is node's, over and over. */
function generate(symbolCount) {
  const node = MachOBinary.open(nodeBinary());
  const code = Buffer.alloc(symbolCount * FUNCTION_SIZE, node.readSectionData(node.section("__text")));
  const name = (index) => `_function_${String(index).padStart(7, "0")}\0`;
  const strings = Buffer.from(`\0${Array.from({ length: symbolCount }, (_, index) => name(index)).join("")}`);
  const symbols = Buffer.alloc(symbolCount * 16);
  for (let index = 0; index < symbolCount; index++) {
    symbols.writeUInt32LE(1 + index * name(0).length, index * 16);
    symbols.writeUInt16LE(0x010f, index * 16 + 4); // external, in section 1
    symbols.writeBigUInt64LE(BASE + BigInt(CODE_OFFSET + index * FUNCTION_SIZE), index * 16 + 8);
  }
  const end = CODE_OFFSET + code.length;
  const section = [
    name16("__text"),
    name16("__TEXT"),
    BASE + BigInt(CODE_OFFSET),
    BigInt(code.length),
    CODE_OFFSET,
    2,
    0,
    0,
    0x80000400,
    0,
    0,
    0,
  ];
  const header = rawMachO([
    [0x19, name16("__TEXT"), BASE, BigInt(end), 0n, BigInt(end), 5, 5, 1, 0, ...section],
    [0x2, end, symbolCount, end + symbols.length, strings.length],
  ]);
  return scratchFile("generated", Buffer.concat([Buffer.concat([header], CODE_OFFSET), code, symbols, strings]));
}

export default function bench(report) {
  const files = [generate(1_000_000), generate(100_000)];
  for (const args of [["disasm"], ["parse", "--symbols"]]) {
    const [large, small] = seconds(
      files.map((path) => ours(...args, path)),
      { runs: 2 },
    );
    report({
      work: `${args.join(" ")} of ten times as much`,
      value: large / small,
      unit: "x the time",
      atMost: 10,
      detail: against(large, small),
    });
  }
  const [large, small] = files.map((path) => peakMegabytes(ours("disasm", path)) - statSync(path).size / 1e6);
  report({
    work: "disasm of ten times as much",
    value: large / small,
    unit: "x the memory, the mapping apart",
    detail: `${large.toFixed(0)} MB against ${small.toFixed(0)} MB`,
  });
}
