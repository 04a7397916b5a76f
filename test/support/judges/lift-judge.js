// Runs single instructions twice from the same states: in Unicorn, and as the C that the decompiler makes of them.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { Declarations } from "../../../src/decompile/compilable/declarations.js";
import { ExactDialect } from "../../../src/decompile/compilable/exact.js";
import { PRELUDE } from "../../../src/decompile/compilable/runtime.js";
import { binary, constant, resize, withNumber } from "../../../src/decompile/ir/build.js";
import { arrange, Block, collect } from "../../../src/decompile/ir/graph.js";
import { fromNibble, holds } from "../../../src/decompile/lift/flags.js";
import { liftInstruction } from "../../../src/decompile/lift/instruction.js";
import { Machine } from "../../../src/decompile/lift/machine.js";
import { REGISTERS, widthOf } from "../../../src/decompile/lift/places.js";
import { linesOf } from "../../../src/decompile/print/statements.js";
import { findFloats, narrowValues } from "../../../src/decompile/simplify/narrow.js";
import { simplify } from "../../../src/decompile/simplify/simplify.js";
import { bodyOf } from "../../../src/decompile/structure/body.js";
import { decodeARM64 } from "../../../src/disasm/arm64/decode.js";
import { allRows, groupOf } from "../../../src/disasm/arm64/rows/index.js";
import { formOf } from "../../../src/disasm/engine/engine.js";
import { Cpu } from "../../../src/emulator/cpu/cpu.js";
import { REGISTER } from "../../../src/emulator/cpu/unicorn.js";
import { scratchFile, scratchFolder } from "../scratch.js";
import { runTool } from "../tools.js";

/** A state has 16 bytes for each register, then the flags, then memory. Both sides map it at the same address. */
const STATE = 0x2000_0000n;
const [FLAGS, MEMORY, STATE_SIZE] = [1024, 1088, 1536];
const CODE = 0x3000_0000n;
const CONDITIONS = ["mi", "eq", "hs", "vs", "hi", "ge", "gt"];
/** Pointers are taken to be the same when signed, and an exclusive store to succeed. */
const NOT_MODELLED = /^(pac|aut|xpac|ldra|stl?x[rp])/;

/** Unicorn 2.0 gets an atomic minimum or maximum wrong below 64 bits: by it, the unsigned maximum of 0xf613 and 0 is 0. */
const isWrongInUnicorn = ({ mnemonic, operands }) =>
  /^(ld|st)[su](max|min)/.test(mnemonic) && operands[0].text[0] === "w";

const namesIn = (operand) => [operand.name, ...(operand.registers ?? [])].filter((name) => REGISTERS.has(name));
const placeOf = (name) => REGISTERS.get(name)?.place;

/** Arm leaves open what happens when one register has two roles in a transfer. */
function isPredictable({ operands, target, mnemonic }) {
  const memory = operands.find(({ kind }) => kind === "memory");
  if (!memory)
    return target === undefined ? !(mnemonic === "sub" && /sp/.test(operands[0].text)) : /^adr/.test(mnemonic);
  const places = [...operands.flatMap(namesIn), memory.base, memory.index].filter(Boolean).map(placeOf);
  return new Set(places).size === places.length && memory.index?.endsWith("zr") !== true;
}

/** The statements of a function that does to the state what the instruction does. Undefined if it stays `asm`. */
function lifted(instruction, declarations) {
  const block = new Block(0);
  const machine = new Machine(block, { values: [], written: 0, unread: 0 }, () => undefined);
  const at = (offset) => constant(STATE + BigInt(offset), 64);
  const before = Array.from({ length: 64 }, (_, place) => machine.load(at(16 * place), widthOf(place)));
  const flags = fromNibble(machine.load(at(FLAGS), 32));
  Object.assign(machine.state, { values: before.slice(), flags });
  if (!liftInstruction(machine, instruction)) return undefined;
  machine.state.values.forEach((value, place) => value !== before[place] && machine.store(at(16 * place), value));
  const bits = CONDITIONS.map((name, index) => withNumber("shl", resize(holds(machine.state.flags, name), 32), index));
  if (machine.state.flags !== flags)
    machine.store(
      at(FLAGS + 4),
      bits.reduce((all, bit) => binary("or", all, bit)),
    );
  block.exit = "return";
  const graph = { blocks: [block], nodes: [] };
  arrange(graph);
  collect(graph);
  for (const pass of [narrowValues, findFloats]) (pass(graph), simplify(graph, { constantAt: () => undefined }));
  const { variables, statements } = bodyOf(graph, true);
  const dialect = new ExactDialect({ declarations, place: ({ value }) => `${value}ull` }, {}, []);
  const locals = variables.map(
    (each, index) => `${dialect.typeName(each.bits, each.isFloat)} ${(each.name = `t${index}`)};`,
  );
  return [...locals, ...linesOf(statements, dialect).map(({ text }) => text)].join("\n");
}

/** Up to `perForm` instructions of each form that random fills of the rows reach. */
export function sampleInstructions(random, { fills, perForm }) {
  const counts = new Map();
  const samples = [];
  for (const row of allRows().filter(({ value }) => !/^(sve|sme|reserved|branch)$/.test(groupOf(value)))) {
    for (let fill = 0; fill < fills; fill++) {
      let bits = random();
      // Aliases need a field that is all ones, all zeros, or the same as another.
      for (const { shift, width } of row.fields.values()) {
        const [mask, choice] = [(2 ** width - 1) << shift, random() % 8];
        if (choice < 3) bits = (bits & ~mask) | ([-1, 0, (bits >>> 5) << shift][choice] & mask);
      }
      const word = row.value | (bits & ~row.mask);
      const form = formOf(word);
      if (!form || (counts.get(form) ?? 0) >= perForm) continue;
      const instruction = decodeARM64(word, CODE + BigInt(4096 + 4 * samples.length));
      if (NOT_MODELLED.test(instruction.mnemonic) || isWrongInUnicorn(instruction) || !isPredictable(instruction))
        continue;
      counts.set(form, (counts.get(form) ?? 0) + 1);
      samples.push({ instruction, form: form.syntax });
    }
  }
  return samples;
}

const EDGES = [0n, 1n, -1n, 1n << 63n, (1n << 63n) - 1n, 1n << 31n, (1n << 31n) - 1n, 0x8080_7f7f_8000_7fffn, 31n, 64n];
const FLOATS = [0, -0, 0.5, -1.5, 2.5, 1e10, -3e9, 1e30, Infinity, -Infinity, NaN];
const isOnFloats = ({ mnemonic }) => /^f(?!mov|csel)/.test(mnemonic);

function randomState(random, instruction) {
  const state = Buffer.from(Uint32Array.from({ length: STATE_SIZE / 4 }, random).buffer);
  const isSingle =
    /\.\ds|\bs\d/.test(`${instruction.mnemonic} ${instruction.operands.at(1)?.text}`) !==
    /^fcvt[nl]/.test(instruction.mnemonic);
  const float = () => (random() % 3 === 0 ? FLOATS[random() % FLOATS.length] : (random() | 0) / 2 ** (random() % 32));
  for (let at = 0; at < FLAGS; at += 8) {
    if (at >= 512 && isOnFloats(instruction)) {
      if (isSingle) (state.writeFloatLE(float(), at), state.writeFloatLE(float(), at + 4));
      else state.writeDoubleLE(float(), at);
    } else if (random() % 3 === 0) state.writeBigUInt64LE(BigInt.asUintN(64, EDGES[random() % EDGES.length]), at);
    else if (at >= 16 && random() % 8 === 0) state.copy(state, at, at - 16, at - 8);
  }
  state.writeUInt32LE(random() % 16, FLAGS);
  state.writeInt32LE(-1, FLAGS + 4);
  const memory = instruction.operands.find(({ kind }) => kind === "memory");
  if (memory?.index) state.writeBigUInt64LE(BigInt(random() % 8), 16 * placeOf(memory.index));
  if (memory) state.writeBigUInt64LE(STATE + BigInt(MEMORY + 64) - (memory.offset ?? 0n), 16 * placeOf(memory.base));
  // A comparison and swap should find its value some of the time.
  const compared = /^cas/.test(instruction.mnemonic) && random() % 2 ? placeOf(instruction.operands[0].name) : -1;
  const size = instruction.operands[0]?.text[0] === "w" ? 4 : 8;
  for (const half of compared < 0 ? [] : [0, 1])
    state.copy(state, MEMORY + 64 + half * size, 16 * (compared + half), 16 * (compared + half) + size);
  return state;
}

function conditionBits(nibble) {
  const [n, z, c, v] = [8, 4, 2, 1].map((bit) => (nibble & bit) !== 0);
  return [n, z, c, v, c && !z, n === v, n === v && !z].reduce((all, bit, index) => all | (bit << index), 0);
}

/** Gives a function that runs one instruction on a state, or gives undefined if Unicorn does not have it. */
function unicornRunner(samples) {
  const cpu = new Cpu();
  const code = new Uint32Array(1024 * (2 + Math.ceil(samples.length / 1024)));
  // ldr, and then str, of each q register at its place from x0.
  for (let q = 0; q < 32; q++)
    [code[q], code[32 + q]] = [0x3dc0_0000, 0x3d80_0000].map((base) => base | ((32 + q) << 10) | q);
  for (const { instruction } of samples) code[Number(instruction.address - CODE) / 4] = instruction.encoding;
  const memory = Buffer.alloc(4096);
  cpu.map(CODE, new Uint8Array(code.buffer), 5);
  cpu.map(STATE, memory, 3);
  const numbers = Array.from(
    { length: 32 },
    (_, place) => [REGISTER.fp, REGISTER.lr, REGISTER.sp][place - 29] ?? REGISTER.x0 + place,
  );
  const run = (address, count) => ((cpu.pc = address), cpu.run(count));
  return ({ address }, state) => {
    state.copy(memory);
    cpu.write(REGISTER.x0, STATE);
    run(CODE, 32);
    numbers.forEach((number, place) => cpu.write(number, state.readBigUInt64LE(16 * place)));
    cpu.write(REGISTER.nzcv, BigInt(state.readUInt32LE(FLAGS)) << 28n);
    if (!run(address, 1) || cpu.pc !== address + 4n) return undefined;
    numbers.forEach((number, place) => memory.writeBigUInt64LE(cpu.read(number), 16 * place));
    memory.writeInt32LE(conditionBits(Number(cpu.read(REGISTER.nzcv) >> 28n)), FLAGS + 4);
    cpu.write(REGISTER.x0, STATE);
    run(CODE + 128n, 32);
    return Buffer.from(memory.subarray(0, STATE_SIZE));
  };
}

/** Which NaN an operation gives is the host's affair. */
function firstDifference(ours, theirs, instruction) {
  for (let at = 0; at < STATE_SIZE; at += 4) {
    if (ours.readInt32LE(at) === theirs.readInt32LE(at)) continue;
    const areNaN = (read) => [ours, theirs].every((state) => Number.isNaN(read(state)));
    const isNaN = areNaN((state) => state.readFloatLE(at)) || areNaN((state) => state.readDoubleLE(at & ~7));
    if (!(isNaN && isOnFloats(instruction) && at >= 512 && at < FLAGS)) return at & ~15;
  }
  return undefined;
}

/** The forms that were compared, those that Unicorn lacks, and a line for each instruction that differs. */
export function judgeLifting(samples, random, stateCount) {
  const declarations = new Declarations();
  const all = samples
    .map((sample) => ({ ...sample, text: lifted(sample.instruction, declarations) }))
    .filter(({ text }) => text !== undefined);
  const source = `${PRELUDE}\n#include <sys/mman.h>\n${declarations.texts.join("\n")}
    ${all.map(({ text }, index) => `static void form${index}(void) {\n${text}\n}`).join("\n")}
    static void (*all[])(void) = {${all.map((_, index) => `form${index}`)}};
    int main(void) {
      void *state = mmap((void *)${STATE}, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_FIXED, -1, 0);
      for (int i = 0; fread(state, ${STATE_SIZE}, 1, stdin); i++) all[i / ${stateCount}](), fwrite(state, ${STATE_SIZE}, 1, stdout);
    }`;
  const program = join(scratchFolder(), "forms");
  runTool("clang", ["-w", scratchFile("forms.c", source), "-lm", "-o", program]);
  const states = all.map(({ instruction }) =>
    Array.from({ length: stateCount }, () => randomState(random, instruction)),
  );
  const output = execFileSync(program, { input: Buffer.concat(states.flat()), maxBuffer: 2 ** 31 });
  const runInUnicorn = unicornRunner(all);
  const [compared, lacking, differences] = [new Set(), new Set(), []];
  all.forEach(({ instruction, form }, index) => {
    for (const [number, state] of states[index].entries()) {
      const theirs = runInUnicorn(instruction, state);
      (theirs ? compared : lacking).add(form);
      if (!theirs) return;
      const ours = output.subarray((index * stateCount + number) * STATE_SIZE);
      if (ours.readInt32LE(FLAGS + 4) === -1) ours.writeInt32LE(conditionBits(state.readUInt32LE(FLAGS)), FLAGS + 4);
      const at = firstDifference(ours, theirs, instruction);
      if (at === undefined) continue;
      const shown = (bytes) =>
        Buffer.from(bytes.subarray(at, at + 16))
          .reverse()
          .toString("hex");
      const text = `${instruction.mnemonic} ${instruction.operands.map((operand) => operand.text).join(", ")}`;
      return differences.push(`${text}: at ${at}, ours ${shown(ours)}, Unicorn's ${shown(theirs)}`);
    }
  });
  return { compared, lacking, differences };
}
