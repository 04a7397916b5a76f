import type { ReportKind } from "../../report.js";
import type { ReportBuilder } from "../report-builder.js";

/** What sets one tool's text apart. Lists of images, and the text around a report, are the same for all. */
export interface Dialect {
  readonly kind: ReportKind;
  /** Each takes a line without its indentation. One line that `isTelling` settles that a text is in this dialect. */
  isTelling(line: string): boolean;
  /** Whether the report may start at the line: anything above the first such line is a mail's or a title. */
  isStart(line: string): boolean;
  /** Where lines have been wrapped, whether `line` is the rest of `previous`. */
  continues(previous: string, line: string): boolean;
  /** A reader is given each line in turn. It adds the frames, and says false to any other line. */
  reader(builder: ReportBuilder, lines: readonly string[]): (line: string) => boolean;
}

/** The labels that Apple's reports start with. */
export const FIELD =
  /^(Incident Identifier|CrashReporter Key|Hardware Model|Process|Path|Identifier|Date\/Time|OS Version|Exception Type|Diagnostic):\s/;

/** Mail programs wrap lines at 72 columns or more. */
export const wouldWrap = (previous: string, line: string): boolean =>
  previous.length + line.split(" ", 1)[0].length >= 70;
