// The pointer formats of dyld's mach-o/fixup-chains.h. A 64-bit link is read as two 32-bit halves.
import type { PointerAuth } from "../../../binary/image/pointer.js";

export interface BindLink {
  /** Its row in the table of imports. */
  readonly ordinal: number;
  readonly addend: number;
  readonly auth: PointerAuth | undefined;
}

export interface RebaseLink {
  readonly target: number;
  /** What `target` counts from: zero, the Mach-O header, the lowest address, or the segment of this index. */
  readonly origin: "zero" | "header" | "base" | number;
  /** The top byte of the pointer, a tag that the CPU ignores. */
  readonly high8: number;
  readonly auth: PointerAuth | undefined;
  readonly cacheLevel?: number;
}

export interface ChainFormat {
  readonly name: string;
  /** Of one link. A 4-byte link is given to `decode` as both halves. */
  readonly size: 4 | 8;
  /** The bytes from this link to the next, or 0 at the end of the chain. */
  step(high: number): number;
  decode(low: number, high: number): BindLink | RebaseLink;
}

const KEYS = ["IA", "IB", "DA", "DB"] as const;

const bits = (word: number, shift: number, count: number): number => (word >>> shift) & ((1 << count) - 1);
const wide = (low: number, high: number, count: number): number => bits(high, 0, count - 32) * 2 ** 32 + low;

function next(shift: number, count: number, stride: number): ChainFormat["step"] {
  return (high) => bits(high, shift, count) * stride;
}

/** diversity:16, addrDiv:1 and key:2 from bit 32, where the top bit says that the pointer is signed. */
export function authOf(high: number): PointerAuth | undefined {
  if (high >>> 31 === 0) return undefined;
  return { key: KEYS[bits(high, 17, 2)], diversity: bits(high, 0, 16), addressDiversity: bits(high, 16, 1) === 1 };
}

function arm64e(name: string, stride: number, origin: "zero" | "header", ordinalBits = 16): ChainFormat {
  return {
    name,
    size: 8,
    step: next(19, 11, stride),
    decode(low, high) {
      const auth = authOf(high);
      if (bits(high, 30, 1)) return { ordinal: bits(low, 0, ordinalBits), addend: auth ? 0 : (high << 13) >> 13, auth };
      if (auth) return { target: low, origin: "header", high8: 0, auth };
      return { target: wide(low, high, 43), origin, high8: bits(high, 11, 8), auth };
    },
  };
}

function generic64(name: string, origin: "zero" | "header"): ChainFormat {
  return {
    name,
    size: 8,
    step: next(19, 12, 4),
    decode: (low, high) =>
      high >>> 31
        ? { ordinal: bits(low, 0, 24), addend: low >>> 24, auth: undefined }
        : { target: wide(low, high, 36), origin, high8: bits(high, 4, 8), auth: undefined },
  };
}

function generic32(name: string, targetBits: number, origin: "zero" | "header", hasBinds = false): ChainFormat {
  return {
    name,
    size: 4,
    step: next(targetBits, (hasBinds ? 31 : 32) - targetBits, 4),
    decode: (word) =>
      hasBinds && word >>> 31
        ? { ordinal: bits(word, 0, 20), addend: bits(word, 20, 6), auth: undefined }
        : { target: bits(word, 0, targetBits), origin, high8: 0, auth: undefined },
  };
}

function kernelCache(name: string, stride: number): ChainFormat {
  return {
    name,
    size: 8,
    step: next(19, 12, stride),
    decode(low, high) {
      return { target: bits(low, 0, 30), origin: "base", high8: 0, auth: authOf(high), cacheLevel: low >>> 30 };
    },
  };
}

function sharedCache(name: string): ChainFormat {
  return {
    name,
    size: 8,
    step: next(20, 11, 8),
    decode(low, high) {
      const target = wide(low, high, 34);
      if (high >>> 31 === 0) return { target, origin: "header", high8: bits(high, 2, 8), auth: undefined };
      const key = bits(high, 19, 1) ? "DA" : "IA";
      const auth = { key, diversity: bits(high, 2, 16), addressDiversity: bits(high, 18, 1) === 1 } as const;
      return { target, origin: "header", high8: 0, auth };
    },
  };
}

function segmented(name: string): ChainFormat {
  return {
    name,
    size: 8,
    step: next(19, 12, 4),
    decode: (low, high) => ({ target: bits(low, 0, 28), origin: low >>> 28, high8: 0, auth: authOf(high) }),
  };
}

/** The format that a pointer_format field names. */
// prettier-ignore
export function chainFormat(value: number): ChainFormat | undefined {
  switch (value) {
    case 1: return arm64e("DYLD_CHAINED_PTR_ARM64E", 8, "zero");
    case 2: return generic64("DYLD_CHAINED_PTR_64", "zero");
    case 3: return generic32("DYLD_CHAINED_PTR_32", 26, "zero", true);
    case 4: return generic32("DYLD_CHAINED_PTR_32_CACHE", 30, "header");
    case 5: return generic32("DYLD_CHAINED_PTR_32_FIRMWARE", 26, "zero");
    case 6: return generic64("DYLD_CHAINED_PTR_64_OFFSET", "header");
    case 7: return arm64e("DYLD_CHAINED_PTR_ARM64E_KERNEL", 4, "header");
    case 8: return kernelCache("DYLD_CHAINED_PTR_64_KERNEL_CACHE", 4);
    case 9: return arm64e("DYLD_CHAINED_PTR_ARM64E_USERLAND", 8, "header");
    case 10: return arm64e("DYLD_CHAINED_PTR_ARM64E_FIRMWARE", 4, "zero");
    case 11: return kernelCache("DYLD_CHAINED_PTR_X86_64_KERNEL_CACHE", 1);
    case 12: return arm64e("DYLD_CHAINED_PTR_ARM64E_USERLAND24", 8, "header", 24);
    case 13: return sharedCache("DYLD_CHAINED_PTR_ARM64E_SHARED_CACHE");
    case 14: return segmented("DYLD_CHAINED_PTR_ARM64E_SEGMENTED");
    default: return undefined;
  }
}

/** Bind opcodes thread their slots in the layout that became format 1. */
export const threadedFormat = (): ChainFormat => arm64e("threaded binds", 8, "zero");

export function decodeLink(format: ChainFormat, view: DataView, position: number): BindLink | RebaseLink {
  return format.decode(view.getUint32(position, true), view.getUint32(position + format.size - 4, true));
}
