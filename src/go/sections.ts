// Go's sections, which have one name in ELF and another in Mach-O.
import { damaged } from "../support/errors.js";
import type { Image, ImageSection } from "../binary/image/image.js";
import { ImageReader } from "../binary/image/image-reader.js";
import { loadedSegmentAt } from "../binary/image/loaded.js";
import type { ByteReader } from "../binary/reader.js";
import { hex } from "../support/text.js";

/** By its ELF name: ".go.buildinfo" is also "__go_buildinfo". Undefined unless the file holds it, and in the clear. */
export function goSection(image: Image, elfName: string): ImageSection | undefined {
  const name = image.format === "elf" ? elfName : `_${elfName.replaceAll(".", "_")}`;
  const section = image.allSections.find((each) => each.name === name);
  if (!section?.hasFileData || section.size === 0) return undefined;
  const end = section.address + BigInt(section.size);
  const isEncrypted = image.encryptedRanges.some(
    ({ address, size }) => address < end && section.address - address < size,
  );
  return isEncrypted ? undefined : section;
}

/** From an address that the file gave, for `length` bytes or to the end of the segment. */
export function readerAt(image: Image, address: bigint | undefined, structure: string, length?: number): ByteReader {
  const segment = address === undefined ? undefined : loadedSegmentAt(image, address);
  if (address === undefined || !segment || address - segment.vmAddress >= segment.fileSize) {
    throw damaged(structure, `is at ${hex(address ?? 0)}, which the file does not hold.`, undefined, address);
  }
  const reader = new ImageReader(image, address);
  return reader.subReader(Math.min(length ?? Infinity, reader.remaining), structure);
}

export const sectionReader = (image: Image, { address, size }: ImageSection, structure: string): ByteReader =>
  readerAt(image, address, structure, size);
