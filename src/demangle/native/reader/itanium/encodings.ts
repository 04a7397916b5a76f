// <encoding>: a function, a variable, or one of the things that a compiler makes for them.
import { Char, isDigit, isUpper } from "../chars.js";
import { expect, next, peek, seek, skipDigits, take, takeWord } from "../input.js";
import { dropIfEmpty, put, putBytes, putChar, separate } from "../output.js";
import { enter, fail, leave, Name, spend, Text } from "../state.js";
import { readArgument, readRequiresClause } from "./arguments.js";
import { Context, Mode, tailOf } from "./context.js";
import { readAnyArgument } from "./expressions/expressions.js";
import { putQualifiers, readName, Trait } from "./names.js";
import { close, open, readList } from "./operands.js";
import { cutEnd, drop, putPiece, setAside } from "./pieces.js";
import { Scopes } from "./scopes.js";
import { Substitutions } from "./substitutions.js";
import { readType } from "./types.js";
import { readModuleName } from "./unqualified.js";

let showsReturnTypes = false;

/** Only a function template has its return type in its name. It is left out unless this asks for it. */
export function showReturnTypes(shows: bool): void {
  showsReturnTypes = shows;
}

function skipOffset(): void {
  take(Char.n);
  if (!isDigit(peek())) fail();
  skipDigits();
  expect(Char.Underscore);
}

/** <call-offset>, after its letter. */
function skipCallOffset(letter: i32): void {
  if (letter == Char.v) skipOffset();
  else if (letter != Char.h) fail();
  skipOffset();
}

function readThunk(letter: i32): void {
  if (letter == Char.c) {
    put("covariant return thunk to ");
    skipCallOffset(next());
    skipCallOffset(next());
  } else {
    put(letter == Char.v ? "virtual thunk to " : "non-virtual thunk to ");
    skipCallOffset(letter);
  }
  readEncoding();
}

function readConstructionTable(): void {
  put("construction vtable for ");
  const start = Text.end;
  readType();
  const whole = setAside(start);
  skipOffset();
  readType();
  put("-in-");
  putPiece(whole);
}

function readTypeAfter(words: string): void {
  put(words);
  readType();
}

function readNameAfter(words: string): void {
  put(words);
  readName(false);
}

/** A <special-name> after its "T". */
function readTableOrThunk(): void {
  const letter = next();
  if (letter == Char.V) return readTypeAfter("vtable for ");
  if (letter == Char.T) return readTypeAfter("VTT for ");
  if (letter == Char.I) return readTypeAfter("typeinfo for ");
  if (letter == Char.S) return readTypeAfter("typeinfo name for ");
  if (letter == Char.W) return readNameAfter("thread-local wrapper routine for ");
  if (letter == Char.H) return readNameAfter("thread-local initialization routine for ");
  if (letter == Char.C) return readConstructionTable();
  if (letter != Char.A) return readThunk(letter);
  put("template parameter object for ");
  readArgument(false);
}

/** A <special-name> after its "G". */
function readGuardOrTemporary(): void {
  if (take(Char.V)) return readNameAfter("guard variable for ");
  if (take(Char.R)) {
    readNameAfter("reference temporary for ");
    const number = Name.at;
    while (isDigit(peek()) || isUpper(peek())) Name.at++;
    if (!take(Char.Underscore) && Name.at != number) fail();
  } else if (take(Char.I)) {
    put("initializer for module ");
    if (peek() != Char.W) fail();
    readModuleName(Text.end);
  } else if (takeWord("Tt")) {
    put("transaction clone for ");
    readEncoding();
  } else fail();
}

/** The type of a conversion template names arguments that come after it, so such a name is read twice. */
function readOwnName(): i32 {
  const start = Text.end;
  const source = Name.at;
  const candidates = Substitutions.count;
  const outerAhead = Scopes.ahead;
  const outerNeed = Scopes.needsAhead;
  Scopes.ahead = null;
  Scopes.needsAhead = false;
  let traits = readName(true);
  if (Scopes.needsAhead) {
    if (!Scopes.innermost) fail();
    Scopes.ahead = Scopes.innermost;
    Scopes.innermost = null;
    Substitutions.count = candidates;
    drop(start);
    spend(max(Name.at - source, 0));
    seek(source);
    traits = readName(true);
  }
  Scopes.ahead = outerAhead;
  Scopes.needsAhead = outerNeed;
  return traits;
}

function seesEnd(): bool {
  const char = peek();
  return char == 0 || char == Char.E || char == Char.Dot || char == Char.Underscore || char == Char.Dollar;
}

function readParameters(hasExplicitThis: bool): void {
  const mode = open(Char.OpenParen);
  if (!take(Char.v)) {
    if (hasExplicitThis) put("this ");
    const list = Text.end;
    do {
      const item = separate(list);
      readType();
      dropIfEmpty(list, item);
    } while (!seesEnd() && peek() != Char.Q);
  }
  close(Char.CloseParen, mode);
}

/** What follows the name of a function, whose text is at `start`. */
function readSignature(start: i32, traits: i32): void {
  const nameEnd = Text.end;
  if (peek() == Char.U && takeWord("Ua9enable_ifI")) {
    put(" [enable_if:");
    readList(readAnyArgument, Char.E);
    putChar(Char.CloseBracket);
  }
  const conditions = Text.end > nameEnd ? setAside(nameEnd) : null;
  let tail = 0;
  let keptTail = 0;
  if ((traits & (Trait.IsTemplate | Trait.LacksReturnType)) == Trait.IsTemplate) {
    if (showsReturnTypes) {
      const name = setAside(start);
      tail = tailOf(readType());
      keptTail = cutEnd(start, tail);
      if (tail == 0) putChar(Char.Space);
      putPiece(name);
    } else {
      readType();
      drop(nameEnd);
    }
  }
  readParameters((traits & Trait.HasExplicitThis) != 0);
  if (tail != 0) putBytes(keptTail, tail);
  putQualifiers(traits);
  if (conditions) putPiece(conditions);
  if (take(Char.Q)) readRequiresClause();
}

/** Its template parameters have nothing to do with those around it. */
export function readEncoding(): void {
  enter();
  const outer = Scopes.innermost;
  const mode = Context.mode;
  Scopes.innermost = null;
  Context.mode &= ~(Mode.InConversion | Mode.LooksAhead);
  if (take(Char.T)) readTableOrThunk();
  else if (take(Char.G)) readGuardOrTemporary();
  else {
    const start = Text.end;
    const traits = readOwnName();
    if (!seesEnd()) readSignature(start, traits);
  }
  Scopes.innermost = outer;
  Context.mode = mode;
  leave();
}
