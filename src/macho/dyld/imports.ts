import type { FileWithFixups } from "./fixups/fixups.js";
import { libraryOfOrdinal } from "../file/dylibs.js";
import { N_EXT, N_SECT, N_STAB, N_TYPE } from "../file/symbols/symbol.js";
import { FLAT_ORDINAL, WEAK_ORDINAL } from "./fixups/fixup-list.js";
import { nameCounter } from "../file/name-counter.js";

export interface Import {
  readonly name: string;
  /** An install name, or "self" (a library that this one re-exports), "main-executable", "flat-namespace" or "weak-lookup". Undefined in an object file. */
  readonly library: string | undefined;
  /** From 1 for a linked library; 0, -1, -2 and -3 for the four kinds of lookup. */
  readonly libraryOrdinal: number | undefined;
  /** The image still loads if the symbol is missing. */
  readonly isWeak: boolean;
}

function undefinedSymbols(binary: FileWithFixups): Import[] {
  const table = binary.symbolTable;
  const flatOrdinal = binary.header.fileType === "MH_OBJECT" ? undefined : FLAT_ORDINAL;
  const found: Import[] = [];
  const counted = nameCounter("symbol table", binary);
  for (let index = 0; index < table.length; index++) {
    const attributes = table.attributes(index);
    if ((attributes & (N_STAB | N_EXT)) !== N_EXT || (attributes & N_TYPE) === N_SECT) continue;
    const symbol = table.at(index);
    if (symbol?.kind !== "undefined" && symbol?.kind !== "prebound") continue;
    found.push(importOf(binary, counted(symbol.name), symbol.libraryOrdinal ?? flatOrdinal, symbol.isWeak));
  }
  return found;
}

function importOf(binary: FileWithFixups, name: string, libraryOrdinal: number | undefined, isWeak: boolean): Import {
  const library = libraryOrdinal === undefined ? undefined : libraryOfOrdinal(binary.dylibDependencies, libraryOrdinal);
  return { name, library, libraryOrdinal, isWeak };
}

/**
 * The symbols that an image needs from others, by name. Binds come first, since dyld reads only those; the symbol
 * table adds what no bind names, and the library of a symbol that is bound by weak lookup.
 */
export function readImports(binary: FileWithFixups): readonly Import[] {
  const { fixups } = binary;
  const bound = fixups.bindRules
    .filter(({ symbol, libraryOrdinal }) => fixups.ownDefinition(symbol, libraryOrdinal) === undefined)
    .map(({ symbol, libraryOrdinal, isWeakImport }) => importOf(binary, symbol, libraryOrdinal, isWeakImport));
  const byKey = new Map<string, Import>();
  for (const item of bound) {
    const key = `${item.libraryOrdinal} ${item.name}`;
    // One bind that is not weak makes the symbol a need.
    if (item.libraryOrdinal !== WEAK_ORDINAL && byKey.get(key)?.isWeak !== false) byKey.set(key, item);
  }
  const imports = [...byKey.values()];
  const names = new Set(imports.map(({ name }) => name));
  for (const item of [...(binary.warningLog.attempt(() => undefinedSymbols(binary)) ?? []), ...bound]) {
    if (!names.has(item.name)) imports.push(item);
    names.add(item.name);
  }
  return imports.sort((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0));
}
