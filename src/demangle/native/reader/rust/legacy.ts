// Rust's older names have the form of a C++ nested name, with escapes in the identifiers and a hash as the last.
import { Char, hexValue, isDigit } from "../chars.js";
import { isWordAt, peek, readNumber, seek, takeBytes } from "../input.js";
import { isCodePoint, putBytes, putChar, putScopeMark, putUtf8 } from "../output.js";
import { Name } from "../state.js";

/** "17h", 16 hex digits, and the "E" that ends the name. */
const HASH_SIZE = 20;

function isHash(at: i32): bool {
  if (!isWordAt(at, "17h")) return false;
  const digits = v128.load(at, 3);
  const isDecimal = i8x16.lt_u(i8x16.sub(digits, i8x16.splat(i8(Char.Zero))), i8x16.splat(10));
  const isLetter = i8x16.lt_u(i8x16.sub(digits, i8x16.splat(i8(Char.a))), i8x16.splat(6));
  return i8x16.all_true(v128.or(isDecimal, isLetter));
}

/** Where the hash of the name starts, or 0 when it is a C++ name. */
export function legacyHashAt(): i32 {
  if (peek() != Char.N) return 0;
  let at = Name.at + 1;
  let last = 0;
  while (isDigit(load<u8>(at))) {
    last = at;
    let length = 0;
    do length = length * 10 + load<u8>(at++) - Char.Zero;
    while (isDigit(load<u8>(at)) && length < Name.end - at);
    if (length >= Name.end - at) return 0;
    at += length;
  }
  if (at + 1 - last != HASH_SIZE || last == Name.at + 1 || load<u8>(at) != Char.E) return 0;
  const after = i32(load<u8>(at, 1));
  return (after == 0 || after == Char.Dot || after == Char.Dollar) && isHash(last) ? last : 0;
}

/** The character for what lies between two dollar signs, or 0. */
function escaped(start: i32, end: i32): i32 {
  const first = i32(load<u8>(start));
  if (first == Char.u && end - start <= 7) {
    let point = 0;
    for (let at = start + 1; at < end; at++) point = (point << 4) | hexValue(load<u8>(at));
    const isControl = point < 0x20 || (point >= 0x7f && point < 0xa0);
    return isControl || !isCodePoint(point) ? 0 : point;
  }
  if (end - start != 2) return end - start == 1 && first == Char.C ? Char.Comma : 0;
  const second = i32(load<u8>(start, 1));
  if (second == Char.T) return first == Char.L ? Char.Less : first == Char.G ? Char.Greater : 0;
  if (second == Char.F) return first == Char.R ? Char.Ampersand : 0;
  if (second != Char.P) return 0;
  if (first == Char.L) return Char.OpenParen;
  if (first == Char.R) return Char.CloseParen;
  return first == Char.S ? Char.At : first == Char.B ? Char.Star : 0;
}

/** The first dollar sign or dot from `at`, or `end`. */
function nextMark(at: i32, end: i32): i32 {
  for (; at < end; at += 16) {
    const chars = v128.load(at);
    const isMark = v128.or(i8x16.eq(chars, i8x16.splat(i8(Char.Dollar))), i8x16.eq(chars, i8x16.splat(i8(Char.Dot))));
    const marks = i8x16.bitmask(isMark);
    if (marks != 0) return min(at + ctz(marks), end);
  }
  return end;
}

function putIdentifier(at: i32, end: i32): void {
  // An identifier may not start with an escape, so it gets an underscore.
  if (end - at > 1 && load<u8>(at) == Char.Underscore && load<u8>(at, 1) == Char.Dollar) at++;
  for (let mark = nextMark(at, end); mark < end; mark = nextMark(at, end)) {
    putBytes(at, mark - at);
    at = mark + 1;
    if (load<u8>(mark) == Char.Dollar) {
      const closer = nextMark(at, end);
      const point = closer < end && load<u8>(closer) == Char.Dollar ? escaped(at, closer) : 0;
      if (point == 0) return putBytes(mark, end - mark);
      putUtf8(point);
      at = closer + 1;
    } else if (at < end && load<u8>(at) == Char.Dot) {
      putScopeMark();
      at++;
    } else {
      putChar(Char.Dot);
    }
  }
  putBytes(at, end - at);
}

export function readLegacyName(hash: i32): void {
  const first = ++Name.at;
  while (Name.at < hash && peek() != 0) {
    if (Name.at > first) putScopeMark();
    const length = readNumber();
    const start = takeBytes(length);
    putIdentifier(start, start + length);
  }
  seek(hash + HASH_SIZE);
}
