import { AddressIndex } from "../binary/image/address-index.js";
import { damaged } from "../support/errors.js";
import type { DataInCode, ImageSymbol } from "../binary/image/image.js";
import type { ByteReader } from "../binary/reader.js";
import type { ELFFile } from "./elf-file.js";
import { readDynamicSection } from "./dynamic.js";
import { type ELFSection, EXTENDED } from "./layout.js";
import { StringTable } from "./string-table.js";
import { readVersions, VERSION_INDEX_MASK } from "./versions.js";

// prettier-ignore
const TYPES = { 0: "none", 1: "object", 2: "function", 3: "section", 4: "file", 5: "common", 6: "tls", 10: "ifunc" } as const;
const BINDINGS = { 0: "local", 1: "global", 2: "weak", 10: "unique" } as const;
const VISIBILITIES = ["default", "internal", "hidden", "protected"] as const;
const FIRST_RESERVED_INDEX = 0xff00;
const KINDS: Readonly<Record<number, ELFSymbol["kind"] | undefined>> = {
  0: "undefined",
  0xfff1: "absolute",
  0xfff2: "common",
};

/** Arm and RISC-V mark where code and data start with local symbols such as $x and $d.1. */
const MAPPING_SYMBOL = /^\$([adt](\.|$)|x)/;

export interface ELFSymbol extends ImageSymbol {
  /** The stored st_value. `address` has no Thumb bit, and in an object file it adds the section's address. */
  readonly value: bigint;
  readonly size: number;
  readonly table: ".symtab" | ".dynsym";
  /** Its row in that table. */
  readonly index: number;
  readonly kind: "section" | "undefined" | "absolute" | "common";
  /** A type or a binding that we do not know stays a number. */
  readonly type: (typeof TYPES)[keyof typeof TYPES] | number;
  readonly binding: (typeof BINDINGS)[keyof typeof BINDINGS] | number;
  readonly visibility: (typeof VISIBILITIES)[number];
  readonly isExternal: boolean;
  readonly isWeak: boolean;
  readonly sectionIndex: number;
  readonly section: string | undefined;
  /** As in "GLIBC_2.34". */
  readonly version: string | undefined;
  /** Whether a program linked today gets this version: other tools write name@@version. */
  readonly isDefaultVersion: boolean;
  /** The library that the version is needed from. */
  readonly library: string | undefined;
}

/** A symbol table, and the tables that run beside it. */
interface Table {
  readonly name: ELFSymbol["table"];
  readonly entries: ByteReader;
  readonly strings: StringTable | undefined;
  readonly versions?: ByteReader;
  readonly sectionIndexes?: ByteReader;
}

/** What the readers that build on the symbols need. */
export interface FileWithSymbols extends ELFFile {
  readonly symbols: readonly ELFSymbol[];
  readonly symbolIndex: AddressIndex;
}

const entrySize = ({ is64Bit }: ELFFile): number => (is64Bit ? 24 : 16);

function symbolAt(binary: ELFFile, table: Table, index: number): ELFSymbol {
  const entry = table.entries.seek(index * entrySize(binary));
  // Both classes have the same fields, each in the order that keeps them aligned.
  const nameOffset = entry.u32();
  let value = entry.is64Bit ? 0n : entry.word();
  let size = entry.is64Bit ? 0 : entry.u32();
  const info = entry.u8();
  const other = entry.u8();
  const shortIndex = entry.u16();
  if (entry.is64Bit) {
    value = entry.u64();
    size = Number(entry.u64());
  }

  const wideIndex = shortIndex === EXTENDED ? table.sectionIndexes?.seek(index * 4).u32() : undefined;
  const sectionIndex = wideIndex ?? shortIndex;
  const kind = KINDS[shortIndex] ?? "section";
  const isReserved = shortIndex >= FIRST_RESERVED_INDEX && wideIndex === undefined;
  const section: ELFSection | undefined = isReserved ? undefined : binary.allSections[sectionIndex - 1];
  const type = TYPES[(info & 15) as keyof typeof TYPES] ?? info & 15;
  const binding = BINDINGS[(info >> 4) as keyof typeof BINDINGS] ?? info >> 4;
  const versionIndex = table.versions?.seek(index * 2).u16() ?? 0;
  const version = versionIndex > 1 ? binary.table(readVersions).get(versionIndex & VERSION_INDEX_MASK) : undefined;
  let address = type === "function" && binary.cpuFamily === "arm" ? value & ~1n : value;
  if (section && binary.header.fileType === "ET_REL") address += section.address;
  return {
    name: table.strings?.at(nameOffset) || (type === "section" && section?.name) || "",
    address,
    value,
    size,
    table: table.name,
    index,
    kind,
    type,
    binding,
    visibility: VISIBILITIES[other & 3],
    isDefined: kind === "section" || kind === "absolute",
    isExternal: binding !== "local",
    isWeak: binding === "weak",
    sectionIndex,
    section: section?.name,
    version: version?.name,
    isDefaultVersion: version !== undefined && version.library === undefined && versionIndex <= VERSION_INDEX_MASK,
    library: version?.library,
  };
}

/** The rows before any damage, without the null symbol. */
function readRows(binary: ELFFile, findTable: () => Table | undefined): ELFSymbol[] {
  const symbols: ELFSymbol[] = [];
  binary.warningLog.attempt(() => {
    const table = findTable();
    if (!table) return;
    const count = Math.floor(table.entries.bytes.length / entrySize(binary));
    for (let index = 1; index < count; index++) symbols.push(symbolAt(binary, table, index));
  });
  return symbols;
}

function tableInSection(binary: ELFFile, name: Table["name"], type: ELFSection["type"]): Table | undefined {
  const section = binary.allSections.find((candidate) => candidate.type === type);
  if (!section) return undefined;
  const structure = `symbol table ${name}`;
  const strings = binary.allSections[section.link - 1];
  if (!strings) throw damaged(structure, `has its names in section ${section.link}, which is missing.`);
  const wide = binary.allSections.find(({ type, link }) => type === "SHT_SYMTAB_SHNDX" && link === section.index);
  return {
    name,
    entries: binary.reader(section.fileOffset, section.size, structure),
    strings: new StringTable(binary, strings, `string table of ${name}`),
    sectionIndexes: wide && binary.reader(wide.fileOffset, wide.size, "extended section indexes"),
  };
}

export function readDynamicSymbols(binary: ELFFile): ELFSymbol[] {
  const dynamic = binary.table(readDynamicSection);
  const withoutSections = (): Table | undefined => {
    const entries = dynamic.reader("SYMTAB", "symbol table .dynsym", dynamic.countSymbols() * entrySize(binary));
    return entries && { name: ".dynsym", entries, strings: dynamic.strings };
  };
  return readRows(binary, () => {
    const table = tableInSection(binary, ".dynsym", "SHT_DYNSYM") ?? withoutSections();
    return (
      table && { ...table, versions: binary.warningLog.attempt(() => dynamic.reader("VERSYM", "symbol versions")) }
    );
  });
}

export function readSymbols(binary: ELFFile): ELFSymbol[] {
  const ofSymtab = readRows(binary, () => tableInSection(binary, ".symtab", "SHT_SYMTAB"));
  return binary.table(readDynamicSymbols).concat(ofSymtab);
}

/** Whether a symbol is a name for a place in memory. */
function namesAnAddress(binary: ELFFile, { name, kind, type, address, sectionIndex }: ELFSymbol): boolean {
  if (kind !== "section" || type === "section" || type === "tls" || address < binary.baseAddress) return false;
  return name !== "" && !MAPPING_SYMBOL.test(name) && binary.allSections[sectionIndex - 1]?.isLoaded !== false;
}

/** Of several names for one address, the lowest rank is the one that source code uses: puts, not _IO_puts. */
function rankOf({ name, type, isExternal, version, isDefaultVersion }: ELFSymbol): number {
  const underscores = name.startsWith("__") ? 2 : name.startsWith("_") ? 1 : 0;
  const isOutdated = version !== undefined && !isDefaultVersion;
  return (type === "none" ? 16 : 0) + (isExternal ? 0 : 8) + underscores * 2 + (isOutdated ? 1 : 0);
}

/** Its rows are indexes of `binary.symbols`. */
export function indexSymbols(binary: FileWithSymbols): AddressIndex {
  const { symbols, baseAddress } = binary;
  const byRank: number[][] = [];
  symbols.forEach((symbol, row) => {
    if (namesAnAddress(binary, symbol)) (byRank[rankOf(symbol)] ??= []).push(row);
  });
  const rows = byRank.flat();
  const offsets = Float64Array.from(rows, (row) => Number(symbols[row].address - baseAddress));
  return AddressIndex.sorting(offsets, rows, (row) => symbols[row].name);
}

/** For each name, the symbol that a linker would take: a defined one, an external one, the default version. */
export function indexNames(binary: FileWithSymbols): Map<string, ELFSymbol> {
  const merit = ({ isDefined, isExternal, isDefaultVersion }: ELFSymbol): number =>
    Number(isDefined) * 4 + Number(isExternal) * 2 + Number(isDefaultVersion);
  const best = new Map<string, ELFSymbol>();
  for (const symbol of binary.symbols) {
    if (symbol.type === "file" || symbol.type === "section") continue;
    const rival = best.get(symbol.name);
    if (!rival || merit(symbol) > merit(rival)) best.set(symbol.name, symbol);
  }
  return best;
}

/** A $d symbol in a code section starts data, which runs to the next mapping symbol. */
export function readDataInCode(binary: FileWithSymbols): DataInCode[] {
  const { allSections } = binary;
  const marks = binary.symbols
    .filter(({ name, sectionIndex }) => MAPPING_SYMBOL.test(name) && allSections[sectionIndex - 1]?.isCode)
    .sort((a, b) => Number(a.address - b.address));
  return marks.flatMap(({ name, address, sectionIndex }, position) => {
    if (name[1] !== "d") return [];
    const section = allSections[sectionIndex - 1];
    const toNextMark = position + 1 < marks.length ? Number(marks[position + 1].address - address) : Infinity;
    const size = Math.min(toNextMark, section.size - Number(address - section.address));
    return size > 0 ? [{ address, size, kind: "data" as const }] : [];
  });
}
