// Files that can be read only in part, or whose code is somewhere else. Each must say so once, and show no garbage.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Disassembler, MachOBinary, readObjCMetadata, readSwiftMetadata, StringExtractor } from "../../src/index.js";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { fixture } from "../support/paths.js";
import { pack, rawMachO } from "../support/builders/raw-macho.js";
import { scratchFile } from "../support/scratch.js";
import { withSection } from "../support/builders/unusual-macho.js";

const SHAPES = readFileSync(fixture("libshapes-opcodes.dylib"));
const LC_ENCRYPTION_INFO_64 = 0x2c;
const MH_DYLIB_IN_CACHE = 0x80000000;
const SEGMENT_COMMAND_SIZE = 72;
const SECTION_HEADER = { size: 80, fileOffset: 48 };

/** The command takes the place of LC_UUID, which is as long. Without `fill`, the bytes stay in the clear. */
function encrypted(original, start, size, fill) {
  const bytes = Buffer.from(original);
  bytes.set(pack([LC_ENCRYPTION_INFO_64, 24, start, size, 1, 0]), MachOBinary.from(bytes).command("LC_UUID").offset);
  return fill === undefined ? bytes : bytes.fill(fill, start, start + size);
}

function everythingNamed(bytes) {
  const binary = MachOBinary.from(bytes);
  const strings = new StringExtractor(binary).extractAllStrings();
  const functions = [...new Disassembler(binary).listFunctions()].map(({ name }) => name);
  return [readObjCMetadata(binary), readSwiftMetadata(binary), strings, functions, binary.warnings];
}

test.for(["libshapes-opcodes.dylib", "libshapes-stripped.dylib", "swift-chains.dylib"])(
  "nothing that is read from %s depends on the bytes in an encrypted range",
  (name) => {
    const original = readFileSync(fixture(name));
    const sections = MachOBinary.from(original).segment("__TEXT").sections;
    expect(sections.length).toBeGreaterThan(3);
    for (const { fileOffset, size } of sections.filter(({ isCode }) => !isCode)) {
      for (const skipped of [0, size >> 2, size >> 1]) {
        const [clear, cipher] = [undefined, "\x07cipher"].map((fill) =>
          everythingNamed(encrypted(original, fileOffset + skipped, size - skipped, fill)),
        );
        expect(cipher).toEqual(clear);
        expect(cipher.at(-1).filter(({ code }) => code === "DAMAGED_FILE")).toEqual([]);
      }
    }
  },
);

test("parse and diff say once that a file is encrypted", () => {
  const { sections, fileSize } = MachOBinary.from(SHAPES).segment("__TEXT");
  const start = sections[0].fileOffset;
  const path = scratchFile("app", encrypted(SHAPES, start, fileSize - start, "cipher\0"));
  for (const args of [
    ["parse", path, "--all"],
    ["diff", fixture("libshapes-opcodes.dylib"), path],
  ]) {
    const { stdout, stderr } = machscope(args);
    expect(stdout).not.toMatch(/ipher|pher\b/);
    expect(stderr).toMatch(/^[^\n]*is encrypted \(FairPlay, cryptid 1\), so the names[^\n]*\n$/);
  }
});

test("what stayed in the shared cache is counted in one line, and is no damage", () => {
  const bytes = Buffer.from(SHAPES);
  const binary = MachOBinary.from(SHAPES);
  const encodings = new StringExtractor(binary).extractAllStrings().filter(({ value }) => value.includes("@0:8"));
  const slots = [...binary.fixups].filter(({ target }) => encodings.some(({ address }) => address === target));
  for (const { address, target } of slots)
    bytes.writeBigUInt64LE(target + (1n << 32n), binary.offsetOfAddress(address));
  expect(machscope(["parse", scratchFile("lib", bytes), "--objc"]).status).toBe(4);

  bytes.writeUInt32LE((binary.header.flags | MH_DYLIB_IN_CACHE) >>> 0, 24);
  const { status, stdout, stderr } = machscope(["parse", scratchFile("lib", bytes), "--objc"]);
  const count = new Set(slots.map(({ target }) => target)).size;
  expect(stderr.match(/the shared cache kept \d+|outside the file/g)).toEqual([`the shared cache kept ${count}`]);
  expect([status, stdout]).toEqual([0, expect.stringContaining("- (/* unknown */ void)")]);
});

test.for([0, 0x7000_0000])("a section whose file offset is %i is found through its segment", (offset) => {
  const bytes = Buffer.from(SHAPES);
  const text = MachOBinary.from(SHAPES).command("LC_SEGMENT_64");
  text.sections.forEach((_, index) => {
    const header = text.offset + SEGMENT_COMMAND_SIZE + index * SECTION_HEADER.size;
    bytes.writeUInt32LE(offset, header + SECTION_HEADER.fileOffset);
  });
  const [moved, whole] = [bytes, SHAPES].map((each) =>
    jsonOutput(["parse", scratchFile("lib", each), "--strings", "--unwind", "--section", "__text"]),
  );
  expect(moved.loadCommands[0].sections[0].fileOffset).toBe(offset);
  expect({ ...moved, path: "", loadCommands: [] }).toEqual({ ...whole, path: "", loadCommands: [] });
});

test.for(["--all", "--all --json", "--signatures"])("an empty signature is damage with %s", (flags) => {
  const { status, stderr } = machscope(["parse", scratchFile("app", rawMachO([[0x1d, 48, 0]])), ...flags.split(" ")]);
  expect([status, stderr]).toEqual([4, expect.stringContaining("code signature is empty")]);
});

test.for(["--swift", "--all"])("%s says why the metadata of Swift 3 gives no types", (flag) => {
  const { status, stderr } = machscope(["parse", scratchFile("app", withSection("__swift2_types", "abcd")), flag]);
  expect([status, stderr]).toEqual([0, expect.stringContaining("Swift 4 or older")]);
});

test("libraries at fixed addresses are listed", () => {
  const path = scratchFile("app", rawMachO([[0x6, 20, 55, 0x500_0000, "/usr/shlib/libsys.shlib"]], { cpuType: 7 }));
  expect(output(["parse", path, "--dylibs"])).toContain("/usr/shlib/libsys.shlib (version 55, fixed at 0x5000000)");
  expect(jsonOutput(["parse", path]).fixedLibraries).toEqual([
    { name: "/usr/shlib/libsys.shlib", minorVersion: 55, address: "0x5000000" },
  ]);
});

const PROFILE_START =
  "3082249806092a864886f70d010702a082248930822485020101310b300906052b0e03021a0500308216a406092a864886f70d010701a082169504821691";
const diskImage = (start) =>
  Buffer.concat([Buffer.from(start, "latin1"), Buffer.from("koly\0\0\0\x04")], start.length + 512);

test.for([
  ["a disk image", diskImage("x\x01packed with zlib")],
  ["a disk image", diskImage("BZh packed with bzip2")],
  ["a disk image", Buffer.from("encrcdsa\0\0\0\x02")],
  ["a provisioning profile", Buffer.concat([Buffer.from(PROFILE_START, "hex"), Buffer.from('<?xml version="1.0"')])],
])("%s is named when it is refused", ([what, bytes]) => {
  for (const command of ["parse", "audit", ...(bytes.includes("koly") ? [] : ["verify"])]) {
    const { status, stderr } = machscope([command, scratchFile("file", bytes)]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(`is ${what}`)]);
  }
});

test("encrypted code is not decompiled", () => {
  const { fileOffset, size } = MachOBinary.from(SHAPES).section("__text");
  const path = scratchFile("encrypted", encrypted(SHAPES, fileOffset, size));
  for (const flags of [["--all"], ["--compilable"]])
    expect(machscope(["decompile", path, ...flags])).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining("is encrypted"),
    });
});
