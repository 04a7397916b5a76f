// Files that have broken other Mach-O tools. The layouts are those of mach-o/loader.h.
import { describe, expect, test } from "vitest";
import { MachOBinary, readCore, StringExtractor } from "../../../src/index.js";
import { failure } from "../../input/support.js";
import { fixture } from "../../support/paths.js";
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";
import { encryptedProgram, fileset, segment, withData } from "../../support/builders/unusual-macho.js";

describe("detection", () => {
  test.for([45, 52, 65, 0xffff0045])("a Java class of version %i is not a universal file", (version) => {
    expect(() => MachOBinary.from(pack([0xcafebabe, version, 0, 0], false))).toThrow(
      failure("UNSUPPORTED_FORMAT", /Java class/),
    );
  });

  test.for([
    ["dyld_v1  arm64e\0", /dyld shared cache/],
    ["\x30\x84\x01\x02\x03\x04\x16\x04IM4P\x16\x04krnl", /IMG4/],
    ["\x30\x82\x0a\x0a\x16\x04IMG4\x30", /IMG4/],
    ["--- !tapi-tbd\ntbd-version: 4\n", /\.tbd/],
    ["---\narchs: [ armv7 ]\n", /\.tbd/],
    ['{\n  "main_library": {', /\.tbd/],
    ["!<thin>\n", /thin archive/],
  ])("%j is named", ([start, message]) => {
    expect(() => MachOBinary.from(Buffer.from(start, "latin1"))).toThrow(failure("UNSUPPORTED_FORMAT", message));
  });
});

describe("architectures", () => {
  test.for([
    [0x80000002, "arm64e"],
    [0x8000000c, "arm64e.x1"],
    [0x00000013, "unknown(16777228,19)"],
  ])("the arm64 subtype %i is %s", ([cpuSubtype, arch]) => {
    expect(MachOBinary.from(rawMachO([], { cpuSubtype })).arch).toBe(arch);
  });

  test("watchOS has A64 code and 4-byte pointers", () => {
    expect(MachOBinary.open(fixture("symbols-arm64_32.o"))).toMatchObject({
      arch: "arm64_32",
      cpuFamily: "arm64",
      is64Bit: false,
    });
  });
});

describe("commands", () => {
  test("one newer than we are is kept raw, and the next is read", () => {
    const binary = MachOBinary.from(
      rawMachO([
        [0x7f, 0xaabbccdd, 1],
        [0x8000001c, 12, "/next"],
      ]),
    );
    expect(binary.loadCommands[0]).toMatchObject({ type: "LC_UNKNOWN", cmd: 0x7f, data: pack([0xaabbccdd, 1]) });
    expect([binary.rpaths, binary.warnings]).toEqual([["/next"], []]);
  });

  test("a library that is loaded lazily is found, and takes no ordinal", () => {
    const info = pack([24, 0, 1, 0, 0, 0, "/usr/lib/liblazy.dylib"]);
    const binary = MachOBinary.from(withData(rawMachO([[0x3a, 256, info.length]]), { 256: info }));
    expect([binary.lazyDylibs, binary.dylibDependencies]).toEqual([
      [{ name: "/usr/lib/liblazy.dylib", isWeak: true }],
      [],
    ]);
  });

  test.for([
    [1, "isWeak"],
    [2, "isReexported"],
    [4, "isUpward"],
    [8, "isDelayInit"],
  ])("flag %i of a macOS 15 dylib command is %s", ([flags, trait]) => {
    const [dylib] = MachOBinary.from(
      rawMachO([[0xc, 28, 0x1a741800, 0x10000, 0x10000, flags, "/lib"]]),
    ).dylibDependencies;
    expect([dylib.name, Object.keys(dylib).filter((key) => dylib[key] === true)]).toEqual(["/lib", [trait]]);
  });
});

describe("layout", () => {
  test("the offset of an empty segment is ignored", () => {
    const binary = MachOBinary.from(rawMachO([segment("", 0n, 0x9000, 0)], { fileType: 1 }));
    expect([binary.readSegmentData(binary.segments[0]).length, binary.warnings]).toEqual([0, []]);
  });

  test.for([0x1, 0xc, 0x12])("a section of type %i has no bytes, not the header's", (flags) => {
    const binary = MachOBinary.from(
      rawMachO([segment("__DATA", 0x1000n, 0, 32, [{ name: "__bss", at: 0, size: 16, flags }])]),
    );
    expect(binary.section("__bss").hasFileData).toBe(false);
    expect(binary.readSectionData(binary.section("__bss"))).toHaveLength(0);
  });

  test("each entry of a kernel collection has its own header, and shares the file's offsets", () => {
    expect(MachOBinary.from(fileset()).filesetEntries.map(({ name }) => name)).toEqual([
      "com.apple.kernel",
      "com.example.driver",
    ]);
    const driver = MachOBinary.from(fileset(), { entry: "com.example.driver" });
    expect(driver).toMatchObject({ header: { fileType: "MH_KEXT_BUNDLE" }, isFromSharedCache: false, warnings: [] });
    expect(driver.headerAddress).toBe(0xfffffe0007000800n);
    expect(driver.read(driver.symbol("_driver").address, 4)).toEqual(pack([0xd65f03c0]));
    expect(() => MachOBinary.from(fileset(), { entry: "driver" })).toThrow(
      failure("FILE_NOT_FOUND", /mean "com.example.driver"/),
    );
    expect(() => MachOBinary.from(fileset().fill(0, 0x800, 0x804), { entry: "com.example.driver" })).toThrow(
      failure("DAMAGED_FILE"),
    );
  });

  test("cryptid names the encrypted range, and its strings are not shown", () => {
    const binary = MachOBinary.from(encryptedProgram(1));
    expect(binary.encryptedRanges).toEqual([{ address: 0x100000400n, size: 0x200, reason: "FairPlay, cryptid 1" }]);
    expect(new StringExtractor(binary).extractAllStrings()).toEqual([]);
    expect(binary.warnings).toEqual([failure("UNSUPPORTED_FORMAT", /is encrypted.*strings/)]);
    const decrypted = MachOBinary.from(encryptedProgram(0));
    expect([decrypted.encryptedRanges, new StringExtractor(decrypted).extractAllStrings()]).toMatchObject([
      [],
      [{ value: "secret" }],
    ]);
  });

  test("a protected segment is encrypted past the first three pages of the file", () => {
    const binary = MachOBinary.from(Buffer.concat([rawMachO([segment("__TEXT", 0x10000n, 0, 0x5000, [], 8)])], 0x5000));
    expect(binary.encryptedRanges).toMatchObject([{ address: 0x13000n, size: 0x2000 }]);
  });
});

test("a stab is no symbol of a section, whatever its n_sect", () => {
  const text = segment("__TEXT", 0n, 0, 64, [{ name: "__text", at: 0, size: 64 }]);
  // N_BNSYM has the type bits of N_SECT.
  const rows = pack([1, 0x012e, 8n, 1, 0xc824, 8n]);
  const binary = MachOBinary.from(withData(rawMachO([text, [0x2, 256, 2, 300, 4]]), { 256: rows, 300: "\0_f\0" }));
  const stab = { kind: "stab", section: undefined, isDefined: false };
  expect(binary.symbols).toMatchObject([
    { ...stab, stab: "BNSYM" },
    { ...stab, stab: "FUN", nSect: 200 },
  ]);
  expect([binary.symbol("_f"), binary.symbolAt(8n), binary.warnings]).toEqual([undefined, undefined, []]);
});

describe("core files", () => {
  test("one that lldb's tool wrote gives what core.yaml put in it", () => {
    const { threads, notes } = readCore(MachOBinary.open(fixture("arm64.core")));
    expect(threads.map(({ pc }) => pc)).toEqual([0x100003f40n, 0x100003f44n]);
    expect(threads[0].states[0].registers).toMatchObject({ x0: 0x1234n, sp: 0x16fdff000n });
    expect(notes.map(({ fields }) => fields)).toEqual([
      { version: 1, name: "a.out", uuid: "67942352-5857-3D3D-90CB-A3F80BA67B04", address: undefined, slide: 0x4000n },
      { version: 4, addressBits: 47, highAddressBits: 47 },
    ]);
  });

  test("images, thread ids and the main binary are read, and a bad note stays local", () => {
    const uuid = Buffer.alloc(16, 0xab);
    const payloads = Object.entries({
      "all image infos": pack([1, 1, 0x218n, 48, 0, 0x248n, uuid, 0x1000n, 0n, 0, 1, "/bin/ls"]),
      "process metadata": pack(['{"threads":[{"thread_id":77}]}']),
      "main bin spec": pack([2, 1, 0x2000n, 0x10n, uuid, 14, 1]),
      "kern ver str": pack([1, "Darwin"]),
      "addrable bits": pack([3]),
    });
    const offsetOf = (index) => 0x200 + index * 0x100;
    const commands = payloads.map(([owner, data], index) => [
      0x31,
      name16(owner),
      BigInt(offsetOf(index)),
      BigInt(data.length),
    ]);
    const data = Object.fromEntries(payloads.map(([, bytes], index) => [offsetOf(index), bytes]));
    const binary = MachOBinary.from(withData(rawMachO([[0x4], ...commands], { fileType: 4 }), data));
    expect(readCore(binary)).toMatchObject({
      threads: [{ id: 77 }],
      notes: [
        { images: [{ name: "/bin/ls", address: 0x1000n, uuid: "ABABABAB-ABAB-ABAB-ABAB-ABABABABABAB" }] },
        { size: 32 },
        { fields: { kind: "kernel", address: 0x2000n, slide: 0x10n, pageSizeLog2: 14, platform: "macOS" } },
        { fields: { text: "Darwin" } },
        { owner: "addrable bits" },
      ],
    });
    expect(binary.warnings).toEqual([failure("DAMAGED_FILE", /addrable bits/)]);
  });
});
