import { basename } from "node:path";
import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import { hex, quote } from "../support/text.js";
import type { Instruction } from "../disasm/instruction.js";
import { formatLine, type ListingColors, NO_COLORS } from "../disasm/listing/line-format.js";
import { type BackendName, connectTo, localBackend, startEmulator } from "./backends.js";
import { type Breakpoint, Breakpoints } from "./breakpoints/breakpoints.js";
import { CallQueue } from "./call-queue.js";
import type { CallArgument, EmulateOptions, Emulation, TraceMode, Watchpoint } from "../process/emulation.js";
import { checkCount, checkRange, ignoring, isolated } from "./errors.js";
import { Execution, type Outcome } from "./stepping/execution.js";
import { type Expression, parseExpression, parseSourceLine, valueOf } from "./expressions/expression.js";
import { type ImageFile, type LoadedImage, LoadedImages } from "./images/loaded-images.js";
import { Listing } from "./listing.js";
import { POINTER_SIZE, readExactly } from "../process/memory.js";
import { callerPosition } from "./stepping/position.js";
import { RegisterFile, type Registers } from "./threads/register-file.js";
import type { TargetCpu } from "../process/registers.js";
import { type CodeLocation, describeExit, type Stop } from "./stop.js";
import type { LaunchOptions, OutputListener, Target } from "../process/target.js";
import type { RemoteOptions } from "./targets/remote/index.js";
import { type ThreadInfo, Threads } from "./threads/threads.js";
import { describeStep, type TraceEvent } from "./stepping/trace.js";
import { type StackFrame, Unwinder } from "./unwind/unwinder.js";

export interface DebuggerOptions {
  /** Files to take symbols from, where the process's own are missing or stripped. */
  readonly images?: readonly ImageFile[];
  /** Gets what the program prints, where the backend sees that. */
  readonly onOutput?: OutputListener;
  /** Gets what went wrong without failing a call, such as an image with no readable symbols. */
  readonly onWarning?: (message: string) => void;
}

export interface AttachOptions extends DebuggerOptions {
  /** Default: "ptrace" on Linux; on macOS "remote" if there is a debugserver, else "mach". */
  readonly backend?: BackendName;
}

export const MAX_FRAMES = 10_000;
const MAX_READ = 256 << 20;
const MAX_INSTRUCTIONS = 100_000;

/** One process, stopped except while a call that runs it is pending. Calls apply to the selected thread. */
export class Debugger implements AsyncDisposable {
  readonly #target: Target;
  readonly #calls = new CallQueue();
  readonly #threads: Threads;
  readonly #registers: RegisterFile;
  readonly #images: LoadedImages;
  readonly #listing: Listing;
  readonly #breakpoints: Breakpoints;
  readonly #execution: Execution;
  readonly #unwinder: Unwinder;
  #processName: string | undefined;
  #lastStop: Stop = { reason: "exit" };

  private constructor(target: Target, warn: (message: string) => void) {
    this.#target = target;
    this.#threads = new Threads(target);
    this.#registers = new RegisterFile(target);
    this.#images = new LoadedImages(target, warn);
    this.#listing = new Listing(target, this.#images);
    this.#breakpoints = new Breakpoints(target, this.#images, this.#listing, warn);
    this.#execution = new Execution(target, this.#registers, this.#breakpoints, this.#images);
    this.#unwinder = new Unwinder(target, this.#images, this.#listing);
  }

  static async attach(pid: number, options: AttachOptions = {}): Promise<Debugger> {
    return Debugger.over(await (await localBackend(options.backend, pid)).attach(pid), options);
  }

  /** The program stops before its first instruction. */
  static async launch(
    program: string,
    args: readonly string[] = [],
    options: AttachOptions & LaunchOptions = {},
  ): Promise<Debugger> {
    return Debugger.over(await (await localBackend(options.backend)).launch(program, args, options), options);
  }

  /** To a stub of the GDB remote protocol, at "HOST:PORT" or at the path of a socket. */
  static async connect(address: string, options: DebuggerOptions & RemoteOptions = {}): Promise<Debugger> {
    return Debugger.over(await connectTo(address, options), options);
  }

  /** Runs an arm64 Mach-O executable, dylib or bundle on Unicorn. It stops at the entry point. */
  static async emulate(
    path: string,
    args: readonly string[] = [],
    options: DebuggerOptions & EmulateOptions = {},
  ): Promise<Debugger> {
    return Debugger.over(await startEmulator(path, args, options, isolated(options.onWarning)), options);
  }

  /** Over a backend of your own. If this fails, the target is released as by `close`. */
  static async over(target: Target, { images = [], onOutput, onWarning }: DebuggerOptions = {}): Promise<Debugger> {
    const session = new Debugger(target, isolated(onWarning));
    target.onOutput = isolated(onOutput);
    try {
      await session.#images.offer(images);
      const first = (await session.#threads.list()).at(0);
      if (!first) throw new MachScopeError("ATTACH_FAILED", "the target has no thread. Is a process running under it?");
      await session.#report({ reason: target.isLaunched ? "launch" : "attach", thread: first.id });
      return session;
    } catch (error) {
      await session.close().catch(() => undefined);
      throw error;
    }
  }

  /** False once the process has ended, or been detached or lost. */
  get isAttached(): boolean {
    return !this.#calls.hasEnded;
  }
  get isRunning(): boolean {
    return this.#calls.isRunning;
  }
  /** Whether `close` kills the process. */
  get isLaunched(): boolean {
    return this.#target.isLaunched;
  }
  get pid(): number | undefined {
    return this.#target.pid;
  }
  get processName(): string | undefined {
    return this.#processName;
  }
  get cpu(): TargetCpu {
    return this.#target.cpu;
  }
  get backend(): string {
    return this.#target.backend;
  }
  get lastStop(): Stop {
    return this.#lastStop;
  }
  get breakpoints(): Breakpoint[] {
    return this.#breakpoints.all;
  }
  get watchpoints(): Watchpoint[] {
    return [...(this.#target.emulation?.watchpoints ?? [])];
  }

  /** Runs every thread until the next stop. */
  continueExecution(): Promise<Stop> {
    return this.#run((thread) => this.#execution.run(thread));
  }

  /** Runs `count` instructions, or fewer if something else stops the process. */
  singleStep(count = 1): Promise<Stop> {
    return this.#run((thread) => this.#execution.step(thread), count);
  }

  /** As `singleStep`, but a call counts as one instruction. Every thread runs during it. */
  stepOver(count = 1): Promise<Stop> {
    return this.#run(async (thread) => {
      const here = await this.#execution.position(thread);
      const [{ category, size }] = await this.#listing.from(here.pc, 1);
      if (category !== "call") return this.#execution.step(thread);
      return this.#execution.run(thread, { ...here, pc: here.pc + BigInt(size) });
    }, count);
  }

  /** Runs until the current function returns. */
  stepOut(): Promise<Stop> {
    return this.#run(async (thread) => {
      const here = await this.#execution.position(thread);
      const caller = await this.#unwinder.returnFrame(await this.#registers.values(thread));
      const outcome = await this.#execution.run(thread, callerPosition(here, caller.address, caller.sp));
      if (outcome.reason !== "step") return outcome;
      const returnValue = (await this.#registers.values(outcome.thread))[this.#registers.set.result];
      return { reason: "finish", thread: outcome.thread, returnValue };
    });
  }

  /**
   * Emulation only, as are the next four. Runs a function, given by address or as for `evaluate`, until the next stop.
   * That is a "return", unless another comes first: the "return" then ends a later run.
   */
  call(target: Address | string, args: readonly CallArgument[] = []): Promise<Stop> {
    return this.#run(async (thread) => {
      const emulation = this.#emulation("call");
      const address = this.#images.stripPAC(
        typeof target === "string" ? await this.#evaluate(target) : toAddress(target),
      );
      if ((await this.#images.moduleAt(address))?.isData(address)) {
        throw new MachScopeError("INVALID_ARGUMENT", `${hex(address)} holds data, not code.`, { value: address });
      }
      await readExactly(this.#target, address, 1);
      await emulation.prepareCall(address, args);
      this.#registers.forget();
      return this.#execution.run(thread);
    });
  }

  /** At an import, a system call or a function's first instruction: skips it with this result, and runs on. */
  forceReturn(value: bigint | number = 0n): Promise<Stop> {
    return this.#run(async (thread) => {
      const { offset } = await this.#images.locate(await this.#registers.pc(thread));
      await this.#emulation("return").skipCall(value, offset === 0);
      this.#registers.forget();
      return this.#execution.run(thread);
    });
  }

  /** Stops after each write to these bytes. */
  setWatchpoint(location: Address | string, size: number = POINTER_SIZE): Promise<Watchpoint> {
    return this.#calls.whileStopped(async () =>
      this.#emulation("watch").setWatchpoint(
        typeof location === "string" ? await this.#evaluate(location) : toAddress(location),
        size,
      ),
    );
  }

  removeWatchpoint(id: number): Promise<void> {
    return this.#calls.whileStopped(() => this.#emulation("watch").removeWatchpoint(id));
  }

  /** From now on, tells `listener` of each call or each instruction that has run. "off" ends that. */
  trace(mode: TraceMode | "off", listener?: (event: TraceEvent) => void): Promise<void> {
    return this.#calls.whileStopped(() => {
      if (!["calls", "instructions", "off"].includes(mode)) {
        throw new MachScopeError("INVALID_ARGUMENT", `cannot trace ${quote(mode)}. Give calls, instructions or off.`);
      }
      const tell = isolated(listener);
      this.#emulation("trace").trace(mode === "off" ? undefined : mode, async (step) =>
        tell(await describeStep(step, this.#images, mode === "instructions" ? this.#listing : undefined)),
      );
      return Promise.resolve();
    });
  }

  /** Ends the pending run with an "interrupt" stop. Does nothing while the process is stopped. */
  interrupt(): void {
    if (this.isRunning) this.#execution.interrupt();
  }

  /** At an address, an expression as for `evaluate`, or "file.c:12". One that no image has yet waits for its library. */
  async setBreakpoint(location: Address | string): Promise<Breakpoint> {
    const text = typeof location === "string" ? location : hex(toAddress(location));
    return this.#calls.whileStopped(async () =>
      this.#breakpoints.add(text, parseSourceLine(text) ?? (await this.#parse(text))),
    );
  }

  removeBreakpoint(id: number): Promise<void> {
    return this.#calls.whileStopped(() => this.#breakpoints.remove(id));
  }

  readRegisters(): Promise<Registers> {
    return this.#calls.whileStopped(() => this.#registers.read(this.#threads.selected));
  }

  /** Some of them, or all that `readRegisters` gave with some changed. */
  writeRegisters(registers: Partial<Registers>): Promise<void> {
    return this.#calls.whileStopped(() => this.#registers.write(this.#threads.selected, registers));
  }

  /** Breakpoints do not show. BAD_ACCESS has the first address that cannot be read as its `value`. */
  async readMemory(address: Address, length: number): Promise<Uint8Array> {
    address = toAddress(address);
    return this.#calls.whileStopped(() => {
      checkRange(address, length, MAX_READ, "bytes");
      return readExactly(this.#target, address, length);
    });
  }

  /** To code too. A breakpoint there stays. */
  async writeMemory(address: Address, bytes: Uint8Array): Promise<void> {
    address = toAddress(address);
    return this.#calls.whileStopped(async () => {
      checkRange(address, bytes.length, MAX_READ, "bytes");
      await this.#breakpoints.apply(address, bytes.length);
      await this.#target.writeMemory(address, bytes);
    });
  }

  /** Numbers, registers as "$pc", and symbols, joined by + and -. */
  evaluate(expression: string): Promise<bigint> {
    return this.#calls.whileStopped(() => this.#evaluate(expression));
  }

  /** The image and the symbol that hold an address. A PAC in it is stripped. */
  async locate(address: Address): Promise<CodeLocation> {
    address = toAddress(address);
    return this.#calls.whileStopped(() => this.#images.locate(this.#images.stripPAC(address)));
  }

  /** The names of symbols that start with `prefix`, for completion. */
  symbolNames(prefix: string): Promise<string[]> {
    return this.#calls.whileStopped(() => this.#images.symbolNames(prefix));
  }

  /** `count` instructions, after up to `before` of the same function. By default, up to the function's end. */
  async disassemble(address: Address, count?: number, before = 0): Promise<Instruction[]> {
    address = toAddress(address);
    return this.#calls.whileStopped(async () => {
      checkRange(address, (count ?? 0) + before, MAX_INSTRUCTIONS, "instructions");
      const earlier = await this.#listing.before(address, before);
      const later =
        count === undefined
          ? this.#listing.toFunctionEnd(address, MAX_INSTRUCTIONS)
          : this.#listing.from(address, count);
      return [...earlier, ...(await later)];
    });
  }

  /** One line of a listing. */
  format(instruction: Instruction, colors: ListingColors = NO_COLORS): string {
    return formatLine(instruction, { showAddresses: true, showBytes: false, colors });
  }

  /** Innermost first. */
  backtrace(limit: number = MAX_FRAMES): Promise<StackFrame[]> {
    return this.#calls.whileStopped(async () => {
      checkCount(limit, MAX_FRAMES, "frames");
      return this.#unwinder.backtrace(await this.#registers.values(this.#threads.selected), limit);
    });
  }

  threads(): Promise<ThreadInfo[]> {
    return this.#calls.whileStopped(async () => {
      const threads: ThreadInfo[] = [];
      for (const thread of await this.#threads.list()) {
        const pc = await this.#registers.pc(thread.id).catch(ignoring("TARGET_ERROR"));
        threads.push({ ...thread, location: pc === undefined ? undefined : await this.#images.locate(pc) });
      }
      return threads;
    });
  }

  /** By its number, or failing that by its system id. A stop selects the thread that caused it. */
  selectThread(thread: number): Promise<void> {
    return this.#calls.whileStopped(async () => {
      await this.#threads.select(thread);
      await this.#execution.noteShown(this.#threads.selected);
    });
  }

  images(): Promise<LoadedImage[]> {
    return this.#calls.whileStopped(() => this.#images.list());
  }

  /** Removes every breakpoint, and leaves the process running. A pending run ends first, with an "interrupt". */
  detach(): Promise<void> {
    return this.#release("was detached", async () => {
      await this.#breakpoints.clear();
      await this.#target.detach();
    });
  }

  kill(): Promise<void> {
    return this.#release("was killed", () => this.#target.kill());
  }

  /** Kills a process that was launched, and detaches from any other. Does nothing once the process is gone. */
  async close(): Promise<void> {
    await (this.isLaunched ? this.kill() : this.detach()).catch(ignoring("TARGET_GONE"));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #subject(): string {
    return this.pid === undefined ? "the process" : `process ${this.pid}`;
  }

  #release(fate: string, work: () => Promise<void>): Promise<void> {
    this.interrupt();
    return this.#calls.afterAll(async () => {
      await work();
      this.#calls.end(`${this.#subject} ${fate}.`);
    });
  }

  #emulation(feature: string): Emulation {
    if (this.#target.emulation) return this.#target.emulation;
    throw new MachScopeError("INVALID_ARGUMENT", `"${feature}" works only in the emulator. See "debug --emulate".`);
  }

  async #evaluate(expression: string): Promise<bigint> {
    const value = await valueOf(await this.#parse(expression), (symbol) => this.#images.lookUp(symbol));
    if (typeof value === "bigint") return value;
    throw await this.#images.notFound(
      value,
      this.#registers.set.names.map((name) => `$${name}`),
    );
  }

  async #parse(text: string): Promise<Expression> {
    const values = await this.#registers.values(this.#threads.selected);
    return parseExpression(text, (name) => this.#registers.field(values, name));
  }

  /** Repeats `advance` up to `count` times, for as long as it gives a plain step. */
  #run(advance: (thread: number) => Promise<Outcome>, count = 1): Promise<Stop> {
    if (!this.isRunning) this.#execution.clearInterrupt();
    return this.#calls.running(async () => {
      checkCount(count, Number.MAX_SAFE_INTEGER, "steps");
      this.#target.emulation?.beginRun();
      const thread = this.#threads.selected;
      let outcome: Outcome = { reason: "step", thread };
      for (let done = 0; done < count && outcome.reason === "step"; done++) outcome = await advance(outcome.thread);
      const isStillThere =
        outcome.reason === "interrupt" && (await this.#threads.list()).some(({ id }) => id === thread);
      return this.#report(isStillThere ? { reason: "interrupt", thread } : outcome);
    });
  }

  async #report(outcome: Outcome): Promise<Stop> {
    if (outcome.reason === "exit") {
      this.#calls.end(`${this.#subject} ${describeExit(outcome)}.`);
      return (this.#lastStop = outcome);
    }
    const { reason, thread } = outcome;
    this.#threads.selected = thread;
    await this.#execution.noteShown(thread);
    if (reason === "attach" || reason === "launch" || reason === "exec") {
      const path = (await this.#images.main())?.path;
      this.#processName = path && basename(path);
    }
    return (this.#lastStop = { ...outcome, location: await this.#images.locate(await this.#registers.pc(thread)) });
  }
}
