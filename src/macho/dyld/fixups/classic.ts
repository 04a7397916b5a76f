// Fixups as they were before LC_DYLD_INFO, and still are in kernel extensions: relocations and symbol pointers.
import { damaged } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import { readRelocations } from "../relocations/table.js";
import type { MachOSymbol } from "../../file/symbols/symbol.js";
import { type BindMode, type FixupList, type FixupType, FLAT_ORDINAL, SELF_ORDINAL } from "./fixup-list.js";

const INDIRECT_SYMBOL_ABS = 0x4000_0000;

function defineBind(list: FixupList, symbol: MachOSymbol, type: FixupType, mode: BindMode, addend: bigint): number {
  const libraryOrdinal = symbol.libraryOrdinal ?? (symbol.isDefined ? SELF_ORDINAL : FLAT_ORDINAL);
  const isWeakImport = symbol.isWeak && !symbol.isDefined;
  return list.define({ kind: "bind", type, mode, symbol: symbol.name, libraryOrdinal, addend, isWeakImport });
}

function addSlot(list: FixupList, address: bigint, size: number, ruleIndex: number, encoding: string): void {
  const offset = Number(address - list.binary.baseAddress);
  if (!list.segments.holding(offset, size)) throw damaged("a fixup", `at ${hex(address)} lies outside the file.`);
  list.add(offset, ruleIndex);
  list.encodings.add(encoding);
}

export function addRelocationFixups(list: FixupList): void {
  const { binary, pointerSize } = list;
  const rebase = list.define({ kind: "rebase", type: "pointer" });
  for (const { address, size, isPCRelative, addend, entries, minus, section } of readRelocations(binary)) {
    const [{ isExternal, symbolNumber, type }] = entries;
    const isPointer = size === pointerSize && !isPCRelative && !minus && (type === 0 || isExternal);
    const symbol = isExternal ? binary.symbolTable.at(symbolNumber ?? -1) : undefined;
    if (section !== undefined) continue;
    if (symbol && (isPointer || (isPCRelative && size === 4))) {
      const rule = defineBind(list, symbol, isPointer ? "pointer" : "textPCRelative32", "normal", addend);
      addSlot(list, address, size, rule, "relocations");
    } else if (isPointer) {
      addSlot(list, address, size, rebase, "relocations");
    }
  }
}

/** With `withRebases`, a slot whose symbol was local is a rebase. */
export function addSymbolPointerFixups(list: FixupList, withRebases: boolean): void {
  const { binary } = list;
  const rebase = list.define({ kind: "rebase", type: "pointer" });
  const tableOffset = binary.command("LC_DYSYMTAB")?.indirectSymbolsOffset ?? 0;
  for (const { kind, address, size, symbolIndex } of binary.indirectSymbols) {
    const section = kind === "pointer" ? binary.sectionAt(address) : undefined;
    if (!section) continue;
    const symbol = binary.symbolTable.at(symbolIndex ?? -1);
    const mode = section.type.startsWith("S_LAZY") ? "lazy" : "normal";
    if (symbol) {
      addSlot(list, address, size, defineBind(list, symbol, "pointer", mode, 0n), "symbol pointers");
    } else if (withRebases) {
      const row = section.reserved1 + Math.floor(Number(address - section.address) / size);
      const entry = binary.reader(tableOffset + row * 4, 4, "indirect symbol table").u32();
      if ((entry & INDIRECT_SYMBOL_ABS) === 0) addSlot(list, address, size, rebase, "symbol pointers");
    }
  }
}
