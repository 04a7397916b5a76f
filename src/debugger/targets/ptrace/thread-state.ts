// What ptrace tells of one stopped thread. Each call gives undefined or false when the thread is not stopped after all.
import { REGISTER_SETS, type RegisterValues, type TargetCpu } from "../../../process/registers.js";
import { libc, pinnedBuffer, PTRACE } from "./libc.js";

export const HOST_CPU: TargetCpu = process.arch === "arm64" ? "arm64" : "x86_64";
export const SIGTRAP = 5;

/** user_regs_struct, a 64-bit word each. */
// prettier-ignore
const LAYOUT = HOST_CPU === "arm64" ? REGISTER_SETS.arm64.names : [
  "r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx", "rsi", "rdi", "orig_rax",
  "rip", "cs", "rflags", "rsp", "ss", "fs_base", "gs_base", "ds", "es", "fs", "gs",
];
const NT_PRSTATUS = 1;
const SIGINFO_SIZE = 128;
const MAX_QUEUED_SIGNALS = 64;

interface Scratch {
  readonly words: BigUint64Array;
  readonly iovec: BigUint64Array;
  readonly slots: readonly (readonly [name: string, index: number])[];
  readonly peekArguments: bigint;
}

let scratch: Scratch | undefined;

function allocateScratch(): Scratch {
  const registers = pinnedBuffer(LAYOUT.length * 8);
  const peek = pinnedBuffer(16); // ptrace_peeksiginfo_args: offset 0, flags 0, count
  peek.bytes.fill(0).writeInt32LE(MAX_QUEUED_SIGNALS, 12);
  return {
    words: new BigUint64Array(registers.bytes.buffer),
    iovec: BigUint64Array.of(registers.address, BigInt(registers.bytes.length)),
    slots: REGISTER_SETS[HOST_CPU].names.map((name) => [name, LAYOUT.indexOf(name)]),
    peekArguments: peek.address,
  };
}

function fetchRegisters(thread: number): Scratch | undefined {
  scratch ??= allocateScratch();
  scratch.iovec[1] = BigInt(scratch.words.byteLength);
  return libc().ptraceInto(PTRACE.GETREGSET, thread, NT_PRSTATUS, scratch.iovec) < 0 ? undefined : scratch;
}

/** The kernel gives a 32-bit process a shorter set. */
export function is32Bit(thread: number): boolean {
  const state = fetchRegisters(thread);
  return state !== undefined && state.iovec[1] < state.words.byteLength;
}

export function getRegisters(thread: number): RegisterValues | undefined {
  const state = fetchRegisters(thread);
  if (!state) return undefined;
  const values: Record<string, bigint> = {};
  for (const [name, index] of state.slots) values[name] = state.words[index];
  return values;
}

export function setRegisters(thread: number, values: RegisterValues): boolean {
  const state = fetchRegisters(thread);
  if (!state) return false;
  for (const [name, index] of state.slots) state.words[index] = values[name] ?? state.words[index];
  // Or the kernel would move the new pc back, to restart the system call that the thread was in.
  if ("rip" in values) state.words[LAYOUT.indexOf("orig_rax")] = -1n;
  return libc().ptraceInto(PTRACE.SETREGSET, thread, NT_PRSTATUS, state.iovec) === 0;
}

export interface SignalInfo {
  readonly signal: number;
  /** si_code: above 0 when the kernel raised the signal. */
  readonly code: number;
  /** A fault's address, or the sender's pid and uid. */
  readonly detail: bigint;
}

function signalInfoAt(bytes: Buffer, start: number): SignalInfo {
  const detail = bytes.readBigUInt64LE(start + 16);
  return { signal: bytes.readInt32LE(start), code: bytes.readInt32LE(start + 8), detail };
}

export function signalInfo(thread: number): SignalInfo | undefined {
  const bytes = Buffer.allocUnsafe(SIGINFO_SIZE);
  return libc().ptraceInto(PTRACE.GETSIGINFO, thread, 0, bytes) < 0 ? undefined : signalInfoAt(bytes, 0);
}

/** Whether the thread has run into a trap, or ended a step, and was stopped before it could say so. */
export function hasQueuedTrap(thread: number): boolean {
  scratch ??= allocateScratch();
  const bytes = Buffer.allocUnsafe(SIGINFO_SIZE * MAX_QUEUED_SIGNALS);
  const count = libc().ptraceInto(PTRACE.PEEKSIGINFO, thread, scratch.peekArguments, bytes);
  const queued = Array.from({ length: count }, (_, index) => signalInfoAt(bytes, index * SIGINFO_SIZE));
  return queued.some(({ signal, code }) => signal === SIGTRAP && code > 0);
}

/** At a clone or a fork, the id of the new thread or process. */
export function eventMessage(thread: number): number | undefined {
  const message = new BigUint64Array(1);
  return libc().ptraceInto(PTRACE.GETEVENTMSG, thread, 0, message) < 0 ? undefined : Number(message[0]);
}
