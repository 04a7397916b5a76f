import type { MachOFile } from "../macho-file.js";
import type { IndirectSymbol } from "./indirect-symbols.js";
import type { SymbolTable } from "./symbol-table.js";
import type { MachOSymbol } from "./symbol.js";

/** What the readers of dyld's tables need, since those tables refer to symbols. */
export interface FileWithSymbols extends MachOFile {
  readonly symbolTable: SymbolTable;
  readonly indirectSymbols: readonly IndirectSymbol[];
  symbolAt(address: bigint): MachOSymbol | undefined;
}
