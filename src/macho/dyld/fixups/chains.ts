// Where chains start and what they import: LC_DYLD_CHAINED_FIXUPS, and the __chain_starts section of firmware.
import { loadZlib } from "../../../support/packages.js";
import { ByteReader } from "../../../binary/reader.js";
import { array, struct, u16, u32, u64, type ValueOf } from "../../../binary/struct.js";
import { hex } from "../../../support/text.js";
import type { Section } from "../../file/segments.js";
import { chainFormat } from "./chain-formats.js";
import type { BindRule, FixupList } from "./fixup-list.js";
import { heldNameBudget, nameCounter } from "../../file/name-counter.js";
import type { SegmentBytes } from "../../file/segment-map.js";

/** Offsets count from the start of this header. */
const ChainedFixupsHeader = struct({
  version: u32,
  startsOffset: u32,
  importsOffset: u32,
  symbolsOffset: u32,
  importCount: u32,
  importsFormat: u32,
  symbolsFormat: u32, // 1 when the names are compressed with zlib
});

const StartsInImage = struct({
  segmentCount: u32,
  offsets: array(u32, "segmentCount"), // from the start of this struct; 0 for a segment with no fixups
});

const StartsInSegment = struct({
  size: u32,
  pageSize: u16,
  pointerFormat: u16,
  segmentOffset: u64,
  maxValidPointer: u32,
  pageCount: u16, // a 16-bit start follows for each
});

const StartsInSection = struct({ pointerFormat: u32, startCount: u32, starts: array(u32, "startCount") });

const START_NONE = 0xffff;
/** In a page's start: the rest is the index of a list of starts. In that list: this is its last. */
const START_MULTI = 0x8000;
/** In the reserved1 of __chain_starts. Otherwise the starts count from the Mach-O header in memory. */
const STARTS_USE_FILE_OFFSET = 1;
/** Of DYLD_CHAINED_IMPORT, _ADDEND and _ADDEND64, which are numbered from 1. */
const IMPORT_SIZES = [4, 8, 16];

type Header = ValueOf<typeof ChainedFixupsHeader>;

function namePool(data: ByteReader, { symbolsOffset, symbolsFormat }: Header): ByteReader {
  const stored = data.seek(symbolsOffset).subReader(data.remaining, "chained import names");
  if (symbolsFormat === 0) return stored;
  if (symbolsFormat !== 1) throw stored.error(`has the unknown format ${symbolsFormat}`, symbolsFormat);
  const budget = heldNameBudget(stored.bytes.length);
  try {
    const names = loadZlib().inflateSync(stored.bytes, { maxOutputLength: budget });
    return new ByteReader(names, stored, stored.structure, stored.fileOffset);
  } catch {
    throw stored.error(`is not zlib data that unpacks to at most ${budget >> 20} MiB`);
  }
}

function readChainedImports(list: FixupList, data: ByteReader, header: Header): BindRule[] {
  const { importCount, importsFormat } = header;
  if (importCount === 0) return [];
  const size = IMPORT_SIZES[importsFormat - 1] as number | undefined;
  if (!size) throw data.error(`has the unknown import format ${importsFormat}`, importsFormat);
  const names = namePool(data, header);
  const counted = nameCounter("chained import table", list.binary);
  const isWide = size === 16;
  const ordinalRange = isWide ? 0x1_0000 : 0x100;
  return Array.from({ length: data.seek(header.importsOffset).checkCount(importCount, size) }, () => {
    const packed = data.u32();
    const symbol = counted(names.seek(isWide ? data.u32() : packed >>> 9).cString());
    const addend = isWide ? data.i64() : size === 8 ? BigInt(data.i32()) : 0n;
    // The fifteen highest ordinals are negative.
    const ordinal = packed % ordinalRange;
    const libraryOrdinal = ordinal > ordinalRange - 16 ? ordinal - ordinalRange : ordinal;
    const isWeakImport = (packed & ordinalRange) !== 0;
    const rule = {
      kind: "bind",
      type: "pointer",
      mode: "normal",
      symbol,
      libraryOrdinal,
      addend,
      isWeakImport,
    } as const;
    list.define(rule);
    return rule;
  });
}

function defineChain(list: FixupList, data: ByteReader, value: number, imports: BindRule[], maxPointer = 0): number {
  const format = chainFormat(value);
  if (!format) throw data.error(`has the unknown pointer format ${value}`, value);
  list.encodings.add(format.name);
  return list.define({ kind: "chain", format, imports, maxValidPointer: value === 3 ? maxPointer : 0 });
}

function addSegment(list: FixupList, data: ByteReader, segment: SegmentBytes, imports: BindRule[]): void {
  const { pageSize, pointerFormat, maxValidPointer, pageCount } = StartsInSegment.read(data);
  const rule = defineChain(list, data, pointerFormat, imports, maxValidPointer);
  if (pageSize < 0x1000) throw data.error(`has the impossible page size ${hex(pageSize)}`, pageSize);
  const starts = data.position;
  const startAt = (index: number): number => data.seek(starts + index * 2).u16();
  data.checkCount(pageCount, 2);
  for (let page = 0; page < pageCount; page++) {
    const first = startAt(page);
    if (first === START_NONE) continue;
    const pageStart = page * pageSize;
    if ((first & START_MULTI) === 0) {
      list.addChain(rule, segment, pageStart + first, pageStart + pageSize);
      continue;
    }
    for (let index = first & ~START_MULTI, start = 0; (start & START_MULTI) === 0; index++) {
      start = startAt(index);
      list.addChain(rule, segment, pageStart + (start & ~START_MULTI), pageStart + pageSize);
    }
  }
}

export function addChainedFixups(list: FixupList, data: ByteReader): void {
  const header = ChainedFixupsHeader.read(data);
  if (header.version !== 0) throw data.seek(0).error(`has the unknown version ${header.version}`, header.version);
  const imports = readChainedImports(list, data, header);
  const { offsets } = StartsInImage.read(data.seek(header.startsOffset));
  const segments = list.segments.byIndex;
  let end = data.position;
  offsets.forEach((offset, index) => {
    if (offset === 0) return;
    if (index >= segments.length) throw data.error(`has starts for segment ${index}, which does not exist`, index);
    // Were segments to share their starts, a small table could stand for billions of pages.
    if (header.startsOffset + offset < end) throw data.error(`has starts for segment ${index} that overlap others`);
    data.seek(header.startsOffset + offset);
    list.binary.warningLog.attempt(() => addSegment(list, data, segments[index], imports));
    end = data.position;
  });
}

export function addFirmwareChains(list: FixupList, section: Section): void {
  const { binary } = list;
  const data = binary.reader(section.fileOffset, section.size, "__chain_starts");
  const { pointerFormat, starts } = StartsInSection.read(data);
  const rule = defineChain(list, data, pointerFormat, []);
  const { headerAddress } = binary;
  for (const start of starts) {
    const isFileOffset = section.reserved1 === STARTS_USE_FILE_OFFSET;
    const address = isFileOffset ? binary.addressOfOffset(start) : headerAddress + BigInt(start);
    const offset = address === undefined ? -1 : Number(address - binary.baseAddress);
    const segment = list.segments.holding(offset, 4);
    if (!segment) throw data.error(`starts a chain at ${hex(start)}, outside every segment`, start);
    list.addChain(rule, segment, offset - segment.start);
  }
}
