// What an x86 instruction does to the general registers and to the flow of control.
import type * as Iced from "iced-x86";
import { cached } from "../../support/cached.js";
import { Operand, Role, Trait, X86Register } from "../engine/facts.js";
import { loadIced } from "./iced.js";

/** InstructionField describes these. */
export interface Effects {
  role: Role;
  destination: number;
  source: number;
  other: number;
  traits: number;
  read: number;
  written: number;
  scale: number;
}

/** What all instructions with one opcode have in common. */
interface Opcode {
  readonly mnemonic: string;
  readonly flow: Role;
  readonly operandCount: number;
  /** A bit for each operand. */
  readonly readOperands: number;
  readonly writtenOperands: number;
  /** A bit for each register. */
  readonly implicitWrites: number;
}

/** By the number that an instruction's bytes give each. */
// prettier-ignore
export const REGISTER_NUMBERS: readonly number[] = [
  X86Register.Rax, X86Register.Rcx, X86Register.Rdx, X86Register.Rbx, Operand.Untracked, X86Register.Rbp, X86Register.Rsi,
  X86Register.Rdi, X86Register.R8, X86Register.R9, X86Register.R10, X86Register.R11, X86Register.R12, X86Register.R13,
  X86Register.R14, X86Register.R15,
];

export const UNKNOWN_EFFECTS: Readonly<Effects> = {
  role: Role.Stop,
  destination: Operand.Untracked,
  source: Operand.Untracked,
  other: Operand.Untracked,
  traits: 0,
  read: 0,
  written: -1,
  scale: 1,
};

/** Our number and the size in bytes of each of iced's registers. */
let registers: (readonly [number: number, size: number])[] | undefined;

function registerOf(register: Iced.Register): readonly [number: number, size: number] {
  const { Register, RegisterExt } = loadIced();
  return ((registers ??= [])[register] ??= RegisterExt.isGPR(register)
    ? [REGISTER_NUMBERS[RegisterExt.fullRegister(register) - Register.RAX], RegisterExt.size(register)]
    : [Operand.Untracked, 0]);
}

function flowOf(decoded: Iced.Instruction, mnemonic: string): Role {
  const { FlowControl } = loadIced();
  const flow = decoded.flowControl;
  if (flow === FlowControl.Next) return mnemonic === "Hlt" ? Role.Stop : Role.Other;
  if (flow === FlowControl.Return || flow === FlowControl.Exception || mnemonic === "Int3") return Role.Stop;
  if (flow === FlowControl.ConditionalBranch || mnemonic === "Xbegin") return Role.ConditionalJump;
  if (flow === FlowControl.UnconditionalBranch) return decoded.isJmpShortOrNear ? Role.Jump : Role.Stop;
  if (flow === FlowControl.IndirectBranch) return Role.IndirectJump;
  if (flow === FlowControl.IndirectCall) return Role.IndirectCall;
  return decoded.isCallNear ? Role.Call : Role.SystemCall;
}

let infoFactory: Iced.InstructionInfoFactory | undefined;

function readOpcode(decoded: Iced.Instruction): Opcode {
  const iced = loadIced();
  const { OpAccess, OpKind } = iced;
  const info = (infoFactory ??= new iced.InstructionInfoFactory()).info(decoded);
  const writes = (access: Iced.OpAccess): boolean => access >= OpAccess.Write && access <= OpAccess.ReadCondWrite;
  const implicit: number[] = [];
  for (const used of info.usedRegisters() as Iced.UsedRegister[]) {
    if (writes(used.access)) implicit.push(registerOf(used.register)[0]);
    used.free();
  }
  const mnemonic = iced.Mnemonic[decoded.mnemonic];
  let [readOperands, writtenOperands] = [0, 0];
  for (let index = 0; index < decoded.opCount; index++) {
    const access = info.opAccess(index);
    // This one may be a register less itself, which reads nothing, but others with its opcode do read.
    if (access !== OpAccess.Write || /^(Xor|Sub)$/.test(mnemonic)) readOperands |= 1 << index;
    if (!writes(access)) continue;
    writtenOperands |= 1 << index;
    const named =
      decoded.opKind(index) === OpKind.Register ? implicit.indexOf(registerOf(decoded.opRegister(index))[0]) : -1;
    if (named >= 0) implicit.splice(named, 1);
  }
  info.free();
  if (decoded.isStringInstruction) implicit.push(X86Register.Rcx);
  const implicitWrites = implicit.reduce((bits, register) => bits | (1 << register), 0);
  const flow = flowOf(decoded, mnemonic);
  return { mnemonic, flow, operandCount: decoded.opCount, readOperands, writtenOperands, implicitWrites };
}

const opcodes = new Map<number, Opcode>();

/** Gives a memory operand's base as the source, and its index as the other register. */
function takeAddress(decoded: Iced.Instruction, effects: Effects, wordSize: number): void {
  const { Register } = loadIced();
  const { memoryBase, memoryIndex, segmentPrefix } = decoded;
  const [base, baseSize] = registerOf(memoryBase);
  const [index] = registerOf(memoryIndex);
  effects.read |= (1 << base) | (1 << index);
  const hasUnknownIndex = memoryIndex !== Register.None && index === Operand.Untracked;
  if (segmentPrefix === Register.FS || segmentPrefix === Register.GS || hasUnknownIndex) return;
  if (memoryBase === Register.RIP) effects.source = Operand.Pc;
  else if (memoryBase === Register.None) effects.source = Operand.Absolute;
  else if (baseSize === wordSize) effects.source = base;
  effects.other = index;
  effects.scale = decoded.memoryIndexScale;
}

/** `size` is that of the first operand where it is a general register, and otherwise 0. */
function memoryRole(decoded: Iced.Instruction, opcode: Opcode, effects: Effects, size: number, second: number): Role {
  const { mnemonic, writtenOperands } = opcode;
  const isIndexed = effects.other !== Operand.Untracked;
  if (/^(Nop|Reservednop)$/.test(mnemonic)) return Role.Other;
  if (mnemonic === "Lea") return isIndexed || size < 4 ? Role.Other : Role.AddImmediate;
  if (writtenOperands & 1 && decoded.op0Kind === loadIced().OpKind.Memory) {
    if (isIndexed) return Role.IndexedStore;
    if (mnemonic === "Mov" && decoded.memorySize === loadIced().MemorySize.UInt64) effects.other = second;
    if (mnemonic === "Mov" && second === Operand.Immediate) effects.other = second;
    return Role.Store;
  }
  const loadsWord = size >= 4 && (mnemonic === "Mov" || mnemonic === "Movsxd");
  if (loadsWord) effects.traits |= Trait.LoadsWord;
  return !isIndexed ? Role.Load : loadsWord ? Role.IndexedLoad : Role.IndexedRead;
}

function registerRole(mnemonic: string, effects: Effects, size: number, second: number, wordSize: number): Role {
  if (size < 4) return Role.Other;
  if ((mnemonic === "Xor" || mnemonic === "Sub") && second === effects.destination) return Role.MoveImmediate;
  if (second === Operand.Immediate) return mnemonic === "Mov" ? Role.MoveImmediate : Role.Other;
  if (second === Operand.Untracked) return Role.Other;
  if (mnemonic === "Mov") {
    effects.source = second;
    return Role.Copy;
  }
  if (mnemonic !== "Add" || size !== wordSize) return Role.Other;
  [effects.source, effects.other] = [effects.destination, second];
  return Role.AddRegister;
}

export function effectsOf(decoded: Iced.Instruction, wordSize: number): Effects {
  const { OpKind } = loadIced();
  const opcode = cached(opcodes, decoded.code, () => readOpcode(decoded));
  const effects: Effects = { ...UNKNOWN_EFFECTS, role: opcode.flow, written: opcode.implicitWrites };
  let [size, second, hasMemory]: [number, number, boolean] = [0, Operand.Untracked, false];
  for (let index = 0; index < opcode.operandCount; index++) {
    const kind = decoded.opKind(index);
    if (kind === OpKind.Memory) hasMemory = true;
    else if (kind >= OpKind.NearBranch16 && kind <= OpKind.NearBranch64) effects.traits |= Trait.HasLabel;
    else if (index === 1 && kind >= OpKind.Immediate8 && kind <= OpKind.Immediate32to64) second = Operand.Immediate;
    if (kind !== OpKind.Register) continue;
    const [register, registerSize] = registerOf(decoded.opRegister(index));
    if ((opcode.readOperands >> index) & 1) effects.read |= 1 << register;
    if ((opcode.writtenOperands >> index) & 1) effects.written |= 1 << register;
    if (index === 0) [effects.destination, size] = [register, registerSize];
    if (index === 1) second = register;
  }
  if (size === 4) effects.traits |= Trait.IsNarrow;
  if (hasMemory) takeAddress(decoded, effects, wordSize);
  if (opcode.flow === Role.SystemCall)
    effects.source = opcode.mnemonic === "Syscall" ? X86Register.Rax : Operand.Untracked;
  else if (opcode.flow === Role.IndirectJump || opcode.flow === Role.IndirectCall) {
    if (hasMemory) effects.traits |= Trait.ThroughMemory;
    else effects.source = effects.destination;
  } else if (opcode.flow === Role.Other) {
    effects.role = hasMemory
      ? memoryRole(decoded, opcode, effects, size, second)
      : registerRole(opcode.mnemonic, effects, size, second, wordSize);
  }
  // "lea" into a narrow register cuts an address short.
  if (effects.role === Role.AddImmediate && size !== wordSize && effects.source !== Operand.Pc)
    effects.role = Role.Other;
  return effects;
}
