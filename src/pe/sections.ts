import { flagNames, stringEnd } from "../support/text.js";
import type { FileImage } from "../binary/image/file-image.js";
import type { ImageSection, ImageSegment } from "../binary/image/image.js";
import { at, fixedString, struct, u32 } from "../binary/struct.js";
import type { PEHeader } from "./header.js";

const SECTION_HEADER_SIZE = 40;
export const SYMBOL_SIZE = 18;
const PAGE_SIZE = 0x1000;
const SECTOR_SIZE = 0x200;
/** A longer name of a section, symbol, import or export is cut. */
export const MAX_NAME_LENGTH = 1 << 12;

const SectionHeader = struct({
  name: fixedString(8),
  virtualSize: u32,
  rva: u32,
  rawSize: u32,
  rawOffset: u32,
  characteristics: at(36, u32),
});

// prettier-ignore
const FLAGS = {
  CNT_CODE: 0x20, CNT_INITIALIZED_DATA: 0x40, CNT_UNINITIALIZED_DATA: 0x80, MEM_DISCARDABLE: 0x0200_0000,
  MEM_NOT_CACHED: 0x0400_0000, MEM_NOT_PAGED: 0x0800_0000, MEM_SHARED: 0x1000_0000, MEM_EXECUTE: 0x2000_0000,
  MEM_READ: 0x4000_0000, MEM_WRITE: 0x8000_0000,
};
/** An object file's alignment, which some linkers leave in. */
const ALIGNMENT_BITS = 0x00f0_0000;

/** `size` is how much of it the file holds, unless that is nothing. The rest of `virtualSize` is zero-filled. */
export interface PESection extends ImageSection {
  /** From 1. */
  readonly index: number;
  readonly rva: number;
  readonly virtualSize: number;
  /** As stated, with the padding that follows it in the file. */
  readonly rawSize: number;
  readonly characteristics: number;
  readonly flagNames: readonly string[];
  /** As in "r-x". */
  readonly protection: string;
}

type HeadedFile = FileImage<ImageSegment> & { readonly header: PEHeader };

export const nameIn = (bytes: Buffer, start: number): string => {
  const room = bytes.subarray(start, start + MAX_NAME_LENGTH);
  return room.toString("utf8", 0, stringEnd(room, 0));
};

/** The long names of symbols and sections, which follow the symbol table. Only MinGW and Go leave one in an image. */
export function readStringTable({ header, source }: HeadedFile): Buffer {
  const offset = header.symbolTableOffset + header.symbolCount * SYMBOL_SIZE;
  if (header.symbolTableOffset === 0 || offset + 4 > source.size) return Buffer.alloc(0);
  const size = source.bytes(offset, 4, "string table").readUInt32LE();
  return source.bytes(offset, Math.min(size, source.size - offset), "string table");
}

export function readSections(file: HeadedFile): PESection[] {
  const { sectionTableOffset, sectionCount, imageBase, sectionAlignment } = file.header;
  const table = file.reader(sectionTableOffset, sectionCount * SECTION_HEADER_SIZE, "section table");
  return Array.from({ length: sectionCount }, (_, position) => {
    const { name, rawOffset, ...stated } = SectionHeader.read(table.subReader(SECTION_HEADER_SIZE));
    const { rva, rawSize, characteristics } = stated;
    // Old linkers leave the virtual size out.
    const virtualSize = stated.virtualSize || rawSize;
    const hasFileData = rawSize > 0 && rawOffset > 0;
    const may = (flag: number, letter: string): string => (characteristics & flag ? letter : "-");
    return {
      ...stated,
      index: position + 1,
      name: (/^\/\d+$/.test(name) && nameIn(file.table(readStringTable), Number(name.slice(1)))) || name,
      segmentName: "",
      address: imageBase + BigInt(rva),
      size: hasFileData ? Math.min(virtualSize, rawSize) : virtualSize,
      virtualSize,
      // The loader reads whole sectors, and packers count on that.
      fileOffset: sectionAlignment < PAGE_SIZE ? rawOffset : rawOffset - (rawOffset % SECTOR_SIZE),
      hasFileData,
      isCode: (characteristics & (FLAGS.CNT_CODE | FLAGS.MEM_EXECUTE)) !== 0,
      flagNames: flagNames(characteristics & ~ALIGNMENT_BITS, FLAGS),
      protection: may(FLAGS.MEM_READ, "r") + may(FLAGS.MEM_WRITE, "w") + may(FLAGS.MEM_EXECUTE, "x"),
    };
  });
}

/** What the loader maps: the headers, and each section up to a multiple of the alignment. */
export function segmentsOf({ header, source }: HeadedFile, sections: readonly PESection[]): ImageSegment[] {
  const { imageBase, headersSize } = header;
  const alignment = Math.min(header.sectionAlignment, 1 << 16) || 1;
  const aligned = (size: number): number => Math.ceil(size / alignment) * alignment;
  const vmSize = Math.min(aligned(headersSize), sections.at(0)?.rva ?? Infinity);
  const fileSize = Math.min(headersSize, vmSize, source.size);
  return [
    { name: "headers", vmAddress: imageBase, vmSize, fileOffset: 0, fileSize, protection: "r--" },
    ...sections.map(({ name, address, virtualSize, fileOffset, rawSize, size, hasFileData, protection }) => {
      // The padding after the last section may have been trimmed off, which loses nothing.
      const padded = Math.min(rawSize, aligned(virtualSize), Math.max(size, source.size - fileOffset));
      return {
        name,
        vmAddress: address,
        vmSize: aligned(virtualSize),
        fileOffset,
        fileSize: hasFileData ? padded : 0,
        protection,
      };
    }),
  ];
}
