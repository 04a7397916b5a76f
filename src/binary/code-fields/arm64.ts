// ARM64 builds an address from a page, and an offset in it. Its instructions are little-endian in any file.
import type { Field } from "../struct.js";
import { addressField, earlier, wrongInstruction } from "./code-field.js";

const distanceOf = (word: number): bigint => BigInt(((word << 8) >> 13) * 4 + ((word >>> 29) & 3));

export const adrpTarget = (word: number, address: bigint): bigint => (address & ~0xfffn) + (distanceOf(word) << 12n);

/** The page that an adrp gives, or the address that an adr does. */
export const arm64Page: Field<bigint> = addressField("an adrp", (reader) => {
  const { address } = reader;
  const word = reader.take(4).readUInt32LE();
  if ((word & 0x1f000000) !== 0x10000000) throw wrongInstruction(reader, word, "an adrp or adr");
  return word >>> 31 ? adrpTarget(word, address) : address + distanceOf(word);
});

/** An add, load or store with an immediate, which completes the address in the earlier field `page`. */
export function arm64Offset(page: string): Field<bigint> {
  return addressField("an offset in a page", (reader, scope) => {
    const word = reader.take(4).readUInt32LE();
    const immediate = (word >>> 10) & 0xfff;
    if ((word & 0x7f800000) === 0x11000000)
      return earlier(scope, page) + BigInt(immediate << (word & (1 << 22) ? 12 : 0));
    if ((word & 0x3b000000) !== 0x39000000) throw wrongInstruction(reader, word, "an add, load or store");
    const isQuad = (word & 0x04800000) === 0x04800000;
    return earlier(scope, page) + BigInt(immediate << (isQuad ? 4 : word >>> 30));
  });
}
