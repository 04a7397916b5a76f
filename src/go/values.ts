// The pclntab gives lines, files, frame sizes and inlined calls alike: as runs of a function's code that share a value.
import type { ByteReader } from "../binary/reader.js";
import type { TableParts } from "./header.js";

/** A cursor over one table of runs. Each is stored as a change of the value, in zigzag form, and then a length. */
export class ValueRuns {
  /** From the function's start. */
  start = 0;
  end = 0;
  value = -1;
  readonly #reader: ByteReader;
  readonly #quantum: number;
  readonly #functionSize: number;
  /** 0 stands for no table. */
  #position: number;

  constructor({ values, quantum }: TableParts, position: number, functionSize: number) {
    this.#reader = values;
    this.#quantum = quantum;
    this.#position = position;
    this.#functionSize = functionSize;
  }

  next(): boolean {
    if (this.#position === 0 || this.end >= this.#functionSize) return false;
    const reader = this.#reader.seek(this.#position);
    const change = reader.uleb();
    if (change === 0 && this.end > 0) return false;
    const length = reader.uleb() * this.#quantum;
    if (length === 0) throw reader.error("gives a value to no code");
    this.value += change % 2 === 0 ? change / 2 : -(change + 1) / 2;
    this.start = this.end;
    this.end += length;
    this.#position = reader.position;
    return true;
  }

  /** Moves on to an offset in the function. Gives -1 past the last run, where only padding lies. */
  at(offset: number): number {
    while (offset >= this.end) if (!this.next()) return -1;
    return this.value;
  }
}
