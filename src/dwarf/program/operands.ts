// The values on the stack of a DWARF expression, and the arithmetic on them.

/** An address-sized integer, unless an operation gave it one of the program's base types. */
export interface OperandType {
  readonly kind: "generic" | "signed" | "unsigned" | "float";
  readonly size: number;
}

export interface Operand {
  readonly bits: bigint;
  readonly type: OperandType;
}

/** The expression needs something that is lost. The message is what to show in place of the value. */
export class Unavailable extends Error {}

export const OPTIMIZED_OUT = "optimized out";
export const GENERIC: OperandType = { kind: "generic", size: 8 };

export const operand = (value: bigint, type = GENERIC): Operand => ({
  bits: BigInt.asUintN(type.size * 8, value),
  type,
});

export function integerIn(bytes: Uint8Array): bigint {
  return bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
}

export function bytesOfInteger(value: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => Number((value >> BigInt(index * 8)) & 0xffn));
}

function numberOf({ bits, type }: Operand): bigint | number {
  if (type.kind !== "float") return type.kind === "unsigned" ? bits : BigInt.asIntN(type.size * 8, bits);
  if (type.size !== 4 && type.size !== 8) throw new Unavailable(OPTIMIZED_OUT);
  return new (type.size === 4 ? Float32Array : Float64Array)(BigUint64Array.of(BigInt.asUintN(64, bits)).buffer)[0];
}

function operandOf(value: bigint | number, type: OperandType): Operand {
  if (type.kind !== "float") {
    if (typeof value === "number" && !Number.isFinite(value)) throw new Unavailable(OPTIMIZED_OUT);
    return operand(typeof value === "number" ? BigInt(Math.trunc(value)) : value, type);
  }
  if (type.size !== 4 && type.size !== 8) throw new Unavailable(OPTIMIZED_OUT);
  const { buffer } = type.size === 4 ? Float32Array.of(Number(value)) : Float64Array.of(Number(value));
  return operand(integerIn(new Uint8Array(buffer)), type);
}

export const converted = (value: Operand, type: OperandType): Operand =>
  operandOf(value.type.kind === "generic" ? value.bits : numberOf(value), type);

/** abs, neg and not. Undefined for any other operation. */
export function unary(opcode: number, top: () => Operand): Operand | undefined {
  if (opcode !== 0x19 && opcode !== 0x1f && opcode !== 0x20) return undefined;
  const value = top();
  if (opcode === 0x20) return operand(~value.bits, value.type);
  const number = numberOf(value);
  return operandOf(opcode === 0x1f || number < 0 ? -number : number, value.type);
}

export const isBinary = (opcode: number): boolean =>
  (opcode >= 0x1a && opcode <= 0x1e) ||
  [0x21, 0x22].includes(opcode) ||
  (opcode >= 0x24 && opcode <= 0x2e && opcode !== 0x28);

export function binary(opcode: number, left: Operand, right: Operand): Operand {
  const { type } = left;
  const [a, b] = [numberOf(left), numberOf(right)];
  if (opcode >= 0x29) return operand(BigInt([a === b, a >= b, a > b, a <= b, a < b, a !== b][opcode - 0x29]));
  if (typeof a === "number" || typeof b === "number") {
    const [x, y] = [Number(a), Number(b)];
    const result = { 0x1b: x / y, 0x1c: x - y, 0x1e: x * y, 0x22: x + y }[opcode];
    if (result === undefined) throw new Unavailable(OPTIMIZED_OUT);
    return operandOf(result, type);
  }
  if ((opcode === 0x1b || opcode === 0x1d) && b === 0n) throw new Unavailable(OPTIMIZED_OUT);
  const shift = right.bits > 128n ? 128n : right.bits;
  // prettier-ignore
  switch (opcode) {
    case 0x1a: return operand(a & b, type);
    case 0x1b: return operand(a / b, type);
    case 0x1c: return operand(a - b, type);
    case 0x1d: return operand(type.kind === "signed" ? a % b : left.bits % right.bits, type);
    case 0x1e: return operand(a * b, type);
    case 0x21: return operand(a | b, type);
    case 0x22: return operand(a + b, type);
    case 0x24: return operand(a << shift, type);
    case 0x25: return operand(left.bits >> shift, type);
    case 0x26: return operand(BigInt.asIntN(type.size * 8, left.bits) >> shift, type);
    default: return operand(a ^ b, type);
  }
}
