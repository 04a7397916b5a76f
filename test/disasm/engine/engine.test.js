// The engine's memory is fixed and shared. These fill each part of it, and use it from two places at once.
import { describe, expect, test } from "vitest";
import { buildMachO, Disassembler, MachOBinary } from "../../../src/index.js";
import { judgeWords, listWords } from "../../support/judges/arm64-judge.js";
import { machscope } from "../../support/cli.js";
import { FORMATTED, listingOf } from "../../support/listing.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { needTools } from "../../support/tools.js";

const [RET, ADRP_X8, LOAD_FROM_X8, SKIP_NEXT] = [0xd65f03c0, 0x90000008, 0xf9400100, 0x54000020];
const call = (words) => (0x94000000 | (words & 0x3ffffff)) >>> 0;
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Each function is its name and its words. */
function program(functions) {
  let offset = 0;
  const symbols = functions.map(([name, { length }]) => {
    return { name, section: "__TEXT,__text", isLocal: true, offset: (offset += length * 4) - length * 4 };
  });
  const contents = Buffer.from(Uint32Array.from(functions.flatMap(([, words]) => words)).buffer);
  const segments = [{ name: "__TEXT", sections: [{ name: "__text", contents }] }];
  return MachOBinary.from(buildMachO({ segments, symbols, entryPoint: symbols[0].name }));
}

const listed = (binary, options, onChunk) =>
  listingOf(new Disassembler(binary, options), binary.section("__text"), onChunk);
const notesIn = (listing) => Array.from(listing.matchAll(/ {2}; (.*)/g), ([, note]) => note);

describe.for(["libflow.dylib", "libflow-stripped.dylib", "libmangled.dylib", "libshapes-stripped.dylib", "crasher"])(
  "the engine lists %s as format does",
  (name) => {
    const long = (text) => `${"<".repeat(300)}${text}>`;
    test.for([
      {},
      { demangleSwift: false, showBytes: true },
      { resolveSymbols: false, showAddresses: false },
      { slide: 0xfffffe0000004000n },
      { colors: { address: long, label: long, note: long } },
    ])("with options %#", (options) => {
      const binary = MachOBinary.open(fixture(name));
      const { address, size } = binary.section("__text");
      const range = { address: address + (options.slide ?? 0n), size };
      const fast = listingOf(new Disassembler(binary, options), range);
      expect(fast.split("\n").length).toBeGreaterThan(size / 8);
      expect(fast).toBe(listingOf(new Disassembler(binary, { ...options, ...FORMATTED }), range));
    });
  },
);

test.for([
  ["more than the engine keeps", 6000, 1500],
  ["each longer than the engine takes", 8, 20_000],
  ["each longer than a chunk of output", 4, 70_000],
])("names are whole when they are %s", ([, count, length]) => {
  const names = times(count, (index) => `_f${index}_`.padEnd(length, "x"));
  const listing = listed(
    program(names.map((name, index) => [name, [call(-2 * index), call(2 * (count - 1 - index) - 1)]])),
  );
  const labels = Array.from(listing.matchAll(/^(_.*):$/gm), ([, name]) => name);
  expect(labels.join() === names.join()).toBe(true);
  expect(notesIn(listing).join() === times(count, () => [names[0], names.at(-1)]).join()).toBe(true);
});

test("every system register is spelled, though their texts do not all fit at once", (context) => {
  needTools(context, "llvm-objdump", "llvm-mc");
  const words = times(1 << 16, (index) => (0xd5100000 | ((index & 1) << 21) | ((index >> 1) << 5)) >>> 0);
  const expected = judgeWords(words);
  expect(listWords([...words, ...words]).filter((text, index) => text !== expected[index & 0xffff])).toEqual([]);
});

test.for([
  ["labels", 32_000, 1, SKIP_NEXT],
  ["labels", 33_000, 0, SKIP_NEXT],
  ["instructions", 260_000, 1, 0xd503201f],
  ["instructions", 263_000, 0, 0xd503201f],
])("a page is followed through %s: %i of them leave %i notes", ([, count, notes, word]) => {
  const binary = program([["_main", [ADRP_X8, ...times(count, () => word), LOAD_FROM_X8 | (0x1ff << 10), RET]]]);
  expect(notesIn(listed(binary))).toHaveLength(notes);
});

describe("two disassemblers do not disturb each other", () => {
  const large = () => program(times(3000, (index) => [`_f${index}`, [call(-3 * index), SKIP_NEXT, RET]]));

  test("when one runs inside the other's sink", () => {
    const [outer, inner] = [large(), MachOBinary.open(SAMPLE)];
    const [outerAlone, innerAlone] = [listed(outer), listed(inner)];
    const nested = [];
    expect(listed(outer, {}, () => nested.push(listed(inner)))).toBe(outerAlone);
    expect(nested.length).toBeGreaterThan(2);
    expect(new Set(nested)).toEqual(new Set([innerAlone]));
  });

  test("when their instructions are taken in turn", () => {
    const binaries = [program([["_main", [ADRP_X8, ...times(900, () => LOAD_FROM_X8 | (0x1ff << 10))]]]), large()];
    const start = (binary) => new Disassembler(binary).instructions(binary.section("__text"));
    const alone = binaries.map((binary) => [...start(binary)]);
    const iterators = binaries.map(start);
    const inTurn = times(901, () => iterators.map((iterator) => iterator.next().value));
    expect(inTurn).toEqual(times(901, (index) => alone.map((instructions) => instructions[index])));
    expect(inTurn[900][0].annotation).toBeDefined();
  });

  test("after a sink has thrown", () => {
    const binary = large();
    const expected = listed(binary);
    expect(() => listed(binary, {}, () => expect.unreachable("closed"))).toThrow("closed");
    expect(listed(binary)).toBe(expected);
  });
});

describe("with no WebAssembly", () => {
  const jitless = (...args) => machscope(args, { env: { NODE_OPTIONS: "--jitless" } });

  test.for(["arm64", "x86_64"])("disassembling %s says what is missing", (arch) => {
    expect(jitless("disasm", SAMPLE, "--arch", arch)).toMatchObject({
      status: 3,
      stderr: expect.stringContaining("without --jitless"),
    });
  });

  test.for(["libsymbols.dylib", "symbols-arm64_32.o", "symbols-arm64e.o", "crasher"])(
    "%s gives addresses the same names",
    (name) => {
      const binary = MachOBinary.open(fixture(name));
      const addresses = binary.symbols
        .filter(({ kind }) => kind === "section")
        .map(({ address }) => `0x${address.toString(16)}`);
      const args = ["symbolicate", "--no-demangle", "--image", fixture(name), ...addresses];
      expect(addresses.length).toBeGreaterThan(2);
      expect(jitless(...args).stdout).toBe(machscope(args).stdout);
    },
  );
});
