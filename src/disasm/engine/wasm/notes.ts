// Writes names and notes. Most are needed many times, and are kept here.
import { Reach } from "../reach.js";
import { HAS_PAC, REACH_MASK } from "../facts.js";
import {
  BRACKET_SIZE,
  Bracketed,
  BRACKETS,
  LONG_NOTE,
  MAX_NOTE,
  NO_TEXT,
  NOTE_BITS,
  NOTE_TEXTS,
  NOTES,
  OUTPUT,
} from "../layout.js";
import { putCommonNote, putFunctionName } from "./directory.js";
import { factAt, isWhole, size, start, valueAt } from "./function.js";
import { storeName, storeNote, writeLongNote } from "./host.js";
import { putBytes } from "./text.js";

const enum Entry {
  Key = 0,
  Text = 8,
  Length = 12,
  /** Entries of an earlier era are void. */
  Era = 14,
}

const GOLDEN_RATIO = i32(0x9e37_79b1);

let textsEnd = NOTE_TEXTS;
let era = 0;

export function forgetNotes(): void {
  textsEnd = NOTE_TEXTS;
  if (++era <= 0xffff) return;
  memory.fill(NOTES, 0, NOTE_TEXTS - NOTES);
  era = 1;
}

export function putBracket(position: i32, around: Bracketed, isClosing: bool): i32 {
  const bracket = BRACKETS + (around * 2 + i32(isClosing)) * BRACKET_SIZE;
  return putBytes(position, bracket + 1, load<u8>(bracket));
}

function putBetween(position: i32, around: Bracketed, text: i32, length: i32): i32 {
  if (length == NO_TEXT) return position;
  position = putBracket(position, around, false);
  position = length == LONG_NOTE ? OUTPUT + writeLongNote(position - OUTPUT) : putBytes(position, text, length);
  return putBracket(position, around, true);
}

/** Where the host may store a text. */
function freeRoom(): i32 {
  if (textsEnd + MAX_NOTE + 16 > OUTPUT) forgetNotes();
  return textsEnd;
}

/** `index` is -1 for the function's own name, which is also the note on a call to it. */
function putKept(position: i32, around: Bracketed, key: i64, index: i32, numberInRun: i32): i32 {
  const entry = NOTES + (((i32(key) * GOLDEN_RATIO) >>> (32 - NOTE_BITS)) << 4);
  if (load<i64>(entry, Entry.Key) != key || load<u16>(entry, Entry.Era) != era) {
    const text = freeRoom();
    const end = index < 0 ? putFunctionName(text, key >> 4) : putCommonNote(text, i32(key) & 15, key >> 4);
    const length =
      end != 0 ? end - text : index < 0 ? storeName(text, numberInRun) : storeNote(text, index, numberInRun);
    if (length == LONG_NOTE) return putBetween(position, around, text, length);
    textsEnd += max(length, 0);
    store<i64>(entry, key, Entry.Key);
    store<i32>(entry, text, Entry.Text);
    store<i16>(entry, length, Entry.Length);
    store<u16>(entry, era, Entry.Era);
  }
  return putBetween(position, around, load<i32>(entry, Entry.Text), load<i16>(entry, Entry.Length));
}

/** With `isShared`, calls are named. */
export function putName(position: i32, offset: i64, numberInRun: i32, isShared: bool): i32 {
  return putKept(position, Bracketed.Label, (offset << 4) | (isShared ? Reach.Call : Reach.None), -1, numberInRun);
}

/** A note that may depend on more than what the instruction reaches. */
export function putOwnNote(position: i32, index: i32, numberInRun: i32): i32 {
  const text = freeRoom();
  return putBetween(position, Bracketed.Note, text, storeNote(text, index, numberInRun));
}

export function putNote(position: i32, index: i32, numberInRun: i32): i32 {
  const reach = factAt(index) & REACH_MASK;
  const target = valueAt(index);
  if (factAt(index) & HAS_PAC) return putOwnNote(position, index, numberInRun);
  if ((isWhole ? reach <= Reach.Address : reach == Reach.Jump) && target > start && target < start + size)
    return position;
  return isWhole
    ? putKept(position, Bracketed.Note, (target << 4) | reach, index, numberInRun)
    : putOwnNote(position, index, numberInRun);
}
