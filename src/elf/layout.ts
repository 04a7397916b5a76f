// The program header table and the section header table.
import { damaged } from "../support/errors.js";
import { overlapCounter, overlapError } from "../binary/overlap.js";
import type { ImageSection, ImageSegment } from "../binary/image/image.js";
import { asNumber, enumeration, optional, type Struct, struct, u32, type ValueOf, word } from "../binary/struct.js";
import { flagNames, hex } from "../support/text.js";
import type { FileImage } from "../binary/image/file-image.js";
import type { ELFHeader } from "./header.js";
import { StringTable } from "./string-table.js";

// prettier-ignore
const SEGMENT_TYPES = {
  PT_NULL: 0, PT_LOAD: 1, PT_DYNAMIC: 2, PT_INTERP: 3, PT_NOTE: 4, PT_SHLIB: 5, PT_PHDR: 6, PT_TLS: 7,
  PT_GNU_EH_FRAME: 0x6474e550, PT_GNU_STACK: 0x6474e551, PT_GNU_RELRO: 0x6474e552, PT_GNU_PROPERTY: 0x6474e553,
  PT_GNU_SFRAME: 0x6474e554,
};

// prettier-ignore
const SECTION_TYPES = {
  SHT_NULL: 0, SHT_PROGBITS: 1, SHT_SYMTAB: 2, SHT_STRTAB: 3, SHT_RELA: 4, SHT_HASH: 5, SHT_DYNAMIC: 6, SHT_NOTE: 7,
  SHT_NOBITS: 8, SHT_REL: 9, SHT_SHLIB: 10, SHT_DYNSYM: 11, SHT_INIT_ARRAY: 14, SHT_FINI_ARRAY: 15,
  SHT_PREINIT_ARRAY: 16, SHT_GROUP: 17, SHT_SYMTAB_SHNDX: 18, SHT_RELR: 19, SHT_LLVM_ADDRSIG: 0x6fff4c03,
  SHT_GNU_ATTRIBUTES: 0x6ffffff5, SHT_GNU_HASH: 0x6ffffff6, SHT_GNU_verdef: 0x6ffffffd, SHT_GNU_verneed: 0x6ffffffe,
  SHT_GNU_versym: 0x6fffffff,
};

// prettier-ignore
export const SECTION_FLAGS = {
  SHF_WRITE: 0x1, SHF_ALLOC: 0x2, SHF_EXECINSTR: 0x4, SHF_MERGE: 0x10, SHF_STRINGS: 0x20, SHF_INFO_LINK: 0x40,
  SHF_LINK_ORDER: 0x80, SHF_OS_NONCONFORMING: 0x100, SHF_GROUP: 0x200, SHF_TLS: 0x400, SHF_COMPRESSED: 0x800,
  SHF_GNU_RETAIN: 0x20_0000, SHF_EXCLUDE: 0x8000_0000,
} as const;

/** In a 16-bit count or index, this says that the value is stored elsewhere. */
export const EXTENDED = 0xffff;

const ProgramHeaderStruct = struct({
  type: enumeration(u32, SEGMENT_TYPES),
  flags64: optional(u32, (_, layout) => layout.is64Bit),
  fileOffset: asNumber(word),
  vmAddress: word,
  physicalAddress: word,
  fileSize: asNumber(word),
  vmSize: asNumber(word),
  flags32: optional(u32, (_, layout) => !layout.is64Bit),
  alignment: asNumber(word),
});

const SectionHeaderStruct = struct({
  nameOffset: u32,
  type: enumeration(u32, SECTION_TYPES),
  flags: word,
  storedAddress: word,
  fileOffset: asNumber(word),
  size: asNumber(word),
  link: u32,
  info: u32,
  alignment: asNumber(word),
  entrySize: asNumber(word),
});

type SectionHeader = ValueOf<typeof SectionHeaderStruct>;

/** A row of the program header table. Loaded ones are named LOAD0, LOAD1 and so on; the others, by their type. */
export interface ELFSegment extends ImageSegment {
  /** A type that we do not know stays a number. */
  readonly type: keyof typeof SEGMENT_TYPES | number;
  readonly physicalAddress: bigint;
  readonly alignment: number;
  readonly flags: number;
}

export interface ELFSection extends ImageSection, Readonly<Omit<SectionHeader, "nameOffset" | "flags">> {
  /** Its row in the section header table. The first real section is 1. */
  readonly index: number;
  /** The low 32 bits of sh_flags. */
  readonly flags: number;
  readonly flagNames: readonly string[];
  /** Whether it takes up addresses. Debug sections and .tbss do not. */
  readonly isLoaded: boolean;
}

/** A file that is being opened, of which only the header has been read. */
type FileWithHeader = FileImage<ELFSegment> & { readonly header: ELFHeader };

function protectionOf(flags: number): string {
  return (flags & 4 ? "r" : "-") + (flags & 2 ? "w" : "-") + (flags & 1 ? "x" : "-");
}

/** The rows before any damage. */
function readRows<T>(
  binary: FileWithHeader,
  row: Struct<T>,
  name: string,
  offset: number,
  count: number,
  size: number,
): T[] {
  const rows: T[] = [];
  binary.warningLog.attempt(() => {
    const table = binary.reader(offset, count * size, name);
    while (rows.length < count) rows.push(row.read(table.subReader(size)));
  });
  return rows;
}

function sectionHeaders(binary: FileWithHeader, count: number): SectionHeader[] {
  const { sectionHeadersOffset: offset, sectionHeaderSize: size } = binary.header;
  return offset === 0 ? [] : readRows(binary, SectionHeaderStruct, "section header table", offset, count, size);
}

export function readProgramHeaders(binary: FileWithHeader): ELFSegment[] {
  const { programHeadersOffset: offset, programHeaderCount, programHeaderSize: size } = binary.header;
  const count = programHeaderCount === EXTENDED ? (sectionHeaders(binary, 1).at(0)?.info ?? 0) : programHeaderCount;
  let loads = 0;
  return readRows(binary, ProgramHeaderStruct, "program header table", offset, count, size).map((row) => {
    const { flags64, flags32, ...fields } = row;
    const flags = flags64 ?? flags32 ?? 0;
    const typeName = typeof row.type === "number" ? hex(row.type) : row.type.slice("PT_".length);
    const name = row.type === "PT_LOAD" ? typeName + loads++ : typeName;
    return { name, ...fields, flags, protection: protectionOf(flags) };
  });
}

export function readSections(binary: FileWithHeader): ELFSection[] {
  const { header, warningLog } = binary;
  const rows = sectionHeaders(binary, header.sectionHeaderCount || (sectionHeaders(binary, 1).at(0)?.size ?? 0));
  if (rows.length === 0) return [];
  const namesIndex = header.sectionNamesIndex === EXTENDED ? rows[0].link : header.sectionNamesIndex;
  const names = warningLog.attempt(() => {
    const row = rows.at(namesIndex);
    if (!row) throw damaged("ELF header", `puts section names in section ${namesIndex}, which does not exist.`);
    return namesIndex === 0 ? undefined : new StringTable(binary, row, "section name table");
  });
  let nextAddress = 0n;
  const fits = overlapCounter(binary.source.size);
  return rows.slice(1).map(({ nameOffset, flags: allFlags, ...fields }, position) => {
    const flags = Number(BigInt.asUintN(32, allFlags));
    const isStored = fields.type !== "SHT_NOBITS" && fields.type !== "SHT_NULL";
    const hasFileData = isStored && fits(fields.fileOffset, fields.size);
    if (isStored && !hasFileData) warningLog.add(overlapError("sections", "the rest are not read"));
    const isLoaded = (flags & SECTION_FLAGS.SHF_ALLOC) !== 0 && (hasFileData || (flags & SECTION_FLAGS.SHF_TLS) === 0);
    let address = fields.storedAddress;
    // Every section of an object file is at 0. Laid end to end, as in Mach-O, each byte has an address of its own.
    if (header.fileType === "ET_REL" && isLoaded) {
      const alignment = BigInt(fields.alignment || 1);
      address = ((nextAddress + alignment - 1n) / alignment) * alignment;
      nextAddress = address + BigInt(fields.size);
    }
    return {
      name: names?.at(nameOffset) ?? "",
      segmentName: "",
      index: position + 1,
      address,
      ...fields,
      flags,
      flagNames: flagNames(flags, SECTION_FLAGS),
      hasFileData,
      isLoaded,
      isCode: (flags & SECTION_FLAGS.SHF_EXECINSTR) !== 0,
    };
  });
}

/** An object file has no program headers, so each loaded section stands as a segment. */
export function segmentOfSection(section: ELFSection): ELFSegment {
  const { name, address, size, fileOffset, alignment } = section;
  const flags = 4 | (section.flags & SECTION_FLAGS.SHF_WRITE ? 2 : 0) | (section.isCode ? 1 : 0);
  return {
    name,
    type: "PT_LOAD",
    fileOffset,
    vmAddress: address,
    physicalAddress: address,
    fileSize: section.hasFileData ? size : 0,
    vmSize: size,
    alignment,
    flags,
    protection: protectionOf(flags),
  };
}
