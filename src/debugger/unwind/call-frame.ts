// Works out a caller's registers from a row of the call frame table.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { readPointer } from "../../process/memory.js";
import type { RegisterSet } from "../../process/registers.js";
import type { TargetMemory } from "../../process/target.js";
import type { CallFrame, Rule } from "./eh-frame.js";
import type { Caller, FrameRegisters } from "./frame.js";

const DW_OP = { deref: 0x06, plusConstant: 0x23, literal0: 0x30, baseRegister0: 0x70 };

/** With those above, all that compilers, PLTs and signal trampolines use. */
const BINARY_OPERATIONS: Readonly<Record<number, ((a: bigint, b: bigint) => bigint) | undefined>> = {
  0x1a: (a, b) => a & b,
  0x1c: (a, b) => a - b,
  0x1e: (a, b) => a * b,
  0x22: (a, b) => a + b,
  0x24: (a, b) => a << (b & 63n),
  0x2a: (a, b) => BigInt(a >= b),
};

type RegisterReader = (register: number) => bigint | undefined;

/** Undefined when it needs something that we do not have. */
async function evaluate(
  expression: Uint8Array,
  stack: bigint[],
  register: RegisterReader,
  memory: TargetMemory,
): Promise<bigint | undefined> {
  const code = new ByteReader(expression, LITTLE_ENDIAN_64, "call frame expression");
  const plus = (value: bigint | undefined, addend: bigint): bigint | undefined =>
    value === undefined ? undefined : value + addend;
  while (code.remaining > 0) {
    const operation = code.u8();
    let result: bigint | undefined;
    if (operation >= DW_OP.literal0 && operation < DW_OP.literal0 + 32) result = BigInt(operation - DW_OP.literal0);
    else if (operation >= DW_OP.baseRegister0 && operation < DW_OP.baseRegister0 + 32) {
      result = plus(register(operation - DW_OP.baseRegister0), code.sleb64());
    } else if (operation === DW_OP.plusConstant) result = plus(stack.pop(), code.uleb64());
    else if (operation === DW_OP.deref) result = await readPointer(memory, stack.pop() ?? 0n);
    else if (stack.length >= 2) result = BINARY_OPERATIONS[operation]?.(...(stack.splice(-2) as [bigint, bigint]));
    if (result === undefined) return undefined;
    stack.push(BigInt.asUintN(64, result));
  }
  return stack.pop();
}

export async function callerByCallFrame(
  frame: CallFrame,
  callee: FrameRegisters,
  { dwarfNames, pc, sp }: RegisterSet,
  memory: TargetMemory,
): Promise<Caller | undefined> {
  const register: RegisterReader = (number) => callee[dwarfNames[number]];
  const base = frame.cfa.code ? await evaluate(frame.cfa.code, [], register, memory) : register(frame.cfa.register);
  if (base === undefined) return undefined;
  const cfa = BigInt.asUintN(64, frame.cfa.code ? base : base + frame.cfa.offset);

  const follow = async (rule: Rule): Promise<bigint | undefined> => {
    if (rule.kind === "undefined") return undefined;
    if (rule.kind === "inRegister") return register(rule.register);
    const value = "code" in rule ? await evaluate(rule.code, [cfa], register, memory) : cfa + rule.offset;
    return value !== undefined && rule.kind.startsWith("saved") ? readPointer(memory, value) : value;
  };
  const registers: Record<string, bigint | undefined> = { ...callee, [sp]: cfa };
  for (const [number, rule] of frame.rules)
    if (number < dwarfNames.length) registers[dwarfNames[number]] = await follow(rule);
  registers[pc] = registers[dwarfNames[frame.returnRegister]];
  return { registers, wasInterrupted: frame.isSignalFrame };
}
