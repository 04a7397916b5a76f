// The header and tables of dyld's dyld_cache_format.h. Addresses fit a number: the highest is below 2^47.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import type { ByteSource } from "../../../binary/source/source.js";
import { asNumber, at, type Field, fixedString, struct, u32, u64, type ValueOf } from "../../../binary/struct.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { osVersion, platform, uuid } from "../../file/commands/fields.js";

const number64 = asNumber(u64);
const FileTable = struct({ offset: u32, count: u32 });
const Range = struct({ offset: number64, size: number64 });

/** It has grown with each release, and ends where the mappings start. A field past its end reads as zero. */
const HeaderStruct = struct({
  magic: fixedString(16),
  mappings: FileTable,
  oldImages: FileTable,
  oldSlideInfo: at(0x38, Range),
  localSymbols: Range,
  uuid,
  imageTexts: at(0x88, struct({ offset: number64, count: number64 })),
  platform: at(0xd8, platform),
  pathTrie: at(0x108, struct({ address: number64, size: number64 })),
  slidMappings: at(0x138, FileTable),
  osVersion: at(0x16c, osVersion),
  subCaches: at(0x188, FileTable),
  symbolsUuid: uuid,
  images: at(0x1c0, FileTable),
  objcHeader: at(0x1d0, Range), // from the base address
});
const KNOWN_SIZE = 0x1e0;
/** The oldest header that has an image list ends after dyld's base address. */
const LEAST_SIZE = 0x28;

export type CacheHeader = ValueOf<typeof HeaderStruct> & { readonly size: number; readonly arch: string };

const MappingStruct = struct({
  address: number64,
  size: number64,
  fileOffset: number64,
  maxProtection: u32,
  initialProtection: u32,
});
const SlidMappingStruct = struct({
  address: number64,
  size: number64,
  fileOffset: number64,
  slideInfo: Range,
  flags: u64,
  maxProtection: u32,
  initialProtection: u32,
});
const OldSubCacheStruct = struct({ uuid, offset: number64 }); // from the base address
const SubCacheStruct = struct({ uuid, offset: number64, suffix: fixedString(32) });

export type StoredMapping = ValueOf<typeof SlidMappingStruct>;
export type SubCacheEntry = ValueOf<typeof SubCacheStruct>;

export const NO_UUID = "00000000-0000-0000-0000-000000000000";
/** Each is over ten times what a release has. */
export const MAX_MAPPINGS = 256;
export const MAX_SUB_CACHES = 1024;
export const MAX_IMAGES = 1 << 16;

export function readCacheHeader(source: ByteSource): CacheHeader {
  const structure = "shared cache header";
  const arch = /^dyld_v1 *(\w+)\0/.exec(source.head(16).toString("latin1"))?.[1];
  if (arch === undefined) throw new MachScopeError("UNSUPPORTED_FORMAT", "is not a dyld shared cache of version 1.");
  const size = source.bytes(16, 4, structure).readUInt32LE();
  if (size < LEAST_SIZE) throw damaged(structure, `claims to be ${size} bytes long.`, 16, size);
  const bytes = Buffer.concat([source.bytes(0, Math.min(size, KNOWN_SIZE), structure)], KNOWN_SIZE);
  return { ...HeaderStruct.read(new ByteReader(bytes, LITTLE_ENDIAN_64, structure)), size, arch };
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

export function readMappings(source: ByteSource, header: CacheHeader): StoredMapping[] {
  const structure = "mapping table";
  if (header.slidMappings.count > 0)
    return records(
      SlidMappingStruct,
      tableBytes(source, header.slidMappings, [56, MAX_MAPPINGS], structure),
      structure,
    );
  const old = records(MappingStruct, tableBytes(source, header.mappings, [32, MAX_MAPPINGS], structure), structure);
  // Before macOS 11, only the second mapping had pointers.
  const none = { offset: 0, size: 0 };
  return old.map((mapping, index) => ({ ...mapping, flags: 0n, slideInfo: index === 1 ? header.oldSlideInfo : none }));
}

export function readSubCacheEntries(source: ByteSource, header: CacheHeader): SubCacheEntry[] {
  const structure = "sub-cache table";
  const hasSuffixes = header.size > 0x1c8;
  const bytes = tableBytes(source, header.subCaches, [hasSuffixes ? 56 : 24, MAX_SUB_CACHES], structure);
  if (hasSuffixes) return records(SubCacheStruct, bytes, structure);
  return records(OldSubCacheStruct, bytes, structure).map((entry, index) => ({ ...entry, suffix: `.${index + 1}` }));
}
