// The basic types of Rust's v0 names, and their constants.
import { Char, charOf, hexValue } from "../chars.js";
import { expect, isBefore, next, peek, take } from "../input.js";
import { isCodePoint, put, putBytes, putChar, putNumber, putPair } from "../output.js";
import { fail, Name, spend } from "../state.js";

// prettier-ignore
const BASIC_TYPES: StaticArray<string> = [
  "i8", "bool", "char", "f64", "str", "f32", "", "u8", "isize", "usize", "", "i32", "u32",
  "i128", "u128", "_", "", "", "i16", "u16", "()", "...", "", "i64", "u64", "!",
];

export function putBasicType(letter: i32): void {
  const word = unchecked(BASIC_TYPES[letter - Char.a]);
  if (word.length == 0) fail();
  put(word);
}

/** The name of each integer type starts with its sign. */
function isInteger(letter: i32): bool {
  const word = unchecked(BASIC_TYPES[letter - Char.a]);
  return word.length != 0 && (charOf(word, 0) == Char.i || charOf(word, 0) == Char.u);
}

/** Gives the low 64 bits. */
function readHex(): u64 {
  const start = Name.at;
  let value: u64 = 0;
  while (hexValue(peek()) >= 0) value = (value << 4) | hexValue(next());
  spend(Name.at - start);
  expect(Char.Underscore);
  return value;
}

function readInteger(): void {
  if (take(Char.n)) putChar(Char.Minus);
  const start = Name.at;
  const value = readHex();
  const digits = Name.at - 1 - start;
  if (digits <= 16) return putNumber(value, 10);
  put("0x");
  putBytes(start, digits);
}

function putQuoted(point: i32, quote: i32): void {
  if (point == quote || point == Char.Backslash) return putPair(Char.Backslash, point);
  if (point == 0x09) return put("\\t");
  if (point == 0x0a) return put("\\n");
  if (point == 0x0d) return put("\\r");
  if (point >= 0x20 && point < 0x7f) return putChar(point);
  put("\\u{");
  putNumber(point, 16);
  putChar(Char.CloseBrace);
}

function readCharacter(): void {
  const point = readHex();
  if (!isCodePoint(point)) return fail();
  putChar(Char.Apostrophe);
  putQuoted(i32(point), Char.Apostrophe);
  putChar(Char.Apostrophe);
}

/** Its UTF-8 bytes, as two hex digits each. */
export function readString(): void {
  putChar(Char.Quote);
  while (isBefore(Char.Underscore)) {
    const high = hexValue(next());
    const byte = (high << 4) | hexValue(next());
    spend(1);
    if (byte < 0) fail();
    else if (byte < 0x80) putQuoted(byte, Char.Quote);
    else putChar(byte);
  }
  putChar(Char.Quote);
}

/** The value of the basic type whose letter has been taken. */
export function readScalar(letter: i32): void {
  switch (letter) {
    case Char.p:
      return putChar(Char.Underscore);
    case Char.c:
      return readCharacter();
    case Char.b: {
      const value = readHex();
      return value > 1 ? fail() : put(value == 1 ? "true" : "false");
    }
    default:
      return isInteger(letter) ? readInteger() : fail();
  }
}
