import { once } from "../../../support/cached.js";
import { MachScopeError } from "../../../support/errors.js";
import { describeExit } from "../../stop.js";
import { REGISTER_SETS, type RegisterValues, type VectorValues } from "../../../process/registers.js";
import type {
  ImageList,
  LaunchOptions,
  MemoryRegion,
  WatchedRange,
  OutputListener,
  Target,
  TargetEvent,
  TargetThread,
} from "../../../process/target.js";
import { watchSlots } from "../debug-registers.js";
import { linuxImages, parseMaps } from "../linux-images.js";
import { putVector, vectorsIn } from "../vector-state.js";
import { procFile, programPath, statusField, threadIds } from "./proc.js";
import { SpawnedProgram } from "./spawn.js";
import { Supervisor } from "./supervisor.js";
import {
  getRegisters,
  getVectorState,
  HOST_CPU,
  is32Bit,
  setRegisters,
  setVectorState,
  setWatchSlots,
  threadPointer,
} from "./thread-state.js";
import { type TracedThread, Tracee } from "./tracee.js";

/** A process on this Linux machine. */
class PtraceTarget implements Target {
  readonly backend = "ptrace";
  readonly cpu = HOST_CPU;
  readonly pid: number;
  readonly isLaunched: boolean;
  onOutput: OutputListener | undefined;
  readonly #tracee: Tracee;
  readonly #supervisor: Supervisor;
  readonly #program: SpawnedProgram | undefined;
  #isReleased = false;

  constructor(pid: number, program?: SpawnedProgram) {
    this.pid = pid;
    this.isLaunched = program !== undefined;
    this.#program = program;
    this.#tracee = new Tracee(pid, this.isLaunched);
    this.#supervisor = new Supervisor(this.#tracee, {
      poll: () => program?.drainOutput(this.onOutput) ?? false,
      onExit: () => this.#release(),
    });
    if (!program) process.on("exit", this.#abandon);
  }

  /** Takes hold of the process, and leaves it as it was if that fails. */
  async start(): Promise<this> {
    try {
      await this.#seizeAll().finally(() => this.#program?.openGate());
      // We may have been in time to see the shell's own exec, which is not the one to wait for.
      if (this.#program) this.#tracee.stops = [];
      while (this.#program && (await this.resume()).reason !== "exec") this.#assertHeld();
      this.#assertHeld();
      this.#assert64Bit();
      return this;
    } catch (error) {
      if (!this.#isReleased) await (this.isLaunched ? this.kill() : this.detach());
      throw error;
    }
  }

  threads(): Promise<TargetThread[]> {
    const named = ({ id }: TracedThread): TargetThread => ({ id, name: procFile(id, "comm")?.toString().trimEnd() });
    return this.#whileHeld(() => this.#tracee.liveThreads.map(named));
  }

  readRegisters(thread: number): Promise<RegisterValues> {
    return this.#whileHeld(() => getRegisters(thread) ?? this.#lost(thread));
  }

  writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    return this.#whileHeld(() => (setRegisters(thread, values) ? undefined : this.#lost(thread)));
  }

  readVectorRegisters(thread: number): Promise<VectorValues> {
    return this.#whileHeld(async () =>
      vectorsIn(getVectorState(thread) ?? (await this.#lost(thread)), HOST_CPU, "linux"),
    );
  }

  writeVectorRegister(thread: number, name: string, bytes: Uint8Array): Promise<void> {
    return this.#whileHeld(async () => {
      const state = getVectorState(thread);
      if (!state || !setVectorState(thread, putVector(state, HOST_CPU, "linux", name, bytes))) await this.#lost(thread);
    });
  }

  memoryRegions(): Promise<MemoryRegion[]> {
    return this.#whileHeld(() => parseMaps(procFile(this.#tracee.liveId, "maps")?.toString() ?? ""));
  }

  get watchMethod(): "pageProtection" | undefined {
    return this.#tracee.guard.isWanted ? "pageProtection" : undefined;
  }

  async setWatches(ranges: readonly WatchedRange[], avoidsHardware = false): Promise<boolean> {
    this.#assertHeld();
    const { guard, watches, caught, liveThreads, memory } = this.#tracee;
    const plan = (guarded: typeof ranges): boolean =>
      guard.plan(
        guarded,
        liveThreads.map(({ id }) => id),
        memory,
      );
    if (ranges.length > 0 && !avoidsHardware && (await hardwareWatchesFire()) && this.setWatchesUntried(ranges))
      return plan([]);
    // A call that touches a guarded page is stepped through, and so would not be caught.
    const canGuard = ranges.length === 0 || (HOST_CPU === "x86_64" && caught.length === 0);
    return canGuard && plan(ranges) && (watches.length === 0 || this.setWatchesUntried([]));
  }

  threadPointer(thread: number): Promise<bigint | undefined> {
    return this.#whileHeld(() => threadPointer(thread));
  }

  setWatchesUntried(ranges: readonly WatchedRange[]): boolean {
    this.#assertHeld();
    const slots = watchSlots(ranges, HOST_CPU);
    const thread = this.#tracee.liveThreads.find(({ state }) => state === "stopped");
    if (!thread) return false;
    const isSet = setWatchSlots(thread.id, slots);
    if (isSet) this.#tracee.watches = thread.watches = slots;
    else setWatchSlots(thread.id, thread.watches);
    return isSet;
  }

  discardSignal(thread: number): void {
    const traced = this.#tracee.threads.get(thread);
    if (traced) traced.signal = 0;
  }

  catchSystemCalls(numbers: readonly number[] | "all"): Promise<boolean> {
    this.#tracee.caught = numbers;
    return Promise.resolve(true);
  }

  readMemory(address: bigint, length: number): Promise<Uint8Array> {
    return this.#whileHeld(() => this.#tracee.traps.read(address, length));
  }

  writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    return this.#whileHeld(() => this.#tracee.write(address, bytes));
  }

  insertBreakpoint(address: bigint): Promise<void> {
    return this.#whileHeld(() => this.#tracee.traps.insert(address));
  }

  removeBreakpoint(address: bigint): Promise<void> {
    return this.#whileHeld(() => this.#tracee.traps.remove(address));
  }

  async images(): Promise<ImageList> {
    this.#assertHeld();
    const id = this.#tracee.liveId;
    const { images, notifier } = await linuxImages(this, procFile(id, "auxv") ?? Buffer.alloc(0), programPath(id));
    // Through /proc, the files of a process in a container are found too, and a program that has been deleted.
    const fileOf = (path = ""): string => `/proc/${id}/${path.startsWith("/") ? "root" : "cwd/"}${path}`;
    return {
      images: images.map((image) => ({ ...image, file: image.isMain ? `/proc/${id}/exe` : fileOf(image.path) })),
      notifier,
    };
  }

  resume(): Promise<TargetEvent> {
    return this.#run();
  }

  async step(thread: number): Promise<TargetEvent> {
    return this.#run(this.#tracee.threads.get(thread) ?? (await this.#lost(thread)));
  }

  interrupt(): void {
    this.#supervisor.interrupt();
  }

  async detach(): Promise<void> {
    this.#assertHeld();
    await this.#supervisor.stopAll();
    this.#tracee.detach();
    this.#program?.discardOutput();
    this.#release();
  }

  async kill(): Promise<void> {
    this.#assertHeld();
    process.kill(this.pid, "SIGKILL");
    await this.#supervisor.until(() => this.#tracee.threads.size === 0);
    this.#release();
  }

  /** Threads are born until all are stopped, so the list is read until it holds no new one. */
  async #seizeAll(): Promise<void> {
    const tried = new Set<number>();
    for (let ids = threadIds(this.pid); ids.length > 0; ids = threadIds(this.pid).filter((id) => !tried.has(id))) {
      for (const id of ids) {
        tried.add(id);
        const error = this.#tracee.seize(id);
        if (error && id === this.pid && statusField(id, "State") !== "Z") throw refusal(this.pid, error);
      }
      await this.#supervisor.stopAll();
    }
    if (this.#tracee.threads.size === 0) throw refusal(this.pid, "ESRCH");
  }

  async #run(stepping?: TracedThread): Promise<TargetEvent> {
    if (!this.#tracee.exit) this.#assertHeld();
    const event = await this.#supervisor.run(stepping);
    if (event.reason === "exit") this.#release();
    else this.#program?.drainOutput(this.onOutput);
    if (event.reason === "exec" && is32Bit(event.thread)) {
      await this.detach();
      throw new MachScopeError("TARGET_GONE", `process ${this.pid} became a 32-bit program, and was left running.`);
    }
    return event;
  }

  #assert64Bit(): void {
    if (!is32Bit(this.#tracee.liveId)) return;
    throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `process ${this.pid} is 32-bit; only 64-bit can be debugged.`);
  }

  async #whileHeld<T>(work: () => T | Promise<T>): Promise<T> {
    this.#assertHeld();
    return work();
  }

  #assertHeld(): void {
    const { exit } = this.#tracee;
    if (!exit && !this.#isReleased) return;
    this.#release();
    throw new MachScopeError("TARGET_GONE", `process ${this.pid} ${exit ? describeExit(exit) : "was detached"}.`);
  }

  /** Says why a thread does not answer. One that we had stopped can only have been killed, with its process. */
  async #lost(thread: number): Promise<never> {
    const tracee = this.#tracee;
    if (tracee.threads.get(thread)?.state === "stopped" || tracee.liveThreads.length === 0) {
      await this.#supervisor.until(() => tracee.exit !== undefined);
    }
    this.#assertHeld();
    const state = tracee.threads.get(thread)?.state === "running" ? "is waiting in the kernel" : "has ended";
    throw new MachScopeError("TARGET_ERROR", `thread ${thread} ${state}. "info threads" lists the others.`);
  }

  /** Our process is exiting with the target still attached. */
  readonly #abandon = (): void => {
    this.#supervisor.stopAllNow();
    this.#tracee.detach();
  };

  #release(): void {
    this.#isReleased = true;
    process.off("exit", this.#abandon);
    this.#supervisor.close();
    this.#tracee.closeMemory();
    this.#program?.drainOutput(this.onOutput);
    this.#program?.closeOutput();
  }
}

export const hardwareWatchesFire: () => Promise<boolean> = once(tryAWatch);

/** mov [rsp], rax and str x0, [sp]. */
const STORE_TO_STACK = { x86_64: [0x48, 0x89, 0x04, 0x24], arm64: [0xe0, 0x03, 0x00, 0xf9] };

/** Some virtual machines take a watchpoint and never report it. A shell of our own, which runs nothing, tells. */
async function tryAWatch(): Promise<boolean> {
  const spawned = new SpawnedProgram("/bin/sh", [], { output: "inherit" });
  const shell = await new PtraceTarget(spawned.pid, spawned).start();
  try {
    const { pc, sp, trap } = REGISTER_SETS[HOST_CPU];
    const registers = await shell.readRegisters(shell.pid);
    await shell.writeMemory(registers[pc], Buffer.from([...STORE_TO_STACK[HOST_CPU], ...trap]));
    if (!shell.setWatchesUntried([{ address: registers[sp], size: 8, includesReads: false }])) return false;
    const event = await shell.resume();
    return event.reason === "trap" && event.accessed !== undefined;
  } finally {
    await shell.kill();
  }
}

function refusal(pid: number, error: string): MachScopeError {
  if (error === "ESRCH") return new MachScopeError("PROCESS_NOT_FOUND", `no process ${pid}. Has it ended?`);
  const message = `may not trace process ${pid} (${error}). "machscope check-permissions --pid ${pid}" tells why.`;
  return new MachScopeError(error === "EPERM" ? "PERMISSION_DENIED" : "ATTACH_FAILED", message);
}

export function attachPtrace(pid: number): Promise<Target> {
  return new PtraceTarget(pid).start();
}

/** The program stops before its first instruction, which in most programs is the dynamic loader's. */
export async function launchPtrace(
  program: string,
  args: readonly string[] = [],
  options: LaunchOptions = {},
): Promise<Target> {
  const spawned = new SpawnedProgram(program, args, options);
  return new PtraceTarget(spawned.pid, spawned).start();
}
