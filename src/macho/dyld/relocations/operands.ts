// What the bytes under a relocation say. Mach-O keeps addends there, in a form that each type defines.
import type { ByteReader } from "../../../binary/reader.js";
import type { RelocationEntry } from "./entries.js";

export interface Place {
  readonly type: string;
  readonly address: bigint;
  /** At the relocated bytes. */
  readonly bytes: ByteReader;
  readonly entry: RelocationEntry;
  /** The PAIR that follows it, or the ADDEND that comes before it. */
  readonly partner: RelocationEntry | undefined;
}

const signed = (value: number, width: number): number => (value << (32 - width)) >> (32 - width);

export function sizeOf(type: string, entry: RelocationEntry): number {
  return type.startsWith("ARM_RELOC_HALF") ? 4 : 1 << entry.length;
}

function storedNumber({ bytes, entry }: Place): bigint {
  if (entry.length === 3) return bytes.i64();
  return BigInt(entry.length === 2 ? bytes.i32() : entry.length === 1 ? bytes.i16() : bytes.i8());
}

function armBranch({ bytes, address }: Place): bigint {
  const word = bytes.u32();
  const isBlx = word >>> 28 === 0xf;
  return address + BigInt(8 + signed(word, 24) * 4 + (isBlx ? (word >>> 23) & 2 : 0));
}

function thumbBranch({ bytes, address }: Place): bigint {
  const first = bytes.u16();
  const second = bytes.u16();
  const sign = (first >> 10) & 1;
  const i1 = ((second >> 13) & 1) ^ sign ^ 1;
  const i2 = ((second >> 11) & 1) ^ sign ^ 1;
  const distance = signed((sign << 23) | (i1 << 22) | (i2 << 21) | ((first & 0x3ff) << 11) | (second & 0x7ff), 24) * 2;
  const target = address + BigInt(4 + distance);
  const isBlx = (second & 0x5000) === 0x4000;
  return isBlx ? target & ~3n : target;
}

/** A movw or movt holds one half of the value, and its PAIR the other. */
function armHalf({ bytes, entry, partner }: Place): bigint {
  const word = bytes.u32();
  const isThumb = (entry.length & 2) !== 0;
  const half = isThumb
    ? ((word & 0xf) << 12) | ((word & 0x400) << 1) | ((word >>> 20) & 0x700) | ((word >>> 16) & 0xff)
    : ((word >>> 4) & 0xf000) | (word & 0xfff);
  const other = (partner?.offset ?? 0) & 0xffff;
  return BigInt(entry.length & 1 ? (half << 16) | other : (other << 16) | half);
}

/**
 * For an entry that names a symbol, the addend. For any other, the address that it refers to, less whatever it
 * subtracts. Undefined where the bytes hold neither.
 */
export function operandOf(place: Place): bigint | undefined {
  const { type, entry, address, partner } = place;
  switch (type) {
    case "ARM64_RELOC_UNSIGNED":
    case "X86_64_RELOC_UNSIGNED":
      return storedNumber(place);
    case "ARM64_RELOC_AUTHENTICATED_POINTER":
      return BigInt(place.bytes.i32());
    case "ARM_RELOC_BR24":
      return armBranch(place);
    case "ARM_THUMB_RELOC_BR22":
      return thumbBranch(place);
    case "ARM_RELOC_HALF":
    case "ARM_RELOC_HALF_SECTDIFF":
      return armHalf(place);
  }
  if (type.startsWith("ARM64_")) return partner && BigInt(signed(partner.symbolNumber ?? 0, 24));
  const next = address + BigInt(1 << entry.length);
  if (type.startsWith("X86_64_")) {
    // SIGNED_n says that an immediate of n bytes lies between the displacement and the next instruction.
    const immediateSize = BigInt(/_(\d)$/.exec(type)?.[1] ?? 0);
    return storedNumber(place) + immediateSize + (entry.isExternal ? 0n : next);
  }
  return /(VANILLA|SECTDIFF)$/.test(type) ? storedNumber(place) + (entry.isPCRelative ? next : 0n) : undefined;
}
