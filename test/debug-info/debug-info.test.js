import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { ByteReader } from "../../src/binary/reader.js";
import { DebugInfo } from "../../src/debug-info/debug-info.js";
import { MachOBinary } from "../../src/macho/binary.js";
import { hex, positionsOf } from "../support/judges/dwarf-judge.js";
import { fixture } from "../support/paths.js";
import { name16, pack, rawMachO } from "../support/builders/raw-macho.js";
import { scratchFolder } from "../support/scratch.js";
import { bytesOf, dsymOfAnotherBuild, folderWith, inDsym, JUDGED, OTHER_UUID, UUID } from "./crasher.js";

const openIn = (files, path = "crasher") => MachOBinary.open(join(folderWith(files), path));
const OBJECTS = { crasher: "crasher", "crasher.o": "crasher.o", "crasher-shapes.a": "crasher-shapes.a" };

function expectLLVMsAnswers(binary, origin) {
  const info = DebugInfo.find(binary);
  const answers = JUDGED.map(({ address }) => {
    const frames = info.framesAt(address);
    return { address, names: frames.map(({ name }) => name).join(" < "), positions: positionsOf(frames) };
  });
  expect(answers).toEqual(JUDGED);
  const rows = JUDGED.map(({ address }) => positionsOf([info.lineAt(address)]));
  expect(rows).toEqual(JUDGED.map(({ positions }) => positions.split(" < ")[0]));
  expect([info.origin, binary.warnings]).toEqual([origin, []]);
}

describe("finding DWARF", () => {
  test("in a dSYM itself, where __debug_str_offsets has lost the end of its name", () => {
    const dsym = MachOBinary.open(fixture("crasher.dwarf"));
    expect(dsym.section("__debug_str_offs").size).toBeGreaterThan(0);
    expectLLVMsAnswers(dsym, "image");
  });

  test.each([
    ["crasher", inDsym("crasher")],
    ["crasher", "crasher.dwarf"],
    ["crasher", inDsym("renamed")],
    ["A.app/Contents/MacOS/A", inDsym("A.app")],
    ["A.app/Frameworks/F.framework/F", inDsym("F.framework")],
    ["F.xcframework/ios-arm64/F.framework/F", inDsym("F.xcframework/ios-arm64/dSYMs/F.framework")],
    ["A.xcarchive/Products/Applications/A.app/A", inDsym("A.xcarchive/dSYMs/A.app")],
  ])("for %s in %s", (binary, dsym) => {
    expectLLVMsAnswers(openIn({ [binary]: "crasher-stripped", [dsym]: "crasher.dwarf" }, binary), "dsym");
  });

  test("through the debug map, in an object file and an archive member", () => {
    expectLLVMsAnswers(openIn(OBJECTS), "debugMap");
  });

  test("not in a dSYM of another build, and the warning gives both UUIDs", () => {
    const binary = openIn({ crasher: "crasher-stripped", [inDsym("crasher")]: dsymOfAnotherBuild() });
    expect(DebugInfo.find(binary)).toBeUndefined();
    expect(binary.warnings[0].message).toContain(`its UUID is ${OTHER_UUID}, and the binary's is ${UUID}`);
  });

  test("the dSYM of an app is not blamed for lacking a library that the app holds", () => {
    const files = { "A.app/A": "crasher", "A.app/Frameworks/lib": "crasher-stripped" };
    const binary = openIn({ ...files, [inDsym("A.app")]: dsymOfAnotherBuild() }, "A.app/Frameworks/lib");
    expect([DebugInfo.find(binary), binary.warnings]).toEqual([undefined, []]);
  });

  test("a missing object costs only its own functions", () => {
    const binary = openIn({ crasher: "crasher", "crasher-shapes.a": "crasher-shapes.a" });
    const info = DebugInfo.find(binary);
    expect([info.framesAt(0x100000348n), info.framesAt(0x1000003bcn)]).toMatchObject([[], [{ name: "area" }]]);
    expect(binary.warnings).toMatchObject([{ code: "FILE_NOT_FOUND", message: expect.stringContaining("crasher.o") }]);
  });

  test("an object that is newer than the link gives a warning", () => {
    const bytes = bytesOf("crasher");
    const linked = MachOBinary.from(bytes);
    const { index } = linked.symbols.find(({ stab }) => stab === "OSO");
    bytes.writeUInt32LE(1_000_000, linked.command("LC_SYMTAB").symbolsOffset + index * 16 + 8);
    const binary = openIn({ ...OBJECTS, crasher: bytes });
    DebugInfo.find(binary).framesAt(0x100000348n);
    expect(binary.warnings[0].message).toContain("crasher.o has changed since the link");
  });

  test("use after close is an error", () => {
    const info = DebugInfo.find(openIn(OBJECTS));
    info.close();
    expect(() => info.lineAt(0x100000348n)).toThrow(expect.objectContaining({ code: "CLOSED" }));
  });
});

/** The header of a dSYM whose __DWARF holds these `[name, size]` from `start`, with offsets cut to 32 bits. */
function dsymHeader(sections, start) {
  let offset = start;
  const headers = sections.map(([name, size]) => {
    offset += size;
    return pack([name16(name), name16("__DWARF"), 0n, BigInt(size), (offset - size) % 2 ** 32, 0, 0, 0, 0, 0, 0, 0]);
  });
  const place = [0n, 0n, BigInt(start), BigInt(offset - start)];
  return rawMachO([[0x19, name16("__DWARF"), ...place, 7, 3, sections.length, 0, ...headers]], { fileType: 10 });
}

describe("sections", () => {
  const dsym = MachOBinary.from(bytesOf("crasher.dwarf"));
  const contents = dsym.segment("__DWARF").sections.map((section) => [section.name, dsym.readSectionData(section)]);
  const sizesOf = (sections) => sections.map(([name, bytes]) => [name, bytes.length]);

  function compressed(claim) {
    const sections = contents.map(([name, bytes]) => [
      name.replace("__debug", "__zdebug"),
      Buffer.concat([Buffer.from("ZLIB"), pack([BigInt(claim ?? bytes.length)], false), deflateSync(bytes)]),
    ]);
    const header = Buffer.concat([dsymHeader(sizesOf(sections), 4096)], 4096);
    return MachOBinary.from(Buffer.concat([header, ...sections.map(([, bytes]) => bytes)]));
  }

  test("are unpacked from __zdebug_", () => expectLLVMsAnswers(compressed(), "image"));

  test.each([
    [3, "DAMAGED_FILE"],
    [99999, "DAMAGED_FILE"],
    [2 ** 40, "LIMIT_EXCEEDED"],
  ])("that claim to unpack to %i bytes give a warning", (claim, code) => {
    const binary = compressed(claim);
    expect(DebugInfo.find(binary).framesAt(JUDGED[0].address)).toEqual([]);
    expect(binary.warnings[0].code).toBe(code);
  });

  // The file is sparse, and is read through a mapping; Windows has neither here.
  test.skipIf(process.platform === "win32").each([2 ** 32 - 4096, 2 ** 32 - 4200, 2 ** 33 + 5])(
    "are found after %i bytes of others, where their offsets wrap",
    (gap) => {
      const path = join(scratchFolder(), "huge");
      const fd = openSync(path, "w");
      writeSync(fd, dsymHeader([["__swift_ast", gap], ...sizesOf(contents)], 4096));
      const body = Buffer.concat(contents.map(([, bytes]) => bytes));
      writeSync(fd, body, 0, body.length, 4096 + gap);
      closeSync(fd);
      expectLLVMsAnswers(MachOBinary.open(path), "image");
    },
  );

  test("one address reads nothing of the other units", () => {
    const [first] = [...DebugInfo.find(dsym).files()][0].dwarf.units();
    const skip = vi.spyOn(ByteReader.prototype, "skip");
    const frames = DebugInfo.find(dsym).framesAt(0x1000003bcn);
    const { contexts, results } = skip.mock;
    const read = contexts.flatMap((reader, call) =>
      reader.structure === ".debug_info" ? reader.fileOffset + results[call].value : [],
    );
    skip.mockRestore();
    expect(frames).toMatchObject([{ name: "area", line: 14 }]);
    expect(Math.min(...read)).toBe(first.size);
  });
});

// The addresses are those of the rows in llvm-dwarfdump's line table.
describe.each([
  ["a dSYM", () => MachOBinary.open(fixture("crasher.dwarf"))],
  ["a debug map", () => openIn(OBJECTS)],
])("lines in %s", (_, open) => {
  const stops = (file, line) =>
    DebugInfo.find(open())
      .addressesOfLine(file, line)
      .map((stop) => `${hex(stop.address).slice(-3)}:${stop.line}`);

  test("a line stops at its first statement", () => expect(stops("crasher.c", 29)).toEqual(["364:29"]));
  test("an empty line stands for the next", () => expect(stops("crasher.c", 28)).toEqual(["364:29"]));
  test("a function's first line stops after the prologue", () => expect(stops("crasher.c", 26)).toEqual(["35c:26"]));
  test("an inlined line stops in each copy", () => expect(stops("crasher.h", 3)).toEqual(["328:3", "338:3", "3b0:3"]));
  test("a line that is only an inlined call", () => expect(stops("crasher.h", 7)).toEqual(["328:7", "338:7"]));
  test("a line stops before the call inlined in it", () => expect(stops("crasher.c", 7)).toEqual(["328:7"]));
  test("a whole path matches a relative one", () => expect(stops("/src/crasher.c", 17)).toEqual(["348:17"]));

  test("part of a name, or a line past the end, matches nothing", () => {
    expect([stops("rasher.c", 29), stops("other/crasher.c", 29), stops("crasher.c", 99)]).toEqual([[], [], []]);
  });

  test("a row is one object from its start to its end", () => {
    const info = DebugInfo.find(open());
    const row = info.lineAt(0x100000350n);
    expect(row).toMatchObject({ address: 0x10000034cn, endAddress: 0x10000035cn, line: 26, isStatement: true });
    expect(info.lineAt(0x100000358n)).toBe(row);
    expect(info.lineAt(0x10000035cn).line).toBe(27);
  });
});
