// Writes the lines of functions. They must be those that labelLine and formatLine print.
import { HAS_PAC, ImageTrait } from "../../facts.js";
import { BRACKET_SIZE, BRACKETS, INSTRUCTIONS, OUTPUT, RUN } from "../../layout.js";
import { Reach } from "../../reach.js";
import { Bracketed, BYTES_COLUMN, ListingFlag, LONG_NOTE, X86_BYTES_COLUMN } from "../../records.js";
import { putWord } from "../arm64/words.js";
import { analyze } from "../flow/analyze.js";
import { code, end, factOf, isWhole, NEXT, positionOf, recordAt, setOwner, start } from "../function.js";
import { flush, writeLongNote } from "../host.js";
import { imageHas, slidBase } from "../image.js";
import { putByte, putByteColumn, putBytes, putHex, TWO_SPACES } from "../text.js";
import { putShape } from "../x86/shapes.js";
import { lengthOf, nameFor, textOf } from "./kept-notes.js";
import { putCall, putPac, reachNote } from "./notes.js";

const NEWLINE = 10;
const SPACE = 0x20;

let flags = 0;
let outputEnd = 0;
/** Where the output ends. */
export let written = 0;

export function setListing(listingFlags: i32, chunkSize: i32): void {
  flags = listingFlags;
  outputEnd = OUTPUT + chunkSize;
}

function withRoom(position: i32): i32 {
  if (position < outputEnd) return position;
  flush(position - OUTPUT);
  return OUTPUT;
}

function putBracket(position: i32, around: Bracketed, isClosing: bool): i32 {
  const bracket = BRACKETS + (around * 2 + i32(isClosing)) * BRACKET_SIZE;
  return putBytes(position, bracket + 1, load<u8>(bracket));
}

function putKept(position: i32, note: i32): i32 {
  const length = lengthOf(note);
  return length == LONG_NOTE ? OUTPUT + writeLongNote(position - OUTPUT) : putBytes(position, textOf(note), length);
}

function putNote(lineEnd: i32, at: i32): i32 {
  const note = reachNote(at);
  if (note == 0 && !(factOf(at) & HAS_PAC)) return lineEnd;
  let position = putBracket(lineEnd, Bracketed.Note, false);
  if (note != 0) position = putCall(putKept(position, note), at, note);
  const pacStart = note == 0 ? position : putByte(position, SPACE);
  const pacEnd = putPac(pacStart, at);
  if (pacEnd != pacStart) position = pacEnd;
  else if (note == 0) return lineEnd;
  return putBracket(position, Bracketed.Note, true);
}

function putColumns(position: i32, at: i32, address: i64): i32 {
  if (flags & ListingFlag.Addresses) {
    position = putHex(putBracket(position, Bracketed.Address, false), address);
    position = putBracket(position, Bracketed.Address, true);
    store<u16>(position, TWO_SPACES);
    position += 2;
  }
  if (!(flags & ListingFlag.Bytes)) return position;
  const width = imageHas(ImageTrait.IsX86) ? X86_BYTES_COLUMN : BYTES_COLUMN;
  position = putByteColumn(position, code + positionOf(at), positionOf(at + NEXT) - positionOf(at), width);
  store<u16>(position, TWO_SPACES);
  return position + 2;
}

function putLines(position: i32, first: i32, last: i32): i32 {
  const base = slidBase + start;
  const isPlain = flags == ListingFlag.Addresses;
  const isX86 = imageHas(ImageTrait.IsX86);
  for (let at = first; at < last; at += NEXT) {
    const address = base + positionOf(at);
    position = withRoom(position);
    if (isPlain) {
      position = putHex(position, address) + 2;
      store<u16>(position - 2, TWO_SPACES);
    } else position = putColumns(position, at, address);
    position = isX86 ? putShape(position, at, address) : putWord(position, at, address);
    if (factOf(at) != Reach.None) position = putNote(position, at);
    position = putByte(position, NEWLINE);
  }
  return position;
}

function putLabel(position: i32, offset: f64, isFirstLine: bool): i32 {
  position = withRoom(position);
  if (!isFirstLine) position = putByte(position, NEWLINE);
  const name = nameFor(i64(offset));
  return putBracket(putKept(putBracket(position, Bracketed.Label, false), name), Bracketed.Label, true);
}

export function writeLines(position: i32, first: i32, last: i32): i32 {
  return putLines(OUTPUT + position, recordAt(first), recordAt(last)) - OUTPUT;
}

export function writeLabel(position: i32, offset: f64, isFirstLine: bool): i32 {
  return putLabel(OUTPUT + position, offset, isFirstLine) - OUTPUT;
}

/** An ARM64 jump table's first entry is a small distance, which is no instruction. */
function mayBeData(words: i32, size: i32): bool {
  return !imageHas(ImageTrait.IsX86) && ((size & 3) != 0 || u32((load<i32>(words) >> 24) + 1) < 2);
}

export function writeRun(position: i32, codeAddress: i32, length: i32): i32 {
  let number = 0;
  for (position += OUTPUT; number < length; number++) {
    const from = load<f64>(number << 3, RUN);
    const to = load<f64>(number << 3, RUN + 8);
    const size = i32(to - from);
    if (mayBeData(codeAddress, size)) break;
    setOwner(from, to);
    if (analyze(codeAddress, from, size, size, true) || !isWhole) break;
    position = putLines(putLabel(position, from, false), INSTRUCTIONS, end);
    codeAddress += size;
  }
  written = position - OUTPUT;
  return number;
}
