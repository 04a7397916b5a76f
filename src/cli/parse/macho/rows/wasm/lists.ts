// Each function writes rows until the text is full or a row is unusual, and gives how many it wrote.
import { REBASE_KEY, WINDOW } from "../layout.js";
import { endRow, frameOf, hasRoom, isFrameOf, putHex, putName, startRow } from "./row.js";

/** The longest export that is read here: its flags, and an offset of 35 bits. */
const MOST_EXPORT_BYTES = 6;

function putNamedRow(key: u32, address: u64, name: i32): bool {
  const frame = frameOf(key);
  if (!isFrameOf(frame, key)) return false;
  const end = putName(startRow(frame, address), name);
  if (end != 0) endRow(frame, end);
  return end != 0;
}

export function putSymbols(entry: i32, count: i32, is64Bit: bool, strings: i32, stringsSize: u32): i32 {
  let done = 0;
  for (; done < count && hasRoom(); done++, entry += is64Bit ? 16 : 12) {
    const name = load<u32>(entry);
    const attributes = load<u32>(entry, 4);
    const value = is64Bit ? load<u64>(entry, 8) : u64(load<u32>(entry, 8));
    // An undefined symbol that has a value is a common one, with another frame.
    const isCommon = (attributes & 0xee) == 0 && value != 0;
    if (isCommon || name >= stringsSize) break;
    if (!putNamedRow(attributes, value, strings + (name == 0 ? stringsSize : name))) break;
  }
  return done;
}

export function putExports(nodes: i32, nameStarts: i32, count: i32, trie: i32, names: i32, base: u64): i32 {
  let done = 0;
  for (; done < count && hasRoom(); done++) {
    const node = trie + load<i32>(nodes + (done << 2));
    const size = i32(load<u8>(node));
    if (size < 2 || size > MOST_EXPORT_BYTES || load<u8>(node + size) >= 0x80) break;
    let offset = u64(load<u8>(node + size));
    let at = node + size - 1;
    for (; at > node + 1 && load<u8>(at) >= 0x80; at--) offset = (offset << 7) | (load<u8>(at) & 0x7f);
    if (at > node + 1) break;
    if (!putNamedRow(load<u8>(node, 1), base + offset, names + load<i32>(nameStarts + (done << 2)))) break;
  }
  return done;
}

let slotsStart: f64 = 0;
let slotsSize: f64 = 0;

export function setSlots(start: f64, size: f64): void {
  slotsStart = start;
  slotsSize = size;
}

export function putFixups(
  offsets: i32,
  ruleIndexes: i32,
  count: i32,
  rules: i32,
  names: i32,
  is64Bit: bool,
  base: u64,
): i32 {
  const rebaseFrame = frameOf(REBASE_KEY);
  let done = 0;
  for (; done < count && hasRoom(); done++) {
    const offset = load<f64>(offsets + (done << 3));
    const rule = rules + (load<i32>(ruleIndexes + (done << 2)) << 3);
    const key = load<u32>(rule);
    if (key != REBASE_KEY) {
      if (!putNamedRow(key, base + u64(offset), names + load<i32>(rule, 4))) break;
      continue;
    }
    const position = offset - slotsStart;
    if (position < 0 || position + (is64Bit ? 8 : 4) > slotsSize || !isFrameOf(rebaseFrame, key)) break;
    const slot = WINDOW + i32(position);
    const target = is64Bit ? load<u64>(slot) : u64(load<u32>(slot));
    endRow(rebaseFrame, putHex(startRow(rebaseFrame, base + u64(offset)), target));
  }
  return done;
}
