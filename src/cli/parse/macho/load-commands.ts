import { asBuffer, escapeText, hex } from "../../../support/text.js";
import { protectionText } from "../../../macho/file/segments.js";
import type { Terminal } from "../../terminal.js";
import { limited, type Part } from "../part.js";

function valueText(name: string, value: unknown): string {
  if (value instanceof Uint8Array)
    return asBuffer(value)
      .toString("hex")
      .replace(/(.{8})(?=.)/g, "$1 ");
  if (Array.isArray(value)) return value.map((item) => valueText(name, item)).join(" ");
  if (typeof value === "bigint") return hex(value);
  if (typeof value !== "number") return escapeText(String(value));
  if (name.endsWith("Protection")) return protectionText(value);
  return /^(flags|checksum)$|Address$/.test(name) ? hex(value) : String(value);
}

function isRecord(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Uint8Array);
}

function printFields(terminal: Terminal, record: object, indent: string): void {
  const rows: string[][] = [];
  const nested: [title: string, record: object][] = [];
  for (const [name, value] of Object.entries(record) as [string, unknown][]) {
    const items: unknown[] = Array.isArray(value) ? value : [];
    const isShownAsRegisters = name === "data" && "registers" in record;
    if (isRecord(value)) nested.push([name, value]);
    else if (items.every(isRecord) && Array.isArray(value))
      items.forEach((item, index) => nested.push([`${name}[${index}]`, item]));
    else if (value !== undefined && !isShownAsRegisters) rows.push([terminal.style.dim(name), valueText(name, value)]);
  }
  terminal.columns(rows, indent);
  for (const [title, inner] of nested) {
    terminal.line(indent + title);
    printFields(terminal, inner, `${indent}  `);
  }
}

export const loadCommands: Part = {
  json: () => ({}),
  text(context) {
    const { binary, terminal } = context;
    terminal.heading(`Load commands (${binary.loadCommands.length})`);
    let index = 0;
    for (const { type, cmd, offset, size, ...fields } of limited(context, "load commands", binary.loadCommands)) {
      const name = type === "LC_UNKNOWN" ? `${type} ${hex(cmd)}` : type;
      const place = terminal.style.dim(`(${size} bytes at ${hex(offset)})`);
      terminal.line(`${String(index++).padStart(4)}  ${terminal.style.name(name)} ${place}`);
      printFields(terminal, fields, "        ");
    }
  },
};
