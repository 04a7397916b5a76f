// The Target over the emulator's process: breakpoints, the instruction limit, and the user's handlers.
import { toAddress } from "../../../support/address.js";
import { MachScopeError, withSubject } from "../../../support/errors.js";
import { asBuffer } from "../../../support/text.js";
import { emulationVerdict } from "../../../permissions/unicorn.js";
import type {
  CallArgument,
  CallHandler,
  CallOptions,
  EmulateOptions,
  Emulation,
  TracedStep,
  TraceMode,
  Watchpoint,
} from "../../../process/emulation.js";
import { checkCount, checkRange } from "../../errors.js";
import { readCString, readExactly } from "../../../process/memory.js";
import { fitting } from "../../threads/register-file.js";
import { REGISTER_SETS, type RegisterValues, type VectorValues } from "../../../process/registers.js";
import type {
  ImageList,
  MemoryRegion,
  OutputListener,
  Target,
  TargetEvent,
  TargetThread,
} from "../../../process/target.js";
import { SoftwareTraps } from "../software-traps.js";
import { EmulatorProcess } from "../../../emulator/emulator-process.js";
import {
  ADDRESS_BITS,
  DEFAULT_MEMORY_LIMIT,
  IDLE_NAME,
  MAX_MEMORY_LIMIT,
  isInRuntime,
  isSystemCall,
  THREAD,
} from "../../../emulator/cpu/layout.js";
import { haltText } from "../../../emulator/halt-text.js";
import type { Initializer } from "../../../emulator/libsystem/process/dlfcn.js";
import type { Halt } from "../../../emulator/runner.js";

const DEFAULT_INSTRUCTION_LIMIT = 1_000_000_000;
const MAX_CALL_ARGUMENTS = 64;
const MAX_EARLY_OUTPUT = 16 << 20;
/** What each stop that the user may never see costs, in instructions. */
const ROUND_TRIP_COST = 10_000;
const CARRY = 1n << BigInt(REGISTER_SETS.arm64.flagBits.c);

function registerValue(value: bigint | number): bigint {
  if (typeof value === "bigint" || Number.isInteger(value))
    return BigInt.asUintN(64, fitting(BigInt(value), 64, "a register"));
  throw new MachScopeError("INVALID_ARGUMENT", `${value} is not a whole number.`);
}

function checkedArguments(args: readonly CallArgument[]): CallArgument[] {
  checkCount(args.length, MAX_CALL_ARGUMENTS, "arguments");
  return args.map((value) => {
    if (typeof value === "object" && "buffer" in value && typeof value.buffer === "number")
      checkCount(value.buffer, MAX_MEMORY_LIMIT, "bytes");
    return typeof value === "string" || typeof value === "object" ? value : registerValue(value);
  });
}

/** Stopped at the image's entry point, after the initializers. */
export async function emulate(
  path: string,
  args: readonly string[] = [],
  options: EmulateOptions = {},
  warn?: (message: string) => void,
): Promise<Target> {
  const { available, cause, remedy } = emulationVerdict();
  if (!available) throw new MachScopeError("ATTACH_FAILED", `cannot emulate: ${cause}. ${remedy}`);
  const {
    architecture,
    slide,
    env,
    folders,
    libraryFolders,
    memoryLimit = DEFAULT_MEMORY_LIMIT,
    instructionLimit = DEFAULT_INSTRUCTION_LIMIT,
  } = options;
  checkCount(memoryLimit, MAX_MEMORY_LIMIT, "bytes of memory");
  if (instructionLimit !== Infinity) checkCount(instructionLimit, Number.MAX_SAFE_INTEGER, "instructions");
  if (slide !== undefined && typeof slide !== "bigint")
    throw new MachScopeError("INVALID_ARGUMENT", "the slide must be a bigint.");
  const handlers = new Map<string | number, CallHandler>();
  for (const [name, handler] of Object.entries(options.imports ?? {}))
    handlers.set(name, handler).set(`_${name}`, handler);
  for (const [number, handler] of Object.entries(options.systemCalls ?? {})) handlers.set(Number(number), handler);
  const machine = new EmulatorProcess({ memoryLimit });
  try {
    const { initializers, warnings } = await machine.ask("describe", {
      path,
      args,
      architecture,
      slide,
      memoryLimit,
      env,
      folders,
      libraryFolders,
      overridden: [...handlers.keys()],
    });
    for (const warning of warnings) warn?.(warning);
    const target = new EmulatedTarget(machine, handlers, instructionLimit);
    await target.initialize(initializers, warn);
    return target;
  } catch (error) {
    await machine.end();
    if (error instanceof MachScopeError && !error.message.includes(path))
      error.message = withSubject(path, error.message);
    throw error;
  }
}

class EmulatedTarget implements Target, Emulation {
  readonly backend = "emulator";
  readonly cpu = "arm64";
  readonly pid = undefined;
  readonly isLaunched = true;
  readonly addressBits = ADDRESS_BITS;
  readonly emulation: Emulation = this;
  watchpoints: Watchpoint[] = [];
  readonly #machine: EmulatorProcess;
  readonly #handlers: ReadonlyMap<string | number, CallHandler>;
  readonly #instructionLimit: number;
  readonly #traps: SoftwareTraps;
  #allowance: number;
  #onOutput: OutputListener | undefined;
  /** What the initializers print, before there is a listener. */
  readonly #earlyOutput: Parameters<OutputListener>[] = [];
  #wantsInterrupt = false;
  #nextWatchpoint = 1;
  #trace: { readonly mode: TraceMode; readonly listener: (step: TracedStep) => Promise<void> } | undefined;

  constructor(machine: EmulatorProcess, handlers: ReadonlyMap<string | number, CallHandler>, instructionLimit: number) {
    this.#machine = machine;
    this.#handlers = handlers;
    this.#allowance = this.#instructionLimit = instructionLimit;
    this.#traps = new SoftwareTraps("arm64", {
      readMemory: (address, length) => machine.ask("readMemory", address, length),
      writeMemory: (address, bytes) => machine.ask("writeMemory", address, bytes, true),
    });
  }

  get onOutput(): OutputListener | undefined {
    return this.#onOutput;
  }
  set onOutput(listener: OutputListener | undefined) {
    this.#onOutput = listener;
    for (const output of this.#earlyOutput.splice(0)) listener?.(...output);
  }

  /** One that stops is left, so that the rest of the image can still be called. They share one allowance. */
  async initialize(initializers: readonly Initializer[], warn?: (message: string) => void): Promise<void> {
    const failures: string[] = [];
    let printed = 0;
    this.#onOutput = (bytes, stream) => {
      if ((printed += bytes.length) <= MAX_EARLY_OUTPUT) this.#earlyOutput.push([bytes, stream]);
    };
    this.#allowance = Math.min(this.#instructionLimit, DEFAULT_INSTRUCTION_LIMIT);
    for (const { name, target, args } of initializers) {
      await this.#machine.ask("prepareCall", BigInt(target), args);
      const halt = await this.#runToHalt(false);
      if (halt.reason === "return") continue;
      failures.push(`${name}: ${haltText(halt)}`);
      await this.#machine.ask("abandonCall");
    }
    this.#onOutput = undefined;
    if (failures.length > 0)
      warn?.(`${failures.length} of ${initializers.length} initializers did not finish. The first was ${failures[0]}.`);
  }

  threads(): Promise<readonly TargetThread[]> {
    return Promise.resolve([{ id: THREAD }]);
  }
  images(): Promise<ImageList> {
    return this.#machine.ask("images");
  }
  readRegisters(): Promise<RegisterValues> {
    return this.#machine.ask("readRegisters");
  }
  writeRegisters(_thread: number, values: RegisterValues): Promise<void> {
    return this.#machine.ask("writeRegisters", values);
  }
  readVectorRegisters(): Promise<VectorValues> {
    return this.#machine.ask("readVectors");
  }
  writeVectorRegister(_thread: number, name: string, bytes: Uint8Array): Promise<void> {
    return this.#machine.ask("writeVector", name, bytes);
  }
  memoryRegions(): Promise<MemoryRegion[]> {
    return this.#machine.ask("regions");
  }
  readMemory(address: bigint, length: number): Promise<Uint8Array> {
    return this.#traps.read(address, length);
  }
  writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    return this.#machine.ask("writeMemory", address, bytes);
  }
  insertBreakpoint(address: bigint): Promise<void> {
    return this.#traps.insert(address);
  }
  removeBreakpoint(address: bigint): Promise<void> {
    return this.#traps.remove(address);
  }
  resume(): Promise<TargetEvent> {
    return this.#run(false);
  }
  step(): Promise<TargetEvent> {
    return this.#run(true);
  }
  interrupt(): void {
    this.#wantsInterrupt = true;
  }
  /** Nothing is left to run the program, so this ends it too. */
  detach(): Promise<void> {
    return this.kill();
  }
  kill(): Promise<void> {
    return this.#machine.end();
  }

  beginRun(): void {
    this.#allowance = this.#instructionLimit;
  }

  prepareCall(address: bigint, args: readonly CallArgument[], options: CallOptions = {}): Promise<void> {
    return this.#machine.ask("prepareCall", address, checkedArguments(args), options);
  }

  prepareMessage(method: string, args: readonly CallArgument[], options: CallOptions = {}): Promise<boolean> {
    return this.#machine.ask("prepareMessage", method, checkedArguments(args), options);
  }

  async skipCall(value: bigint | number, isAtFunctionStart: boolean): Promise<void> {
    const registers = await this.readRegisters();
    const { pc, lr } = registers;
    const code = asBuffer(await this.readMemory(pc, 4));
    if (!isInRuntime(pc) && code.length === 4 && isSystemCall(code.readUInt32LE()))
      return this.#complete(registers, value);
    if (isAtFunctionStart) return this.writeRegisters(THREAD, { x0: registerValue(value), pc: lr });
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      "can return only at an import, a system call, or the first instruction of a function.",
    );
  }

  async setWatchpoint(address: bigint, size: number): Promise<Watchpoint> {
    await this.#machine.ask("watch", this.#nextWatchpoint, address, size);
    const watchpoint = { id: this.#nextWatchpoint++, address, size, hitCount: 0 };
    this.watchpoints = [...this.watchpoints, watchpoint];
    return watchpoint;
  }

  async removeWatchpoint(id: number): Promise<void> {
    if (!this.watchpoints.some((watchpoint) => watchpoint.id === id)) {
      throw new MachScopeError("INVALID_ARGUMENT", `no watchpoint ${id}. "info watchpoints" lists them.`, {
        value: id,
      });
    }
    await this.#machine.ask("unwatch", id);
    this.watchpoints = this.watchpoints.filter((watchpoint) => watchpoint.id !== id);
  }

  trace(mode: TraceMode | undefined, listener: (step: TracedStep) => Promise<void>): void {
    this.#trace = mode && { mode, listener };
  }

  async #run(isStep: boolean): Promise<TargetEvent> {
    const halt = await this.#runToHalt(isStep);
    return halt.reason === "interrupt" ? { ...halt, thread: THREAD } : this.#eventOf(halt);
  }

  async #runToHalt(isStep: boolean): Promise<Halt | { readonly reason: "interrupt" }> {
    this.#wantsInterrupt = false;
    while (!this.#wantsInterrupt) {
      if (this.#allowance <= 0) return { reason: "limit", instructionLimit: this.#instructionLimit };
      const request = { allowance: this.#allowance, isStep, trace: this.#trace?.mode };
      const { halt, cost, happenings } = await this.#machine.ask("run", request);
      this.#allowance -= cost + (halt ? ROUND_TRIP_COST : 0);
      for (const happening of happenings) {
        if ("stream" in happening) this.onOutput?.(happening.bytes, happening.stream);
        else await this.#trace?.listener(happening);
      }
      if (halt && !(await this.#handle(halt))) return halt;
      if (isStep) return { reason: "trap" };
    }
    return { reason: "interrupt" };
  }

  async #eventOf(halt: Halt): Promise<TargetEvent> {
    if (halt.reason === "exit") return this.kill().then(() => halt);
    if (halt.reason === "import" && halt.name === IDLE_NAME) {
      throw new MachScopeError("INVALID_ARGUMENT", 'the image has no entry point. Run a function with "call".');
    }
    if (halt.reason === "watchpoint") {
      this.watchpoints = this.watchpoints.map((watchpoint) =>
        watchpoint.id === halt.watchpoint ? { ...watchpoint, hitCount: watchpoint.hitCount + 1 } : watchpoint,
      );
    }
    return { ...halt, thread: THREAD };
  }

  /** Whether a handler of the user's has answered the call. */
  async #handle(halt: Halt): Promise<boolean> {
    if (halt.reason !== "import" && halt.reason !== "systemCall") return false;
    const handler = this.#handlers.get(halt.reason === "import" ? halt.name : halt.number);
    if (!handler) return false;
    const registers = await this.readRegisters();
    const result = await handler({
      name: halt.name,
      arguments: halt.arguments,
      sp: registers.sp,
      readMemory: async (address, length) => (
        checkRange(toAddress(address), length, MAX_MEMORY_LIMIT, "bytes"),
        readExactly(this, toAddress(address), length)
      ),
      readString: async (address) => readCString(this, toAddress(address)),
      writeMemory: async (address, bytes) => (
        checkRange(toAddress(address), bytes.length, MAX_MEMORY_LIMIT, "bytes"),
        this.writeMemory(toAddress(address), bytes)
      ),
      allocate: async (size) => (
        checkCount(size, Number.MAX_SAFE_INTEGER, "bytes"),
        this.#machine.ask("allocate", size)
      ),
    });
    if (result !== undefined) await this.#complete(registers, result);
    return result !== undefined;
  }

  /** Goes past the svc at pc. A clear carry flag is how Darwin says that a system call succeeded. */
  #complete({ pc, cpsr }: RegisterValues, result: bigint | number): Promise<void> {
    return this.writeRegisters(THREAD, { x0: registerValue(result), pc: pc + 4n, cpsr: cpsr & ~CARRY });
  }
}
