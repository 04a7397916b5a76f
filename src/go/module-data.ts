// The runtime's own record of a program, `moduledata`. It says where the pclntab's offsets count from.
import type { Image } from "../binary/image/image.js";
import { loadedSegmentAt } from "../binary/image/loaded.js";
import { ByteWriter } from "../binary/writer.js";
import type { TableParts } from "./header.js";
import { goSection, readerAt, sectionReader } from "./sections.js";

const MODULE = "Go module data";

// In words. The record starts with a pointer to the pclntab, and has not changed up to `text` since Go 1.16.
const FUNCTION_COUNT_WORD = 17;
const TEXT_WORD = 22;
// Releases add fields in the middle, so the list of text sections is known by its shape, somewhere in these words.
const FIRST_LIST_WORD = 39;
const LAST_LIST_WORD = 50;
/** Each holds up to a branch's reach of code, which is at least 32 MB. */
const MAX_TEXT_SECTIONS = 128;

/** The offsets from `start` up to the next section's are of code that lies from `address` on. */
export interface TextSection {
  readonly start: number;
  readonly address: bigint;
}

export interface ModuleData {
  /** One, unless Go's linker split the code so that the system's could put branch islands between the parts. */
  readonly textSections: readonly TextSection[];
  /** What the offsets of functions' data count from: `go:func.*`. Go 1.16 has pointers instead. */
  readonly functionData: bigint | undefined;
  /** Whether pointers are stored as plain addresses, so that the fixups need not be read. */
  readonly hasPlainPointers: boolean;
}

export function pointerIn(image: Image, address: bigint, isPlain: boolean): bigint | undefined {
  return isPlain ? readerAt(image, address, MODULE).word() : image.pointerAt(address)?.target;
}

function readModuleData(image: Image, table: TableParts, address: bigint, hasPlainPointers: boolean): ModuleData {
  const wordSize = image.is64Bit ? 8 : 4;
  const pointer = (start: bigint, index: number): bigint =>
    pointerIn(image, start + BigInt(index * wordSize), hasPlainPointers) ?? 0n;
  const reader = readerAt(image, address, MODULE);
  const text = pointer(address, TEXT_WORD);
  for (let index = FIRST_LIST_WORD; table.layout !== "1.16" && index <= LAST_LIST_WORD; index++) {
    const count = reader.seek((index + 1) * wordSize).word();
    if (count === 0n || count > MAX_TEXT_SECTIONS || count !== reader.word()) continue;
    const list = pointer(address, index);
    if (!loadedSegmentAt(image, list) || pointer(list, 2) !== text) continue;
    const rows = readerAt(image, list, MODULE);
    const textSections = Array.from({ length: Number(count) }, (_, row) => ({
      start: Number(rows.seek(row * 3 * wordSize).word()),
      address: pointer(list, row * 3 + 2),
    }));
    // Go 1.26 moved the functions' data into the pclntab, and put a pointer to that table's end after this one.
    const moved = pointer(address, index - 2);
    const isMoved = moved > table.address && moved - table.address < table.size;
    return { textSections, functionData: isMoved ? moved : pointer(address, index - 1), hasPlainPointers };
  }
  return { textSections: [{ start: 0, address: text }], functionData: undefined, hasPlainPointers };
}

/** A stripped file does not name the record, so it is found by its count of functions, which no fixup disguises. */
export function findModuleData(image: Image, table: TableParts): ModuleData | undefined {
  const section = goSection(image, ".go.module") ?? goSection(image, ".noptrdata");
  if (!section) return undefined;
  const wordSize = image.is64Bit ? 8 : 4;
  const reader = sectionReader(image, section, MODULE);
  const count = table.functionCount + 1;
  const lengthAndCapacity = new ByteWriter(image).integer(count, wordSize).integer(count, wordSize).toBytes();
  const distance = FUNCTION_COUNT_WORD * wordSize;
  for (let found = distance - 1; (found = reader.bytes.indexOf(lengthAndCapacity, found + 1)) >= 0;) {
    const address = section.address + BigInt(found - distance);
    const isPlain = reader.seek(found - distance).word() === table.address;
    if (isPlain || image.pointerAt(address)?.target === table.address) {
      return readModuleData(image, table, address, isPlain);
    }
  }
  return undefined;
}

/** For a file whose record cannot be found: the header's word for the start of the code, or else the section's. */
export function assumedModuleData(image: Image, table: TableParts): ModuleData {
  const stated = table.layout !== "1.16" && image.pointerAt(table.address + (image.is64Bit ? 24n : 16n))?.target;
  const address = stated || (goSection(image, ".text")?.address ?? image.baseAddress);
  return { textSections: [{ start: 0, address }], functionData: undefined, hasPlainPointers: false };
}
