import { damaged } from "../support/errors.js";
import { hex } from "../support/text.js";
import type { FileImage } from "../binary/image/file-image.js";
import type { CpuFamily, ImageSegment } from "../binary/image/image.js";
import { nameBudget, tooManyNames } from "../binary/name-budget.js";
import type { ByteReader } from "../binary/reader.js";
import type { PEDirectory, PEHeader } from "./header.js";
import { nameIn, type PESection } from "./sections.js";

/** What a table's reader needs: a file's bytes, and what its headers say. `PEBinary` is one. */
export interface PEFile extends FileImage<ImageSegment> {
  readonly header: PEHeader;
  readonly cpuFamily: CpuFamily;
  readonly allSections: readonly PESection[];
  directory(name: PEDirectory["name"]): PEDirectory | undefined;
  sectionAt(address: bigint): PESection | undefined;
  readSectionData(section: PESection): Uint8Array;
}

/** From an RVA that the file gave, for `length` bytes or to the end of its section. */
export function readerAt(file: PEFile, rva: number, structure: string, length?: number): ByteReader {
  const address = file.baseAddress + BigInt(rva);
  const [segment, offset] = rva < 0 ? [] : [file.segmentAt(address), file.offsetOfAddress(address)];
  if (!segment || offset === undefined || offset >= file.source.size) {
    throw damaged(structure, `is at RVA ${hex(rva)}, which the file does not hold.`, undefined, rva);
  }
  const end = Math.min(segment.fileOffset + segment.fileSize, file.source.size);
  const reader = file.reader(offset, end - offset, structure);
  return length === undefined ? reader : reader.subReader(length);
}

/** A reader over a directory, if the image has it. */
export function directoryReader(file: PEFile, name: PEDirectory["name"], structure: string): ByteReader | undefined {
  const directory = file.directory(name);
  return directory && directory.size > 0 ? readerAt(file, directory.rva, structure, directory.size) : undefined;
}

/** Gives a function that reads the name at an RVA. Names can share their bytes, so their total is bounded. */
export function nameReader(file: PEFile, structure: string): (rva: number) => string {
  const budget = nameBudget(file.source.size) / 4;
  let left = budget;
  return (rva) => {
    const name = nameIn(readerAt(file, rva, `a name in the ${structure}`).bytes, 0);
    if ((left -= name.length) < 0) throw tooManyNames(structure, budget);
    return name;
  };
}

/** The bytes of each code section. Sections that repeat the same bytes stop once they come to the file's size. */
export function* codeOf(file: PEFile): Generator<{ rva: number; bytes: Buffer }> {
  let left = file.source.size;
  for (const { rva, fileOffset, size, isCode, hasFileData } of file.allSections) {
    const length = Math.min(size, file.source.size - fileOffset);
    if (!isCode || !hasFileData || length <= 0) continue;
    if ((left -= length) < 0) return;
    yield { rva, bytes: file.source.bytes(fileOffset, length, "code") };
  }
}
