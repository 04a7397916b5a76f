// What sections hold: compressed data, the build ID and strings.
import { isUtf8 } from "node:buffer";
import type * as Zstd from "fzstd";
import { damaged, MachScopeError } from "../support/errors.js";
import { lazyPackage, loadZlib } from "../support/packages.js";
import type { ByteReader } from "../binary/reader.js";
import { asNumber, enumeration, optional, struct, u32, word } from "../binary/struct.js";
import type { ELFFile } from "./elf-file.js";
import { type ELFSection, type ELFSegment, SECTION_FLAGS } from "./layout.js";

const loadZstd = lazyPackage<typeof Zstd>("fzstd");

const MAX_DECOMPRESSED_SIZE = 2 ** 31;
const NT_GNU_BUILD_ID = 3;
const SHORTEST_STRING = 4;

const CompressionHeader = struct({
  method: enumeration(u32, { zlib: 1, zstd: 2 }),
  reserved: optional(u32, (_, layout) => layout.is64Bit),
  size: asNumber(word),
  alignment: word,
});

/** The contents of an SHF_COMPRESSED section. */
export function decompress(reader: ByteReader): Uint8Array {
  const { structure, fileOffset: offset } = reader;
  const { method, size } = CompressionHeader.read(reader);
  if (typeof method === "number") throw reader.error(`is compressed by the unknown method ${method}`, method);
  if (size > MAX_DECOMPRESSED_SIZE) {
    const message = `${structure} unpacks to ${size} bytes, past the limit of 2 GiB.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure, offset, value: size });
  }
  const stored = reader.take(reader.remaining);
  let data: Uint8Array;
  try {
    data =
      method === "zlib"
        ? loadZlib().inflateSync(stored, { maxOutputLength: size || 1 })
        : loadZstd().decompress(stored, new Uint8Array(size));
  } catch (error) {
    throw damaged(structure, `cannot be unpacked with ${method} (${(error as Error).message}).`, offset);
  }
  if (data.length !== size) throw damaged(structure, `unpacks to ${data.length} bytes, not ${size}.`, offset, size);
  return data;
}

function buildIDIn(notes: ByteReader, alignment: number): string | undefined {
  const takePadded = (size: number): Buffer => {
    const bytes = notes.take(size);
    notes.skip(Math.min(-notes.position & (alignment - 1), notes.remaining));
    return bytes;
  };
  while (notes.remaining >= 12) {
    const [ownerSize, dataSize, type] = [notes.u32(), notes.u32(), notes.u32()];
    const [owner, data] = [takePadded(ownerSize), takePadded(dataSize)];
    if (type === NT_GNU_BUILD_ID && owner.equals(Buffer.from("GNU\0"))) return data.toString("hex");
  }
  return undefined;
}

type Part = Pick<ELFSection, "name" | "address" | "fileOffset" | "size" | "alignment">;

/** Stops once the parts come to more bytes than the file has: reading the same bytes over could take for ever. */
function* withinFileSize(binary: ELFFile, parts: readonly Part[]): Generator<Part> {
  let left = binary.source.size;
  for (const part of parts) {
    if (left < 0) return binary.warningLog.add(damaged("ELF file", "has sections or segments that overlap."));
    left -= part.size;
    yield part;
  }
}

/** Stands in for a section where the file has no section headers. */
function segmentsAsSections(binary: ELFFile, isWanted: (segment: ELFSegment) => boolean): Part[] {
  return binary.programHeaders
    .filter(isWanted)
    .map((segment) => ({ ...segment, address: segment.vmAddress, size: segment.fileSize }));
}

export function readBuildID(binary: ELFFile): string | undefined {
  const parts: readonly Part[] =
    binary.allSections.length > 0
      ? binary.allSections.filter(({ type }) => type === "SHT_NOTE")
      : segmentsAsSections(binary, ({ type }) => type === "PT_NOTE");
  for (const { fileOffset, size, alignment } of withinFileSize(binary, parts)) {
    const id = binary.warningLog.attempt(() =>
      buildIDIn(binary.reader(fileOffset, size, "note"), alignment === 8 ? 8 : 4),
    );
    if (id !== undefined) return id;
  }
  return undefined;
}

export interface ELFString {
  readonly value: string;
  readonly address: bigint;
  readonly offset: number;
  readonly section: string;
  readonly encoding: "utf8";
}

const isTextByte = (byte: number): boolean =>
  byte >= 0x20 ? byte !== 0x7f : (byte >= 9 && byte <= 13) || byte === 0x1b;

export function* readStrings(binary: ELFFile): Generator<ELFString> {
  const holdsStrings = ({ name, flags, isLoaded, hasFileData }: ELFSection): boolean =>
    isLoaded && hasFileData && (name.startsWith(".rodata") || (flags & SECTION_FLAGS.SHF_STRINGS) !== 0);
  const parts: readonly Part[] =
    binary.allSections.length > 0
      ? binary.allSections.filter(holdsStrings)
      : segmentsAsSections(binary, ({ type, protection }) => type === "PT_LOAD" && !protection.includes("w"));
  for (const { name: section, address, fileOffset, size } of withinFileSize(binary, parts)) {
    const bytes = binary.warningLog.attempt(() => binary.reader(fileOffset, size, `section ${section}`).bytes);
    for (let end = 0, start = 0; bytes && end < size; end++) {
      if (isTextByte(bytes[end])) continue;
      if (bytes[end] === 0 && end - start >= SHORTEST_STRING) {
        // Where a number runs into a string, the ASCII at the end is the string.
        if (!isUtf8(bytes.subarray(start, end)))
          start += bytes.subarray(start, end).findLastIndex((byte) => byte > 0x7f) + 1;
        const value = bytes.toString("utf8", start, end);
        if (end - start >= SHORTEST_STRING) {
          yield { value, address: address + BigInt(start), offset: fileOffset + start, section, encoding: "utf8" };
        }
      }
      start = end + 1;
    }
  }
}
