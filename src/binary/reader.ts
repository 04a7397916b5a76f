import { damaged, type MachScopeError } from "../support/errors.js";
import { asBuffer, hex, viewOf } from "../support/text.js";

/** The byte order and word size of a file. */
export interface Layout {
  readonly littleEndian: boolean;
  readonly is64Bit: boolean;
}

export const LITTLE_ENDIAN_64: Layout = { littleEndian: true, is64Bit: true };
export const BIG_ENDIAN_32: Layout = { littleEndian: false, is64Bit: false };

/** A cursor that cannot leave its bytes: a read past the end throws an error that names the structure. */
export class ByteReader implements Layout {
  readonly bytes: Buffer;
  readonly littleEndian: boolean;
  readonly is64Bit: boolean;
  readonly structure: string;
  /** Where `bytes` starts in the slice, for errors. */
  readonly fileOffset: number;
  readonly #view: DataView;
  position = 0;

  constructor(bytes: Uint8Array, layout: Layout, structure = "data", fileOffset = 0) {
    this.bytes = asBuffer(bytes);
    this.littleEndian = layout.littleEndian;
    this.is64Bit = layout.is64Bit;
    this.structure = structure;
    this.fileOffset = fileOffset;
    this.#view = viewOf(bytes);
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** An error about this structure, at the cursor. */
  error(problem: string, value?: number | bigint): MachScopeError {
    const offset = this.fileOffset + this.position;
    return damaged(this.structure, `${problem} (at offset ${hex(offset)}).`, offset, value);
  }

  seek(position: number): this {
    if (!(position >= 0 && position <= this.bytes.length)) {
      throw this.error(`refers to ${hex(position)}, outside its ${this.bytes.length} bytes`, position);
    }
    this.position = position;
    return this;
  }

  /** Moves past `length` bytes, and returns where they start. */
  skip(length: number): number {
    const start = this.position;
    if (!(length >= 0 && length <= this.bytes.length - start)) {
      throw this.error(`needs ${length} more bytes, but has ${this.remaining}`, length);
    }
    this.position = start + length;
    return start;
  }

  /** Call before allocating or looping on a count that came from the file. */
  checkCount(count: number, entrySize: number): number {
    if (!(count >= 0 && count * entrySize <= this.remaining)) {
      throw this.error(`claims ${count} entries, more than its ${this.remaining} bytes hold`, count);
    }
    return count;
  }

  u8(): number {
    return this.bytes[this.skip(1)];
  }
  i8(): number {
    return this.#view.getInt8(this.skip(1));
  }
  u16(): number {
    return this.#view.getUint16(this.skip(2), this.littleEndian);
  }
  i16(): number {
    return this.#view.getInt16(this.skip(2), this.littleEndian);
  }
  u32(): number {
    return this.#view.getUint32(this.skip(4), this.littleEndian);
  }
  i32(): number {
    return this.#view.getInt32(this.skip(4), this.littleEndian);
  }
  u64(): bigint {
    return this.#view.getBigUint64(this.skip(8), this.littleEndian);
  }
  i64(): bigint {
    return this.#view.getBigInt64(this.skip(8), this.littleEndian);
  }
  f32(): number {
    return this.#view.getFloat32(this.skip(4), this.littleEndian);
  }
  f64(): number {
    return this.#view.getFloat64(this.skip(8), this.littleEndian);
  }
  /** 32 or 64 bits, by the layout. */
  word(): bigint {
    return this.is64Bit ? this.u64() : BigInt(this.u32());
  }

  /** Narrows a size or an offset, refusing one that a number cannot hold exactly. */
  toNumber(value: bigint): number {
    const narrowed = Number(value);
    if (!Number.isSafeInteger(narrowed)) throw this.error(`holds the impossible size ${hex(value)}`, value);
    return narrowed;
  }

  /** A ULEB128 size, count or offset. */
  uleb(): number {
    return this.#shortUleb() ?? this.toNumber(this.uleb64());
  }

  /** A ULEB128 distance, which goes backwards by wrapping round at 2^64. */
  wrappingUleb(): number {
    return this.#shortUleb() ?? this.toNumber(BigInt.asIntN(64, this.uleb64()));
  }

  /** Reads nothing when the number may be too long to work out without a bigint. */
  #shortUleb(): number | undefined {
    const start = this.position;
    const first = this.u8();
    if (first < 0x80) return first;
    let value = first & 0x7f;
    for (let scale = 128; scale < 2 ** 49; scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    this.position = start;
    return undefined;
  }

  uleb64(): bigint {
    return BigInt.asUintN(64, this.#leb(false));
  }

  sleb64(): bigint {
    return BigInt.asIntN(64, this.#leb(true));
  }

  #leb(signed: boolean): bigint {
    let value = 0n;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(shift);
      if (byte < 0x80) return signed ? BigInt.asIntN(shift + 7, value) : value;
    }
    throw this.error("holds a LEB128 number longer than 64 bits");
  }

  take(length: number): Buffer {
    const start = this.skip(length);
    return this.bytes.subarray(start, start + length);
  }

  cString(): string {
    const start = this.position;
    const end = this.bytes.indexOf(0, start);
    if (end < 0) throw this.error("holds a string with no end");
    this.position = end + 1;
    return this.bytes.toString("utf8", start, end);
  }

  /** Splits off the next `length` bytes as a reader of their own. */
  subReader(length: number, structure: string = this.structure): ByteReader {
    const start = this.fileOffset + this.position;
    return new ByteReader(this.take(length), this, structure, start);
  }
}
