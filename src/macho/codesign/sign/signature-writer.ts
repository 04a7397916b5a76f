// Lays out an ad hoc signature, as codesign and the linker do.
import { BIG_ENDIAN_32 } from "../../../binary/reader.js";
import { alignUp } from "../../../binary/writer.js";
import { BLOB_HEADER_SIZE, BlobHeader, MAGIC, SLOT, SuperBlob } from "../read/blobs.js";
import { CodeDirectoryHeader, SIGNATURE_FLAGS } from "../read/code-directory.js";
import { HASH_TYPES, type HashType, slotHash } from "../read/digest.js";

/** All that a signature says, but for the hashes of the pages. */
export interface SignaturePlan {
  readonly identifier: string;
  readonly flags: number;
  readonly hashTypes: readonly HashType[];
  readonly pageSize: number;
  readonly runtimeVersion: number | undefined;
  readonly executableSegment: { readonly offset: number; readonly size: number; readonly flags: number };
  /** By special slot: the blobs that the signature holds, and the files that it only binds. */
  readonly blobs: ReadonlyMap<number, Uint8Array>;
  readonly files: ReadonlyMap<number, Uint8Array>;
}

type Entry = readonly [slot: number, bytes: Uint8Array];

const VERSION_WITH_SEGMENT = 0x20400;
const VERSION_WITH_RUNTIME = 0x20500;
/** codesign leaves more than this free for a CMS signature, even when it signs ad hoc. */
const CMS_ALLOWANCE = 18_000;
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

/** With no `code`, the hashes of the pages are left zero. */
function codeDirectory(plan: SignaturePlan, type: HashType, codeLimit: number, code?: Buffer): Buffer {
  const { flags, pageSize, runtimeVersion, executableSegment } = plan;
  const { number: hashType, size: hashSize } = HASH_TYPES[type];
  const special = [...plan.blobs, ...plan.files];
  const specialSlotCount = Math.max(0, ...special.map(([slot]) => slot));
  const pageCount = Math.ceil(codeLimit / pageSize);
  const version = runtimeVersion === undefined ? VERSION_WITH_SEGMENT : VERSION_WITH_RUNTIME;
  // prettier-ignore
  const header = (length: number, hashOffset: number, identifierOffset: number): Uint8Array =>
    CodeDirectoryHeader.write({
      magic: MAGIC.codeDirectory, length, version, flags, hashOffset, identifierOffset, specialSlotCount, pageCount,
      codeLimit, hashSize, hashType, platform: 0, pageSizeLog2: Math.log2(pageSize), spare2: 0, scatterOffset: 0,
      teamOffset: 0, spare3: 0, codeLimit64: 0, executableSegment, runtimeVersion, preEncryptOffset: 0,
      linkage: undefined,
    }, BIG_ENDIAN_32);
  const identifierOffset = header(0, 0, 0).length;
  const hashOffset = identifierOffset + Buffer.byteLength(plan.identifier) + 1 + specialSlotCount * hashSize;
  const bytes = Buffer.alloc(hashOffset + pageCount * hashSize);
  bytes.set(header(bytes.length, hashOffset, identifierOffset));
  bytes.write(plan.identifier, identifierOffset);
  const store = (index: number, data: Uint8Array): number =>
    bytes.write(slotHash(type, data), hashOffset + index * hashSize, "hex");
  for (const [slot, data] of special) store(-slot, data);
  for (let page = 0; code && page < pageCount; page++) {
    store(page, code.subarray(page * pageSize, Math.min((page + 1) * pageSize, codeLimit)));
  }
  return bytes;
}

/** Signs the first `codeLimit` bytes of `code`. Without it, gives a signature that is only of the right size. */
export function writeSignature(plan: SignaturePlan, codeLimit: number, code?: Buffer): Buffer {
  const directories = plan.hashTypes.map((type, index): Entry => {
    const slot = index === 0 ? SLOT.codeDirectory : SLOT.firstAlternate + index - 1;
    return [slot, codeDirectory(plan, type, codeLimit, code)];
  });
  const cms: Entry[] = isLinkers(plan) ? [] : [[SLOT.cms, blob(MAGIC.wrapper, new Uint8Array())]];
  return superBlob(MAGIC.embeddedSignature, [...directories, ...plan.blobs, ...cms]);
}

/** How much the load command sets aside. Room that is there already is kept, so that the first page stays as it is. */
export function reservedSize(plan: SignaturePlan, codeLimit: number, present: number): number {
  const { length } = writeSignature(plan, codeLimit);
  if (length <= present) return present;
  return isLinkers(plan) ? alignUp(length, 8) : alignUp(length + CMS_ALLOWANCE + 1, SIGNATURE_ALIGNMENT);
}
