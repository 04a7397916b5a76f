// Each function stores text at `position` and returns where it ends. It may scribble on the 16 bytes after that.

const MINUS = 0x2d;
const HEX_PREFIX = 0x7830;
export const TWO_SPACES = 0x2020;

/** The eight hex digits of a value, in the order of memory. */
export function hexDigits(value: i32): i64 {
  const bytes = i32x4.splat(value);
  const nibbles = i8x16.shuffle(i16x8.shr_u(bytes, 4), bytes, 3, 19, 2, 18, 1, 17, 0, 16, 3, 19, 2, 18, 1, 17, 0, 16);
  const digits = i8x16(48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 97, 98, 99, 100, 101, 102);
  return i64x2.extract_lane(i8x16.swizzle(digits, v128.and(nibbles, i8x16.splat(15))), 0);
}

export function putHex(position: i32, value: i64): i32 {
  const high = i32(value >>> 32);
  const first = select(high, i32(value), high);
  const unusedDigits = clz(first | 1) >> 2;
  const end = position + 10 - unusedDigits;
  store<u16>(position, HEX_PREFIX);
  store<i64>(position, hexDigits(first << (unusedDigits << 2)), 2);
  if (high == 0) return end;
  store<i64>(end, hexDigits(i32(value)));
  return end + 8;
}

export function putSignedHex(position: i32, value: i64): i32 {
  store<u8>(position, MINUS);
  return putHex(position + i32(value < 0), abs(value));
}

export function putBytes(position: i32, source: i32, length: i32): i32 {
  let copied = 0;
  do {
    v128.store(position + copied, v128.load(source + copied));
    copied += 16;
  } while (copied < length);
  return position + length;
}

export function putByte(position: i32, byte: i32): i32 {
  store<u8>(position, byte);
  return position + 1;
}

/** Up to eight characters, the first in the low byte. */
export function putPacked(position: i32, characters: i64): i32 {
  store<i64>(position, characters);
  return position + 8 - i32(clz(characters) >> 3);
}

/** Bytes in hex with spaces between, padded to `width`. */
export function putByteColumn(position: i32, source: i32, length: i32, width: i32): i32 {
  const end = position + max(width, length * 3 - 1);
  memory.fill(position, 0x20, end - position);
  for (let index = 0; index < length; index++)
    store<u16>(position + index * 3, u16(hexDigits(load<u8>(source + index)) >>> 48));
  return end;
}
