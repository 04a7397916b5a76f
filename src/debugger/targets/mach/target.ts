import { MachScopeError } from "../../../support/errors.js";
import { readDarwinProcess, readSysctl } from "../../../permissions/darwin-probes.js";
import type { RegisterValues, TargetCpu, VectorValues } from "../../../process/registers.js";
import type {
  ImageList,
  MemoryRegion,
  WatchedRange,
  OutputListener,
  Target,
  TargetEvent,
  TargetThread,
} from "../../../process/target.js";
import { DARWIN_SIGNAL } from "../darwin/exceptions.js";
import { DyldImages } from "../darwin/images.js";
import type { LaunchedProgram } from "../darwin/program.js";
import { programPath } from "../darwin/processes.js";
import { watchSlots } from "../debug-registers.js";
import type { Port } from "./calls.js";
import { codeRegions, memoryRegions, writeTask } from "./memory.js";
import { Supervisor } from "./supervisor.js";
import { hostCpu, readRegisters, readVectors, threadName, writeRegisters, writeVector } from "./thread-state.js";
import type { Tracee } from "./tracee.js";

/** The kernel ends a debugger that is not Apple's if it sets such a process's handlers or registers. */
export function isPlatformBinary(pid: number): boolean {
  return readDarwinProcess(pid)?.signing?.platform === true;
}

export const isTranslated = (pid: number): boolean => readDarwinProcess(pid)?.isTranslated === true;

/** A process on this Mac, through its task port. */
export class MachTarget implements Target {
  readonly backend: string = "mach";
  readonly cpu: TargetCpu = hostCpu();
  readonly pid: number;
  readonly isLaunched: boolean;
  readonly addressBits: number | undefined;
  onOutput?: OutputListener;
  readonly #tracee: Tracee;
  readonly #supervisor: Supervisor;
  readonly #program: LaunchedProgram | undefined;
  readonly #images: DyldImages;
  #isReleased = false;

  /** `tracee` has just been attached to. */
  constructor(tracee: Tracee, program: LaunchedProgram | undefined) {
    this.pid = tracee.pid;
    this.isLaunched = program !== undefined;
    this.addressBits = this.cpu === "arm64" ? readSysctl("machdep.virtual_address_size") : undefined;
    this.#tracee = tracee;
    this.#supervisor = new Supervisor(tracee);
    this.#program = program;
    this.#images = new DyldImages({
      addressBits: this.addressBits,
      readMemory: (address, length) => tracee.traps.read(address, length),
      infosAddress: () => Promise.resolve(tracee.task.dyldInfosAddress),
      codeRegions: () => codeRegions(tracee.task.port),
      programPath: () => programPath(tracee.pid),
    });
    if (program) program.onOutput = (bytes, stream) => this.onOutput?.(bytes, stream);
    // The kernel kills a traced process when its debugger exits, which is right only for one that we launched.
    else process.on("exit", this.#abandon);
  }

  /** Waits for the stop that attaching asked for. */
  async start(): Promise<this> {
    await this.#guarded(() => this.#supervisor.awaitOurStop());
    return this.#guarded(() => this);
  }

  threads(): Promise<readonly TargetThread[]> {
    return this.#guarded(() => [...this.#tracee.task.threads].map(([id, port]) => ({ id, name: threadName(port) })));
  }

  readRegisters(thread: number): Promise<RegisterValues> {
    return this.#guarded(() => readRegisters(this.#portOf(thread)));
  }

  writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    return this.#guarded(() => writeRegisters(this.#portOf(thread), values));
  }

  readVectorRegisters(thread: number): Promise<VectorValues> {
    return this.#guarded(() => readVectors(this.#portOf(thread)));
  }

  writeVectorRegister(thread: number, name: string, bytes: Uint8Array): Promise<void> {
    return this.#guarded(() => writeVector(this.#portOf(thread), name, bytes));
  }

  memoryRegions(): Promise<MemoryRegion[]> {
    return this.#guarded(() => memoryRegions(this.#tracee.task.port));
  }

  setWatches(ranges: readonly WatchedRange[], avoidsHardware = false): Promise<boolean> {
    return this.#guarded(
      () => (ranges.length === 0 || !avoidsHardware) && this.#tracee.setWatches(watchSlots(ranges, this.cpu)),
    );
  }

  discardSignal(thread: number): void {
    this.#tracee.discardSignal(thread);
  }

  readMemory(address: bigint, length: number): Promise<Uint8Array> {
    return this.#guarded(() => this.#tracee.traps.read(address, length));
  }

  writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    return this.#guarded(() => writeTask(this.#tracee.task.port, address, bytes));
  }

  images(): Promise<ImageList> {
    return this.#guarded(() => this.#images.read());
  }

  insertBreakpoint(address: bigint): Promise<void> {
    return this.#guarded(() => this.#tracee.traps.insert(address));
  }

  removeBreakpoint(address: bigint): Promise<void> {
    return this.#guarded(() => this.#tracee.traps.remove(address));
  }

  resume(): Promise<TargetEvent> {
    return this.#guarded(() => this.#run());
  }

  step(thread: number): Promise<TargetEvent> {
    return this.#guarded(() => this.#run(this.#portOf(thread)));
  }

  interrupt(): void {
    this.#supervisor.interrupt();
  }

  detach(): Promise<void> {
    return this.#guarded(() => this.#detach(true));
  }

  kill(): Promise<void> {
    return this.#guarded(() => this.#supervisor.kill().finally(() => this.#release()));
  }

  async #run(stepped?: Port): Promise<TargetEvent> {
    const event = await this.#supervisor.run(stepped);
    await this.#program?.flushOutput();
    if (event.reason === "exit") this.#release();
    if (event.reason !== "exec") return event;
    this.#images.forget();
    const isApples = isPlatformBinary(this.pid);
    if (!isApples && !isTranslated(this.pid)) return event;
    await this.#detach(!isApples);
    const kind = isApples ? "one of Apple's programs, which need" : "an Intel program, which needs";
    const message = `process ${this.pid} became ${kind} debugserver. It runs on.`;
    throw new MachScopeError("TARGET_GONE", message);
  }

  async #detach(restoresHandlers: boolean): Promise<void> {
    const tracee = this.#tracee;
    if (!tracee.inSignal) {
      tracee.sendSignal(DARWIN_SIGNAL.STOP);
      await this.#supervisor.awaitOurStop();
    }
    if (!tracee.exit) tracee.detach(restoresHandlers);
    this.#program?.leaveRunning();
    this.#release();
  }

  /** Our process is exiting with the target still attached. */
  readonly #abandon = (): void => {
    const tracee = this.#tracee;
    try {
      this.#supervisor.halt();
      tracee.traps.liftFrom(tracee.task.port);
      tracee.setWatches([]);
      if (!tracee.inSignal && !tracee.awaitsStop) tracee.sendSignal(DARWIN_SIGNAL.STOP);
      this.#supervisor.awaitOurStopNow();
      tracee.detach(true);
    } catch (error) {
      // The process has ended, or is past our help.
      if (!(error instanceof MachScopeError)) throw error;
    } finally {
      this.#release();
    }
  };

  #portOf(thread: number): Port {
    const port = this.#tracee.task.threads.get(thread);
    if (port !== undefined) return port;
    throw new MachScopeError("TARGET_ERROR", `thread ${thread} has ended. "info threads" lists the others.`);
  }

  /** A call that fails because the process has ended says that instead. */
  async #guarded<T>(work: () => T | Promise<T>): Promise<T> {
    const tracee = this.#tracee;
    try {
      if (!this.#isReleased && !tracee.exit) return await work();
    } catch (error) {
      if (this.#isReleased) throw error;
      tracee.pollExit();
      if (!tracee.exit) throw error;
    }
    this.#release();
    throw new MachScopeError("TARGET_GONE", `process ${this.pid} ${tracee.exit ? "has ended" : "was detached"}.`);
  }

  #release(): void {
    if (this.#isReleased) return;
    this.#isReleased = true;
    process.off("exit", this.#abandon);
    this.#tracee.release();
    this.#program?.close();
  }
}
