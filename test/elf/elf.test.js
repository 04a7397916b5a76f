import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ELFBinary, StringExtractor } from "../../src/index.js";
import { failure } from "../input/support.js";
import { compareWithLLVM } from "../support/judges/elf-judge.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const ARCHS = ["x86_64", "arm64", "i386", "arm", "ppc", "ppc64"];
const open = (name) => ELFBinary.open(fixture(`elf-${name}`));
const bytesOf = (name) => readFileSync(fixture(`elf-${name}`));

test.for([...ARCHS, "libgreet.so", "arm64.o"])("elf-%s agrees with LLVM", (name, context) => {
  needTools(context, "llvm-readelf", "llvm-readobj", "llvm-objdump", "llvm-dwarfdump");
  const binary = open(name);
  const comparisons = compareWithLLVM(binary);
  // llvm-objdump names nothing in .plt.sec. These are GNU objdump's.
  if (name === "x86_64") comparisons["PLT stubs"][1] = [`${0x16e0} greet`, `${0x16f0} maybe_there`];
  for (const [title, [ours, theirs]] of Object.entries(comparisons)) expect(ours, title).toEqual(theirs);
  expect(binary.warnings).toEqual([]);
});

// The expected values are those of elf-program.c and of the recipe that links it.
describe.for(ARCHS)("%s", (arch) => {
  const binary = open(arch);
  const addressOf = (name) => binary.symbol(name).address;

  test("says what it is and what it needs", () => {
    expect(binary).toMatchObject({ arch, is64Bit: arch.endsWith("64"), littleEndian: !arch.startsWith("ppc") });
    expect(binary).toMatchObject({ isExecutable: true, interpreter: "/lib/ld.so", rpaths: ["$ORIGIN", "/opt/lib"] });
    expect(binary.imports).toContainEqual(
      expect.objectContaining({ name: "greet", version: "V2", library: "libgreet.so.1" }),
    );
    expect(new StringExtractor(binary).extractAllStrings().map(({ value }) => value)).toEqual(["hello, grüß"]);
  });

  test("resolves pointers", () => {
    const slot = binary.is64Bit ? 8n : 4n;
    for (const index of [0n, 1n, 2n]) {
      const target = addressOf("numbers") + index * 4n;
      expect(binary.pointerAt(addressOf("local_pointers") + index * slot)).toEqual({ kind: "rebase", target });
    }
    const imported = { kind: "bind", symbol: "shared_values", library: "libgreet.so.1", addend: 4n };
    expect(binary.pointerAt(addressOf("imported_pointer"))).toEqual(imported);
    expect(binary.pointerAt(addressOf("zeroed"))).toEqual({ kind: "plain", target: 0n });
    expect(binary.pointerAt(0xdead0000n)).toBeUndefined();
  });

  test("finds the symbol and section at an address", () => {
    expect(binary.symbolAt(addressOf("_start") + 4n).name).toBe("_start");
    expect(binary.symbolAt(addressOf("numbers") + 15n).section).toBe(".data");
    expect(binary.sectionAt(0n)).toBeUndefined();
    expect(binary.symbolAt(0n)).toBeUndefined();
  });

  test("needs no section headers for what the loader reads", () => {
    const bare = ELFBinary.from(bytesOf(arch).fill(0, ...(binary.is64Bit ? [40, 48] : [32, 36])));
    const factsOf = (image) => [
      image.buildID,
      image.neededLibraries,
      image.imports.map(({ name, version }) => [name, version]),
      image.pointerAt(addressOf("imported_pointer")),
      image.warnings,
    ];
    expect(bare.allSections).toEqual([]);
    expect(factsOf(bare)).toEqual(factsOf(binary));
    // 32-bit Arm unwinds by .ARM.exidx, not by .eh_frame.
    if (arch !== "arm") expect(bare.functionStarts).toContain(addressOf("helper"));
  });
});

test.for(["x86_64", "arm64", "i386"])("the PLT of %s has its stubs", (arch) => {
  expect(open(arch).stubs.map(({ name }) => name)).toEqual(["greet", "maybe_there"]);
});

test("a name with two versions gives the default one", () => {
  const library = open("libgreet.so");
  expect(library).toMatchObject({ soname: "libgreet.so.1", isExecutable: false, entryPoint: undefined });
  expect(library.symbol("greet")).toMatchObject({ version: "V2", address: library.symbol("greet_new").address });
});

test("data in code comes from mapping symbols, which name nothing", () => {
  const binary = open("arm64");
  const [{ address, size }, other] = binary.dataInCode;
  expect([Buffer.from(binary.read(address, size)).toString("hex"), other]).toEqual(["44332211", undefined]);
  expect(binary.symbolAt(address).name).toBe("_start");
});

test("each section of an object file has addresses of its own", () => {
  const object = open("arm64.o");
  for (const name of ["_start", "helper", "_Z5twicei"]) {
    const { address, value, size } = object.symbol(name);
    expect([value, object.symbolAt(address).name]).toEqual([0n, name]);
    expect(object.read(address, size)).toEqual(object.readSectionData(object.section(`.text.${name}`)));
  }
});

test.for(["x86_64", "arm64"])("a compressed section of %s unpacks as llvm-objcopy unpacks it", (arch, context) => {
  needTools(context, "llvm-objcopy");
  const [binary, path] = [open(arch), join(scratchFolder(), "plain")];
  runTool("llvm-objcopy", ["--decompress-debug-sections", binary.path, path]);
  const [ours, theirs] = [binary, ELFBinary.open(path)].map((image) =>
    Buffer.from(image.readSectionData(image.section(".debug_info"))),
  );
  expect(binary.section(".debug_info").flagNames).toEqual(["SHF_COMPRESSED"]);
  expect(ours).toEqual(theirs);
});

test("counts that do not fit the header are read from section 0", () => {
  const [bytes, { header, allSections, programHeaders }] = [bytesOf("x86_64"), open("x86_64")];
  bytes.writeUInt32LE(header.sectionHeaderCount, header.sectionHeadersOffset + 32);
  bytes.writeUInt32LE(header.sectionNamesIndex, header.sectionHeadersOffset + 40);
  bytes.writeUInt32LE(header.programHeaderCount, header.sectionHeadersOffset + 44);
  bytes.fill(0xff, 56, 58).fill(0, 60, 62).fill(0xff, 62, 64);
  expect(ELFBinary.from(bytes)).toMatchObject({ allSections, programHeaders });
});

describe("bad input", () => {
  test("is named", () => {
    expect(() => ELFBinary.open(SAMPLE)).toThrow(failure("UNSUPPORTED_FORMAT", /is a Mach-O file, not an ELF file/));
    expect(() => ELFBinary.from(bytesOf("ppc").subarray(0, 20))).toThrow(failure("DAMAGED_FILE", /ELF header/));
    expect(() => ELFBinary.from(bytesOf("ppc"), { architecture: "arm64" })).toThrow(failure("ARCHITECTURE_NOT_FOUND"));
  });

  test("a file that has lost its end keeps its libraries", () => {
    const cut = ELFBinary.from(bytesOf("x86_64").subarray(0, -100));
    expect([cut.neededLibraries, cut.warnings]).toEqual([
      ["libgreet.so.1"],
      [failure("DAMAGED_FILE", /section header/)],
    ]);
  });

  test.for([
    [1n << 40n, "LIMIT_EXCEEDED"],
    [8n, "DAMAGED_FILE"],
  ])("a compressed section that claims %s bytes is refused", ([size, code]) => {
    const [bytes, section] = [bytesOf("x86_64"), open("x86_64").section(".debug_info")];
    bytes.writeBigUInt64LE(size, section.fileOffset + 8);
    expect(() => ELFBinary.from(bytes).readSectionData(section)).toThrow(failure(code));
  });
});
