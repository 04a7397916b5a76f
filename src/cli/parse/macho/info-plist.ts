import { isDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { asBuffer, escapeText, quote } from "../../../support/text.js";
import { readInfoPlist } from "../../../macho/contents/info-plist.js";
import type { Terminal } from "../../terminal.js";
import type { Part } from "../part.js";

function scalarText(value: PlistValue): string | undefined {
  if (typeof value === "string") return quote(value);
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return `<${asBuffer(value).toString("hex")}>`;
  if (Object.keys(value).length > 0) return undefined;
  return isDictionary(value) ? "{}" : "[]";
}

function printTree(terminal: Terminal, tree: PlistValue, indent: string): void {
  for (const [key, value] of Object.entries(tree) as [string, PlistValue][]) {
    const label = terminal.style.dim(Array.isArray(tree) ? "-" : `${escapeText(key)}:`);
    const text = scalarText(value);
    terminal.line(`${indent}${label} ${text ?? ""}`.trimEnd());
    if (text === undefined) printTree(terminal, value, `${indent}  `);
  }
}

export const infoPlist: Part = {
  json: ({ binary, origin }) => ({ bundleInfoPlist: origin.bundle?.info, infoPlist: readInfoPlist(binary) }),
  text({ binary, origin: { bundle }, terminal }) {
    const show = (title: string, info: PlistDictionary): void => {
      terminal.heading(title);
      printTree(terminal, info, "  ");
    };
    if (bundle) show("Info.plist of the bundle", bundle.info);
    const embedded = readInfoPlist(binary);
    if (embedded) show("Embedded Info.plist", embedded);
    else if (!bundle) terminal.heading("Embedded Info.plist: none");
  },
};
