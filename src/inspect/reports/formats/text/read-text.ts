// What all reports in text share: finding the report among other text, mending wrapped lines, and lists of images.
import { damaged } from "../../../../support/errors.js";
import { IMAGE_LINE, IMAGES_HEADING, INFERRED_HEADING, MAX_IMAGE_LINE, readImageLine } from "../../image-line.js";
import { type CrashReport, SOURCE_HEADINGS } from "../../report.js";
import { type ReportBuilder, warnOfMoreReports } from "../report-builder.js";
import { crash, isCrashHeading } from "./crash.js";
import { crashlytics } from "./crashlytics.js";
import { type Dialect, wouldWrap } from "./dialect.js";
import { leaks } from "./leaks.js";
import { isNumberedFrame } from "./numbered-frames.js";
import { sample } from "./sample.js";
import { spindump } from "./spindump.js";

/** A text is in the first of these that has a telling line in it. Frames with no heading are read as a crash's. */
const DIALECTS = [crash, leaks, sample, spindump, crashlytics];
const FIRST_LINE = /^(Incident Identifier:\s|Process:\s+\S.{0,300}\[\d+\]$|Analysis of sampling )/;
/** A mail's signature, the rule above Console's "Full Report", or the end of a quotation in Markdown. */
const AFTER_REPORT = /^(--+|```)$/;

/** The lines of the first report, without what a mail, a title or our own output has put above and below. */
function reportLines(lines: readonly string[], dialect: Dialect, builder: ReportBuilder): string[] {
  const find = (test: (line: string) => boolean, from = 0): number => {
    for (let index = from; index < lines.length; index++) if (test(lines[index].trim())) return index;
    return lines.length;
  };
  const isFrame = (line: string): boolean => isNumberedFrame(line) || /\[0x|^\(0x/.test(line);
  let start = find((line) => dialect.isStart(line));
  const firstFrame = find((line) => isFrame(line) || isCrashHeading(line), start);
  // A mail's own headers may look like a report's, so a line that only a report starts with counts for more.
  const first = dialect === crash ? find((line) => FIRST_LINE.test(line)) : lines.length;
  if (first < firstFrame) for (start = first; start > 0 && dialect.isStart(lines[start - 1].trim());) start--;
  const next = dialect === spindump ? lines.length : find((line) => FIRST_LINE.test(line), firstFrame);
  if (next < lines.length) warnOfMoreReports(builder);
  const imagesAt = find((line) => IMAGES_HEADING.test(line), start);
  const end = Math.min(
    next,
    find((line) => line === "EOF", start) + 1,
    find((line) => SOURCE_HEADINGS.includes(line), start),
    find((line) => line === "--" || line === "```", firstFrame),
    dialect === spindump ? lines.length : find((line) => AFTER_REPORT.test(line), imagesAt),
  );
  return lines.slice(start, end);
}

function continues(previous: string, line: string, dialect: Dialect): boolean {
  if (line === "" || previous.length >= MAX_IMAGE_LINE || IMAGES_HEADING.test(line)) return false;
  if (IMAGE_LINE.test(line.slice(0, MAX_IMAGE_LINE))) return false;
  if (!IMAGE_LINE.test(previous.trim())) return dialect.continues(previous, line);
  if (line === "EOF" || dialect.isStart(line) || line.startsWith("Sample analysis")) return false;
  return wouldWrap(previous, line) || !previous.includes(" /");
}

function unwrapped(lines: readonly string[], dialect: Dialect): string[] {
  const whole: string[] = [];
  for (const line of lines) {
    const previous = whole.at(-1);
    if (previous && continues(previous, line.trim(), dialect)) whole[whole.length - 1] += ` ${line.trim()}`;
    else whole.push(line);
  }
  return whole;
}

function warnOfNoImages(lines: readonly string[], builder: ReportBuilder): void {
  const isCut = lines.some((line) => FIRST_LINE.test(line) || /^Thread \d/.test(line));
  const problem = 'has no "Binary Images" list, which gives the UUIDs.';
  if (isCut) builder.warningLog.add(damaged("the crash report", `${problem} Was it cut short?`));
  else builder.warningLog.add({ code: "UNSUPPORTED_FORMAT", message: problem });
}

/** Undefined if the text has no backtrace. */
export function readTextReport(text: string, builder: ReportBuilder): CrashReport | undefined {
  const all = text.split("\n");
  const dialect = DIALECTS.find((each) => all.some((line) => each.isTelling(line.trim()))) ?? crash;
  const lines = unwrapped(reportLines(all, dialect, builder), dialect);
  const read = dialect.reader(builder, lines);
  let heading: string | undefined;
  let hasList = false;
  for (const whole of lines) {
    const line = whole.trim();
    if (IMAGES_HEADING.test(line)) heading = line;
    const image = heading === undefined ? undefined : readImageLine(line);
    const isInferred = heading === INFERRED_HEADING;
    if (image) builder.image(isInferred ? { ...image, isInferred } : image);
    hasList ||= image !== undefined && !isInferred;
    if (image ?? !read(whole)) builder.line(whole);
  }
  if (!builder.hasFrames) return undefined;
  if (!hasList && dialect !== crashlytics) warnOfNoImages(lines, builder);
  return builder.finish("text", dialect.kind);
}
