import { MachScopeError } from "../support/errors.js";
import { ByteReader } from "../binary/reader.js";
import { unpackZdebug } from "../dwarf/compressed.js";
import type { DwarfSectionName } from "../dwarf/sections.js";
import type { ELFBinary } from "../elf/binary.js";
import { type ELFSection, SECTION_FLAGS } from "../elf/layout.js";
import { patch } from "./patch.js";

/** By e_machine, the size of each relocation that stores a symbol's address. DWARF's others are for thread variables. */
const ABSOLUTE_SIZES: Readonly<Record<number, Readonly<Record<number, 4 | 8 | undefined>> | undefined>> = {
  3: { 1: 4 }, // i386
  20: { 1: 4 }, // ppc
  21: { 1: 4, 38: 8 }, // ppc64
  22: { 4: 4, 22: 8 }, // s390x
  40: { 2: 4 }, // arm
  62: { 1: 8, 10: 4, 11: 4 }, // x86_64
  183: { 257: 8, 258: 4 }, // arm64
};

/** In an object file, each type unit has a .debug_info of its own, in a group. */
export function findELFSection(binary: ELFBinary, wanted: DwarfSectionName): ELFSection | undefined {
  const names = [`.debug_${wanted}`, `.zdebug_${wanted}`];
  return binary.allSections.find(
    ({ name, size, hasFileData, flags }) =>
      names.includes(name) && hasFileData && size > 0 && (flags & SECTION_FLAGS.SHF_GROUP) === 0,
  );
}

export function readELFSection(binary: ELFBinary, name: DwarfSectionName): Uint8Array | undefined {
  const section = findELFSection(binary, name);
  if (!section) return undefined;
  const stored = binary.readSectionData(section);
  const bytes = section.name.startsWith(".z") ? unpackZdebug(stored, `section ${section.name}`) : stored;
  return binary.header.fileType === "ET_REL" ? relocated(binary, section, bytes) : bytes;
}

const symbolAddresses = ({ symbols }: ELFBinary): Map<number, bigint> =>
  new Map(symbols.filter(({ table }) => table === ".symtab").map(({ index, address }) => [index, address]));

function relocated(binary: ELFBinary, section: ELFSection, stored: Uint8Array): Uint8Array {
  const own = binary.allSections.find(({ type, info }) => info === section.index && /^SHT_RELA?$/.test(String(type)));
  if (!own) return stored;
  const sizes = ABSOLUTE_SIZES[binary.header.machine];
  if (!sizes) {
    throw new MachScopeError("LIMIT_EXCEEDED", `the DWARF of ${binary.arch} files is read only once they are linked.`);
  }
  const addresses = binary.table(symbolAddresses);
  const table = new ByteReader(binary.readSectionData(own), binary, `section ${own.name}`);
  const copy = new ByteReader(Buffer.from(stored), binary, `section ${section.name}`);
  const typeBits = binary.is64Bit ? 32 : 8;
  while (table.remaining > 0) {
    const offset = Number(table.word());
    const info = table.word();
    const addend = own.type === "SHT_RELA" ? table.word() : undefined;
    const size = sizes[Number(BigInt.asUintN(typeBits, info))];
    if (!size) continue;
    copy.seek(offset);
    const address = addresses.get(Number(info >> BigInt(typeBits))) ?? 0n;
    patch(copy, offset, size, address + (addend ?? (size === 8 ? copy.u64() : BigInt(copy.u32()))));
  }
  return copy.bytes;
}
