// A CodeDirectory: the identity of the code, and the hash of each of its pages and special slots.
import type { WarningLog } from "../../../support/errors.js";
import { asNumber, type Field, optional, struct, u16, u32, u64, u8 } from "../../../binary/struct.js";
import { flagNames, hex } from "../../../support/text.js";
import { type Blob, blobReader, isDirectorySlot, SLOT, slotName } from "./blobs.js";
import { digest, HASH_TYPES, type HashType } from "./digest.js";

// prettier-ignore
export const SIGNATURE_FLAGS = {
  host: 0x1, adhoc: 0x2, hard: 0x100, kill: 0x200, expires: 0x400, restrict: 0x800, enforcement: 0x1000,
  "library-validation": 0x2000, runtime: 0x1_0000, "linker-signed": 0x2_0000,
} as const;

// prettier-ignore
export const EXECUTABLE_SEGMENT_FLAGS = {
  "main-binary": 0x1, "allow-unsigned": 0x10, debugger: 0x20, jit: 0x40, "skip-library-validation": 0x80,
  "can-load-cdhash": 0x100, "can-exec-cdhash": 0x200,
} as const;

const EARLIEST_VERSION = 0x20001;
/** Versions up to here only add fields. */
const LAST_COMPATIBLE_VERSION = 0x2f000;
const LARGEST_PAGE_LOG2 = 31;
/** A CDHash is the first 20 bytes of a digest. */
export const CDHASH_DIGITS = 40;

function since<T>(version: number, field: Field<T>): Field<T | undefined> {
  return optional(field, (scope) => (scope.version as number) >= version);
}

/** Offsets are from the start of the blob. The special slots lie just before `hashOffset`, the highest first. */
export const CodeDirectoryHeader = struct({
  magic: u32,
  length: u32,
  version: u32,
  flags: u32,
  hashOffset: u32,
  identifierOffset: u32,
  specialSlotCount: u32,
  pageCount: u32,
  codeLimit: u32,
  hashSize: u8,
  hashType: u8,
  platform: u8,
  pageSizeLog2: u8, // 0: all of the code is one page
  spare2: u32,
  scatterOffset: since(0x20100, u32),
  teamOffset: since(0x20200, u32),
  spare3: since(0x20300, u32),
  codeLimit64: since(0x20300, asNumber(u64)),
  executableSegment: since(0x20400, struct({ offset: asNumber(u64), size: asNumber(u64), flags: asNumber(u64) })),
  runtimeVersion: since(0x20500, u32),
  preEncryptOffset: since(0x20500, u32),
  linkage: since(0x20600, struct({ hashType: u8, application: u8, subtype: u16, offset: u32, size: u32 })),
});

/** Hashes are in hex. */
export interface CodeDirectory {
  /** 0, or from 0x1000 for an alternate. */
  readonly slot: number;
  readonly version: number;
  readonly identifier: string;
  readonly teamID: string | undefined;
  readonly flags: number;
  readonly flagNames: readonly string[];
  readonly hashType: HashType;
  readonly cdHash: string;
  /** The digest that `cdHash` is cut from. */
  readonly fullCDHash: string;
  /** Not 0 only in code that is part of the OS. */
  readonly platform: number;
  /** 0 if all of the code is one page. */
  readonly pageSize: number;
  readonly pageCount: number;
  /** How many bytes are hashed, from the start of the slice. */
  readonly codeLimit: number;
  /** The SDK version whose hardened runtime rules apply. */
  readonly runtimeVersion: string | undefined;
  readonly executableSegment:
    | { readonly offset: number; readonly size: number; readonly flags: number; readonly flagNames: readonly string[] }
    | undefined;
  /** Only those that are in use. */
  readonly specialSlots: readonly { readonly slot: number; readonly name: string; readonly hash: string }[];
  readonly hasScatter: boolean;
  readonly hasPreEncryptHashes: boolean;
  /** What ties a supplemental signature, such as Rosetta's, to its original. */
  readonly linkage: { readonly application: number; readonly subtype: number; readonly data: string } | undefined;
}

/** A CodeDirectory with the bytes that checking it needs. */
export interface StoredDirectory {
  readonly directory: CodeDirectory;
  readonly bytes: Buffer;
  readonly pageHashes: Buffer;
}

function readCodeDirectory(blob: Blob): StoredDirectory {
  const reader = blobReader(blob);
  const header = CodeDirectoryHeader.read(reader);
  const { version, flags, hashSize, pageCount, specialSlotCount, pageSizeLog2, runtimeVersion, linkage } = header;
  reader.seek(0);
  if (version < EARLIEST_VERSION || version > LAST_COMPATIBLE_VERSION) {
    throw reader.error(`has the unknown version ${hex(version)}`, version);
  }
  const hashType = (Object.keys(HASH_TYPES) as HashType[]).find((name) => HASH_TYPES[name].number === header.hashType);
  if (!hashType) throw reader.error(`has the unknown hash type ${header.hashType}`, header.hashType);
  if (hashSize !== HASH_TYPES[hashType].size)
    throw reader.error(`has ${hashType} hashes of ${hashSize} bytes`, hashSize);
  if (pageSizeLog2 > LARGEST_PAGE_LOG2) throw reader.error(`has pages of 2^${pageSizeLog2} bytes`, pageSizeLog2);
  if (specialSlotCount >= SLOT.firstAlternate) throw reader.error(`claims ${specialSlotCount} special slots`);
  const specialSlots = Array.from({ length: specialSlotCount }, (_, index) => {
    const slot = index + 1;
    const hash = reader
      .seek(header.hashOffset - slot * hashSize)
      .take(hashSize)
      .toString("hex");
    return { slot, name: slotName(slot), hash };
  });
  const fullCDHash = digest(HASH_TYPES[hashType].algorithm, blob.bytes);
  const segment = header.executableSegment;
  const directory: CodeDirectory = {
    slot: blob.slot,
    version,
    identifier: reader.seek(header.identifierOffset).cString(),
    teamID: header.teamOffset ? reader.seek(header.teamOffset).cString() : undefined,
    flags,
    flagNames: flagNames(flags, SIGNATURE_FLAGS),
    hashType,
    cdHash: fullCDHash.slice(0, CDHASH_DIGITS),
    fullCDHash,
    platform: header.platform,
    pageSize: pageSizeLog2 === 0 ? 0 : 2 ** pageSizeLog2,
    pageCount,
    codeLimit: header.codeLimit64 || header.codeLimit,
    runtimeVersion: runtimeVersion
      ? [runtimeVersion >>> 16, (runtimeVersion >>> 8) & 255, runtimeVersion & 255].join(".")
      : undefined,
    executableSegment: segment && { ...segment, flagNames: flagNames(segment.flags, EXECUTABLE_SEGMENT_FLAGS) },
    specialSlots: specialSlots.filter(({ hash }) => /[^0]/.test(hash)),
    hasScatter: Boolean(header.scatterOffset),
    hasPreEncryptHashes: Boolean(header.preEncryptOffset),
    linkage: linkage?.size
      ? {
          application: linkage.application,
          subtype: linkage.subtype,
          data: reader.seek(linkage.offset).take(linkage.size).toString("hex"),
        }
      : undefined,
  };
  return { directory, bytes: blob.bytes, pageHashes: reader.seek(header.hashOffset).take(pageCount * hashSize) };
}

/** In order of slot. One that cannot be read is left out, with a warning. */
export function readCodeDirectories(blobs: readonly Blob[], warningLog: WarningLog): StoredDirectory[] {
  return blobs
    .filter(({ slot }) => isDirectorySlot(slot))
    .sort((a, b) => a.slot - b.slot)
    .flatMap((blob) => warningLog.attempt(() => readCodeDirectory(blob)) ?? []);
}

/** The one that the OS goes by: that with the strongest hash. */
export function bestDirectory(directories: readonly CodeDirectory[]): CodeDirectory {
  const rank = ({ hashType }: CodeDirectory): number => Object.keys(HASH_TYPES).indexOf(hashType);
  return directories.reduce((best, other) => (rank(other) > rank(best) ? other : best));
}
