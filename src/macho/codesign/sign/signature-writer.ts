// Lays out a signature, as codesign and the linker do.
import { BIG_ENDIAN_32 } from "../../../binary/reader.js";
import { alignUp } from "../../../binary/writer.js";
import { BLOB_HEADER_SIZE, BlobHeader, MAGIC, SLOT, SuperBlob } from "../read/blobs.js";
import { CodeDirectoryHeader, SIGNATURE_FLAGS } from "../read/code-directory.js";
import { HASH_TYPES, type HashType, slotHash } from "../read/digest.js";

/** All that a signature says, but for the hashes of the pages. */
export interface SignaturePlan {
  readonly identifier: string;
  readonly teamID?: string;
  readonly flags: number;
  readonly hashTypes: readonly HashType[];
  /** 0 makes all of the code one page. */
  readonly pageSize: number;
  readonly runtimeVersion: number | undefined;
  readonly executableSegment: { readonly offset: number; readonly size: number; readonly flags: number } | undefined;
  /** By special slot: the blobs that the signature holds, and the files that it only binds. */
  readonly blobs: ReadonlyMap<number, Uint8Array>;
  readonly files: ReadonlyMap<number, Uint8Array>;
}

type Entry = readonly [slot: number, bytes: Uint8Array];

const VERSION = { plain: 0x20100, withTeam: 0x20200, withSegment: 0x20400, withRuntime: 0x20500 } as const;
const NO_SEGMENT = { offset: 0, size: 0, flags: 0 };
/** codesign leaves more than this free for a CMS signature, even when it signs ad hoc. */
export const CMS_ALLOWANCE = 18_000;
export const SIGNATURE_ALIGNMENT = 16;

const isLinkers = ({ flags }: SignaturePlan): boolean => (flags & SIGNATURE_FLAGS["linker-signed"]) !== 0;

export function blob(magic: number, payload: Uint8Array): Buffer {
  const header = BlobHeader.write({ magic, length: BLOB_HEADER_SIZE + payload.length }, BIG_ENDIAN_32);
  return Buffer.concat([header, payload]);
}

export function superBlob(magic: number, entries: readonly Entry[]): Buffer {
  const sorted = entries.toSorted(([a], [b]) => a - b);
  let length = 12 + 8 * sorted.length;
  const index = sorted.map(([slot, bytes]) => ({ slot, offset: (length += bytes.length) - bytes.length }));
  const header = SuperBlob.write({ magic, length, count: index.length, index }, BIG_ENDIAN_32);
  return Buffer.concat([header, ...sorted.map(([, bytes]) => bytes)]);
}

function versionFor({ runtimeVersion, executableSegment, teamID }: SignaturePlan): number {
  if (runtimeVersion !== undefined) return VERSION.withRuntime;
  return executableSegment ? VERSION.withSegment : teamID === undefined ? VERSION.plain : VERSION.withTeam;
}

/** Without `pageHashes`, they are left zero. */
export function codeDirectory(plan: SignaturePlan, type: HashType, codeLimit: number, pageHashes?: Uint8Array): Buffer {
  const { flags, pageSize, runtimeVersion, identifier, teamID, executableSegment = NO_SEGMENT } = plan;
  const { number: hashType, size: hashSize } = HASH_TYPES[type];
  const special = [...plan.blobs, ...plan.files];
  const specialSlotCount = Math.max(0, ...special.map(([slot]) => slot));
  const pageCount = codeLimit && Math.ceil(codeLimit / (pageSize || codeLimit));
  // prettier-ignore
  const header = (length: number, hashOffset: number, identifierOffset: number): Uint8Array =>
    CodeDirectoryHeader.write({
      magic: MAGIC.codeDirectory, length, version: versionFor(plan), flags, hashOffset, identifierOffset,
      specialSlotCount, pageCount, codeLimit, hashSize, hashType, platform: 0, pageSizeLog2: Math.log2(pageSize || 1),
      spare2: 0, scatterOffset: 0, spare3: 0, codeLimit64: 0, executableSegment, runtimeVersion, preEncryptOffset: 0,
      teamOffset: teamID === undefined ? 0 : identifierOffset + Buffer.byteLength(identifier) + 1, linkage: undefined,
    }, BIG_ENDIAN_32);
  const names = Buffer.from(teamID === undefined ? `${identifier}\0` : `${identifier}\0${teamID}\0`);
  const identifierOffset = header(0, 0, 0).length;
  const hashOffset = identifierOffset + names.length + specialSlotCount * hashSize;
  const bytes = Buffer.alloc(hashOffset + pageCount * hashSize);
  bytes.set(header(bytes.length, hashOffset, identifierOffset));
  bytes.set(names, identifierOffset);
  for (const [slot, data] of special) bytes.write(slotHash(type, data), hashOffset - slot * hashSize, "hex");
  if (pageHashes) bytes.set(pageHashes, hashOffset);
  return bytes;
}

export function hashPages(type: HashType, code: Uint8Array, pageSize: number): Buffer {
  const { size } = HASH_TYPES[type];
  const hashes = Buffer.alloc(Math.ceil(code.length / pageSize) * size);
  for (let page = 0; page * pageSize < code.length; page++) {
    hashes.write(slotHash(type, code.subarray(page * pageSize, (page + 1) * pageSize)), page * size, "hex");
  }
  return hashes;
}

/** By slot, all the blobs of a signature. */
export function signatureBlobs(
  plan: SignaturePlan,
  directories: readonly Buffer[],
  cms: Uint8Array = new Uint8Array(),
): Entry[] {
  const slotOf = (index: number): number => (index === 0 ? SLOT.codeDirectory : SLOT.firstAlternate + index - 1);
  const wrapped: Entry[] = isLinkers(plan) ? [] : [[SLOT.cms, blob(MAGIC.wrapper, cms)]];
  return [...directories.map((bytes, index): Entry => [slotOf(index), bytes]), ...plan.blobs, ...wrapped];
}

/** Signs the first `codeLimit` bytes of `code` ad hoc. Without it, gives a signature that is only of the right size. */
export function writeSignature(plan: SignaturePlan, codeLimit: number, code?: Buffer): Buffer {
  const directories = plan.hashTypes.map((type) =>
    codeDirectory(plan, type, codeLimit, code && hashPages(type, code.subarray(0, codeLimit), plan.pageSize)),
  );
  return superBlob(MAGIC.embeddedSignature, signatureBlobs(plan, directories));
}

/** What codesign sets aside: it measures the newest form of directory, and adds a fixed room for the CMS blob. */
export function roomLikeCodesign(plan: SignaturePlan, codeLimit: number, cmsRoom: number): number {
  const { length } = writeSignature({ ...plan, runtimeVersion: 0 }, codeLimit);
  return alignUp(length - BLOB_HEADER_SIZE + cmsRoom, SIGNATURE_ALIGNMENT);
}

/** How much the load command sets aside. Room that is there already is kept, so that the first page stays as it is. */
export function reservedSize(plan: SignaturePlan, codeLimit: number, present: number): number {
  const { length } = writeSignature(plan, codeLimit);
  if (length <= present) return present;
  return isLinkers(plan) ? alignUp(length, 8) : alignUp(length + CMS_ALLOWANCE + 1, SIGNATURE_ALIGNMENT);
}
