// Puts slices behind a universal header.
import { damaged } from "../../support/errors.js";
import type { ByteSource } from "../../binary/source/source.js";
import { hex } from "../../support/text.js";
import { alignUp } from "../../binary/writer.js";
import { FAT_MAGIC, FAT_MAGIC_64, FatHeader, isUniversal, readSlices, type Slice } from "../file/universal.js";
import { refused } from "../../support/refusal.js";

export interface UniversalPart {
  readonly cpuType: number;
  readonly cpuSubtype: number;
  readonly alignmentLog2: number;
  readonly bytes: Uint8Array;
}

export const MAX_ALIGNMENT_LOG2 = 15;
const MAX_SIZE = 2 ** 32 - 1;

const headerSize = (count: number, is64Bit: boolean): number => 8 + count * (is64Bit ? 32 : 20);
export const hasWideHeader = (file: ByteSource): boolean => file.head(4).readUInt32BE() === FAT_MAGIC_64;

/** In the order given, each at the next offset that its alignment allows. */
export function layOutUniversal(
  parts: readonly (Omit<UniversalPart, "bytes"> & { readonly size: number })[],
  is64Bit: boolean,
): { header: Uint8Array; offsets: number[]; size: number } {
  let end = headerSize(parts.length, is64Bit);
  const slices = parts.map(({ cpuType, cpuSubtype, alignmentLog2, size }) => {
    if (alignmentLog2 > MAX_ALIGNMENT_LOG2) {
      throw damaged("universal header", `aligns a slice to 2^${alignmentLog2} bytes.`, 0, alignmentLog2);
    }
    const offset = alignUp(end, 2 ** alignmentLog2);
    end = offset + size;
    return { cpuType, cpuSubtype, offset, size, alignmentLog2, reserved: 0 };
  });
  if (end > MAX_SIZE)
    throw refused(`the result would be ${end - MAX_SIZE} bytes over 4 GiB, the most that is written.`);
  const header = { magic: is64Bit ? FAT_MAGIC_64 : FAT_MAGIC, sliceCount: slices.length, slices };
  const offsets = slices.map(({ offset }) => offset);
  return { header: FatHeader.write(header, { littleEndian: false, is64Bit }), offsets, size: end };
}

export function writeUniversal(parts: readonly UniversalPart[], is64Bit = false): Buffer {
  const { header, offsets, size } = layOutUniversal(
    parts.map((part) => ({ ...part, size: part.bytes.length })),
    is64Bit,
  );
  const file = Buffer.concat([header], size);
  parts.forEach(({ bytes }, index) => file.set(bytes, offsets[index]));
  return file;
}

/** The stretches of a universal file that belong to no slice. */
function gapsOf(file: ByteSource, slices: readonly Slice[]): (readonly [offset: number, size: number])[] {
  let end = headerSize(slices.length, hasWideHeader(file));
  const gaps = slices
    .toSorted((a, b) => a.offset - b.offset)
    .map(({ arch, offset, size }) => {
      if (offset < end) throw damaged(`${arch} slice`, "overlaps the universal header or another slice.", offset);
      const gap = [end, offset - end] as const;
      end = offset + file.slice(offset, size, `${arch} slice`).size;
      return gap;
    });
  return [...gaps, [end, file.size - end]];
}

/** The slices of a thin or universal file, once it is known that they lie inside it and apart. */
export function readDisjointSlices(file: ByteSource): Slice[] {
  const slices = readSlices(file);
  if (isUniversal(file.head(8))) gapsOf(file, slices);
  return slices;
}

/** Laying slices out anew keeps nothing else, and some installers carry a payload after their last slice. */
export function refuseStrayData(file: ByteSource, slices: readonly Slice[]): void {
  for (const [offset, size] of gapsOf(file, slices)) {
    const index = file.bytes(offset, size, "padding").findIndex(Boolean);
    if (index < 0) continue;
    const advice = 'To drop it, take the slices out with "machscope lipo --thin".';
    throw refused(`has data outside its slices, at ${hex(offset + index)}, which would be lost. ${advice}`);
  }
}
