// Works out a caller's registers from a row of the call frame table.
import { compute, type Machine } from "../../dwarf/program/evaluate.js";
import { Unavailable } from "../../dwarf/program/operands.js";
import { readPointer } from "../../process/memory.js";
import { dwarfRegisterName, type RegisterSet } from "../../process/registers.js";
import type { TargetMemory } from "../../process/target.js";
import type { CallFrame, Rule } from "./eh-frame.js";
import type { Caller, FrameRegisters } from "./frame.js";

function lost(): never {
  throw new Unavailable();
}

/** Undefined when it needs something that we do not have. */
function evaluate(
  code: Uint8Array,
  stack: bigint[],
  callee: FrameRegisters,
  set: RegisterSet,
  memory: TargetMemory,
): Promise<bigint | undefined> {
  const machine: Machine = {
    register: (number) => callee[set.dwarfNames[number]] ?? lost(),
    async read(address, size) {
      const bytes = await memory.readMemory(address, size);
      return bytes.length < size ? lost() : bytes;
    },
  };
  return compute(code, machine, undefined, stack).catch((error: unknown) => {
    if (error instanceof Unavailable) return undefined;
    throw error;
  });
}

/** The canonical frame address: the caller's sp. */
export async function addressOfCallFrame(
  { cfa }: CallFrame,
  callee: FrameRegisters,
  set: RegisterSet,
  memory: TargetMemory,
): Promise<bigint | undefined> {
  if (cfa.code) return evaluate(cfa.code, [], callee, set, memory);
  const base = callee[set.dwarfNames[cfa.register]];
  return base === undefined ? undefined : BigInt.asUintN(64, base + cfa.offset);
}

export async function callerByCallFrame(
  frame: CallFrame,
  callee: FrameRegisters,
  set: RegisterSet,
  memory: TargetMemory,
): Promise<Caller | undefined> {
  const { dwarfNames, pc, sp } = set;
  const cfa = await addressOfCallFrame(frame, callee, set, memory);
  if (cfa === undefined) return undefined;

  const follow = async (rule: Rule): Promise<bigint | undefined> => {
    if (rule.kind === "undefined") return undefined;
    if (rule.kind === "inRegister") return callee[dwarfNames[rule.register]];
    const value = "code" in rule ? await evaluate(rule.code, [cfa], callee, set, memory) : cfa + rule.offset;
    return value !== undefined && rule.kind.startsWith("saved") ? readPointer(memory, value) : value;
  };
  const registers: Record<string, bigint | undefined> = { ...callee, [sp]: cfa };
  for (const [number, rule] of frame.rules) {
    const name = dwarfRegisterName(set, number);
    if (name) registers[name.replace(/^v/, "d")] = await follow(rule);
  }
  registers[pc] = registers[dwarfNames[frame.returnRegister]];
  return { registers, wasInterrupted: frame.isSignalFrame };
}
