// Makes the notes that are most common and need no judgement, as the Annotator would. Each function stores a text and
// gives its end, or 0 to leave it to the host.
import { putDemangled } from "../../../../demangle/native/reader/demangler.js";
import { ImageTrait, MAX_COUNTED_LENGTH } from "../../facts.js";
import { MAX_NOTE } from "../../layout.js";
import { Reach } from "../../reach.js";
import { Holding, MAX_SYMBOL_DISTANCE, NAMED_BY_HOST, RegionField, TableField } from "../../records.js";
import { markNamedFunctions } from "../host.js";
import { imageHas, linkedBase, slidBase } from "../image.js";
import { putByte, putHex } from "../text.js";

const LONGEST_PLAIN = 2048;
/** A shorter counted string may be a number, which takes judgement. */
const SHORTEST_COUNTED = 8;
const QUOTE = 0x22;
const PLUS = 0x2b;
const BACKSLASH = 0x5c;
const UNDERSCORE = 0x5f;
/** "sub_" */
const SUB_PREFIX = 0x5f62_7573;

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

function quoted(position: i32, end: i32): i32 {
  if (end == 0) return 0;
  store<u8>(position, QUOTE);
  return putByte(end, QUOTE);
}

function putCounted(position: i32, text: i32, length: i32): i32 {
  const isPlain =
    length >= SHORTEST_COUNTED && length < LONGEST_PLAIN && copyPlain(position + 1, text, length) >= length;
  return isPlain ? quoted(position, position + 1 + length) : 0;
}

function putData(position: i32, target: i64, regionStart: i64): i32 {
  const symbol = floorIndex(symbols, target);
  const offset = offsetIn(symbols, symbol);
  // Metadata may name what no symbol does.
  if ((symbol < 0 || offset != target) && imageHas(ImageTrait.HasSwift | ImageTrait.HasClasses)) return 0;
  if (symbol < 0 || offset < max(regionStart, target - MAX_SYMBOL_DISTANCE)) return putHex(position, slidBase + target);
  const end = putSymbol(position, symbol);
  return end == 0 || offset == target ? end : putHex(putByte(end, PLUS), target - offset);
}

/** Gives -1 where there is surely no note. */
export function putCommonNote(position: i32, reach: Reach, target: i64, length: i32): i32 {
  const isCommon = reach <= Reach.Store || reach == Reach.CountedString || reach == Reach.Contents;
  const index = regions != 0 && isCommon ? floorIndex(regions, target) : -1;
  const region = index < 0 ? 0 : valueIn(regions, index);
  const holding = region == 0 ? Holding.Other : load<i32>(region, RegionField.Holding);
  if (holding == Holding.Other) return 0;
  if (reach == Reach.Contents) return -1;
  if (holding == Holding.Code) return putFunctionName(position, target);
  if (reach <= Reach.Jump) return 0;
  const start = offsetIn(regions, index);
  const bytes = load<i32>(region, RegionField.Bytes) + i32(target - start);
  const left = i64(load<i32>(region, RegionField.Size)) - (target - start);
  if (holding == Holding.Strings) return left > 0 ? quoted(position, putPlain(position + 1, bytes)) : 0;
  if (reach == Reach.CountedString) return left >= length ? putCounted(position, bytes, length) : 0;
  const mayBeString = reach != Reach.Store && left >= 16 && u64(load<i64>(bytes, 8) - 1) < u64(MAX_COUNTED_LENGTH);
  return mayBeString ? 0 : putData(position, target, start);
}
