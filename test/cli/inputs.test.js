import { describe, expect, test } from "vitest";
import { writePlist } from "../../src/support/plist.js";
import { folderOf } from "../macho/codesign/folders.js";
import { APP, prefixed, PROGRAM, XCFRAMEWORK } from "../input/support.js";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { fixture } from "../support/paths.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile } from "../support/scratch.js";
import { cutFromCache, encryptedProgram, fileset, withSection } from "../support/builders/unusual-macho.js";

const ARCHIVE = fixture("libuniversal.a");
const ELF = fixture("elf-arm64");

test("standard input takes a binary or an .ipa, and serves every slice", () => {
  expect(jsonOutput(["parse", "-", "--arch", "all"], { input: PROGRAM }).map(({ arch }) => arch)).toEqual([
    "x86_64",
    "arm64",
  ]);
  expect(jsonOutput(["parse", "-", "--info-plist"], { input: rawZip(prefixed("Payload/A.app/", APP)) })).toMatchObject({
    binaryPath: "-/Payload/A.app/Main",
    bundle: { identifier: "com.example.app", version: "1.2" },
    bundleInfoPlist: { CFBundleExecutable: "Main" },
  });
});

test("an .xcframework is listed, and other commands ask for one library", () => {
  const path = folderOf("Kit.xcframework", XCFRAMEWORK);
  expect(output(["parse", path])).toMatch(/ios-arm64_i386-simulator +ios simulator +arm64 i386\n +macos-arm64/);
  expect(machscope(["disasm", path])).toMatchObject({ status: 64, stderr: expect.stringContaining("--library") });
  expect(output(["disasm", path, "--library", "macos-arm64", "-f", "_exported"])).toContain("_exported:");
});

describe("a static library", () => {
  test("is listed", () => {
    expect(output(["parse", ARCHIVE])).toMatch(/static library, arm64 \(universal; also i386\)[^]*symbols\.o#2/);
    expect(jsonOutput(["parse", ARCHIVE, "--arch", "all"])).toMatchObject([
      { format: "archive", arch: "i386", members: [{ name: "symbols-i386.o" }] },
      { arch: "arm64", members: [{}, {}, { id: "symbols.o#2" }] },
    ]);
  });

  test("gives a part of each member, or of one", () => {
    expect(jsonOutput(["parse", ARCHIVE, "--symbols"]).map(({ member }) => member)).toHaveLength(3);
    expect(jsonOutput(["parse", ARCHIVE, "--member", "symbols.o"])).toMatchObject({
      format: "mach-o",
      architectures: ["i386", "arm64"],
    });
  });

  test("is searched for a function", () => {
    expect(output(["disasm", ARCHIVE, "-f", "_exported"]).match(/\.a\(.*/g)).toEqual([".a(symbols.o) (arm64):"]);
    expect(machscope(["disasm", ARCHIVE, "-f", "_nowhere"]).status).toBe(5);
  });

  test("may hold members that are not objects", () => {
    const { status, stdout, stderr } = machscope(["parse", fixture("libgnu.a"), "--symbols"]);
    expect([status, stdout, stderr]).toEqual([
      0,
      expect.stringContaining("_start"),
      expect.stringContaining("odd.txt"),
    ]);
  });
});

test("a kernel collection lists its entries, and --entry picks one", () => {
  const path = scratchFile("kernelcache", fileset());
  expect(output(["parse", path])).toMatch(/Entries \(2.*\n +0xfffffe0007000400 +com\.apple\.kernel/);
  expect(output(["disasm", path, "--entry", "com.example.driver"])).toMatch(/_driver:\n0xfffffe0007000a00 +ret/);
});

test("a core file shows threads and notes", () => {
  const text = output(["parse", fixture("arm64.core"), "--threads"]);
  expect(text).toMatch(/Thread 0 at 0x100003f40\n +ARM_THREAD_STATE64\n +x0 +0x1234 [^]*Thread 1[^]*addressBits +47/);
});

test("encryption is said, whatever is asked", () => {
  const { stdout, stderr } = machscope(["parse", scratchFile("app", encryptedProgram(1)), "--section", "__cstring"]);
  expect(stdout).toContain("Encrypted: 0x100000400-0x100000600 (FairPlay, cryptid 1)");
  expect(stderr).toContain("these are the stored bytes");
});

test("a library cut from the shared cache says so, and gives what it has", () => {
  const { stdout, stderr } = machscope(["parse", scratchFile("lib", cutFromCache()), "--symbols", "--dylibs"]);
  expect(stdout).toMatch(/Cut from a dyld shared cache[^]*libSystem/);
  expect(stderr).toContain("symbol table");
});

test("--info-plist shows the embedded list, escaped", () => {
  const info = { Name: "a\u202eb", List: [1, { On: true }] };
  const path = scratchFile("tool", withSection("__info_plist", `${writePlist(info)}\0`));
  expect(jsonOutput(["parse", path, "--info-plist"]).infoPlist).toEqual(info);
  expect(output(["parse", path, "--info-plist"])).toContain(
    '  List:\n    - 1\n    -\n      On: true\n  Name: "a\\u202eb"\n',
  );
});

test("--section dumps hex, or with --raw only the bytes", () => {
  const bytes = Buffer.from("0123456789abcdef\x1b\xff", "latin1");
  const args = ["parse", scratchFile("tool", withSection("__const", bytes)), "--section", "__TEXT,__const"];
  expect(output(args)).toContain(
    `0x1100  30313233 34353637 38396162 63646566  0123456789abcdef\n  0x1110  ${"1bff".padEnd(35)}  ..\n`,
  );
  expect(output([...args, "--raw"], { encoding: "buffer" })).toEqual(bytes);
  expect(jsonOutput(args).section).toMatchObject({ address: "0x1100", data: bytes.toString("hex") });
});

describe("an ELF file", () => {
  test("has a summary and every part that applies, with no complaint", () => {
    const { status, stdout, stderr } = machscope(["parse", ELF, "--all"]);
    expect([status, stderr]).toEqual([0, ""]);
    for (const text of [
      "ELF 64-bit PIE executable, arm64",
      "libgreet.so.1",
      "twice(int)",
      '"hello, grüß"',
      ".rodata",
    ]) {
      expect(stdout).toContain(text);
    }
  });

  test("has the same JSON keys as a Mach-O file", () => {
    const json = jsonOutput(["parse", ELF, "--symbols", "--imports"]);
    expect(json).toMatchObject({ format: "elf", arch: "arm64", dylibs: [{ name: "libgreet.so.1" }], warnings: [] });
    expect(json.segments[1].sections.map(({ name }) => name)).toEqual([".text", ".plt"]);
    expect(json.symbols).toContainEqual(expect.objectContaining({ name: "_Z5twicei", demangled: "twice(int)" }));
    expect(json.imports).toContainEqual(expect.objectContaining({ name: "greet", library: "libgreet.so.1" }));
    expect(output(["parse", ELF, "--symbols", "--no-demangle"])).not.toContain("twice(int)");
  });

  test("is disassembled, with its stubs named", () => {
    expect(output(["disasm", ELF, "-f", "_start"])).toMatch(/bl +0x\w+ +;.*greet/);
  });
});
