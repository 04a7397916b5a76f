import { hex } from "../../../support/text.js";
import type { MachOFile } from "../macho-file.js";
import { libraryOfOrdinal } from "../dylibs.js";
import { HEADER_FLAGS } from "../header.js";

export const N_STAB = 0xe0;
export const N_TYPE = 0x0e;
export const N_SECT = 0x0e;
export const N_EXT = 0x01;
const N_PEXT = 0x10;
const N_WEAK_REF = 0x40;
const N_WEAK_DEF = 0x80;

export type SymbolKind = "undefined" | "common" | "absolute" | "section" | "prebound" | "indirect" | "stab" | "unknown";

const KINDS: Readonly<Record<number, SymbolKind | undefined>> = {
  0x0: "undefined",
  0x2: "absolute",
  0xa: "indirect",
  0xc: "prebound",
  0xe: "section",
};

// prettier-ignore
const STABS: Readonly<Record<number, string | undefined>> = {
  0x20: "GSYM", 0x22: "FNAME", 0x24: "FUN", 0x26: "STSYM", 0x28: "LCSYM", 0x2e: "BNSYM", 0x30: "PC", 0x32: "AST",
  0x3c: "OPT", 0x40: "RSYM", 0x44: "SLINE", 0x4e: "ENSYM", 0x60: "SSYM", 0x64: "SO", 0x66: "OSO", 0x68: "LIB",
  0x80: "LSYM", 0x82: "BINCL", 0x84: "SOL", 0x86: "PARAMS", 0x88: "VERSION", 0x8a: "OLEVEL", 0xa0: "PSYM",
  0xa2: "EINCL", 0xa4: "ENTRY", 0xc0: "LBRAC", 0xc2: "EXCL", 0xe0: "RBRAC", 0xe2: "BCOMM", 0xe4: "ECOMM",
  0xe8: "ECOML", 0xfe: "LENG",
};

/** n_desc bits of a defined symbol. In an undefined one the high byte is the library ordinal. */
// prettier-ignore
const DEFINED_FLAGS = Object.entries({
  thumb: 0x8, referencedDynamically: 0x10, noDeadStrip: 0x20, resolver: 0x100, altEntry: 0x200, cold: 0x400,
});

/** The ordinal bytes that stand for dyld's negative ordinals. */
const SPECIAL_ORDINALS: Readonly<Record<number, number | undefined>> = { 0xff: -1, 0xfe: -2 };

export interface MachOSymbol {
  readonly name: string;
  /** n_value: 0 for an undefined symbol, the size of a common one, and for a stab what its type says. */
  readonly address: bigint;
  /** Its row in the symbol table. */
  readonly index: number;
  readonly kind: SymbolKind;
  readonly isDefined: boolean;
  readonly isExternal: boolean;
  readonly isPrivateExternal: boolean;
  /** A weak definition, or a reference that may stay unbound. */
  readonly isWeak: boolean;
  readonly flags: readonly string[];
  /** As in "__TEXT,__text". */
  readonly section: string | undefined;
  /** Where an undefined symbol is looked up, in a file with two-level names. */
  readonly libraryOrdinal: number | undefined;
  readonly library: string | undefined;
  /** The name in stab.h without "N_", as in "OSO". */
  readonly stab: string | undefined;
  /** The symbol that an indirect one stands for. */
  readonly aliasOf: string | undefined;
  /** The stored n_type, n_sect and n_desc. */
  readonly nType: number;
  readonly nSect: number;
  readonly nDesc: number;
}

/** The fields of a symbol table's rows, as they are stored. */
interface StoredSymbols {
  attributes(index: number): number;
  name(index: number): string;
  stringAt(offset: number): string;
}

export function describeSymbol(binary: MachOFile, table: StoredSymbols, index: number, value: bigint): MachOSymbol {
  const attributes = table.attributes(index);
  const nType = attributes & 0xff;
  const nSect = (attributes >> 8) & 0xff;
  const nDesc = attributes >>> 16;
  const isStab = (nType & N_STAB) !== 0;
  const isExternal = !isStab && (nType & N_EXT) !== 0;
  let kind = isStab ? "stab" : (KINDS[nType & N_TYPE] ?? "unknown");
  if (kind === "undefined" && isExternal && value !== 0n) kind = "common";
  const isDefined = kind === "section" || kind === "absolute";
  const isImport = kind === "undefined" || kind === "prebound";
  const hasOrdinal = isImport && (binary.header.flags & HEADER_FLAGS.MH_TWOLEVEL) !== 0;
  const libraryOrdinal = hasOrdinal ? (SPECIAL_ORDINALS[nDesc >> 8] ?? nDesc >> 8) : undefined;
  const section = kind === "section" ? binary.allSections[nSect - 1] : undefined;
  return {
    name: table.name(index),
    address: value,
    index,
    kind,
    isDefined,
    isExternal,
    isPrivateExternal: !isStab && (nType & N_PEXT) !== 0,
    isWeak: (nDesc & (isDefined ? N_WEAK_DEF : isImport ? N_WEAK_REF : 0)) !== 0,
    flags: isDefined && nDesc !== 0 ? DEFINED_FLAGS.filter(([, bit]) => nDesc & bit).map(([name]) => name) : [],
    section: section && `${section.segmentName},${section.name}`,
    libraryOrdinal,
    library: libraryOrdinal === undefined ? undefined : libraryOfOrdinal(binary.dylibDependencies, libraryOrdinal),
    stab: isStab ? (STABS[nType] ?? hex(nType)) : undefined,
    aliasOf: kind === "indirect" ? table.stringAt(Number(value)) : undefined,
    nType,
    nSect,
    nDesc,
  };
}
