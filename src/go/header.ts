// The head of the pclntab, the table from which a Go program prints its own stack traces.
import type { Image, ImageSection } from "../binary/image/image.js";
import type { ByteReader } from "../binary/reader.js";
import { asNumber, optional, struct, u16, u32, u8, word } from "../binary/struct.js";
import { hex, stringEnd } from "../support/text.js";
import { goSection, sectionReader } from "./sections.js";

export const TABLE = "Go function table";

/** The release of Go that brought in a layout. That of 1.20 is still in use. */
export type GoLayout = "1.16" | "1.18" | "1.20";

const GO_1_2 = 0xffff_fffb;
const GO_1_16 = 0xffff_fffa;
const LAYOUTS = new Map<number, GoLayout>([
  [GO_1_16, "1.16"],
  [0xffff_fff0, "1.18"],
  [0xffff_fff1, "1.20"],
]);

const MAX_NAME_LENGTH = 16 * 1024;

const size = asNumber(word);

const Header = struct({
  magic: u32,
  padding: u16,
  quantum: u8, // the size of the smallest instruction
  pointerSize: u8,
  functionCount: size,
  fileCount: size,
  textStart: optional(word, ({ magic }) => magic !== GO_1_16), // a pointer; 0 from Go 1.26 on
  // Each part runs up to the next. They count from the header.
  namesOffset: size,
  unitsOffset: size,
  filesOffset: size,
  valuesOffset: size,
  functionsOffset: size,
});

export interface TableParts {
  readonly address: bigint;
  readonly size: number;
  readonly layout: GoLayout;
  readonly quantum: number;
  readonly functionCount: number;
  readonly names: ByteReader;
  /** For each compilation unit in turn, where in `files` each of its files is named. */
  readonly units: ByteReader;
  readonly files: ByteReader;
  /** The tables that give a value for each address of a function. */
  readonly values: ByteReader;
  /** Pairs of a start and the offset here of a record; then the end of the last function; then the records. */
  readonly functions: ByteReader;
  readonly functionsAddress: bigint;
}

/** A function's name or a file's path. */
export function nameIn(part: ByteReader, offset: number): string {
  const bytes = part.seek(offset).take(Math.min(part.remaining, MAX_NAME_LENGTH));
  return bytes.toString("utf8", 0, stringEnd(bytes, 0));
}

function readParts(reader: ByteReader, address: bigint): TableParts | undefined {
  const magic = reader.u32();
  if (magic === GO_1_2) return undefined;
  const layout = LAYOUTS.get(magic);
  if (!layout) throw reader.seek(0).error(`starts with the unknown number ${hex(magic)}`, magic);
  const header = Header.read(reader.seek(0));
  const { quantum, functionCount, functionsOffset } = header;
  if (header.pointerSize !== (reader.is64Bit ? 8 : 4) || ![1, 2, 4].includes(quantum)) {
    throw reader.seek(6).error("is for another kind of CPU");
  }
  const part = (start: number, end: number): ByteReader => reader.seek(start).subReader(end - start);
  return {
    address,
    size: reader.bytes.length,
    layout,
    quantum,
    functionCount,
    names: part(header.namesOffset, header.unitsOffset),
    units: part(header.unitsOffset, header.filesOffset),
    files: part(header.filesOffset, header.valuesOffset),
    values: part(header.valuesOffset, functionsOffset),
    functions: part(functionsOffset, reader.bytes.length),
    functionsAddress: address + BigInt(functionsOffset),
  };
}

/** The system's linker merges the table of a position-independent ELF file into other data. */
function search(image: Image, section: ImageSection): TableParts | undefined {
  const reader = sectionReader(image, section, TABLE);
  const { bytes } = reader;
  const mark = Buffer.from([0xff, 0xff, 0xff]);
  for (let found = bytes.indexOf(mark); found >= 0; found = bytes.indexOf(mark, found + 1)) {
    const start = image.littleEndian ? found - 1 : found;
    if (start < 0 || start % 4 !== 0 || bytes.length - start < 128) continue;
    const isHeader = LAYOUTS.has(reader.seek(start).u32()) && reader.u16() === 0;
    if (isHeader && reader.u8() > 0 && reader.u8() === (image.is64Bit ? 8 : 4)) {
      return readParts(reader.seek(start).subReader(reader.remaining), section.address + BigInt(start));
    }
  }
  return undefined;
}

/** Undefined when the image is not from Go, or from one before 1.16. */
export function findTable(image: Image): TableParts | undefined {
  const own = goSection(image, ".gopclntab") ?? goSection(image, ".data.rel.ro.gopclntab");
  if (own) return readParts(sectionReader(image, own, TABLE), own.address);
  const isGo = goSection(image, ".go.buildinfo") ?? goSection(image, ".note.go.buildid");
  const merged = isGo && goSection(image, ".data.rel.ro");
  return merged && search(image, merged);
}
