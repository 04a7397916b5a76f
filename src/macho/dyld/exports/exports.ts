import type { FileWithSymbols } from "../../file/symbols/file-with-symbols.js";
import { N_EXT, N_STAB } from "../../file/symbols/symbol.js";
import type { Export } from "./export.js";
import { ExportTrie } from "./export-trie.js";
import { noteSharedCache } from "../limits.js";
import { nameCounter } from "../../file/name-counter.js";

/** Undefined for a file from before tries, and for an object. */
export function trieOf(binary: FileWithSymbols): ExportTrie | undefined {
  noteSharedCache(binary);
  const info = binary.command("LC_DYLD_INFO", "LC_DYLD_INFO_ONLY");
  const structure = "export trie";
  const data =
    binary.linkeditData("LC_DYLD_EXPORTS_TRIE", structure) ??
    (info && binary.reader(info.exportOffset, info.exportSize, structure));
  return data && new ExportTrie(binary, data);
}

function symbolTableExports(binary: FileWithSymbols): Map<string, Export> {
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
export function readExports(binary: FileWithSymbols): readonly Export[] {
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
export function findExport(binary: FileWithSymbols, name: string): Export | undefined {
  return binary.warningLog.attempt(() => {
    const trie = binary.table(trieOf);
    return trie ? trie.find(name) : binary.table(symbolTableExports).get(name);
  });
}
