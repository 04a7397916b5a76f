import { join } from "node:path";
import { expect, test } from "vitest";
import { DebugInfo } from "../../src/debug-info/debug-info.js";
import { openImage } from "../../src/input/open.js";
import { MachOBinary } from "../../src/macho/binary.js";
import {
  CRASHER_SOURCES,
  entryPairs,
  everyCodeAddress,
  judgeEntries,
  judgeFrames,
  positionsOf,
} from "../support/judges/dwarf-judge.js";
import { fixture } from "../support/paths.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { compile, link } from "../support/toolchain.js";
import { needTools, runTool } from "../support/tools.js";
import { bytesOf } from "./crasher.js";

const positionsIn = (image, addresses) => {
  const info = DebugInfo.find(image);
  return addresses.map((address) => positionsOf(info.framesAt(address)));
};

test("an archive member has its own addresses", () => {
  const member = openImage(fixture("crasher-shapes.a"));
  expect(positionsIn(member, [4n])).toEqual(["././crasher.h:3:10 < ./crasher-shapes.cpp:10:17"]);
});

test("relocations that name a symbol are applied", () => {
  const bytes = bytesOf("crasher.o");
  const object = MachOBinary.from(bytes);
  const addresses = everyCodeAddress(object);
  const before = positionsIn(object, addresses);
  // As "ld -r" may: the slot of main's address becomes an addend of 0 from _main.
  const { fileOffset, relocationsOffset, relocationCount } = object.section("__debug_addr");
  const main = object.symbol("_main");
  const entry = Array.from({ length: relocationCount }, (_, index) => relocationsOffset + index * 8).find(
    (at) => bytes.readBigUInt64LE(fileOffset + bytes.readUInt32LE(at)) === main.address,
  );
  bytes.writeBigUInt64LE(0n, fileOffset + bytes.readUInt32LE(entry));
  bytes.writeUInt32LE(main.index | (3 << 25) | (1 << 27), entry + 4);
  const changed = MachOBinary.from(bytes);
  expect(DebugInfo.find(changed).framesAt(main.address)).toMatchObject([{ name: "main", line: 26 }]);
  expect(positionsIn(changed, addresses)).toEqual(before);
});

test("an ELF object and a linked ELF file agree with LLVM", (context) => {
  needTools(context, "clang", "ld.lld", "llvm-symbolizer", "llvm-dwarfdump");
  const options = { target: "aarch64-linux-gnu", flags: ["-O1", "-gdwarf-5", "-gz=zlib", "-fno-exceptions"] };
  const objects = CRASHER_SOURCES.map((source) => compile(source, options));
  const linked = join(scratchFolder(), "linked");
  runTool("ld.lld", ["-e", "main", ...objects, "-o", linked]);
  for (const path of [objects[1], linked]) {
    const image = openImage(path);
    const addresses = everyCodeAddress(image);
    expect(positionsIn(image, addresses)).toEqual(judgeFrames(path, addresses).map(positionsOf));
  }
  const [{ dwarf }] = DebugInfo.find(openImage(linked)).files();
  const pairs = [...entryPairs(dwarf, judgeEntries(linked))];
  expect(pairs.length).toBeGreaterThan(30);
  expect(pairs.map(([ours]) => ours)).toEqual(pairs.map(([, theirs]) => theirs));
});

test("the debug map tells apart two archive members of one name", (context) => {
  needTools(context, "clang", "ld64.lld", "llvm-ar");
  const objects = ["int other(void);\nint main(void) { return other(); }", "\n\n\n\nint other(void) { return 1; }"].map(
    (text) => compile(scratchFile("same.c", text), { flags: ["-g"] }),
  );
  const library = join(scratchFolder(), "lib (copy).a");
  runTool("llvm-ar", ["qcD", "--format=darwin", library, ...objects]);
  const binary = MachOBinary.open(link([library], { flags: ["-all_load"] }));
  const addresses = ["_main", "_other"].map((name) => binary.symbol(name).address);
  expect(positionsIn(binary, addresses).map((text) => text.split(":")[1])).toEqual(["2", "5"]);
  expect(binary.warnings).toEqual([]);
});
