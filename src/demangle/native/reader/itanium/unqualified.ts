// <unqualified-name>: identifiers, operators, constructors, lambdas and the like, with their modules and tags.
import { Char, charOf, isDigit, isLower } from "../chars.js";
import { expect, isWordAt, next, peek, readNumber, seek, skipDigits, take, takeBytes, takePair } from "../input.js";
import { dropIfEmpty, put, putBytes, putChar, putDigits, separate } from "../output.js";
import { fail, Name, Text } from "../state.js";
import { readDeclaration, readRequiresClause, seesDeclaration } from "./arguments.js";
import { Context, Grammar, Kind, Mode } from "./context.js";
import { close, open, readList } from "./operands.js";
import { findOperator, Operator, Syntax } from "./operators.js";
import { drop, Piece, putPiece, setAside } from "./pieces.js";
import { nextLevel, openScope, Scopes } from "./scopes.js";
import { addPrefix, putAbbreviatedClass } from "./substitutions.js";

/** <source-name> */
export function readIdentifier(): void {
  const length = readNumber();
  const start = takeBytes(length);
  if (length == 0) fail();
  else if (load<u8>(start) == Char.Underscore && length >= 10 && isWordAt(start, "_GLOBAL__N")) {
    put("(anonymous namespace)");
  } else putBytes(start, length);
}

export function readTags(): void {
  while (take(Char.B)) {
    put("[abi:");
    readIdentifier();
    putChar(Char.CloseBracket);
  }
}

/** Adds to the name of a module, of which the text from `start` is the first part, if any. */
export function readModuleName(start: i32): void {
  while (take(Char.W)) {
    if (take(Char.P)) putChar(Char.Colon);
    else if (Text.end > start) putChar(Char.Dot);
    readIdentifier();
    addPrefix(start, Name.at, Kind.Module);
  }
}

/** <operator-name>. Gives whether it is a conversion. */
export function readOperatorName(isOfEncoding: bool): bool {
  put("operator");
  if (takePair(Char.c, Char.v)) {
    const mode = Context.mode;
    Context.mode |= Mode.InConversion | (isOfEncoding ? Mode.LooksAhead : 0);
    putChar(Char.Space);
    Grammar.type();
    Context.mode = mode;
    return true;
  }
  if (findOperator()) {
    if (Operator.syntax >= Syntax.NamedCast) fail();
    else Name.at += 2;
    if (isLower(charOf(Operator.symbol, 0))) putChar(Char.Space);
    put(Operator.symbol);
    return false;
  }
  if (takePair(Char.l, Char.i)) put('"" ');
  else if (take(Char.v) && isDigit(next())) putChar(Char.Space);
  else fail();
  readIdentifier();
  return false;
}

function putClassName(): void {
  const className = Context.className;
  if (className < 0) putAbbreviatedClass(-className);
  if (className <= 0) return;
  const after = Name.at;
  seek(className);
  readIdentifier();
  seek(after);
}

/** <ctor-dtor-name> */
function readStructor(): void {
  if (next() == Char.D) put("~");
  const isInherited = take(Char.I);
  if (u32(next() - Char.Zero) > 5) fail();
  putClassName();
  if (!isInherited) return;
  const start = Text.end;
  Grammar.type();
  drop(start);
}

function readLambdaParameters(): void {
  const mode = open(Char.OpenParen);
  if (!take(Char.v)) {
    for (const list = Text.end; peek() != Char.E && peek() != Char.Q && peek() != 0;) {
      const item = separate(list);
      Grammar.type();
      dropIfEmpty(list, item);
    }
  }
  close(Char.CloseParen, mode);
}

/** <lambda-sig>, with its "E". */
export function readLambdaSignature(): void {
  const outer = Scopes.innermost;
  const outerLambda = Scopes.lambdaLevel;
  Scopes.lambdaLevel = nextLevel();
  if (seesDeclaration()) {
    const scope = openScope();
    putChar(Char.Less);
    for (const list = Text.end; seesDeclaration();) {
      separate(list);
      readDeclaration(scope, false);
    }
    putChar(Char.Greater);
  }
  if (take(Char.Q)) {
    readRequiresClause();
    putChar(Char.Space);
  }
  readLambdaParameters();
  if (take(Char.Q)) readRequiresClause();
  expect(Char.E);
  Scopes.innermost = outer;
  Scopes.lambdaLevel = outerLambda;
}

/** <unnamed-type-name>, after its "U". */
function readUnnamedType(): void {
  const sort = next();
  if (sort == Char.t) {
    put("'unnamed");
    putDigits();
    putChar(Char.Apostrophe);
  } else if (sort == Char.b) {
    put("'block-literal'");
    skipDigits();
  } else if (sort == Char.l) {
    const start = Text.end;
    readLambdaSignature();
    const signature = setAside(start);
    put("'lambda");
    putDigits();
    putChar(Char.Apostrophe);
    putPiece(signature);
  } else fail();
  expect(Char.Underscore);
}

/** A name that is no identifier. Gives whether it has no return type. */
function readSpecialName(isOfEncoding: bool): bool {
  let lacksReturnType = false;
  if (take(Char.U)) {
    if (isOfEncoding) Scopes.innermost = null;
    readUnnamedType();
  } else if (takePair(Char.D, Char.C)) {
    putChar(Char.OpenBracket);
    readList(readIdentifier, Char.E);
    putChar(Char.CloseBracket);
  } else if (peek() == Char.C || peek() == Char.D) {
    readStructor();
    lacksReturnType = true;
  } else {
    lacksReturnType = readOperatorName(isOfEncoding);
  }
  Context.className = 0;
  return lacksReturnType;
}

/**
 * Any text from `start` is the module that a substitution has named. Gives whether the name is that of a constructor,
 * a destructor or a conversion, which have no return type.
 */
export function readUnqualifiedName(start: i32, isOfEncoding: bool): bool {
  let module: Piece | null = null;
  if (peek() == Char.W || Text.end > start) {
    readModuleName(start);
    module = setAside(start);
  }
  if (take(Char.F)) put("friend ");
  // Internal linkage.
  take(Char.L);
  let lacksReturnType = false;
  if (isDigit(peek())) {
    Context.className = Name.at;
    readIdentifier();
  } else {
    lacksReturnType = readSpecialName(isOfEncoding);
  }
  if (module) {
    putChar(Char.At);
    putPiece(module);
  }
  readTags();
  return lacksReturnType;
}
