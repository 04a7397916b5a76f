// Symbols and backtraces for images that have no file here, as the shared cache's have none.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../../src/debugger/debugger.js";
import { REGISTER_SETS } from "../../../src/process/registers.js";
import { launchPtrace } from "../../../src/debugger/targets/ptrace/index.js";
import { MachOBinary } from "../../../src/macho/binary.js";
import { SAMPLE } from "../../support/paths.js";
import { randomWords } from "../../support/random.js";
import { scratchFile } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";
import { arm64MachOProgram, hostProgram } from "../debuggee.js";
import { namesOf, runTo } from "../shared-suite.js";

const SLIDE = 0x8_4c00_0000n;
const STACK = 0x1_6f00_0000n;
const PAC = 0x2d_8000n << 32n;
const program = arm64MachOProgram();

/** A target that never runs: `regions` are [address, bytes], and the registers not given are 0. */
function frozenTarget(regions, images, registers) {
  const zeros = Object.fromEntries(REGISTER_SETS.arm64.names.map((name) => [name, 0n]));
  return {
    backend: "frozen",
    cpu: "arm64",
    bytesRead: 0,
    threads: async () => [{ id: 1 }],
    images: async () => ({ images }),
    readRegisters: async () => ({ ...zeros, ...registers }),
    async readMemory(address, length) {
      const [start, bytes] = regions.find(([start, bytes]) => address >= start && address - start < bytes.length) ?? [];
      const part = bytes
        ? Buffer.from(bytes.subarray(Number(address - start), Number(address - start) + length))
        : Buffer.alloc(0);
      this.bytesRead += part.length;
      return part;
    },
    detach: async () => undefined,
  };
}

/** The segments of a file, where dyld would put them. */
function mapped(file) {
  const { segments, headerAddress } = MachOBinary.from(file);
  const regions = segments.map(({ vmAddress, fileOffset, fileSize }) => [
    vmAddress + SLIDE,
    file.subarray(fileOffset, fileOffset + fileSize),
  ]);
  return { regions, loadAddress: headerAddress + SLIDE };
}

function built(context) {
  needTools(context, ...program.tools, "llvm-objdump");
  const { path, symbols } = program.build();
  return { path, symbols, file: readFileSync(path), at: (name) => symbols[name] + SLIDE };
}

/** Where `caller`'s call of `callee` returns to, by llvm-objdump. */
function returnAddress(path, caller, callee) {
  const listing = runTool("llvm-objdump", [`--disassemble-symbols=_${caller}`, path]);
  return BigInt(`0x${new RegExp(`^([0-9a-f]+):.*\\sbl\\s.*<_${callee}>`, "m").exec(listing)[1]}`) + 4n + SLIDE;
}

describe("a Mach-O image", () => {
  test.for([["file"], ["memory"]])("has its symbols, listing and backtrace from its %s", async ([source], context) => {
    const { path, symbols, file, at } = built(context);
    const { regions, loadAddress } = mapped(file);
    const returns = [
      ["middle", "leaf"],
      ["outer", "middle"],
      ["calls", "outer"],
      ["main", "calls"],
    ].map((pair) => returnAddress(path, ...pair));
    // The frame records of middle, outer, calls and main. leaf has none, and its return address is in lr.
    const stack = Buffer.alloc(0x1000);
    [...returns.slice(1), 0n].forEach((address, depth) => {
      stack.writeBigUInt64LE(STACK + BigInt((depth + 2) * 0x200), (depth + 1) * 0x200);
      stack.writeBigUInt64LE(address && address | PAC, (depth + 1) * 0x200 + 8);
    });
    const image = { path: source === "file" ? path : "/usr/lib/libabsent.dylib", loadAddress, isMain: true };
    const registers = { pc: at("leaf") + 4n, lr: returns[0] | PAC, sp: STACK, fp: STACK + 0x200n };
    const session = await Debugger.over(frozenTarget([...regions, [STACK, stack]], [image], registers));

    expect(await session.images()).toEqual([{ ...image, slide: SLIDE, format: "mach-o", source }]);
    for (const name of ["leaf", "main", "greeting", "ticks"])
      expect(await session.evaluate(name)).toBe(symbols[name] + SLIDE);
    expect(await session.locate((at("greeting") + 3n) | PAC)).toMatchObject({ name: "_greeting", offset: 3 });
    const frames = await session.backtrace();
    expect(namesOf(frames)).toEqual(["leaf", "middle", "outer", "calls", "main"]);
    expect(frames.slice(1).map(({ address }) => address)).toEqual(returns);
    const calls = (await session.disassemble(at("calls"))).filter(({ category }) => category === "call");
    expect(calls.map(({ annotation }) => annotation)).toEqual(["_outer", "_factorial", "_tick", "_write"]);
  });

  test("unwinds through a prologue that has been outlined", async (context) => {
    needTools(context, ...program.tools);
    const source = `.globl _main
      _main: stp x29, x30, [sp, #-16]! \n mov x29, sp \n bl _work \n brk #1
      _work: mov x5, x30 \n bl _outlined \n mov x30, x5 \n stp x29, x30, [sp, #0x50] \n add x29, sp, #0x50 \n brk #1
      _outlined: sub sp, sp, #0x60 \n ret\n`;
    const file = readFileSync(link([compile(scratchFile("outlined.s", source))]));
    const { regions, loadAddress } = mapped(file);
    const main = MachOBinary.from(file).entryPoint + SLIDE;
    const word = (index) => main + BigInt(index * 4);
    const stack = Buffer.from(BigUint64Array.of(...Array(10).fill(0n), STACK + 0x60n, word(3), 0n, 0n).buffer);
    const names = async (registers) => {
      const target = frozenTarget([...regions, [STACK, stack]], [{ path: undefined, loadAddress }], registers);
      return namesOf(await (await Debugger.over(target)).backtrace());
    };
    const inPrologue = { lr: word(6), x5: word(3), fp: STACK + 0x60n };
    expect(await names({ ...inPrologue, pc: word(10), sp: STACK + 0x60n })).toEqual(["outlined", "work", "main"]);
    expect(await names({ ...inPrologue, pc: word(6), sp: STACK })).toEqual(["work", "main"]);
    expect(await names({ pc: word(9), sp: STACK, fp: STACK + 0x50n })).toEqual(["work", "main"]);
  });

  test("in the shared cache takes only its own names from the pool", async (context) => {
    const { file, at } = built(context);
    const binary = MachOBinary.from(file);
    const { offset, symbolsOffset, symbolCount, stringsOffset, stringsSize } = binary.command("LC_SYMTAB");
    const { regions, loadAddress } = mapped(file);
    const linkedit = binary.segment("__LINKEDIT");
    // Its names move 200 MiB into a pool of 300, and one of them is taken away, as the cache does with locals.
    const depth = 200 << 20;
    const names = Buffer.concat([
      file.subarray(stringsOffset, stringsOffset + stringsSize),
      Buffer.from("<redacted>\0"),
    ]);
    file.writeUInt32LE(300 << 20, offset + 20);
    for (let row = symbolsOffset; row < symbolsOffset + symbolCount * 16; row += 16) {
      const isHidden = file.readBigUInt64LE(row + 8) + SLIDE === at("tick");
      file.writeUInt32LE(depth + (isHidden ? stringsSize : file.readUInt32LE(row)), row);
    }
    const pool = linkedit.vmAddress + SLIDE + BigInt(stringsOffset - linkedit.fileOffset + depth);
    const target = frozenTarget([...regions, [pool, names]], [{ path: "/usr/lib/libabsent.dylib", loadAddress }], {
      pc: at("tick"),
    });
    const session = await Debugger.over(target);
    expect(await session.evaluate("libabsent`factorial")).toBe(at("factorial"));
    expect(session.lastStop.location).toMatchObject({ name: expect.stringMatching(/^sub_/), offset: 0 });
    expect(target.bytesRead).toBeLessThan(32 << 10);
  });

  test("takes a file only if it is the one that is loaded, unless it is given an address", async (context) => {
    const { path, file, at } = built(context);
    const { regions, loadAddress } = mapped(file);
    const open = async (images) => {
      const warnings = [];
      const target = frozenTarget(regions, [{ path: SAMPLE, loadAddress, isMain: true }], { pc: at("leaf") });
      const session = await Debugger.over(target, { images, onWarning: (message) => warnings.push(message) });
      const [{ source }] = await session.images();
      return { source, warnings, isLeaf: session.lastStop.location.name === "_leaf" };
    };
    expect(await open([])).toEqual({ source: "memory", isLeaf: true, warnings: [] });
    expect(await open([{ path }])).toEqual({ source: "file", isLeaf: true, warnings: [] });
    expect(await open([{ path: SAMPLE }])).toEqual({
      source: "memory",
      isLeaf: true,
      warnings: [expect.stringContaining("matches no image")],
    });
    expect(await open([{ path: SAMPLE, loadAddress }])).toEqual({ source: "file", isLeaf: false, warnings: [] });
    await expect(open([{ path: `${path}-absent` }])).rejects.toMatchObject({ code: "FILE_NOT_FOUND" });
  });

  test("that is damaged in memory costs only its symbols", async (context) => {
    const { file, at } = built(context);
    const { commandsSize } = MachOBinary.from(file).header;
    const random = randomWords(6);
    for (let round = 0; round < 100; round++) {
      const copy = Buffer.from(file);
      const { regions, loadAddress } = mapped(copy);
      for (let count = 0; count < 8; count++) copy[12 + (random() % commandsSize)] = random();
      const session = await Debugger.over(
        frozenTarget(regions, [{ path: undefined, loadAddress }], { pc: at("middle") + 8n }),
      );
      expect((await session.backtrace())[0].address).toBe(at("middle") + 8n);
      expect(await session.disassemble(at("middle"), 2)).toHaveLength(2);
    }
  });
});

describe.skipIf(process.platform !== "linux")("an ELF image", () => {
  test("with no file has its exported symbols and its unwind tables read from memory", async (context) => {
    const host = hostProgram();
    needTools(context, ...host.tools);
    const target = await launchPtrace(host.build().path, ["spin"]);
    const images = target.images.bind(target);
    const hidden = (image) => (image.isMain ? image : { ...image, file: undefined, path: `/absent${image.path}` });
    target.images = () => images().then((list) => ({ ...list, images: list.images.map(hidden) }));
    const warnings = [];
    const session = await Debugger.over(target, { onWarning: (message) => warnings.push(message) });
    context.onTestFinished(() => session.close());

    const { location } = await runTo(session, "clock_nanosleep");
    const libc = (await session.images()).find(({ path }) => path === location.image);
    expect(libc.source).toBe("memory");
    const exported = runTool("nm", ["-D", libc.path.replace("/absent", "")]);
    expect(location.address - libc.slide).toBe(BigInt(`0x${/^(\w+) \w clock_nanosleep@@/m.exec(exported)[1]}`));
    expect(namesOf(await session.backtrace()).slice(-3)).toEqual(["usleep", "spin", "main"]);
    await session.setBreakpoint("strlen");
    expect(warnings).toEqual([expect.stringContaining("ifunc")]);
  });
});
