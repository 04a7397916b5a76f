// Makes nodes. Each goes through the rules of algebra first, so that a graph is always as simple as they can make it.
import { type Helper, isConstant, isSame, Node, type Op } from "./node.js";

const MASKS: bigint[] = [];
export const maskOf = (bits: number): bigint => (MASKS[bits] ??= (1n << BigInt(bits)) - 1n);
export const signed = ({ value, bits }: Node): bigint => BigInt.asIntN(bits, value);

export const leaf = (op: Op, value: bigint, bits = 64, isFloat = false): Node => new Node(op, bits, [], value, isFloat);
export const constant = (value: bigint | number, bits: number): Node =>
  leaf("constant", BigInt.asUintN(bits, BigInt(value)), bits);

export function named(op: "symbol" | "literal", text: string, value = 0n, bits = 64): Node {
  const node = leaf(op, value, bits);
  node.text = text;
  return node;
}

export function make(op: Op, bits: number, operands: Node[], isFloat = false): Node {
  return simplified(op, bits, operands, isFloat) ?? new Node(op, bits, operands, 0n, isFloat);
}

export const binary = (op: Op, a: Node, b: Node): Node => make(op, a.bits, [a, b], a.isFloat);
export const withNumber = (op: Op, a: Node, b: bigint | number): Node => binary(op, a, constant(b, a.bits));
export const unary = (op: Op, a: Node): Node => make(op, a.bits, [a], a.isFloat);
export const compare = (op: Op, a: Node, b: Node): Node => make(op, 1, [a, b]);
export const not = (a: Node): Node => unary("not", a);
export const select = (condition: Node, a: Node, b: Node): Node => make("select", a.bits, [condition, a, b], a.isFloat);

/** The same bits as an integer, cut or extended to a width. */
export function resize(a: Node, bits: number, isSigned = false): Node {
  if (a.isFloat) a = make("bitcast", a.bits, [a]);
  return a.bits === bits ? a : make(a.bits > bits ? "trunc" : isSigned ? "sext" : "zext", bits, [a]);
}

/** The same bits, cut or extended with zeros, as an integer or a float. */
export function reshape(a: Node, bits: number, isFloat: boolean): Node {
  if (a.bits === bits && a.isFloat === isFloat) return a;
  return isFloat ? make("bitcast", bits, [resize(a, bits)], true) : resize(a, bits);
}

export function apply(helper: Helper, bits: number, operands: Node[], isFloat = false): Node {
  const node = new Node("apply", bits, operands, 0n, isFloat);
  node.helper = helper;
  return node;
}

const lengthOf = (value: bigint): number =>
  value <= 0xffff_ffffn ? 32 - Math.clz32(Number(value)) : 32 + lengthOf(value >> 32n);

/** All bits above this many are zero. */
export function usedBits(node: Node, depth = 3): number {
  if (node.op === "constant") return lengthOf(node.value);
  if (depth === 0) return node.bits;
  const [a, b, c] = node.operands;
  switch (node.op) {
    case "zext":
    case "udiv":
      return usedBits(a, depth - 1);
    case "trunc":
      return Math.min(node.bits, usedBits(a, depth - 1));
    case "and":
      return Math.min(usedBits(a, depth - 1), usedBits(b, depth - 1));
    case "or":
    case "xor":
      return Math.max(usedBits(a, depth - 1), usedBits(b, depth - 1));
    case "select":
      return Math.max(usedBits(b, depth - 1), usedBits(c, depth - 1));
    case "lshr":
      return b.op === "constant" ? Math.max(0, usedBits(a, depth - 1) - Number(b.value)) : node.bits;
    default:
      return node.bits;
  }
}

// prettier-ignore
const FOLDS: Partial<Record<Op, (a: Node, b: Node) => bigint | boolean>> = {
  add: (a, b) => a.value + b.value, sub: (a, b) => a.value - b.value, mul: (a, b) => a.value * b.value,
  and: (a, b) => a.value & b.value, or: (a, b) => a.value | b.value, xor: (a, b) => a.value ^ b.value,
  shl: (a, b) => a.value << b.value, lshr: (a, b) => a.value >> b.value, ashr: (a, b) => signed(a) >> b.value,
  udiv: (a, b) => b.value && a.value / b.value, sdiv: (a, b) => b.value && signed(a) / signed(b),
  not: (a) => ~a.value, neg: (a) => -a.value, zext: (a) => a.value, trunc: (a) => a.value, sext: signed,
  eq: (a, b) => a.value === b.value, ne: (a, b) => a.value !== b.value,
  ult: (a, b) => a.value < b.value, ule: (a, b) => a.value <= b.value,
  slt: (a, b) => signed(a) < signed(b), sle: (a, b) => signed(a) <= signed(b),
};

/** For each comparison of integers, the one that is true when it is false, and whether its operands change sides. */
// prettier-ignore
export const OPPOSITES: Partial<Record<Op, readonly [Op, boolean]>> = {
  eq: ["ne", false], ne: ["eq", false], ult: ["ule", true], ule: ["ult", true], slt: ["sle", true], sle: ["slt", true],
};

const isNumber = (node: Node): boolean => node.op === "constant";
const isPlace = ({ op }: Node): boolean => op === "address" || op === "page" || op === "frame" || op === "symbol";
const commutes = (op: Op): boolean =>
  op === "add" || op === "and" || op === "or" || op === "mul" || op === "xor" || op === "eq" || op === "ne";

/** A simpler node with the same value, if a rule gives one. */
export function simplified(op: Op, bits: number, operands: Node[], isFloat: boolean): Node | undefined {
  const [a, b] = operands;
  if (a.op === "constant") {
    if (op === "bitcast") return leaf("constant", a.value, bits, isFloat);
    const fold = b === undefined || isNumber(b) ? FOLDS[op] : undefined;
    if (fold) return constant(BigInt(fold(a, b)), bits);
    if (commutes(op)) return make(op, bits, [b, a]);
  }
  if (a.op === "literal" && (op === "sext" || op === "zext" || op === "trunc"))
    return Object.assign(named("literal", a.text as string, a.value, bits), { type: a.type });
  if (a.op === "undefined" && b === undefined) return leaf("undefined", 0n, bits, isFloat);
  switch (op) {
    case "trunc":
      return truncated(a, bits);
    case "zext":
    case "sext":
      return extended(op, a, bits);
    case "bitcast":
      return a.op === "bitcast" ? a.operands[0] : undefined;
    case "add":
      return sum(a, b);
    case "sub":
      return difference(a, b);
    case "mul":
      return isConstant(b, 1n) ? a : isConstant(b, 0n) ? b : undefined;
    case "and":
      return masked(a, b);
    case "or":
      if (a.op === "frame" && isNumber(b) && (a.value & b.value) === 0n && b.value < 16n) return sum(a, b);
      return isConstant(b, 0n) || a === b ? a : isConstant(b, maskOf(bits)) ? b : undefined;
    case "xor":
      return isConstant(b, 0n) ? a : isConstant(b, maskOf(bits)) ? not(a) : flipped(a, b);
    case "shl":
    case "lshr":
    case "ashr":
      return isConstant(b, 0n) ? a : undefined;
    case "not":
      return negated(a);
    case "eq":
    case "ne":
      return equality(op, a, b);
    case "ult":
    case "ule":
      return unsignedOrder(op, a, b);
    case "select":
      return chosen(a, b, operands[2]);
    default:
      return undefined;
  }
}

function truncated(a: Node, bits: number): Node | undefined {
  const [inner, other] = a.operands;
  if (a.op === "zext" || a.op === "sext" || a.op === "trunc") return resize(inner, bits, a.op === "sext");
  if (a.op === "and" && isNumber(other) && (other.value & maskOf(bits)) === maskOf(bits)) return resize(inner, bits);
  if (a.op === "or" && isNumber(other) && (other.value & maskOf(bits)) === 0n) return resize(inner, bits);
  return undefined;
}

function extended(op: Op, a: Node, bits: number): Node | undefined {
  const [inner] = a.operands;
  if (a.op === "zext" || a.op === op) return make(a.op, bits, [inner]);
  if (op === "zext" && a.op === "trunc" && usedBits(inner) <= a.bits) return resize(inner, bits);
  return undefined;
}

function sum(a: Node, b: Node): Node | undefined {
  if (b.op === "neg") return binary("sub", a, b.operands[0]);
  if (!isNumber(b)) return isPlace(b) && !isPlace(a) ? binary("add", b, a) : undefined;
  if (a.op === "page" || a.op === "address") return leaf("address", BigInt.asUintN(64, a.value + b.value));
  if (b.value === 0n) return a;
  if (a.op === "frame") return leaf("frame", a.value + signed(b));
  if (a.op === "symbol") return named("symbol", a.text as string, a.value + signed(b));
  if (a.op === "add" && isNumber(a.operands[1])) return withNumber("add", a.operands[0], a.operands[1].value + b.value);
  return undefined;
}

function difference(a: Node, b: Node): Node | undefined {
  if (isNumber(b)) return withNumber("add", a, -b.value);
  if (isConstant(a, 0n)) return unary("neg", b);
  if (b.op === "mul") {
    const [quotient, divisor] = b.operands;
    const isRemainder =
      (quotient.op === "udiv" || quotient.op === "sdiv") &&
      isSame(quotient.operands[0], a) &&
      isSame(quotient.operands[1], divisor);
    if (isRemainder) return binary(quotient.op === "udiv" ? "urem" : "srem", a, divisor);
  }
  return undefined;
}

function masked(a: Node, b: Node): Node | undefined {
  if (a === b) return a;
  if (!isNumber(b)) return undefined;
  if (b.value === 0n || a.op === "undefined") return constant(0, a.bits);
  // Code that aligns its stack further is read as if the stack had been that well aligned at entry.
  if (a.op === "frame" && signed(b) < 0n && signed(b) >= -64n) return leaf("frame", a.value & signed(b));
  const used = maskOf(usedBits(a));
  if ((b.value & used) === used) return a;
  if (a.op === "and" && isNumber(a.operands[1])) return withNumber("and", a.operands[0], a.operands[1].value & b.value);
  const width = b.value === 0xffn ? 8 : b.value === 0xffffn ? 16 : b.value === 0xffff_ffffn ? 32 : 0;
  if (width > 0) return resize(resize(a, width), a.bits);
  if (a.op === "zext" && a.operands[0].bits === 32) return resize(withNumber("and", a.operands[0], b.value), a.bits);
  return undefined;
}

const conditionIn = (a: Node): Node | undefined =>
  a.op === "zext" && a.operands[0].bits === 1 ? a.operands[0] : undefined;

function flipped(a: Node, b: Node): Node | undefined {
  const condition = isConstant(b, 1n) && conditionIn(a);
  return condition ? resize(not(condition), a.bits) : undefined;
}

function negated(a: Node): Node | undefined {
  if (a.op === "not") return a.operands[0];
  const opposite = OPPOSITES[a.op];
  return opposite && make(opposite[0], 1, opposite[1] ? a.operands.toReversed() : a.operands.slice());
}

function equality(op: Op, a: Node, b: Node): Node | undefined {
  if (!isNumber(b)) return narrowed(op, a, b);
  const condition = conditionIn(a);
  if (condition && b.value <= 1n) return (op === "eq") === (b.value === 1n) ? condition : not(condition);
  const [left, right] = a.operands;
  if (b.value === 0n && (a.op === "sub" || a.op === "xor")) return compare(op, left, right);
  if (b.value === 0n && a.op === "sext") return compare(op, resize(left, a.bits), b);
  return narrowed(op, a, b);
}

function unsignedOrder(op: Op, a: Node, b: Node): Node | undefined {
  if (op === "ult" && isConstant(a, 0n)) return compare("ne", b, a);
  if (op === "ule" && isConstant(b, 0n)) return compare("eq", a, b);
  return narrowed(op, a, b);
}

/** Two 32-bit values that were extended with zeros compare as they did before. */
function narrowed(op: Op, a: Node, b: Node): Node | undefined {
  const fits = (node: Node): boolean =>
    node.op === "zext" ? node.operands[0].bits <= 32 : isNumber(node) && node.value <= 0xffff_ffffn;
  return a.bits === 64 && fits(a) && fits(b) ? compare(op, resize(a, 32), resize(b, 32)) : undefined;
}

function chosen(condition: Node, a: Node, b: Node): Node | undefined {
  if (isNumber(condition)) return condition.value ? a : b;
  if (isSame(a, b)) return a;
  if (a.bits === 1 && isNumber(b)) return b.value ? binary("or", not(condition), a) : binary("and", condition, a);
  if (condition.op === "not") return select(condition.operands[0], b, a);
  if (a.isFloat) return undefined;
  if (isConstant(a, 1n) && isConstant(b, 0n)) return resize(condition, a.bits);
  if (isConstant(a, 0n) && isConstant(b, 1n)) return resize(not(condition), a.bits);
  return undefined;
}
