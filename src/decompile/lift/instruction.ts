// Lifts one instruction that is not a branch or a call. One that has no lifter is kept, as `asm`.
import type { Instruction, Operand } from "../../disasm/instruction.js";
import { cached } from "../../support/cached.js";
import { apply, constant, resize } from "../ir/build.js";
import { type Helper, Node } from "../ir/node.js";
import { fromNibble, holds } from "./flags.js";
import { FLOAT_LIFTERS } from "./float.js";
import { INTEGER_LIFTERS } from "./integer.js";
import { type Lifter, type Machine, UNCOVERED } from "./machine.js";
import { memoryLifter } from "./memory.js";
import { isVector, REGISTER_COUNT, REGISTERS } from "./places.js";
import { vectorLifter } from "./vector.js";

export const TRAP: Helper = { name: "trap", body: "__builtin_trap();" };
const BARRIER: Helper = { name: "memory_barrier", body: "__atomic_thread_fence(__ATOMIC_SEQ_CST);" };
const DISCRIMINATOR: Helper = { name: "generic_signature", body: "return (a ^ b) << 32;" };

/** Hints, and pointer authentication: a pointer is taken to be the same whether it is signed or not. */
const NO_EFFECT = /^(nop|bti|yield|csdb|clrex|prfu?m|(pac|aut)[id][ab]?z?[ab]?(sp|z|1716)?|xpac([id]|lri))$/;
const WRITES_NO_REGISTER = /^(st|msr|sys$|dc|ic|tlbi|at$|fc?cmp|ptest|prf|set[fp])/;
const SETS_FLAGS = /^(fc?cmp|svc|ptest|while|rmif|setf|cfinv|[ax][xa]flag|msr)/;
const READS_FLAGS = /^(fccmp|fcsel|rmif|cfinv|[ax][xa]flag)/;

const isOnVectors = (operand: Operand): boolean =>
  operand.kind === "register" && isVector(REGISTERS.get(operand.name)?.place ?? 0);

function find(mnemonic: string): Lifter | undefined {
  if (NO_EFFECT.test(mnemonic)) return () => undefined;
  if (/^(dmb|dsb|isb)$/.test(mnemonic)) return (machine) => void machine.effect(BARRIER, 0, []);
  if (mnemonic === "pacga")
    return (machine, [to, a, b]) => machine.write(to, apply(DISCRIMINATOR, 64, [machine.read(a), machine.read(b)]));
  if (Object.hasOwn(FLOAT_LIFTERS, mnemonic)) return FLOAT_LIFTERS[mnemonic];
  const vector = vectorLifter(mnemonic);
  if (!Object.hasOwn(INTEGER_LIFTERS, mnemonic)) return memoryLifter(mnemonic) ?? vector;
  const integer = INTEGER_LIFTERS[mnemonic];
  return vector ? (machine, operands) => (isOnVectors(operands[0]) ? vector : integer)(machine, operands) : integer;
}

const lifters = new Map<string, Lifter | null>();

function namesIn(operand: Operand | undefined): readonly (string | undefined)[] {
  if (operand?.kind === "memory") return [operand.base, operand.index];
  return operand?.kind === "register" ? [operand.name] : operand?.kind === "registerList" ? operand.registers : [];
}

/** Every register that the instruction names is an input, and its first operand is an output unless it only stores. */
function keepAsAsm(machine: Machine, { mnemonic, operands }: Instruction): void {
  const registersIn = (list: readonly Operand[]): { place: number; bits: number }[] =>
    list
      .flatMap(namesIn)
      .flatMap((name) => REGISTERS.get(name?.replace(/^z(?=\d)/, "v") ?? "") ?? [])
      .filter(({ place }) => place >= 0);
  const isSystemCall = mnemonic === "svc";
  const onlyWritesFirst = /^(mrs|ld|rdvl|cnt[bhwd])/.test(mnemonic);
  const inputs = isSystemCall
    ? [16, 0, 1, 2, 3, 4, 5].map((place) => machine.get(place)).filter(({ op }) => op !== "undefined")
    : registersIn(operands.slice(Number(onlyWritesFirst))).map((register) => machine.readRegister(register));
  if (READS_FLAGS.test(mnemonic))
    for (const name of ["mi", "eq", "hs", "vs"]) inputs.push(resize(holds(machine.state.flags, name), 32));
  const node = machine.add(new Node("asm", 0, inputs));
  node.text = `${mnemonic} ${operands.map(({ text }) => text).join(", ")}`.trimEnd();

  const written = WRITES_NO_REGISTER.test(mnemonic) ? 0 : /^(ld\w*p|swpp)a?l?$/.test(mnemonic) ? 2 : 1;
  const outputs = registersIn([
    ...operands.slice(0, written).filter(({ kind }) => kind !== "memory"),
    ...operands.filter((operand) => operand.kind === "memory" && operand.writeback),
  ]);
  for (const place of isSystemCall ? [0, 1] : outputs.map(({ place }) => place)) {
    machine.setResult(place, node);
    machine.set(place, machine.state.values[place]);
  }
  if (SETS_FLAGS.test(mnemonic))
    machine.state.flags = fromNibble(new Node("result", 32, [node], BigInt(REGISTER_COUNT)));
}

/** False if it was kept as `asm`. */
export function liftInstruction(machine: Machine, instruction: Instruction): boolean {
  const lifter = cached(lifters, instruction.mnemonic, () => find(instruction.mnemonic) ?? null);
  try {
    if (lifter) {
      lifter(machine, instruction.operands);
      return true;
    }
  } catch (error) {
    if (error !== UNCOVERED) throw error;
  }
  keepAsAsm(machine, instruction);
  return false;
}

export function trap(machine: Machine): void {
  machine.effect(TRAP, 0, []);
  machine.state.flags = fromNibble(constant(0, 32));
}
