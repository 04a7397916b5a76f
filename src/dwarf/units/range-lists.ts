import type { ByteReader } from "../../binary/reader.js";
import { readAddress } from "../forms.js";
import type { Sections } from "../sections.js";

/** From `start` up to, and not including, `end`. */
export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

/** The unit that a list belongs to. */
interface ListOwner {
  readonly version: number;
  readonly addressSize: number;
  readonly sections: Sections;
  indexedAddress(index: number): bigint;
}

// prettier-ignore
const RLE = {
  end_of_list: 0, base_addressx: 1, startx_endx: 2, startx_length: 3, offset_pair: 4, base_address: 5, start_end: 6,
  start_length: 7,
} as const;

export function readRangeList(unit: ListOwner, offset: number, base: bigint): Range[] {
  const reader = unit.sections.at(unit.version >= 5 ? "rnglists" : "ranges", offset);
  unit.sections.spend(reader, 0);
  try {
    return unit.version >= 5 ? readEntries(reader, unit, base) : readPairs(reader, unit.addressSize, base);
  } finally {
    unit.sections.spend(reader, reader.position - offset);
  }
}

/** .debug_ranges, before DWARF 5. */
function readPairs(reader: ByteReader, addressSize: number, base: bigint): Range[] {
  const baseMark = BigInt.asUintN(addressSize * 8, -1n);
  const ranges: Range[] = [];
  for (;;) {
    const start = readAddress(reader, addressSize);
    const end = readAddress(reader, addressSize);
    if (start === 0n && end === 0n) return ranges;
    if (start === baseMark) base = end;
    else ranges.push({ start: base + start, end: base + end });
  }
}

function readEntries(reader: ByteReader, unit: ListOwner, base: bigint): Range[] {
  const ranges: Range[] = [];
  const direct = (): bigint => readAddress(reader, unit.addressSize);
  const indexed = (): bigint => unit.indexedAddress(reader.uleb());
  const withLength = (start: bigint): Range => ({ start, end: start + reader.uleb64() });
  for (let kind = reader.u8(); kind !== RLE.end_of_list; kind = reader.u8()) {
    if (kind === RLE.offset_pair) ranges.push({ start: base + reader.uleb64(), end: base + reader.uleb64() });
    else if (kind === RLE.base_addressx) base = indexed();
    else if (kind === RLE.base_address) base = direct();
    else if (kind === RLE.startx_endx) ranges.push({ start: indexed(), end: indexed() });
    else if (kind === RLE.start_end) ranges.push({ start: direct(), end: direct() });
    else if (kind === RLE.startx_length) ranges.push(withLength(indexed()));
    else if (kind === RLE.start_length) ranges.push(withLength(direct()));
    else throw reader.error(`has a range of the unknown kind ${kind}`, kind);
  }
  return ranges;
}
