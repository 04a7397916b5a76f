// A traced process and its unanswered exceptions. Nothing here waits for long, and nothing is asynchronous, so all of
// it can run while our own process exits.
import { MachScopeError } from "../../../support/errors.js";
import { loadKoffi } from "../../../support/packages.js";
import type { TargetExit, TargetStop } from "../../../process/target.js";
import { DARWIN_SIGNAL, darwinSignalName, EXC, softSignal } from "../darwin/exceptions.js";
import type { WatchSlot } from "../debug-registers.js";
import { KERN, mach } from "./calls.js";
import { type ExceptionMessage, ExceptionPort } from "./exception-port.js";
import { readTask, writeTask } from "./memory.js";
import { pidOfTask, Task } from "./task.js";
import { hostCpu, lastFaultAddress, threadId } from "./thread-state.js";
import { MachTraps } from "./traps.js";
import { setWatchSlots, takeAccess } from "./watches.js";

// bsd/sys/ptrace.h, wait.h and signal.h
const PT = { DETACH: 11, THUPDATE: 13, ATTACHEXC: 14 };
const WNOHANG = 1;
const STATUS_STOPPED = 0x7f;
const SIG_IGN = 1n;

/** A thread that waits for our answer. */
export interface Held {
  readonly message: ExceptionMessage;
  /** For a signal: the one to deliver, or 0 for none. */
  signal?: number;
  /** For another exception: whether the system is to turn it into a signal. */
  readonly isPassedOn?: boolean;
  /** What the user has yet to hear of. */
  stop?: TargetStop;
}

export class Tracee {
  readonly pid: number;
  readonly traps: MachTraps;
  task: Task;
  held: Held[] = [];
  exit: TargetExit | undefined;
  /** The id of the thread that is being stepped. */
  stepping: number | undefined;
  /** True from when a SIGSTOP of ours is sent until it arrives. */
  awaitsStop = false;
  #watches: readonly WatchSlot[] = [];
  readonly #port = new ExceptionPort();

  constructor(pid: number, task: Task) {
    this.pid = pid;
    this.task = task;
    this.traps = new MachTraps(hostCpu(), {
      readMemory: (address, length) => Promise.resolve(readTask(this.task.port, address, length)),
      writeMemory: (address, bytes) => Promise.resolve(writeTask(this.task.port, address, bytes)),
    });
  }

  /** Gives 0, or the error's number. The task must not be suspended by us: PT_ATTACHEXC lifts one suspension. */
  attach(): number {
    this.#port.install(this.task.port);
    // A process that has called PT_DENY_ATTACH makes the kernel send us SIGSEGV.
    const saved = new BigUint64Array(2);
    mach().sigaction(DARWIN_SIGNAL.SEGV, BigUint64Array.of(SIG_IGN, 0n), saved);
    const error = mach().ptrace(PT.ATTACHEXC, this.pid, 0, 0) === 0 ? 0 : loadKoffi().errno();
    mach().sigaction(DARWIN_SIGNAL.SEGV, saved, null);
    if (error !== 0) this.#port.restore(this.task.port);
    this.awaitsStop = error === 0;
    return error;
  }

  /** At most one thread of a process is in a signal at a time, and ptrace works only then. */
  get inSignal(): Held | undefined {
    return this.held.find(({ signal }) => signal !== undefined);
  }

  sendSignal(signal: number): void {
    if (signal === DARWIN_SIGNAL.STOP) this.awaitsStop = true;
    mach().kill(this.pid, signal);
  }

  discardSignal(thread: number): void {
    for (const held of this.held) if (held.signal && threadId(held.message.thread) === thread) held.signal = 0;
  }

  setWatches(slots: readonly WatchSlot[]): boolean {
    if (slots.length + this.#watches.length > 0 && !setWatchSlots(this.task, slots)) return false;
    this.#watches = slots;
    return true;
  }

  /** Takes in what has happened, after waiting up to `milliseconds`. Any exception suspends the task. */
  collect(milliseconds: number): void {
    for (let message = this.#port.receive(milliseconds); message; message = this.#port.receive(0)) {
      if (message.task !== this.task.port && pidOfTask(message.task) !== this.pid) this.#serveChild(message);
      else this.held.push(this.#classify(message));
    }
    if (this.held.length === 0) this.pollExit();
  }

  /** A normal exit sends no exception. Reaping also hands the news on to the process's real parent. */
  pollExit(): void {
    const status = new Int32Array(1);
    const result = this.exit ? 0 : mach().waitpid(this.pid, status, WNOHANG);
    const signal = status[0] & 0x7f;
    if (result < 0) this.exit = { reason: "exit" };
    else if (result === 0 || signal === STATUS_STOPPED) return;
    else if (signal === 0) this.exit = { reason: "exit", exitCode: (status[0] >> 8) & 0xff };
    else this.exit = { reason: "exit", signal: darwinSignalName(signal) };
  }

  /** Answers the waiting threads, but for those that `keeps` chooses, and lets the task run. */
  proceed(keeps: (held: Held) => boolean = () => false): void {
    const answered = this.held.filter((held) => !keeps(held));
    this.held = this.held.filter(keeps);
    for (const held of answered) {
      if (held.signal !== undefined) mach().ptrace(PT.THUPDATE, this.pid, held.message.thread, held.signal);
      this.#answer(held);
    }
    this.task.resume();
  }

  /** Call in a signal. PT_DETACH names the signal to deliver, so it must come before the answer. */
  detach(restoresHandlers: boolean): void {
    // A thread that hit a trap just as the task stopped may have reported it since.
    this.collect(0);
    if (restoresHandlers) this.#port.restore(this.task.port);
    if (mach().ptrace(PT.DETACH, this.pid, 1, this.inSignal?.signal ?? 0) === 0) return;
    throw new MachScopeError("TARGET_ERROR", `cannot detach from process ${this.pid} (error ${loadKoffi().errno()}).`);
  }

  release(): void {
    for (const held of this.held.splice(0)) this.#answer(held);
    this.task.release();
    this.#port.close();
  }

  #answer({ message, isPassedOn }: Held): void {
    this.#port.reply(message, isPassedOn ? KERN.FAILURE : KERN.SUCCESS);
  }

  #classify(message: ExceptionMessage): Held {
    const signal = softSignal(message);
    const isExec = message.task !== this.task.port;
    if (isExec) this.#adoptTask(message);
    this.task.suspend();
    const thread = threadId(message.thread);
    if (thread === undefined) return { message };
    if (isExec)
      return { message, signal: signal === DARWIN_SIGNAL.TRAP ? 0 : signal, stop: { reason: "exec", thread } };
    if (signal === DARWIN_SIGNAL.STOP && this.awaitsStop) {
      this.awaitsStop = false;
      return { message, signal: 0 };
    }
    if (signal !== undefined) {
      // SIGCONT cancels a SIGSTOP that has not arrived.
      if (signal === DARWIN_SIGNAL.CONT && this.awaitsStop) this.sendSignal(DARWIN_SIGNAL.STOP);
      const isFault = signal === DARWIN_SIGNAL.SEGV || signal === DARWIN_SIGNAL.BUS;
      const fault = isFault && { faultAddress: lastFaultAddress(message.thread) };
      return { message, signal, stop: { reason: "signal", thread, signal: darwinSignalName(signal), ...fault } };
    }
    if (message.type !== EXC.BREAKPOINT) return { message, isPassedOn: true };
    const accessed = takeAccess(message, this.#watches);
    if (accessed !== undefined) return { message, stop: { reason: "trap", thread, accessed } };
    const kind = this.traps.identify(message);
    const isNews = kind === "step" ? thread === this.stepping : kind !== "stale";
    // While we attach or detach, the program's own trap takes the course that it would without us.
    if (kind === "foreign" && this.awaitsStop) return { message, isPassedOn: true };
    return { message, stop: isNews ? { reason: "trap", thread } : undefined };
  }

  /** An exec gives the process a new task, which inherits our port. */
  #adoptTask({ task }: ExceptionMessage): void {
    for (const held of this.held.splice(0)) this.#answer(held);
    this.task.release();
    this.task = Task.sharing(task);
    this.traps.forget();
    this.#watches = [];
  }

  /** A child inherits our port and a copy of our traps. At the first that it hits, all come out. */
  #serveChild(message: ExceptionMessage): void {
    let isOurs = false;
    const isSuspended = message.type === EXC.BREAKPOINT && mach().task_suspend(message.task) === KERN.SUCCESS;
    try {
      const kind = isSuspended ? this.traps.identify(message, true) : "foreign";
      isOurs = kind === "breakpoint" || kind === "stale";
      if (isOurs) this.traps.liftFrom(message.task, true);
    } catch (error) {
      // The child has died meanwhile.
      if (!(error instanceof MachScopeError)) throw error;
    } finally {
      if (isSuspended) mach().task_resume(message.task);
      this.#answer({ message, isPassedOn: !isOurs });
    }
  }
}
