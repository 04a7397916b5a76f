// Takes characters from the name.
import { Char, charOf, isDigit } from "./chars.js";
import { fail, hasFailed, Name } from "./state.js";

/** No length or index is larger, and ten times this still fits. */
const LARGEST_NUMBER = 1 << 24;

export function peek(): i32 {
  return load<u8>(Name.at);
}

export function peekAt(ahead: i32): i32 {
  return load<u8>(Name.at + ahead);
}

export function sees(first: i32, second: i32): bool {
  return i32(load<u16>(Name.at)) == (first | (second << 8));
}

/** Takes any character. There must be one. */
export function next(): i32 {
  const char = peek();
  if (char == 0) fail();
  else Name.at++;
  return char;
}

export function take(char: i32): bool {
  if (peek() != char) return false;
  Name.at++;
  return true;
}

export function takePair(first: i32, second: i32): bool {
  if (!sees(first, second)) return false;
  Name.at += 2;
  return true;
}

export function isWordAt(address: i32, word: string): bool {
  for (let index = 0; index < word.length; index++) {
    if (i32(load<u8>(address + index)) != charOf(word, index)) return false;
  }
  return true;
}

export function takeWord(word: string): bool {
  if (!isWordAt(Name.at, word)) return false;
  Name.at += word.length;
  return true;
}

export function expect(char: i32): void {
  if (!take(char)) fail();
}

/** The condition of a loop over a list: false once `closer` has been taken, or the name has ended without it. */
export function isBefore(closer: i32): bool {
  const char = peek();
  if (char != closer && char != 0) return true;
  expect(closer);
  return false;
}

export function seek(address: i32): void {
  if (!hasFailed()) Name.at = address;
}

export function skipDigits(): void {
  while (isDigit(peek())) Name.at++;
}

export function readNumber(): i32 {
  let at = Name.at;
  let value = 0;
  for (let char = i32(load<u8>(at)); isDigit(char) && value < LARGEST_NUMBER; char = load<u8>(++at)) {
    value = value * 10 + char - Char.Zero;
  }
  if (at == Name.at || value >= LARGEST_NUMBER) fail();
  else Name.at = at;
  return value;
}

/** Passes so many bytes, and gives their address. */
export function takeBytes(length: i32): i32 {
  const start = Name.at;
  if (length > Name.end - start) fail();
  else Name.at = start + length;
  return start;
}
