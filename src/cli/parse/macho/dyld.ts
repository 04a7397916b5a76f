import type { TextBuffer } from "../../../support/text-buffer.js";
import { escapeText, hex } from "../../../support/text.js";
import type { ExportTrie } from "../../../macho/dyld/exports/export-trie.js";
import { type Export, trieOf } from "../../../macho/dyld/exports/exports.js";
import { AddressColumn } from "../../text/address-column.js";
import { libraryLeaf, shownName, traitsText, withDemangled } from "../../text/pointer-text.js";
import { limited, noteLimit, type Part, type PartContext } from "../part.js";

export const imports: Part = {
  json: (context) => ({
    imports: withDemangled(limited(context, "imports", context.binary.imports), "name", context.options),
  }),
  text(context) {
    const { binary, terminal, options } = context;
    const { dim, name: bold } = terminal.style;
    // Linked libraries in their order, then the kinds of lookup.
    const rank = (ordinal = 0): number => (ordinal > 0 ? ordinal : 2 ** 32 - ordinal);
    const byLibrary = binary.imports.toSorted((a, b) => rank(a.libraryOrdinal) - rank(b.libraryOrdinal));
    terminal.heading(`Imports (${byLibrary.length})`);
    let current: number | undefined;
    for (const { name, library, libraryOrdinal, isWeak } of limited(context, "imports", byLibrary)) {
      if (library !== undefined && libraryOrdinal !== current) {
        const isWeakLibrary = binary.dylibDependencies[(libraryOrdinal ?? 0) - 1]?.isWeak;
        terminal.line(`  ${bold(escapeText(library))}${traitsText([isWeakLibrary && "weak"], dim)}`);
      }
      current = libraryOrdinal;
      const indent = library === undefined ? "  " : "    ";
      terminal.line(indent + shownName(name, options) + traitsText([isWeak && "weak"], dim));
    }
  },
};

function exportTraits(item: Export, { terminal, options }: PartContext): string {
  const { name, kind, isWeak, library, importedName = name, resolver, variantTable } = item;
  const original = importedName === name ? "" : ` of ${shownName(importedName, options)}`;
  const traits = [
    isWeak && "weak",
    kind === "threadLocal" && "thread-local",
    kind === "absolute" && "absolute",
    kind === "unknown" && "unknown kind",
    kind === "reexport" && `re-export${original}${library === undefined ? "" : ` from ${libraryLeaf(library)}`}`,
    resolver !== undefined && `resolver at ${hex(resolver)}`,
    variantTable !== undefined && `variants in table ${variantTable}`,
  ];
  return traitsText(traits, terminal.style.dim);
}

function printExport(item: Export, context: PartContext, addressWidth: number): void {
  const { terminal, options } = context;
  const address = item.address === undefined ? " ".repeat(addressWidth) : terminal.style.address(hex(item.address));
  terminal.line(`  ${address}  ${shownName(item.name, options)}${exportTraits(item, context)}`);
}

/** Copies plain exports whose names need no escapes straight from the trie, and gives the first row that it did not. */
function putPlainExports(trie: ExportTrie, out: TextBuffer, column: AddressColumn, index: number, end: number): number {
  const { names, nameStarts, nodes } = trie.rows;
  const { bytes } = out;
  for (; index < end; index++) {
    const offset = trie.plainOffset(nodes[index]);
    let from = nameStarts[index];
    if (offset < 0 || out.position + nameStarts[index + 1] - from > column.full) break;
    let position = column.put(out.position, offset);
    for (let byte = names[from]; byte >= 0x20 && byte <= 0x7e; byte = names[++from]) bytes[position++] = byte;
    if (names[from] !== 0) break;
    bytes[position] = 0x0a;
    out.position = position + 1;
  }
  return index;
}

export const exports: Part = {
  json: (context) => ({
    exports: withDemangled(limited(context, "exports", context.binary.exports), "name", context.options),
  }),
  text(context) {
    const { binary, terminal, options } = context;
    const trie = binary.table(trieOf);
    const total = trie ? trie.rows.count : binary.exports.length;
    const count = Math.min(total, options.limit ?? Infinity);
    const column = new AddressColumn(terminal, binary.headerAddress, "  ", "  ");
    const width = hex(binary.headerAddress).length;
    terminal.heading(`Exports (${total})`);
    for (let index = 0; index < count; index++) {
      if (trie && options.demangle === false) index = putPlainExports(trie, terminal.out, column, index, count);
      if (index < count) printExport(trie ? trie.at(trie.rows, index) : binary.exports[index], context, width);
    }
    if (count < total) noteLimit(context, "exports");
  },
};

export { fixups } from "./fixups.js";
