import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { readInitializers, readUnwindEntries } from "../../../src/macho/public.js";
import { imageWithData } from "../../support/builders/linked-macho.js";
import { judgeLinked, judgeObjectTables, ourCompactUnwind, ourUnwindInfo } from "../../support/judges/loader-judge.js";
import { fixture, fixtureSource } from "../../support/paths.js";
import { pack } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";
import { compile } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";

const BASE = 0x1_0000_0000n;
const halves = (low, high) => low + high * 0x1_0000;

/** A regular page, then a compressed one with an encoding of its own. `patch` replaces words by index. */
function unwindInfo(patch = {}, image = {}, sections = []) {
  // prettier-ignore
  const words = [
    1, 28, 1, 32, 1, 36, 3, // header
    0x0400_0001, // common encodings
    0x4000, // personalities
    0x1000, 80, 72, 0x1040, 104, 80, 0x1100, 0, 80, // index
    0x1020, 0x2800, // LSDAs
    2, halves(8, 2), 0x1000, 0x0200_3000, 0x1020, 0x5400_0100, // regular page
    3, halves(12, 2), halves(20, 1), 0x0000_0000, 0x0100_0030, 0x8300_0048, // compressed page
  ];
  const text = [{ name: "__unwind_info", at: 0x2000, bytes: pack(Object.assign(words, patch)) }, ...sections];
  return imageWithData(Buffer.alloc(8), { cpuSubtype: 0, text, ...image });
}

describe("__unwind_info", () => {
  it("reads regular and compressed pages, personalities and LSDAs", () => {
    const saved = (...names) => names.map((register, index) => ({ register, offset: -8 * (index + 1) }));
    expect(readUnwindEntries(MachOBinary.from(unwindInfo()))).toMatchObject([
      { address: BASE + 0x1000n, size: 32, storage: "regular", rule: { mode: "frameless", stackSize: 48 } },
      {
        address: BASE + 0x1020n,
        rule: { mode: "frame", savedRegisters: saved("lr", "fp", "d8", "d9") },
        personality: { slot: BASE + 0x4000n },
        lsda: BASE + 0x2800n,
      },
      { size: 48, storage: "compressed", rule: { savedRegisters: saved("lr", "fp", "x19", "x20") }, lsda: undefined },
      { address: BASE + 0x1070n, size: 0x90, isFunctionStart: false, rule: { mode: "dwarf", ehFrameOffset: 0x48 } },
    ]);
  });

  it("takes a last entry in a code section that lies past the index's end", () => {
    const late = { name: "__late", at: 0x3000, bytes: Buffer.alloc(0x30), flags: 0x8000_0400 };
    const binary = MachOBinary.from(unwindInfo({ 30: 0x0100_0000 + 0x3010 - 0x1040 }, {}, [late]));
    expect([readUnwindEntries(binary).at(-1), binary.warnings]).toMatchObject([
      { address: BASE + 0x3010n, size: 0x20 },
      [],
    ]);
  });

  it("agrees with llvm-objdump", (context) => {
    needTools(context, "llvm-objdump");
    for (const path of [scratchFile("pages", unwindInfo()), fixture("libloader-chains.dylib")]) {
      const binary = MachOBinary.open(path);
      expect(ourUnwindInfo(binary, readUnwindEntries(binary))).toEqual(judgeLinked(path, "arm64").unwind);
    }
  });

  it("names the personality through its bind", () => {
    const binary = MachOBinary.open(fixture("libloader-opcodes.dylib"));
    expect(readUnwindEntries(binary).at(-1)).toMatchObject({
      address: binary.symbol("__ZN6sample7guardedEi").address,
      personality: { symbol: "___gxx_personality_v0" },
      lsda: binary.section("__gcc_except_tab").address,
    });
  });

  it.each([
    [{ 0: 2 }, 0, /unknown version 2/],
    [{ 6: 4e9 }, 0, /claims 4000000000 entries/],
    [{ 26: 7 }, 2, /unknown kind 7/],
    [{ 30: 0x0200_0030 }, 2, /names encoding 2, which does not exist/],
    [{ 24: 0x0fff }, 0, /out of order/],
    [{ 15: 0x1050 }, 3, /out of order/],
  ])("keeps the entries before damage %#", (patch, count, message) => {
    const binary = MachOBinary.from(unwindInfo(patch));
    expect(readUnwindEntries(binary)).toHaveLength(count);
    expect(binary.warnings[0].message).toMatch(message);
  });

  it("is not read when it is encrypted", () => {
    const binary = MachOBinary.from(unwindInfo({}, { commands: [[0x2c, 0x1000, 0x3000, 1, 0]] }));
    expect(readUnwindEntries(binary)).toEqual([]);
    expect(binary.warnings[0].message).toMatch(/is encrypted.*tables in that range are left out/);
  });
});

/** For each function, the DWARF row with its whole frame: the CFA's offset, and where each register is. */
function dwarfFrames(path) {
  const ourName = (name) => {
    const special = { W29: "fp", W30: "lr", ESP: "ebp" }[name]; // Darwin's i386 numbering swaps esp and ebp
    return special ?? name.replace(/^W/, "x").replace(/^B/, "d").toLowerCase();
  };
  // Which of __debug_frame and __eh_frame has every function depends on the target.
  const sections = runTool("llvm-dwarfdump", ["--eh-frame", path]).split(".eh_frame contents:");
  const [fdes] = sections.map((text) => text.split(" FDE ").slice(1)).sort((a, b) => b.length - a.length);
  return fdes.map((text) => {
    const rows = [...text.matchAll(/0x\w+: CFA=\w+(?:\+(\d+))?(.*)/g)].map(([, offset = 0, places]) => {
      const saved = [...places.matchAll(/(\w+)=\[CFA(-\d+)\]/g)].filter(([, name]) => !name.endsWith("IP"));
      return { stackSize: Number(offset), saved: saved.map(([, name, place]) => [ourName(name), Number(place)]) };
    });
    return rows.sort((a, b) => b.saved.length - a.saved.length || b.stackSize - a.stackSize)[0];
  });
}

describe("__compact_unwind", () => {
  it.for([
    ["arm64-apple-macos14", "-momit-leaf-frame-pointer", ["frame", "frameless"]],
    ["x86_64-apple-macos14", "-fomit-frame-pointer", ["frameless"]],
    ["x86_64-apple-macos14", "-fno-omit-frame-pointer", ["frame"]],
    ["i386-apple-macos10.13", "-fomit-frame-pointer", ["frameless"]],
    ["i386-apple-macos10.13", "-fno-omit-frame-pointer", ["frame"]],
    ["armv7k-apple-watchos4", "-fno-omit-frame-pointer", ["frame"]],
  ])("decodes to the frames that DWARF gives, for %s with %s", ([target, flag, modes], context) => {
    needTools(context, "clang", "llvm-dwarfdump", "llvm-objdump");
    const flags = ["-O1", flag, "-fno-stack-protector", "-funwind-tables", "-g", "-fforce-dwarf-frame"];
    const path = compile(fixtureSource("frames.c"), { target, flags });
    const binary = MachOBinary.open(path);
    const entries = readUnwindEntries(binary);
    // The first function needs no row at all on some CPUs.
    const frames = dwarfFrames(path).slice(-entries.length);
    expect(ourCompactUnwind(entries)).toEqual(judgeObjectTables(path, binary.arch)[0].unwind);
    expect(frames).toHaveLength(entries.length);
    const decoded = entries.map(({ rule }, index) => [rule, frames[index]]).filter(([{ mode }]) => mode !== "dwarf");
    expect(decoded.length).toBeGreaterThanOrEqual(6);
    expect([...new Set(decoded.map(([{ mode }]) => mode))].sort()).toEqual(modes);
    for (const [{ mode, stackSize, savedRegisters }, frame] of decoded) {
      expect(savedRegisters.map(({ register, offset }) => [register, offset]).sort()).toEqual(frame.saved.sort());
      if (mode === "frameless") expect(stackSize).toBe(frame.stackSize);
    }
  });

  it("takes addresses from the relocations", () => {
    const binary = MachOBinary.open(fixture("symbols-arm64e.o"));
    const starts = ["_replaceable", "_exported"].map((name) => binary.symbol(name).address);
    expect(readUnwindEntries(binary).map(({ address }) => address)).toEqual(starts);
  });
});

describe("initializers", () => {
  it.each([
    ["opcodes", "__DATA_CONST,__mod_init_func"],
    ["chains", "__TEXT,__init_offsets"],
  ])("are found in a library with %s", (encoding, listedIn) => {
    const binary = MachOBinary.open(fixture(`libloader-${encoding}.dylib`));
    const named = (name) => ({ name, address: binary.symbol(name).address });
    expect(readInitializers(binary).sort((a, b) => a.kind.localeCompare(b.kind))).toEqual([
      { kind: "initializer", ...named("_set_up"), listedIn },
      { kind: "terminator", ...named("_replaceable"), listedIn: "__DATA_CONST,__mod_term_func" },
    ]);
  });

  it("include the routine of -init", () => {
    const commands = [[0x1a, BASE + 0x1000n, ...Array(7).fill(0n)]];
    const binary = MachOBinary.from(imageWithData(Buffer.alloc(8), { commands }));
    expect(readInitializers(binary)).toEqual([
      { kind: "initializer", address: BASE + 0x1000n, listedIn: "LC_ROUTINES_64" },
    ]);
  });
});
