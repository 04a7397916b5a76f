import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { bitFields, chain, chainedFixups } from "../../support/builders/fixup-chains.js";
import { imageWithData, LIB_SYSTEM, linkedMachO, PAGE } from "../../support/builders/linked-macho.js";
import { fixture } from "../../support/paths.js";
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";

const BASE = 0x1_0000_0000n;
const DATA = BASE + 0x4000n;
const ARM64_32 = { cpuType: 0x200000c, cpuSubtype: 1 };
const IMPORTS = ["_zero", "_one", "_two"].map((name) => ({ name }));

function chained(format, data, { starts = [0], moreStarts, image, ...header } = {}) {
  const segments = [null, { offset: PAGE, starts, moreStarts }, null];
  const tables = { chainedFixups: chainedFixups({ format, segments, imports: IMPORTS, ...header }) };
  return MachOBinary.from(imageWithData(data, { tables, ...image }));
}

/** What each slot means, by its position in __DATA. */
function pointers(binary) {
  const start = binary.segment("__DATA").vmAddress;
  const found = Array.from(binary.fixups, ({ address }) => [address - start, binary.pointerAt(address)]);
  expect(binary.warnings).toEqual([]);
  return Object.fromEntries(found);
}

const signed = (key, diversity, addressDiversity) => ({ key, diversity, addressDiversity });
const rebase = (target, auth) => ({ kind: "rebase", target, auth });
const bind = (symbol, addend = 0n, auth) => ({ kind: "bind", symbol, library: LIB_SYSTEM, addend, auth });

function warningOf(binary) {
  void binary.fixups;
  expect(binary.warnings).toHaveLength(1);
  return binary.warnings[0].message;
}

describe.each([
  // The last column is what a target that is not signed counts from.
  [1, "DYLD_CHAINED_PTR_ARM64E", 8, "", 0n],
  [7, "DYLD_CHAINED_PTR_ARM64E_KERNEL", 4, "", BASE],
  [9, "DYLD_CHAINED_PTR_ARM64E_USERLAND", 8, "", BASE],
  [10, "DYLD_CHAINED_PTR_ARM64E_FIRMWARE", 4, "", 0n],
  [12, "DYLD_CHAINED_PTR_ARM64E_USERLAND24", 8, "24", BASE],
])("format %i, %s", (format, name, stride, width, origin) => {
  it("reads each kind of link, with every field at its ends", () => {
    const data = chain(stride, [
      [0, "arm64e_rebase", { target: 0x1234 }],
      [8, "arm64e_rebase", { target: 2n ** 43n - 1n, high8: 0xff }],
      [24, `arm64e_bind${width}`, { ordinal: 2, addend: 2 ** 18 - 1 }],
      [32, `arm64e_bind${width}`, { ordinal: 1, addend: -(2 ** 18) }],
      [40, "arm64e_auth_rebase", { target: 0xffff_ffff, diversity: 0xffff, addrDiv: 1, key: 3 }],
      [48, `arm64e_auth_bind${width}`, { ordinal: 1, diversity: 0xffff, addrDiv: 1, key: 3 }],
    ]);
    const binary = chained(format, data);
    expect(binary.fixups.encodings).toEqual([name]);
    expect(pointers(binary)).toEqual({
      0: rebase(origin + 0x1234n),
      8: rebase((origin + 2n ** 43n - 1n) | (0xffn << 56n)),
      24: bind("_two", 262143n),
      32: bind("_one", -262144n),
      40: rebase(BASE + 0xffff_ffffn, signed("DB", 0xffff, true)),
      48: bind("_one", 0n, signed("DB", 0xffff, true)),
    });
  });

  it("keeps key, diversity and address diversity apart", () => {
    const cases = ["IA", "IB", "DA", "DB"].flatMap((keyName, key) =>
      [0, 1].flatMap((addrDiv) =>
        [0, 1, 0x8000].map((diversity) => ({ keyName, fields: { key, addrDiv, diversity } })),
      ),
    );
    const links = cases.flatMap(({ fields }, index) => [
      [index * 16, "arm64e_auth_rebase", { target: 0x1000, ...fields }],
      [index * 16 + 8, `arm64e_auth_bind${width}`, fields],
    ]);
    const expected = cases.flatMap(({ keyName, fields }) => {
      const auth = signed(keyName, fields.diversity, fields.addrDiv === 1);
      return [rebase(BASE + 0x1000n, auth), bind("_zero", 0n, auth)];
    });
    expect(Object.values(pointers(chained(format, chain(stride, links))))).toEqual(expected);
  });

  it("takes the longest step, 11 bits of strides", () => {
    const links = [0, 0x7ff * stride].map((position) => [position, `arm64e_auth_bind${width}`, {}]);
    expect(Object.keys(pointers(chained(format, chain(stride, links))))).toEqual(["0", String(0x7ff * stride)]);
  });
});

describe("arm64e", () => {
  it("reads words that were not made by the tests' own packer", () => {
    const words = [0xc009_0000_0000_0001n, 0x800d_6ae1_0000_8010n, 0x4008_0010_0000_0002n, 0x0000_0000_0000_3fa0n];
    expect(pointers(chained(12, pack(words)))).toEqual({
      0: bind("_one", 0n, signed("IA", 0, true)),
      8: rebase(BASE + 0x8010n, signed("DA", 0x6ae1, true)),
      16: bind("_two", 16n),
      24: rebase(BASE + 0x3fa0n),
    });
  });

  it("has 24 bits of ordinal only in format 12", () => {
    const imports = Object.assign(Array(0x1_0002).fill(IMPORTS[0]), {
      65536: { name: "_far65536" },
      65537: { name: "_far65537" },
    });
    const data = chain(8, [
      [0, "arm64e_bind24", { ordinal: 0x1_0000 }],
      [8, "arm64e_auth_bind24", { ordinal: 0x1_0001 }],
    ]);
    const names = (binary) => Array.from(binary.fixups, ({ symbol }) => symbol);
    expect(names(chained(12, data, { imports }))).toEqual(["_far65536", "_far65537"]);
    expect(names(chained(9, data))).toEqual(["_zero", "_one"]);
  });

  it("reads the executable fixture", () => {
    const binary = MachOBinary.open(fixture("arm64e-executable"));
    expect(binary.pointerAt(binary.section("__auth_got").address)).toEqual(bind("_puts", 0n, signed("IA", 0, true)));
    const handlers = binary.symbol("_handlers").address;
    expect(binary.pointerAt(handlers)).toEqual(rebase(binary.symbol("_helper").address, signed("IA", 0x1234, true)));
    expect(binary.imports.map(({ name }) => name)).toEqual(["___stdoutp", "_puts", "_strlen"]);
    expect(binary.fixups.length).toBe(8);
  });

  it("reads format 13, of the shared cache", () => {
    const data = chain(8, [
      [0, "arm64e_shared_cache_rebase", { target: 2n ** 34n - 1n, high8: 0x81 }],
      [8, "arm64e_shared_cache_auth_rebase", { target: 2n ** 33n, diversity: 0x8001, keyIsData: 1 }],
      [8 + 0x7fe * 8, "arm64e_shared_cache_auth_rebase", { target: 4, addrDiv: 1 }],
    ]);
    expect(pointers(chained(13, data))).toEqual({
      0: rebase((BASE + 2n ** 34n - 1n) | (0x81n << 56n)),
      8: rebase(BASE + 2n ** 33n, signed("DA", 0x8001, false)),
      16376: rebase(BASE + 4n, signed("IA", 0, true)),
    });
  });

  it("reads format 14, whose targets are in numbered segments", () => {
    const data = chain(4, [
      [0, "arm64e_segmented_rebase", { segment: 1, target: 0xfff_ffff }],
      [0x801 * 4, "arm64e_auth_segmented_rebase", { segment: 0, target: 0x1000, key: 1, diversity: 9, addrDiv: 1 }],
    ]);
    expect(pointers(chained(14, data))).toEqual({
      0: rebase(DATA + 0xfff_ffffn),
      8196: rebase(BASE + 0x1000n, signed("IB", 9, true)),
    });
    expect(warningOf(chained(14, bitFields("arm64e_segmented_rebase", { segment: 3 })))).toMatch(/segment 3, which/);
  });
});

it.each([
  [2, 0n],
  [6, BASE],
])("reads 64-bit format %i", (format, origin) => {
  const data = chain(4, [
    [0, "64_rebase", { target: 2n ** 36n - 1n, high8: 0x80 }],
    [0xffb * 4, "64_bind", { ordinal: 2, addend: 255 }],
    [0xffd * 4, "64_rebase", { target: 0x10 }],
  ]);
  expect(pointers(chained(format, data))).toEqual({
    0: rebase((origin + 2n ** 36n - 1n) | (0x80n << 56n)),
    16364: bind("_two", 255n),
    16372: rebase(origin + 0x10n),
  });
});

describe("kernel collections", () => {
  const base = 0xffff_fe00_0700_4000n;
  it.each([
    [8, 4, 0x801 * 4],
    [11, 1, 0xfff],
  ])("reads format %i, at addresses past 2^53", (format, stride, far) => {
    const data = chain(stride, [
      [0, "64_kernel_cache_rebase", { target: 2 ** 30 - 1, cacheLevel: 3 }],
      [far, "64_kernel_cache_rebase", { target: 0x1001, isAuth: 1, key: 2, diversity: 0xcda1, addrDiv: 1 }],
    ]);
    const binary = chained(format, data, { image: { base } });
    expect(pointers(binary)).toEqual({
      0: rebase(base + 2n ** 30n - 1n),
      [far]: rebase(base + 0x1001n, signed("DA", 0xcda1, true)),
    });
    expect(Array.from(binary.fixups, ({ cacheLevel }) => cacheLevel)).toEqual([3, 0]);
  });

  it("gives an entry its share of the collection's chains", () => {
    const segment = (name, at, size) => [0x19, name16(name), base + at, size, at, size, 3, 3, 0, 0];
    const header = rawMachO([segment("__TEXT", 0x2000n, 0x1000n), segment("__DATA", 0x4008n, 8n)], { fileType: 11 });
    const links = [0, 8, 16].map((position) => [position, "64_kernel_cache_rebase", { target: 0x2100 + position }]);
    const image = {
      base,
      fileType: 12,
      text: [{ name: "__kext", at: 0x2000, bytes: header }],
      commands: [[0x80000035, base + 0x2000n, 0x2000n, 32, 0, "com.example.kext"]],
    };
    const entry = MachOBinary.from(chained(8, chain(4, links), { image }).source, { entry: "com.example.kext" });
    expect([...entry.fixups]).toMatchObject([{ address: base + 0x4008n, target: base + 0x2108n }]);
    expect(entry.warnings).toEqual([]);
  });
});

describe("32-bit formats", () => {
  it("reads format 3, and restores the numbers that bridge its gaps", () => {
    const maxValidPointer = 0x10_0000;
    const bias = (0x400_0000 + maxValidPointer) / 2;
    const data = chain(4, [
      [0, "32_rebase", { target: maxValidPointer }],
      [124, "32_rebase", { target: bias + 5 }],
      [128, "32_rebase", { target: bias - 2 }],
      [132, "32_bind", { ordinal: 1, addend: 63 }],
    ]);
    const binary = chained(3, data, { maxValidPointer, image: ARM64_32 });
    expect(pointers(binary)).toEqual({ 0: rebase(0x10_0000n), 132: bind("_one", 63n) });
    expect(binary.pointerAt(0x8000n + 124n)).toEqual({ kind: "plain", target: 5n });
    expect(binary.pointerAt(0x8000n + 128n)).toEqual({ kind: "plain", target: 0xffff_fffen });
  });

  it.each([
    [4, "32_cache_rebase", 2 ** 30 - 1, 12, 0x4000n],
    [5, "32_firmware_rebase", 2 ** 26 - 1, 252, 0n],
  ])("reads format %i", (format, layout, target, far, origin) => {
    const data = chain(4, [
      [0, layout, { target }],
      [far, layout, { target: 8 }],
    ]);
    const expected = { 0: rebase(origin + BigInt(target)), [far]: rebase(origin + 8n) };
    expect(pointers(chained(format, data, { image: ARM64_32 }))).toEqual(expected);
  });

  it("follows several starts in one page, and passes over a page with none", () => {
    const data = Buffer.alloc(3 * PAGE);
    for (const position of [0x10, 0x900, 2 * PAGE + 4]) data.set(bitFields("32_rebase", { target: 1 }), position);
    const binary = chained(3, data, { starts: [0x8003, 0xffff, 4], moreStarts: [0x10, 0x8900], image: ARM64_32 });
    expect(Object.keys(pointers(binary)).map(Number)).toEqual([0x10, 0x900, 2 * PAGE + 4]);
  });

  it.each([1, 2])("reads firmware's __chain_starts, with offsets of kind %i", (reserved1) => {
    const text = [{ name: "__chain_starts", at: 0x2000, bytes: pack([5, 1, PAGE + 4]), reserved1 }];
    const data = chain(4, [[4, "32_firmware_rebase", { target: 0x5000 }]]);
    const binary = MachOBinary.from(imageWithData(data, { ...ARM64_32, fileType: 5, text }));
    expect(pointers(binary)).toEqual({ 4: rebase(0x5000n) });
  });
});

describe.each([1, 2, 3])("import format %i", (importsFormat) => {
  const binds = (count) =>
    chain(
      8,
      Array.from({ length: count }, (_, ordinal) => [ordinal * 8, "arm64e_bind", { ordinal, addend: 1 }]),
    );

  it.each([false, true])("gives libraries, weakness and addends (names compressed: %s)", (isCompressed) => {
    const addend = [0n, -(2n ** 31n), -(2n ** 40n)][importsFormat - 1];
    const imports = [
      { name: "_weak", library: 1, isWeak: true, addend },
      { name: "_after_weak_library", library: 2 },
      ...[0, -1, -2, -3].map((library) => ({ name: `_é${library}`, library })),
    ];
    const image = { libraries: [{ name: "/weak.dylib", isWeak: true }, LIB_SYSTEM] };
    const { fixups, warnings } = chained(1, binds(6), { imports, importsFormat, isCompressed, image });
    expect(warnings).toEqual([]);
    expect(Array.from(fixups, (row) => [row.symbol, row.library, row.isWeakImport, row.addend])).toEqual([
      ["_weak", "/weak.dylib", true, addend + 1n],
      ["_after_weak_library", LIB_SYSTEM, false, 1n],
      ["_é0", "self", false, 1n],
      ["_é-1", "main-executable", false, 1n],
      ["_é-2", "flat-namespace", false, 1n],
      ["_é-3", "weak-lookup", false, 1n],
    ]);
  });

  it("takes ordinals from 0xf1 for negative only where they have 8 bits", () => {
    const libraries = Array.from({ length: 0xf1 }, (_, index) => `/l${index + 1}`);
    const imports = [0xf0, 0xf1].map((library) => ({ name: "_x", library }));
    const text = { name: "__TEXT", protection: 5 };
    const data = { name: "__DATA", sections: [{ name: "__data", at: 0, bytes: binds(2) }] };
    const segments = [null, { offset: PAGE, starts: [0] }];
    const tables = { chainedFixups: chainedFixups({ format: 1, segments, imports, importsFormat }) };
    const { fixups } = MachOBinary.from(linkedMachO({ segments: [text, data], libraries, tables }));
    expect(Array.from(fixups, (row) => row.libraryOrdinal)).toEqual([0xf0, importsFormat === 3 ? 0xf1 : -15]);
  });
});

describe("damaged chains", () => {
  const link = (fields) => bitFields("arm64e_rebase", fields);

  it("stops at chains that loop back over each other, and keeps what came before", () => {
    const binary = chained(1, pack([link({ next: 1 }), link({})]), { starts: [0x8001], moreStarts: [0, 8, 0, 8] });
    expect(warningOf(binary)).toMatch(/^fixup chain loops: .* \(at 0x100004008\)/);
    expect(binary.fixups.length).toBe(2);
  });

  it.each([
    [
      "leaves its page",
      1,
      Buffer.concat([Buffer.alloc(8), link({ next: 0x7ff })], 2 * PAGE),
      { starts: [8] },
      /its page/,
    ],
    ["leaves its segment", 1, link({}), { starts: [0xffff, 0] }, /runs out of segment __DATA/],
    ["binds what is not imported", 1, bitFields("arm64e_bind", { ordinal: 3 }), {}, /import 3, but there are 3/],
    ["has a format from the future", 15, link({}), {}, /unknown pointer format 15/],
    ["has pages of no size", 1, link({}), { pageSize: 0 }, /impossible page size/],
    ["has an unknown import format", 1, link({}), { importsFormat: 4 }, /unknown import format 4/],
    ["names a library that is not linked", 1, link({}), { imports: [{ name: "_x", library: 9 }] }, /library 9/],
  ])("says so when one %s", (_, format, data, options, message) => {
    expect(warningOf(chained(format, data, options))).toMatch(message);
  });

  it("checks a count of billions of imports before it allocates", () => {
    const table = chainedFixups({ format: 1, segments: [], imports: IMPORTS });
    table.writeUInt32LE(4e9, 16);
    const binary = MachOBinary.from(imageWithData(Buffer.alloc(8), { tables: { chainedFixups: table } }));
    expect(warningOf(binary)).toMatch(/claims 4000000000 entries/);
  });
});
