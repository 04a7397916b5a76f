// The values that ARM64's moves give.

const MOVE_WIDE_MASK = 0x1f80_0000;
const MOVE_WIDE = 0x1280_0000;
const LOGICAL_IMMEDIATE = 0x1200_0000;
/** Set in movz, and clear in movn. */
const KEEPS_BITS = 0x4000_0000;

/** Where the 16 bits of a movz, movn or movk go. */
export function wideShift(word: i32): i64 {
  return i64(((word >>> 21) & 3) << 4);
}

export function wideBits(word: i32): i64 {
  return i64((word >>> 5) & 0xffff);
}

/** A run of ones, rotated, and repeated to fill 64 bits. */
function bitmask(word: i32): i64 {
  const ones = (word >>> 10) & 63;
  const width = 1 << (31 - clz(((word >>> 16) & 64) | (~ones & 63)));
  let pattern = (i64(2) << i64(ones & (width - 1))) - 1;
  for (let filled = width; filled < 64; filled <<= 1) pattern |= pattern << i64(filled);
  return rotr<i64>(pattern, i64((word >>> 16) & (width - 1)));
}

/** A move that has no immediate copies the zero register. */
export function movedImmediate(word: i32): i64 {
  const kind = word & MOVE_WIDE_MASK;
  if (kind != MOVE_WIDE) return kind == LOGICAL_IMMEDIATE ? bitmask(word) : 0;
  const value = wideBits(word) << wideShift(word);
  return word & KEEPS_BITS ? value : ~value;
}
