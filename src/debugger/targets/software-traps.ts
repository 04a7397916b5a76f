import { overlay, readExactly } from "../../process/memory.js";
import { REGISTER_SETS, type TargetCpu } from "../../process/registers.js";
import type { Target } from "../../process/target.js";

/** Memory as it really is, traps included. */
export type RawMemory = Pick<Target, "readMemory" | "writeMemory">;

/** Breakpoints for a target that has only memory to make them with. */
export class SoftwareTraps {
  /** The bytes that each trap replaced, by address. Clear it after an exec. */
  readonly originals: Map<bigint, Uint8Array> = new Map();
  readonly instruction: Buffer;
  readonly #pcAfterTrap: bigint;
  readonly #memory: RawMemory;

  constructor(cpu: TargetCpu, memory: RawMemory) {
    this.instruction = Buffer.from(REGISTER_SETS[cpu].trap);
    this.#pcAfterTrap = BigInt(REGISTER_SETS[cpu].pcAfterTrap);
    this.#memory = memory;
  }

  async insert(address: bigint): Promise<void> {
    const original = await readExactly(this.#memory, address, this.instruction.length);
    await this.#memory.writeMemory(address, this.instruction);
    this.originals.set(address, original);
  }

  /** Code that has since been unloaded or rewritten is left as it is. */
  async remove(address: bigint): Promise<void> {
    const original = this.originals.get(address);
    if (!original) return;
    try {
      const present = await this.#memory.readMemory(address, original.length);
      if (this.instruction.equals(present)) await this.#memory.writeMemory(address, original);
    } finally {
      this.originals.delete(address);
    }
  }

  /** Reads memory as it would be with no traps. */
  async read(address: bigint, length: number): Promise<Uint8Array> {
    const bytes = await this.#memory.readMemory(address, length);
    for (const [trapAddress, original] of this.originals) overlay(bytes, address, original, trapAddress);
    return bytes;
  }

  /** For a thread that a trap instruction stopped at `pc`: the trap's address, if it is ours. Move pc there. */
  hitAt(pc: bigint): bigint | undefined {
    const address = pc - this.#pcAfterTrap;
    return this.originals.has(address) ? address : undefined;
  }
}
