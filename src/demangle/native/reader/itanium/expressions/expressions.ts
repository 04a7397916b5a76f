// <expression>
import { Char, isDigit } from "../../chars.js";
import { expect, isBefore, next, peek, peekAt, skipDigits, take, takePair, takeWord } from "../../input.js";
import { put, putChar, putDigits, putScopeMark } from "../../output.js";
import { enter, fail, leave, Name, Text } from "../../state.js";
import { readArgument } from "../arguments.js";
import { Grammar } from "../context.js";
import { readAsString, readLiteral, readSignedDigits } from "./literals.js";
import { readName, readQualifiers } from "../names.js";
import {
  close,
  open,
  readAnyType,
  readInParentheses,
  readList,
  readListInParentheses,
  readListItem,
} from "../operands.js";
import { readExpansion, readFold, readOperation } from "./operations.js";
import { findOperator } from "../operators.js";
import { putPiece, setAside } from "../pieces.js";
import { readTemplateParameter } from "../scopes.js";
import { readIdentifier } from "../unqualified.js";
import { readUnresolvedName } from "./unresolved.js";

export function readAnyArgument(): void {
  readArgument(false);
}

/** A <function-param> or a fold, after its "f". */
function readParameterOrFold(): void {
  if (takePair(Char.p, Char.T)) return put("this");
  const letter = next();
  if (letter == Char.L && isDigit(peek())) {
    skipDigits();
    expect(Char.p);
  } else if (letter != Char.p) {
    return (letter | 0x20) == Char.l || (letter | 0x20) == Char.r ? readFold(letter) : fail();
  }
  readQualifiers();
  put("fp");
  putDigits();
  expect(Char.Underscore);
}

function seesDesignator(): bool {
  return peek() == Char.d && (peekAt(1) == Char.i || (peekAt(1) | 0x20) == Char.x);
}

/** <braced-expression> */
function readInitializer(): void {
  if (!seesDesignator()) return readListItem();
  do {
    Name.at++;
    const sort = next();
    if (sort == Char.i) {
      putChar(Char.Dot);
      readIdentifier();
      continue;
    }
    putChar(Char.OpenBracket);
    readExpression();
    if (sort == Char.X) {
      put(" ... ");
      readExpression();
    }
    putChar(Char.CloseBracket);
  } while (seesDesignator());
  put(" = ");
  readExpression();
}

function readBraces(): void {
  putChar(Char.OpenBrace);
  readList(readInitializer, Char.E);
  putChar(Char.CloseBrace);
}

function readRequirement(): void {
  putChar(Char.Space);
  if (take(Char.T)) {
    put("typename ");
    Grammar.type();
  } else if (take(Char.Q)) {
    put("requires ");
    readExpression();
  } else {
    expect(Char.X);
    const start = Text.end;
    readExpression();
    if (peek() == Char.N || peek() == Char.R) {
      const expression = setAside(start);
      putChar(Char.OpenBrace);
      putPiece(expression);
      putChar(Char.CloseBrace);
    }
    if (take(Char.N)) put(" noexcept");
    if (take(Char.R)) {
      put(" -> ");
      readName(false);
    }
  }
  put(";");
}

function readRequires(hasParameters: bool): void {
  put("requires ");
  if (hasParameters) {
    readListInParentheses(readAnyType, Char.Underscore);
    putChar(Char.Space);
  }
  const mode = open(Char.OpenBrace);
  while (isBefore(Char.E)) readRequirement();
  putChar(Char.Space);
  close(Char.CloseBrace, mode);
}

/** A part of an object, as a template argument. */
function readSubobject(): void {
  const start = Text.end;
  Grammar.type();
  const type = setAside(start);
  readExpression();
  put(".<");
  putPiece(type);
  put(" at offset ");
  if (peek() == Char.n || isDigit(peek())) readSignedDigits();
  else putChar(Char.Zero);
  putChar(Char.Greater);
  // Neither the members of unions on the way nor "one past the end" is shown.
  while (take(Char.Underscore)) skipDigits();
  take(Char.p);
  expect(Char.E);
}

function readMemberPointerConversion(): void {
  readInParentheses(readAnyType);
  readInParentheses(readExpression);
  take(Char.n);
  skipDigits();
  expect(Char.E);
}

function readVendorExpression(): void {
  if (takeWord("8__uuidoft")) {
    put("__uuidof");
    readInParentheses(readAnyType);
  } else if (takeWord("8__uuidofz")) {
    put("__uuidof");
    readInParentheses(readExpression);
  } else {
    readIdentifier();
    readListInParentheses(readAnyArgument, Char.E);
  }
}

function readOtherExpression(): void {
  if (takePair(Char.s, Char.p)) return readExpansion();
  if (takePair(Char.i, Char.l)) return readBraces();
  if (takePair(Char.s, Char.o)) return readSubobject();
  if (takePair(Char.m, Char.c)) return readMemberPointerConversion();
  if (takePair(Char.r, Char.q)) return readRequires(false);
  if (takePair(Char.r, Char.Q)) return readRequires(true);
  if (takePair(Char.t, Char.r)) return put("throw");
  if (take(Char.u)) return readVendorExpression();
  if (takePair(Char.t, Char.l)) {
    const start = Text.end;
    Grammar.type();
    if (!readAsString(start)) readBraces();
  } else if (takePair(Char.t, Char.w)) {
    put("throw ");
    readExpression();
  } else if (takePair(Char.c, Char.p)) {
    readInParentheses(readExpression);
    readListInParentheses(readListItem, Char.E);
  } else if (takePair(Char.s, Char.Z)) {
    const isOfTypes = peek() == Char.T;
    put(isOfTypes ? "sizeof..." : "sizeof... ");
    readInParentheses(isOfTypes ? readExpansion : readExpression);
  } else if (takePair(Char.s, Char.P)) {
    put("sizeof... ");
    readListInParentheses(readAnyArgument, Char.E);
  } else {
    readUnresolvedName();
  }
}

export function readExpression(): void {
  enter();
  if (takePair(Char.g, Char.s)) putScopeMark();
  if (take(Char.L)) readLiteral();
  else if (peek() == Char.T) readTemplateParameter();
  else if (take(Char.f)) readParameterOrFold();
  else if (findOperator()) readOperation();
  else readOtherExpression();
  leave();
}
