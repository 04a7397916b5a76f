// All that the emulator's process does for the debugger. Arguments and results cross a pipe, so they are plain data.
import { MachScopeError } from "../support/errors.js";
import { openImage } from "../input/open.js";
import type { CallArgument, EmulateOptions } from "../process/emulation.js";
import { badAccess } from "../process/memory.js";
import type { RegisterValues, VectorValues } from "../process/registers.js";
import type { ImageDescription, MemoryRegion } from "../process/target.js";
import { Cpu } from "./cpu/cpu.js";
import { ARGUMENT_REGISTERS, roundUp } from "./cpu/layout.js";
import { FIXED_ARGUMENTS } from "./libsystem/libc.js";
import { load, type Process } from "./loader/loader.js";
import { Runner, type RunRequest, type RunResult } from "./runner.js";
import { CALL } from "./loader/runtime.js";
import { REGISTER } from "./cpu/unicorn.js";

const MAX_NESTED_CALLS = 64;
/** A leaf function may keep data this far below sp. */
const RED_ZONE = 128;

export interface StartRequest extends Pick<EmulateOptions, "architecture" | "slide"> {
  readonly memoryLimit: number;
  readonly path: string;
  readonly args: readonly string[];
  readonly overridden: readonly string[];
}

export class Machine {
  readonly #cpu = new Cpu();
  readonly #process: Process;
  readonly #runner: Runner;

  constructor({ path, args, overridden, ...options }: StartRequest) {
    const binary = openImage(path, { architecture: options.architecture });
    if (binary.format !== "mach-o")
      throw new MachScopeError("UNSUPPORTED_FORMAT", "is ELF, and only Mach-O can be emulated.");
    this.#process = load(this.#cpu, binary, args, options);
    binary.close();
    this.#runner = new Runner(this.#cpu, this.#process);
    for (const name of overridden) this.#runner.overridden.add(name);
  }

  describe(): { image: ImageDescription; warnings: readonly string[] } {
    return { image: this.#process.image, warnings: this.#process.warnings };
  }

  run(request: RunRequest): RunResult {
    return this.#runner.run(request);
  }

  readRegisters(): RegisterValues {
    return this.#cpu.registers();
  }

  writeRegisters(values: RegisterValues): void {
    this.#cpu.setRegisters(values);
    this.#runner.forgetFault();
  }

  readVectors(): VectorValues {
    return this.#cpu.vectors();
  }

  writeVector(name: string, bytes: Uint8Array): void {
    this.#cpu.setVector(name, bytes);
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
    return this.#process.heap.allocate(size);
  }

  watch(id: number, address: bigint, size: number): void {
    const { length } = this.readMemory(address, size);
    if (length < size) throw badAccess("read", address + BigInt(length));
    this.#runner.watches.add(id, address, size);
  }

  unwatch(id: number): void {
    this.#runner.watches.remove(id);
  }

  prepareCall(address: bigint, args: readonly CallArgument[]): void {
    const { calls, spareSnapshots } = this.#runner;
    if (calls.length >= MAX_NESTED_CALLS) {
      throw new MachScopeError("LIMIT_EXCEEDED", `${MAX_NESTED_CALLS} calls have yet to return. Finish one first.`);
    }
    const values = args.map((argument) => this.#valueOf(argument));
    const stacked = BigUint64Array.from(
      values.splice(FIXED_ARGUMENTS.get(this.#process.runtime.nameAt(address)) ?? ARGUMENT_REGISTERS),
    );
    const sp = (this.#cpu.read(REGISTER.sp) & ~15n) - BigInt(RED_ZONE + roundUp(stacked.byteLength, 16));
    this.writeMemory(sp, new Uint8Array(stacked.buffer));
    const saved = spareSnapshots.pop() ?? this.#cpu.snapshot();
    saved.save();
    calls.push(saved);
    const registers = Array.from(
      { length: ARGUMENT_REGISTERS },
      (_, index) => [`x${index}`, values.at(index) ?? 0n] as const,
    );
    this.writeRegisters({ ...Object.fromEntries(registers), x16: address, sp, fp: 0n, lr: 0n, pc: CALL });
  }

  #valueOf(argument: CallArgument): bigint {
    if (typeof argument === "bigint" || typeof argument === "number") return BigInt(argument);
    const bytes = Buffer.concat([Buffer.from(argument), Buffer.of(0)]);
    const block = this.allocate(bytes.length);
    if (block === 0n)
      throw new MachScopeError("LIMIT_EXCEEDED", `the heap has no room for an argument of ${bytes.length} bytes.`);
    this.writeMemory(block, bytes);
    return block;
  }
}
