import type { MachOBinary } from "../../binary.js";
import { N_EXT, N_STAB } from "../../file/symbols/symbol.js";
import { ExportTrie } from "./export-trie.js";
import { nameCounter, noteSharedCache } from "../limits.js";

export type ExportKind = "regular" | "threadLocal" | "absolute" | "reexport" | "resolver" | "unknown";

export interface Export {
  readonly name: string;
  /** Undefined for a re-export. For a resolver, that of its stub; for a thread-local, that of its descriptor. */
  readonly address: bigint | undefined;
  readonly kind: ExportKind;
  /** Another image's definition may take its place. */
  readonly isWeak: boolean;
  /** For a re-export: the library that defines it, and its name there. */
  readonly library?: string;
  readonly importedName?: string;
  /** The function that dyld calls to learn the symbol's address. */
  readonly resolver?: bigint;
  /** Its table in LC_FUNCTION_VARIANTS, when dyld picks among several versions. `address` is the default one. */
  readonly variantTable?: number;
}

/** Undefined for a file from before tries, and for an object. */
export function trieOf(binary: MachOBinary): ExportTrie | undefined {
  noteSharedCache(binary);
  const info = binary.command("LC_DYLD_INFO", "LC_DYLD_INFO_ONLY");
  const structure = "export trie";
  const data =
    binary.linkeditData("LC_DYLD_EXPORTS_TRIE", structure) ??
    (info && binary.reader(info.exportOffset, info.exportSize, structure));
  return data && new ExportTrie(binary, data);
}

function symbolTableExports(binary: MachOBinary): Map<string, Export> {
  const table = binary.symbolTable;
  const found = new Map<string, Export>();
  const counted = nameCounter("symbol table", binary);
  for (let index = 0; index < table.length; index++) {
    const symbol = (table.attributes(index) & (N_STAB | N_EXT)) === N_EXT ? table.at(index) : undefined;
    if (!symbol || symbol.isPrivateExternal) continue;
    const { address, isWeak, aliasOf } = symbol;
    const name = counted(symbol.name);
    if (aliasOf !== undefined) {
      found.set(name, { name, address: undefined, kind: "reexport", isWeak, importedName: counted(aliasOf) });
    } else if (symbol.isDefined) {
      const isThreadLocal = binary.allSections[symbol.nSect - 1]?.type === "S_THREAD_LOCAL_VARIABLES";
      const kind = symbol.kind === "absolute" ? "absolute" : isThreadLocal ? "threadLocal" : "regular";
      found.set(name, { name, address, kind, isWeak });
    }
  }
  return found;
}

/** What other images can link to: the export trie, or in a file without one, the external symbols that it defines. */
export function readExports(binary: MachOBinary): readonly Export[] {
  let found: Export[] = [];
  binary.warningLog.attempt(() => {
    const trie = binary.table(trieOf);
    if (!trie) return (found = [...binary.table(symbolTableExports).values()]);
    const { rows } = trie;
    while (found.length < rows.count) found.push(trie.at(rows, found.length));
  });
  return found;
}

/** One export by its raw name, without reading the others. */
export function findExport(binary: MachOBinary, name: string): Export | undefined {
  return binary.warningLog.attempt(() => {
    const trie = binary.table(trieOf);
    return trie ? trie.find(name) : binary.table(symbolTableExports).get(name);
  });
}
