// Reads what the engine found in the function at hand. Instructions go by index, and offsets count from the image's base.
import { viewOf } from "../../support/text.js";
import { FROM_REGISTER, type Holds, REACH_MASK, type Role } from "./facts.js";
import { FUNCTION, INSTRUCTIONS, REGISTERS } from "./layout.js";
import type { Reach } from "./reach.js";
import { ArgumentField, FunctionField, InstructionField, RegisterField } from "./records.js";

const at = (index: number): number => INSTRUCTIONS + index * InstructionField.SIZE;

/** What one register holds while the engine is at an instruction. */
export interface Held {
  readonly holds: Holds;
  readonly value: bigint;
  /** The instruction that made the value, or -1. */
  readonly origin: number;
}

export class Analysed {
  readonly #memory: DataView;

  constructor(memory: Buffer) {
    this.#memory = viewOf(memory);
  }

  get start(): number {
    return this.#memory.getFloat64(FUNCTION + FunctionField.Start, true);
  }

  get size(): number {
    return this.#int(FUNCTION + FunctionField.Size);
  }

  get count(): number {
    return this.#int(FUNCTION + FunctionField.Count);
  }

  /** Until the next analysis, nothing lies at any offset. */
  forget(): void {
    this.#memory.setFloat64(FUNCTION + FunctionField.Start, NaN, true);
  }

  /** The index may be `count`, which gives the end. */
  offset(index: number): number {
    return this.start + this.#int(at(index) + InstructionField.Position);
  }

  /** The last instruction that starts at or before `offset`, which must be at least `start`. At or past the end, `count`. */
  floorIndex(offset: number): number {
    const position = offset - this.start;
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (this.#int(at(middle) + InstructionField.Position) <= position) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The instruction that starts at `offset`, or -1. */
  indexAt(offset: number): number {
    const index = offset >= this.start ? this.floorIndex(offset) : this.count;
    return index < this.count && this.offset(index) === offset ? index : -1;
  }

  role(index: number): Role {
    return this.#memory.getUint8(at(index) + InstructionField.Role);
  }

  source(index: number): number {
    return this.#memory.getUint8(at(index) + InstructionField.Source);
  }

  other(index: number): number {
    return this.#memory.getUint8(at(index) + InstructionField.Other);
  }

  scale(index: number): number {
    return this.#memory.getUint8(at(index) + InstructionField.Scale);
  }

  writes(index: number, register: number): boolean {
    return (this.#int(at(index) + InstructionField.Written) & (1 << register)) !== 0;
  }

  /** On ARM64. */
  word(index: number): number {
    return this.#int(at(index) + InstructionField.Encoding);
  }

  hasLabel(index: number): boolean {
    return this.#int(at(index) + InstructionField.Label) !== 0;
  }

  fact(index: number): number {
    return this.#int(at(index) + InstructionField.Fact);
  }

  reach(index: number): Reach {
    return this.fact(index) & REACH_MASK;
  }

  /** What goes with its reach. An indexed load has its table here, and the add of a switch its base. */
  value(index: number): number {
    return this.#memory.getFloat64(at(index) + InstructionField.Reached, true);
  }

  detail(index: number): number {
    return this.#int(at(index) + InstructionField.Detail);
  }

  setReach(index: number, reach: Reach, value: number): void {
    this.#memory.setInt32(
      at(index) + InstructionField.Fact,
      (this.fact(index) & ~REACH_MASK & ~FROM_REGISTER) | reach,
      true,
    );
    this.#memory.setFloat64(at(index) + InstructionField.Reached, value, true);
  }

  /** The argument registers that were set for this call, a bit for each. */
  freshArguments(index: number): number {
    return this.#int(this.#int(at(index) + InstructionField.Arguments) + ArgumentField.Fresh);
  }

  /** Only while the engine waits for the host, and only for a register that it says is known. */
  held(register: number): Held {
    const entry = REGISTERS + register * RegisterField.SIZE;
    const origin = this.#int(entry + RegisterField.Origin);
    return {
      holds: this.#int(entry + RegisterField.Holds),
      value: this.#memory.getBigUint64(entry + RegisterField.Value, true),
      origin: origin === 0 ? -1 : (origin - INSTRUCTIONS) / InstructionField.SIZE,
    };
  }

  #int(address: number): number {
    return this.#memory.getInt32(address, true);
  }
}
