import { AddressIndex } from "../binary/image/address-index.js";
import type { ImageSymbol } from "../binary/image/image.js";
import { nameBudget, tooManyNames } from "../binary/name-budget.js";
import { readExports } from "./exports.js";
import { readImports } from "./imports.js";
import type { PEFile } from "./pe-file.js";
import { nameIn, readStringTable, SYMBOL_SIZE } from "./sections.js";

const CLASS_EXTERNAL = 2;
const CLASS_STATIC = 3;

export interface PESymbol extends ImageSymbol {
  /** Most images have no COFF symbol table, and so only the names of their exports and imports. */
  readonly source: "coff" | "export" | "import";
  readonly section: string | undefined;
  readonly isExternal: boolean;
}

function addCoffSymbols(file: PEFile, symbols: PESymbol[]): void {
  const { symbolTableOffset, symbolCount } = file.header;
  if (symbolTableOffset === 0) return;
  const table = file.reader(symbolTableOffset, symbolCount * SYMBOL_SIZE, "COFF symbol table");
  const strings = file.table(readStringTable);
  const budget = nameBudget(file.source.size) / 4;
  for (let left = budget; table.remaining > 0;) {
    const field = table.take(8);
    const [value, sectionNumber, type] = [table.u32(), table.i16(), table.u16()];
    const [storageClass, auxiliaryCount] = [table.u8(), table.u8()];
    table.skip(Math.min(auxiliaryCount * SYMBOL_SIZE, table.remaining));
    const section = sectionNumber > 0 ? file.allSections.at(sectionNumber - 1) : undefined;
    const name = field.readUInt32LE() === 0 ? nameIn(strings, field.readUInt32LE(4)) : nameIn(field, 0);
    if ((left -= name.length) < 0) throw tooManyNames("COFF symbol table", budget);
    // Each piece of a section that came from an object file has a symbol of the section's name.
    const isNamed =
      storageClass === CLASS_EXTERNAL || (storageClass === CLASS_STATIC && (type !== 0 || name[0] !== "."));
    if (!section || !isNamed || name === "") continue;
    const [address, isExternal] = [section.address + BigInt(value), storageClass === CLASS_EXTERNAL];
    symbols.push({ name, address, isDefined: true, source: "coff", section: section.name, isExternal });
  }
}

/** Those of the COFF symbol table that name an address, then the exports that have a name, then the imports. */
export function readSymbols(file: PEFile): PESymbol[] {
  const symbols: PESymbol[] = [];
  file.warningLog.attempt(() => addCoffSymbols(file, symbols));
  for (const { name, address } of file.table(readExports).exports) {
    if (name === undefined || address === undefined) continue;
    const section = file.sectionAt(address);
    // On ARM the low bit only says that the code is Thumb.
    const start = file.cpuFamily === "arm" && section?.isCode ? address & ~1n : address;
    symbols.push({ name, address: start, isDefined: true, source: "export", section: section?.name, isExternal: true });
  }
  for (const { name } of file.table(readImports).imports) {
    symbols.push({ name, address: 0n, isDefined: false, source: "import", section: undefined, isExternal: true });
  }
  return symbols;
}

/** An export's name comes before any other at its address, and a linker's marks, such as "__end__", last. */
export function indexSymbols(file: PEFile): AddressIndex {
  const symbols = file.table(readSymbols);
  const rank = ({ source, name }: PESymbol): number => (source === "export" ? 0 : /^_*_\w+__$|^\./.test(name) ? 2 : 1);
  const defined = [...symbols.keys()].filter((row) => symbols[row].isDefined);
  const rows = [0, 1, 2].flatMap((wanted) => defined.filter((row) => rank(symbols[row]) === wanted));
  const offsets = Float64Array.from(rows, (row) => Number(symbols[row].address - file.baseAddress));
  return AddressIndex.sorting(offsets, rows, (row) => symbols[row].name);
}

export function indexNames(file: PEFile): Map<string, PESymbol> {
  return new Map(
    file
      .table(readSymbols)
      .toReversed()
      .map((symbol) => [symbol.name, symbol]),
  );
}
