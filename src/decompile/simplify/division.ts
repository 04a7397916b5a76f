// Compilers divide by a constant with a product and a shift. Each such form is put back only if it is exact for all values.
import { binary, constant, maskOf, resize, signed, unary, usedBits, withNumber } from "../ir/build.js";
import { current, isConstant, isSame, type Node } from "../ir/node.js";

/** A value that is `dividend * factor / 2 ** shift`, rounded down, with nothing lost on the way. */
interface Scaled {
  readonly dividend: Node;
  readonly isSigned: boolean;
  readonly factor: bigint;
  readonly shift: bigint;
}

const MAX_DEPTH = 7;
const operandsOf = (node: Node): Node[] => node.operands.map(current);
const magnitudeBits = ({ dividend, isSigned }: Scaled): number =>
  isSigned ? (dividend.op === "sext" ? dividend.operands[0].bits : dividend.bits) - 1 : usedBits(dividend);

function fits(value: Scaled, bits: number): boolean {
  const factor = value.factor < 0n ? -value.factor : value.factor;
  const largest = ((1n << BigInt(magnitudeBits(value))) - (value.isSigned ? 0n : 1n)) * factor;
  return largest >> value.shift <= maskOf(bits - Number(value.isSigned));
}

function product(node: Node): Scaled | undefined {
  const [a, b] = operandsOf(node);
  if (b?.op !== "constant") return undefined;
  const name = node.helper?.name;
  if (name === "umulh" || name === "smulh")
    return { dividend: a, isSigned: name === "smulh", factor: name === "smulh" ? signed(b) : b.value, shift: 64n };
  if (node.op !== "mul") return undefined;
  const isSigned = a.op === "sext";
  const dividend = node.bits === 64 && (isSigned || a.op === "zext") ? resize(a, 32) : a;
  const value = { dividend, isSigned, factor: isSigned ? signed(b) : b.value, shift: 0n };
  return fits(value, node.bits) ? value : undefined;
}

/** Where the factor needs one bit more than a register has, the dividend is added in afterwards. */
function corrected(high: Node, other: Node, depth: number): Scaled | undefined {
  const value = scaled(high, depth);
  if (!value) return undefined;
  const factor = value.factor + (1n << value.shift);
  if (value.isSigned) return value.factor < 0n && isSame(other, value.dividend) ? { ...value, factor } : undefined;
  const [difference, amount] = operandsOf(other);
  if (other.op !== "lshr" || !isConstant(amount, 1n) || difference.op !== "sub" || factor >= 2n << value.shift)
    return undefined;
  const [left, right] = operandsOf(difference);
  return isSame(left, value.dividend) && isSame(right, high)
    ? { ...value, factor, shift: value.shift + 1n }
    : undefined;
}

function scaled(node: Node, depth = MAX_DEPTH): Scaled | undefined {
  if (depth === 0 || node.operands.length === 0) return undefined;
  const [a, b] = operandsOf(node);
  let value: Scaled | undefined;
  if (node.op === "trunc") {
    // The bits that a logical shift brings in are cut off again.
    const [inner, amount] = operandsOf(a);
    const isCut = a.op === "lshr" && amount.op === "constant" && Number(amount.value) + node.bits <= a.bits;
    value = scaled(isCut ? inner : a, depth - 1);
    if (value && isCut) value = { ...value, shift: value.shift + amount.value };
  } else if ((node.op === "lshr" || node.op === "ashr") && b.op === "constant") {
    value = scaled(a, depth - 1);
    value = value?.isSigned === (node.op === "ashr") ? { ...value, shift: value.shift + b.value } : undefined;
  } else if (node.op === "add") value = corrected(a, b, depth - 1) ?? corrected(b, a, depth - 1);
  else if (node.op === "sub") {
    value = scaled(a, depth - 1);
    value =
      value?.isSigned && isSame(b, value.dividend)
        ? { ...value, factor: value.factor - (1n << value.shift) }
        : undefined;
  } else return product(node);
  return value && fits(value, node.bits) ? value : undefined;
}

function quotient(value: Scaled, bits: number, isNegated = false): Node | undefined {
  const { dividend, isSigned, factor, shift } = value;
  if (factor === 0n || shift === 0n) return undefined;
  if (factor < 0n) {
    const positive = quotient({ ...value, factor: -factor }, bits, true);
    return positive && unary("neg", positive);
  }
  const divisor = ((1n << shift) + factor - 1n) / factor;
  const error = factor * divisor - (1n << shift);
  // A negative divisor needs one more than the largest magnitude to be exact too.
  if (error === 0n || error * ((1n << BigInt(magnitudeBits(value))) + BigInt(isNegated)) > 1n << shift)
    return undefined;
  if (divisor < 3n || divisor > maskOf(dividend.bits - 1)) return undefined;
  // An even divisor's factors of two may have been shifted out first.
  const [inner, amount] = operandsOf(dividend);
  const wasShifted =
    !isSigned && dividend.op === "lshr" && amount.op === "constant" && divisor << amount.value <= maskOf(dividend.bits);
  const divided = wasShifted
    ? withNumber("udiv", inner, divisor << amount.value)
    : withNumber(isSigned ? "sdiv" : "udiv", dividend, divisor);
  return resize(divided, bits, isSigned);
}

/** A signed quotient is rounded towards zero by adding the sign bit of anything that has the dividend's sign. */
function signedQuotient(floor: Node, sign: Node): Node | undefined {
  const shifted = sign.op === "trunc" ? current(sign.operands[0]) : sign;
  if (shifted.op !== "lshr" || !isConstant(current(shifted.operands[1]), BigInt(shifted.bits - 1))) return undefined;
  const [value, source] = [scaled(floor), scaled(current(shifted.operands[0]))];
  const agree =
    value?.isSigned &&
    source?.isSigned &&
    source.factor > 0n === value.factor > 0n &&
    isSame(source.dividend, value.dividend);
  return agree ? quotient(value, floor.bits) : undefined;
}

/** `(a < 0 ? a + 2 ** n - 1 : a) >> n`, or for two, `(a + (a >>> 31)) >> 1`. */
function byPowerOfTwo(node: Node): Node | undefined {
  const [biased, amount] = operandsOf(node);
  if (amount.op !== "constant" || amount.value >= node.bits - 1) return undefined;
  const [first, second, third] = operandsOf(biased);
  if (biased.op === "add" && amount.value === 1n && second.op === "lshr") {
    const [source, distance] = operandsOf(second);
    return isSame(source, first) && isConstant(distance, BigInt(node.bits - 1))
      ? withNumber("sdiv", first, 2)
      : undefined;
  }
  if (biased.op !== "select" || first.op !== "slt" || second.op !== "add") return undefined;
  const [[tested, zero], [added, bias]] = [operandsOf(first), operandsOf(second)];
  const matches =
    isSame(tested, third) &&
    isSame(added, third) &&
    isConstant(zero, 0n) &&
    isConstant(bias, (1n << amount.value) - 1n);
  return matches ? withNumber("sdiv", third, 1n << amount.value) : undefined;
}

/** `-a < 0 ? a & m : -(-a & m)`. */
function remainderByPowerOfTwo({ operands: [test, positive, negative], bits }: Node): Node | undefined {
  if (test.op !== "slt" || positive.op !== "and" || negative.op !== "neg" || !isConstant(test.operands[1], 0n))
    return undefined;
  const [[dividend, mask], [masked]] = [operandsOf(positive), operandsOf(negative)];
  const isNegation = (node: Node): boolean => node.op === "neg" && isSame(current(node.operands[0]), dividend);
  if (
    mask.op !== "constant" ||
    (mask.value & (mask.value + 1n)) !== 0n ||
    mask.value >= maskOf(bits - 1) ||
    masked.op !== "and"
  )
    return undefined;
  const [negated, otherMask] = operandsOf(masked);
  return isNegation(current(test.operands[0])) && isNegation(negated) && isSame(mask, otherMask)
    ? withNumber("srem", dividend, mask.value + 1n)
    : undefined;
}

/** Adds a value to a sum of terms, each with its coefficient. */
function addTerms(terms: [Node, bigint][], node: Node, coefficient: bigint, depth: number): void {
  const [a, b] = depth > 0 ? operandsOf(node) : [];
  if (a && (node.op === "add" || node.op === "sub")) {
    addTerms(terms, a, coefficient, depth - 1);
    addTerms(terms, b, node.op === "add" ? coefficient : -coefficient, depth - 1);
  } else if (a && (node.op === "mul" || node.op === "shl") && b.op === "constant") {
    addTerms(terms, a, node.op === "mul" ? coefficient * b.value : coefficient << b.value, depth - 1);
  } else {
    const term = terms.find(([other]) => isSame(other, node));
    if (term) term[1] += coefficient;
    else terms.push([node, coefficient]);
  }
}

/** `a - a / d * d`, however the product is made. */
function remainder(node: Node): Node | undefined {
  const terms: [Node, bigint][] = [];
  addTerms(terms, node, 1n, 3);
  const found = terms.find(([{ op, operands }]) => (op === "udiv" || op === "sdiv") && operands[1].op === "constant");
  if (!found) return undefined;
  const [dividend, divisor] = operandsOf(found[0]);
  const result = binary(found[0].op === "udiv" ? "urem" : "srem", dividend, constant(divisor.value, node.bits));
  found[1] += divisor.value;
  // The dividend may be a sum itself, whose terms were taken apart to some depth.
  for (let depth = 0; depth < 3; depth++) {
    const rest = terms.map(([term, coefficient]): [Node, bigint] => [term, coefficient]);
    addTerms(rest, dividend, -1n, depth);
    if (rest.every(([, coefficient]) => BigInt.asUintN(node.bits, coefficient) === 0n)) return result;
  }
  return undefined;
}

const mayHoldQuotient = ({ op }: Node): boolean => op === "mul" || op === "shl" || op === "add" || op === "sub";

export function foldDivision(node: Node): Node | undefined {
  const { op, operands } = node;
  if (op === "ashr") return byPowerOfTwo(node);
  if (op === "select") return remainderByPowerOfTwo(node);
  if (op === "lshr" || node.helper?.name === "umulh") {
    const value = scaled(node);
    return value && !value.isSigned ? quotient(value, node.bits) : undefined;
  }
  if ((op !== "add" && op !== "sub") || operands[1].op === "constant") return undefined;
  const [a, b] = operands;
  const divided = op === "add" ? (signedQuotient(a, b) ?? signedQuotient(b, a)) : undefined;
  return divided ?? (operands.some(mayHoldQuotient) ? remainder(node) : undefined);
}
