import { MachScopeError } from "../support/errors.js";
import type { Layout } from "./reader.js";

export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

/** Appends numbers and bytes to a buffer that grows. A value too large for its field is an error, never cut. */
export class ByteWriter implements Layout {
  readonly littleEndian: boolean;
  readonly is64Bit: boolean;
  #buffer = Buffer.alloc(256);
  #length = 0;

  constructor(layout: Layout) {
    this.littleEndian = layout.littleEndian;
    this.is64Bit = layout.is64Bit;
  }

  get length(): number {
    return this.#length;
  }

  zeros(count: number): this {
    this.#length += count;
    if (this.#length > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], this.#length * 2);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.zeros(bytes.length).#buffer.set(bytes, this.#length - bytes.length);
    return this;
  }

  integer(value: number | bigint, size: number, signed = false): this {
    const whole = typeof value === "bigint" || Number.isInteger(value) ? BigInt(value) : undefined;
    if (whole === undefined || whole !== (signed ? BigInt.asIntN(size * 8, whole) : BigInt.asUintN(size * 8, whole))) {
      throw new MachScopeError("INVALID_ARGUMENT", `${value} does not fit a ${size * 8}-bit field.`, { value });
    }
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt.asUintN(64, whole));
    return this.bytes(this.littleEndian ? bytes.subarray(0, size) : bytes.subarray(0, size).reverse());
  }

  float(value: number, size: 4 | 8): this {
    if (typeof value !== "number") throw new MachScopeError("INVALID_ARGUMENT", `${String(value)} is not a number.`);
    const bytes = Buffer.alloc(size);
    if (size === 4) bytes.writeFloatLE(value);
    else bytes.writeDoubleLE(value);
    return this.bytes(this.littleEndian ? bytes : bytes.reverse());
  }

  cString(text: string): this {
    if (text.includes("\0")) throw new MachScopeError("INVALID_ARGUMENT", "a C string cannot hold a NUL.");
    return this.bytes(Buffer.from(`${text}\0`));
  }

  /** Fills with zeros up to `offset`. */
  padTo(offset: number): this {
    if (offset < this.#length) {
      throw new MachScopeError("INVALID_ARGUMENT", `offset ${offset} lies within the ${this.#length} bytes before it.`);
    }
    return this.zeros(offset - this.#length);
  }

  align(alignment: number): this {
    return this.padTo(Math.ceil(this.#length / alignment) * alignment);
  }

  toBytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }
}
