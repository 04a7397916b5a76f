// All that the emulator's process does for the debugger. Arguments and results cross a pipe, so they are plain data.
import type { CallArgument, CallOptions } from "../process/emulation.js";
import { badAccess } from "../process/memory.js";
import type { RegisterValues, VectorValues } from "../process/registers.js";
import type { ImageList, MemoryRegion } from "../process/target.js";
import { watchedStreams } from "./kernel/host-streams.js";
import { Process, type ProcessRequest } from "./kernel/process.js";
import { SYSTEM_LIBRARY } from "./library.js";
import { IMAGE_NOTIFIER, type Initializer, takeInitializers } from "./libsystem/process/dlfcn.js";
import { Runner, type RunRequest, type RunResult } from "./runner.js";

export interface StartRequest extends ProcessRequest {
  readonly overridden: readonly (string | number)[];
}

export class Machine {
  readonly #process: Process;
  readonly #runner: Runner;

  constructor(request: StartRequest) {
    const streams = watchedStreams((stream, bytes) => this.#runner.print(stream, bytes));
    this.#process = new Process(request, SYSTEM_LIBRARY, streams);
    this.#runner = new Runner(this.#process);
    for (const name of request.overridden) this.#runner.overridden.add(name);
  }

  /** Asked once. The caller runs the initializers, so that its handlers serve them too. */
  describe(): { warnings: readonly string[]; initializers: readonly Initializer[] } {
    const { loader } = this.#process;
    const initializers = takeInitializers(this.#process, loader.main);
    return { initializers, warnings: loader.warnings };
  }

  images(): ImageList {
    const { loader, runtime } = this.#process;
    return { images: loader.descriptions, notifier: BigInt(runtime.slot(IMAGE_NOTIFIER)) };
  }

  run(request: RunRequest): RunResult {
    return this.#runner.run(request);
  }

  readRegisters(): RegisterValues {
    return this.#process.cpu.registers();
  }

  writeRegisters(values: RegisterValues): void {
    this.#process.cpu.setRegisters(values);
    this.#runner.forgetFault();
  }

  readVectors(): VectorValues {
    return this.#process.cpu.vectors();
  }

  writeVector(name: string, bytes: Uint8Array): void {
    this.#process.cpu.setVector(name, bytes);
  }

  regions(): MemoryRegion[] {
    return this.#process.memory.regions;
  }

  readMemory(address: bigint, length: number): Uint8Array {
    return this.#process.memory.peek(address, length);
  }

  /** `isTrap` is for a breakpoint, which changes nothing for the program. */
  writeMemory(address: bigint, bytes: Uint8Array, isTrap = false): void {
    if (!this.#process.memory.poke(address, bytes)) throw badAccess("write", address);
    if (!isTrap) this.#runner.forgetFault();
  }

  allocate(size: number): bigint {
    return BigInt(this.#process.heap.allocate(size));
  }

  watch(id: number, address: bigint, size: number): void {
    const { length } = this.readMemory(address, size);
    if (length < size) throw badAccess("read", address + BigInt(length));
    this.#runner.watches.add(id, address, size);
  }

  unwatch(id: number): void {
    this.#runner.watches.remove(id);
  }

  prepareCall(address: bigint, args: readonly CallArgument[], options: CallOptions = {}): void {
    this.#runner.calls.begin(Number(address), args, options);
    this.#runner.forgetFault();
  }

  prepareMessage(method: string, args: readonly CallArgument[], options: CallOptions): boolean {
    const isMessage = this.#runner.calls.beginMessage(method, args, options);
    if (isMessage) this.#runner.forgetFault();
    return isMessage;
  }

  abandonCall(): void {
    this.#runner.calls.abandon();
    this.#runner.forgetFault();
  }
}
