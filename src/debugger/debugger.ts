import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import { hex, quote } from "../support/text.js";
import type { Instruction } from "../disasm/instruction.js";
import { formatLine, type ListingColors, NO_COLORS } from "../disasm/listing/line-format.js";
import type {
  CallArgument,
  CallOptions,
  EmulateOptions,
  Emulation,
  TraceMode,
  Watchpoint,
} from "../process/emulation.js";
import { POINTER_SIZE, readExactly } from "../process/memory.js";
import type { TargetCpu, VectorValues } from "../process/registers.js";
import type { LaunchOptions, MemoryRegion, OutputListener, Target } from "../process/target.js";
import { type BackendName, connectTo, localBackend, processNamed, startEmulator } from "./backends.js";
import type { Breakpoint, BreakpointOptions } from "./breakpoints/breakpoints.js";
import { logCall, type LoggedCall } from "./breakpoints/call-log.js";
import { placeOfSystemCalls } from "./breakpoints/places.js";
import { type CodePlace, placeOf, watchedAgain, watchedBy } from "./breakpoints/requests.js";
import type { StopRules } from "./breakpoints/trigger.js";
import type { WatchMethod, WatchOptions } from "./breakpoints/watchpoints.js";
import { Debuggee, type Surroundings } from "./debuggee.js";
import { checkCount, checkRange, ignoring, isolated } from "./errors.js";
import { evaluateAddress } from "./expressions/addresses.js";
import type { VariableKind } from "./frames/frame-scope.js";
import { type DecompiledFrame, decompileAt } from "./frames/decompiled.js";
import { describeFrames, describeType, inspect, print, type Printed, sourceLineOf } from "./frames/queries.js";
import type { SourceFrame } from "./frames/stack.js";
import type { Binary } from "./images/from-memory.js";
import type { ImageFile, LoadedImage } from "./images/loaded-images.js";
import { followPointer, type FollowedPointer } from "./memory/pointers.js";
import { findBytes, memoryRegions, type SearchOptions } from "./memory/regions.js";
import { goalAt } from "./stepping/execution.js";
import { leaveFrame, runTo } from "./stepping/goals.js";
import { type SignalRule, SignalRules } from "./stepping/signals.js";
import { describeStep, type TraceEvent } from "./stepping/trace.js";
import type { CodeLocation, SourceLine, Stop } from "./stop.js";
import type { RemoteOptions } from "./targets/remote/index.js";
import type { Registers } from "./threads/register-file.js";
import type { ThreadInfo } from "./threads/threads.js";
import { describeFrame, type StackFrame } from "./unwind/unwinder.js";
import type { ValueFormat, Variable } from "./variable.js";

export interface DebuggerOptions {
  /** Files to take symbols from, where the process's own are missing or stripped. */
  readonly images?: readonly ImageFile[];
  /** The shared cache to take the symbols of system libraries from. On macOS, by default the system's. */
  readonly cache?: string;
  /** Gets each image before its symbols are first used, as for `showLabels`. */
  readonly onImage?: (image: Binary) => void;
  /** Gets what the program prints, where the backend sees that. */
  readonly onOutput?: OutputListener;
  /** Gets what went wrong without failing a call, such as an image with no readable symbols. */
  readonly onWarning?: (message: string) => void;
  /** Hears of each signal whose rule is to print it and run on. */
  readonly onSignal?: (signal: string, thread: number) => void;
}

export interface AttachOptions extends DebuggerOptions {
  /** Default: "ptrace" on Linux; on macOS "remote" if there is a debugserver, else "mach". */
  readonly backend?: BackendName;
}

/** What is left out is as at the first launch. The emulator takes no `redirect`. */
export interface RestartOptions extends Pick<LaunchOptions, "env" | "redirect" | "aslr"> {
  readonly args?: readonly string[];
}

export const MAX_FRAMES = 10_000;
const MAX_READ = 256 << 20;
const MAX_INSTRUCTIONS = 100_000;

const POINTER_DEPTH = 3;

/** One process, stopped except while a call that runs it is pending. Calls apply to the selected thread and frame. */
export class Debugger implements AsyncDisposable {
  #debuggee: Debuggee;
  readonly #surroundings: Surroundings;
  readonly #onOutput: OutputListener;
  #relaunch: ((options: RestartOptions) => Promise<Target>) | undefined;

  private constructor(target: Target, { images = [], cache, onOutput, onWarning, onImage, onSignal }: DebuggerOptions) {
    this.#surroundings = {
      images,
      cache,
      signals: new SignalRules(),
      warn: isolated(onWarning),
      onSignal: isolated(onSignal),
      onImage: isolated(onImage),
    };
    this.#debuggee = new Debuggee(target, this.#surroundings);
    target.onOutput = this.#onOutput = isolated(onOutput);
  }

  static async attach(pid: number, options: AttachOptions = {}): Promise<Debugger> {
    return Debugger.over(await (await localBackend(options.backend, pid)).attach(pid), options);
  }

  /** To the one process whose program has this name or path. With `waits`, to the next one that starts. */
  static async attachByName(
    name: string,
    options: AttachOptions & { readonly waits?: boolean } = {},
  ): Promise<Debugger> {
    return Debugger.attach(await processNamed(name, options.waits), options);
  }

  /** The program stops before its first instruction. */
  static launch(
    program: string,
    args: readonly string[] = [],
    options: AttachOptions & LaunchOptions = {},
  ): Promise<Debugger> {
    return Debugger.#restartable(
      options,
      async ({ env, redirect = options.redirect, aslr = options.aslr, ...changes }) =>
        (await localBackend(options.backend)).launch(program, changes.args ?? args, {
          ...options,
          env: { ...options.env, ...env },
          redirect,
          aslr,
        }),
    );
  }

  /** To a stub of the GDB remote protocol, at "HOST:PORT" or at the path of a socket. */
  static async connect(address: string, options: DebuggerOptions & RemoteOptions = {}): Promise<Debugger> {
    return Debugger.over(await connectTo(address, options), options);
  }

  /** Runs an arm64 Mach-O executable, dylib or bundle on Unicorn. It stops at the entry point. */
  static emulate(
    path: string,
    args: readonly string[] = [],
    options: DebuggerOptions & EmulateOptions = {},
  ): Promise<Debugger> {
    return Debugger.#restartable(options, ({ env, redirect, ...changes }) => {
      if (Object.keys({ ...redirect }).length > 0)
        throw new MachScopeError("INVALID_ARGUMENT", "the emulator has no redirection.");
      const changed = { ...options, env: { ...options.env, ...env } };
      return startEmulator(path, changes.args ?? args, changed, isolated(options.onWarning));
    });
  }

  /** Over a backend of your own. If this fails, the target is released as by `close`. */
  static async over(target: Target, options: DebuggerOptions = {}): Promise<Debugger> {
    const session = new Debugger(target, options);
    try {
      await session.#debuggee.start(session.#surroundings.images);
      return session;
    } catch (error) {
      await session.close().catch(() => undefined);
      throw error;
    }
  }

  static async #restartable(
    options: DebuggerOptions,
    start: (options: RestartOptions) => Promise<Target>,
  ): Promise<Debugger> {
    const session = await Debugger.over(await start({}), options);
    session.#relaunch = start;
    return session;
  }

  /** False once the process has ended, or been detached or lost. */
  get isAttached(): boolean {
    return !this.#debuggee.calls.hasEnded;
  }
  get isRunning(): boolean {
    return this.#debuggee.calls.isRunning;
  }
  /** Whether `close` kills the process. */
  get isLaunched(): boolean {
    return this.#debuggee.target.isLaunched;
  }
  /** True for a session from `launch` or `emulate`. */
  get canRestart(): boolean {
    return this.#relaunch !== undefined;
  }
  get pid(): number | undefined {
    return this.#debuggee.target.pid;
  }
  get processName(): string | undefined {
    return this.#debuggee.processName;
  }
  get cpu(): TargetCpu {
    return this.#debuggee.target.cpu;
  }
  get backend(): string {
    return this.#debuggee.target.backend;
  }
  get lastStop(): Stop {
    return this.#debuggee.lastStop;
  }
  get breakpoints(): Breakpoint[] {
    return this.#debuggee.breakpoints.all;
  }
  get watchpoints(): Watchpoint[] {
    return this.#debuggee.watchpoints.all;
  }
  /** By name, as in "SIGINT". */
  get signalRules(): Record<string, SignalRule> {
    return this.#surroundings.signals.all;
  }

  /**
   * Kills the process if it is still there, and starts the program again, stopped before its first instruction.
   * Breakpoints, rules for signals and watchpoints on globals carry over.
   */
  async restart(options: RestartOptions = {}): Promise<Stop> {
    const earlier = this.#debuggee;
    if (!this.#relaunch)
      throw new MachScopeError("INVALID_ARGUMENT", "only a program that machscope has started can be started again.");
    if (this.isRunning) await earlier.calls.whileStopped(() => Promise.resolve());
    const target = await this.#relaunch(options);
    target.onOutput = this.#onOutput;
    const debuggee = (this.#debuggee = new Debuggee(target, this.#surroundings));
    await debuggee.calls.running(async () => {
      await earlier.kill().catch(ignoring("TARGET_GONE"));
      await debuggee.start(this.#surroundings.images);
      await debuggee.breakpoints.inherit(earlier.breakpoints);
      await debuggee.watchpoints.inherit(earlier.watchpoints, debuggee.threads.selected, (text) =>
        watchedAgain(debuggee, text),
      );
    });
    return debuggee.lastStop;
  }

  /** Runs every thread until the next stop. */
  continueExecution(): Promise<Stop> {
    return this.#debuggee.run((thread) => this.#debuggee.execution.run(thread));
  }

  /** Runs `count` instructions, or fewer if something else stops the process. */
  singleStep(count = 1): Promise<Stop> {
    return this.#debuggee.run((thread) => this.#debuggee.execution.step(thread), count);
  }

  /** As `singleStep`, but a call counts as one instruction. Every thread runs during it. */
  stepOver(count = 1): Promise<Stop> {
    const { execution, listing } = this.#debuggee;
    return this.#debuggee.run(async (thread) => {
      const here = await execution.position(thread);
      const [{ category, size }] = await listing.from(here.pc, 1);
      if (category !== "call") return execution.step(thread);
      return execution.run(thread, goalAt({ ...here, pc: here.pc + BigInt(size) }));
    }, count);
  }

  /** Runs until the selected frame's function returns. For an inlined call, that is the function it was inlined into. */
  stepOut(): Promise<Stop> {
    const debuggee = this.#debuggee;
    return debuggee.run(async () => debuggee.finish((await debuggee.scope()).frame));
  }

  /** Runs to another source line, `count` times, and into any function that has source. */
  stepLine(count = 1): Promise<Stop> {
    return this.#stepLines("into", count);
  }

  /** As `stepLine`, but runs each call to its end. */
  nextLine(count = 1): Promise<Stop> {
    return this.#stepLines("over", count);
  }

  /** As `stepOut`, but from an inlined call it goes no further than that call's end. */
  leaveFrame(): Promise<Stop> {
    return this.#debuggee.run(() => leaveFrame(this.#debuggee));
  }

  /**
   * Runs to a place, or until the selected frame returns. A deeper call of the same function does not count, unless
   * `inAnyCall` is set. With no place it is `nextLine`, but runs a loop to its end.
   */
  until(location?: CodePlace, { inAnyCall = false } = {}): Promise<Stop> {
    if (location === undefined) return this.#stepLines("until", 1);
    return this.#debuggee.run(() => runTo(this.#debuggee, location, inAnyCall));
  }

  /**
   * Emulation only, as are the next two. Runs a function, given by address or as for `evaluate`, until the next stop.
   * That is a "return", unless another comes first: the "return" then ends a later run.
   */
  call(target: Address | string, args: readonly CallArgument[] = [], options: CallOptions = {}): Promise<Stop> {
    const { images, registers, execution } = this.#debuggee;
    return this.#debuggee.run(async (thread) => {
      const emulation = this.#emulation("call");
      const isMethod = typeof target === "string" && /^[-+]\[[^\]]*\]$/.test(target);
      if (!isMethod || !(await emulation.prepareMessage?.(target, args, options))) {
        const address = images.stripPAC(await this.#addressOf(target));
        if ((await images.moduleAt(address))?.isData(address)) {
          throw new MachScopeError("INVALID_ARGUMENT", `${hex(address)} holds data, not code.`, { value: address });
        }
        await readExactly(this.#debuggee.target, address, 1);
        await emulation.prepareCall(address, args, options);
      }
      registers.forget();
      return execution.run(thread);
    });
  }

  /** At an import, a system call or a function's first instruction: skips it with this result, and runs on. */
  forceReturn(value: bigint | number = 0n): Promise<Stop> {
    const { images, registers, execution } = this.#debuggee;
    return this.#debuggee.run(async (thread) => {
      const { offset } = await images.locate(await registers.pc(thread));
      await this.#emulation("return").skipCall(value, offset === 0);
      registers.forget();
      return execution.run(thread);
    });
  }

  /** From now on, tells `listener` of each call or each instruction that has run. "off" ends that. */
  trace(mode: TraceMode | "off", listener?: (event: TraceEvent) => void): Promise<void> {
    return this.#stopped(({ images, listing }) => {
      if (!["calls", "instructions", "off"].includes(mode)) {
        throw new MachScopeError("INVALID_ARGUMENT", `cannot trace ${quote(mode)}. Give calls, instructions or off.`);
      }
      const tell = isolated(listener);
      this.#emulation("trace").trace(mode === "off" ? undefined : mode, async (step) =>
        tell(await describeStep(step, images, mode === "instructions" ? listing : undefined)),
      );
      return Promise.resolve();
    });
  }

  /** Ends the pending run with an "interrupt" stop. Does nothing while the process is stopped. */
  interrupt(): void {
    if (this.isRunning) this.#debuggee.execution.interrupt();
  }

  /** A name stops at every function that has it. One that no image has yet waits for its library. */
  setBreakpoint(location: CodePlace, options: BreakpointOptions = {}): Promise<Breakpoint> {
    return this.#stopped(async (debuggee, thread) =>
      debuggee.breakpoints.add(...(await placeOf(debuggee, location)), options, thread),
    );
  }

  /** Tells `listener` of each call of these functions and of its return, with no stop. It is listed as a breakpoint. */
  logCalls(location: CodePlace, listener: (event: LoggedCall) => void, rules: StopRules = {}): Promise<Breakpoint> {
    const tell = isolated(listener);
    return this.#stopped(async (debuggee, thread) =>
      debuggee.breakpoints.add(
        ...(await placeOf(debuggee, location)),
        { ...rules, skipsPrologue: false },
        thread,
        (caller, site) => logCall(this.#debuggee, caller, site, tell),
      ),
    );
  }

  /** Stops as these Linux system calls start and as they return; with none named, at all. It is listed as a breakpoint. */
  catchSystemCalls(calls: readonly (string | number)[] = [], rules: StopRules = {}): Promise<Breakpoint> {
    return this.#stopped(({ breakpoints }, thread) =>
      breakpoints.add(["syscall", ...calls].join(" "), placeOfSystemCalls(calls, this.cpu), rules, thread),
    );
  }

  changeBreakpoint(id: number, changes: StopRules): Promise<Breakpoint> {
    return this.#stopped(({ breakpoints }, thread) => breakpoints.change(id, changes, thread));
  }

  removeBreakpoint(id: number): Promise<void> {
    return this.#stopped(({ breakpoints }) => breakpoints.remove(id));
  }

  /** Stops after each write that changes these bytes. In the emulator, after any write to them. */
  setWatchpoint(
    location: Address | string,
    size: number = POINTER_SIZE,
    options: WatchOptions = {},
  ): Promise<Watchpoint> {
    return this.#stopped(async ({ watchpoints }, thread) =>
      watchpoints.add({ address: await this.#addressOf(location), size }, options, thread),
    );
  }

  /** On a variable or a field, where it is now. Any other expression is an address, as for `setWatchpoint`. */
  watch(expression: string, options: WatchOptions = {}): Promise<Watchpoint> {
    return this.#stopped(async (debuggee, thread) =>
      debuggee.watchpoints.add(await watchedBy(debuggee, expression), options, thread),
    );
  }

  /** The best means that watchpoints may use from now on. The emulator has its own. */
  setWatchMethod(best: WatchMethod): Promise<void> {
    return this.#stopped(({ watchpoints }) => watchpoints.allow(best));
  }

  changeWatchpoint(id: number, changes: StopRules): Promise<Watchpoint> {
    return this.#stopped(({ watchpoints }, thread) => watchpoints.change(id, changes, thread));
  }

  removeWatchpoint(id: number): Promise<void> {
    return this.#stopped(({ watchpoints }) => watchpoints.remove(id));
  }

  /** For a signal by its name or number, or for "all" but SIGINT. Gives the rules that now hold for them. */
  handleSignal(signal: string, rule: Partial<SignalRule>): Record<string, SignalRule> {
    return this.#surroundings.signals.change(signal, rule);
  }

  /** The thread's own, whichever frame is selected. */
  readRegisters(): Promise<Registers> {
    return this.#stopped(({ registers }, thread) => registers.read(thread));
  }

  /** Some of them, or all that `readRegisters` gave with some changed. */
  writeRegisters(registers: Partial<Registers>): Promise<void> {
    return this.#stopped((debuggee, thread) => debuggee.registers.write(thread, registers));
  }

  /** v0 to v31, fpsr and fpcr; or xmm0 to xmm15, st0 to st7 and mxcsr. */
  readVectorRegisters(): Promise<VectorValues> {
    return this.#stopped(({ registers }, thread) => registers.vectors(thread));
  }

  writeVectorRegister(name: string, bytes: Uint8Array): Promise<void> {
    return this.#stopped(({ registers }, thread) => registers.writeVector(thread, name, bytes));
  }

  /** Breakpoints do not show. BAD_ACCESS has the first address that cannot be read as its `value`. */
  async readMemory(address: Address, length: number): Promise<Uint8Array> {
    address = toAddress(address);
    return this.#stopped(({ target }) => {
      checkRange(address, length, MAX_READ, "bytes");
      return readExactly(target, address, length);
    });
  }

  /** To code too. A breakpoint there stays. */
  async writeMemory(address: Address, bytes: Uint8Array): Promise<void> {
    address = toAddress(address);
    return this.#stopped((debuggee) => {
      checkRange(address, bytes.length, MAX_READ, "bytes");
      return debuggee.writeMemory(address, bytes);
    });
  }

  /** In order of address. */
  memoryRegions(): Promise<MemoryRegion[]> {
    return this.#stopped(memoryRegions);
  }

  /** The addresses at which these bytes, or this text, lie in readable memory. */
  searchMemory(wanted: Uint8Array | string, options: SearchOptions = {}): Promise<bigint[]> {
    return this.#stopped((debuggee) => findBytes(debuggee, Buffer.from(wanted), options));
  }

  /** What a word points to, if it is a pointer: a symbol, a string, or another word. */
  async followPointer(value: Address): Promise<FollowedPointer> {
    const word = toAddress(value);
    return this.#stopped((debuggee) => followPointer(debuggee, word, POINTER_DEPTH));
  }

  /** Numbers, registers as "$pc", and symbols, joined by + and -. Any other expression is read as by `inspect`. */
  evaluate(expression: string): Promise<bigint> {
    return this.#stopped((debuggee) => evaluateAddress(debuggee, expression));
  }

  /** Works out a C expression, which may assign. */
  inspect(expression: string, format?: ValueFormat): Promise<Variable> {
    return this.#stopped((debuggee) => inspect(debuggee, expression, format));
  }

  /** What the command `print` shows: the number that `evaluate` gives, a typed value, or both. */
  print(expression: string): Promise<Printed> {
    return this.#stopped((debuggee) => print(debuggee, expression));
  }

  /** The type of an expression, or one by its name, with the lines that would declare it. */
  typeOf(expression: string): Promise<{ type: string; size: number; definition: string[] }> {
    return this.#stopped((debuggee) => describeType(debuggee, expression));
  }

  /** Undefined where DWARF does not describe the selected frame. The globals are those of its source file. */
  variables(kind: VariableKind, format?: ValueFormat): Promise<Variable[] | undefined> {
    return this.#stopped(async (debuggee) => {
      const scope = await debuggee.scope();
      return scope.locals && scope.variables(kind, format);
    });
  }

  /** The image and the symbol that hold an address. A PAC in it is stripped. */
  async locate(address: Address): Promise<CodeLocation> {
    address = toAddress(address);
    return this.#stopped(({ images }) => images.locate(images.stripPAC(address)));
  }

  /** The line that a place is on, with the whole path of its file. */
  sourceLineOf(location: CodePlace): Promise<SourceLine | undefined> {
    return this.#stopped((debuggee) => sourceLineOf(debuggee, location));
  }

  /** The names of symbols that start with `prefix`, for completion. */
  symbolNames(prefix: string): Promise<string[]> {
    return this.#stopped(({ images }) => images.symbolNames(prefix));
  }

  /** `count` instructions, after up to `before` of the same function. By default, up to the function's end. */
  async disassemble(address: Address, count?: number, before = 0): Promise<Instruction[]> {
    address = toAddress(address);
    return this.#stopped(async ({ listing }) => {
      checkRange(address, (count ?? 0) + before, MAX_INSTRUCTIONS, "instructions");
      const earlier = await listing.before(address, before);
      const later =
        count === undefined ? listing.toFunctionEnd(address, MAX_INSTRUCTIONS) : listing.from(address, count);
      return [...earlier, ...(await later)];
    });
  }

  /**
   * The function that holds `address`, or by default that of the selected frame, from its image's file. Its addresses are
   * the process's, but those in its text are the file's. `currentLine` is the index of the line that the frame is at.
   */
  decompile(address?: Address): Promise<DecompiledFrame> {
    return this.#stopped(async ({ stack, images }, thread) => {
      const { inside } = (await stack.at(thread, stack.selected)).machine;
      const wanted = address === undefined ? inside : toAddress(address);
      return decompileAt(await images.moduleAt(wanted), wanted, inside);
    });
  }

  /** One line of a listing. */
  format(instruction: Instruction, colors: ListingColors = NO_COLORS): string {
    return formatLine(instruction, { showAddresses: true, showBytes: false, colors });
  }

  /** Innermost first. Each is a real call, and lists the calls that were inlined into it. */
  backtrace(limit: number = MAX_FRAMES): Promise<StackFrame[]> {
    return this.#stopped(async ({ stack }, thread) => {
      checkCount(limit, MAX_FRAMES, "frames");
      return (await stack.calls(thread, limit)).map(describeFrame);
    });
  }

  /** As `backtrace`, but an inlined call is a frame of its own, and each has its arguments. */
  frames(limit: number = MAX_FRAMES): Promise<SourceFrame[]> {
    return this.#stopped(async (debuggee, thread) => {
      checkCount(limit, MAX_FRAMES, "frames");
      return describeFrames(debuggee, await debuggee.stack.frames(thread, limit));
    });
  }

  /** By its index in `frames`; with none, gives the selected one. A stop selects the innermost. */
  selectFrame(index?: number): Promise<SourceFrame> {
    return this.#stopped(async (debuggee, thread) => {
      const { stack } = debuggee;
      const wanted = index ?? stack.selected;
      checkCount(wanted, MAX_FRAMES, "frames");
      const [frame] = await describeFrames(debuggee, [await stack.at(thread, wanted)], wanted);
      stack.selected = wanted;
      return frame;
    });
  }

  threads(): Promise<ThreadInfo[]> {
    return this.#stopped(async (debuggee) => {
      const threads: ThreadInfo[] = [];
      for (const thread of await debuggee.threads.list()) {
        const pc = await debuggee.registers.pc(thread.id).catch(ignoring("TARGET_ERROR"));
        threads.push({ ...thread, location: pc === undefined ? undefined : await debuggee.images.locate(pc) });
      }
      return threads;
    });
  }

  /** By its number, or failing that by its system id. A stop selects the thread that caused it. */
  selectThread(thread: number): Promise<void> {
    return this.#stopped(async ({ threads, stack, execution }) => {
      await threads.select(thread);
      stack.selected = 0;
      await execution.noteShown(threads.selected);
    });
  }

  images(): Promise<LoadedImage[]> {
    return this.#stopped(({ images }) => images.list());
  }

  /** Removes every breakpoint and watchpoint, and leaves the process running. A pending run ends first, with an "interrupt". */
  detach(): Promise<void> {
    return this.#debuggee.detach();
  }

  kill(): Promise<void> {
    return this.#debuggee.kill();
  }

  /** Kills a process that was launched, and detaches from any other. Does nothing once the process is gone. */
  async close(): Promise<void> {
    await (this.isLaunched ? this.kill() : this.detach()).catch(ignoring("TARGET_GONE"));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #stopped<T>(work: (debuggee: Debuggee, thread: number) => Promise<T>): Promise<T> {
    const debuggee = this.#debuggee;
    return debuggee.calls.whileStopped(() => work(debuggee, debuggee.threads.selected));
  }

  #emulation(feature: string): Emulation {
    const { emulation } = this.#debuggee.target;
    if (emulation) return emulation;
    throw new MachScopeError("INVALID_ARGUMENT", `"${feature}" works only in the emulator. See "debug --emulate".`);
  }

  async #addressOf(location: Address | string): Promise<bigint> {
    return typeof location === "string" ? evaluateAddress(this.#debuggee, location) : toAddress(location);
  }

  #stepLines(mode: "into" | "over" | "until", count: number): Promise<Stop> {
    const { lineSteps, stack } = this.#debuggee;
    return this.#debuggee.run(async (thread) => lineSteps.step(await stack.top(thread), mode), count);
  }
}
