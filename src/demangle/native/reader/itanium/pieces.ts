// No tree is built: text is written as the name is read, and a piece remembers a stretch of it for later use. Where
// C++ wants another order than the mangling's, the text moves to a side store and its pieces follow it.
import { MAX_KEPT_SIZE, MAX_PIECES, PIECE_SIZE } from "../../limits.js";
import { copy, putBytes } from "../output.js";
import { fail, hasFailed, spend, Text, Workspace } from "../state.js";
import { Context } from "./context.js";

@unmanaged
export class Piece {
  start!: i32;
  length!: i32;
  form!: i32;
  className!: i32;
  /** The next argument of a template or element of a pack. For a substitution, what `source` was read with. */
  next!: Piece | null;
  /** The first element of a pack, or the first argument of a scope. */
  first!: Piece | null;
  /** Where a substitution is mangled, if its text depends on the element of a pack, and otherwise 0. For a pack, its size. */
  source!: i32;
  sourceLength!: i16;
  mode!: i16;
}

/** The workspace starts with the table of substitutions. */
const PIECES = MAX_PIECES * 4;
const KEPT = PIECES + MAX_PIECES * PIECE_SIZE;

let piecesEnd = 0;
let keptEnd = 0;

export function forgetPieces(): void {
  piecesEnd = Workspace.start + PIECES;
  keptEnd = Workspace.start + KEPT;
}

/** The text from `start` on. Only the fields up to `className` are set. */
export function pieceFrom(start: i32, form: i32): Piece {
  const piece = changetype<Piece>(piecesEnd);
  if (piecesEnd + PIECE_SIZE < Workspace.start + KEPT) piecesEnd += PIECE_SIZE;
  else fail();
  piece.start = start;
  piece.length = Text.end - start;
  piece.form = form;
  piece.className = Context.className;
  return piece;
}

/** Copies the text from `start` to the side store, so that it may be overwritten. Gives the address of the copy. */
export function keep(start: i32): i32 {
  const kept = keptEnd;
  const length = Text.end - start;
  if (kept + length > Workspace.start + KEPT + MAX_KEPT_SIZE) fail();
  if (hasFailed()) return kept;
  copy(kept, start, length);
  keptEnd += length;
  let at = piecesEnd - PIECE_SIZE;
  for (; at >= Workspace.start + PIECES; at -= PIECE_SIZE) {
    const piece = changetype<Piece>(at);
    if (u32(piece.start - start) < u32(length)) piece.start += kept - start;
    // Pieces are in the order of their ends, so those before one that lies earlier in the text need no look.
    else if (piece.length > 0 && piece.start >= Text.start && piece.start < start) break;
  }
  spend((piecesEnd - at) / (PIECE_SIZE * 8));
  return kept;
}

/** Takes the text from `start` out. */
export function drop(start: i32): void {
  keep(start);
  Text.end = start;
}

/** Takes the text from `start` out, for `putPiece` to write later. */
export function setAside(start: i32): Piece {
  const piece = pieceFrom(start, 0);
  drop(start);
  return piece;
}

/** Takes the last `length` bytes off the text from `start`, and gives the address at which they are kept. */
export function cutEnd(start: i32, length: i32): i32 {
  if (length == 0) return start;
  const kept = keep(start);
  if (hasFailed()) return kept;
  Text.end -= length;
  return kept + Text.end - start;
}

export function putPiece(piece: Piece): void {
  putBytes(piece.start, piece.length);
}
