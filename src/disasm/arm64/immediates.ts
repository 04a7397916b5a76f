// Immediates that are more than a scaled field.
import { hex } from "../../support/text.js";

/** The value of a logical immediate N:immr:imms in a register of `size` bits, or undefined for a reserved one. */
export function bitmask(encoded: number, size: number): bigint | undefined {
  const imms = encoded & 63;
  const elementSize = 2 ** (31 - Math.clz32(((encoded >> 6) & 64) | (~imms & 63)));
  const ones = (imms % elementSize) + 1;
  if (elementSize < 2 || elementSize > size || ones === elementSize) return undefined;
  const rotation = ((encoded >> 6) & 63) % elementSize;
  const run = (1n << BigInt(ones)) - 1n;
  let value = BigInt.asUintN(elementSize, (run >> BigInt(rotation)) | (run << BigInt(elementSize - rotation)));
  for (let filled = elementSize; filled < size; filled *= 2) value |= value << BigInt(filled);
  return value;
}

/** Whether one movz or movn could make `value`. If so, `mov` stands for that, and an orr keeps its own name. */
export function isWideImmediate(value: bigint, size: number): boolean {
  const fitsOneHalfword = (bits: bigint): boolean => [0n, 16n, 32n, 48n].some((at) => (bits & ~(0xffffn << at)) === 0n);
  return fitsOneHalfword(value) || fitsOneHalfword(BigInt.asUintN(size, ~value));
}

/** Whether SVE's dup could make the logical immediate `encoded`. If so, `mov` stands for that, and not for a dupm. */
export function isBroadcastImmediate(encoded: number): boolean {
  const size = [8, 16, 32].find((bits) => bitmask(encoded, bits) !== undefined) ?? 64;
  const element = BigInt.asIntN(size, bitmask(encoded, size) ?? 0n);
  return element === BigInt.asIntN(8, element) || element === BigInt.asIntN(16, element & ~0xffn);
}

export function signedHex(value: bigint, size: number): string {
  return hex(BigInt.asIntN(size, value));
}

/** The 8-bit floating-point immediate: a sign, three bits of exponent and four of fraction. */
export function floatImmediate(imm8: number): string {
  const exponent = (((imm8 >> 4) & 7) ^ 4) - 3;
  return ((imm8 & 0x80 ? -1 : 1) * (1 + (imm8 & 15) / 16) * 2 ** exponent).toFixed(8);
}

/** Each bit stands for a byte. The width is that of C's "%#016llx", which LLVM prints it with. */
export function byteMask(imm8: number): string {
  let value = 0n;
  for (let bit = 0; bit < 8; bit++) if (imm8 & (1 << bit)) value |= 0xffn << BigInt(bit * 8);
  return value === 0n ? "0".repeat(16) : `0x${value.toString(16).padStart(14, "0")}`;
}

/** How many elements an SVE predicate pattern selects. */
export function predicatePattern(pattern: number): string {
  if (pattern === 0) return "pow2";
  if (pattern <= 13) return `vl${pattern <= 8 ? pattern : 2 ** (pattern - 5)}`;
  return ["mul4", "mul3", "all"][pattern - 29] ?? `#${hex(pattern)}`;
}

export function svePrefetch(prfop: number): string {
  const level = ((prfop >> 1) & 3) + 1;
  return level > 3 ? `#${hex(prfop)}` : `${prfop & 8 ? "pst" : "pld"}l${level}${prfop & 1 ? "strm" : "keep"}`;
}

/** A mask of ZA's eight 64-bit tiles, named by the widest tiles that make it up. */
export function tileList(mask: number): string {
  if (mask === 0xff) return "za";
  const [type, count] = mask === 0x55 || mask === 0xaa ? ["h", 2] : mask >> 4 === (mask & 15) ? ["s", 4] : ["d", 8];
  const tiles = Array.from({ length: count }, (_, tile) => tile).filter((tile) => mask & (1 << tile));
  // LLVM puts no space in a list of 32-bit tiles.
  return tiles.map((tile) => `za${tile}.${type}`).join(type === "s" ? "," : ", ");
}
