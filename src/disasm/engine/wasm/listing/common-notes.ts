// Makes the notes that are most common and need no judgement, as the Annotator would. Each function stores a text and
// gives its end, or 0 to leave it to the host.
import { putDemangled } from "../../../../demangle/native/reader/demangler.js";
import { ImageTrait, MAX_COUNTED_LENGTH } from "../../facts.js";
import { MAX_NOTE } from "../../layout.js";
import { Reach } from "../../reach.js";
import { Holding, MAX_SYMBOL_DISTANCE, NAMED_BY_HOST, RegionField, TableField } from "../../records.js";
import { markNamedFunctions, pointerTarget } from "../host.js";
import { imageHas, linkedBase, slidBase } from "../image.js";
import { putByte, putHex, putPacked } from "../text.js";

const LONGEST_PLAIN = 2048;
const UP_TO_NUL = MAX_COUNTED_LENGTH + 1;
/** A shorter counted string with a NUL after it may be a number, which takes judgement. */
const SHORTEST_COUNTED = 4;
const NO_POINTER = -1;
const QUOTE = 0x22;
const NEWLINE = 10;
const TAB = 9;
const LETTER_N = 0x6e;
const LETTER_T = 0x74;
const PLUS = 0x2b;
const BACKSLASH = 0x5c;
const UNDERSCORE = 0x5f;
/** "sub_" */
const SUB_PREFIX = 0x5f62_7573;
/** "pointer " and "to " */
const POINTER: i64 = 0x2072_6574_6e69_6f70;
const TO = 0x20_6f74;

let regions = 0;
let functions = 0;
let symbols = 0;
/** A byte for each two characters, high byte first: whether a name may be mangled when they follow its underscores. */
let mangledStarts = 0;
let hasMarks = false;

export function setDirectory(regionTable: i32, functionTable: i32, symbolTable: i32, starts: i32): void {
  regions = regionTable;
  functions = functionTable;
  symbols = symbolTable;
  mangledStarts = starts;
  hasMarks = false;
}

export function forgetDirectory(): void {
  regions = 0;
}

/** The index of the last offset that is at most `target`, or -1. */
function floorIndex(table: i32, target: i64): i32 {
  let last = table;
  for (let rest = load<i32>(table, TableField.Length) + 1; rest > 1; rest -= rest >> 1) {
    const middle = last + ((rest >> 1) << 3);
    last = select(middle, last, load<f64>(middle) <= f64(target));
  }
  return ((last - table) >> 3) - 1;
}

function offsetIn(table: i32, index: i32): i64 {
  return i64(load<f64>(table + (index << 3), TableField.Offsets));
}

function valueIn(table: i32, index: i32): i32 {
  return load<i32>(table + (load<i32>(table, TableField.Length) << 3) + (index << 2), TableField.Offsets);
}

/** Copies the characters that need no escaping, even between quotes, and gives their number. It stops at `limit` or soon after. */
function copyPlain(position: i32, text: i32, limit: i32): i32 {
  let length = 0;
  for (; length < limit; length += 16) {
    const bytes = v128.load(text + length);
    v128.store(position + length, bytes);
    const unprintable = i8x16.gt_u(i8x16.sub(bytes, i8x16.splat(0x20)), i8x16.splat(0x5e));
    const special = v128.or(i8x16.eq(bytes, i8x16.splat(i8(QUOTE))), i8x16.eq(bytes, i8x16.splat(i8(BACKSLASH))));
    const stops = i8x16.bitmask(v128.or(unprintable, special));
    if (stops != 0) return length + ctz(stops);
  }
  return length;
}

/** A C string that is short and needs no escaping. */
function putPlain(position: i32, text: i32): i32 {
  const length = copyPlain(position, text, LONGEST_PLAIN);
  return load<u8>(text + length) == 0 ? position + length : 0;
}

function putSymbol(position: i32, symbol: i32): i32 {
  const name = valueIn(symbols, symbol);
  let first = name;
  while (load<u8>(first) == UNDERSCORE) first++;
  if (!load<u8>(mangledStarts + ((i32(load<u8>(first)) << 8) | load<u8>(first, 1)))) return putPlain(position, name);
  const end = putDemangled(position, name);
  const length = end - position;
  return end != 0 && length < MAX_NOTE - 32 && copyPlain(position, position, length) >= length ? end : 0;
}

export function putFunctionName(position: i32, start: i64): i32 {
  const index = regions == 0 ? -1 : floorIndex(functions, start);
  if (index < 0 || offsetIn(functions, index) != start) return 0;
  if (valueIn(functions, index) > NAMED_BY_HOST) return putPlain(position, valueIn(functions, index));
  const symbol = floorIndex(symbols, start);
  const hasSymbol = symbol >= 0 && offsetIn(symbols, symbol) == start;
  if (!hasSymbol && !hasMarks) markNamedFunctions();
  if (!hasSymbol) hasMarks = true;
  if (valueIn(functions, index) == NAMED_BY_HOST) return 0;
  if (hasSymbol) return putSymbol(position, symbol);
  const end = putHex(position + 2, linkedBase + start);
  store<i32>(position, SUB_PREFIX);
  return end;
}

/** The letter that follows the backslash for this byte, or 0 for one that takes the host. */
function escapeOf(byte: i32): i32 {
  if (byte == QUOTE || byte == BACKSLASH) return byte;
  return byte == NEWLINE ? LETTER_N : byte == TAB ? LETTER_T : 0;
}

/** ASCII text in quotes. It has `length` bytes, or with UP_TO_NUL, it is a C string. */
function putLiteral(position: i32, text: i32, length: i32): i32 {
  const limit = text + min(length, LONGEST_PLAIN);
  position = putByte(position, QUOTE);
  while (text < limit) {
    const count = min(copyPlain(position, text, limit - text), limit - text);
    position += count;
    text += count;
    if (text == limit) break;
    const byte: i32 = load<u8>(text++);
    if (byte == 0 && length == UP_TO_NUL) return putByte(position, QUOTE);
    if (escapeOf(byte) == 0) return 0;
    position = putByte(putByte(position, BACKSLASH), escapeOf(byte));
  }
  return length <= LONGEST_PLAIN ? putByte(position, QUOTE) : 0;
}

function regionIndex(target: i64): i32 {
  const index = regions == 0 ? -1 : floorIndex(regions, target);
  return index >= 0 && valueIn(regions, index) != 0 ? index : -1;
}

/** The copy of the `length` bytes at `target`, which lies in the region, or 0 where there is none. */
function bytesAt(index: i32, target: i64, length: i32): i32 {
  const region = valueIn(regions, index);
  const position = target - offsetIn(regions, index);
  const isCopied = position + length <= i64(load<i32>(region, RegionField.Size));
  return isCopied ? load<i32>(region, RegionField.Bytes) + i32(position) : 0;
}

function holdingOf(index: i32): Holding {
  return index < 0 ? Holding.Other : load<i32>(valueIn(regions, index), RegionField.Holding);
}

/** Of data, only what is constant is copied. */
function putCounted(position: i32, index: i32, target: i64, length: i32): i32 {
  const text = index < 0 ? 0 : bytesAt(index, target, length + 1);
  if (text == 0) return 0;
  const isEnded = load<u8>(text + length) == 0;
  const isText = holdingOf(index) == Holding.Strings ? isEnded : length >= SHORTEST_COUNTED || !isEnded;
  return isText ? putLiteral(position, text, length) : 0;
}

function putData(position: i32, target: i64, regionStart: i64): i32 {
  const symbol = floorIndex(symbols, target);
  const offset = offsetIn(symbols, symbol);
  // Swift's metadata may name what no symbol does, in any section.
  if ((symbol < 0 || offset != target) && imageHas(ImageTrait.HasSwift)) return 0;
  if (symbol < 0 || offset < max(regionStart, target - MAX_SYMBOL_DISTANCE)) return putHex(position, slidBase + target);
  const end = putSymbol(position, symbol);
  return end == 0 || offset == target ? end : putHex(putByte(end, PLUS), target - offset);
}

/** Gives -1 where there is surely no note. */
export function putCommonNote(position: i32, reach: Reach, target: i64, length: i32): i32 {
  const isCommon = reach <= Reach.Store || reach == Reach.CountedString || reach == Reach.Contents;
  const index = isCommon ? regionIndex(target) : -1;
  const holding = holdingOf(index);
  if (holding == Holding.Other) return 0;
  if (reach == Reach.Contents) return -1;
  if (holding == Holding.Code) return putFunctionName(position, target);
  if (reach <= Reach.Jump) return 0;
  if (holding == Holding.Strings) {
    const text = bytesAt(index, target, 1);
    return text == 0 ? 0 : putLiteral(position, text, UP_TO_NUL);
  }
  if (reach == Reach.CountedString) return putCounted(position, index, target, length);
  // A string's pointer and length may lie here.
  const header = reach != Reach.Store && (target & 7) == 0 ? bytesAt(index, target, 16) : 0;
  const count = header == 0 ? 0 : load<i64>(header, 8);
  const characters = u64(count - 1) < u64(MAX_COUNTED_LENGTH) ? i64(pointerTarget(f64(target))) : NO_POINTER;
  const home = characters == NO_POINTER ? -1 : regionIndex(characters);
  if (characters == NO_POINTER || holdingOf(home) == Holding.Code)
    return putData(position, target, offsetIn(regions, index));
  return putCounted(
    reach == Reach.Load ? position : putPacked(putPacked(position, POINTER), TO),
    home,
    characters,
    i32(count),
  );
}
