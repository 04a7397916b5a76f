// The parts of one row. Each function takes a place in the text, and gives the place after what it wrote.
import { MAX_TEXT_LENGTH, putDemangled, setWorkspace } from "../../../../../demangle/native/reader/demangler.js";
import { Char } from "../../../../../demangle/native/reader/chars.js";
import { copy } from "../../../../../demangle/native/reader/output.js";
import {
  ADDRESS_OF_8_DIGITS,
  BATCH_SIZE,
  FRAME_BITS,
  FRAME_FORM,
  FRAME_KEY,
  FRAME_LENGTHS,
  FRAME_SIZE,
  FRAME_TEXTS,
  FRAMES,
  MANGLED_PAIRS,
  NO_ADDRESS,
  SHORT_ADDRESS,
  TEXT,
  WORKSPACE,
} from "../layout.js";

const MOST_UNDERSCORES = 4;
/** 2^32 over the golden ratio, which spreads keys that are close together. */
const SPREAD: u32 = 0x9e3779b1;

let textEnd = TEXT;
let demangles = false;

export function begin(shouldDemangle: bool): void {
  demangles = shouldDemangle;
  if (demangles) setWorkspace(WORKSPACE);
}

export function takeText(): i32 {
  const end = textEnd;
  textEnd = TEXT;
  return end;
}

export function hasRoom(): bool {
  return textEnd <= TEXT + BATCH_SIZE;
}

export function frameOf(key: u32): i32 {
  return FRAMES + i32((key * SPREAD) >>> (32 - FRAME_BITS)) * FRAME_SIZE;
}

export function isFrameOf(frame: i32, key: u32): bool {
  return load<u32>(frame, FRAME_KEY) == key && load<u8>(frame, FRAME_FORM) != 0;
}

/** The first `digits` hex digits of `value`. Scribbles on 16 bytes. */
function putDigits(at: i32, value: u64, digits: i32): i32 {
  const bytes = i64x2.splat(bswap<u64>(value));
  const high = i8x16.shr_u(bytes, 4);
  const low = v128.and(bytes, i8x16.splat(15));
  const nibbles = i8x16.shuffle(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  v128.store(at, i8x16.swizzle(i64x2(0x3736353433323130, 0x6665646362613938), nibbles));
  return at + digits;
}

export function putHex(at: i32, value: u64): i32 {
  const zeros = clz(value | 1) >> 2;
  return putDigits(at, value << (zeros << 2), 16 - i32(zeros));
}

function putBytes(at: i32, from: i32, length: i32): i32 {
  copy(at, from, length);
  return at + length;
}

/** All that comes before the row's name or value. */
export function startRow(frame: i32, address: u64): i32 {
  const first = i32(load<u8>(frame, FRAME_LENGTHS));
  const form = i32(load<u8>(frame, FRAME_FORM));
  let at = putBytes(textEnd, frame + FRAME_TEXTS, first);
  if (form == SHORT_ADDRESS) at = putHex(at, address);
  else if (form == ADDRESS_OF_8_DIGITS) at = putDigits(at, address << 32, 8);
  else if (form != NO_ADDRESS) at = putDigits(at, address, 16);
  return putBytes(at, frame + FRAME_TEXTS + first, load<u8>(frame, FRAME_LENGTHS + 1));
}

/** Until this, the row is no part of the text. */
export function endRow(frame: i32, at: i32): void {
  const skipped = i32(load<u8>(frame, FRAME_LENGTHS)) + load<u8>(frame, FRAME_LENGTHS + 1);
  textEnd = putBytes(at, frame + FRAME_TEXTS + skipped, load<u8>(frame, FRAME_LENGTHS + 2));
}

/** A bit for each byte that is a control, or is not ASCII. */
function unusualBytes(bytes: v128): i32 {
  return i8x16.bitmask(i8x16.lt_s(i8x16.add(bytes, i8x16.splat(1)), i8x16.splat(0x21)));
}

function putRawName(at: i32, name: i32): i32 {
  for (let length = 0; length < MAX_TEXT_LENGTH; length += 16) {
    const bytes = v128.load(name + length);
    v128.store(at + length, bytes);
    const unusual = unusualBytes(bytes);
    if (unusual != 0) return load<u8>(name + length + ctz(unusual)) == 0 ? at + length + ctz(unusual) : 0;
  }
  return 0;
}

function isPlain(at: i32, end: i32): bool {
  store<u8>(end, 0);
  while (unusualBytes(v128.load(at)) == 0) at += 16;
  return at + ctz(unusualBytes(v128.load(at))) == end;
}

/** Gives 0 for a name that may be Swift's, or may need escapes. */
export function putName(at: i32, name: i32): i32 {
  if (!demangles) return putRawName(at, name);
  let first = name;
  while (first < name + MOST_UNDERSCORES && load<u8>(first) == Char.Underscore) first++;
  if (load<u8>(first) != Char.Z && load<u8>(first) != Char.R) {
    return load<u8>(MANGLED_PAIRS + bswap<u16>(load<u16>(first))) == 0 ? putRawName(at, name) : 0;
  }
  const end = putDemangled(at, name);
  return end == 0 ? putRawName(at, name) : isPlain(at, end) ? end : 0;
}
