// The two homes of compact unwind: __unwind_info in a linked image, and __compact_unwind in an object file.
import type { ByteReader } from "../../binary/reader.js";
import { array, struct, u16, u32, type ValueOf, word } from "../../binary/struct.js";
import { hex } from "../../support/text.js";
import type { MachOBinary } from "../binary.js";
import { mapSegments } from "../file/segment-map.js";
import { sectionReader } from "../file/section-tables.js";
import { decodeUnwindRule, type UnwindRule } from "./encoding.js";

/** The function that decides what an exception does in a frame. */
export interface Personality {
  readonly symbol: string | undefined;
  /** The pointer through which it is found. An object file may name the function with none. */
  readonly slot: bigint | undefined;
}

/** A range of code that unwinds in one way. A linker joins neighbouring functions that unwind alike. */
export interface UnwindEntry {
  readonly address: bigint;
  readonly size: number;
  /** As stored. */
  readonly encoding: number;
  readonly rule: UnwindRule;
  readonly isFunctionStart: boolean;
  readonly personality: Personality | undefined;
  /** The language-specific data area: the function's table of catch and clean-up blocks. */
  readonly lsda: bigint | undefined;
  /** A kind of page in __unwind_info, or a row of __compact_unwind. */
  readonly storage: "regular" | "compressed" | "row";
}

/** Offsets count from the start of the section; those of code and data, from the Mach-O header. */
const UnwindInfoHeader = struct({
  version: u32,
  commonEncodingsOffset: u32,
  commonEncodingCount: u32,
  personalitiesOffset: u32,
  personalityCount: u32,
  indexOffset: u32,
  indexCount: u32, // the last entry only marks the end
});
const IndexEntry = struct({ functionOffset: u32, pageOffset: u32, lsdaOffset: u32 });
/** Offsets count from the start of the page. Only a compressed page goes on to give encodings of its own. */
const PageHeader = struct({ kind: u32, entriesOffset: u16, entryCount: u16 });
const PageEncodings = struct({ offset: u16, count: u16 });
const CompactUnwindRow = struct({ start: word, size: u32, encoding: u32, personality: word, lsda: word });

const REGULAR_PAGE = 2;
const COMPRESSED_PAGE = 3;
const NOT_FUNCTION_START = 0x8000_0000;
const HAS_LSDA = 0x4000_0000;
const X86_STACK_SIZE_IN_CODE = 3;

type PageRow = readonly [functionOffset: number, encoding: number];

const words = (data: ByteReader, offset: number, count: number): number[] =>
  array(u32, count).decode(data.seek(offset), {});

/** Makes entries, which share one rule for each encoding. */
function entryMaker(binary: MachOBinary): (fields: Omit<UnwindEntry, "rule" | "isFunctionStart">) => UnwindEntry {
  const rules = new Map<number, UnwindRule>();
  const isX86 = binary.cpuFamily === "x86_64" || binary.cpuFamily === "i386";
  return ({ address, size, encoding, personality, lsda, storage }) => {
    const readCode = (distance: number): number | undefined => {
      const offset = Number(address - binary.baseAddress) + distance;
      const segment = binary.table(mapSegments).holding(offset, 4);
      return segment && Number(segment.word(offset - segment.start, 4));
    };
    const rule = rules.get(encoding) ?? decodeUnwindRule(binary.cpuFamily, encoding, readCode);
    if (!isX86 || ((encoding >>> 24) & 0xf) !== X86_STACK_SIZE_IN_CODE) rules.set(encoding, rule);
    const isFunctionStart = (encoding & NOT_FUNCTION_START) === 0;
    return { address, size, encoding, rule, isFunctionStart, personality, lsda, storage };
  };
}

function personalityAt(binary: MachOBinary, slot: bigint): string | undefined {
  const pointer = binary.pointerAt(slot);
  if (pointer?.kind !== "rebase") return pointer?.kind === "bind" ? pointer.symbol : undefined;
  return binary.warningLog.attempt(() => binary.symbolIndex.nameAt(Number(pointer.target - binary.baseAddress)));
}

function readPage(data: ByteReader, index: ValueOf<typeof IndexEntry>, common: number[]): [number, PageRow[]] {
  const { kind, entriesOffset, entryCount } = PageHeader.read(data.seek(index.pageOffset));
  if (kind === REGULAR_PAGE) {
    data.seek(index.pageOffset + entriesOffset).checkCount(entryCount, 8);
    return [kind, Array.from({ length: entryCount }, () => [data.u32(), data.u32()])];
  }
  if (kind !== COMPRESSED_PAGE) throw data.error(`has a page of the unknown kind ${kind}`, kind);
  const own = PageEncodings.read(data);
  const rows = words(data, index.pageOffset + entriesOffset, entryCount).map((entry): PageRow => {
    // The top byte indexes the common encodings, and after them those of the page.
    const ownIndex = (entry >>> 24) - common.length;
    if (ownIndex >= own.count) throw data.error(`names encoding ${entry >>> 24}, which does not exist`, entry);
    const encoding =
      ownIndex < 0 ? common[entry >>> 24] : data.seek(index.pageOffset + own.offset + ownIndex * 4).u32();
    return [index.functionOffset + (entry & 0xff_ffff), encoding];
  });
  return [kind, rows];
}

/**
 * Where the last entry ends, as an offset from the header. Apple's linker may close the index at the end of __text
 * though that entry is in a later code section, as for the __lpstub of node for x86-64.
 */
function endOfLastEntry(binary: MachOBinary, offset: number, indexEnd: number): number {
  const section = offset > indexEnd ? binary.sectionAt(binary.headerAddress + BigInt(offset)) : undefined;
  if (!section?.isCode) return indexEnd;
  const start = Number(section.address - binary.headerAddress);
  return start >= indexEnd ? start + section.size : indexEnd;
}

function readUnwindInfo(binary: MachOBinary, data: ByteReader, found: UnwindEntry[]): void {
  const header = UnwindInfoHeader.read(data);
  if (header.version !== 1) throw data.seek(0).error(`has the unknown version ${header.version}`, header.version);
  const { headerAddress } = binary;
  const common = words(data, header.commonEncodingsOffset, header.commonEncodingCount);
  // An encoding has two bits to number its personality, from 1.
  const personalities = words(data, header.personalitiesOffset, Math.min(header.personalityCount, 3)).map((offset) => {
    const slot = headerAddress + BigInt(offset);
    return { symbol: personalityAt(binary, slot), slot };
  });
  const index = array(IndexEntry, header.indexCount).decode(data.seek(header.indexOffset), {});
  if (index.length === 0) return;
  const lsdas = new Map<number, number>();
  data.seek(index[0].lsdaOffset);
  while (data.position < index[index.length - 1].lsdaOffset) lsdas.set(data.u32(), data.u32());
  const entryOf = entryMaker(binary);
  for (let page = 0; page + 1 < index.length; page++) {
    const [kind, rows] = readPage(data, index[page], common);
    if ((found.length + rows.length) * 4 > data.bytes.length) throw data.error("has pages that overlap");
    rows.forEach(([offset, encoding], row) => {
      const next = rows.at(row + 1)?.[0] ?? index[page + 1].functionOffset;
      const isLast = row + 1 === rows.length && page + 2 === index.length;
      const size = (isLast ? endOfLastEntry(binary, offset, next) : next) - offset;
      if (size < 0) throw data.error(`has the function at ${hex(offset)} out of order`, offset);
      const lsdaOffset = encoding & HAS_LSDA ? lsdas.get(offset) : undefined;
      const lsda = lsdaOffset === undefined ? undefined : headerAddress + BigInt(lsdaOffset);
      const personality = personalities[((encoding >>> 28) & 3) - 1];
      const storage = kind === REGULAR_PAGE ? "regular" : "compressed";
      found.push(entryOf({ address: headerAddress + BigInt(offset), size, encoding, personality, lsda, storage }));
    });
  }
}

function readCompactUnwind(binary: MachOBinary, data: ByteReader, start: bigint, found: UnwindEntry[]): void {
  const pointerSize = binary.is64Bit ? 8 : 4;
  const entryOf = entryMaker(binary);
  const targetAt = (slot: bigint): bigint | undefined => {
    const pointer = binary.pointerAt(slot);
    return pointer?.kind === "plain" && pointer.target === 0n ? undefined : pointer?.target;
  };
  while (data.remaining > 0) {
    const row = start + BigInt(data.position);
    const { size, encoding } = CompactUnwindRow.read(data);
    const field = row + BigInt(pointerSize + 8);
    // i386 code names a pointer to the function; other code, the function.
    const target = targetAt(field);
    const slot = target !== undefined && binary.sectionAt(target)?.isCode === false ? target : undefined;
    const symbol = personalityAt(binary, slot ?? field);
    const personality = symbol === undefined && target === undefined ? undefined : { symbol, slot };
    const lsda = targetAt(row + BigInt(2 * pointerSize + 8));
    found.push(entryOf({ address: targetAt(row) ?? 0n, size, encoding, personality, lsda, storage: "row" }));
  }
}

function readEntries(binary: MachOBinary): UnwindEntry[] {
  const found: UnwindEntry[] = [];
  binary.warningLog.attempt(() => {
    const info = sectionReader(binary, binary.section("__unwind_info"));
    if (info) return readUnwindInfo(binary, info, found);
    const section = binary.section("__compact_unwind");
    const rows = sectionReader(binary, section);
    if (section && rows) readCompactUnwind(binary, rows, section.address, found);
  });
  return found;
}

/** In the file's order, which in a linked image is that of address. Damage ends the list with a warning. Read once. */
export function readUnwindEntries(binary: MachOBinary): readonly UnwindEntry[] {
  return binary.table(readEntries);
}
