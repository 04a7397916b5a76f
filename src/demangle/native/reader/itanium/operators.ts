// The table of <operator-name>.
import { Char } from "../chars.js";
import { peek, peekAt } from "../input.js";

/** From the tightest to the loosest. */
// prettier-ignore
export const enum Precedence {
  Primary, Postfix, Unary, Cast, MemberPointer, Product, Sum, Shift, Spaceship, Relation, Equality,
  BitAnd, BitXor, BitOr, And, Or, Conditional, Assignment, Comma, Any,
}

/** How an operator's operands are mangled and written. */
// prettier-ignore
export const enum Syntax {
  Prefix, Step, Infix, Member, Subscript, Call, Conditional, New, Delete, Conversion, NamedCast, OfType, OfExpression,
}

/** The operator that `findOperator` found. */
export class Operator {
  static symbol: string = "";
  static syntax: Syntax = Syntax.Prefix;
  static precedence: Precedence = Precedence.Primary;
}

function found(symbol: string, syntax: Syntax, precedence: Precedence): bool {
  Operator.symbol = symbol;
  Operator.syntax = syntax;
  Operator.precedence = precedence;
  return true;
}

/** Whether the next two letters, which stay where they are, name an operator. */
export function findOperator(): bool {
  // prettier-ignore
  switch ((peek() << 8) | peekAt(1)) {
    case (Char.a << 8) | Char.a: return found("&&", Syntax.Infix, Precedence.And);
    case (Char.a << 8) | Char.d: return found("&", Syntax.Prefix, Precedence.Unary);
    case (Char.a << 8) | Char.N: return found("&=", Syntax.Infix, Precedence.Assignment);
    case (Char.a << 8) | Char.n: return found("&", Syntax.Infix, Precedence.BitAnd);
    case (Char.a << 8) | Char.S: return found("=", Syntax.Infix, Precedence.Assignment);
    case (Char.a << 8) | Char.t: return found("alignof", Syntax.OfType, Precedence.Unary);
    case (Char.a << 8) | Char.w: return found("co_await", Syntax.Prefix, Precedence.Unary);
    case (Char.a << 8) | Char.z: return found("alignof", Syntax.OfExpression, Precedence.Unary);
    case (Char.c << 8) | Char.c: return found("const_cast", Syntax.NamedCast, Precedence.Postfix);
    case (Char.c << 8) | Char.l: return found("()", Syntax.Call, Precedence.Postfix);
    case (Char.c << 8) | Char.m: return found(",", Syntax.Infix, Precedence.Comma);
    case (Char.c << 8) | Char.o: return found("~", Syntax.Prefix, Precedence.Unary);
    case (Char.c << 8) | Char.v: return found("", Syntax.Conversion, Precedence.Cast);
    case (Char.d << 8) | Char.a: return found("delete[]", Syntax.Delete, Precedence.Unary);
    case (Char.d << 8) | Char.c: return found("dynamic_cast", Syntax.NamedCast, Precedence.Postfix);
    case (Char.d << 8) | Char.e: return found("*", Syntax.Prefix, Precedence.Unary);
    case (Char.d << 8) | Char.l: return found("delete", Syntax.Delete, Precedence.Unary);
    case (Char.d << 8) | Char.s: return found(".*", Syntax.Member, Precedence.MemberPointer);
    case (Char.d << 8) | Char.t: return found(".", Syntax.Member, Precedence.Postfix);
    case (Char.d << 8) | Char.V: return found("/=", Syntax.Infix, Precedence.Assignment);
    case (Char.d << 8) | Char.v: return found("/", Syntax.Infix, Precedence.Product);
    case (Char.e << 8) | Char.O: return found("^=", Syntax.Infix, Precedence.Assignment);
    case (Char.e << 8) | Char.o: return found("^", Syntax.Infix, Precedence.BitXor);
    case (Char.e << 8) | Char.q: return found("==", Syntax.Infix, Precedence.Equality);
    case (Char.g << 8) | Char.e: return found(">=", Syntax.Infix, Precedence.Relation);
    case (Char.g << 8) | Char.t: return found(">", Syntax.Infix, Precedence.Relation);
    case (Char.i << 8) | Char.x: return found("[]", Syntax.Subscript, Precedence.Postfix);
    case (Char.l << 8) | Char.e: return found("<=", Syntax.Infix, Precedence.Relation);
    case (Char.l << 8) | Char.S: return found("<<=", Syntax.Infix, Precedence.Assignment);
    case (Char.l << 8) | Char.s: return found("<<", Syntax.Infix, Precedence.Shift);
    case (Char.l << 8) | Char.t: return found("<", Syntax.Infix, Precedence.Relation);
    case (Char.m << 8) | Char.I: return found("-=", Syntax.Infix, Precedence.Assignment);
    case (Char.m << 8) | Char.i: return found("-", Syntax.Infix, Precedence.Sum);
    case (Char.m << 8) | Char.L: return found("*=", Syntax.Infix, Precedence.Assignment);
    case (Char.m << 8) | Char.l: return found("*", Syntax.Infix, Precedence.Product);
    case (Char.m << 8) | Char.m: return found("--", Syntax.Step, Precedence.Postfix);
    case (Char.n << 8) | Char.a: return found("new[]", Syntax.New, Precedence.Unary);
    case (Char.n << 8) | Char.e: return found("!=", Syntax.Infix, Precedence.Equality);
    case (Char.n << 8) | Char.g: return found("-", Syntax.Prefix, Precedence.Unary);
    case (Char.n << 8) | Char.t: return found("!", Syntax.Prefix, Precedence.Unary);
    case (Char.n << 8) | Char.w: return found("new", Syntax.New, Precedence.Unary);
    case (Char.n << 8) | Char.x: return found("noexcept", Syntax.OfExpression, Precedence.Unary);
    case (Char.o << 8) | Char.o: return found("||", Syntax.Infix, Precedence.Or);
    case (Char.o << 8) | Char.R: return found("|=", Syntax.Infix, Precedence.Assignment);
    case (Char.o << 8) | Char.r: return found("|", Syntax.Infix, Precedence.BitOr);
    case (Char.p << 8) | Char.L: return found("+=", Syntax.Infix, Precedence.Assignment);
    case (Char.p << 8) | Char.l: return found("+", Syntax.Infix, Precedence.Sum);
    case (Char.p << 8) | Char.m: return found("->*", Syntax.Member, Precedence.MemberPointer);
    case (Char.p << 8) | Char.p: return found("++", Syntax.Step, Precedence.Postfix);
    case (Char.p << 8) | Char.s: return found("+", Syntax.Prefix, Precedence.Unary);
    case (Char.p << 8) | Char.t: return found("->", Syntax.Member, Precedence.Postfix);
    case (Char.q << 8) | Char.u: return found("?", Syntax.Conditional, Precedence.Conditional);
    case (Char.r << 8) | Char.c: return found("reinterpret_cast", Syntax.NamedCast, Precedence.Postfix);
    case (Char.r << 8) | Char.M: return found("%=", Syntax.Infix, Precedence.Assignment);
    case (Char.r << 8) | Char.m: return found("%", Syntax.Infix, Precedence.Product);
    case (Char.r << 8) | Char.S: return found(">>=", Syntax.Infix, Precedence.Assignment);
    case (Char.r << 8) | Char.s: return found(">>", Syntax.Infix, Precedence.Shift);
    case (Char.s << 8) | Char.c: return found("static_cast", Syntax.NamedCast, Precedence.Postfix);
    case (Char.s << 8) | Char.s: return found("<=>", Syntax.Infix, Precedence.Spaceship);
    case (Char.s << 8) | Char.t: return found("sizeof", Syntax.OfType, Precedence.Unary);
    case (Char.s << 8) | Char.z: return found("sizeof", Syntax.OfExpression, Precedence.Unary);
    case (Char.t << 8) | Char.e: return found("typeid", Syntax.OfExpression, Precedence.Postfix);
    case (Char.t << 8) | Char.i: return found("typeid", Syntax.OfType, Precedence.Postfix);
    default: return false;
  }
}
