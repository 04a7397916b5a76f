// The numbers and identifiers of Rust's v0 names.
import { Char, isDigit, isLower, isUpper } from "../chars.js";
import { expect, readNumber, take, takeBytes } from "../input.js";
import { isCodePoint, putBytes, putUtf8 } from "../output.js";
import { fail, hasFailed, Name, spend, Workspace } from "../state.js";

/** 62 to this power passes 64 bits. */
const MOST_DIGITS = 11;

/** The parameters of Punycode, from RFC 3492. */
const BASE = 36;
const T_MIN = 1;
const T_MAX = 26;
const SKEW = 38;
const DAMP = 700;
const INITIAL_BIAS = 72;
const INITIAL_POINT = 128;

export function readBase62(): u64 {
  const start = Name.at;
  let at = start;
  let value: u64 = 0;
  for (; at < start + MOST_DIGITS; at++) {
    const char = i32(load<u8>(at));
    if (isDigit(char)) value = value * 62 + (char - Char.Zero);
    else if (isLower(char)) value = value * 62 + (char - Char.a + 10);
    else if (isUpper(char)) value = value * 62 + (char - Char.A + 36);
    else break;
  }
  Name.at = at;
  expect(Char.Underscore);
  return at == start ? 0 : value + 1;
}

/** 0 when `tag` does not come next. */
export function readTaggedNumber(tag: i32): u64 {
  return take(tag) ? readBase62() + 1 : 0;
}

/** The length of the bytes that follow. */
export function readLength(): i32 {
  const length = take(Char.Zero) ? 0 : readNumber();
  take(Char.Underscore);
  return length;
}

function adaptedBias(delta: i32, count: i32, isFirst: bool): i32 {
  delta /= isFirst ? DAMP : 2;
  delta += delta / count;
  let bias = 0;
  for (; delta > ((BASE - T_MIN) * T_MAX) / 2; bias += BASE) delta /= BASE - T_MIN;
  return bias + ((BASE - T_MIN + 1) * delta) / (delta + SKEW);
}

/** Rust writes Punycode's hyphen as an underscore. The code points are gathered in the workspace. */
function putPunycode(start: i32, end: i32): void {
  const points = Workspace.start;
  let at = end;
  while (at > start && load<u8>(at - 1) != Char.Underscore) at--;
  let count = 0;
  for (; start + count < at - 1; count++) store<i32>(points + (count << 2), load<u8>(start + count));
  const plainCount = count;
  let point: i64 = INITIAL_POINT;
  for (let index: i64 = 0, bias = INITIAL_BIAS; at < end && !hasFailed(); index++) {
    const before = index;
    for (let weight: i64 = 1, level = BASE; ; level += BASE) {
      const char = at < end ? i32(load<u8>(at++)) : 0;
      const digit = isLower(char) ? char - Char.a : isDigit(char) ? char - Char.Zero + 26 : -1;
      index += weight * digit;
      if (digit < 0 || index > i32.MAX_VALUE) return fail();
      const threshold = min(max(level - bias, T_MIN), T_MAX);
      if (digit < threshold) break;
      weight *= BASE - threshold;
    }
    bias = adaptedBias(i32(index - before), count + 1, count == plainCount);
    point += index / ++count;
    index %= count;
    if (!isCodePoint(point)) return fail();
    const slot = points + (i32(index) << 2);
    memory.copy(slot + 4, slot, (count - 1 - i32(index)) << 2);
    store<i32>(slot, i32(point));
    spend(count >> 4);
  }
  for (let index = 0; index < count; index++) putUtf8(load<i32>(points + (index << 2)));
}

export function readIdentifier(isShown: bool): void {
  const isPunycode = take(Char.u);
  const length = readLength();
  const start = takeBytes(length);
  if (!isShown || hasFailed()) return;
  if (isPunycode) putPunycode(start, start + length);
  else putBytes(start, length);
}
