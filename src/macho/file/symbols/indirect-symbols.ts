import { floorIndex } from "../../../binary/image/address-index.js";
import { damaged } from "../../../support/errors.js";
import type { CpuFamily } from "../../../binary/image/image.js";
import type { MachOFile } from "../macho-file.js";
import { nameCounter } from "../name-counter.js";
import type { Section } from "../segments.js";
import type { SymbolTable } from "./symbol-table.js";

const INDIRECT_SYMBOL_LOCAL = 0x8000_0000;
const INDIRECT_SYMBOL_ABS = 0x4000_0000;

/** A stub or a pointer slot, and the symbol that it stands for. */
export interface IndirectSymbol {
  readonly address: bigint;
  readonly size: number;
  readonly kind: "stub" | "pointer";
  /** As in "__TEXT,__stubs". */
  readonly section: string;
  /** Both are undefined for a slot whose symbol was local or absolute, and so was stripped. A shared cache may still know the name. */
  readonly symbolIndex: number | undefined;
  readonly name: string | undefined;
}

/** The sizes that linkers give a stub, the usual one first. */
const STUB_SIZES: Partial<Record<CpuFamily, readonly number[]>> = {
  arm64: [12, 16],
  arm: [12, 16, 4],
  x86_64: [6],
  i386: [6, 5],
};

const hasSlots = ({ type, size }: Section): boolean =>
  size > 0 && (type === "S_SYMBOL_STUBS" || /(SYMBOL|VARIABLE)_POINTERS$/.test(type));

/**
 * The loader never reads a stub's stated size, so it can be wrong: Go's linker states x86-64's 6 on every CPU. The
 * section's share of the table, `entries`, tells how many stubs there are.
 */
function stubSize({ size, reserved2: stated }: Section, entries: number, cpuFamily: CpuFamily): number {
  const usual = STUB_SIZES[cpuFamily] ?? [];
  if (usual.includes(size / entries)) return size / entries;
  return cpuFamily === "arm64" && stated % 4 !== 0 ? usual[0] : stated;
}

/** A shared cache may have stripped the symbol, but the stub or pointer still leads to another image's export. */
function nameInCache({ inCache, warningLog }: MachOFile, kind: IndirectSymbol["kind"], at: bigint): string | undefined {
  if (!inCache) return undefined;
  return warningLog.attempt(() => {
    const target = kind === "stub" ? inCache.pastStubs(at) : inCache.slidAt(at)?.target;
    return target === undefined ? undefined : inCache.importAt(target)?.symbol;
  });
}

export function readIndirectSymbols(binary: MachOFile & { readonly symbolTable: SymbolTable }): IndirectSymbol[] {
  const command = binary.command("LC_DYSYMTAB");
  if (!command || command.indirectSymbolCount === 0) return [];
  const structure = "indirect symbol table";
  const table = binary.reader(command.indirectSymbolsOffset, command.indirectSymbolCount * 4, structure);
  const symbols = binary.symbolTable;
  const counted = nameCounter(structure, binary);
  const pointerSize = binary.is64Bit ? 8 : 4;
  const slots: IndirectSymbol[] = [];
  const sections = binary.allSections.filter(hasSlots);
  const firstEntries = Float64Array.from(sections, ({ reserved1 }) => reserved1).sort();
  for (const section of sections) {
    const kind = section.type === "S_SYMBOL_STUBS" ? "stub" : "pointer";
    const end = firstEntries.at(floorIndex(firstEntries, section.reserved1) + 1) ?? command.indirectSymbolCount;
    const size = kind === "stub" ? stubSize(section, end - section.reserved1, binary.cpuFamily) : pointerSize;
    if (size === 0) continue;
    const count = table.seek(section.reserved1 * 4).checkCount(Math.floor(section.size / size), 4);
    if (slots.length + count > command.indirectSymbolCount) throw damaged(structure, "is claimed twice by sections.");
    const sectionName = `${section.segmentName},${section.name}`;
    for (let slot = 0; slot < count; slot++) {
      const entry = table.u32();
      const symbolIndex = entry & (INDIRECT_SYMBOL_LOCAL | INDIRECT_SYMBOL_ABS) ? undefined : entry;
      if (symbolIndex !== undefined && entry >= symbols.length) {
        throw table.error(`names symbol ${entry}, but there are ${symbols.length}`, entry);
      }
      const address = section.address + BigInt(slot * size);
      const name = symbolIndex === undefined ? nameInCache(binary, kind, address) : counted(symbols.name(symbolIndex));
      slots.push({ address, size, kind, section: sectionName, symbolIndex, name });
    }
  }
  return slots;
}
