import { escapeText } from "../../support/text.js";
import type { BinaryDiff, Change, ChangeCategory, DiffSide, SizeChange } from "../../inspect/diff/model.js";
import { countOf } from "../text/format.js";
import type { Terminal } from "../terminal.js";

const TITLES: Readonly<Record<ChangeCategory, string>> = {
  header: "Header",
  versions: "Versions",
  libraries: "Libraries",
  rpaths: "Rpaths",
  exports: "Exports",
  imports: "Imports",
  entitlements: "Entitlements",
  objc: "Objective-C",
  swift: "Swift",
};
const SIGNS = { added: ["+", "good"], removed: ["-", "bad"], changed: ["~", "warning"] } as const;

function sideText({ path = "", arch, architectures }: DiffSide): string {
  const others = architectures.filter((other) => other !== arch);
  return `${escapeText(path)} (${arch}${others.length > 0 ? `; also holds ${others.join(", ")}` : ""})`;
}

function printChanges(changes: readonly Change[], terminal: Terminal): void {
  const { style } = terminal;
  changes.forEach(({ category, change, name, demangled = name, owner, old, new: current }, index) => {
    const previous = index > 0 ? changes[index - 1] : undefined;
    if (category !== previous?.category) terminal.heading(TITLES[category]);
    if (owner !== undefined && owner !== (previous?.owner ?? previous?.name)) terminal.line(`    ${escapeText(owner)}`);
    const [sign, paint] = SIGNS[change];
    const detail = change === "changed" ? `${old ?? "(plain)"} -> ${current ?? "(plain)"}` : (old ?? current);
    const text = style[paint](`${sign} ${escapeText(demangled)}`) + (detail ? `  ${escapeText(detail)}` : "");
    terminal.line((owner === undefined ? "  " : "    ") + text);
  });
}

function printSizes(title: string, sizes: readonly SizeChange[], terminal: Terminal): void {
  if (sizes.length > 0) terminal.heading(title);
  const rows = sizes.map(({ name, demangled = name, oldSize = "none", newSize = "none", growth }) => {
    return [`${growth > 0 ? "+" : ""}${growth}`, `${oldSize} -> ${newSize}`, escapeText(demangled)];
  });
  terminal.columns(rows);
}

/** `top` is how many of the functions that grew are named. */
export function printDiff(diff: BinaryDiff, top: number, terminal: Terminal): void {
  const { style } = terminal;
  terminal.line(style.name(`--- ${sideText(diff.old)}`));
  terminal.line(style.name(`+++ ${sideText(diff.new)}`));
  printChanges(diff.changes, terminal);
  printSizes("Section sizes, in bytes", diff.sections, terminal);
  const grown = diff.functions.filter(({ growth }) => growth > 0);
  printSizes("Functions that grew most, in bytes", grown.slice(0, top), terminal);
  if (diff.functions.length > Math.min(top, grown.length)) {
    const shrunk = diff.functions.length - grown.length;
    terminal.line(`\nIn all, ${countOf(grown.length, "function")} grew or came, and ${shrunk} shrank or went.`);
  }
  if (!diff.same) return;
  terminal.line(`\n${style.good("No differences.")}`);
  if (!diff.isCodeIdentical) terminal.line("The bytes of the code differ, which moved addresses alone can cause.");
}
