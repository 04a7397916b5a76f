// The threads of a traced process, and what each wait status means for them. Nothing here waits. See ptrace(2).
import { badAccess } from "../../../process/memory.js";
import { REGISTER_SETS } from "../../../process/registers.js";
import type { TargetExit, TargetStop } from "../../../process/target.js";
import type { WatchSlot } from "../debug-registers.js";
import { systemCallStop } from "../linux-system-calls.js";
import { SoftwareTraps } from "../software-traps.js";
import { EVENT, lastError, libc, pollStatus, PTRACE, signalName } from "./libc.js";
import { PageGuard } from "./page-guard.js";
import { SYSCALL_INSTRUCTION, ThreadEnded, undoSystemCall } from "./remote-call.js";
import { ProcessMemory, statusField, threadIds } from "./proc.js";
import {
  ASYNCHRONOUS_SIGNALS,
  enteredSystemCall,
  setSignalMask,
  eventMessage,
  setWatchSlots,
  takeAccess,
  getRegisters,
  hasQueuedTrap,
  HOST_CPU,
  setRegisters,
  type SignalInfo,
  signalInfo,
  SIGTRAP,
} from "./thread-state.js";

export interface TracedThread {
  readonly id: number;
  /** A main thread that leaves before the others stays "exiting" until they have all gone. */
  state: "running" | "stopped" | "exiting";
  isStepping: boolean;
  /** To deliver when it next runs freely, or 0. */
  signal: number;
  /** What its debug registers hold. A new thread has none. */
  watches: readonly WatchSlot[];
  /** The caught system call that it is in. */
  systemCall?: number;
  /** Whether a signal came in place of its last step. */
  wasPreempted?: boolean;
  /** Its own mask, while signals are held off for one step. */
  mask?: bigint;
}

export interface QueuedStop {
  readonly stop: TargetStop;
  /** A breakpoint or a step, which need not be reported: nothing is lost if it is dropped. */
  readonly isOurs?: boolean;
}

const EXIT_KILL = 1 << 20;
const MARK_SYSTEM_CALLS = 1;
const SYSTEM_CALL_TRAP = SIGTRAP | 0x80;
/** The results with which the kernel restarts a call. The program never sees them. */
const RESTARTS = [-512n, -513n, -514n, -516n];
const NO_WATCHES: readonly WatchSlot[] = [];
const [SIGSEGV, SEGV_ACCERR, SIGSTOP] = [11, 2, 19];
const SVC_INSTRUCTION = Buffer.from([0x01, 0x00, 0x00, 0xd4]);
const SI_KERNEL = 0x80;
/** The si_code of a trap instruction. */
const TRAP_CODE = HOST_CPU === "arm64" ? 1 : SI_KERNEL;
const FAULTS = ["SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE"];

export class Tracee {
  readonly pid: number;
  readonly threads: Map<number, TracedThread> = new Map();
  readonly traps: SoftwareTraps;
  /** Forked children, rid of our traps, to let go at their first stop. */
  readonly children: Set<number> = new Set();
  /** Children that still share our traps with the thread that made them. */
  readonly vforks: { parent: TracedThread; child: number }[] = [];
  readonly guard: PageGuard = new PageGuard();
  stops: QueuedStop[] = [];
  /** Each thread is given these before it runs. */
  watches = NO_WATCHES;
  caught: readonly number[] | "all" = [];
  exit: TargetExit | undefined;
  #memory: ProcessMemory | undefined;
  readonly #options: number;
  /** Node waits for the children that it started, and may take a status that was meant for us. */
  readonly #isNodesChild: boolean;

  constructor(pid: number, isLaunched: boolean) {
    const events = [EVENT.FORK, EVENT.VFORK, EVENT.CLONE, EVENT.EXEC, EVENT.VFORK_DONE, EVENT.EXIT];
    this.pid = pid;
    this.#options = events.reduce(
      (options, event) => options | (1 << event),
      MARK_SYSTEM_CALLS | (isLaunched ? EXIT_KILL : 0),
    );
    this.#isNodesChild = !isLaunched && statusField(pid, "PPid") === String(process.pid);
    this.traps = new SoftwareTraps(HOST_CPU, {
      readMemory: (address, length) => Promise.resolve(this.memory.read(address, length)),
      writeMemory: (address, bytes) => this.write(address, bytes),
    });
  }

  get liveThreads(): TracedThread[] {
    return [...this.threads.values()].filter(({ state }) => state !== "exiting");
  }

  /** A thread through which /proc still shows the process. */
  get liveId(): number {
    return this.liveThreads.at(0)?.id ?? this.pid;
  }

  get memory(): ProcessMemory {
    return (this.#memory ??= new ProcessMemory(this.liveId));
  }

  write(address: bigint, bytes: Uint8Array): Promise<void> {
    const written = this.memory.write(address, bytes);
    return written < bytes.length ? Promise.reject(badAccess("write", address + BigInt(written))) : Promise.resolve();
  }

  closeMemory(): void {
    this.#memory?.close();
    this.#memory = undefined;
  }

  /** Starts to trace a thread. Returns the name of the error, if there is one. */
  seize(id: number): string | undefined {
    if (libc().ptrace(PTRACE.SEIZE, id, 0, this.#options) < 0) return lastError();
    this.#add(id);
    return undefined;
  }

  run(thread: TracedThread, isStepping: boolean): void {
    if (thread.watches !== this.watches) setWatchSlots(thread.id, (thread.watches = this.watches));
    // A timer that is quicker than we are would come in place of every attempt.
    if (isStepping && thread.wasPreempted && !this.isAtSystemCall(thread.id))
      thread.mask = setSignalMask(thread.id, (own) => own | ASYNCHRONOUS_SIGNALS);
    if (isStepping) thread.wasPreempted = false;
    const freely = this.caught.length > 0 || this.guard.isApplied ? PTRACE.SYSCALL : PTRACE.CONT;
    libc().ptrace(isStepping ? PTRACE.SINGLESTEP : freely, thread.id, 0, isStepping ? 0 : thread.signal);
    if (!isStepping) thread.signal = 0;
    thread.isStepping = isStepping;
    thread.state = "running";
  }

  /** While all threads are stopped: guards the watched pages for what is to run next, or with `isOpen` frees them. */
  settleGuard(stepping?: TracedThread, isOpen = false): void {
    const { guard } = this;
    const thread = stepping ?? this.liveThreads.find(({ state }) => state === "stopped");
    if (!thread || !(guard.isWanted || guard.isApplied || guard.hasMemories)) return;
    // A step through a system call makes no stop at its start, where we could see what it will touch.
    const isInCall = stepping !== undefined && this.isAtSystemCall(stepping.id);
    this.#whileAlive(() => {
      if (guard.apply(thread.id, this.memory, isOpen || isInCall || (!stepping && !guard.isWanted)))
        thread.signal ||= SIGSTOP;
    });
  }

  requestStops(): void {
    for (const { id, state } of this.threads.values())
      if (state === "running") libc().ptrace(PTRACE.INTERRUPT, id, 0, 0);
  }

  /** The threads that have yet to stop or to go. */
  get unsettled(): TracedThread[] {
    const isOutlived = ({ id, state }: TracedThread): boolean =>
      id === this.pid && state === "exiting" && this.threads.size > 1;
    return [...this.threads.values()].filter((thread) => thread.state !== "stopped" && !isOutlived(thread));
  }

  /** Puts the program's own bytes back under each trap, or with `areSet` the traps again. */
  writeTraps(areSet: boolean, memory: ProcessMemory = this.memory): void {
    for (const [address, original] of this.traps.originals) {
      memory.write(address, areSet ? this.traps.instruction : original);
    }
  }

  /** Every thread must be stopped. */
  detach(): void {
    this.settleGuard(undefined, true);
    this.writeTraps(false);
    for (const { child } of this.vforks) libc().ptrace(PTRACE.DETACH, child, 0, 0);
    for (const { id, signal, watches } of this.threads.values()) {
      if (watches !== NO_WATCHES) setWatchSlots(id, NO_WATCHES);
      libc().ptrace(PTRACE.DETACH, id, 0, signal);
    }
  }

  /** Takes in every status that is waiting. Stopped threads are asked too, since SIGKILL wakes them. */
  collect(): void {
    for (const thread of this.threads.values()) {
      const status = this.#statusOf(thread);
      if (status === "gone") this.#remove(thread.id);
      else if (status !== "unchanged") this.#handle(thread, status);
    }
    for (const child of this.children) {
      if (pollStatus(child) === "unchanged") continue;
      libc().ptrace(PTRACE.DETACH, child, 0, 0);
      this.children.delete(child);
    }
    // A thread born as the process died was never announced, and until it is reaped the main one cannot be.
    if (this.threads.get(this.pid)?.state === "exiting") {
      for (const id of threadIds(this.pid)) if (!this.threads.has(id)) this.#add(id);
    }
  }

  /** On x86-64, a call that is to be restarted is still behind pc. */
  isAtSystemCall(thread: number): boolean {
    const pc = getRegisters(thread)?.[REGISTER_SETS[HOST_CPU].pc] ?? 0n;
    if (HOST_CPU === "arm64") return this.memory.read(pc, 4).equals(SVC_INSTRUCTION);
    return [0, 2].includes(this.memory.read(BigInt.asUintN(64, pc - 2n), 4).indexOf(SYSCALL_INSTRUCTION));
  }

  #whileAlive(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof ThreadEnded)) throw error;
      const thread = this.threads.get(error.thread);
      if (error.status === "gone") this.#remove(error.thread);
      else if (thread) this.#handle(thread, error.status);
    }
  }

  readonly #isGuardFault = ({ signal, code, detail }: SignalInfo): boolean =>
    signal === SIGSEGV && code === SEGV_ACCERR && this.guard.covers(detail);

  #noteGuarded(thread: number, accessed: bigint): void {
    this.stops.push({ stop: { reason: "trap", thread, accessed, isBeforeAccess: true }, isOurs: true });
  }

  #add(id: number): void {
    if (!this.threads.has(id))
      this.threads.set(id, { id, state: "running", isStepping: false, signal: 0, watches: NO_WATCHES });
  }

  #remove(id: number, status?: number): void {
    this.threads.delete(id);
    this.stops = this.stops.filter(({ stop }) => stop.thread !== id);
    if (this.threads.size > 0) return;
    if (status === undefined) this.exit = { reason: "exit" };
    else if ((status & 0x7f) === 0) this.exit = { reason: "exit", exitCode: (status >> 8) & 0xff };
    else this.exit = { reason: "exit", signal: signalName(status & 0x7f) };
  }

  #statusOf({ id, state }: TracedThread): ReturnType<typeof pollStatus> {
    const mayBeTaken = this.#isNodesChild && id === this.pid && state === "running";
    const info = mayBeTaken ? signalInfo(id) : undefined;
    const status = pollStatus(id);
    if (!info || status !== "unchanged") return status;
    const isEvent = info.code > 0xff && (info.code & 0xff) === info.signal;
    return ((isEvent ? info.code : info.signal) << 8) | 0x7f;
  }

  #handle(thread: TracedThread, status: number): void {
    if ((status & 0xff) !== 0x7f) return this.#remove(thread.id, status);
    thread.state = "stopped";
    const { mask } = thread;
    if (mask !== undefined) setSignalMask(thread.id, () => mask);
    thread.mask = undefined;
    switch (status >> 16) {
      case 0:
        return this.#signalled(thread, (status >> 8) & 0xff);
      case EVENT.CLONE:
      case EVENT.FORK:
      case EVENT.VFORK:
        return this.#spawned(thread, status >> 16 === EVENT.VFORK);
      case EVENT.EXEC:
        return this.#replaced(thread);
      case EVENT.EXIT:
        this.run(thread, false);
        thread.state = "exiting";
        return;
      case EVENT.STOP:
        // Left in the queue, the trap would kill the process after a detach. This takes it, and runs no code.
        if (hasQueuedTrap(thread.id, this.#isGuardFault)) this.run(thread, thread.isStepping);
    }
  }

  #signalled(thread: TracedThread, number: number): void {
    if (number === SYSTEM_CALL_TRAP) return this.#atSystemCall(thread);
    const { id } = thread;
    const info = signalInfo(id);
    if (!info) return;
    if (this.#isGuardFault(info)) return this.#noteGuarded(id, info.detail);
    // arm64 ends a step over a system call with a SIGTRAP sent by nobody.
    if (number === SIGTRAP && (info.code > 0 || (thread.isStepping && info.detail === 0n))) {
      const accessed = takeAccess(id, info, thread.watches);
      // On arm64 the access is yet to be made, so it comes again.
      if (accessed !== undefined)
        return void this.stops.push({ stop: { reason: "trap", thread: id, accessed }, isOurs: HOST_CPU === "arm64" });
      const { pc } = REGISTER_SETS[HOST_CPU];
      const hit = info.code === TRAP_CODE ? this.traps.hitAt(getRegisters(id)?.[pc] ?? 0n) : undefined;
      if (hit !== undefined) setRegisters(id, { [pc]: hit });
      this.stops.push({ stop: { reason: "trap", thread: id }, isOurs: hit !== undefined || thread.isStepping });
      return;
    }
    const signal = signalName(number);
    const isFault = FAULTS.includes(signal) && info.code > 0 && info.code !== SI_KERNEL;
    thread.signal = number;
    thread.wasPreempted ||= thread.isStepping;
    this.stops.push({ stop: { reason: "signal", thread: id, signal, ...(isFault && { faultAddress: info.detail }) } });
  }

  #atSystemCall(thread: TracedThread): void {
    const entered = enteredSystemCall(thread.id);
    const number = entered ?? thread.systemCall;
    thread.systemCall = entered;
    const given = entered !== undefined && this.guard.isApplied && getRegisters(thread.id);
    if (given && this.guard.mayDisturb(entered, given)) {
      thread.systemCall = undefined;
      return this.#whileAlive(() => (undoSystemCall(thread.id, entered), this.#noteGuarded(thread.id, 0n)));
    }
    if (number === undefined || (this.caught !== "all" && !this.caught.includes(number))) return;
    const registers = getRegisters(thread.id);
    const hasReturned = entered === undefined;
    if (!registers || (hasReturned && RESTARTS.includes(BigInt.asIntN(64, registers[REGISTER_SETS[HOST_CPU].result]))))
      return;
    this.stops.push({ stop: systemCallStop(HOST_CPU, thread.id, number, registers, hasReturned) });
  }

  #spawned(parent: TracedThread, sharesMemory: boolean): void {
    const child = eventMessage(parent.id);
    if (child === undefined) return;
    if (statusField(child, "Tgid") === String(this.pid)) return this.#add(child);
    if (sharesMemory && this.traps.originals.size > 0) return void this.vforks.push({ parent, child });
    const copy = new ProcessMemory(child);
    this.writeTraps(false, copy);
    copy.close();
    this.children.add(child);
  }

  /** Whichever thread called exec, it is now the main one and the only one. */
  #replaced(thread: TracedThread): void {
    for (const id of this.threads.keys()) if (id !== thread.id) this.threads.delete(id);
    this.traps.originals.clear();
    this.guard.forget();
    this.watches = thread.watches = NO_WATCHES;
    this.closeMemory();
    this.stops = [{ stop: { reason: "exec", thread: thread.id } }];
    // It is still inside the system call. Bring it out, to its first instruction.
    libc().ptrace(PTRACE.INTERRUPT, thread.id, 0, 0);
    thread.signal = 0;
    this.run(thread, false);
  }
}
