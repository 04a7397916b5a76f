// Unicorn is the judge of which registers an instruction writes.
import { expect, test } from "vitest";
import { AddressSpace } from "../../../src/emulator/cpu/address-space.js";
import { Cpu } from "../../../src/emulator/cpu/cpu.js";
import { EXECUTE, READ, WRITE } from "../../../src/emulator/cpu/layout.js";
import { REGISTER } from "../../../src/emulator/cpu/unicorn.js";
import { formOf, writtenRegisters } from "../../../src/disasm/engine/engine.js";
import { allRows } from "../../../src/disasm/arm64/rows/index.js";
import { needUnicorn } from "../../support/emulator.js";
import { randomWords } from "../../support/random.js";

const FILLS = 60;
/** Small enough that a base plus a scaled index is still in the data. */
const POINTER = 0x10000n;
const [DATA_SIZE, CODE] = [0x200000, 0x200000n];
/** Unicorn 2.0.1 fails an assertion at their half-precision forms. They name no general register. */
const ABORTS_UNICORN = /^(fscale|famin|famax)\b/;
const REGISTERS = [...Array.from({ length: 29 }, (_, index) => REGISTER.x0 + index), REGISTER.fp];

test("each register that a step changes is among those that the instruction may write", (context) => {
  needUnicorn(context);
  const random = randomWords(11);
  const words = allRows()
    .flatMap(({ mask, value }) => Array.from({ length: FILLS }, () => ((random() & ~mask) | value) >>> 0))
    .filter((word) => formOf(word) && !ABORTS_UNICORN.test(formOf(word).mnemonic));
  const cpu = new Cpu();
  cpu.hook("exception", () => cpu.stop());
  const memory = new AddressSpace(cpu);
  memory.map(0n, DATA_SIZE, READ | WRITE).fill("Unicorn");
  // A brk after each word keeps Unicorn from translating the rest with it.
  const code = Uint32Array.from(words.flatMap((word) => [word, 0xd4200000]));
  memory.map(CODE, 2 ** Math.ceil(Math.log2(code.byteLength)), READ | EXECUTE).set(new Uint8Array(code.buffer));
  const values = REGISTERS.map((_, index) => POINTER + BigInt(index * 0x110));
  REGISTERS.forEach((register, index) => cpu.write(register, values[index]));

  const misses = [];
  const writers = new Set();
  for (const [position, word] of words.entries()) {
    cpu.setRegisters({ sp: POINTER, lr: POINTER, pc: CODE + BigInt(position * 8) });
    cpu.run(1);
    const written = writtenRegisters(word);
    for (const [index, register] of REGISTERS.entries()) {
      if (cpu.read(register) === values[index]) continue;
      cpu.write(register, values[index]);
      writers.add(formOf(word).mnemonic);
      if (!((written >>> index) & 1)) misses.push(`${word.toString(16)} ${formOf(word).syntax}: x${index}`);
    }
  }
  expect(misses).toEqual([]);
  expect([...writers]).toEqual(
    expect.arrayContaining(["add", "ldp", "stp", "casp", "ldadd", "stxr", "ld1.b", "fcvtzs", "pacia"]),
  );
});
