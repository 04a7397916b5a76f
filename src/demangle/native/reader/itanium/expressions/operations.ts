// The expressions that start with an operator's letters.
import { Char, charOf } from "../../chars.js";
import { expect, peek, take, takePair } from "../../input.js";
import { put, putChar } from "../../output.js";
import { fail, Name } from "../../state.js";
import { Context, Grammar, Mode } from "../context.js";
import {
  close,
  open,
  readAnyType,
  readInParentheses,
  readListInParentheses,
  readListItem,
  readOperand,
} from "../operands.js";
import { findOperator, Operator, Precedence, Syntax } from "../operators.js";
import { expand } from "../scopes.js";

function putSpaced(symbol: string): void {
  putChar(Char.Space);
  put(symbol);
  putChar(Char.Space);
}

function readInfix(symbol: string, precedence: Precedence): void {
  const isAssignment = precedence == Precedence.Assignment;
  const isGreater = charOf(symbol, 0) == Char.Greater && charOf(symbol, symbol.length - 1) == Char.Greater;
  const needsParentheses = isGreater && (Context.mode & Mode.InArguments) != 0;
  const mode = needsParentheses ? open(Char.OpenParen) : 0;
  readOperand(isAssignment ? Precedence.And : precedence);
  if (precedence == Precedence.Comma) put(", ");
  else putSpaced(symbol);
  readOperand(isAssignment ? precedence : precedence - 1);
  if (needsParentheses) close(Char.CloseParen, mode);
}

/** A list in parentheses, which an empty one goes without. */
function readOptionalList(closer: i32): void {
  if (!take(closer)) readListInParentheses(readListItem, closer);
}

function readNew(symbol: string): void {
  put(symbol);
  readOptionalList(Char.Underscore);
  putChar(Char.Space);
  Grammar.type();
  if (takePair(Char.p, Char.i)) readOptionalList(Char.E);
  else if (peek() == Char.i) {
    Grammar.expression();
    take(Char.E);
  } else expect(Char.E);
}

function readConversion(): void {
  readInParentheses(readAnyType);
  if (take(Char.Underscore)) readListInParentheses(readListItem, Char.E);
  else readInParentheses(readListItem);
}

function readNamedCast(symbol: string): void {
  const mode = Context.mode;
  put(symbol);
  putChar(Char.Less);
  Context.mode |= Mode.InArguments;
  Grammar.type();
  Context.mode = mode;
  putChar(Char.Greater);
  readInParentheses(Grammar.expression);
}

/** The expression of the operator that `findOperator` has just found. */
export function readOperation(): void {
  const symbol = Operator.symbol;
  const precedence = Operator.precedence;
  const syntax = Operator.syntax;
  Name.at += 2;
  switch (syntax) {
    case Syntax.Infix:
      return readInfix(symbol, precedence);
    case Syntax.Prefix:
      put(symbol);
      return readOperand(Precedence.Postfix);
    case Syntax.Step: {
      const isPrefix = take(Char.Underscore);
      if (isPrefix) put(symbol);
      readOperand(Precedence.Postfix);
      if (!isPrefix) put(symbol);
      return;
    }
    case Syntax.Member:
      readOperand(precedence);
      put(symbol);
      return readOperand(precedence - 1);
    case Syntax.Subscript: {
      readOperand(Precedence.Primary);
      const mode = open(Char.OpenBracket);
      Grammar.expression();
      return close(Char.CloseBracket, mode);
    }
    case Syntax.Call:
      Grammar.expression();
      return readListInParentheses(readListItem, Char.E);
    case Syntax.Conditional:
      readOperand(Precedence.Or);
      put(" ? ");
      Grammar.expression();
      put(" : ");
      return readOperand(Precedence.Assignment);
    case Syntax.New:
      return readNew(symbol);
    case Syntax.Delete:
      put(symbol);
      putChar(Char.Space);
      return Grammar.expression();
    case Syntax.Conversion:
      return readConversion();
    case Syntax.NamedCast:
      return readNamedCast(symbol);
    default:
      put(symbol);
      putChar(Char.Space);
      readInParentheses(syntax == Syntax.OfType ? readAnyType : Grammar.expression);
  }
}

export function readExpansion(): void {
  expand(Grammar.expression);
}

/** A fold, after its two letters: "l" or "r" for the side of the dots, in upper case when it has an initial value. */
export function readFold(side: i32): void {
  if (!findOperator() || (Operator.syntax != Syntax.Infix && Operator.syntax != Syntax.Member)) return fail();
  const symbol = Operator.symbol;
  Name.at += 2;
  const mode = open(Char.OpenParen);
  if (side == Char.L) readOperand(Precedence.Cast);
  else if (side != Char.l) readInParentheses(readExpansion);
  if (side != Char.l) putSpaced(symbol);
  put("...");
  if (side != Char.r) putSpaced(symbol);
  if (side == Char.R) readOperand(Precedence.Cast);
  else if (side != Char.r) readInParentheses(readExpansion);
  close(Char.CloseParen, mode);
}
