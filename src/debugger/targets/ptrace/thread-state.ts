// What ptrace tells of one stopped thread. Each call gives undefined or false when the thread is not stopped after all.
import { REGISTER_SETS, type RegisterValues, type TargetCpu } from "../../../process/registers.js";
import { armWatchControl, type WatchSlot, X86_SLOTS, x86Control } from "../debug-registers.js";
import { libc, pinnedBuffer, PTRACE } from "./libc.js";

export const HOST_CPU: TargetCpu = process.arch === "arm64" ? "arm64" : "x86_64";
export const SIGTRAP = 5;
/** All but SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV and SIGSYS. To raise one that is blocked resets its handler. */
export const ASYNCHRONOUS_SIGNALS: bigint = ~[4n, 5n, 7n, 8n, 11n, 31n].reduce(
  (mask, signal) => mask | (1n << (signal - 1n)),
  0n,
);
const TRAP_HWBKPT = 4;

/** user_regs_struct, a 64-bit word each. */
// prettier-ignore
const LAYOUT = HOST_CPU === "arm64" ? REGISTER_SETS.arm64.names : [
  "r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx", "rsi", "rdi", "orig_rax",
  "rip", "cs", "rflags", "rsp", "ss", "fs_base", "gs_base", "ds", "es", "fs", "gs",
];
const NT_PRSTATUS = 1;
const NT_PRFPREG = 2;
const NT_ARM_TLS = 0x401;
const NT_ARM_HW_WATCH = 0x403;
/** Where dr0 is in struct user. */
const DEBUG_REGISTERS = 848;
const LARGEST_SET = 1024;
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

/** With the words that are no general register, such as the number of the system call to restart. */
export function changeRawRegisters(thread: number, change: (words: BigUint64Array) => void): void {
  const state = fetchRegisters(thread);
  if (!state) return;
  change(state.words);
  libc().ptraceInto(PTRACE.SETREGSET, thread, NT_PRSTATUS, state.iovec);
}

/** Gives the mask that it had. */
export function setSignalMask(thread: number, change: (mask: bigint) => bigint): bigint {
  const mask = new BigUint64Array(1);
  libc().ptraceInto(PTRACE.GETSIGMASK, thread, 8, mask);
  libc().ptraceInto(PTRACE.SETSIGMASK, thread, 8, BigUint64Array.of(change(mask[0])));
  return mask[0];
}

/** Where its thread-local storage is reckoned from. */
export function threadPointer(thread: number): bigint | undefined {
  if (HOST_CPU === "x86_64") return fetchRegisters(thread)?.words[LAYOUT.indexOf("fs_base")];
  return transferSet(PTRACE.GETREGSET, thread, NT_ARM_TLS, Buffer.alloc(8))?.readBigUInt64LE();
}

let setBuffer: ReturnType<typeof pinnedBuffer> | undefined;

/** Reads or writes a register set other than the general one. */
function transferSet(request: number, thread: number, set: number, bytes: Buffer): Buffer | undefined {
  setBuffer ??= pinnedBuffer(LARGEST_SET);
  bytes.copy(setBuffer.bytes);
  const iovec = BigUint64Array.of(setBuffer.address, BigInt(bytes.length));
  if (libc().ptraceInto(request, thread, set, iovec) < 0) return undefined;
  return Buffer.from(setBuffer.bytes.subarray(0, Number(iovec[1])));
}

export const getVectorState = (thread: number): Buffer | undefined =>
  transferSet(PTRACE.GETREGSET, thread, NT_PRFPREG, Buffer.alloc(LARGEST_SET));

export const setVectorState = (thread: number, state: Buffer): boolean =>
  transferSet(PTRACE.SETREGSET, thread, NT_PRFPREG, state) !== undefined;

const pokeDebugRegister = (thread: number, index: number, value: bigint): boolean =>
  libc().ptrace(PTRACE.POKEUSER, thread, DEBUG_REGISTERS + 8 * index, value) === 0;

/** False if there are too few registers, or the kernel refuses. */
export function setWatchSlots(thread: number, slots: readonly WatchSlot[]): boolean {
  if (HOST_CPU === "x86_64") {
    return (
      slots.length <= X86_SLOTS &&
      pokeDebugRegister(thread, 7, 0n) &&
      [0, 1, 2, 3].every((index) => pokeDebugRegister(thread, index, slots.at(index)?.address ?? 0n)) &&
      pokeDebugRegister(thread, 7, x86Control(slots))
    );
  }
  const count = transferSet(PTRACE.GETREGSET, thread, NT_ARM_HW_WATCH, Buffer.alloc(8))?.[0] ?? 0;
  if (slots.length > count) return false;
  const state = Buffer.alloc(8 + 16 * count);
  slots.forEach((slot, index) => {
    state.writeBigUInt64LE(slot.address & ~7n, 8 + 16 * index);
    state.writeUInt32LE(armWatchControl(slot), 16 + 16 * index);
  });
  return transferSet(PTRACE.SETREGSET, thread, NT_ARM_HW_WATCH, state) !== undefined;
}

/** The address that set off a watchpoint, if that is why the thread has a SIGTRAP. */
export function takeAccess(
  thread: number,
  { code, detail }: SignalInfo,
  slots: readonly WatchSlot[],
): bigint | undefined {
  if (HOST_CPU === "arm64") return code === TRAP_HWBKPT ? detail : undefined;
  const status =
    slots.length > 0 ? Number(BigInt(libc().ptrace(PTRACE.PEEKUSER, thread, DEBUG_REGISTERS + 48, 0)) & 15n) : 0;
  if (status === 0) return code === TRAP_HWBKPT ? 0n : undefined;
  pokeDebugRegister(thread, 6, 0n);
  return slots.find((_, index) => status & (1 << index))?.address ?? 0n;
}

/** At a system call's stop: its number as it starts, and undefined as it returns. */
export function enteredSystemCall(thread: number): number | undefined {
  const info = Buffer.alloc(88);
  libc().ptraceInto(PTRACE.GET_SYSCALL_INFO, thread, info.length, info);
  return info[0] === 1 ? info.readUInt32LE(24) : undefined;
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
export function hasQueuedTrap(thread: number, isOurFault: (info: SignalInfo) => boolean): boolean {
  scratch ??= allocateScratch();
  const bytes = Buffer.allocUnsafe(SIGINFO_SIZE * MAX_QUEUED_SIGNALS);
  const count = libc().ptraceInto(PTRACE.PEEKSIGINFO, thread, scratch.peekArguments, bytes);
  const queued = Array.from({ length: count }, (_, index) => signalInfoAt(bytes, index * SIGINFO_SIZE));
  return queued.some((info) => (info.signal === SIGTRAP && info.code > 0) || isOurFault(info));
}

/** At a clone or a fork, the id of the new thread or process. */
export function eventMessage(thread: number): number | undefined {
  const message = new BigUint64Array(1);
  return libc().ptraceInto(PTRACE.GETEVENTMSG, thread, 0, message) < 0 ? undefined : Number(message[0]);
}
