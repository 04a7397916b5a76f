import { cached } from "../../../support/cached.js";
import { escapeText, hex } from "../../../support/text.js";
import type { MachOSymbol } from "../../../macho/file/symbols/symbol.js";
import { libraryLeaf, shownName, withDemangled } from "../../text/pointer-text.js";
import { limited, noteLimit, type Part, type PartContext } from "../part.js";
import { ADDRESS_OF_16_DIGITS, ADDRESS_OF_8_DIGITS, NO_ADDRESS, WINDOW, WINDOW_SIZE } from "./rows/layout.js";
import { addressFrame, type Frame, RowWriter } from "./rows/row-writer.js";

/** The text around a symbol's value and name. It depends only on its attributes, which few symbols differ in. */
function frameOf(symbol: MachOSymbol, context: PartContext): Frame {
  const { style } = context.terminal;
  const { is64Bit } = context.binary;
  const place = symbol.section ?? (symbol.stab ? `stab ${symbol.stab}` : symbol.kind);
  const scope = symbol.isPrivateExternal ? "private" : symbol.isExternal ? "external" : symbol.stab ? "" : "local";
  const traits = [...(symbol.isWeak ? ["weak"] : []), ...symbol.flags];
  if (symbol.library) traits.push(`from ${libraryLeaf(symbol.library)}`);
  const middle = `  ${style.dim(`${escapeText(place).padEnd(22)} ${scope.padEnd(8)}`)}  `;
  const last = traits.length > 0 ? `  ${style.dim(`(${traits.join(", ")})`)}\n` : "\n";
  if (symbol.kind === "undefined" || symbol.kind === "indirect") {
    return { form: NO_ADDRESS, texts: [" ".repeat(is64Bit ? 20 : 12), middle, last] };
  }
  return addressFrame(context, is64Bit ? ADDRESS_OF_16_DIGITS : ADDRESS_OF_8_DIGITS, "  ", middle, last);
}

const hex8 = (half: number): string => half.toString(16).padStart(8, "0");

/** Gives a function that prints any one row, and tells `writer` how to print others like it. */
function rowPrinter(context: PartContext, writer: RowWriter | undefined): (index: number) => void {
  const { binary, terminal, options } = context;
  const table = binary.symbolTable;
  const known = new Map<number, { readonly kind: MachOSymbol["kind"]; readonly frame: Frame }>();
  return (index) => {
    const [high, low] = [table.valueHigh(index), table.valueLow(index)];
    // Whether there is a value is what tells a common symbol from an undefined one.
    const key = table.attributes(index) * 2 + ((low | high) === 0 ? 0 : 1);
    const { kind, frame } = cached(known, key, () => {
      const symbol = table.at(index) as MachOSymbol;
      const frame = frameOf(symbol, context);
      if (symbol.kind !== "indirect" && symbol.kind !== "common") writer?.define(table.attributes(index), frame);
      return { kind: symbol.kind, frame };
    });
    const [first, middle, last] = frame.texts;
    const value = frame.form === NO_ADDRESS ? "" : (binary.is64Bit ? hex8(high) : "") + hex8(low);
    const name = shownName(table.stringAt(table.nameOffset(index)), options);
    const alias = kind === "indirect" ? ` = ${shownName(table.at(index)?.aliasOf ?? "", options)}` : "";
    terminal.out.write(first + value + middle + name + alias + last);
  };
}

function printSymbols(context: PartContext): void {
  const { binary, terminal, options } = context;
  const { out } = terminal;
  const table = binary.symbolTable;
  const count = Math.min(table.length, options.limit ?? Infinity);
  const entrySize = binary.is64Bit ? 16 : 12;
  const writer = RowWriter.for(context, count, [table.strings]);
  const printRow = rowPrinter(context, writer);
  terminal.heading(`Symbols (${table.length})`);
  const sentBefore = out.sent;
  for (let index = 0; index < count;) {
    const first = index;
    const end = Math.min(count, first + Math.floor(WINDOW_SIZE / entrySize));
    writer?.copy(table.entryBytes(first, end), WINDOW);
    while (index < end) {
      const entries = WINDOW + (index - first) * entrySize;
      const written = writer?.exports.putSymbols(
        entries,
        end - index,
        binary.is64Bit,
        writer.tables[0],
        table.strings.length,
      );
      if (written) writer?.send();
      else printRow(index);
      index += written || 1;
      table.checkSpelled(out.sent - sentBefore);
    }
  }
  if (count < table.length) noteLimit(context, "symbols");
}

export const symbols: Part = {
  json: (context) => ({
    symbols: limited(context, "symbols", withDemangled(context.binary.symbolTable, "name", context.options)),
  }),
  text: printSymbols,
};

export const indirectSymbols: Part = {
  json: (context) => ({
    indirectSymbols: limited(
      context,
      "indirect symbols",
      withDemangled(context.binary.indirectSymbols, "name", context.options),
    ),
  }),
  text(context) {
    const { binary, terminal } = context;
    const { style } = terminal;
    terminal.heading(`Indirect symbols (${binary.indirectSymbols.length})`);
    for (const { address, section, name = "(local)" } of limited(context, "indirect symbols", binary.indirectSymbols)) {
      terminal.line(
        `  ${style.address(hex(address))}  ${style.dim(escapeText(section).padEnd(22))}  ${shownName(name, context.options)}`,
      );
    }
  },
};
