// <substitution>: a reference to an earlier part of the name, or the abbreviation of a name in std.
import { Char, isDigit, isLower, isUpper } from "../chars.js";
import { next, peek, peekAt, seek } from "../input.js";
import { put } from "../output.js";
import { enter, fail, hasFailed, leave, Name, spend, Workspace } from "../state.js";
import { Context, Expansion, Grammar, Kind, notePackUse } from "./context.js";
import { Piece, pieceFrom, putPiece } from "./pieces.js";
import { Scopes } from "./scopes.js";

/** Beside the modes: the piece is the start of a name, and no whole type. */
const IS_PREFIX = 1 << 8;

export class Substitutions {
  static count: i32 = 0;
}

function add(start: i32, source: i32, form: i32, flag: i32): void {
  if (Context.isRereading) return;
  const piece = pieceFrom(start, form);
  if (hasFailed()) return;
  store<Piece>(Workspace.start + (Substitutions.count++ << 2), piece);
  piece.source = 0;
  if (Expansion.lastUse <= source) return;
  piece.source = source;
  piece.sourceLength = i16(Name.at - source);
  piece.mode = i16(Context.mode | flag);
  piece.next = Scopes.innermost;
}

/** Makes a candidate of the text from `start`, which was read from `source`. */
export function addType(start: i32, source: i32, form: i32): void {
  add(start, source, form, 0);
}

export function addPrefix(start: i32, source: i32, form: i32): void {
  add(start, source, form, IS_PREFIX);
}

/** A piece that names a pack has another text for each element. */
function reread(piece: Piece): i32 {
  const after = Name.at;
  const mode = Context.mode;
  const scope = Scopes.innermost;
  const wasRereading = Context.isRereading;
  Context.mode = piece.mode & ~IS_PREFIX;
  Context.isRereading = true;
  Scopes.innermost = piece.next;
  enter();
  spend(piece.sourceLength >> 3);
  seek(piece.source);
  let form: i32 = Kind.Plain;
  if (piece.mode & IS_PREFIX) Grammar.prefix(piece.source + piece.sourceLength);
  else form = Grammar.type();
  leave();
  seek(after);
  notePackUse();
  Context.mode = mode;
  Context.isRereading = wasRereading;
  Scopes.innermost = scope;
  return form;
}

/** The name of the template behind an abbreviation. */
export function putAbbreviatedClass(letter: i32): void {
  if (letter == Char.a) put("allocator");
  else if (letter == Char.b || letter == Char.s) put("basic_string");
  else if (letter == Char.i) put("basic_istream");
  else if (letter == Char.o) put("basic_ostream");
  else if (letter == Char.d) put("basic_iostream");
  else fail();
}

function readAbbreviation(isPrefix: bool): void {
  const letter = next();
  Context.className = -letter;
  put("std::");
  // A constructor or destructor belongs to the class itself, and not to its typedef.
  const isSpelledOut = isPrefix && (peek() == Char.C || (peek() == Char.D && isDigit(peekAt(1))));
  if (letter == Char.a || letter == Char.b) return putAbbreviatedClass(letter);
  if (isSpelledOut) {
    putAbbreviatedClass(letter);
    put("<char, std::char_traits<char>");
    put(letter == Char.s ? ", std::allocator<char>>" : ">");
  } else if (letter == Char.s) put("string");
  else if (letter == Char.i) put("istream");
  else if (letter == Char.o) put("ostream");
  else if (letter == Char.d) put("iostream");
  else fail();
}

function readCandidate(): Piece | null {
  let at = Name.at;
  let index = 0;
  for (let char = i32(load<u8>(at)); char != Char.Underscore; char = load<u8>(++at)) {
    if (index > Substitutions.count || !(isDigit(char) || isUpper(char))) return null;
    index = index * 36 + (isDigit(char) ? char - Char.Zero : char - Char.A + 10);
  }
  if (at > Name.at) index++;
  Name.at = at + 1;
  return index < Substitutions.count ? load<Piece>(Workspace.start + (index << 2)) : null;
}

/** Starts at the "S", and gives the form. */
export function readSubstitution(isPrefix: bool): i32 {
  Name.at++;
  if (isLower(peek())) {
    readAbbreviation(isPrefix);
    return Kind.Plain;
  }
  const piece = readCandidate();
  if (!piece) {
    fail();
    return Kind.Plain;
  }
  if (piece.source != 0) return reread(piece);
  putPiece(piece);
  Context.className = piece.className;
  return piece.form;
}
