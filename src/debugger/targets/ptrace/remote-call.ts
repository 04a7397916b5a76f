// Makes a stopped x86-64 thread run one system call of ours, and leaves it as it was. All of it is synchronous.
import { libc, PTRACE, waitStatus } from "./libc.js";
import {
  ASYNCHRONOUS_SIGNALS,
  changeRawRegisters,
  setSignalMask,
  enteredSystemCall,
  getRegisters,
  setRegisters,
  signalInfo,
  SIGTRAP,
} from "./thread-state.js";

export const SYSCALL_INSTRUCTION: Buffer = Buffer.from([0x0f, 0x05]);
const SIZE = BigInt(SYSCALL_INSTRUCTION.length);
const SIGINFO_SIZE = 128;
const SIGSTOP = 19;
/** The events from FORK to VFORK_DONE come in the middle of a system call. */
const LAST_CALL_EVENT = 5;
const MAX_ATTEMPTS = 16;

/** The thread is on its way out. `status` is what the wait gave. */
export class ThreadEnded extends Error {
  readonly thread: number;
  readonly status: number | "gone";

  constructor(thread: number, status: number | "gone") {
    super();
    this.thread = thread;
    this.status = status;
  }
}

/** Gives the signal that stopped it again. */
function advance(thread: number, request: number): number {
  libc().ptrace(request, thread, 0, 0);
  const status = waitStatus(thread);
  if (status === "gone" || (status & 0xff) !== 0x7f || status >> 16 === 6) throw new ThreadEnded(thread, status);
  return status >> 16 === 0 ? (status >> 8) & 0xff : 0;
}

/** For a thread at the start of a system call: puts it back before the instruction, with the call not made. */
export function undoSystemCall(thread: number, number: number): void {
  setRegisters(thread, { rip: (getRegisters(thread)?.rip ?? 0n) - SIZE, rax: BigInt(number) });
  advance(thread, PTRACE.SYSCALL);
}

/** `instruction` is the address of any `syscall` in the process. Gives the result, and whether a SIGSTOP came meanwhile. */
export function callInThread(
  thread: number,
  instruction: bigint,
  [rax, rdi, rsi, rdx]: readonly bigint[],
): { result: bigint; wasStopped: boolean } {
  const entered = enteredSystemCall(thread);
  const event = (signalInfo(thread)?.code ?? 0) >> 8;
  if (entered !== undefined) undoSystemCall(thread, entered);
  else if (event > 0 && event <= LAST_CALL_EVENT) advance(thread, PTRACE.SYSCALL);

  const info = Buffer.alloc(SIGINFO_SIZE);
  libc().ptraceInto(PTRACE.GETSIGINFO, thread, 0, info);
  const mask = setSignalMask(thread, (own) => own | ASYNCHRONOUS_SIGNALS);
  let saved = new BigUint64Array();
  changeRawRegisters(thread, (words) => (saved = words.slice()));
  setRegisters(thread, { rip: instruction, rax, rdi, rsi, rdx });
  let wasStopped = false;
  // A stop that we asked for earlier may come first.
  for (let attempt = 0, signal = 0; signal !== SIGTRAP && attempt < MAX_ATTEMPTS; attempt++) {
    signal = advance(thread, PTRACE.SINGLESTEP);
    wasStopped ||= signal === SIGSTOP;
  }
  const result = getRegisters(thread)?.rax ?? -1n;
  changeRawRegisters(thread, (words) => words.set(saved));
  setSignalMask(thread, () => mask);
  libc().ptraceInto(PTRACE.SETSIGINFO, thread, 0, info);
  return { result, wasStopped };
}
