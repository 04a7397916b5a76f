// Runs the program for a moment, and turns what the CPU meets into stops. JavaScript is entered only for those.
import { systemCallText } from "../disasm/notes/system-calls.js";
import type { EmulationStop, TracedStep, TraceMode } from "../process/emulation.js";
import type { TargetExit } from "../process/target.js";
import { Dispatcher, type Outcome } from "./abi/dispatcher.js";
import type { LibraryFunction } from "./abi/signature.js";
import { NotServed } from "./abi/tasks.js";
import type { Cpu } from "./cpu/cpu.js";
import { accessFault, badInstruction, Fault } from "./cpu/fault.js";
import type { Snapshot } from "./cpu/unicorn.js";
import { Watches } from "./cpu/watches.js";
import { DebuggerCalls } from "./debugger-calls.js";
import { pause } from "./kernel/host-streams.js";
import type { Process } from "./kernel/process.js";
import { AFTER_MAIN, functionNamed, systemCallNumbered } from "./library.js";
import { CALL, CALLBACK, START } from "./loader/runtime.js";

export type Stream = "stdout" | "stderr";

export type Halt =
  | EmulationStop
  | TargetExit
  | { readonly reason: "trap" }
  | { readonly reason: "exception"; readonly description: string; readonly faultAddress?: bigint };

export interface RunRequest {
  /** How much it may cost. */
  readonly allowance: number;
  readonly isStep: boolean;
  readonly trace: TraceMode | undefined;
}

export interface RunResult {
  /** Undefined when only time or the allowance ran out. */
  readonly halt: Halt | undefined;
  /** In instructions. */
  readonly cost: number;
  /** In the order that they happened. */
  readonly happenings: readonly (TracedStep | { readonly stream: Stream; readonly bytes: Uint8Array })[];
}

/** A run answers after about this long, so that it can be interrupted, and with about this much to tell. */
const RUN_MILLISECONDS = 20;
const MAX_HAPPENINGS = 1000;
/** Unicorn does not say how far a slice got before a stop, so a slice costs its whole. They start small, and double. */
const [FIRST_SLICE, LONGEST_SLICE] = [256, 1 << 19];
/** What work in JavaScript costs, in instructions: a served call or a traced step, and each byte of a call. */
const [CALL_COST, BYTE_COST] = [100, 1 / 4];
/** And each millisecond in which every thread sleeps. */
const SLEEP_COST = 100_000;
/** A run with no limit looks up after this many served calls. */
const CALLS_IN_FREE_RUN = 1 << 16;

/** QEMU's numbers for exceptions, and Unicorn's for bad accesses. */
const EXCEPTION = { systemCall: 2, prefetchAbort: 3, dataAbort: 4, breakpoint: 7 };
const ACCESSES: Readonly<Record<number, string>> = {
  19: "read",
  20: "write",
  21: "execute",
  22: "write",
  23: "read",
  24: "execute",
};

/** bl, and blr and ret with or without a key. */
const isCall = (word: number): boolean => word >>> 26 === 0x25 || (word & 0xfeff_f000) >>> 0 === 0xd63f_0000;
const isReturn = (word: number): boolean => word >>> 12 === 0xd65f0;

export class Runner {
  readonly watches: Watches;
  /** Imports and system calls that the user serves. */
  readonly overridden = new Set<string | number>();
  readonly calls: DebuggerCalls;
  readonly #cpu: Cpu;
  readonly #process: Process;
  readonly #dispatcher: Dispatcher;
  readonly #beforeAccess: Snapshot;
  /** What must be done once Unicorn has returned, and why it was stopped. */
  #pending: (() => Halt | Fault | undefined) | undefined;
  #happenings: RunResult["happenings"][number][] = [];
  #cost = 0;
  #allowance = 0;
  #deadline = 0;
  #depth = 0;
  #isRepeatingStore = false;
  /** The fault that was last reported, while nothing has changed since. */
  #heldFault: Fault | undefined;

  constructor(process: Process) {
    const { cpu } = process;
    this.#cpu = cpu;
    this.#process = process;
    this.#beforeAccess = cpu.snapshot();
    this.watches = new Watches(cpu, process.memory, (address, size) => this.#onWatchedStore(address, size));
    this.#dispatcher = new Dispatcher(process);
    this.calls = new DebuggerCalls(process);
    cpu.hook("exception", (number) => this.#onException(number));
    cpu.hook("badAccess", (kind, address) => this.#onBadAccess(ACCESSES[kind], BigInt.asUintN(64, BigInt(address))));
  }

  /** The signal that the last fault would bring. */
  get heldSignal(): string | undefined {
    return this.#heldFault?.signal;
  }

  /** The user has changed something, so a fault is worth another try. */
  forgetFault(): void {
    this.#heldFault = undefined;
  }

  print(stream: Stream, bytes: Uint8Array): void {
    this.#happenings.push({ stream, bytes: Buffer.from(bytes) });
  }

  /** Counts nothing, which is far faster. It may never return, so it suits only a process that a signal can end. */
  runFreely(): Halt | undefined {
    [this.#cost, this.#allowance, this.#deadline] = [0, CALLS_IN_FREE_RUN * CALL_COST, Infinity];
    return this.#reported(this.#execute(0));
  }

  run({ allowance, isStep, trace }: RunRequest): RunResult {
    if (this.#heldFault) return { halt: { reason: "exit", signal: this.#heldFault.signal }, cost: 0, happenings: [] };
    this.#happenings = [];
    this.#cost = 0;
    this.#allowance = allowance;
    this.#deadline = performance.now() + RUN_MILLISECONDS;
    if (!trace) this.#depth = 0;
    let halt: Halt | Fault | undefined;
    let slice = FIRST_SLICE;
    do {
      if (trace) halt = this.#tracedStep(trace);
      else halt = this.#execute(isStep ? 1 : Math.min(slice, Math.ceil(allowance - this.#cost)));
      slice = Math.min(slice * 2, LONGEST_SLICE);
    } while (!halt && !isStep && !this.#isSpent());
    return { halt: this.#reported(halt), cost: this.#cost, happenings: this.#happenings };
  }

  #reported(halt: Halt | Fault | undefined): Halt | undefined {
    if (!(halt instanceof Fault)) return halt;
    this.#heldFault = halt;
    return { reason: "exception", description: halt.message, faultAddress: halt.address };
  }

  #isSpent(): boolean {
    const isFull = this.#cost >= this.#allowance || this.#happenings.length >= MAX_HAPPENINGS;
    return isFull || (this.#deadline < Infinity && performance.now() > this.#deadline);
  }

  #execute(count: number): Halt | Fault | undefined {
    if (this.#process.threads.current.waiting) return this.#takeTurn();
    const start = this.#cpu.pc;
    const succeeded = this.#cpu.run(count);
    const pending = this.#pending;
    this.#pending = undefined;
    this.#cost += count;
    const halt = pending ? pending() : succeeded ? undefined : badInstruction();
    const watched = this.watches.take();
    // Unicorn fetches the next instruction before it sees that the count has run out.
    const isStepToNowhere = count === 1 && halt instanceof Fault && this.#cpu.pc !== start;
    return (isStepToNowhere ? undefined : halt) ?? watched;
  }

  #takeTurn(): Halt | Fault | undefined {
    const { threads } = this.#process;
    const wakening = threads.takeTurn();
    this.#cost += CALL_COST;
    if (wakening === undefined) return this.#haltOf(this.#dispatcher.endWait(threads.current)) ?? this.watches.take();
    if (wakening === Infinity) return new Fault("deadlock (every thread waits for another)", "SIGKILL");
    const milliseconds = Math.max(0, Math.min(wakening - performance.now(), RUN_MILLISECONDS));
    pause(milliseconds);
    this.#cost += milliseconds * SLEEP_COST;
    return undefined;
  }

  #tracedStep(mode: TraceMode): Halt | Fault | undefined {
    if (this.#process.threads.current.waiting) return this.#takeTurn();
    const [address, depth, position] = [this.#cpu.pc, this.#depth, this.#happenings.length];
    const bytes = this.#process.memory.peek(address, 4);
    const halt = this.#execute(1);
    this.#cost += CALL_COST;
    if (bytes.length < 4 || (halt && (halt instanceof Fault || halt.reason !== "watchpoint"))) return halt;
    const word = bytes.readUInt32LE();
    const call = isCall(word) ? { target: this.#cpu.pc, arguments: this.#cpu.argumentRegisters() } : undefined;
    this.#depth = Math.max(0, depth + (call ? 1 : isReturn(word) ? -1 : 0));
    if (call || mode === "instructions") this.#happenings.splice(position, 0, { address, depth, call });
    return halt;
  }

  #stop(pending: () => Halt | Fault | undefined): void {
    this.#pending ??= pending;
    this.#cpu.stop();
  }

  #stopAt(pc: bigint, halt: Halt | Fault): void {
    this.#stop(() => ((this.#cpu.pc = pc), halt));
  }

  /** Unicorn may finish part of the instruction before it stops, so the registers are put back. */
  #stopBeforeAccess(then: () => Halt | Fault | undefined): void {
    if (this.#pending) return;
    this.#beforeAccess.save();
    this.#stop(() => (this.#beforeAccess.restore(), then()));
  }

  #onBadAccess(action: string, address: bigint): void {
    const { memory, runtime } = this.#process;
    const name = runtime.nameAt(Number(address));
    this.#stopBeforeAccess(() =>
      memory.allowTag(address)
        ? this.#execute(1)
        : accessFault(name ? `${action} of the import ${name}` : action, address),
    );
  }

  /** A stop here would cut the instruction in two. It is undone, and run again by itself. */
  #onWatchedStore(address: bigint, size: number): void {
    if (this.#isRepeatingStore) return;
    const { memory } = this.#process;
    const old = memory.peek(address, size);
    this.#stopBeforeAccess(() => {
      memory.poke(address, old);
      this.#isRepeatingStore = true;
      const halt = this.#execute(1);
      this.#isRepeatingStore = false;
      return halt;
    });
  }

  #onException(number: number): void {
    const { pc } = this.#cpu;
    if (number === EXCEPTION.systemCall) this.#onSystemCall(Number(pc) - 4);
    else if (number === EXCEPTION.breakpoint) this.#stopAt(pc, { reason: "trap" });
    else if (number === EXCEPTION.prefetchAbort) this.#stopAt(pc, accessFault("execute", pc));
    else if (number === EXCEPTION.dataAbort) {
      // Unicorn does not give the address of these.
      this.#stopAt(pc, new Fault("EXC_BAD_ACCESS (alignment)", "SIGBUS"));
    } else this.#stopAt(pc, badInstruction());
  }

  #onSystemCall(address: number): void {
    const { runtime, memory } = this.#process;
    if (address === CALL + 4) return this.#stop(() => ((this.#depth = 0), this.calls.end() ?? badInstruction()));
    memory.bytesTouched = 0;
    const name = runtime.nameAt(address);
    const outcome = address === CALLBACK + 4 ? this.#dispatcher.endCallback() : this.#serve(address, name);
    this.#cost += CALL_COST + memory.bytesTouched * BYTE_COST;
    if (outcome || this.watches.isHit || this.#isSpent()) this.#stop(() => this.#haltOf(outcome));
  }

  #serve(address: number, name: string | undefined): Outcome {
    let served: LibraryFunction | undefined;
    if (address === START + 4) served = AFTER_MAIN;
    else if (name !== undefined) served = this.overridden.has(name) ? undefined : functionNamed(name);
    else if (!this.overridden.has(this.#systemCallNumber)) served = systemCallNumbered(this.#systemCallNumber);
    this.#dispatcher.address = address;
    return served ? this.#dispatcher.serve(served, address, name === undefined) : new NotServed();
  }

  get #systemCallNumber(): number {
    return Number(BigInt.asIntN(32, this.#cpu.x(16)));
  }

  /** A function that does not finish leaves pc at its svc, so that it can be tried again or skipped. */
  #haltOf(outcome: Outcome): Halt | Fault | undefined {
    if (outcome === undefined || outcome === "wait") return undefined;
    const { address } = this.#dispatcher;
    this.#cpu.pc = BigInt(address);
    if (!(outcome instanceof NotServed)) return outcome;
    const [name, args] = [outcome.importName ?? this.#process.runtime.nameAt(address), this.#cpu.argumentRegisters()];
    if (name !== undefined) return { reason: "import", name, arguments: args };
    const number = this.#systemCallNumber;
    return { reason: "systemCall", number, name: systemCallText(number), arguments: args };
  }
}
