// Template parameters, and the arguments that they stand for.
import { Char } from "../chars.js";
import { expect, readNumber, seek, take } from "../input.js";
import { put, putBytes, putPair } from "../output.js";
import { fail, hasFailed, Name, spend, Text } from "../state.js";
import { Context, Expansion, Kind, Mode, notePackUse } from "./context.js";
import { drop, Piece, pieceFrom, putPiece } from "./pieces.js";

/** A scope is a piece with no text: `first` leads to its arguments, `next` to the scope around it, and `form` is its level. */
export class Scopes {
  static innermost: Piece | null = null;
  /** The level of the lambda whose parameters are being read, where an undeclared one is `auto`. Otherwise -1. */
  static lambdaLevel: i32 = -1;
  /** A conversion operator's own arguments, once a first reading has found them. */
  static ahead: Piece | null = null;
  static needsAhead: bool = false;
}

export function nextLevel(): i32 {
  const scope = Scopes.innermost;
  return scope ? scope.form + 1 : 0;
}

export function openScope(): Piece {
  const scope = pieceFrom(Text.end, nextLevel());
  scope.first = null;
  scope.next = Scopes.innermost;
  Scopes.innermost = scope;
  return scope;
}

/** Adds to the arguments of a scope or the elements of a pack, of which `last` is the last so far. */
export function append(list: Piece, last: Piece | null, item: Piece): Piece {
  item.next = null;
  if (last) last.next = item;
  else list.first = item;
  return item;
}

function itemAt(list: Piece | null, index: i32): Piece | null {
  spend(index >> 2);
  let item: Piece | null = list && !hasFailed() ? list.first : null;
  while (item && index-- > 0) item = item.next;
  return item;
}

function scopeAt(level: i32): Piece | null {
  let scope: Piece | null = hasFailed() ? null : Scopes.innermost;
  for (; scope && scope.form != level; spend(1)) scope = scope.next;
  return scope;
}

/** A pack stands for the element that the expansion has got to. */
function putArgument(argument: Piece): i32 {
  let shown: Piece | null = argument;
  if (argument.form == Kind.Pack) {
    if (Expansion.count < 0) Expansion.count = argument.source;
    notePackUse();
    shown = itemAt(argument, Expansion.index);
  }
  if (!shown) return Kind.Plain;
  putPiece(shown);
  Context.className = shown.className;
  return shown.form == Kind.Pack ? Kind.Plain : shown.form;
}

function readIndex(): i32 {
  if (take(Char.Underscore)) return 0;
  const index = readNumber() + 1;
  expect(Char.Underscore);
  return index;
}

/** <template-param>. Gives the form of its argument. */
export function readTemplateParameter(): i32 {
  const source = Name.at;
  expect(Char.T);
  const level = take(Char.L) ? readIndex() : 0;
  const index = readIndex();
  if (Context.mode & Mode.InConstraint) {
    putBytes(source, Name.at - 1 - source);
    return Kind.Plain;
  }
  const looksAhead = level == 0 && (Context.mode & Mode.LooksAhead) != 0;
  const argument = itemAt(looksAhead ? Scopes.ahead : scopeAt(level), index);
  if (argument) return putArgument(argument);
  if (looksAhead && !Scopes.ahead) Scopes.needsAhead = true;
  else if (level != Scopes.lambdaLevel) fail();
  put("auto");
  return Kind.Plain;
}

/** Writes the pattern that comes next once for each element of the pack that it names. */
export function expand(readPattern: () => void): void {
  const outerIndex = Expansion.index;
  const outerCount = Expansion.count;
  const outerUse = Expansion.lastUse;
  const wasRereading = Context.isRereading;
  const source = Name.at;
  const start = Text.end;
  Expansion.index = 0;
  Expansion.count = -1;
  readPattern();
  if (Expansion.count < 0) put("...");
  if (Expansion.count == 0) drop(start);
  Context.isRereading = true;
  while (++Expansion.index < Expansion.count && !hasFailed()) {
    putPair(Char.Comma, Char.Space);
    spend((Name.at - source) >> 3);
    seek(source);
    readPattern();
  }
  Context.isRereading = wasRereading;
  Expansion.index = outerIndex;
  Expansion.count = outerCount;
  Expansion.lastUse = outerUse;
}
