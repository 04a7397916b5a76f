// What edit, sign and lipo have in common: where they write, and how they say what they did.
import { escapeText } from "../../support/text.js";
import type { EditedFile } from "../../macho/edit/paths.js";
import type { SliceReport } from "../../macho/edit/operations.js";
import { archOption, COLOR_OPTION, JSON_OPTION, type OptionSpec, usageError } from "../command.js";
import { byteSize } from "../text/format.js";
import { printJson } from "../json.js";
import type { Terminal } from "../terminal.js";
import { portable } from "../../support/files/paths.js";

export interface RewriteOptions {
  readonly output?: string;
  readonly arch?: string;
  readonly ignoreSeal?: boolean;
  readonly json?: boolean;
}

/** Refuses "-", which other commands take for a standard stream. */
export function filePath(text: string): string {
  if (text === "" || text === "-") throw usageError(`"${text}" is not a file, and this command takes no stream.`);
  return text;
}

export function outputOption(description: string): OptionSpec {
  return { flags: "-o, --output <file>", description, parse: filePath };
}

export const REWRITE_OPTIONS: readonly OptionSpec[] = [
  outputOption("write here (default: replace the file)"),
  archOption("change only this slice (default: all)"),
  { flags: "--ignore-seal", description: "write even if a bundle's resource seal is left stale" },
  JSON_OPTION,
  COLOR_OPTION,
];

export const architectureIn = ({ arch }: RewriteOptions): string | undefined => (arch === "all" ? undefined : arch);

function signatureText({ signatureBefore, signatureAfter, identifier = "" }: SliceReport): string[] {
  if (signatureAfter === "unsigned") return [signatureBefore === "unsigned" ? "not signed" : "removed the signature"];
  if (signatureAfter === "certificate") return [`signed with the certificate as ${identifier}`];
  return [`${signatureAfter === signatureBefore ? "renewed the ad hoc signature" : "signed ad hoc"} as ${identifier}`];
}

export function printWritten(name: string, size: number, terminal: Terminal): void {
  terminal.line(`Wrote ${terminal.style.name(escapeText(portable(name)))} (${byteSize(size)})`);
}

export function reportRewrite(result: EditedFile, { json, output }: RewriteOptions, terminal: Terminal): void {
  if (json) printJson(terminal.out, result);
  else {
    printWritten(output ?? result.path, result.size, terminal);
    const rows = result.slices.flatMap((slice) =>
      [...slice.changes, ...signatureText(slice)].map((text, index) => [index ? "" : slice.arch, escapeText(text)]),
    );
    terminal.columns(rows);
  }
  for (const note of result.notes) terminal.notice(`${portable(output ?? result.path)}: ${note}`);
}
