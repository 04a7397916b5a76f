// <type>. Each reader gives the form of what it read.
import { Char, isDigit } from "../chars.js";
import { isWordAt, next, peek, peekAt, readNumber, take, takeBytes } from "../input.js";
import { put, putBytes, putChar } from "../output.js";
import { enter, fail, hasFailed, leave, Name, Text } from "../state.js";
import { readArguments } from "./arguments.js";
import { builtinOf, readExtendedBuiltin } from "./builtins.js";
import { Kind } from "./context.js";
import {
  readArray,
  readDimension,
  readFunction,
  readMemberPointer,
  readPointer,
  readQualified,
  readReference,
  seesFunction,
} from "./declarators.js";
import { readName, readQualifiers, readTaggedSubstitution, readUnscopedName, seesOwnArguments } from "./names.js";
import { readAnyType, readDecltype, readListInParentheses } from "./operands.js";
import { putPiece, setAside } from "./pieces.js";
import { expand, readTemplateParameter } from "./scopes.js";
import { addPrefix, addType } from "./substitutions.js";
import { readIdentifier } from "./unqualified.js";

/** In place of a form: the type is no new candidate for substitution. The form is then its complement. */
function withoutCandidate(form: i32): i32 {
  return ~form;
}

function readQualifiedRest(): i32 {
  return take(Char.U) ? readVendorQualified() : readQualified(readQualifiers());
}

/** Clang writes an Objective-C protocol as a qualifier: "objcproto", and then the length and name of the protocol. */
function readWithProtocol(at: i32, end: i32): i32 {
  const start = Text.end;
  while (at < end && isDigit(load<u8>(at))) at++;
  readQualifiedRest();
  const isAnyObject = !hasFailed() && Text.end - start == 11 && isWordAt(start, "objc_object");
  putChar(Char.Less);
  putBytes(at, end - at);
  putChar(Char.Greater);
  return isAnyObject ? Kind.AnyObject : Kind.Plain;
}

function readVendorQualified(): i32 {
  enter();
  const start = Text.end;
  const length = readNumber();
  const name = takeBytes(length);
  let form: i32 = Kind.Plain;
  if (length > 9 && isWordAt(name, "objcproto") && !hasFailed()) {
    form = readWithProtocol(name + 9, name + length);
  } else {
    putChar(Char.Space);
    putBytes(name, length);
    if (peek() == Char.I) readArguments(false);
    const qualifier = setAside(start);
    readQualifiedRest();
    putPiece(qualifier);
  }
  leave();
  return form;
}

function readVector(): void {
  const start = Text.end;
  readDimension();
  const dimension = setAside(start);
  if (take(Char.p)) put("pixel");
  else readType();
  put(" vector[");
  putPiece(dimension);
  putChar(Char.CloseBracket);
}

/** The types that start with a "D". */
function readExtendedType(): i32 {
  const letter = peekAt(1);
  if (seesFunction()) return readFunction();
  if (letter == Char.t || letter == Char.T) {
    readDecltype();
    return Kind.Plain;
  }
  Name.at++;
  if (take(Char.p)) {
    expand(readAnyType);
  } else if (take(Char.v)) {
    readVector();
  } else if (letter == Char.B || letter == Char.U) {
    put(next() == Char.U ? "unsigned _BitInt(" : "_BitInt(");
    readDimension();
    putChar(Char.CloseParen);
  } else if (letter == Char.k || letter == Char.K) {
    Name.at++;
    readName(false);
    put(letter == Char.k ? " auto" : " decltype(auto)");
    return withoutCandidate(Kind.Plain);
  } else {
    readExtendedBuiltin();
    return withoutCandidate(Kind.Plain);
  }
  return Kind.Plain;
}

/** The types that start with a "T": a template parameter, or a name with its keyword. */
function readParameterType(): i32 {
  const start = Text.end;
  const source = Name.at;
  const letter = peekAt(1);
  if (letter == Char.s || letter == Char.u || letter == Char.e) {
    Name.at += 2;
    put(letter == Char.s ? "struct " : letter == Char.u ? "union " : "enum ");
    readName(false);
    return Kind.Plain;
  }
  const form = readTemplateParameter();
  if (!seesOwnArguments()) return form;
  addPrefix(start, source, form);
  readArguments(false);
  return Kind.Plain;
}

function readSubstitutedType(): i32 {
  const start = Text.end;
  const source = Name.at;
  const form = readTaggedSubstitution(false);
  if (form == Kind.Module) readUnscopedName(start, source, false);
  else if (seesOwnArguments()) readArguments(false);
  else return withoutCandidate(form);
  return Kind.Plain;
}

/** The rarer types, after their first letter. */
function readOtherType(letter: i32): i32 {
  if (letter == Char.A) return readArray();
  if (letter == Char.M) return readMemberPointer();
  if (letter == Char.U) return readVendorQualified();
  if (letter == Char.u) {
    readIdentifier();
    if (take(Char.I)) readListInParentheses(readAnyType, Char.E);
  } else if (letter == Char.C || letter == Char.G) {
    readType();
    put(letter == Char.C ? " complex" : " imaginary");
  } else fail();
  return Kind.Plain;
}

function readCompoundType(letter: i32): i32 {
  if (letter == Char.S && peekAt(1) != Char.t) return readSubstitutedType();
  if (
    letter == Char.N ||
    isDigit(letter) ||
    letter == Char.S ||
    letter == Char.Z ||
    letter == Char.W ||
    letter == Char.L
  ) {
    readName(false);
    return Kind.Plain;
  }
  if (take(Char.P)) return readPointer();
  if (letter == Char.R || letter == Char.O)
    return readReference(next() == Char.R ? Kind.Reference : Kind.RvalueReference);
  if (letter == Char.K || letter == Char.V || letter == Char.r || letter == Char.F) {
    return seesFunction() ? readFunction() : readQualified(readQualifiers());
  }
  if (letter == Char.T) return readParameterType();
  return letter == Char.D ? readExtendedType() : readOtherType(next());
}

export function readType(): i32 {
  const letter = peek();
  const builtin = builtinOf(letter);
  if (builtin.length != 0) {
    Name.at++;
    put(builtin);
    return Kind.Plain;
  }
  const start = Text.end;
  const source = Name.at;
  enter();
  const form = readCompoundType(peek());
  leave();
  if (form < 0) return ~form;
  addType(start, source, form);
  return form;
}
