// Names and notes. Most are needed many times, and are kept here. A note goes by the address of its entry.
import { MAX_TEXT_LENGTH } from "../../../../demangle/native/limits.js";
import { ImageTrait } from "../../facts.js";
import { ANSWER, NOTE_BITS, NOTE_TEXTS, NOTES } from "../../layout.js";
import { Reach } from "../../reach.js";
import { LONG_NOTE, NO_TEXT } from "../../records.js";
import { signatureOf, storeName, storeNote } from "../host.js";
import { imageHas } from "../image.js";
import { putCommonNote, putFunctionName } from "./common-notes.js";

const enum Entry {
  Key = 0,
  /** Its text's distance from NOTE_TEXTS << 8 | its era. Entries of an earlier era are void. */
  Text = 8,
  Length = 12,
  Signature = 14,
}

const GOLDEN_RATIO: i64 = 0x9e37_79b9_7f4a_7c15;
const LAST_ERA = 255;
const NOT_ASKED = 0xffff;

let textsEnd = NOTE_TEXTS;
let era = 0;

export function forgetNotes(): void {
  textsEnd = NOTE_TEXTS;
  if (++era <= LAST_ERA) return;
  memory.fill(NOTES, 0, NOTE_TEXTS - NOTES);
  era = 1;
}

export function textOf(note: i32): i32 {
  return NOTE_TEXTS + (load<i32>(note, Entry.Text) >>> 8);
}

/** Or NO_TEXT, or LONG_NOTE for a text that the host holds until it is asked for another. */
export function lengthOf(note: i32): i32 {
  return load<i16>(note, Entry.Length);
}

function fill(note: i32, key: i64, reach: Reach, value: i64, detail: i32, isName: bool): void {
  if (textsEnd + MAX_TEXT_LENGTH + 64 > ANSWER) forgetNotes();
  const text = textsEnd;
  const end = isName ? putFunctionName(text, value) : putCommonNote(text, reach, value, detail);
  let length = end < 0 ? NO_TEXT : end - text;
  if (end == 0) length = isName ? storeName(text, f64(value)) : storeNote(text, reach, f64(value), detail);
  textsEnd += max(length, 0);
  store<i64>(note, key, Entry.Key);
  store<i32>(note, length == LONG_NOTE ? 0 : ((text - NOTE_TEXTS) << 8) | era, Entry.Text);
  store<i16>(note, length, Entry.Length);
  store<u16>(note, end == 0 ? NOT_ASKED : 0, Entry.Signature);
}

function kept(reach: Reach, value: i64, detail: i32, isName: bool): i32 {
  const key = ((value << 5) | reach) ^ (i64(detail) << 48);
  const note = NOTES + (i32((key * GOLDEN_RATIO) >>> (64 - NOTE_BITS)) << 4);
  if (load<i64>(note, Entry.Key) != key || load<u8>(note, Entry.Text) != era)
    fill(note, key, reach, value, detail, isName);
  return note;
}

/** `detail` is the length of a counted string or of a relocated instruction, or 0. The entry holds until the next is asked for. */
export function noteFor(reach: Reach, value: i64, detail: i32): i32 {
  return kept(reach == Reach.Jump ? Reach.Call : reach, value, detail, false);
}

/** A function's name is also the note on a call to it. */
export function nameFor(start: i64): i32 {
  return kept(imageHas(ImageTrait.ShowsNames) ? Reach.Call : Reach.None, start, 0, true);
}

export function signatureFor(note: i32, reach: Reach, target: i64): i32 {
  if (load<u16>(note, Entry.Signature) == NOT_ASKED) store<u16>(note, signatureOf(reach, f64(target)), Entry.Signature);
  return load<u16>(note, Entry.Signature);
}
