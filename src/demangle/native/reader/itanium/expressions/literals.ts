// <expr-primary>
import { Char, charOf, hexValue, isDigit } from "../../chars.js";
import { expect, isWordAt, next, peek, readNumber, skipDigits, take, takePair, takeWord } from "../../input.js";
import { put, putChar, putDigits, putNumber, putPair } from "../../output.js";
import { fail, hasFailed, Name, Text } from "../../state.js";
import { Grammar } from "../context.js";
import { readAnyType, readInParentheses } from "../operands.js";
import { drop } from "../pieces.js";
import { readLambdaSignature } from "../unqualified.js";

export function readSignedDigits(): void {
  if (take(Char.n)) putChar(Char.Minus);
  if (!isDigit(peek())) fail();
  putDigits();
}

function readHex(count: i32): u64 {
  let value: u64 = 0;
  while (count-- > 0) {
    const digit = hexValue(next());
    if (digit < 0) fail();
    value = (value << 4) | digit;
  }
  return value;
}

/** As printf's "%a" does. `fraction` is what follows the point, from its highest bit. */
function putHexFloat(whole: u64, fraction: u64, exponent: i32): void {
  put("0x");
  putNumber(whole, 16);
  if (fraction != 0) putChar(Char.Dot);
  for (; fraction != 0; fraction <<= 4) putNumber(fraction >> 60, 16);
  putPair(Char.p, exponent < 0 ? Char.Minus : Char.Plus);
  putNumber(abs(exponent), 10);
}

function putDouble(bits: u64): void {
  const exponent = i32(bits >> 52) & 0x7ff;
  const fraction = bits << 12;
  if (bits >> 63) putChar(Char.Minus);
  if (exponent == 0x7ff) put(fraction == 0 ? "inf" : "nan");
  else if (exponent != 0) putHexFloat(1, fraction, exponent - 1023);
  else putHexFloat(0, fraction, fraction == 0 ? 0 : -1022);
}

/** A long double is a double on Apple's ARM, and has the 80 bits of the x87 on Intel. */
function readLongDouble(): void {
  const high = readHex(16);
  if (peek() == Char.E) return putDouble(high);
  const digits = (high << 16) | readHex(4);
  const exponent = i32(high >> 48) & 0x7fff;
  if (high >> 63) putChar(Char.Minus);
  if (exponent == 0x7fff) put(digits << 1 == 0 ? "inf" : "nan");
  else putHexFloat(digits >> 60, digits << 4, digits == 0 ? 0 : max(exponent, 1) - 16386);
}

function readInteger(suffix: string): void {
  readSignedDigits();
  put(suffix);
}

function readValue(): void {
  if (take(Char.i)) return readInteger("");
  if (take(Char.j)) return readInteger("u");
  if (take(Char.l)) return readInteger("l");
  if (take(Char.m)) return readInteger("ul");
  if (take(Char.x)) return readInteger("ll");
  if (take(Char.y)) return readInteger("ull");
  if (takePair(Char.b, Char.Zero)) return put("false");
  if (takePair(Char.b, Char.One)) return put("true");
  if (takePair(Char.Underscore, Char.Z)) return Grammar.encoding();
  if (take(Char.d)) return putDouble(readHex(16));
  if (take(Char.f)) {
    putDouble(reinterpret<u64>(f64(reinterpret<f32>(u32(readHex(8))))));
    putChar(Char.f);
  } else if (take(Char.e)) {
    readLongDouble();
    putChar(Char.L);
  } else if (takePair(Char.D, Char.n)) {
    take(Char.Zero);
    put("nullptr");
  } else if (peek() == Char.A) {
    // Of a string, only the type is mangled.
    put('"<');
    Grammar.type();
    put('>"');
  } else if (takePair(Char.U, Char.l)) {
    put("[]");
    readLambdaSignature();
    skipDigits();
    expect(Char.Underscore);
    put("{...}");
  } else {
    readInParentheses(readAnyType);
    readSignedDigits();
  }
}

/** After its "L". */
export function readLiteral(): void {
  readValue();
  expect(Char.E);
}

/** Whether only char literals come before the next "E". */
function seesCharacters(): bool {
  const start = Name.at;
  while (takeWord("Lc") && isDigit(peek())) {
    skipDigits();
    if (!take(Char.E)) break;
  }
  const isAll = peek() == Char.E && (Name.at == start || load<u8>(Name.at - 1) == Char.E);
  Name.at = start;
  return isAll;
}

/** Gives whether the escape is a number, which a digit after it would lengthen. */
function putEscaped(byte: i32): bool {
  if (byte == Char.Quote || byte == Char.Backslash) putPair(Char.Backslash, byte);
  else if (byte >= 7 && byte <= 13) putPair(Char.Backslash, charOf("abtnvfr", byte - 7));
  else if (byte >= Char.Space && byte != 0x7f) putChar(byte);
  else {
    put(byte > 7 ? "\\x" : "\\");
    if (byte > 15) putChar(Char.Zero + (byte >> 4));
    putChar(charOf("0123456789ABCDEF", byte & 15));
    return true;
  }
  return false;
}

/** Writes a list of characters as a string, in place of the type from `start`, if that is an array of char. */
export function readAsString(start: i32): bool {
  if (hasFailed() || Text.end - start < 7 || !isWordAt(start, "char [") || !seesCharacters()) return false;
  drop(start);
  putChar(Char.Quote);
  for (let followsNumber = false; takePair(Char.L, Char.c); expect(Char.E)) {
    const byte = readNumber();
    if (byte > 0xff) fail();
    if (followsNumber && (isDigit(byte) || u32((byte | 0x20) - Char.a) < 6)) put('""');
    followsNumber = putEscaped(byte);
  }
  expect(Char.E);
  putChar(Char.Quote);
  return true;
}
