import { MachScopeError, WarningLog } from "../../support/errors.js";
import { escapeText } from "../../support/text.js";
import { MAGIC_SIZE } from "../../macho/archive/magic.js";
import { formatOf, sourceOf } from "../../input/sniff.js";
import { MAX_REPORT_SIZE, parseCrashReport } from "../../inspect/reports/formats/parse-report.js";
import type { CrashReport } from "../../inspect/reports/report.js";
import { type SymbolicatedReport, symbolicateCrashReport } from "../../inspect/reports/symbolicate-report.js";
import type { SymbolicateOptions } from "./options.js";
import { reportWarnings, withPath } from "../input.js";
import { printJson } from "../json.js";
import type { Terminal } from "../terminal.js";

function readReport(path: string): CrashReport {
  const source = sourceOf(path);
  const format = source && formatOf(source.head(MAGIC_SIZE));
  if (source && !format) return parseCrashReport(source.head(MAX_REPORT_SIZE + 1));
  const problem =
    format === "zip" ? "is a zip. Unpack it" : `is a ${source ? "binary" : "folder"}. Give it to --search or --image`;
  throw new MachScopeError("UNSUPPORTED_FORMAT", `${problem}, and name a crash report.`);
}

function printSources({ images, missingImages }: SymbolicatedReport, terminal: Terminal): void {
  const { style } = terminal;
  const used = images.filter(({ symbolsPath }) => symbolsPath !== undefined);
  if (used.length > 0) terminal.heading("Symbolicated from:");
  terminal.columns(
    used.map(({ name, symbolsPath = "", hasDebugInfo }) => [
      escapeText(name),
      escapeText(symbolsPath) + (hasDebugInfo ? "" : style.warning(" (no DWARF)")),
    ]),
  );
  if (missingImages.length > 0) terminal.heading("No binary or dSYM found for:");
  terminal.columns(
    missingImages.map(({ name, arch = "", uuid = "(no UUID)" }) => [escapeText(name), escapeText(arch), uuid]),
  );
}

export async function symbolicateReport(path: string, options: SymbolicateOptions, terminal: Terminal): Promise<void> {
  const result = symbolicateCrashReport(await withPath(path, () => readReport(path)), options);
  if (options.json) printJson(terminal.out, result);
  else {
    terminal.out.write(result.text);
    printSources(result, terminal);
  }
  const warningLog = new WarningLog();
  for (const warning of result.warnings) warningLog.add(warning);
  reportWarnings(path, { warningLog }, terminal);
  for (const { name, uuid = "none", otherBuilds, hasDebugInfo } of result.images) {
    if (hasDebugInfo || otherBuilds.length === 0) continue;
    const [first] = otherBuilds;
    const more = otherBuilds.length > 1 ? ` Nor are ${otherBuilds.length - 1} more of that name.` : "";
    terminal.notice(
      `${first.path} is not used: its UUID is ${first.uuid}, and the report's ${name} has ${uuid}.${more}`,
    );
  }
  if (!options.search && result.missingImages.length > 0) {
    terminal.notice("nothing was looked up. --search names the folders or zips that hold your dSYMs.");
  }
}
