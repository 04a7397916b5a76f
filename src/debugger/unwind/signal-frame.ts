// Finds the code that a signal interrupted, in the context that the kernel left on the stack for its handler.
import { asBuffer } from "../../support/text.js";
import { readPointer } from "../../process/memory.js";
import { REGISTER_SETS, type TargetCpu } from "../../process/registers.js";
import type { Target } from "../../process/target.js";
import type { Caller, FrameRegisters } from "./frame.js";

/** A handler on Linux returns to these two instructions, which call rt_sigreturn. Often no table describes them. */
const SIGRETURN = { arm64: Buffer.from("681180d2010000d4", "hex"), x86_64: Buffer.from("48c7c00f0000000f05", "hex") };
/** Where the registers are in rt_sigframe, from sp at those instructions, and in which order. */
// prettier-ignore
const LINUX_CONTEXTS: Readonly<Record<TargetCpu, readonly [offset: bigint, names: readonly string[]]>> = {
  arm64: [312n, REGISTER_SETS.arm64.names],
  x86_64: [40n, [
    "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "rdi", "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp", "rip",
  ]],
};
const DARWIN_SIGINFO_SIZE = 104n;
const DARWIN_UC_MCONTEXT = 48n;
const DARWIN_EXCEPTION_STATE_SIZE = 16n;

async function interruptedAt(address: bigint, names: readonly string[], target: Target): Promise<Caller | undefined> {
  const bytes = asBuffer(await target.readMemory(BigInt.asUintN(64, address), names.length * 8));
  if (bytes.length < names.length * 8) return undefined;
  const { preserved } = REGISTER_SETS[target.cpu];
  const registers: Record<string, bigint | undefined> = Object.fromEntries(preserved.map((name) => [name, undefined]));
  names.forEach((name, index) => (registers[name] = bytes.readBigUInt64LE(index * 8)));
  return { registers, wasInterrupted: true };
}

/** Undefined unless `pc` is where a handler returns to. */
export async function callerOfLinuxHandler(pc: bigint, sp: bigint, target: Target): Promise<Caller | undefined> {
  const code = SIGRETURN[target.cpu];
  const [offset, names] = LINUX_CONTEXTS[target.cpu];
  return code.equals(await target.readMemory(pc, code.length)) ? interruptedAt(sp + offset, names, target) : undefined;
}

/** On arm64, _sigtramp starts with sp at a siginfo and a ucontext. On x86-64 it keeps the ucontext in rbx. */
export async function callerOfSigtramp(
  own: FrameRegisters,
  atEntry: FrameRegisters,
  target: Target,
): Promise<Caller | undefined> {
  const context = target.cpu === "arm64" ? atEntry.sp && atEntry.sp + DARWIN_SIGINFO_SIZE : own.rbx;
  const machine = context && (await readPointer(target, context + DARWIN_UC_MCONTEXT));
  const names = REGISTER_SETS[target.cpu].names.slice(0, -1);
  return machine ? interruptedAt(machine + DARWIN_EXCEPTION_STATE_SIZE, names, target) : undefined;
}
