import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { MachOBinary, StringExtractor } from "../../../src/index.js";
import {
  headerNumbers,
  inJudgesForm,
  judgeHeaders,
  judgeSymbols,
  symbolRow,
} from "../../support/judges/load-command-judge.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { pack, rawMachO } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";

const thrown = (work) => {
  try {
    work();
  } catch (error) {
    return error;
  }
};

test.for([
  ["arm64", SAMPLE],
  ["x86_64", SAMPLE],
  ["arm64", fixture("libsymbols.dylib")],
  ...["i386", "armv7", "arm64_32", "arm64e"].map((arch) => [arch, fixture(`symbols-${arch}.o`)]),
])("header, commands and symbols agree with LLVM for %s", ([arch, path], context) => {
  needTools(context, "llvm-objdump", "llvm-nm");
  const binary = MachOBinary.open(path, { architecture: arch });
  const { header, commands } = judgeHeaders(path, arch);
  expect(headerNumbers(binary.header)).toEqual(header);
  expect(binary.loadCommands.map((command, index) => inJudgesForm(command, commands[index]))).toEqual(commands);
  expect(binary.symbols.map(symbolRow)).toEqual(judgeSymbols(path, arch));
});

describe("slices", () => {
  const universal = (slices, is64Bit) => {
    const wide = is64Bit ? BigInt : Number;
    const entries = slices.flatMap(([cpuType, subtype], index) => {
      return [cpuType, subtype, wide(256 + index * 32), wide(32), 2, ...(is64Bit ? [0] : [])];
    });
    const header = Buffer.concat([pack([is64Bit ? 0xcafebabf : 0xcafebabe, slices.length, ...entries], false)], 256);
    return Buffer.concat([header, ...slices.map(([cpuType, cpuSubtype]) => rawMachO([], { cpuType, cpuSubtype }))]);
  };
  const [intel, arm64, arm64e] = [
    [0x1000007, 3],
    [0x100000c, 0],
    [0x100000c, 0x80000002],
  ];

  test.for([false, true])("arm64e is preferred, then arm64 (64-bit header: %s)", (is64Bit) => {
    expect(MachOBinary.from(universal([intel, arm64, arm64e], is64Bit)).arch).toBe("arm64e");
    expect(MachOBinary.from(universal([intel, arm64], is64Bit)).arch).toBe("arm64");
    expect(MachOBinary.from(universal([intel, arm64], is64Bit), { architecture: "x86_64" }).slice.offset).toBe(256);
  });

  test("arm64e's ptrauth ABI is read from the subtype", () => {
    const { header } = MachOBinary.from(rawMachO([], { cpuSubtype: 0xc3000002 }));
    expect(header).toMatchObject({ arch: "arm64e", pointerAuthABI: { version: 3, isKernel: true } });
  });
});

describe("symbols", () => {
  const library = MachOBinary.open(fixture("libsymbols.dylib"));

  test("have their kind, scope and library", () => {
    expect(library.symbol("_replaceable")).toMatchObject({ isWeak: true, isExternal: true, section: "__TEXT,__text" });
    expect(library.symbol("_hidden_value")).toMatchObject({ isPrivateExternal: true });
    expect(library.symbol("_imported")).toMatchObject({ kind: "undefined", library: "/usr/lib/libimported.dylib" });
    expect(library.symbol("_maybe_imported")).toMatchObject({ isWeak: true, library: "@rpath/libmaybe.dylib" });
    expect(library.symbols.filter(({ stab }) => stab === "OSO")).toMatchObject([{ name: "symbols.o" }]);
    expect(MachOBinary.open(fixture("symbols-i386.o")).symbol("_common_value")).toMatchObject({ kind: "common" });
  });

  test("are found by an address inside them", () => {
    expect(library.symbolAt(library.symbol("_exported").address + 8n).name).toBe("_exported");
  });

  test("C and UTF-16 strings are found", () => {
    const strings = new StringExtractor(library);
    expect(
      strings
        .extractAllStrings()
        .map(({ value }) => value)
        .sort(),
    ).toEqual(["grüß 世界", "plain text"]);
    expect(strings.extractCStrings()).toMatchObject([{ value: "plain text", section: "__TEXT,__cstring" }]);
  });
});

// The layouts are those of mach-o/loader.h and mach/*/thread_status.h.
describe("rare load commands", () => {
  const only = (command, options) => MachOBinary.from(rawMachO([command], options)).loadCommands[0];
  const ppc = { cpuType: 18, littleEndian: false };

  test.for([
    [[0x3, 16, 32], { type: "LC_SYMSEG", dataOffset: 16, dataSize: 32 }],
    [[0x6, 20, 7, 0x5000, "/lib"], { type: "LC_LOADFVMLIB", name: "/lib", minorVersion: 7, headerAddress: 0x5000 }],
    [[0x8, "one\0two"], { type: "LC_IDENT", strings: ["one", "two"] }],
    [[0x9, 16, 0x5000, "/file"], { type: "LC_FVMFILE", name: "/file", headerAddress: 0x5000 }],
    [[0x10, 20, 9, 24, "/a", 0], { type: "LC_PREBOUND_DYLIB", name: "/a", moduleCount: 9 }],
    [[0x11, 0x2000, 3, 0, 0, 0, 0, 0, 0], { type: "LC_ROUTINES", initAddress: 0x2000n, initModule: 3n }],
    [[0x12, 12, "Cocoa"], { type: "LC_SUB_FRAMEWORK", name: "Cocoa" }],
    [[0x16, 64, 5], { type: "LC_TWOLEVEL_HINTS", hintsOffset: 64, hintCount: 5 }],
    [[0x17, 0xabcd], { type: "LC_PREBIND_CKSUM", checksum: 0xabcd }],
    [[0x2d, 2, "-lz\0-lc"], { type: "LC_LINKER_OPTION", options: ["-lz", "-lc"] }],
    [[0x39, 12, "arm64-apple-ios"], { type: "LC_TARGET_TRIPLE", triple: "arm64-apple-ios" }],
    [[0x7777, 1], { type: "LC_UNKNOWN", cmd: 0x7777, size: 12 }],
  ])("%j is read in both byte orders", ([command, expected]) => {
    expect(only(command, ppc)).toMatchObject(expected);
    expect(only(command, { cpuType: 7, cpuSubtype: 3 })).toMatchObject(expected);
  });

  const counting = (count, type = Number) => Array.from({ length: count }, (_, index) => type(index));
  test.for([
    ["arm64", { cpuType: 0x100000c }, [6, 68, ...counting(34, BigInt)], 32n],
    ["arm", { cpuType: 12 }, [1, 17, ...counting(17)], 14n], // pc is 15, whose low bit marks Thumb code
    ["i386", { cpuType: 7 }, [1, 16, ...counting(16)], 10n],
    ["x86_64", { cpuType: 0x1000007 }, [4, 42, ...counting(21, BigInt)], 16n],
    ["x86_64, wrapped", { cpuType: 0x1000007 }, [7, 44, 4, 42, ...counting(21, BigInt)], 16n],
    ["ppc", ppc, [1, 40, 0x2000, ...counting(39)], 0x2000n],
  ])("LC_UNIXTHREAD gives the entry point on %s", ([, options, state, entryPoint]) => {
    expect(MachOBinary.from(rawMachO([[0x5, ...state]], options)).entryPoint).toBe(entryPoint);
  });

  test("every flavor of a thread is kept", () => {
    const { states } = only([0x4, 7, 4, 0x1234n, 5, 6, 999, 2, 1n]);
    expect(states).toMatchObject([{ registers: { far: 0x1234n, esr: 5n, exception: 6n } }, { flavor: 999 }]);
  });
});

describe("damage", () => {
  test("a count is checked against the file before it is used", () => {
    const binary = MachOBinary.from(rawMachO([[0x2, 32, 0xffffffff, 0, 0]]));
    expect(thrown(() => binary.symbols)).toMatchObject({ code: "DAMAGED_FILE", structure: "symbol table", offset: 32 });
  });

  test("a bad command is a warning, and the others are read", () => {
    const binary = MachOBinary.from(
      rawMachO([
        [0x8000001c, 4000, "x"],
        [0x8000001c, 12, "/good"],
      ]),
    );
    expect(binary.rpaths).toEqual(["/good"]);
    expect(binary.warnings).toMatchObject([{ code: "DAMAGED_FILE" }]);
  });
});

test("a large file is mapped, and using it after close() throws", () => {
  const binary = MachOBinary.open(scratchFile("large", Buffer.concat([readFileSync(SAMPLE)], 9 << 20)));
  expect(binary.isMemoryMapped).toBe(process.platform !== "win32");
  const code = binary.readSectionData(binary.section("__text"));
  const copy = Buffer.from(code);
  binary.close();
  expect(thrown(() => binary.symbols)).toMatchObject({ code: "CLOSED" });
  expect(copy.equals(code)).toBe(true);
});
