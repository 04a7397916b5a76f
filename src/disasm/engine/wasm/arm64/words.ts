// Decodes and prints ARM64 code. Programs repeat few words many times, so each word's record and text are kept.
import { Role, Trait } from "../../facts.js";
import { INSTRUCTIONS, JUMPS, LABEL_MASKS, WORD_BITS, WORDS } from "../../layout.js";
import { InstructionField, LONG_TEXT, WordField } from "../../records.js";
import { amountOf, code, encodingOf, endFunction, has, listIfJump, NEXT, placeRecord, roleOf } from "../function.js";
import { hexDigits, putHex } from "../text.js";
import { putForm } from "./form-text.js";
import { amountIn, formOf, storeEffects } from "./forms.js";

const GOLDEN_RATIO = i32(0x9e37_79b1);
const TEXT_ROOM = WordField.SIZE - WordField.Text;
/** In place of a text's length, until a listing asks for the text. */
const NOT_PRINTED = LONG_TEXT - 1;

function keyOf(word: i32): i32 {
  return word & ~load<i32>((word >>> 24) << 2, LABEL_MASKS);
}

function entryFor(key: i32): i32 {
  return WORDS + ((key * GOLDEN_RATIO) >>> (32 - WORD_BITS)) * WordField.SIZE;
}

function fill(entry: i32, key: i32, word: i32): void {
  const form = formOf(word);
  storeEffects(entry, form, word);
  if (has(entry, Trait.HasLabel)) store<i32>(entry, form, InstructionField.Amount);
  store<i32>(entry, key, WordField.Key);
  store<u8>(entry, NOT_PRINTED, WordField.TextLength);
}

/** An empty entry has the key 0, so the one entry where that matters is filled first. */
export function prepareWords(): void {
  fill(entryFor(0), 0, 0);
}

export function decodeWords(size: i32, isWhole: bool): void {
  let at = INSTRUCTIONS;
  let jumps = JUMPS;
  const words = code;
  size &= ~3;
  for (let position = 0; position < size; position += 4, at += NEXT) {
    const word = load<i32>(words + position);
    const key = keyOf(word);
    const entry = entryFor(key);
    if (load<i32>(entry, WordField.Key) != key) fill(entry, key, word);
    placeRecord(at, entry, position, word);
    jumps = listIfJump(jumps, at);
    if (has(entry, Trait.HasLabel)) store<i32>(at, amountIn(amountOf(entry), word), InstructionField.Amount);
  }
  endFunction(at, jumps, size, isWhole);
}

function putNewText(position: i32, entry: i32, key: i32, word: i32): i32 {
  const end = putForm(position, formOf(word), word);
  if (load<i32>(entry, WordField.Key) != key) return end;
  store<u8>(entry, end - position <= TEXT_ROOM ? end - position : LONG_TEXT, WordField.TextLength);
  v128.store(entry, v128.load(position), WordField.Text);
  v128.store(entry, v128.load(position, 16), WordField.Text + 16);
  v128.store(entry, v128.load(position, TEXT_ROOM - 16), WordField.SIZE - 16);
  return end;
}

/** The text of the instruction, which lies at `address`. */
export function putWord(position: i32, at: i32, address: i64): i32 {
  const word = encodingOf(at);
  const key = keyOf(word);
  const entry = entryFor(key);
  const length: i32 = load<u8>(entry, WordField.TextLength);
  if (load<i32>(entry, WordField.Key) == key && length <= TEXT_ROOM) {
    v128.store(position, v128.load(entry, WordField.Text));
    v128.store(position, v128.load(entry, WordField.Text + 16), 16);
    v128.store(position, v128.load(entry, WordField.SIZE - 16), TEXT_ROOM - 16);
    position += length;
  } else {
    position = putNewText(position, entry, key, word);
  }
  if (!has(at, Trait.HasLabel | Trait.IsUnknown)) return position;
  if (has(at, Trait.IsUnknown)) {
    store<i64>(position, hexDigits(word));
    return position + 8;
  }
  const amount = i64(amountOf(at));
  return putHex(position, roleOf(at) == Role.Page ? (address & ~4095) + (amount << 12) : address + amount);
}
