// Writes values as C expressions. It keeps track of each one's type in C, and adds a cast wherever C would compute otherwise.
import { signed } from "../ir/build.js";
import { isConstant, type Node, type Op, type Variable } from "../ir/node.js";
import { floatText, integerText } from "./text.js";

/** How tightly an expression holds together. */
// prettier-ignore
export const enum Binding { Choice, Or, And, BitOr, BitXor, BitAnd, Equality, Order, Shift, Sum, Product, Prefix, Postfix }

export interface Printed {
  readonly text: string;
  readonly binding: Binding;
  /** The width of its type in C. It is less than the node's when C's own conversion will do the rest. */
  readonly bits: number;
  /** Undefined when it does not matter, as for a small number. */
  readonly isSigned: boolean | undefined;
  /** For a pointer: how many bytes adding one moves it by, or 0 if that is not known. */
  readonly stride?: number;
}

// prettier-ignore
export const OPERATORS: Partial<Record<Op, readonly [text: string, binding: Binding]>> = {
  add: ["+", Binding.Sum], sub: ["-", Binding.Sum], mul: ["*", Binding.Product],
  udiv: ["/", Binding.Product], sdiv: ["/", Binding.Product], urem: ["%", Binding.Product], srem: ["%", Binding.Product],
  and: ["&", Binding.BitAnd], or: ["|", Binding.BitOr], xor: ["^", Binding.BitXor],
  shl: ["<<", Binding.Shift], lshr: [">>", Binding.Shift], ashr: [">>", Binding.Shift],
  fadd: ["+", Binding.Sum], fsub: ["-", Binding.Sum], fmul: ["*", Binding.Product], fdiv: ["/", Binding.Product],
  eq: ["==", Binding.Equality], ne: ["!=", Binding.Equality], feq: ["==", Binding.Equality],
  ult: ["<", Binding.Order], slt: ["<", Binding.Order], flt: ["<", Binding.Order],
  ule: ["<=", Binding.Order], sle: ["<=", Binding.Order], fle: ["<=", Binding.Order],
};
// prettier-ignore
const NEEDS_SIGN: Partial<Record<Op, boolean>> = {
  udiv: false, urem: false, lshr: false, ult: false, ule: false, sdiv: true, srem: true, ashr: true, slt: true, sle: true,
};

export const wrapped = ({ text, binding }: Printed, least: Binding): string => (binding < least ? `(${text})` : text);
export const atom = (text: string, bits: number, isSigned?: boolean): Printed => ({
  text,
  binding: Binding.Postfix,
  bits,
  isSigned,
});
export const prefixed = (operator: string, operand: Printed): string =>
  operator + wrapped(operand, operand.text[0] === operator ? Binding.Postfix : Binding.Prefix);

/** The node, if it has that operation and is written out where it is used. */
export const inline = (node: Node, op: Op): Node | undefined => (node.op === op && !node.variable ? node : undefined);

/** Few readers know how the operators on bits rank, so what they join gets brackets. */
function joined(left: Printed, operator: string, right: Printed, binding: Binding): string {
  const isOnBits = binding === Binding.Shift || (binding >= Binding.BitOr && binding <= Binding.BitAnd);
  const least = isOnBits
    ? Binding.Prefix
    : binding === Binding.Or
      ? Binding.BitOr
      : binding === Binding.Equality
        ? Binding.Shift
        : binding + 1;
  const isChain = left.binding === binding && binding !== Binding.Equality && binding !== Binding.Order;
  const isLogical = binding === Binding.Or || binding === Binding.And;
  return `${isChain ? left.text : wrapped(left, least)} ${operator} ${isLogical && right.binding === binding ? right.text : wrapped(right, least)}`;
}

export abstract class Expressions {
  /** Whether an operation must be done unsigned, so that overflow is defined. */
  protected abstract readonly isExact: boolean;
  abstract typeName(bits: number, isFloat: boolean, isSigned: boolean): string;
  abstract variable(variable: Variable): Printed;
  /** A place, a load, a call, a helper, or any other node that the printing has its own way to write. */
  protected abstract special(node: Node): Printed | undefined;

  /** Where C converts it to the width that is needed. */
  value(node: Node): Printed {
    return node.variable ? this.variable(node.variable) : this.computed(node);
  }

  computed(node: Node): Printed {
    const own = this.special(node);
    if (own) return own;
    const { op, bits, operands } = node;
    const [a] = operands;
    switch (op) {
      case "constant":
        return this.number(node, undefined);
      case "zext":
      case "sext":
        return this.#extended(node);
      case "trunc":
        return this.cast(this.value(a), bits, !this.isExact && bits >= 32);
      case "fconvert":
        return this.#toFloat(this.value(a), bits);
      case "fromSigned":
      case "fromUnsigned":
        return this.#toFloat(this.withSign(a, op === "fromSigned"), bits);
      case "toSigned":
      case "toUnsigned":
        return this.cast(this.value(a), bits, op === "toSigned");
      case "select":
        return this.#choice(node);
      case "not":
      case "neg":
      case "fneg":
        return bits === 1 ? this.#negated(a) : this.#unary(op === "not" ? "~" : "-", node);
      default:
        return bits === 1 ? this.#logical(node) : this.#arithmetic(node);
    }
  }

  cast(operand: Printed, bits: number, isSigned: boolean): Printed {
    return {
      text: prefixed(`(${this.typeName(bits, false, isSigned)})`, operand),
      binding: Binding.Prefix,
      bits,
      isSigned,
    };
  }

  number(node: Node, isSigned: boolean | undefined): Printed {
    const { bits, value } = node;
    if (bits === 1) return atom(this.isExact ? String(value) : value ? "true" : "false", 1, undefined);
    if (node.isFloat) {
      const text = floatText(value, bits) ?? `as_${this.typeName(bits, true, true)}(${integerText(value)})`;
      return { text, binding: text[0] === "-" ? Binding.Prefix : Binding.Postfix, bits, isSigned: true };
    }
    if (value < 0x8000_0000n && (bits >= 32 || isSigned === false || signed(node) >= 0n))
      return atom(integerText(value), Math.min(bits, 32));
    if (value >> 64n !== 0n && (this.isExact || signed(node) < -4096n || signed(node) > 0n))
      return atom(`pair(${integerText(value >> 64n)}, ${integerText(BigInt.asUintN(64, value))})`, bits, false);
    const isNegative = signed(node) < 0n && (isSigned ?? (bits >= 32 && signed(node) > -0x10000n));
    if (isNegative && signed(node) > -0x8000_0000n) {
      const negative: Printed = {
        text: integerText(signed(node)),
        binding: Binding.Prefix,
        bits: Math.min(bits, 32),
        isSigned: true,
      };
      return isSigned === undefined && this.isExact ? this.cast(negative, bits, false) : negative;
    }
    if (!this.isExact) return atom(integerText(isNegative ? signed(node) : value), bits, isSigned);
    const unsigned = atom(integerText(value) + (bits > 32 ? "ull" : "u"), Math.min(bits, 64), false);
    return isSigned ? this.cast(unsigned, bits, true) : unsigned;
  }

  /** As an integer that C takes to be signed, or to be unsigned. */
  withSign(node: Node, isSigned: boolean): Printed {
    if (node.op === "constant") return this.number(node, isSigned);
    const printed = this.value(node);
    const isNarrow = printed.bits < node.bits;
    const isRight = printed.isSigned === undefined || printed.isSigned === isSigned || (isNarrow && isSigned);
    // What is narrow and unsigned is never negative, but C must not do the operation on it as unsigned.
    if (
      isRight &&
      printed.stride === undefined &&
      !(isNarrow && printed.bits >= 32 && printed.isSigned === false && isSigned)
    )
      return printed;
    return !isSigned && !this.isExact && isNarrow && printed.isSigned === false
      ? printed
      : this.cast(printed, node.bits, isSigned);
  }

  /** As an integer of its full width. */
  wide(node: Node): Printed {
    return this.#widened(this.#integer(node), node.bits);
  }

  #widened(printed: Printed, bits: number): Printed {
    if (this.isExact)
      return printed.bits === bits && printed.isSigned === false ? printed : this.cast(printed, bits, false);
    return Math.max(32, printed.bits) >= bits ? printed : this.cast(printed, bits, printed.isSigned ?? true);
  }

  #integer(node: Node): Printed {
    const printed = this.value(node);
    return printed.stride === undefined ? printed : this.cast(printed, 64, false);
  }

  #extended({ op, bits, operands: [a] }: Node): Printed {
    if (a.bits === 1) return { ...this.value(a), bits: 1, isSigned: undefined };
    const isSigned = op === "sext";
    // One cast does for both the cut and the sign.
    const printed = inline(a, "trunc")
      ? this.cast(this.value(a.operands[0]), a.bits, isSigned)
      : this.withSign(a, isSigned);
    return this.isExact && isSigned ? this.cast(printed, bits, false) : printed;
  }

  #toFloat(operand: Printed, bits: number): Printed {
    return {
      text: prefixed(`(${this.typeName(bits, true, true)})`, operand),
      binding: Binding.Prefix,
      bits,
      isSigned: true,
    };
  }

  #choice({ bits, isFloat, operands: [condition, a, b] }: Node): Printed {
    let [left, right] = [this.value(a), this.value(b)];
    const isMixed = left.isSigned !== undefined && right.isSigned !== undefined && left.isSigned !== right.isSigned;
    if (isMixed && !isFloat && Math.max(left.bits, right.bits) < bits) left = this.#widened(left, bits);
    if (this.isExact && isMixed && bits < 32) [left, right] = [this.wide(a), this.wide(b)];
    const text = `${wrapped(this.value(condition), Binding.Or)} ? ${wrapped(left, Binding.Or)} : ${right.text}`;
    const wider = left.bits >= right.bits ? left : right;
    const isSigned = left.bits === right.bits && isMixed ? false : (wider.isSigned ?? left.isSigned ?? right.isSigned);
    return { text, binding: Binding.Choice, bits: wider.bits, isSigned, stride: left.stride ?? right.stride };
  }

  #negated(a: Node): Printed {
    if (!inline(a, "feq"))
      return { text: prefixed("!", this.value(a)), binding: Binding.Prefix, bits: 1, isSigned: undefined };
    const [left, right] = a.operands.map((operand) => this.value(operand));
    return {
      text: joined(left, "!=", right, Binding.Equality),
      binding: Binding.Equality,
      bits: 1,
      isSigned: undefined,
    };
  }

  #unary(operator: string, { bits, isFloat, operands: [a] }: Node): Printed {
    const operand = isFloat ? this.value(a) : this.wide(a);
    const printed = {
      text: prefixed(operator, operand),
      binding: Binding.Prefix,
      bits,
      isSigned: operand.isSigned ?? true,
    };
    return bits < 32 ? this.cast(printed, bits, false) : printed;
  }

  #logical({ op, operands: [a, b] }: Node): Printed {
    const result = (left: Printed, operator: string, right: Printed, binding: Binding): Printed => {
      return { text: joined(left, operator, right, binding), binding, bits: 1, isSigned: undefined };
    };
    if (a.bits === 1 && op !== "eq") {
      const [operator, binding] =
        op === "and" ? ["&&", Binding.And] : op === "or" ? ["||", Binding.Or] : ["!=", Binding.Equality];
      return result(this.value(a), operator, this.value(b), binding);
    }
    const [operator, binding] = OPERATORS[op] as [string, Binding];
    const [left, right] = this.compared(op, a, b);
    const isTurned = a.op === "constant" && binding === Binding.Order;
    return isTurned ? result(right, operator.replace("<", ">"), left, binding) : result(left, operator, right, binding);
  }

  protected compared(op: Op, a: Node, b: Node): [Printed, Printed] {
    if (a.isFloat) return [this.value(a), this.value(b)];
    const isSigned = NEEDS_SIGN[op];
    if (isSigned !== undefined) return [this.withSign(a, isSigned), this.withSign(b, isSigned)];
    if (this.isExact) return [this.withSign(a, false), this.withSign(b, false)];
    const left = this.value(a);
    return [left, b.op === "constant" ? this.number(b, a.bits < 32 ? left.isSigned : undefined) : this.value(b)];
  }

  /** The operator and the right-hand side of an operation on integers. Adding a negative number is subtracting. */
  operation({ op, bits, operands: [, b] }: Node): [operator: string, right: Printed] {
    const [operator] = OPERATORS[op] as [string, Binding];
    if (b.op === "constant" && !b.isFloat) {
      const value = signed(b);
      const isSmallNegative = value < 0n && value > -0x8000_0000n;
      if (op === "add" && isSmallNegative) return ["-", atom(integerText(-value), 32)];
      if (op === "and" && isSmallNegative && value > -0x10000n && bits >= 32)
        return [operator, { text: `~${integerText(~value)}`, binding: Binding.Prefix, bits: 32, isSigned: undefined }];
      if (/^(and|or|xor)$/.test(op) && b.value > 9n && b.value < 4096n)
        return [operator, atom(`0x${b.value.toString(16)}`, 32)];
    }
    const isSigned = op === "lshr" || op === "ashr" ? undefined : NEEDS_SIGN[op];
    return [operator, isSigned === undefined ? this.#integer(b) : this.withSign(b, isSigned)];
  }

  #arithmetic(node: Node): Printed {
    const { op, bits, isFloat, operands } = node;
    const [, binding] = OPERATORS[op] as [string, Binding];
    const [operator, right] = this.operation(node);
    const needed = NEEDS_SIGN[op];
    let left = needed === undefined ? this.#integer(operands[0]) : this.withSign(operands[0], needed);
    if (!isFloat) {
      const isWideEnough =
        binding !== Binding.Shift && right.bits === bits && right.isSigned !== undefined && !this.isExact;
      if (needed) left = Math.max(32, left.bits) < bits ? this.cast(left, bits, true) : left;
      else if (!isWideEnough) left = this.#widened(left, bits);
    }
    const sides = binding === Binding.Shift ? [left] : [left, right];
    const isUnsigned = sides.some((side) => side.isSigned === false && side.bits === bits);
    const printed = { text: joined(left, operator, right, binding), binding, bits, isSigned: needed ?? !isUnsigned };
    if (this.isExact) return bits < 32 || needed ? this.cast(printed, bits, false) : printed;
    const isNeverNegative = op === "and" && operands[1].op === "constant" && signed(operands[1]) >= 0n;
    return isNeverNegative ? { ...printed, isSigned: undefined } : printed;
  }
}

export const isZero = (node: Node): boolean => isConstant(node, 0n);
