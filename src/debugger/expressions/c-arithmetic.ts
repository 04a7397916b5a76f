// C's operators on numbers and pointers, with its conversions.
import { quote } from "../../support/text.js";
import { type DataType, typeText } from "../../dwarf/program/data-type.js";
import { DOUBLE, FLOAT, INT, LONG, UNSIGNED, UNSIGNED_LONG } from "../values/builtin-types.js";
import { type DataMemory, invalid, isSigned, numberIn, type Value, valueOfNumber } from "../values/value.js";

/** A value that has been read. */
export interface Scalar {
  readonly type: DataType;
  readonly number: bigint | number;
}

const COMPARISONS: Readonly<Record<string, ((a: bigint | number, b: bigint | number) => boolean) | undefined>> = {
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
};

export const truth = (holds: boolean): Value => ({ type: INT, bits: holds ? 1n : 0n });

export function literal(text: string, memory: DataMemory): Value {
  if (/^(?!0x).*[.e]/i.test(text) && !Number.isNaN(Number(text.replace(/[fl]$/i, ""))))
    return valueOfNumber(parseFloat(text), /f$/i.test(text) ? FLOAT : DOUBLE, memory);
  const [, digits, suffix] = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]{0,3})$/i.exec(text) ?? [];
  const value = digits ? BigInt(digits.replace(/^0(?=\d)/, "0o")) : -1n;
  const type = [INT, UNSIGNED, LONG, UNSIGNED_LONG].find((each) => {
    const isAllowed = isSigned(each) ? !/u/i.test(suffix) : /^0|u/i.test(text) || each === UNSIGNED_LONG;
    return (
      isAllowed &&
      (each.size === 8 || !/l/i.test(suffix)) &&
      value >> BigInt(each.size * 8 - Number(isSigned(each))) === 0n
    );
  });
  if (!type) throw invalid(`${quote(text)} is not a number that C can hold.`);
  return { type, bits: value };
}

export function promoted(type: DataType): DataType {
  if (type.kind === "float" || type.size > 8) return type;
  if (type.size < 4) return INT;
  return type.size === 4 ? (isSigned(type) ? INT : UNSIGNED) : isSigned(type) ? LONG : UNSIGNED_LONG;
}

function commonType(...types: DataType[]): DataType {
  const rank = (type: DataType): number => (type.kind === "float" ? 100 : 0) + type.size * 2 + (isSigned(type) ? 0 : 1);
  return types.map(promoted).sort((a, b) => rank(b) - rank(a))[0];
}

function onPointers(operator: string, left: Scalar, right: Scalar, memory: DataMemory): Value | undefined {
  const [pointer, other] = left.type.kind === "pointer" ? [left, right] : [right, left];
  if (pointer.type.kind !== "pointer" || other.type.kind === "float" || !"+-".includes(operator)) return undefined;
  const step = BigInt(pointer.type.target().size || 1);
  const [address, amount] = [BigInt(pointer.number), BigInt(other.number)];
  if (other.type.kind === "pointer")
    return operator === "-" ? valueOfNumber(BigInt.asIntN(64, address - amount) / step, LONG, memory) : undefined;
  if (operator === "-" && pointer === right) return undefined;
  return valueOfNumber(address + (operator === "-" ? -amount : amount) * step, pointer.type, memory);
}

export function operate(operator: string, left: Scalar, right: Scalar, memory: DataMemory): Value {
  const moved = onPointers(operator, left, right, memory);
  if (moved) return moved;
  const isShift = operator === "<<" || operator === ">>";
  const type = isShift ? promoted(left.type) : commonType(left.type, right.type);
  const [a, b] = [left, right].map(({ number }) =>
    numberIn(valueOfNumber(number, type, memory).bits ?? 0n, type, memory),
  );
  const compare = COMPARISONS[operator];
  if (compare) return truth(compare(a, b));
  if (typeof a === "number" || typeof b === "number") {
    const [x, y] = [Number(a), Number(b)];
    const result = { "+": x + y, "-": x - y, "*": x * y, "/": x / y }[operator];
    if (result === undefined) throw invalid(`${operator} does not take a ${typeText(type)}.`);
    return valueOfNumber(result, type, memory);
  }
  return valueOfNumber(onIntegers(operator, a, b), type, memory);
}

// prettier-ignore
function onIntegers(operator: string, a: bigint, b: bigint): bigint {
  if ((operator === "/" || operator === "%") && b === 0n) throw invalid("division by zero.");
  const shift = b < 0n || b > 128n ? 128n : b;
  switch (operator) {
    case "+": return a + b;
    case "-": return a - b;
    case "*": return a * b;
    case "/": return a / b;
    case "%": return a % b;
    case "&": return a & b;
    case "|": return a | b;
    case "^": return a ^ b;
    case "<<": return a << shift;
    default: return a >> shift;
  }
}
