// Makes the notes that are most common and need no judgement, as the Annotator would. Each function stores a text and
// gives its end, or 0 to leave it to the host.
import { Reach } from "../reach.js";
import { Holding, MAX_SYMBOL_DISTANCE } from "../layout.js";
import { markNamedFunctions } from "./host.js";
import { putHex } from "./text.js";

const LONGEST_PLAIN = 2048;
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
let linkedBase: i64 = 0;
let slidBase: i64 = 0;
let hasMarks = false;

export function setDirectory(
  regionTable: i32,
  functionTable: i32,
  symbolTable: i32,
  starts: i32,
  linked: i64,
  slid: i64,
): void {
  regions = regionTable;
  functions = functionTable;
  symbols = symbolTable;
  mangledStarts = starts;
  linkedBase = linked;
  slidBase = slid;
  hasMarks = false;
}

export function forgetDirectory(): void {
  regions = 0;
}

/** The index of the last offset that is at most `target`, or -1. */
function floorIndex(table: i32, target: i64): i32 {
  let last = table;
  for (let rest = load<i32>(table) + 1; rest > 1; rest -= rest >> 1) {
    const middle = last + ((rest >> 1) << 3);
    last = select(middle, last, load<f64>(middle) <= f64(target));
  }
  return ((last - table) >> 3) - 1;
}

function offsetIn(table: i32, index: i32): i64 {
  return i64(load<f64>(table + (index << 3) + 8));
}

function valueIn(table: i32, index: i32): i32 {
  return load<i32>(table + (load<i32>(table) << 3) + (index << 2) + 8);
}

/** A C string that is short and needs no escaping. */
function putPlain(position: i32, text: i32): i32 {
  for (let length = 0; length < LONGEST_PLAIN; length++) {
    const byte: i32 = load<u8>(text + length);
    if (byte == 0) return position + length;
    if (byte < 0x20 || byte > 0x7e || byte == QUOTE || byte == BACKSLASH) break;
    store<u8>(position + length, byte);
  }
  return 0;
}

function putSymbol(position: i32, symbol: i32): i32 {
  const name = valueIn(symbols, symbol);
  let first = name;
  while (load<u8>(first) == UNDERSCORE) first++;
  return load<u8>(mangledStarts + ((i32(load<u8>(first)) << 8) | load<u8>(first, 1))) ? 0 : putPlain(position, name);
}

export function putFunctionName(position: i32, start: i64): i32 {
  const index = regions == 0 ? -1 : floorIndex(functions, start);
  if (index < 0 || offsetIn(functions, index) != start) return 0;
  const symbol = floorIndex(symbols, start);
  const hasSymbol = symbol >= 0 && offsetIn(symbols, symbol) == start;
  if (!hasSymbol && !hasMarks) markNamedFunctions();
  if (!hasSymbol) hasMarks = true;
  if (valueIn(functions, index) != 0) return 0;
  if (hasSymbol) return putSymbol(position, symbol);
  const end = putHex(position + 2, linkedBase + start);
  store<i32>(position, SUB_PREFIX);
  return end;
}

function putLiteral(position: i32, text: i32): i32 {
  const end = putPlain(position + 1, text);
  if (end == 0) return 0;
  store<u8>(position, QUOTE);
  store<u8>(end, QUOTE);
  return end + 1;
}

function putData(position: i32, target: i64, regionStart: i64): i32 {
  const symbol = floorIndex(symbols, target);
  const offset = offsetIn(symbols, symbol);
  if (symbol < 0 || offset < max(regionStart, target - MAX_SYMBOL_DISTANCE)) return putHex(position, slidBase + target);
  const end = putSymbol(position, symbol);
  if (end == 0 || offset == target) return end;
  store<u8>(end, PLUS);
  return putHex(end + 1, target - offset);
}

export function putCommonNote(position: i32, reach: Reach, target: i64): i32 {
  const region = regions == 0 || reach > Reach.Store ? -1 : floorIndex(regions, target);
  const holding = region < 0 ? Holding.Unknown : valueIn(regions, region);
  if (holding == Holding.Code) return putFunctionName(position, target);
  if (holding == Holding.Unknown || reach <= Reach.Jump) return 0;
  const start = offsetIn(regions, region);
  return holding == Holding.Data
    ? putData(position, target, start)
    : putLiteral(position, holding + i32(target - start));
}
