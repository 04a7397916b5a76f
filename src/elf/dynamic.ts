// The dynamic section: what the loader reads. It leads to its tables by address, so they need no section headers.
import { damaged } from "../support/errors.js";
import type { ByteReader } from "../binary/reader.js";
import { hex } from "../support/text.js";
import type { ELFFile } from "./elf-file.js";
import { EM_MIPS } from "./header.js";
import { type Extent, StringTable } from "./string-table.js";

// prettier-ignore
const TAGS = {
  NEEDED: 1, PLTRELSZ: 2, PLTGOT: 3, HASH: 4, STRTAB: 5, SYMTAB: 6, RELA: 7, RELASZ: 8, STRSZ: 10, SONAME: 14,
  RPATH: 15, REL: 17, RELSZ: 18, PLTREL: 20, JMPREL: 23, RUNPATH: 29, RELRSZ: 35, RELR: 36, GNU_HASH: 0x6ffffef5,
  VERSYM: 0x6ffffff0, FLAGS_1: 0x6ffffffb, VERDEF: 0x6ffffffc, VERNEED: 0x6ffffffe, MIPS_LOCAL_GOTNO: 0x7000000a,
  MIPS_SYMTABNO: 0x70000011, MIPS_GOTSYM: 0x70000013,
};

export type DynamicTag = keyof typeof TAGS;
const DF_1_PIE = 0x800_0000n;

export class DynamicSection {
  readonly strings: StringTable | undefined;
  readonly #binary: ELFFile;
  readonly #values = new Map<number, bigint[]>();
  readonly #names = new Map<DynamicTag, string[]>();

  constructor(binary: ELFFile) {
    this.#binary = binary;
    const segment = binary.programHeaders.find(({ type }) => type === "PT_DYNAMIC");
    // A file of debug information keeps the program headers, but not what they point to.
    if (!segment || binary.section(".dynamic")?.hasFileData === false) return;
    this.strings = binary.warningLog.attempt(() => {
      const reader = binary.reader(segment.fileOffset, segment.fileSize, "dynamic section");
      for (let tag; reader.remaining > 0 && (tag = Number(reader.word())) !== 0;) {
        const values = this.#values.get(tag) ?? [];
        values.push(reader.word());
        this.#values.set(tag, values);
      }
      const extent = this.extent("STRTAB", this.value("STRSZ"));
      return extent && new StringTable(binary, extent, "dynamic string table");
    });
  }

  get isPIE(): boolean {
    return ((this.value("FLAGS_1") ?? 0n) & DF_1_PIE) !== 0n;
  }

  get pltHasAddends(): boolean {
    return this.value("PLTREL") === BigInt(TAGS.RELA);
  }

  value(tag: DynamicTag): bigint | undefined {
    return this.#values.get(TAGS[tag])?.[0];
  }

  names(tag: DynamicTag): readonly string[] {
    const offsets = this.#values.get(TAGS[tag]) ?? [];
    const names = this.#names.get(tag) ?? offsets.map((offset) => this.strings?.at(Number(offset)) ?? "");
    this.#names.set(tag, names);
    return names;
  }

  /** Where the table that `tag` points to is. With no `size`, it runs to the end of its segment. */
  extent(tag: DynamicTag, size?: bigint | number): Extent | undefined {
    const address = this.value(tag);
    if (address === undefined || Number(size) === 0) return undefined;
    const rest = restOfSegment(this.#binary, address, `DT_${tag}`);
    return { fileOffset: rest.fileOffset, size: Number(size ?? rest.size) };
  }

  reader(tag: DynamicTag, structure: string, size?: bigint | number): ByteReader | undefined {
    const extent = this.extent(tag, size);
    return extent && this.#binary.reader(extent.fileOffset, extent.size, structure);
  }

  /** Only MIPS states how many dynamic symbols there are, but a hash table reaches the last one. */
  countSymbols(): number {
    const stated = this.#binary.header.machine === EM_MIPS ? this.value("MIPS_SYMTABNO") : undefined;
    if (stated !== undefined) return Number(stated);
    const hash = this.reader("HASH", "symbol hash table");
    if (hash) return hash.seek(4).u32();
    const table = this.reader("GNU_HASH", "GNU hash table");
    if (!table) return 0;
    const [bucketCount, firstHashed, bloomWords] = [table.u32(), table.u32(), table.u32()];
    table.skip(4 + bloomWords * (table.is64Bit ? 8 : 4));
    let last = 0;
    for (let bucket = 0; bucket < bucketCount; bucket++) last = Math.max(last, table.u32());
    if (last < firstHashed) return firstHashed;
    table.skip((last - firstHashed) * 4);
    while ((table.u32() & 1) === 0) last++;
    return last + 1;
  }
}

/** From `address` to the end of the bytes that the file has for its segment. `from` names what points there. */
export function restOfSegment(binary: ELFFile, address: bigint, from: string): Extent {
  const segment = binary.segmentAt(address);
  const fileOffset = binary.offsetOfAddress(address);
  if (!segment || fileOffset === undefined) {
    throw damaged(from, `points to ${hex(address)}, which is not in the file.`, undefined, address);
  }
  return { fileOffset, size: Math.min(segment.fileOffset + segment.fileSize, binary.source.size) - fileOffset };
}

export const readDynamicSection = (binary: ELFFile): DynamicSection => new DynamicSection(binary);
