// Brackets, and the operands and lists that may need them.
import { Char } from "../chars.js";
import { expect, isBefore, sees } from "../input.js";
import { dropIfEmpty, put, putChar, separate } from "../output.js";
import { Name, Text } from "../state.js";
import { Context, Grammar, Mode } from "./context.js";
import { findOperator, Operator, Precedence, Syntax } from "./operators.js";

/** Gives the mode that `close` restores. */
export function open(bracket: i32): i32 {
  const mode = Context.mode;
  putChar(bracket);
  Context.mode = mode & ~Mode.InArguments;
  return mode;
}

export function close(bracket: i32, mode: i32): void {
  putChar(bracket);
  Context.mode = mode;
}

/** That of the expression that comes next, which its first letters tell. */
function nextPrecedence(): Precedence {
  const start = Name.at;
  if (sees(Char.g, Char.s)) Name.at += 2;
  let precedence = sees(Char.m, Char.c) ? Precedence.Unary : Precedence.Primary;
  if (findOperator()) {
    const isPrefixStep = Operator.syntax == Syntax.Step && load<u8>(Name.at, 2) == Char.Underscore;
    precedence = isPrefixStep ? Precedence.Unary : Operator.precedence;
  }
  Name.at = start;
  return precedence;
}

export function readInParentheses(read: () => void): void {
  const mode = open(Char.OpenParen);
  read();
  close(Char.CloseParen, mode);
}

/** An expression, in parentheses if it binds more loosely than `loosest`. */
export function readOperand(loosest: Precedence): void {
  if (nextPrecedence() > loosest) readInParentheses(Grammar.expression);
  else Grammar.expression();
}

export function readListItem(): void {
  readOperand(Precedence.Assignment);
}

export function readAnyType(): void {
  Grammar.type();
}

/** Items with commas between them, up to `closer`. */
export function readList(read: () => void, closer: i32): void {
  for (const list = Text.end; isBefore(closer);) {
    const item = separate(list);
    read();
    dropIfEmpty(list, item);
  }
}

export function readListInParentheses(read: () => void, closer: i32): void {
  const mode = open(Char.OpenParen);
  readList(read, closer);
  close(Char.CloseParen, mode);
}

/** <decltype> */
export function readDecltype(): void {
  Name.at += 2;
  put("decltype");
  readInParentheses(Grammar.expression);
  expect(Char.E);
  Context.className = 0;
}
