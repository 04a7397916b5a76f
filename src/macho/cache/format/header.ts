// The header and tables of dyld's dyld_cache_format.h. Addresses fit a number: the highest is below 2^47.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import type { ByteSource } from "../../../binary/source/source.js";
import { asNumber, at, type Field, fixedString, struct, u32, u64, type ValueOf } from "../../../binary/struct.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { viewOf } from "../../../support/text.js";
import { osVersion, platform, uuid } from "../../file/commands/fields.js";

const number64 = asNumber(u64);
const FileTable = struct({ offset: u32, count: u32 });
const Range = struct({ offset: number64, size: number64 });

/** What every file's header gives. It has grown with each release, and a field past its end reads as zero. */
export interface FileHeader {
  readonly mappings: ValueOf<typeof FileTable>;
  readonly oldSlideInfo: ValueOf<typeof Range>;
  readonly localSymbols: ValueOf<typeof Range>;
  readonly uuid: string;
  readonly slidMappings: ValueOf<typeof FileTable>;
}
/** The fields of the same header that count only in the main file. */
const MainHeaderStruct = struct({
  oldImages: at(0x18, FileTable),
  imageTexts: at(0x88, struct({ offset: number64, count: number64 })),
  platform: at(0xd8, platform),
  pathTrie: at(0x108, struct({ address: number64, size: number64 })),
  osVersion: at(0x16c, osVersion),
  subCaches: at(0x188, FileTable),
  symbolsUuid: uuid,
  images: at(0x1c0, FileTable),
  objcHeader: at(0x1d0, Range), // from the base address
});
const KNOWN_SIZE = 0x1e0;
/** The oldest header that has an image list ends after dyld's base address. */
const LEAST_SIZE = 0x28;

export type CacheHeader = FileHeader &
  ValueOf<typeof MainHeaderStruct> & { readonly size: number; readonly arch: string };

const OldSubCacheStruct = struct({ uuid, offset: number64 }); // from the base address
const SubCacheStruct = struct({ uuid, offset: number64, suffix: fixedString(32) });

export interface StoredMapping {
  readonly address: number;
  readonly size: number;
  readonly fileOffset: number;
  readonly slideInfo: ValueOf<typeof Range>;
  readonly maxProtection: number;
  readonly initialProtection: number;
}
export type SubCacheEntry = ValueOf<typeof SubCacheStruct>;

export const NO_UUID = "00000000-0000-0000-0000-000000000000";
/** Each is over ten times what a release has. */
export const MAX_MAPPINGS = 256;
export const MAX_SUB_CACHES = 1024;
export const MAX_IMAGES = 1 << 16;

function headerReader(source: ByteSource): [reader: ByteReader, size: number, arch: string] {
  const structure = "shared cache header";
  const arch = /^dyld_v1 *(\w+)\0/.exec(source.head(16).toString("latin1"))?.[1];
  if (arch === undefined) throw new MachScopeError("UNSUPPORTED_FORMAT", "is not a dyld shared cache of version 1.");
  const size = source.bytes(16, 4, structure).readUInt32LE();
  if (size < LEAST_SIZE) throw damaged(structure, `claims to be ${size} bytes long.`, 16, size);
  const bytes = Buffer.concat([source.bytes(0, Math.min(size, KNOWN_SIZE), structure)], KNOWN_SIZE);
  return [new ByteReader(bytes, LITTLE_ENDIAN_64, structure), size, arch];
}

// A listing reads the header and mappings of 80 files in a run that is too short for structs to be optimised.
function numberAt(view: DataView, at: number): number {
  const value = view.getUint32(at, true) + view.getUint32(at + 4, true) * 0x1_0000_0000;
  if (value > Number.MAX_SAFE_INTEGER) throw damaged("shared cache header", "holds an impossible address or size.");
  return value;
}
const rangeAt = (view: DataView, at: number): ValueOf<typeof Range> => ({
  offset: numberAt(view, at),
  size: numberAt(view, at + 8),
});
const tableAt = (view: DataView, at: number): ValueOf<typeof FileTable> => ({
  offset: view.getUint32(at, true),
  count: view.getUint32(at + 4, true),
});

export function readFileHeader(source: ByteSource): FileHeader {
  const [reader] = headerReader(source);
  const view = viewOf(reader.bytes);
  return {
    mappings: tableAt(view, 0x10),
    oldSlideInfo: rangeAt(view, 0x38),
    localSymbols: rangeAt(view, 0x48),
    uuid: uuid.decode(reader.seek(0x58), {}),
    slidMappings: tableAt(view, 0x138),
  };
}

export function readCacheHeader(source: ByteSource): CacheHeader {
  const [reader, size, arch] = headerReader(source);
  return { ...readFileHeader(source), ...MainHeaderStruct.read(reader), size, arch };
}

/** The bytes of a table that a header names. */
export function tableBytes(
  source: ByteSource,
  { offset, count }: ValueOf<typeof FileTable>,
  [entrySize, most]: readonly [entrySize: number, most: number],
  structure: string,
): Buffer {
  if (count > most) {
    const message = `${structure} has ${count} entries, and the limit is ${most}.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure, offset, value: count });
  }
  return source.bytes(count === 0 ? 0 : offset, count * entrySize, structure);
}

function records<T>(record: Field<T>, bytes: Buffer, structure: string): T[] {
  const reader = new ByteReader(bytes, LITTLE_ENDIAN_64, structure);
  const found: T[] = [];
  while (reader.remaining > 0) found.push(record.decode(reader, {}));
  return found;
}

/** A row is an address, a size and a file offset; with slide info, its place and flags; then two protections. */
export function readMappings(source: ByteSource, header: FileHeader): StoredMapping[] {
  const hasSlides = header.slidMappings.count > 0;
  const size = hasSlides ? 56 : 32;
  const rows = viewOf(
    tableBytes(source, hasSlides ? header.slidMappings : header.mappings, [size, MAX_MAPPINGS], "mapping table"),
  );
  const mappings: StoredMapping[] = [];
  for (let at = 0; at < rows.byteLength; at += size) {
    // Before macOS 11, only the second mapping had pointers.
    const old = mappings.length === 1 ? header.oldSlideInfo : { offset: 0, size: 0 };
    mappings.push({
      address: numberAt(rows, at),
      size: numberAt(rows, at + 8),
      fileOffset: numberAt(rows, at + 16),
      slideInfo: hasSlides ? rangeAt(rows, at + 24) : old,
      maxProtection: rows.getUint32(at + size - 8, true),
      initialProtection: rows.getUint32(at + size - 4, true),
    });
  }
  return mappings;
}

export function readSubCacheEntries(source: ByteSource, header: CacheHeader): SubCacheEntry[] {
  const structure = "sub-cache table";
  const hasSuffixes = header.size > 0x1c8;
  const bytes = tableBytes(source, header.subCaches, [hasSuffixes ? 56 : 24, MAX_SUB_CACHES], structure);
  if (hasSuffixes) return records(SubCacheStruct, bytes, structure);
  return records(OldSubCacheStruct, bytes, structure).map((entry, index) => ({ ...entry, suffix: `.${index + 1}` }));
}
