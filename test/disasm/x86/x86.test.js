import { expect, test } from "vitest";
import { decodeX86, Disassembler, MachOBinary } from "../../../src/index.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";
import { compile } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";

const INTEL = ["disasm", SAMPLE, "--arch", "x86_64"];

test.for([
  ["x86_64", SAMPLE],
  ["i386", fixture("symbols-i386.o")],
])("%s instructions start where LLVM's do", ([arch, path], context) => {
  needTools(context, "llvm-objdump");
  const judged = runTool("llvm-objdump", ["--macho", "-d", "--no-show-raw-insn", `--arch=${arch}`, path]);
  const theirs = Array.from(
    judged.matchAll(/^ *([0-9a-f]+):\s+(\w{2})/gm),
    ([, address, start]) => `${address} ${start}`,
  );
  const ours = new Disassembler(MachOBinary.open(path, { architecture: arch })).disassembleSection();
  expect(ours.map(({ address, mnemonic }) => `${address.toString(16)} ${mnemonic.slice(0, 2)}`)).toEqual(theirs);
});

test("calls and rip-relative operands get notes", () => {
  const notes = jsonOutput([...INTEL, "-f", "main"]).instructions.flatMap(({ annotation }) => annotation ?? []);
  expect(notes).toEqual(expect.arrayContaining(["_greet", "_printf", '"Goodbye."', "_config"]));
});

test("--length counts instructions, and --syntax chooses their form", () => {
  expect(output([...INTEL, "-f", "main", "-l", "2", "--no-address"])).toBe(
    "_main:\npushq   %rbp\nmovq    %rsp, %rbp\n",
  );
  expect(output([...INTEL, "-f", "main", "-l", "2", "--no-address", "--syntax", "intel"])).toContain(
    "mov     rbp, rsp",
  );
});

// The bytes are llvm-mc's, for "movq -8(%rax,%rbx,4), %rcx".
test("operands are typed, and a byte that starts nothing is data", () => {
  expect([...decodeX86(Buffer.from("488b4c98f806", "hex"))]).toMatchObject([
    { size: 5, operands: [{ kind: "memory", base: "rax", index: "rbx", scale: 4, offset: -8n }, { name: "rcx" }] },
    { mnemonic: ".byte", category: "unknown" },
  ]);
});

test("another CPU gets a clear message", () => {
  const { status, stderr } = machscope(["disasm", fixture("settings-mips.so")]);
  expect(status).toBe(3);
  expect(stderr).toContain("mips code cannot be disassembled");
});

test("a relocation's note counts an immediate that follows its field", (context) => {
  needTools(context, "clang");
  const source = scratchFile("store.s", "_f: movl $1, _t+16(%rip)\nmovb $1, _t(%rip)\nleaq _t+8(%rip), %rax\n");
  const binary = MachOBinary.open(compile(source, { target: "x86_64-apple-macos14" }));
  expect(new Disassembler(binary).disassembleSection().map(({ annotation }) => annotation)).toEqual([
    "_t+0x10",
    "_t",
    "_t+0x8",
  ]);
});
