import { ByteReader } from "../binary/reader.js";
import { unpackZdebug } from "../dwarf/compressed.js";
import type { DwarfSectionName } from "../dwarf/sections.js";
import type { MachOBinary } from "../macho/binary.js";
import { ENTRY_SIZE, readEntry } from "../macho/dyld/relocations/entries.js";
import { readRelocations } from "../macho/dyld/relocations/table.js";
import type { Section } from "../macho/file/segments.js";
import { patch } from "./patch.js";

const NAME_LENGTH = 16;
const WRAP = 2 ** 32;

/** Names are cut to fit their field, as in "__debug_str_offs". */
export function findMachOSection(binary: MachOBinary, name: DwarfSectionName): Section | undefined {
  const names = [`__debug_${name}`, `__zdebug_${name}`].map((whole) => whole.slice(0, NAME_LENGTH));
  return binary.allSections.find((section) => section.size > 0 && names.includes(section.name));
}

/**
 * A section's offset has 32 bits, and wraps in a dSYM over 4 GiB. Its segment's has 64, and the sections lie in order,
 * so each is at the first place after the one before it that has the stored low bits.
 */
function trueOffset(binary: MachOBinary, wanted: Section): number {
  const segment = binary.segments.find(({ sections }) => sections.includes(wanted));
  if (!segment || segment.fileOffset + segment.fileSize <= WRAP) return wanted.fileOffset;
  let offset = segment.fileOffset;
  for (const section of segment.sections.filter(({ size }) => size > 0)) {
    offset += (section.fileOffset - offset) >>> 0;
    if (section === wanted) break;
    offset += section.size;
  }
  return offset;
}

export function readMachOSection(binary: MachOBinary, name: DwarfSectionName, suffix: string): Uint8Array | undefined {
  const section = findMachOSection(binary, name);
  if (!section) return undefined;
  const structure = `section ${section.name}${suffix}`;
  const bytes = binary.source.bytes(trueOffset(binary, section), section.size, structure);
  if (section.name.startsWith("__z")) return unpackZdebug(bytes, structure);
  return namesSymbols(binary, section)
    ? relocated(binary, section, new ByteReader(Buffer.from(bytes), binary, structure))
    : bytes;
}

/** A relocation that names only a section, as most in DWARF do, has its address in place already. */
function namesSymbols(binary: MachOBinary, { name, relocationsOffset, relocationCount }: Section): boolean {
  const table = binary.reader(relocationsOffset, relocationCount * ENTRY_SIZE, `relocation table of ${name}`);
  while (table.remaining > 0) if (readEntry(table, !binary.is64Bit).isExternal) return true;
  return false;
}

function relocated(binary: MachOBinary, section: Section, copy: ByteReader): Uint8Array {
  const name = `${section.segmentName},${section.name}`;
  for (const { section: owner, address, size, target, minus } of readRelocations(binary)) {
    if (owner !== name || target === undefined) continue;
    patch(copy, Number(address - section.address), size, target - (minus?.address ?? 0n));
  }
  return copy.bytes;
}
