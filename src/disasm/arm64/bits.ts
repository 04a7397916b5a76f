import { cached } from "../../support/cached.js";
import type { BitRange, Encoding } from "./encoding.js";

/** Fields joined as in "imm5[4:1]:'0':Q", highest first. */
export interface Bits {
  readonly width: number;
  /** The bits of the word that it reads. */
  readonly mask: number;
  read(word: number): number;
  /** The bits of the word that the set bits of `valueMask` come from. */
  wordMask(valueMask: number): number;
}

const PART = /'([01]+)'|(\w+)(?:\[(\d+)(?::(\d+))?\])?/g;

/** A part with no place in the word is a constant. */
interface Part extends BitRange {
  readonly constant?: number;
}

function parseBits(row: Encoding, text: string): Bits {
  const parts = Array.from(text.matchAll(PART), ([, constant, name, high, low = high]): Part => {
    if (constant) return { shift: 0, width: constant.length, constant: parseInt(constant, 2) };
    const field = row.fields.get(name);
    if (!field) throw new Error(`"${row.pattern}" has no field ${name}`);
    return high ? { shift: field.shift + Number(low), width: Number(high) - Number(low) + 1 } : field;
  });
  const width = parts.reduce((sum, part) => sum + part.width, 0);
  const wordMask = (valueMask: number): number => {
    let mask = 0;
    let position = width;
    for (const part of parts) {
      position -= part.width;
      if (part.constant === undefined) mask |= ((valueMask >>> position) & ((1 << part.width) - 1)) << part.shift;
    }
    return mask;
  };
  const read = (word: number): number => {
    let value = 0;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      value = (value << part.width) | (part.constant ?? (word >>> part.shift) & ((1 << part.width) - 1));
    }
    return value;
  };
  return { width, mask: wordMask(-1), read, wordMask };
}

const parsed = new Map<Encoding, Map<string, Bits>>();

export function bitsOf(row: Encoding, text: string): Bits {
  const ofRow = cached(parsed, row, () => new Map<string, Bits>());
  return cached(ofRow, text, () => parseBits(row, text));
}

export function signExtend(value: number, width: number): number {
  return (value << (32 - width)) >> (32 - width);
}
