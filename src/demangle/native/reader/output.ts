// Adds to the text.
import { Char, isDigit } from "./chars.js";
import { next, peek } from "./input.js";
import { fail, Text } from "./state.js";

export function putChar(char: i32): void {
  const end = Text.end;
  if (end >= Text.limit) return fail();
  store<u8>(end, char);
  Text.end = end + 1;
}

export function putPair(first: i32, second: i32): void {
  const end = Text.end;
  if (end + 2 > Text.limit) return fail();
  store<u16>(end, first | (second << 8));
  Text.end = end + 2;
}

export function copy(to: i32, from: i32, length: i32): void {
  let done = 0;
  do v128.store(to + done, v128.load(from + done));
  while ((done += 16) < length);
}

export function putBytes(from: i32, length: i32): void {
  const end = Text.end;
  if (end + length > Text.limit) return fail();
  copy(end, from, length);
  Text.end = end + length;
}

/** `word` is ASCII, which a literal holds as UTF-16. */
export function put(word: string): void {
  const end = Text.end;
  const length = word.length;
  if (end + length > Text.limit) return fail();
  for (let done = 0; done < length; done += 8) {
    const units = v128.load(changetype<i32>(word) + (done << 1));
    v128.store(end + done, i8x16.narrow_i16x8_u(units, units));
  }
  Text.end = end + length;
}

export function putNumber(value: u64, base: u64): void {
  if (value >= base) putNumber(value / base, base);
  const digit = i32(value % base);
  putChar(digit < 10 ? Char.Zero + digit : Char.a + digit - 10);
}

/** Copies the digits that come next in the name, if any. */
export function putDigits(): void {
  while (isDigit(peek())) putChar(next());
}

export function isCodePoint(value: u64): bool {
  return value < 0xd800 || (value > 0xdfff && value <= 0x10ffff);
}

export function putUtf8(point: i32): void {
  if (point < 0x80) return putChar(point);
  let following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  putChar((0xff80 >> following) | (point >> (6 * following)));
  while (following-- > 0) putChar(0x80 | ((point >> (6 * following)) & 0x3f));
}

export function putScopeMark(): void {
  putPair(Char.Colon, Char.Colon);
}

/** Writes a comma, unless the list that starts at `list` is still empty. Gives where the next item starts. */
export function separate(list: i32): i32 {
  if (Text.end > list) putPair(Char.Comma, Char.Space);
  return Text.end;
}

/** Takes back the comma before an item that came to nothing, as an empty pack does. */
export function dropIfEmpty(list: i32, item: i32): void {
  if (Text.end == item && item > list) Text.end = item - 2;
}
