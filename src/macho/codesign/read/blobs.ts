// The container of a signature: a SuperBlob, whose index gives each blob a slot. All of it is big-endian.
import { damaged, type WarningLog } from "../../../support/errors.js";
import { BIG_ENDIAN_32, ByteReader } from "../../../binary/reader.js";
import { array, struct, u32 } from "../../../binary/struct.js";
import { hex } from "../../../support/text.js";
import type { MachOFile } from "../../file/macho-file.js";

export const MAGIC = {
  requirement: 0xfade0c00,
  requirements: 0xfade0c01,
  codeDirectory: 0xfade0c02,
  embeddedSignature: 0xfade0cc0,
  entitlements: 0xfade7171,
  derEntitlements: 0xfade7172,
  constraint: 0xfade8181,
  wrapper: 0xfade0b01,
} as const;

/** A CodeDirectory holds the hash of each slot between itself and its alternates: the special slots. */
export const SLOT = {
  codeDirectory: 0,
  infoPlist: 1,
  requirements: 2,
  resources: 3,
  application: 4,
  entitlements: 5,
  formatSpecific: 6,
  derEntitlements: 7,
  selfConstraint: 8,
  parentConstraint: 9,
  responsibleConstraint: 10,
  libraryConstraint: 11,
  firstAlternate: 0x1000,
  cms: 0x10000,
  identification: 0x10001,
  ticket: 0x10002,
} as const;

const ALTERNATE_COUNT = 5;
const MAX_BLOBS = 64;
export const BLOB_HEADER_SIZE = 8;

/** `length` counts the header. */
export const BlobHeader = struct({ magic: u32, length: u32 });

/** Offsets are from the start of the SuperBlob. A set of requirements has this shape too. */
export const SuperBlob = struct({
  magic: u32,
  length: u32,
  count: u32,
  index: array(struct({ slot: u32, offset: u32 }), "count"),
});

const SLOT_CONTENTS: Readonly<Record<number, readonly [name: string, magic?: number] | undefined>> = {
  [SLOT.codeDirectory]: ["CodeDirectory", MAGIC.codeDirectory],
  [SLOT.infoPlist]: ["Info.plist"],
  [SLOT.requirements]: ["requirements", MAGIC.requirements],
  [SLOT.resources]: ["resource seal"],
  [SLOT.application]: ["application data"],
  [SLOT.entitlements]: ["entitlements", MAGIC.entitlements],
  [SLOT.formatSpecific]: ["format-specific data"],
  [SLOT.derEntitlements]: ["DER entitlements", MAGIC.derEntitlements],
  [SLOT.selfConstraint]: ["launch constraint on itself", MAGIC.constraint],
  [SLOT.parentConstraint]: ["launch constraint on its parent", MAGIC.constraint],
  [SLOT.responsibleConstraint]: ["launch constraint on the responsible process", MAGIC.constraint],
  [SLOT.libraryConstraint]: ["library constraint", MAGIC.constraint],
  [SLOT.cms]: ["CMS signature", MAGIC.wrapper],
  [SLOT.identification]: ["identification"],
  [SLOT.ticket]: ["notarization ticket"],
};

export interface Blob {
  readonly slot: number;
  /** From the start of the slice. */
  readonly offset: number;
  /** With its header. */
  readonly bytes: Buffer;
}

export const payloadOf = ({ bytes }: Blob): Buffer => bytes.subarray(BLOB_HEADER_SIZE);
export const blobIn = (blobs: readonly Blob[], slot: number): Blob | undefined =>
  blobs.find((blob) => blob.slot === slot);
export const isSpecialSlot = (slot: number): boolean => slot > SLOT.codeDirectory && slot < SLOT.firstAlternate;

export function isDirectorySlot(slot: number): boolean {
  return slot === SLOT.codeDirectory || (slot >= SLOT.firstAlternate && slot < SLOT.firstAlternate + ALTERNATE_COUNT);
}

export function slotName(slot: number): string {
  return SLOT_CONTENTS[slot]?.[0] ?? (isDirectorySlot(slot) ? "alternate CodeDirectory" : `slot ${hex(slot)}`);
}

export function blobReader({ bytes, slot, offset }: Blob): ByteReader {
  return new ByteReader(bytes, BIG_ENDIAN_32, slotName(slot), offset);
}

/** Splits off the blob at the cursor, header and all. */
export function takeBlob(reader: ByteReader, structure: string, expectedMagic: number | undefined): ByteReader {
  const start = reader.position;
  const rest = reader.subReader(reader.remaining, structure);
  const { magic, length } = BlobHeader.read(rest);
  rest.seek(0);
  if (magic !== (expectedMagic ?? magic)) throw rest.error(`has the wrong magic number, ${hex(magic)}`, magic);
  if (length < BLOB_HEADER_SIZE) throw rest.error(`claims a length of ${length} bytes`, length);
  const blob = rest.subReader(length);
  reader.seek(start + length);
  return blob;
}

export function readIndex(superBlob: ByteReader): { slot: number; offset: number }[] {
  const count = superBlob.seek(BLOB_HEADER_SIZE).u32();
  if (count > MAX_BLOBS) throw superBlob.error(`claims ${count} blobs; at most ${MAX_BLOBS} are read`, count);
  return SuperBlob.read(superBlob.seek(0)).index;
}

export function takeSlot(reader: ByteReader, slot: number): Blob {
  const magic = isDirectorySlot(slot) ? MAGIC.codeDirectory : SLOT_CONTENTS[slot]?.[1];
  const { bytes, fileOffset } = takeBlob(reader, slotName(slot), magic);
  return { slot, offset: fileOffset, bytes };
}

export interface EmbeddedSignature {
  /** From the start of the slice. */
  readonly offset: number;
  /** All that the load command reserves: the SuperBlob, then padding. */
  readonly area: Buffer;
  /** Of the SuperBlob, and of its header and index. */
  readonly length: number;
  readonly indexLength: number;
  readonly blobs: readonly Blob[];
}

/** Undefined for an unsigned slice. */
export function readEmbeddedSignature(binary: MachOFile, warningLog: WarningLog): EmbeddedSignature | undefined {
  const data = binary.linkeditData("LC_CODE_SIGNATURE", "code signature");
  return data && readSuperBlob(data.bytes, data.fileOffset, warningLog);
}

/** A blob that cannot be read is left out, with a warning. */
export function readSuperBlob(area: Buffer, offset: number, warningLog: WarningLog): EmbeddedSignature {
  const structure = "code signature";
  if (area.length === 0) throw damaged(structure, "is empty: its load command gives it no bytes.", offset);
  const superBlob = takeBlob(
    new ByteReader(area, BIG_ENDIAN_32, structure, offset),
    structure,
    MAGIC.embeddedSignature,
  );
  const index = readIndex(superBlob);
  const indexLength = superBlob.position;
  const blobs: Blob[] = [];
  for (const entry of index) {
    warningLog.attempt(() => {
      if (blobIn(blobs, entry.slot)) throw superBlob.seek(0).error(`lists its ${slotName(entry.slot)} twice`);
      blobs.push(takeSlot(superBlob.seek(entry.offset), entry.slot));
    });
  }
  return { offset, area, length: superBlob.bytes.length, indexLength, blobs };
}
