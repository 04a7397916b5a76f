import { damaged, MachScopeError } from "../../support/errors.js";

/** Eight times the largest kernel collection. */
export const MAX_KERNEL_SIZE = 2 ** 30;

/** What a decoder writes: literal bytes, and copies of what it has written. */
export class Output {
  readonly bytes: Buffer;
  readonly #structure: string;
  length = 0;
  /** Where the block at hand must end. */
  end: number;

  constructor(size: number, structure: string) {
    if (size > MAX_KERNEL_SIZE) {
      const message = `${structure} unpacks to more than 1 GiB, which is the limit.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { structure, value: size });
    }
    this.bytes = Buffer.alloc(size);
    this.#structure = structure;
    this.end = size;
  }

  fault(problem: string): MachScopeError {
    return damaged(this.#structure, `${problem}, after ${this.length} bytes were unpacked.`);
  }

  append(source: Uint8Array, start: number, count: number): void {
    const { bytes, length } = this;
    if (start + count > source.length) throw this.fault("runs out of literal bytes");
    if (length + count > this.end) throw this.fault("holds more than it states");
    if (count > 64) bytes.set(source.subarray(start, start + count), length);
    else for (let index = 0; index < count; index++) bytes[length + index] = source[start + index];
    this.length = length + count;
  }

  /** The copy may overlap what it writes, and then repeats it. */
  repeat(distance: number, count: number): void {
    const { bytes, length } = this;
    if (count > 0 && (distance <= 0 || distance > length)) throw this.fault("copies from before its start");
    if (length + count > this.end) throw this.fault("holds more than it states");
    for (let to = length; to < length + count; to++) bytes[to] = bytes[to - distance];
    this.length = length + count;
  }

  checkFull(): void {
    if (this.length !== this.end) throw this.fault("holds less than it states");
  }
}
