// Sorts nlist rows by address.
import { isTemporary, nameIsOutside } from "./host.js";

const N_STAB_AND_TYPE = 0xee;
const N_SECT = 0x0e;
const N_EXT = 1;

/** An item is a key, then a row. A key is an offset, then a rank that decides between names for one offset. */
const ITEM_SIZE = 12;
const RANK_BITS = 2;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
/** The memory starts with a place for each digit. */
const PLACES_SIZE = DIGITS * 4;

let is64Bit: bool = false;
let isSwapped: bool = false;
let hasTemporaries: bool = false;
let base: u64 = 0;
let stringsSize: u32 = 0;
let items: usize = 0;
let itemsEnd: usize = 0;
let allKeys: u64 = 0;

export function begin(
  itemsAddress: usize,
  wide: bool,
  swapped: bool,
  temporaries: bool,
  baseAddress: u64,
  strings: u32,
): void {
  items = itemsEnd = itemsAddress;
  is64Bit = wide;
  isSwapped = swapped;
  hasTemporaries = temporaries;
  base = baseAddress;
  stringsSize = strings;
  allKeys = 0;
}

function inOrder<T extends number>(value: T): T {
  return isSwapped ? bswap<T>(value) : value;
}

export function add(entry: usize, row: i32, endRow: i32): i32 {
  for (; row < endRow; row++, entry += is64Bit ? 16 : 12) {
    const type = load<u8>(entry, 4);
    if ((type & N_STAB_AND_TYPE) != N_SECT) continue;
    const name = inOrder(load<u32>(entry));
    const value = is64Bit ? inOrder(load<u64>(entry, 8)) : u64(inOrder(load<u32>(entry, 8)));
    if (name != 0 && name >= stringsSize) nameIsOutside(row);
    if (name == 0 || name >= stringsSize || value < base || i32(clz(value - base)) < RANK_BITS) continue;
    const rank = type & N_EXT ? 0 : hasTemporaries && isTemporary(row) ? 2 : 1;
    const key = ((value - base) << RANK_BITS) | rank;
    allKeys |= key;
    store<u64>(itemsEnd, key);
    store<i32>(itemsEnd, row, 8);
    itemsEnd += ITEM_SIZE;
  }
  return i32((itemsEnd - items) / ITEM_SIZE);
}

function placeOf(item: usize, shift: u64): usize {
  return usize((load<u64>(item) >> shift) & (DIGITS - 1)) << 2;
}

/** One stable pass of a radix sort. */
function distribute(from: usize, to: usize, size: usize, shift: u64): void {
  memory.fill(0, 0, PLACES_SIZE);
  for (let item = from; item < from + size; item += ITEM_SIZE) {
    const place = placeOf(item, shift);
    store<usize>(place, load<usize>(place) + ITEM_SIZE);
  }
  for (let place = 0; place < PLACES_SIZE; place += 4) {
    const taken = load<usize>(place);
    store<usize>(place, to);
    to += taken;
  }
  for (let item = from; item < from + size; item += ITEM_SIZE) {
    const place = placeOf(item, shift);
    const target = load<usize>(place);
    store<u64>(target, load<u64>(item));
    store<i32>(target, load<i32>(item, 8), 8);
    store<usize>(place, target + ITEM_SIZE);
  }
}

export function finish(spare: usize, offsets: usize, rows: usize): i32 {
  const size = itemsEnd - items;
  for (let shift: u64 = 0; shift < 64 - clz(allKeys); shift += DIGIT_BITS) {
    const sorted = spare;
    distribute(items, sorted, size, shift);
    spare = items;
    items = sorted;
  }
  let count = 0;
  let last = -1.0;
  for (let item = items; item < items + size; item += ITEM_SIZE) {
    const offset = f64(i64(load<u64>(item) >> RANK_BITS));
    if (offset == last) continue;
    store<f64>(offsets + (count << 3), (last = offset));
    store<i32>(rows + (count++ << 2), load<i32>(item, 8));
  }
  return count;
}
