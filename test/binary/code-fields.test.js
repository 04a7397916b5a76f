// Each target's code reaches settings.c's data in its own way, and a pattern with fields must find what the source says.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { bytePattern, ELFBinary, fields, MachOBinary, openImage, PEBinary, struct } from "../../src/index.js";
import { fixture } from "../support/paths.js";
import { scratchFile } from "../support/scratch.js";
import { linuxSettings, macSettings, windowsSettings } from "../support/settings.js";
import { compile } from "../support/toolchain.js";
import { needTools, runTool } from "../support/tools.js";

const { cString, pointerTo, importName, u32 } = fields;
const Settings = struct({ port: u32, retries: u32, host: pointerTo(cString) });
const ANY = "?? ?? ?? ??";

/** One instruction, and then up to three more before the one that completes the address. */
const pairs = (first, second, step = 4) =>
  [0, 1, 2, 3, 4, 5].map((gap) => [
    `(?<first> ${ANY.slice(0, step * 3)}) [${gap * step}] (?<to>)`,
    { first },
    second,
    step,
  ]);
const one = (pattern, address) => [[pattern, {}, address, 1]];
const ARM64 = pairs(fields.arm64Page, fields.arm64Offset("first"));
const literal = (mode) => [["(?<to> ??)", {}, fields.armLiteral(mode), mode === "arm" ? 4 : 2]];
const plusPC = (mode) => pairs(fields.armLiteral(mode), fields.armPlusPC("first", mode), mode === "arm" ? 4 : 2);
const halves = (mode) => pairs(fields.armLow(mode), fields.armHigh("first", mode));
const MIPS_HALVES = pairs(fields.mipsHigh, fields.mipsLow("first"));
const MIPS_GOT = pairs(fields.mipsGot(), fields.mipsLow("first"));
const linux =
  (target, ...flags) =>
  () =>
    linuxSettings(target, flags);

function readable(read) {
  try {
    return [read()];
  } catch (error) {
    expect(error.code).toMatch(/^(ADDRESS_NOT_FOUND|DAMAGED_FILE)$/);
    return [];
  }
}

test.for([
  ["x86 Windows, by address", () => windowsSettings("i686"), one("68 (?<to>)", u32)],
  [
    "x64 Windows, from the end of an instruction",
    () => windowsSettings("x86_64"),
    one("48 8d 0d (?<to>)", fields.relative()),
  ],
  ["ARM64 Windows", () => windowsSettings("aarch64"), ARM64],
  [
    "Thumb Windows",
    () => windowsSettings("thumbv7"),
    pairs(fields.armLow("thumb"), fields.armHigh("first", "thumb"), 2),
  ],
  ["ARM64 macOS", () => macSettings("arm64"), ARM64],
  ["x86-64 macOS", () => macSettings("x86_64"), one("48 8d 3d (?<to>)", fields.relative())],
  ["big-endian ARM64", linux("aarch64_be-linux-gnu", "-fPIC"), [...ARM64, ["(?<to> ??)", {}, fields.arm64Page, 4]]],
  ["ARM, by a literal", linux("armv5-linux-gnueabi", "-fno-pic"), literal("arm")],
  ["big-endian ARM, by a literal", linux("armeb-linux-gnueabi", "-march=armv6", "-fno-pic"), literal("arm")],
  ["Thumb, by a literal", linux("armv6-linux-gnueabi", "-mthumb", "-fno-pic"), literal("thumb")],
  ["ARM, by a literal and pc", linux("armv5-linux-gnueabi", "-fPIC"), plusPC("arm")],
  ["Thumb, by a literal and pc", linux("armv6-linux-gnueabi", "-mthumb", "-fPIC"), plusPC("thumb")],
  ["ARM, by halves", linux("armv7-linux-gnueabi", "-fno-pic"), halves("arm")],
  ["MIPS, by halves", linux("mips-linux-gnu", "-fno-pic", "-mno-abicalls", "-G0"), MIPS_HALVES],
  ["little-endian MIPS, by halves", linux("mipsel-linux-gnu", "-fno-pic", "-mno-abicalls", "-G0"), MIPS_HALVES],
  ["MIPS, through the GOT", linux("mips-linux-gnu", "-fPIC"), MIPS_GOT],
  ["little-endian MIPS64, through the GOT", linux("mips64el-linux-gnuabi64", "-fPIC"), MIPS_GOT],
])("%s", ([, build, ways], context) => {
  needTools(context, "clang", "ld.lld", "ld64.lld", "llvm-dlltool");
  const image = openImage(build(), { allowsPE: true });
  const section = image.format === "mach-o" ? "__text" : ".text";
  const found = (field, read) =>
    ways.flatMap(([pattern, earlier, address, alignment]) => {
      const matches = bytePattern(pattern, { ...earlier, to: pointerTo(field, address) }).matches(image, {
        section,
        alignment,
      });
      return [...matches].flatMap(({ value }) => readable(() => read(value.to?.value)));
    });
  expect(found(Settings, (it) => `${it?.port} ${it?.retries} ${it?.host?.value}`)).toContain(
    "8443 3 updates.example.com",
  );
  expect(found(cString, String)).toContain("hello, world");
});

const valuesOf = (image, pattern, named, options) =>
  [...bytePattern(pattern, named).matches(image, options)].map(({ value }) => value);

describe("the name of an import", () => {
  const namesIn = (file, pattern, named) =>
    valuesOf(openImage(fixture(file), { allowsPE: true }), pattern, named).flatMap(({ name }) => name ?? []);

  test("by its slot, or by the stub that is called", () => {
    expect(namesIn("settings-x86.dll", "ff 15 (?<name>)", { name: importName() })).toEqual([
      "open_link",
      "link.dll#7",
      "delayed",
    ]);
    expect(namesIn("settings-x64.dll", "e8 (?<name>)", { name: importName(fields.relative()) })).toEqual(["write_log"]);
    const slot = { page: fields.arm64Page, name: importName(fields.arm64Offset("page")) };
    expect(namesIn("settings-arm64.dll", `(?<page> 08 ?? ?? ??) [8] (?<name> ?? ?? 4? f9)`, slot)).toContain(
      "open_link",
    );
  });

  test("in MIPS's GOT, which has no relocations", () => {
    expect(namesIn("settings-mips.so", "(?<name> 8f 99)", { name: importName(fields.mipsGotSlot()) })).toEqual([
      "open_link",
      "write_log",
    ]);
  });
});

test("a GOT slot is followed to a global, with $gp worked out from the code", () => {
  const mips = ELFBinary.open(fixture("settings-mips.so"));
  const named = {
    start: fields.here,
    high: fields.mipsHigh,
    distance: fields.mipsLow("high"),
    gp: fields.derived(({ start, distance }) => start + distance),
    to: pointerTo(u32, fields.mipsGot("gp")),
  };
  const [{ gp, to }] = valuesOf(mips, "3c 02 ?? ?? 24 42 ?? ?? [4-8] (?<to> 8c 22)", named);
  expect([gp, to.address, to.value]).toEqual([mips.globalPointer, mips.symbol("verbosity").address, 2]);

  const arm = ELFBinary.open(fixture("settings-arm.so"));
  const slot = { distance: fields.armLiteral(), to: pointerTo(u32, fields.storedAt(fields.armPlusPC("distance"))) };
  expect(valuesOf(arm, "?? 00 9f e5 (?<to> 00 00 9f e7)", slot).map(({ to }) => to.value)).toEqual([2]);
});

function assembled(target, ...lines) {
  const object = compile(scratchFile("code.s", `.globl _start\n_start:\n${lines.join("\n")}\n`), { target });
  runTool("ld.lld", [object, "-e", "_start", "-Tdata=0x12348000", "-o", `${object}.out`]);
  return ELFBinary.open(`${object}.out`);
}
const DATA = [".data", '.ascii "skip"', 'text: .asciz "found"'];

test.for([
  [
    "an immediate after the displacement",
    "x86_64-linux-gnu",
    ["cmpl $0x11223344, text(%rip)"],
    { opcode: fields.u16 },
    fields.relative(4),
  ],
  [
    "a low half that borrows",
    "mips-linux-gnu",
    ["lui $2, %hi(text)", "lb $2, %lo(text)($2)"],
    { high: fields.mipsHigh },
    fields.mipsLow("high"),
  ],
  [
    "a low half that does not",
    "mips-linux-gnu",
    ["lui $2, 0x1234", "ori $2, $2, 0x8004"],
    { high: fields.mipsHigh },
    fields.mipsLow("high"),
  ],
  [
    "a literal behind",
    "armv7-linux-gnueabi",
    ["b 1f", "0: .word text", "1: ldr r9, 0b"],
    { skip: fields.bytes(8) },
    fields.armLiteral(),
  ],
  [
    "a wide literal off a word",
    "armv7-linux-gnueabi",
    [".thumb", "nop", "ldr.w r9, 0f", ".align 2", "0: .word text"],
    { nop: fields.u16 },
    fields.armLiteral("thumb"),
  ],
  [
    "a scaled offset",
    "aarch64-linux-gnu",
    ["adrp x1, text", "ldr w1, [x1, :lo12:text]"],
    { page: fields.arm64Page },
    fields.arm64Offset("page"),
  ],
])("%s", ([, target, lines, earlier, address], context) => {
  needTools(context, "clang", "ld.lld");
  const image = assembled(target, ...lines, ...DATA);
  const { to } = struct({ ...earlier, to: pointerTo(cString, address) }).readAt(image, image.entryPoint);
  expect([to.address, to.value]).toEqual([0x12348004n, "found"]);
});

test("an RVA is followed, and 0 is null", () => {
  const image = PEBinary.open(fixture("settings-x64.dll"));
  const name = pointerTo(cString, fields.rva);
  const [first, last] = struct({ all: fields.array(struct({ skip: fields.bytes(12), name, slots: u32 }), 2) }).readAt(
    image,
    image.addressOfRVA(image.directory("import").rva),
  ).all;
  expect([first.name.value, last.name]).toEqual(["link.dll", null]);
  expect(() => struct({ name }).read(Buffer.alloc(4))).toThrow(/readAt/);
  expect(() => struct({ name }).write({ name: first.name })).toThrow(/name: an RVA can only be read/);
});

describe("patterns", () => {
  const image = MachOBinary.open(fixture("settings.dylib"));
  const hello = image.addressOfOffset(readFileSync(fixture("settings.dylib")).indexOf("hello"));

  test.for([
    '"hello" 2c',
    "68 ?5 6? ?? 6f",
    "68 60&f0 6c6c",
    '"he" [1-9] "world"',
    '"hel" (00 | 6c (01 | 6f))',
    /HEL+O, /i,
  ])("%s", (pattern) => expect(valuesOf(image, pattern, { at: fields.here })).toEqual([{ at: hello }]));

  test("a field with no group follows the one before it, and a group that is not taken has no value", () => {
    const named = { first: fields.fixedString(2), next: fields.fixedString(3), other: fields.u8 };
    expect(bytePattern('"hello, " ((?<first> "w") | (?<other> "x"))', named).find(image)).toEqual({
      address: hello,
      size: 8,
      value: { first: "wo", next: "rld", other: undefined },
    });
  });

  test("matches overlap, and are found once across the windows of a large section", (context) => {
    needTools(context, "clang", "ld.lld");
    const large = assembled("x86_64-linux-gnu", ".data", `.zero ${(4 << 20) - 2}`, '.ascii "aaaaa"');
    const found = [...bytePattern('"aaa"').matches(large, { section: ".data" })];
    expect(found.map(({ address }) => Number(address) - 0x12348000 - (4 << 20))).toEqual([-2, -1, 0]);
  });

  test.for([
    ["4", /has "4" where a byte/],
    ["(41", /malformed: unterminated group/],
    ["41 [9-1]", /malformed/],
    ["", /empty/],
    ["(?<lost> 41)", /"lost" has no field/],
  ])("%j is refused", ([pattern, words]) => expect(() => bytePattern(pattern)).toThrow(words));

  test("an instruction of another kind is damage to a struct", () => {
    expect(() => struct({ to: fields.arm64Page }).readAt(image, hello)).toThrow(/where an adrp or adr should be/);
  });
});
