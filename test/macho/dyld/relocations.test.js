import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { readRelocations } from "../../../src/macho/public.js";
import { output } from "../../support/cli.js";
import { judgeRelocations, ourRelocations } from "../../support/judges/loader-judge.js";
import { fixture } from "../../support/paths.js";
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";
import { needTools } from "../../support/tools.js";

const open = (arch) => MachOBinary.open(fixture(`relocations-${arch}.o`));

/** The operands of test/fixtures/src/relocations-*.s, in order of address. */
// prettier-ignore
const SOURCES = {
  arm64: [
    "BRANCH26 _imported", "BRANCH26 _imported+8", "PAGE21 _table+24", "PAGEOFF12 _table+24", "GOT_LOAD_PAGE21 _imported",
    "GOT_LOAD_PAGEOFF12 _imported", "TLVP_LOAD_PAGE21 _thread_local", "TLVP_LOAD_PAGEOFF12 _thread_local",
    "UNSIGNED _imported-16", "UNSIGNED _start+4", "SUBTRACTOR _table-_start+2", "SUBTRACTOR _imported-_table-3",
    "POINTER_TO_GOT _imported", "AUTHENTICATED_POINTER _imported+8", "AUTHENTICATED_POINTER _start",
  ],
  x86_64: [
    "BRANCH _imported", "SIGNED _table+24", "SIGNED_1 _table", "SIGNED_2 _table", "SIGNED_4 _table",
    "SIGNED _table+12", // +16, less the four bytes of immediate that this type does not tell of
    "GOT_LOAD _imported", "GOT _imported", "TLV _thread_local", "SIGNED __TEXT,__const+2", "SIGNED_1 __TEXT,__const",
    "UNSIGNED _imported-16", "UNSIGNED _start+4", "SUBTRACTOR _table-_start+2", "UNSIGNED __TEXT,__const+1",
  ],
  i386: [
    "VANILLA _imported+8", "VANILLA _table+400", "LOCAL_SECTDIFF _table-_base+4", "VANILLA _imported+2",
    "TLV _thread_local", "VANILLA _imported-16", "VANILLA _start", "LOCAL_SECTDIFF _table-_base",
  ],
  armv7: [
    "BR24 _imported", "BR24 _imported+8", "HALF _imported+22136", "HALF _imported+22136", "HALF_SECTDIFF _table-_start-8",
    "HALF_SECTDIFF _table-_start-8", "BR22 _imported+4", "BR22 _imported", "HALF _imported-17768", "HALF _imported-17768",
    "VANILLA _imported-16", "VANILLA _start+400", "SECTDIFF _table-_start",
  ],
};

describe.each(Object.keys(SOURCES))("relocations for %s", (arch) => {
  it("name what the source wrote", () => {
    const binary = open(arch);
    const rows = [...readRelocations(binary)].sort((a, b) => Number(a.address - b.address));
    const written = rows.map(({ type, symbol, targetSection, minus, addend }) => {
      const sum = addend === 0n ? "" : addend > 0n ? `+${addend}` : addend;
      return `${type.replace(/.*RELOC_/, "")} ${symbol ?? targetSection}${minus ? `-${minus.symbol}` : ""}${sum}`;
    });
    expect(written).toEqual(SOURCES[arch]);
    expect(binary.warnings).toEqual([]);
  });

  it("have the entries that llvm-readobj lists", (context) => {
    needTools(context, "llvm-readobj");
    const binary = open(arch);
    expect(ourRelocations(binary, readRelocations(binary))).toEqual(judgeRelocations(binary.path)[0]);
  });

  it("resolve the pointers of an object file", () => {
    const binary = open(arch);
    const at = (index) => binary.pointerAt(binary.symbol("_table").address + BigInt(index * (binary.is64Bit ? 8 : 4)));
    const addend = { arm64: 4n, x86_64: 4n, i386: 0n, armv7: 400n }[arch];
    const difference = { i386: binary.symbol("_table").address - 5n, armv7: binary.symbol("_table").address }[arch];
    expect([0, 1, 2].map(at)).toEqual([
      { kind: "bind", symbol: "_imported", addend: -16n },
      { kind: "rebase", target: binary.symbol("_start").address + addend },
      { kind: "plain", target: difference ?? binary.symbol("_table").address + 2n },
    ]);
  });
});

it("gives the signing of an arm64e object's pointers", () => {
  const binary = open("arm64");
  expect([32n, 40n, 48n].map((offset) => binary.pointerAt(binary.symbol("_table").address + offset))).toEqual([
    { kind: "bind", symbol: "_imported", addend: 8n, auth: { key: "DB", diversity: 0xbeef, addressDiversity: true } },
    { kind: "rebase", target: 0n, auth: { key: "IB", diversity: 7, addressDiversity: false } },
    { kind: "plain", target: 42n },
  ]);
});

it("resolves a 32-bit object's symbol pointers, which have no relocations", () => {
  const binary = MachOBinary.open(fixture("symbols-i386.o"));
  expect(binary.pointerAt(binary.section("__pointers").address)).toMatchObject({
    kind: "bind",
    symbol: "_common_value",
  });
});

it("finds the relocation inside an instruction", () => {
  const table = readRelocations(open("x86_64"));
  expect([table.find(0n), table.find(0n, 5)?.symbol, table.find(2n, 6)]).toEqual([undefined, "_imported", undefined]);
});

it("prints pairs as one expression", () => {
  const text = output(["parse", fixture("relocations-armv7.o"), "--relocations"]);
  expect(text).toContain("    0x14  HALF_SECTDIFF  _table - _start - 0x8  (scattered)\n");
});

describe("built entries", () => {
  function object(entries, options, count = entries.length / 2) {
    const word = options?.cpuType === 18 ? Number : BigInt;
    const is64Bit = word === BigInt;
    const section = [name16("__text"), name16("__TEXT"), word(0), word(16), 0x200, 0, 0x210, count, 0, 0, 0];
    const segment = [name16(""), ...[0, 16, 0x200, 16].map(word), 7, 7, 1, 0, ...section, ...(is64Bit ? [0] : [])];
    const header = rawMachO([[is64Bit ? 0x19 : 1, ...segment]], { fileType: 1, ...options });
    return MachOBinary.from(pack([Buffer.concat([header], 0x200), 0, 8, 0, 0, ...entries], options?.littleEndian));
  }

  it("unpacks the bit-fields of a big-endian file from the top", () => {
    const [relocation] = readRelocations(object([4, 0x0000_0140], { cpuType: 18, littleEndian: false }));
    expect(relocation).toMatchObject({
      address: 4n,
      size: 4,
      isPCRelative: false,
      target: 8n,
      targetSection: "__TEXT,__text",
    });
  });

  it.each([
    [[0, 0x1c00_0000], undefined, /SUBTRACTOR without the entry that must follow it/],
    [[0, 0x2d00_0005], undefined, /names symbol 5, but there are 0/],
    [[12, 0x0600_0001], undefined, /relocates 0xc, outside its section/],
    [[], 4e9, /past the end of the file/],
  ])("warns of damage %#", (entries, count, message) => {
    const binary = object(entries, undefined, count);
    expect(readRelocations(binary).length).toBe(0);
    expect(binary.warnings[0].message).toMatch(message);
  });
});
