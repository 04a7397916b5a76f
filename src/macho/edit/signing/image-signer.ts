// Writes a signed copy of a Mach-O file, a piece at a time, so that memory does not grow with its size.
import { ftruncateSync } from "node:fs";
import type { ByteSource } from "../../../binary/source/source.js";
import { alignUp } from "../../../binary/writer.js";
import { refused } from "../../../support/refusal.js";
import { MAGIC } from "../../codesign/read/blobs.js";
import { type Signatory, writeCms, type WrittenDirectory } from "../../codesign/sign/cms/cms-writer.js";
import {
  CMS_ALLOWANCE,
  codeDirectory,
  hashPages,
  roomLikeCodesign,
  signatureBlobs,
  type SignaturePlan,
  superBlob,
} from "../../codesign/sign/signature-writer.js";
import type { EditableMachO } from "../file.js";
import type { EditableSlice } from "../slice.js";
import { hasWideHeader, layOutUniversal, readDisjointSlices, refuseStrayData } from "../universal-writer.js";
import { readAt, withDescriptor, writeAt } from "./hash-job.js";
import type { HashPool } from "./hash-pool.js";

export interface Signing {
  readonly pool: HashPool;
  readonly signatory: Signatory | undefined;
}

export interface OpenImage {
  readonly path: string;
  readonly source: ByteSource;
  readonly file: EditableMachO;
}

interface PlacedSlice {
  readonly slice: EditableSlice;
  readonly plan: SignaturePlan;
  /** Where it starts in the old file, and in the new. */
  readonly from: number;
  readonly to: number;
  readonly dataOffset: number;
  readonly dataSize: number;
}

const ALIGNMENT_LOG2 = 14;
const JOB_SIZE = 8 << 20;
/** For the attributes, the signature and a time stamp with its own chain. */
const CMS_BESIDE_CHAIN = 12_000;

/** `pageHashes` has an item for each of the plan's hash types. */
export async function signedBlobs(
  plan: SignaturePlan,
  codeLimit: number,
  pageHashes: readonly Uint8Array[],
  signatory: Signatory | undefined,
): Promise<ReturnType<typeof signatureBlobs>> {
  const directories = plan.hashTypes.map((type, index): WrittenDirectory => {
    return {
      algorithm: type === "sha1" ? type : "sha256",
      bytes: codeDirectory(plan, type, codeLimit, pageHashes[index]),
    };
  });
  const cms = signatory && (await writeCms(directories, signatory));
  return signatureBlobs(
    plan,
    directories.map(({ bytes }) => bytes),
    cms,
  );
}

/** Only the pages at either end differ from the old file's. Those between are copied as they are hashed. */
async function copyAndHash(path: string, staged: string, placed: PlacedSlice, pool: HashPool): Promise<Buffer[]> {
  const { slice, plan, from, to, dataOffset } = placed;
  const { hashTypes, pageSize } = plan;
  const { head, kept } = slice.outline;
  const changedPages = (start: number, end: number): Buffer[] => {
    const bytes = Buffer.alloc(end - start);
    withDescriptor(path, "r", (fd) => readAt(fd, bytes.subarray(0, Math.max(0, kept - start)), from + start));
    if (start === 0) bytes.set(head);
    withDescriptor(staged, "r+", (fd) => writeAt(fd, bytes, to + start));
    return hashTypes.map((type) => hashPages(type, bytes, pageSize));
  };
  const first = Math.min(alignUp(head.length, pageSize), dataOffset);
  const last = Math.max(first, kept - (kept % pageSize));
  const ends = [changedPages(0, first), changedPages(last, dataOffset)];
  const jobs: Promise<Uint8Array[]>[] = [];
  for (let start = first; start < last; start += JOB_SIZE) {
    const size = Math.min(JOB_SIZE, last - start);
    jobs.push(
      pool.run({ path, start: from + start, size, hashTypes, pageSize, copy: { path: staged, start: to + start } }),
    );
  }
  const parts = [ends[0], ...(await Promise.all(jobs)), ends[1]];
  return hashTypes.map((_, index) => Buffer.concat(parts.map((part) => part[index])));
}

export async function writeSignedImage(
  { path, source, file }: OpenImage,
  plans: readonly SignaturePlan[],
  staged: string,
  { pool, signatory }: Signing,
): Promise<void> {
  const chainSize = signatory?.identity.chain.certificates.reduce((sum, { bytes }) => sum + bytes.length, 0) ?? 0;
  const cmsRoom = Math.max(CMS_ALLOWANCE, chainSize + CMS_BESIDE_CHAIN);
  const places = readDisjointSlices(source);
  if (file.isUniversal) refuseStrayData(source, places);
  const rooms = file.slices.map((slice, index) =>
    file.inSlice(slice, () =>
      slice.reserveSignature((codeLimit) => roomLikeCodesign(plans[index], codeLimit, cmsRoom)),
    ),
  );
  const parts = places.map((place, index) => {
    return { ...place, alignmentLog2: ALIGNMENT_LOG2, size: rooms[index].dataOffset + rooms[index].dataSize };
  });
  const layout = file.isUniversal
    ? layOutUniversal(parts, hasWideHeader(source))
    : { header: new Uint8Array(), offsets: [0], size: parts[0].size };
  withDescriptor(staged, "wx", (fd) => {
    writeAt(fd, layout.header, 0);
    ftruncateSync(fd, layout.size);
  });
  for (const [index, slice] of file.slices.entries()) {
    const placed = {
      slice,
      plan: plans[index],
      from: places[index].offset,
      to: layout.offsets[index],
      ...rooms[index],
    };
    const pageHashes = await file.inSlice(slice, () => copyAndHash(path, staged, placed, pool));
    const signature = superBlob(
      MAGIC.embeddedSignature,
      await signedBlobs(placed.plan, placed.dataOffset, pageHashes, signatory),
    );
    if (signature.length > placed.dataSize)
      throw refused("the time stamp is too large for the room that a signature has.");
    withDescriptor(staged, "r+", (fd) => writeAt(fd, signature, placed.to + placed.dataOffset));
  }
}
