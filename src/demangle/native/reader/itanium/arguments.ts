// <template-args>, and the declarations of template parameters.
import { Char } from "../chars.js";
import { expect, isBefore, next, peek, peekAt, take, takePair } from "../input.js";
import { dropIfEmpty, put, putBytes, putChar, putNumber, separate } from "../output.js";
import { enter, fail, leave, Name, Text } from "../state.js";
import { Context, Grammar, Kind, Mode, tailOf } from "./context.js";
import { readOperand } from "./operands.js";
import { Precedence } from "./operators.js";
import { cutEnd, drop, Piece, pieceFrom, putPiece, setAside } from "./pieces.js";
import { append, openScope, Scopes } from "./scopes.js";

/** A declared parameter has no name in the mangling, so it is given one. These count each sort so far. */
export class Invented {
  static types: i32 = 0;
  static values: i32 = 0;
  static templates: i32 = 0;
}

export function readConstraint(): void {
  const mode = Context.mode;
  Context.mode |= Mode.InConstraint;
  Grammar.expression();
  Context.mode = mode;
}

export function readRequiresClause(): void {
  put(" requires ");
  readConstraint();
}

export function seesDeclaration(): bool {
  if (peek() != Char.T) return false;
  const sort = peekAt(1);
  return sort == Char.y || sort == Char.n || sort == Char.t || sort == Char.p || sort == Char.k;
}

function invent(prefix: string, count: i32, scope: Piece | null): Piece {
  const start = Text.end;
  put(prefix);
  if (count > 0) putNumber(count - 1, 10);
  const name = setAside(start);
  if (!scope) return name;
  // A scope that is being declared keeps its last parameter in `source`.
  scope.source = changetype<i32>(append(scope, scope.first ? changetype<Piece>(scope.source) : null, name));
  return name;
}

function readTemplateTemplate(): void {
  const outer = Scopes.innermost;
  const scope = openScope();
  put("template<");
  for (const list = Text.end; peek() != Char.Q && peek() != Char.E && peek() != 0;) {
    separate(list);
    readDeclaration(scope, false);
  }
  put("> typename ");
  const start = Text.end;
  if (take(Char.Q)) readConstraint();
  drop(start);
  expect(Char.E);
  Scopes.innermost = outer;
}

function readConcept(): void {
  const mode = Context.mode;
  Context.mode |= Mode.InConstraint;
  Grammar.name();
  Context.mode = mode;
}

/** <template-param-decl>. Its parameter joins `scope`. */
export function readDeclaration(scope: Piece | null, isPack: bool): void {
  enter();
  const start = Text.end;
  expect(Char.T);
  const sort = next();
  if (sort == Char.p) {
    readDeclaration(scope, true);
    return leave();
  }
  let name: Piece;
  let tail = 0;
  if (sort == Char.n) {
    name = invent("$N", Invented.values++, scope);
    tail = tailOf(Grammar.type());
    if (tail == 0) putChar(Char.Space);
  } else if (sort == Char.t) {
    name = invent("$TT", Invented.templates++, scope);
    readTemplateTemplate();
  } else {
    if (sort == Char.k) readConcept();
    else if (sort == Char.y) put("typename");
    else fail();
    putChar(Char.Space);
    name = invent("$T", Invented.types++, scope);
  }
  const keptTail = cutEnd(start, tail);
  if (isPack) put("...");
  putPiece(name);
  putBytes(keptTail, tail);
  leave();
}

function readPack(isNamed: bool): Piece | null {
  const start = Text.end;
  let first: Piece | null = null;
  let last: Piece | null = null;
  let count = 0;
  for (; isBefore(Char.E); count++) {
    const item = separate(start);
    const element = readArgument(isNamed);
    dropIfEmpty(start, item);
    if (!element) continue;
    element.next = null;
    if (last) last.next = element;
    else first = element;
    last = element;
  }
  if (!isNamed) return null;
  const pack = pieceFrom(start, Kind.Pack);
  pack.first = first;
  pack.source = count;
  return pack;
}

/** <template-arg>. It becomes a piece when `isNamed`, which means that a parameter may stand for it. */
export function readArgument(isNamed: bool): Piece | null {
  const start = Text.end;
  while (seesDeclaration()) {
    readDeclaration(null, false);
    drop(start);
  }
  let form: i32 = Kind.Plain;
  const char = peek();
  // GCC once wrote a pack with an "I".
  if (char == Char.J || char == Char.I) {
    Name.at++;
    enter();
    const pack = readPack(isNamed);
    leave();
    return pack;
  }
  if (char == Char.X) {
    Name.at++;
    readOperand(Precedence.Assignment);
    expect(Char.E);
  } else if (char != Char.L) {
    form = Grammar.type();
  } else if (takePair(Char.L, Char.Z)) {
    Grammar.encoding();
    expect(Char.E);
  } else {
    Grammar.expression();
  }
  return isNamed ? pieceFrom(start, form) : null;
}

/** Starts at the "I". The arguments in the name of an encoding are those that its parameters stand for. */
export function readArguments(areNamed: bool): void {
  const mode = Context.mode;
  const className = Context.className;
  Name.at++;
  Context.mode = (mode | Mode.InArguments) & ~Mode.InConversion;
  if (areNamed) Scopes.innermost = null;
  const scope = areNamed ? openScope() : null;
  let last: Piece | null = null;
  putChar(Char.Less);
  for (const list = Text.end; isBefore(Char.E);) {
    const item = separate(list);
    const argument = readArgument(areNamed);
    if (scope && argument) last = append(scope, last, argument);
    dropIfEmpty(list, item);
    if (take(Char.Q)) {
      const start = Text.end;
      readConstraint();
      drop(start);
    }
  }
  putChar(Char.Greater);
  Context.mode = mode;
  Context.className = className;
}
