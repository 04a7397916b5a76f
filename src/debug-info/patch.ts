import type { ByteReader } from "../binary/reader.js";

/** Stores the low `size` bytes of a relocated value in a copy of a section. */
export function patch(copy: ByteReader, offset: number, size: number, value: bigint): void {
  const field = copy.seek(offset).take(size);
  for (let index = 0; index < size; index++) {
    field[copy.littleEndian ? index : size - 1 - index] = Number((value >> BigInt(index * 8)) & 0xffn);
  }
}
