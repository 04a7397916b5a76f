// The types that C++ writes around a declared name: pointers, references, arrays and functions. Each starts after its
// letter, and gives its form.
import { Char, isDigit } from "../chars.js";
import { expect, isBefore, peek, peekAt, take, takePair } from "../input.js";
import { dropIfEmpty, put, putBytes, putChar, putDigits, separate } from "../output.js";
import { hasFailed, Name, Text } from "../state.js";
import { formOf, Grammar, Kind, kindOf, tailOf } from "./context.js";
import { putQualifiers, readQualifiers, Trait } from "./names.js";
import { close, open, readAnyType, readInParentheses, readListInParentheses } from "./operands.js";
import { cutEnd, putPiece, setAside } from "./pieces.js";

const OBJC_OBJECT_LENGTH = 11;

function needsParentheses(form: i32): bool {
  return kindOf(form) == Kind.Function || kindOf(form) == Kind.Array;
}

/** Writes back the tail of the type `inner` after a pointer's mark, and gives the length of the new tail. */
function closeDeclarator(inner: i32, keptTail: i32): i32 {
  const start = Text.end;
  if (needsParentheses(inner)) putChar(Char.CloseParen);
  if (kindOf(inner) == Kind.Array && !hasFailed() && load<u8>(keptTail) != Char.Space) putChar(Char.Space);
  putBytes(keptTail, tailOf(inner));
  return Text.end - start;
}

function addMark(start: i32, inner: i32, kind: Kind): i32 {
  const keptTail = cutEnd(start, tailOf(inner));
  if (needsParentheses(inner)) put(kindOf(inner) == Kind.Array ? " (" : "(");
  putChar(kind == Kind.Plain ? Char.Star : Char.Ampersand);
  if (kind == Kind.RvalueReference) putChar(Char.Ampersand);
  return formOf(kind, tailOf(inner) == 0 ? 0 : closeDeclarator(inner, keptTail));
}

export function readPointer(): i32 {
  const start = Text.end;
  const inner = Grammar.type();
  if (inner != Kind.AnyObject) return addMark(start, inner, Kind.Plain);
  const object = setAside(start);
  put("id");
  putBytes(object.start + OBJC_OBJECT_LENGTH, object.length - OBJC_OBJECT_LENGTH);
  return Kind.Plain;
}

/** A reference to a reference collapses, and is to an rvalue only if both are. */
export function readReference(kind: Kind): i32 {
  const start = Text.end;
  const inner = Grammar.type();
  if (kindOf(inner) == Kind.Reference || kindOf(inner) == kind) return inner;
  if (kindOf(inner) != Kind.RvalueReference) return addMark(start, inner, kind);
  putBytes(cutEnd(start, tailOf(inner) + 1) + 1, tailOf(inner));
  return formOf(kind, tailOf(inner));
}

export function readMemberPointer(): i32 {
  const start = Text.end;
  Grammar.type();
  const owner = setAside(start);
  const inner = Grammar.type();
  const keptTail = cutEnd(start, tailOf(inner));
  putChar(needsParentheses(inner) ? Char.OpenParen : Char.Space);
  putPiece(owner);
  put("::*");
  return formOf(Kind.Plain, closeDeclarator(inner, keptTail));
}

/** Qualifies the type that comes next. */
export function readQualified(qualifiers: i32): i32 {
  const start = Text.end;
  const inner = Grammar.type();
  if (qualifiers == 0) return inner;
  const keptTail = cutEnd(start, tailOf(inner));
  putQualifiers(qualifiers);
  if (tailOf(inner) == 0) return Kind.Plain;
  putBytes(keptTail, tailOf(inner));
  return needsParentheses(inner) ? inner : formOf(Kind.Plain, tailOf(inner));
}

/** The size of an array, a vector or an integer: a number, an expression or nothing, and then an underscore. */
export function readDimension(): void {
  if (isDigit(peek())) putDigits();
  else if (peek() != Char.Underscore) Grammar.expression();
  expect(Char.Underscore);
}

export function readArray(): i32 {
  const start = Text.end;
  readDimension();
  const dimension = setAside(start);
  const inner = Grammar.type();
  const keptTail = cutEnd(start, tailOf(inner));
  if (hasFailed()) return Kind.Plain;
  const tail = Text.end;
  // No space comes between two square brackets.
  put(tail > start && load<u8>(tail - 1) == Char.CloseBracket ? "[" : " [");
  putPiece(dimension);
  putChar(Char.CloseBracket);
  const skipped = i32(kindOf(inner) == Kind.Array && load<u8>(keptTail) == Char.Space);
  putBytes(keptTail + skipped, tailOf(inner) - skipped);
  return formOf(Kind.Array, Text.end - tail);
}

/** Whether a function type comes next, after any qualifiers. */
export function seesFunction(): bool {
  const start = Name.at;
  readQualifiers();
  const first = peek();
  const second = peekAt(1);
  Name.at = start;
  return first == Char.F || (first == Char.D && ((second | 0x20) == Char.o || second == Char.w || second == Char.x));
}

/** <exception-spec> */
function readExceptions(): void {
  if (takePair(Char.D, Char.o)) {
    put(" noexcept");
  } else if (takePair(Char.D, Char.O)) {
    put(" noexcept");
    readInParentheses(Grammar.expression);
    expect(Char.E);
  } else if (takePair(Char.D, Char.w)) {
    put(" throw");
    readListInParentheses(readAnyType, Char.E);
  }
}

/** Up to the "E" of a function type. Gives the trait of a reference qualifier before that. */
function readParameters(): i32 {
  const mode = open(Char.OpenParen);
  let traits = 0;
  for (const list = Text.end; traits == 0 && isBefore(Char.E);) {
    if (takePair(Char.R, Char.E)) traits = Trait.Lvalue;
    else if (takePair(Char.O, Char.E)) traits = Trait.Rvalue;
    else if (!take(Char.v)) {
      const item = separate(list);
      Grammar.type();
      dropIfEmpty(list, item);
    }
  }
  close(Char.CloseParen, mode);
  return traits;
}

/** <function-type>, from its qualifiers. */
export function readFunction(): i32 {
  const start = Text.end;
  let traits = readQualifiers();
  readExceptions();
  const exceptions = Text.end > start ? setAside(start) : null;
  // Neither transaction safety nor C linkage is shown.
  takePair(Char.D, Char.x);
  expect(Char.F);
  take(Char.Y);
  const resultTail = tailOf(Grammar.type());
  const keptTail = cutEnd(start, resultTail);
  putChar(Char.Space);
  const tail = Text.end;
  traits |= readParameters();
  putBytes(keptTail, resultTail);
  putQualifiers(traits);
  if (exceptions) putPiece(exceptions);
  return formOf(Kind.Function, Text.end - tail);
}
