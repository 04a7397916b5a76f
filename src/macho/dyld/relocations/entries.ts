// relocation_info and scattered_relocation_info of mach-o/reloc.h, and the names of their types.
import type { ByteReader } from "../../../binary/reader.js";
import type { MachOFile } from "../../file/macho-file.js";

export const ENTRY_SIZE = 8;
const R_SCATTERED = 0x8000_0000;

/** One stored entry, field for field. */
export interface RelocationEntry {
  /** r_address: from the start of the section, or in a linked image from its first (x86_64: first writable) segment. */
  readonly offset: number;
  readonly type: number;
  readonly isPCRelative: boolean;
  /** r_length: the log2 of the size. ARM's half relocations keep two flags here. */
  readonly length: number;
  readonly isExternal: boolean;
  /** A row of the symbol table when `isExternal`, else a section's number. A scattered entry has none. */
  readonly symbolNumber?: number;
  /** r_value, the address that a scattered entry refers to. */
  readonly value?: number;
}

// prettier-ignore
const TYPE_NAMES = {
  arm64: ["ARM64_RELOC_", "UNSIGNED SUBTRACTOR BRANCH26 PAGE21 PAGEOFF12 GOT_LOAD_PAGE21 GOT_LOAD_PAGEOFF12 " +
    "POINTER_TO_GOT TLVP_LOAD_PAGE21 TLVP_LOAD_PAGEOFF12 ADDEND AUTHENTICATED_POINTER"],
  x86_64: ["X86_64_RELOC_", "UNSIGNED SIGNED BRANCH GOT_LOAD GOT SUBTRACTOR SIGNED_1 SIGNED_2 SIGNED_4 TLV"],
  i386: ["GENERIC_RELOC_", "VANILLA PAIR SECTDIFF PB_LA_PTR LOCAL_SECTDIFF TLV"],
  arm: ["ARM_", "RELOC_VANILLA RELOC_PAIR RELOC_SECTDIFF RELOC_LOCAL_SECTDIFF RELOC_PB_LA_PTR RELOC_BR24 " +
    "THUMB_RELOC_BR22 THUMB_32BIT_BRANCH RELOC_HALF RELOC_HALF_SECTDIFF"],
  other: ["GENERIC_RELOC_", "VANILLA PAIR"],
};

/** The name of each of the sixteen type numbers on this CPU. One that we do not know is shown as its number. */
export function relocationTypeNames(binary: MachOFile): string[] {
  const [prefix, list] = TYPE_NAMES[binary.cpuFamily];
  const names = list.split(" ");
  return Array.from({ length: 16 }, (_, type) => (type < names.length ? prefix + names[type] : `unknown(${type})`));
}

export function readEntry(table: ByteReader, canBeScattered: boolean): RelocationEntry {
  const first = table.u32();
  const second = table.u32();
  if (canBeScattered && first & R_SCATTERED) {
    return {
      offset: first & 0xff_ffff,
      type: (first >>> 24) & 0xf,
      isPCRelative: ((first >>> 30) & 1) === 1,
      length: (first >>> 28) & 3,
      isExternal: false,
      value: second,
    };
  }
  // These are C bit-fields, which a big-endian compiler packs from the top.
  const field = (shift: number, width: number): number =>
    (second >>> (table.littleEndian ? shift : 32 - shift - width)) & ((1 << width) - 1);
  return {
    offset: first | 0,
    type: field(28, 4),
    isPCRelative: field(24, 1) === 1,
    length: field(25, 2),
    isExternal: field(27, 1) === 1,
    symbolNumber: field(0, 24),
  };
}
