import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { machscope } from "../../support/cli.js";
import { chain } from "../../support/builders/fixup-chains.js";
import { imageWithData, LIB_SYSTEM, linkedMachO, program, uleb } from "../../support/builders/linked-macho.js";
import { judgeLinked, ourFixups } from "../../support/judges/loader-judge.js";
import { fixture } from "../../support/paths.js";
import { pack } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";

const BASE = 0x1_0000_0000n;
const DATA = BASE + 0x4000n;
const ARM64 = { cpuSubtype: 0 };
const I386 = { cpuType: 7, cpuSubtype: 3 };
const open = (tables, data = Buffer.alloc(8), image) => MachOBinary.from(imageWithData(data, { tables, ...image }));
const positions = ({ fixups }, start = DATA) => Array.from(fixups, ({ address }) => Number(address - start));

const EVERY_OPCODE = {
  rebase: program(0x11, 0x21, 8, 0x52, 0x41, 0x60, 2, 0x30, 16, 0x70, 8, 0x80, 3, 24, 0),
  bind: program(
    ...[0x11, 0x41, "_weak", 0x51, 0x71, uleb(0x200), 0x90],
    ...[0x20, 2, 0x40, "_second", 0x60, 0x7c, 0xa0, 8, 0xb2, 0xc0, 2, 8],
    ...[0x3e, 0x40, "_flat", 0x60, 0, 0x80, uleb(-0x100), 0x90, 0],
  ),
  weakBind: program(0x40, "_coalesced", 0x51, 0x71, 8, 0x90, 0x48, "_strong", 0),
  lazyBind: program(0x71, 16, 0x12, 0x40, "_lazy", 0x90, 0, 0x71, 32, 0x3f, 0x40, "_main_one", 0x90, 0),
};
const LIBRARIES = [{ name: "/usr/lib/libweak.dylib", isWeak: true }, LIB_SYSTEM];

describe("opcodes", () => {
  const data = pack([0n, BASE + 0x1010n, BASE + 0x1020n, 77n]);
  const image = { ...ARM64, libraries: LIBRARIES, symbols: [] };

  it("runs every one as llvm-objdump does", (context) => {
    needTools(context, "llvm-objdump");
    const path = scratchFile("opcodes", imageWithData(data, { tables: EVERY_OPCODE, ...image }));
    const judged = judgeLinked(path, "arm64").fixups;
    expect(judged).toHaveLength(18);
    expect(ourFixups(MachOBinary.open(path))).toEqual(judged);
  });

  it("lists slots in order of address, whatever the order of the programs", () => {
    const expected = [8, 8, 16, 16, 32, 32, 40, 64, 80, 112, 144, 0x150, 0x200, 0x208, 0x218, 0x230, 0x240];
    expect(positions(open(EVERY_OPCODE, data, image))).toEqual(expected);
  });

  it("says what each kind of slot means", () => {
    const binary = open(EVERY_OPCODE, data, image);
    expect(binary.pointerAt(DATA + 16n)).toEqual({ kind: "bind", symbol: "_lazy", library: LIB_SYSTEM, addend: 0n });
    expect(binary.pointerAt(DATA + 0x208n)).toMatchObject({ symbol: "_second", addend: -4n });
    expect(binary.pointerAt(DATA + 24n)).toEqual({ kind: "plain", target: 77n });
    expect(binary.fixups.at(0)).toEqual({
      kind: "rebase",
      address: DATA + 8n,
      type: "pointer",
      target: BASE + 0x1010n,
    });
    expect(binary.fixups.find(DATA + 0x200n)).toMatchObject({ library: "/usr/lib/libweak.dylib", isWeakImport: true });
    expect(binary.fixups.weakOverrides).toEqual(["_strong"]);
    expect([binary.pointerAt(0n), binary.pointerAt(DATA + 0x3ffcn), binary.fixups.at(-1)]).toEqual(
      Array(3).fill(undefined),
    );
  });

  it("uses 4-byte pointers in a 32-bit file, and keeps text rebases apart from pointers", () => {
    const rebase = program(0x11, 0x21, 0, 0x52, 0x30, uleb(2 ** 32 - 4), 0x12, 0x41, 0x51, 0);
    const binary = open({ rebase }, pack([0x5000, 0x5004, 0x8000]), I386);
    expect(Array.from(binary.fixups, ({ address, type, target }) => [address, type, target])).toEqual([
      [0x8000n, "pointer", 0x5000n],
      [0x8004n, "pointer", 0x5004n],
      [0x8008n, "textAbsolute32", 0x8000n],
    ]);
  });

  it("reads the threaded binds of arm64e tools from macOS 11", () => {
    const data = chain(8, [
      [0, "arm64e_auth_bind", { ordinal: 1, key: 0, addrDiv: 1 }],
      [8, "arm64e_bind", { ordinal: 0, addend: -8 }],
      [24, "arm64e_rebase", { target: BASE + 0x1000n }],
      [32, "arm64e_auth_rebase", { target: 0x1004, key: 2, diversity: 0x6ae1 }],
    ]);
    const bind = program(
      0xd0,
      2,
      0x11,
      0x40,
      "_data",
      0x51,
      0x60,
      24,
      0x90,
      0x40,
      "_code",
      0x60,
      0,
      0x90,
      0x71,
      0,
      0xd1,
      0,
    );
    const binary = open({ bind }, data);
    expect(binary.fixups.encodings).toContain("threaded binds");
    expect([...binary.fixups]).toMatchObject([
      { address: DATA, symbol: "_code", addend: 0n, auth: { key: "IA", diversity: 0, addressDiversity: true } },
      { address: DATA + 8n, symbol: "_data", addend: 16n, library: LIB_SYSTEM },
      { address: DATA + 24n, kind: "rebase", target: BASE + 0x1000n },
      { address: DATA + 32n, target: BASE + 0x1004n, auth: { key: "DA", diversity: 0x6ae1, addressDiversity: false } },
    ]);
    expect(binary.imports.map(({ name }) => name)).toEqual(["_code", "_data"]);
  });
});

describe("damaged programs", () => {
  const symbol = [0x11, 0x40, "_x", 0x71, 0];
  it.each([
    [{ rebase: program(0x21, 0, 0x60, uleb(4e9)) }, /rebase table repeats a fixup 4000000000 times/],
    [{ rebase: program(0x21, 0, 0x80, uleb(4e9), uleb(-8)) }, /repeats a fixup 4000000000 times/],
    [{ bind: program(...symbol, 0xc0, uleb(4e9), uleb(-8)) }, /bind table repeats a fixup 4000000000 times/],
    [{ bind: program(...symbol, 0xc0, uleb(-1), 0) }, /impossible size/],
    [
      {
        rebase: program(
          Array(20)
            .fill([0x21, 0, 0x60, uleb(2048)])
            .flat(2),
        ),
      },
      /more than \d+ fixups/,
    ],
    [{ rebase: program(0x29, 0, 0x51) }, /names segment 9, but there are 3/],
    [{ rebase: program(0x21, uleb(0x3ffc), 0x51) }, /fixes up 0x3ffc, outside segment __DATA/],
    [{ rebase: program(0x51) }, /before it names a segment/],
    [{ rebase: program(0x90) }, /unknown opcode 0x90/],
    [{ lazyBind: program(0x71, 0, 0x90) }, /lazy bind table binds before it names a symbol/],
    [{ bind: program(0x40, 0x5f) }, /string with no end/],
    [{ bind: program(0x71, 0, 0xd1) }, /before it has a table/],
    [{ bind: program(0xd0, 0, 0x71, 0, 0xd1, 0xd1) }, /fixup chain loops/],
  ])("gives one clear warning for case %#", (tables, message) => {
    const binary = open(tables);
    void binary.fixups;
    expect(binary.warnings.map((warning) => warning.message)).toEqual([expect.stringMatching(message)]);
  });

  it("prints the other tables, then exits with 4", () => {
    const tables = { rebase: program(0x21, 0, 0x60, uleb(4e9)), bind: program(...symbol, 0x90) };
    const path = scratchFile("damaged", imageWithData(Buffer.alloc(8), { tables }));
    const { status, stdout, stderr } = machscope(["parse", path, "--fixups"]);
    expect(stdout).toContain("0x100004000  bind    _x  (libSystem.B.dylib)");
    expect(stderr).toContain("rebase table repeats a fixup 4000000000 times, more than segment __DATA holds");
    expect(status).toBe(4);
  });
});

describe.each(["opcodes", "chains"])("a library that lld linked with %s", (encoding) => {
  const path = fixture(`libloader-${encoding}.dylib`);
  const binary = MachOBinary.open(path);

  it("has the fixups that llvm-objdump finds", (context) => {
    needTools(context, "llvm-objdump");
    expect(ourFixups(binary)).toEqual(judgeLinked(path, "arm64").fixups);
  });

  it("has the pointers of its source", () => {
    const at = (index) => binary.pointerAt(binary.symbol("_pointers").address + BigInt(index * 8));
    const array = { kind: "bind", symbol: "_imported_array", library: "/usr/lib/libimported.dylib" };
    expect([0, 1, 2].map(at)).toEqual([
      { kind: "rebase", target: binary.symbol("_counter").address },
      { ...array, addend: 12n },
      { ...array, addend: 400000n },
    ]);
  });

  it("gives a weak bind its own definition as target", () => {
    const pointer = binary.pointerAt(binary.section("__mod_term_func").address);
    expect(pointer).toMatchObject({
      kind: "bind",
      symbol: "_replaceable",
      target: binary.symbol("_replaceable").address,
    });
  });

  it("counts the weak library in ordinals, and does not import what it defines", () => {
    const byName = Object.fromEntries(binary.imports.map(({ name, ...rest }) => [name, rest]));
    expect(byName._maybe_imported).toEqual({ library: "@rpath/libmaybe.dylib", libraryOrdinal: 1, isWeak: true });
    expect(byName._imported).toEqual({ library: "/usr/lib/libimported.dylib", libraryOrdinal: 2, isWeak: false });
    expect(byName._looked_up).toEqual({ library: "flat-namespace", libraryOrdinal: -2, isWeak: false });
    expect(byName).not.toHaveProperty("_replaceable");
  });
});

describe("images with neither opcodes nor chains", () => {
  const symbols = [{ name: "_imported", library: 1 }];
  const pointers = (name, at, flags, reserved1, bytes) => ({ name, at, flags, reserved1, bytes });

  it.each([
    ["an x86_64 library, from its first writable segment", 6, 0],
    ["a kernel extension, from its start", 11, 0x4000],
  ])("reads the relocations and symbol pointers of %s", (_, fileType, origin) => {
    const sections = [
      { name: "__data", at: 0, bytes: pack([0x1000n, 24n]) },
      pointers("__nl_symbol_ptr", 16, 6, 0, pack([0x1008n, 5n])),
      pointers("__la_symbol_ptr", 32, 7, 2, pack([0n])),
    ];
    const tables = {
      localRelocations: pack([origin, 0x0600_0001]),
      externalRelocations: pack([origin + 8, 0x0e00_0000]),
    };
    const segments = [
      { name: "__TEXT", protection: 5 },
      { name: "__DATA", sections },
    ];
    const image = { cpuType: 0x1000007, cpuSubtype: 3, fileType, base: 0n, segments, symbols, tables };
    const binary = MachOBinary.from(linkedMachO({ ...image, indirectSymbols: [0x8000_0000, 0xc000_0000, 0] }));
    expect([...binary.fixups]).toMatchObject([
      { address: 0x4000n, kind: "rebase", target: 0x1000n },
      { address: 0x4008n, symbol: "_imported", library: LIB_SYSTEM, addend: 24n, mode: "normal" },
      { address: 0x4010n, kind: "rebase", target: 0x1008n },
      { address: 0x4020n, symbol: "_imported", mode: "lazy" },
    ]);
    expect(binary.warnings).toEqual([]);
  });

  it("says that a dylib was cut from the shared cache, and shows what is left", () => {
    const sections = [
      pointers("__got", 0, 6, 0, pack([0x1_8023_4560n])),
      { name: "__data", at: 8, bytes: pack([0x1_9999_0000n]) },
    ];
    const segments = [
      { name: "__TEXT", protection: 5 },
      { name: "__DATA", sections },
    ];
    const bytes = linkedMachO({ flags: 0x8000_0085, segments, symbols, indirectSymbols: [0] });
    expect(MachOBinary.from(bytes).pointerAt(DATA + 8n)).toEqual({ kind: "plain", target: 0x1_9999_0000n });
    const { status, stdout, stderr } = machscope(["parse", scratchFile("cut", bytes), "--fixups", "--imports"]);
    expect(stderr).toContain("was cut from the dyld shared cache");
    expect(stdout).toContain("0x100004000  bind    _imported  (libSystem.B.dylib)");
    expect(status).toBe(0);
  });
});
