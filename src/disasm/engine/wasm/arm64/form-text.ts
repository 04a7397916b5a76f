// Prints a word by the steps of its form.
import { LATE_TABLES, LATE_TEXTS, WORDS } from "../../layout.js";
import { FormField, StepField, TEXT_LENGTH_BITS } from "../../records.js";
import { storeText } from "../host.js";
import { putBytes, putSignedHex } from "../text.js";

const LONGEST_TEXT = (1 << TEXT_LENGTH_BITS) - 1;

let lateTextsEnd = LATE_TEXTS;

function putText(position: i32, text: i32): i32 {
  return putBytes(position, text >>> TEXT_LENGTH_BITS, text & LONGEST_TEXT);
}

function putNumber(position: i32, table: i32, key: i32): i32 {
  return putSignedHex(position, load<i64>(table + ((key & 255) << 3)) + load<i64>(table + ((key >>> 8) << 3), 256 * 8));
}

/** The text of `word`, up to its label. */
export function putForm(position: i32, form: i32, word: i32): i32 {
  position = putText(position, load<i32>(form, FormField.Head));
  const stepCount = load<i32>(form, FormField.StepCount);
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
  if (lateTextsEnd + LONGEST_TEXT > WORDS) {
    memory.fill(LATE_TABLES, 0, LATE_TEXTS - LATE_TABLES);
    lateTextsEnd = LATE_TEXTS;
  }
  const length = storeText(lateTextsEnd, word, step);
  store<i32>(slot, (lateTextsEnd << TEXT_LENGTH_BITS) | length);
  lateTextsEnd += length;
  return load<i32>(slot);
}
