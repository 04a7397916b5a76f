import { expect, test } from "vitest";
import { Disassembler, MachOBinary } from "../../../src/index.js";
import { FORMATTED, listingOf } from "../../support/listing.js";
import { randomWords } from "../../support/random.js";
import { scratchFile } from "../../support/scratch.js";
import { appleLink, compile } from "../../support/toolchain.js";
import { needTools } from "../../support/tools.js";

const TARGETS = { i386: "i386-apple-macos10.5", x86_64: "x86_64-apple-macos14" };
const assembled = (arch, text) => compile(scratchFile("code.s", text), { target: TARGETS[arch] });
const listed = (binary, options) => listingOf(new Disassembler(binary, options), binary.section("__text"));
const SWEPT_BYTES = Number(process.env.X86_SWEEP_BYTES ?? 60_000);

test.for([
  ["i386", "att"],
  ["i386", "intel"],
  ["x86_64", "att"],
  ["x86_64", "intel"],
])(
  "random bytes are listed to their end as %s, in %s syntax, and alike both ways",
  { timeout: 600_000 },
  ([arch, syntax], context) => {
    needTools(context, "clang");
    const random = randomWords(arch.length + syntax.length);
    const bytes = scratchFile("bytes", Buffer.from(Uint32Array.from({ length: SWEPT_BYTES / 4 }, random).buffer));
    const binary = MachOBinary.open(assembled(arch, `_f: .incbin "${bytes}"`));
    const sizes = new Disassembler(binary, { syntax }).disassembleSection().map(({ size }) => size);
    expect(sizes.reduce((sum, size) => sum + size)).toBe(SWEPT_BYTES);
    const [fast, formatted] = [{}, FORMATTED].map((options) => listed(binary, { syntax, ...options }).split("\n"));
    expect(fast.flatMap((line, row) => (line === formatted[row] ? [] : [line, formatted[row]])).slice(0, 20)).toEqual(
      [],
    );
  },
);

test("a far jump and a far call are listed, as they were written", (context) => {
  needTools(context, "clang");
  const binary = MachOBinary.open(assembled("i386", "_f: ljmpl $0x6, $0x1000\nlcalll $0x7, $0x0\nretl"));
  expect(listed(binary, { showAddresses: false })).toBe("_f:\nljmpl   $0x6, $0x1000\nlcalll  $0x7, $0x0\nretl\n");
});

test("a call in a kernel extension is named by its relocation", (context) => {
  needTools(context, "clang", "apple-ld");
  const object = assembled("x86_64", ".globl _start\n_start: callq _IOLog\nretq");
  const binary = MachOBinary.open(appleLink([object], { arch: "x86_64", flags: ["-kext"] }));
  expect(listed(binary)).toContain("; _IOLog");
  expect(new Disassembler(binary).referencesTo("_IOLog")).toMatchObject([{ function: { name: "_start" } }]);
});

test("an i386 call through __jump_table is named", (context) => {
  needTools(context, "clang");
  const table = ".section __IMPORT,__jump_table,symbol_stubs,self_modifying_code,5";
  const binary = MachOBinary.open(
    assembled("i386", `_f: calll L_puts\nretl\n${table}\nL_puts: .indirect_symbol _puts\n.fill 5, 1, 0xf4`),
  );
  expect(listed(binary)).toContain("; _puts");
});
