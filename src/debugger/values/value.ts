// A value of the program's, which is read only as far as it is needed.
import { MachScopeError } from "../../support/errors.js";
import { type DataType, typeText } from "../../dwarf/program/data-type.js";
import { integerIn, OPTIMIZED_OUT, Unavailable } from "../../dwarf/program/operands.js";
import { readExactly } from "../../process/memory.js";
import type { TargetMemory } from "../../process/target.js";
import { floatBits, floatIn } from "./floats.js";

const LARGEST_SCALAR = 16;

/** It is at `address`, or else held in `bits`. */
export interface Value {
  readonly type: DataType;
  readonly address?: bigint;
  readonly bits?: bigint;
  /** Which of `bits` are not known, and why. */
  readonly lost?: bigint;
  readonly reason?: string;
  /** From `address`. */
  readonly bitField?: { readonly offset: number; readonly size: number };
  /** The register that holds it, where that can be written. */
  readonly register?: { readonly name: string; readonly bitOffset: number };
  /** What each pointer that was optimised away would point to, by its offset in bits. */
  readonly targets?: ReadonlyMap<number, () => Promise<Value>>;
}

export const mask = (bitCount: number): bigint => (1n << BigInt(bitCount)) - 1n;
export const unavailable = (type: DataType, reason = OPTIMIZED_OUT): Value => ({ type, bits: 0n, lost: -1n, reason });
export const isSigned = (type: DataType): boolean => "isSigned" in type && type.isSigned;
export const isScalar = ({ kind }: DataType): boolean =>
  ["integer", "enum", "pointer", "reference", "float"].includes(kind);

export const invalid = (message: string): MachScopeError => new MachScopeError("INVALID_ARGUMENT", message);

/** A member or an element. */
export function partOf(whole: Value, type: DataType, bitOffset: number, bitSize?: number): Value {
  const offset = BigInt(bitOffset);
  if (whole.address !== undefined) {
    const bitField = bitSize === undefined ? undefined : { offset: bitOffset & 7, size: bitSize };
    return { type, address: BigInt.asUintN(64, whole.address + (offset >> 3n)), bitField };
  }
  if (offset < 0n) return unavailable(type);
  const bits = (whole.bits ?? 0n) >> offset;
  const lost = (whole.lost ?? 0n) >> offset;
  const width = Math.min(bitSize ?? 0, LARGEST_SCALAR * 8);
  return {
    type,
    bits: width ? BigInt[isSigned(type) ? "asIntN" : "asUintN"](width, bits) : bits,
    lost: width ? BigInt.asUintN(width, lost) : lost,
    reason: whole.reason,
    register:
      whole.register && !width ? { ...whole.register, bitOffset: whole.register.bitOffset + bitOffset } : undefined,
    targets: whole.targets && new Map([...whole.targets].map(([at, target]) => [at - bitOffset, target])),
  };
}

/** All of a small value, as an unsigned number. Throws `Unavailable`, or BAD_ACCESS. */
export async function bitsOf(value: Value, memory: TargetMemory): Promise<bigint> {
  const { type, address, bitField } = value;
  const width = type.size * 8;
  if (type.size > LARGEST_SCALAR || (bitField && bitField.size > width))
    throw invalid(`${typeText(type)} is too large to be a number.`);
  if (address === undefined) {
    if (BigInt.asUintN(width, value.lost ?? 0n) !== 0n)
      throw new Unavailable(value.targets?.has(0) ? "synthetic pointer" : (value.reason ?? OPTIMIZED_OUT));
    return BigInt.asUintN(width, value.bits ?? 0n);
  }
  if (!bitField) return integerIn(await readExactly(memory, address, type.size));
  const stored = integerIn(await readExactly(memory, address, (bitField.offset + bitField.size + 7) >> 3));
  return BigInt.asUintN(
    width,
    BigInt[isSigned(type) ? "asIntN" : "asUintN"](bitField.size, stored >> BigInt(bitField.offset)),
  );
}

/** Memory, and the one thing about the CPU that changes what its bytes mean. */
export interface DataMemory extends TargetMemory {
  readonly cpu: string;
}

/** A long double has 80 bits on x86-64, in 16 bytes. */
const floatSize = (type: DataType, { cpu }: DataMemory): number =>
  type.size > 8 && cpu === "x86_64" && !typeText(type).includes("128") ? 10 : type.size;

export function numberIn(bits: bigint, type: DataType, memory: DataMemory): bigint | number {
  if (type.kind === "float") return floatIn(bits, floatSize(type, memory));
  return isSigned(type) ? BigInt.asIntN(type.size * 8, bits) : bits;
}

/** Converts as C does. */
export function valueOfNumber(number: bigint | number, type: DataType, memory: DataMemory): Value {
  if (type.kind === "float") return { type, bits: floatBits(Number(number), floatSize(type, memory)) };
  if (type.kind === "integer" && type.shownAs === "boolean") return { type, bits: BigInt(Number(number) !== 0) };
  if (typeof number === "number" && !Number.isFinite(number))
    throw invalid(`${number} does not fit ${typeText(type)}.`);
  return {
    type,
    bits: BigInt.asUintN(type.size * 8, typeof number === "number" ? BigInt(Math.trunc(number)) : number),
  };
}

/** What a pointer or a reference leads to. */
export async function targetOf(pointer: Value, type: DataType, memory: TargetMemory): Promise<Value> {
  const synthetic = pointer.targets?.get(0);
  return synthetic ? { ...(await synthetic()), type } : { type, address: await bitsOf(pointer, memory) };
}
