// Each function stores text at `position` and returns where it ends. It may scribble on the 16 bytes after that.
import { CODE, FormField, LATE_TABLES, LATE_TEXTS, StepField, TEXT_LENGTH_BITS } from "../layout.js";
import { storeText } from "./host.js";

const LONGEST_TEXT = (1 << TEXT_LENGTH_BITS) - 1;
const MINUS = 0x2d;
const HEX_PREFIX = 0x7830;

let lateTextsEnd = LATE_TEXTS;

/** The eight hex digits of a value, in the order of memory. */
export function hexDigits(value: i32): i64 {
  let nibbles = i64(value >>> 16) | (i64(value & 0xffff) << 32);
  nibbles = ((nibbles >>> 8) | (nibbles << 16)) & 0x00ff_00ff_00ff_00ff;
  nibbles = ((nibbles >>> 4) | (nibbles << 8)) & 0x0f0f_0f0f_0f0f_0f0f;
  const isLetter = ((nibbles + 0x0606_0606_0606_0606) >>> 4) & 0x0101_0101_0101_0101;
  return nibbles + 0x3030_3030_3030_3030 + isLetter * 39;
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

export function putBytes(position: i32, source: i32, length: i32): i32 {
  let copied = 0;
  do {
    store<i64>(position + copied, load<i64>(source + copied));
    store<i64>(position + copied, load<i64>(source + copied, 8), 8);
    copied += 16;
  } while (copied < length);
  return position + length;
}

function putText(position: i32, text: i32): i32 {
  return putBytes(position, text >>> TEXT_LENGTH_BITS, text & LONGEST_TEXT);
}

function putNumber(position: i32, table: i32, key: i32): i32 {
  const value = load<i64>(table + ((key & 255) << 3)) + load<i64>(table + ((key >>> 8) << 3), 256 * 8);
  store<u8>(position, MINUS);
  return putHex(position + i32(value < 0), abs(value));
}

/** The text of `word`, up to its label. */
export function putForm(position: i32, form: i32, word: i32): i32 {
  position = putText(position, load<i32>(form, FormField.Head));
  const stepCount: i32 = load<u8>(form, FormField.StepCount);
  for (let index = 0; index < stepCount; index++) {
    const step = load<i32>(form + (index << 2), FormField.Steps);
    const high = (word & load<i32>(step, StepField.HighMask)) >>> load<u8>(step, StepField.HighShift);
    const low = (word & load<i32>(step, StepField.LowMask)) >>> load<u8>(step, StepField.LowShift);
    const suffix = load<i32>(step, StepField.Suffix);
    if (suffix != 0) {
      position = putText(putNumber(position, load<i32>(step, StepField.Table), high | low), suffix);
      continue;
    }
    const slot = load<i32>(step, StepField.Table) + ((high | low) << 2);
    let text = load<i32>(slot);
    if (text == 0) text = fillLate(slot, word, index);
    position = putText(position, text);
  }
  return position;
}

function fillLate(slot: i32, word: i32, step: i32): i32 {
  if (lateTextsEnd + LONGEST_TEXT > CODE) {
    memory.fill(LATE_TABLES, 0, LATE_TEXTS - LATE_TABLES);
    lateTextsEnd = LATE_TEXTS;
  }
  const length = storeText(lateTextsEnd, word, step);
  store<i32>(slot, (lateTextsEnd << TEXT_LENGTH_BITS) | length);
  lateTextsEnd += length;
  return load<i32>(slot);
}
