// The pclntab gives lines, files, frame sizes and inlined calls alike: as runs of a function's code that share a value.
import { floorIndex } from "../binary/image/address-index.js";
import type { TableParts } from "./header.js";

export class ValueRuns {
  /** From the function's start. The last run, which has no end, is the padding after the code. */
  readonly starts: number[] = [0];
  /** -1 where there is none. */
  readonly values: number[] = [];

  /** Each run is stored as a change of the value, in zigzag form, and then a length. Position 0 stands for no table. */
  constructor({ values: reader, quantum }: TableParts, position: number, functionSize: number) {
    reader.seek(position);
    for (let end = 0, value = -1; position > 0 && end < functionSize;) {
      const change = reader.uleb();
      if (change === 0 && end > 0) break;
      const length = reader.uleb() * quantum;
      if (length === 0) throw reader.error("gives a value to no code");
      this.values.push((value += change % 2 === 0 ? change / 2 : -(change + 1) / 2));
      this.starts.push((end += length));
    }
    this.values.push(-1);
  }

  at(offset: number): number {
    return this.values[floorIndex(this.starts, offset)] ?? -1;
  }

  /** The start and the end of the run that holds `offset`. */
  around(offset: number): [start: number, end: number] {
    const index = floorIndex(this.starts, offset);
    return [this.starts[index], this.starts.at(index + 1) ?? Infinity];
  }
}
