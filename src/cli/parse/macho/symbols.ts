import { putHex8 } from "../../../support/text-buffer.js";
import { escapeText, hex, viewOf } from "../../../support/text.js";
import { TableNames } from "../../../demangle/table-names.js";
import type { MachOSymbol } from "../../../macho/file/symbols/symbol.js";
import { libraryLeaf, shownName, withDemangled } from "../../text/pointer-text.js";
import { limited, noteLimit, type Part, type PartContext } from "../part.js";

/** The text around a symbol's name. It depends only on the symbol's attributes, which few symbols differ in. */
interface Surroundings {
  readonly hasValue: boolean;
  readonly isAlias: boolean;
  readonly before: Buffer;
  readonly after: Buffer;
}

function surroundingsOf(symbol: MachOSymbol, { terminal: { style } }: PartContext): Surroundings {
  const place = symbol.section ?? (symbol.stab ? `stab ${symbol.stab}` : symbol.kind);
  const scope = symbol.isPrivateExternal ? "private" : symbol.isExternal ? "external" : symbol.stab ? "" : "local";
  const traits = [...(symbol.isWeak ? ["weak"] : []), ...symbol.flags];
  if (symbol.library) traits.push(`from ${libraryLeaf(symbol.library)}`);
  return {
    hasValue: symbol.kind !== "undefined" && symbol.kind !== "indirect",
    isAlias: symbol.kind === "indirect",
    before: Buffer.from(`  ${style.dim(`${escapeText(place).padEnd(22)} ${scope.padEnd(8)}`)}  `),
    after: Buffer.from(traits.length > 0 ? `  ${style.dim(`(${traits.join(", ")})`)}\n` : "\n"),
  };
}

/** Copies names straight from the string table: a large file has a hundred thousand. */
function printSymbols(context: PartContext): void {
  const { binary, terminal, options } = context;
  const { out } = terminal;
  const table = binary.symbolTable;
  const count = Math.min(table.length, options.limit ?? Infinity);
  const digits = binary.is64Bit ? 16 : 8;
  const [open, close] = terminal.style.address("\0").split("\0");
  const valueTemplate = Buffer.from(`  ${open}0x${"0".repeat(digits)}${close}`);
  const blank = Buffer.from(" ".repeat(digits + 4));
  const stringsView = viewOf(table.strings);
  const known = new Map<number, Surroundings>();
  const demangled = options.demangle === false ? undefined : new TableNames(table.strings);
  if (count === table.length) demangled?.expectAll();
  terminal.heading(`Symbols (${table.length})`);
  const sentBefore = out.sent;
  for (let index = 0, sent = sentBefore; index < count; index++) {
    if (out.sent !== sent) table.checkSpelled((sent = out.sent) - sentBefore);
    const low = table.valueLow(index);
    const high = table.valueHigh(index);
    // Whether there is a value is what tells a common symbol from an undefined one.
    const key = table.attributes(index) * 2 + ((low | high) === 0 ? 0 : 1);
    let around = known.get(key);
    if (!around) known.set(key, (around = surroundingsOf(table.at(index) as MachOSymbol, context)));
    out.writeBytes(around.hasValue ? valueTemplate : blank);
    if (around.hasValue) {
      const end = out.position - close.length;
      if (digits === 16) putHex8(out.view, end - 16, high);
      putHex8(out.view, end - 8, low);
    }
    out.writeBytes(around.before);
    if (demangled) demangled.write(out, table.nameOffset(index));
    else out.writeCString(table.strings, stringsView, table.nameOffset(index));
    if (around.isAlias) out.write(` = ${shownName(table.at(index)?.aliasOf ?? "", options)}`);
    out.writeBytes(around.after);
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
