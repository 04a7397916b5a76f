// Writes the lines of functions. They must be those that labelLine and formatLine print.
import { Reach } from "../reach.js";
import { Role } from "../facts.js";
import { Bracketed, FormFlag, ListingFlag, OUTPUT, RUN } from "../layout.js";
import { forgetDirectory } from "./directory.js";
import { analyze } from "./analyze.js";
import { amountIn, hasFlag, roleOf } from "./arm64/forms.js";
import { count, factAt, formAt, offsetAt, wordAt } from "./function.js";
import { flush } from "./host.js";
import { forgetNotes, putBracket, putName, putNote, putOwnNote } from "./notes.js";
import { hexDigits, putForm, putHex } from "./text.js";

const TWO_SPACES = 0x2020;
const NEWLINE = 10;

let base: i64 = 0;
let flags = 0;
let outputEnd = 0;
/** Where the output ends. */
export let written = 0;

export function setListing(slidBase: i64, listingFlags: i32, chunkSize: i32): void {
  base = slidBase;
  flags = listingFlags;
  outputEnd = OUTPUT + chunkSize;
  forgetNotes();
  forgetDirectory();
}

function withRoom(position: i32): i32 {
  if (position < outputEnd) return position;
  flush(position - OUTPUT);
  return OUTPUT;
}

function putAddress(position: i32, address: i64): i32 {
  if (flags & ListingFlag.Color) position = putBracket(position, Bracketed.Address, false);
  position = putHex(position, address);
  if (flags & ListingFlag.Color) position = putBracket(position, Bracketed.Address, true);
  store<u16>(position, TWO_SPACES);
  return position + 2;
}

function putWordBytes(position: i32, word: i32): i32 {
  const digits = hexDigits(word);
  for (let shift: i64 = 48; shift >= 0; shift -= 16, position += 3) {
    store<u16>(position, u16(digits >>> shift));
    store<u16>(position, TWO_SPACES, 2);
  }
  return position + 1;
}

function putInstruction(position: i32, index: i32, address: i64, numberInRun: i32): i32 {
  const word = wordAt(index);
  const form = formAt(index);
  if (flags & ListingFlag.Bytes) position = putWordBytes(position, word);
  position = putForm(position, form, word);
  if (hasFlag(form, FormFlag.HasLabel)) {
    const amount = amountIn(form, word);
    position = putHex(position, roleOf(form) == Role.Page ? (address & ~4095) + (i64(amount) << 12) : address + amount);
  } else if (hasFlag(form, FormFlag.IsUnknown)) {
    store<i64>(position, hexDigits(word));
    return position + 8;
  }
  if (flags & ListingFlag.Relocations) return putOwnNote(position, index, numberInRun);
  return factAt(index) == Reach.None ? position : putNote(position, index, numberInRun);
}

function putLines(position: i32, first: i32, end: i32, numberInRun: i32): i32 {
  let address = base + offsetAt(first);
  for (let index = first; index < end; index++, address += 4) {
    position = withRoom(position);
    if (flags & ListingFlag.Addresses) position = putAddress(position, address);
    position = putInstruction(position, index, address, numberInRun);
    store<u8>(position++, NEWLINE);
  }
  return position;
}

function putLabel(position: i32, start: f64, numberInRun: i32, isFirstLine: bool): i32 {
  position = withRoom(position);
  if (!isFirstLine) store<u8>(position++, NEWLINE);
  return putName(position, i64(start), numberInRun, (flags & ListingFlag.Names) != 0);
}

export function writeLines(position: i32, first: i32, end: i32): i32 {
  return putLines(OUTPUT + position, first, end, 0) - OUTPUT;
}

export function writeLabel(position: i32, start: f64, isFirstLine: bool): i32 {
  return putLabel(OUTPUT + position, start, 0, isFirstLine) - OUTPUT;
}

/** A jump table's first entry is a small distance, which is no instruction. */
function mayBeTable(word: i32): bool {
  return u32((word >> 24) + 1) < 2;
}

export function writeRun(position: i32, words: i32, length: i32): i32 {
  let number = 0;
  for (position += OUTPUT; number < length; number++) {
    const start = load<f64>(number << 3, RUN);
    const size = i32(load<f64>(number << 3, RUN + 8) - start);
    if (size & 3 || mayBeTable(load<i32>(words)) || analyze(words, start, size, true)) break;
    position = putLines(putLabel(position, start, number, false), 0, count, number);
    words += size;
  }
  written = position - OUTPUT;
  return number;
}
