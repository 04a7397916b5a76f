import { escapeText, hex } from "../../../support/text.js";
import type { Export } from "../../../macho/dyld/exports/export.js";
import { EXPORT_FLAGS, type ExportTrie } from "../../../macho/dyld/exports/export-trie.js";
import { trieOf } from "../../../macho/dyld/exports/exports.js";
import { libraryLeaf, shownName, traitsText, withDemangled } from "../../text/pointer-text.js";
import { limited, noteLimit, type Part, type PartContext } from "../part.js";
import { SHORT_ADDRESS } from "./rows/layout.js";
import { addressFrame, RowWriter } from "./rows/row-writer.js";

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

/** Gives a function that prints the regular exports from a row on, and says how many it printed. */
function regularExportPrinter(context: PartContext, trie: ExportTrie, count: number): (index: number) => number {
  const { names, nameStarts, nodes } = trie.rows;
  const spelled = names.subarray(0, nameStarts[count]);
  const writer = RowWriter.for(context, count, [
    nodes.subarray(0, count),
    nameStarts.subarray(0, count),
    trie.bytes,
    spelled,
  ]);
  if (!writer) return () => 0;
  for (const flags of [0, EXPORT_FLAGS.weak]) {
    const traits = traitsText([flags !== 0 && "weak"], context.terminal.style.dim);
    writer.define(flags, addressFrame(context, SHORT_ADDRESS, "  ", "  ", `${traits}\n`));
  }
  const [nodesAt, startsAt, trieAt, namesAt] = writer.tables;
  const base = context.binary.headerAddress;
  return (index) => {
    const written = writer.exports.putExports(
      nodesAt + index * 4,
      startsAt + index * 4,
      count - index,
      trieAt,
      namesAt,
      base,
    );
    writer.send();
    return written;
  };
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
    const printRegular = trie && regularExportPrinter(context, trie, count);
    const width = hex(binary.headerAddress).length;
    terminal.heading(`Exports (${total})`);
    for (let index = 0, written; index < count; index += written || 1) {
      written = printRegular?.(index);
      if (!written) printExport(trie ? trie.at(trie.rows, index) : binary.exports[index], context, width);
    }
    if (count < total) noteLimit(context, "exports");
  },
};

export { fixups } from "./fixups.js";
