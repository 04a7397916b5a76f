// Runs the program for a moment, and turns what the CPU meets into stops. JavaScript is entered only for those.
import { asBuffer } from "../support/text.js";
import { systemCallText } from "../disasm/notes/system-calls.js";
import type { EmulationStop, TracedStep, TraceMode } from "../process/emulation.js";
import type { TargetExit } from "../process/target.js";
import { accessFault, Fault } from "./cpu/address-space.js";
import type { Cpu } from "./cpu/cpu.js";
import { LIBC, type Libc, type Stream } from "./libsystem/libc.js";
import type { Process } from "./loader/loader.js";
import { CALL, START } from "./loader/runtime.js";
import { REGISTER, type Snapshot } from "./cpu/unicorn.js";
import { Watches } from "./cpu/watches.js";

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
const MAX_SHOWN_STRING = 1024;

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
const badInstruction = (): Fault => new Fault("EXC_BAD_INSTRUCTION", "SIGILL");

export class Runner {
  readonly watches: Watches;
  /** Imports that the user serves. */
  readonly overridden = new Set<string>();
  /** The registers from before each `call` that has yet to return. */
  readonly calls: Snapshot[] = [];
  readonly spareSnapshots: Snapshot[] = [];
  readonly #cpu: Cpu;
  readonly #process: Process;
  readonly #libc: Libc;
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

  constructor(cpu: Cpu, process: Process) {
    this.#cpu = cpu;
    this.#process = process;
    this.#beforeAccess = cpu.snapshot();
    this.watches = new Watches(cpu, process.memory, (address, size) => this.#onWatchedStore(address, size));
    this.#libc = {
      ...process,
      sp: () => cpu.read(REGISTER.sp),
      print: (stream, bytes) => this.#happenings.push({ stream, bytes }),
      exit: (status) => (this.#stop(() => ({ reason: "exit", exitCode: Number(status & 0xffn) })), status),
    };
    cpu.hook("exception", (number) => this.#onException(number));
    cpu.hook("badAccess", (kind, address) => this.#onBadAccess(ACCESSES[kind], BigInt.asUintN(64, BigInt(address))));
  }

  /** The user has changed something, so a fault is worth another try. */
  forgetFault(): void {
    this.#heldFault = undefined;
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
    if (halt instanceof Fault) {
      this.#heldFault = halt;
      halt = { reason: "exception", description: halt.message, faultAddress: halt.address };
    }
    return { halt, cost: this.#cost, happenings: this.#happenings };
  }

  #isSpent(): boolean {
    const isFull = this.#cost >= this.#allowance || this.#happenings.length >= MAX_HAPPENINGS;
    return isFull || performance.now() > this.#deadline;
  }

  #execute(count: number): Halt | Fault | undefined {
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

  #tracedStep(mode: TraceMode): Halt | Fault | undefined {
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
    const name = runtime.nameAt(address);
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
    if (number === EXCEPTION.systemCall) this.#onSystemCall(pc - 4n);
    else if (number === EXCEPTION.breakpoint) this.#stopAt(pc, { reason: "trap" });
    else if (number === EXCEPTION.prefetchAbort) this.#stopAt(pc, accessFault("execute", pc));
    else if (number === EXCEPTION.dataAbort) {
      // Unicorn does not give the address of these.
      this.#stopAt(pc, new Fault("EXC_BAD_ACCESS (alignment)", "SIGBUS"));
    } else this.#stopAt(pc, badInstruction());
  }

  #onSystemCall(address: bigint): void {
    const cpu = this.#cpu;
    const name = this.#process.runtime.nameAt(address);
    if (address === START + 4n) this.#libc.exit(cpu.x(0));
    else if (address === CALL + 4n) this.#stop(() => this.#endCall());
    else if (name === undefined) {
      const number = Number(BigInt.asIntN(32, cpu.x(16)));
      this.#stopAt(address, {
        reason: "systemCall",
        number,
        name: systemCallText(number),
        arguments: cpu.argumentRegisters(),
      });
    } else if (!this.#serve(name, address)) {
      this.#stopAt(address, { reason: "import", name, arguments: cpu.argumentRegisters() });
    }
  }

  #serve(name: string, address: bigint): boolean {
    const serve = LIBC.get(name);
    if (!serve || this.overridden.has(name)) return false;
    const { memory } = this.#process;
    const args: bigint[] = [];
    while (args.length < serve.length - 1) args.push(this.#cpu.x(args.length));
    memory.bytesTouched = 0;
    try {
      const result = serve(this.#libc, ...args);
      if (result === undefined) return false;
      this.#cpu.write(REGISTER.x0, BigInt(result));
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      this.#stopAt(address, error);
    }
    this.#cost += CALL_COST + memory.bytesTouched * BYTE_COST;
    if (this.watches.isHit || this.#isSpent()) this.#stop(() => undefined);
    return true;
  }

  #endCall(): Halt | Fault {
    const saved = this.calls.pop();
    if (!saved) return badInstruction();
    const returnValue = this.#cpu.x(0);
    saved.restore();
    this.spareSnapshots.push(saved);
    this.#depth = 0;
    return {
      reason: "return",
      returnValue,
      string: stringIn(this.#process.memory.peek(returnValue, MAX_SHOWN_STRING + 1)),
    };
  }
}

/** The text that `bytes` start with, if it is text. One that is too long ends with "…". */
function stringIn(bytes: Uint8Array): string | undefined {
  const end = bytes.indexOf(0);
  const text = end < 0 ? `${asBuffer(bytes).toString("utf8").slice(0, -1)}…` : asBuffer(bytes).toString("utf8", 0, end);
  const isText = (end > 0 || (end < 0 && bytes.length > MAX_SHOWN_STRING)) && !/[^\P{Cc}\t\n\r]|\ufffd/u.test(text);
  return isText ? text : undefined;
}
