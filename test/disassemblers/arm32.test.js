import { describe, expect, test } from "vitest";
import { ELFBinary, openDisassembler, openImage } from "../../src/index.js";
import { machscope, output } from "../support/cli.js";
import { judgeARM32 } from "../support/judges/arm32-judge.js";
import { fixture } from "../support/paths.js";
import { randomWords } from "../support/random.js";
import { scratchFile } from "../support/scratch.js";
import { linuxSettings, windowsSettings } from "../support/settings.js";
import { appleLink, compile } from "../support/toolchain.js";
import { needTools, runTool } from "../support/tools.js";

const TOOLS = ["clang", "ld.lld", "apple-ld", "apple-strip", "llvm-objdump", "llvm-dlltool", "llvm-strip"];
const SOURCE = `
int puts(const char *);
int step(int);
int total;
__attribute__((target("arm"), noinline)) static int wide(int n) { return puts("from arm") + n; }
__attribute__((noinline)) static int pick(int n) {
  switch (n) {
    case 0: return step(3) + 1;
    case 1: return puts("one") * 2;
    case 2: return step(9) ^ 5;
    case 3: return total;
    case 4: return wide(n) - 7;
  }
  return n > 9 ? n * 3 : 8;
}
double scaled(double x) { return x * 1.2345; }
int main(int count, char **words) { return pick(count) + wide(count) + 1; }
`;

function appleProgram() {
  const object = compile(scratchFile("mixed.c", SOURCE), { target: "armv7-apple-ios9", flags: ["-Os", "-mthumb"] });
  return appleLink([object], { arch: "armv7", platform: ["ios", "9.0", "9.0"], imports: ["_puts", "_step"] });
}

function linuxLibrary() {
  const flags = ["-Os", "-mthumb", "-fPIC", "-mfloat-abi=hard"];
  const object = compile(scratchFile("mixed.c", SOURCE), { target: "armv7-linux-gnueabihf", flags });
  runTool("ld.lld", ["-shared", object, "-o", `${object}.so`]);
  return `${object}.so`;
}

async function listing(path) {
  const image = openImage(path, { allowsPE: true });
  const disassembler = await openDisassembler(image);
  const items = [...disassembler.instructions(image.section(image.format === "mach-o" ? "__text" : ".text"))];
  return { image, disassembler, items, notes: items.flatMap(({ annotation }) => annotation ?? []) };
}

const shapes = (items) =>
  items.filter(({ category }) => category !== "data").map(({ address, size, target }) => [address, size, target]);

describe.for([
  ["Mach-O", appleProgram, "_", (path) => ["apple-strip", path, "-o", `${path}.stripped`]],
  ["ELF", linuxLibrary, "", (path) => ["llvm-strip", path, "-o", `${path}.stripped`]],
])("ARM and Thumb mixed in %s", ([, build, prefix, strip]) => {
  let path;
  const built = (context) => (needTools(context, ...TOOLS), (path ??= build()));

  test("have llvm-objdump's bounds and branch targets, with symbols or without", async (context) => {
    const { image, items } = await listing(built(context));
    const end = items.at(-1).address;
    const judged = [...judgeARM32(path, image)].filter(([address]) => address >= items[0].address && address <= end);
    expect(shapes(items)).toEqual(judged.map(([address, { size, target }]) => [address, size, target]));
    expect(new Set(items.map(({ size }) => size))).toEqual(new Set([1, 2, 4]));
    const [tool, ...args] = strip(path);
    runTool(tool, args);
    expect(shapes((await listing(`${path}.stripped`)).items)).toEqual(shapes(items));
  });

  test("have names and strings in their notes", async (context) => {
    const { notes } = await listing(built(context));
    expect(notes).toEqual(
      expect.arrayContaining(['"from arm"', '"one"', `${prefix}puts`, `${prefix}wide`, "jump table"]),
    );
    expect(notes.join()).toContain(`${prefix}total`);
  });

  test("give a switch its cases, and references their callers", async (context) => {
    const { disassembler } = await listing(built(context));
    const cases = disassembler
      .basicBlocks("pick")
      .flatMap(({ successors }) => successors.filter(({ kind }) => kind === "case"));
    expect(cases).toHaveLength(5);
    const holders = (target) => disassembler.referencesTo(target).map((each) => each.function?.name);
    expect([holders("puts").sort(), holders("from arm")]).toEqual([
      [`${prefix}pick`, `${prefix}wide`],
      [`${prefix}wide`],
    ]);
    expect(disassembler.calleesOf("main").children.map(({ name }) => name)).toEqual([`${prefix}pick`, `${prefix}wide`]);
  });
});

test("an entry point has no Thumb bit, and starts no second function", async (context) => {
  needTools(context, ...TOOLS);
  const { image, disassembler } = await listing(appleProgram());
  expect(image.entryPoint).toBe(image.symbol("_main").address);
  expect(disassembler.listFunctions().filter(({ address }) => address % 2n)).toEqual([]);
});

test.for([
  ["halves", () => linuxSettings("armv7-linux-gnueabi", ["-fno-pic"])],
  ["a literal", () => linuxSettings("armv6-linux-gnueabi", ["-fno-pic", "-mthumb"])],
  ["big-endian data", () => linuxSettings("armeb-linux-gnueabi", ["-march=armv6", "-fPIC"])],
])("a string is found by %s", async ([, build], context) => {
  needTools(context, ...TOOLS);
  expect((await listing(build())).notes).toContain('"hello, world"');
});

test("Windows is all Thumb", async (context) => {
  needTools(context, ...TOOLS);
  const { items, notes } = await listing(windowsSettings("thumbv7"));
  expect([items[0].label, items[0].mnemonic, notes.includes("verbosity")]).toEqual(["start", "push.w", true]);
});

test("an object file has its selectors and imports", async () => {
  expect((await listing(fixture("shapes-armv7k.o"))).notes).toEqual(
    expect.arrayContaining(["@selector(new)", "_objc_msgSend"]),
  );
});

test("a register is not trusted across a label, a call or another condition", async (context) => {
  needTools(context, ...TOOLS);
  const load = ["movw r0, #:lower16:text", "movt r0, #:upper16:text"];
  const cases = [
    [],
    ["b 1f", "1:"],
    ["bl _start"],
    ["addne r0, r1"],
    ["ldm r1, {r0, r2}"],
    ["ldr r2, [r0], #4"],
    ["umull r2, r0, r3, r4"],
  ];
  const lines = cases.flatMap((between) => [...load, ...between, "ldrb r7, [r0, #1]"]);
  const text = [".globl _start", ".type _start,%function", "_start:", ...lines, ".data", 'text: .asciz "abc"', ""].join(
    "\n",
  );
  const object = compile(scratchFile("code.s", text), { target: "armv7-linux-gnueabi" });
  runTool("ld.lld", [object, "-o", `${object}.out`]);
  const loads = (await listing(`${object}.out`)).items.filter(({ mnemonic }) => mnemonic === "ldrb");
  expect(loads.map(({ annotation }) => annotation)).toEqual(["text+0x1", ...cases.slice(1).map(() => undefined)]);
});

test.for([".arm", ".thumb"])("random bytes are listed to their end, in pieces, after %s", async (mode, context) => {
  needTools(context, ...TOOLS);
  const random = randomWords(25);
  const noise = scratchFile("noise", Buffer.from(Uint32Array.from({ length: 40_000 }, random).buffer));
  const source = `${mode}\n.type f,%function\n.globl f\nf: nop\nnop\n.incbin "${noise}"\n`;
  const object = compile(scratchFile("noise.s", source), { target: "armv7-linux-gnueabi" });
  runTool("ld.lld", ["-shared", "-s", object, "-o", `${object}.so`]);
  const { items } = await listing(`${object}.so`);
  const { address, size } = ELFBinary.open(`${object}.so`).section(".text");
  const ends = items.map((item) => item.address + BigInt(item.size));
  expect(ends.every((end, index) => end === (items[index + 1]?.address ?? address + BigInt(size)))).toBe(true);
  expect(items.filter(({ category }) => category !== "unknown").length).toBeGreaterThan(20_000);
});

test("the command lists a part of a function as it lists the whole, and explains the Thumb bit", () => {
  const file = fixture("settings-arm.so");
  const line = output(["disasm", file, "-f", "greet"]).split("\n")[3];
  expect(line).toMatch(/add +r0, pc, r0 {2}; "hello, world"$/);
  const [address] = line.split(" ");
  expect(output(["disasm", file, "-a", address, "-l", "1"])).toBe(`${line}\n`);
  expect(machscope(["disasm", file, "-a", (Number(address) + 1).toString(16)])).toMatchObject({
    status: 64,
    stderr: expect.stringContaining(address),
  });
});
