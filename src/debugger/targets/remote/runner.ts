// Resuming a stub, and turning its stop replies into events.
import { REGISTER_SETS, type TargetCpu } from "../../../process/registers.js";
import type { TargetEvent, TargetStop } from "../../../process/target.js";
import { EXC, exceptionStop, softSignal } from "../darwin/exceptions.js";
import { systemCallStop } from "../linux-system-calls.js";
import { brief } from "./protocol/connection.js";
import type { RemoteMemory } from "./memory.js";
import { errorText, hexNumber } from "./protocol/packets.js";
import type { RemoteRegisters } from "./registers.js";
import { signalName } from "./protocol/signals.js";
import {
  accessedAddress,
  type ExitReply,
  hasReason,
  parseStopReply,
  type StopReply,
  threadsWithReasons,
} from "./protocol/stop-reply.js";
import { parseThreadId, type Stub } from "./protocol/stub.js";
import { threadStop } from "./threads.js";

/** The same in every dialect. */
const SIGTRAP = 5;
/** How long a process runs to take its signals before we leave it. */
const SETTLE_MS = 100;
const MAX_SETTLING_RUNS = 16;
/** After this, an interrupt that is owed is taken to have been ignored. */
const OWED_PATIENCE_MS = 1000;

export interface RunnerParts {
  readonly stub: Stub;
  readonly cpu: TargetCpu;
  readonly memory: RemoteMemory;
  readonly registers: RemoteRegisters;
  readonly hasVCont: boolean;
  /** The thread of a stop that names none. */
  readonly firstThread: number;
  /** Brings about a stop with the dialect's interrupt signal. */
  readonly sendInterrupt: () => void;
}

export class Runner {
  readonly #parts: RunnerParts;
  readonly #stub: Stub;
  /** Reported and not yet delivered: a signal for each thread. */
  readonly #held = new Map<number, number>();
  /** Other threads' stops that came together with the one reported. */
  #queued: StopReply[] = [];
  #isRunning = false;
  #wantsInterrupt = false;
  #sentInterrupt = false;
  /** GDB's stubs interrupt with a real SIGINT. One that lost a race is still to come, and would end the program. */
  #isInterruptOwed = false;
  #resendTimer: NodeJS.Timeout | undefined;

  constructor(parts: RunnerParts) {
    this.#parts = parts;
    this.#stub = parts.stub;
  }

  /** Steps `thread`, or with none runs them all. */
  async run(thread?: number): Promise<TargetEvent> {
    this.#wantsInterrupt = false;
    for (;;) {
      const stop = this.#queued.shift() ?? (await this.#resume(thread));
      if (stop.kind !== "stopped") {
        const { kind, status } = stop;
        return {
          reason: "exit",
          ...(kind === "exited" ? { exitCode: status } : { signal: signalName(this.#stub, status) }),
        };
      }
      const stopped = stop.id?.thread ?? this.#parts.firstThread;
      const event = await this.#interpret(stop, stopped, stopped === thread);
      if (event) return event;
      if (this.#wantsInterrupt) return { reason: "interrupt", thread: stopped };
    }
  }

  interrupt(): void {
    this.#wantsInterrupt = true;
    if (!this.#isRunning || this.#sentInterrupt) return;
    this.#sentInterrupt = true;
    // Two that are on their way may arrive as one or as two, so there is never more than one.
    if (this.#isInterruptOwed) this.#resendTimer = setTimeout(this.#parts.sendInterrupt, OWED_PATIENCE_MS);
    else this.#parts.sendInterrupt();
    this.#isInterruptOwed = this.#stub.dialect === "gdb";
    this.#stub.connection.expectReply("did not stop the program when asked,");
  }

  discardSignal(thread: number): void {
    this.#held.delete(thread);
  }

  /** The protocol cannot detach with a signal, so the process runs a moment to take it. False if that ends it. */
  async settle(): Promise<boolean> {
    for (let runs = 0; runs < MAX_SETTLING_RUNS; runs++) {
      if (this.#held.size + this.#queued.length === 0 && !this.#isInterruptOwed) break;
      const timer = setTimeout(() => this.interrupt(), SETTLE_MS);
      const { reason } = await this.run().finally(() => clearTimeout(timer));
      if (reason === "exit") return false;
    }
    return true;
  }

  /** The packet that resumes, after any that must go before it. Takes the signals that it delivers out of `held`. */
  async #resumePacket(stepped: number | undefined): Promise<string> {
    const stub = this.#stub;
    // debugserver answers every pending exception at each resume, so a signal that is not passed now is lost.
    const passed = stepped === undefined || stub.dialect === "debugserver" ? [...this.#held] : [];
    for (const [thread] of passed) this.#held.delete(thread);
    const actions = passed.map(([thread, signal]) => [`C${signal.toString(16).padStart(2, "0")}`, thread] as const);
    const last = stepped === undefined ? (["c", -1] as const) : (["s", stepped] as const);
    if (!this.#parts.hasVCont) {
      const [action, thread] = actions[0] ?? last;
      await stub.request(`Hc${stub.threadId(thread)}`);
      return action;
    }
    const withThread = ([action, thread]: readonly [string, number]): string =>
      thread < 0 && stub.processId === undefined ? action : `${action}:${stub.threadId(thread)}`;
    return ["vCont", ...[...actions, last].map(withThread)].join(";");
  }

  async #resume(stepped: number | undefined): Promise<StopReply | ExitReply> {
    const { connection } = this.#stub;
    const payload = await this.#resumePacket(stepped);
    // Some stubs say "OK" before they say why they stopped.
    const pending = connection.request(payload, { timeoutMs: Infinity, accepts: (reply) => reply !== "OK" });
    this.#isRunning = true;
    this.#sentInterrupt = false;
    if (this.#wantsInterrupt) this.interrupt();
    const reply = await pending.finally(() => {
      this.#isRunning = false;
      clearTimeout(this.#resendTimer);
    });
    if (reply === "" || errorText(reply) !== undefined) throw this.#stub.badReply(payload, reply);
    const stop = parseStopReply(reply);
    if (!stop) throw connection.fail(`sent ${brief(reply)} in place of a stop reply`);
    if (stop.kind !== "stopped") return stop;
    // An interrupt that finds the process stopped makes debugserver send a second stop reply. This reads past it.
    if (this.#sentInterrupt) await connection.request("qC", { accepts: (next) => !/^[ST]/.test(next) });
    const thread = stop.id?.thread ?? this.#parts.firstThread;
    this.#stub.noteStop(thread);
    this.#parts.registers.noteStop(thread, stop);
    if (stepped === undefined) await this.#queueOthers(stop);
    return stop;
  }

  /** GDB's stubs keep other threads' events for later. LLVM's leave that to us. */
  async #queueOthers(reported: StopReply): Promise<void> {
    for (const thread of threadsWithReasons(reported)) {
      const stop = thread === reported.id?.thread ? undefined : await threadStop(this.#stub, thread);
      if (!stop || stop.signal === 0) continue;
      const isForking = ["fork", "vfork", "vforkdone"].some((reason) => hasReason(stop, reason));
      // A breakpoint or a fault comes again by itself.
      const isPastAccess =
        this.#parts.cpu === "x86_64" && accessedAddress(stop, this.#parts.memory.isWatched) !== undefined;
      const comesAgain =
        !isPastAccess && (stop.exception ? softSignal(stop.exception) === undefined : stop.signal === SIGTRAP);
      if (isForking) await this.#followFork(stop, thread);
      else if (!comesAgain && !(this.#sentInterrupt && this.#isInterrupt(stop))) this.#queued.push(stop);
    }
  }

  #isInterrupt({ signal }: StopReply): boolean {
    return signalName(this.#stub, signal) === (this.#stub.dialect === "gdb" ? "SIGINT" : "SIGSTOP");
  }

  /** Undefined for a stop that is our own business. */
  async #interpret(stop: StopReply, thread: number, wasStepped: boolean): Promise<TargetStop | undefined> {
    if (await this.#followFork(stop, thread)) return undefined;
    if (hasReason(stop, "exec")) {
      this.#held.clear();
      await this.#parts.memory.forgetWatches();
      this.#queued = [];
      await this.#parts.memory.forgetBreakpoints();
      return { reason: "exec", thread };
    }
    if (this.#isInterrupt(stop) && (this.#wantsInterrupt || this.#isInterruptOwed)) {
      this.#isInterruptOwed = false;
      return undefined;
    }
    const { signal, exception, fields } = stop;
    const call = hexNumber(fields.get("syscall_entry") ?? fields.get("syscall_return"));
    if (call !== undefined) {
      const { cpu, registers } = this.#parts;
      return systemCallStop(cpu, thread, Number(call), await registers.read(thread), fields.has("syscall_return"));
    }
    const accessed = accessedAddress(stop, this.#parts.memory.isWatched);
    if (accessed !== undefined) return { reason: "trap", thread, accessed };
    const isSignal = exception ? softSignal(exception) !== undefined : signal !== SIGTRAP;
    if (exception && !isSignal && exception.type !== EXC.BREAKPOINT) return exceptionStop(thread, exception);
    if (signal === 0) {
      this.#isInterruptOwed = false;
      return { reason: "interrupt", thread };
    }
    if (!isSignal) return (await this.#isRealTrap(stop, thread, wasStepped)) ? { reason: "trap", thread } : undefined;
    this.#held.set(thread, signal);
    const name = signalName(this.#stub, signal);
    const address = /^SIG(SEGV|BUS)$/.test(name) ? await this.#parts.registers.faultAddress(stop, thread) : undefined;
    return { reason: "signal", thread, signal: name, ...(address !== undefined && { faultAddress: address }) };
  }

  /** Leaves pc on a breakpoint of ours, and past a trap of the program's, as the CPU does. */
  async #isRealTrap(stop: StopReply, thread: number, wasStepped: boolean): Promise<boolean> {
    const { cpu, memory, registers } = this.#parts;
    const isRewound = hasReason(stop, "swbreak");
    if (!isRewound && (wasStepped || memory.traps.originals.size === 0)) return true;
    const { pc: pcName, pcAfterTrap } = REGISTER_SETS[cpu];
    const pc = (await registers.read(thread))[pcName];
    let wanted = isRewound ? pc : (memory.traps.hitAt(pc) ?? pc);
    if (isRewound && !memory.breakpoints.has(pc) && !memory.traps.originals.has(pc)) {
      // gdbserver still reports a hit that it had kept for later, though the breakpoint has gone.
      if (!memory.traps.instruction.equals(await memory.readMemory(pc, memory.traps.instruction.length))) return false;
      wanted += BigInt(pcAfterTrap);
    }
    if (wanted !== pc) await registers.write(thread, { [pcName]: wanted });
    return true;
  }

  /** Lets a new child go, with none of our traps in it. False for any other stop. */
  async #followFork(stop: StopReply, thread: number): Promise<boolean> {
    const stub = this.#stub;
    const { memory } = this.#parts;
    if (hasReason(stop, "vforkdone")) {
      await memory.applyToAll("Z0");
      return true;
    }
    const child = parseThreadId(stop.fields.get("fork") ?? stop.fields.get("vfork"));
    if (child?.pid === undefined) return false;
    // After a vfork the two share their memory, so the parent's traps come out until the child has left it.
    await (hasReason(stop, "vfork") ? stub.select(thread) : stub.select(child.thread, child.pid));
    await memory.applyToAll("z0");
    await stub.request(`D;${child.pid.toString(16)}`);
    stub.forgetSelection();
    await stub.select(thread);
    return true;
  }
}
