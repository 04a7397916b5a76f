import { MachScopeError, WarningLog } from "../../support/errors.js";
import { escapeText } from "../../support/text.js";
import { MAGIC_SIZE } from "../../macho/archive/magic.js";
import { formatOf, sourceOf } from "../../input/sniff.js";
import { MAX_REPORT_SIZE, parseCrashReport } from "../../inspect/reports/formats/parse-report.js";
import { reportsInCrashPoint } from "../../inspect/reports/crash-point.js";
import { type CrashReport, SOURCE_HEADINGS } from "../../inspect/reports/report.js";
import { type SymbolicatedReport, symbolicateCrashReport } from "../../inspect/reports/symbolicate-report.js";
import type { SymbolicateOptions } from "./options.js";
import { reportWarnings, withPath } from "../input.js";
import { printJson } from "../json.js";
import type { Terminal } from "../terminal.js";

function readReport(path: string): CrashReport {
  const source = sourceOf(path);
  const format = source && formatOf(source.head(MAGIC_SIZE));
  if (source && !format) return parseCrashReport(source.head(MAX_REPORT_SIZE + 1));
  if (!source && /\.xccrashpoint[/\\]?$/.test(path)) {
    throw new MachScopeError(
      "UNSUPPORTED_FORMAT",
      "holds no report. Open it in Xcode's Organizer, which downloads them.",
    );
  }
  const problem =
    format === "zip" ? "is a zip. Unpack it" : `is a ${source ? "binary" : "folder"}. Give it to --search or --image`;
  throw new MachScopeError("UNSUPPORTED_FORMAT", `${problem}, and name a crash report.`);
}

/** The report that a path stands for: itself, or the newest in an .xccrashpoint. */
function chosenReport(path: string, terminal: Terminal): string {
  const [newest = path, ...others] = reportsInCrashPoint(path);
  if (others.length > 0)
    terminal.notice(`${path}: reading the newest of ${others.length + 1} reports, ${newest}. The others are:`);
  for (const other of others) terminal.notice(`  ${other}`);
  return newest;
}

/** A file that many processes have loaded is named once. */
const distinct = (rows: readonly string[][]): string[][] => [...new Map(rows.map((row) => [row.join(), row])).values()];

function printSources({ images, missingImages }: SymbolicatedReport, terminal: Terminal): void {
  const { style } = terminal;
  const used = images.filter(({ symbolsPath }) => symbolsPath !== undefined);
  if (used.length > 0) terminal.heading(SOURCE_HEADINGS[0]);
  terminal.columns(
    distinct(
      used.map(({ name, symbolsPath = "", hasDebugInfo }) => [
        escapeText(name),
        escapeText(symbolsPath) + (hasDebugInfo ? "" : style.warning(" (no DWARF)")),
      ]),
    ),
  );
  if (missingImages.length > 0) terminal.heading(SOURCE_HEADINGS[1]);
  terminal.columns(
    distinct(
      missingImages.map(({ name, arch = "", uuid = "(no UUID)" }) => [escapeText(name), escapeText(arch), uuid]),
    ),
  );
}

export async function symbolicateReport(input: string, options: SymbolicateOptions, terminal: Terminal): Promise<void> {
  const path = chosenReport(input, terminal);
  const { search, cache, demangle, loadAddress, arch: architecture, image } = options;
  const report = await withPath(path, () => readReport(path));
  const result = symbolicateCrashReport(report, {
    search,
    cache,
    demangle,
    loadAddress,
    architecture,
    image: image?.path,
  });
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
  if (!search && !image && !cache && result.missingImages.length > 0) {
    terminal.notice("nothing was looked up. --search names the folders or zips that hold your dSYMs.");
  }
}
