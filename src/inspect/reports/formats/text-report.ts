// The text layout: .crash files, .ips files from before iOS 15, and what Console translates a JSON report into.
import { damaged } from "../../../support/errors.js";
import { type ReportBuilder, UNKNOWN_IMAGE } from "./report-builder.js";
import { type CrashImage, normalUuid } from "../report.js";

const FIRST_LINE = /^(Incident Identifier:\s|Process:\s+\S.{0,300}\[\d+\]$)/;
const FIELD = /^(CrashReporter Key|Hardware Model|Process|Path|Identifier|Date\/Time|OS Version|Exception Type):\s/;
const THREAD = /^Thread (\d{1,9})( [A-Z][a-z]+)?:(?::?\s*(.*))?$/;
const THREAD_NAME = /^Thread (\d{1,9}) name:\s*(.*)$/;
const EXCEPTION = /^(Last Exception Backtrace|Application Specific Backtrace(?: \d+)?):$/;
const FRAME = /^(\d{1,9})\s+(\S(?:.{0,255}?\S)??)\s+(0x[\da-f]{1,16}|0{8,18})(?:\s+(.*))?$/i;
const IMAGES = /^Binary Images(?: Description)?:$/;
const IMAGE = /^(0x[\da-f]{1,16})\s*-\s*(0x[\da-f]{1,16})\s+\+?(.*)$/i;
/** Patterns are tried on no more than this, so that a long line costs no more than a short one. */
const MAX_IMAGE_LINE = 2048;
/** Mail programs wrap lines at 72 columns or more. */
const LEAST_WRAP_WIDTH = 70;

const isHeading = (line: string): boolean => THREAD.test(line) || THREAD_NAME.test(line) || EXCEPTION.test(line);

/** The lines of the first report, without what a mail or a header has put above and below. */
function reportLines(text: string, builder: ReportBuilder): string[] {
  const lines = text.split("\n");
  const find = (test: (line: string) => boolean, from = 0): number => {
    const found = lines.findIndex((line, index) => index >= from && test(line.trim()));
    return found < 0 ? lines.length : found;
  };
  const firstHeading = find(isHeading);
  const first = find((line) => FIRST_LINE.test(line));
  let start =
    first < firstHeading
      ? first
      : Math.min(
          firstHeading,
          find((line) => FIELD.test(line)),
        );
  while (start > 0 && FIELD.test(lines[start - 1].trim())) start--;
  const next = find((line) => FIRST_LINE.test(line), firstHeading);
  if (next < lines.length) warnOfMoreReports(builder);
  const imagesAt = find((line) => IMAGES.test(line), start);
  const end = Math.min(
    next,
    find((line) => line === "EOF", start) + 1,
    find((line) => /^(--+|```)$/.test(line), imagesAt),
  );
  return lines.slice(start, end);
}

export function warnOfMoreReports(builder: ReportBuilder): void {
  const message = "holds more than one crash report. Only the first is read: put each in a file of its own.";
  builder.warningLog.add({ code: "INVALID_ARGUMENT", message });
}

/** Whether `line` is the rest of `previous`, which a mail program wrapped. */
function continues(previous: string, line: string): boolean {
  if (line === "" || isHeading(line) || IMAGES.test(line) || FRAME.test(line) || IMAGE.test(line)) return false;
  if (/^\(0x[\da-f x]*$/i.test(previous)) return true;
  const isLong = previous.length + line.split(" ", 1)[0].length >= LEAST_WRAP_WIDTH;
  if (IMAGE.test(previous)) return line !== "EOF" && (isLong || !previous.includes(" /"));
  return isLong && FRAME.test(previous) && !/^Thread \d/.test(line);
}

function unwrapped(lines: readonly string[]): string[] {
  const whole: string[] = [];
  for (const line of lines) {
    const previous = whole.at(-1);
    if (previous !== undefined && previous.length < MAX_IMAGE_LINE && continues(previous.trim(), line.trim())) {
      whole[whole.length - 1] += ` ${line.trim()}`;
    } else whole.push(line);
  }
  return whole;
}

/** After the addresses come a name, a version or an architecture, a UUID and a path. Any but the name may be absent. */
function imageOf(start: string, last: string, rest: string): CrashImage {
  const pathAt = rest.search(/(?<=\s)\//);
  const path = pathAt < 0 ? undefined : rest.slice(pathAt);
  const [before, uuid] = (pathAt < 0 ? rest : rest.slice(0, pathAt)).split(/<([\da-f-]{32,36})>/i);
  const words = before
    .replace(/( \?\?\?)? \([^()]*\)\s*$/, "")
    .trim()
    .split(/\s+/);
  const arch = words.length > 1 && /^(arm|x86_64|i386)/.test(words[words.length - 1]) ? words.pop() : undefined;
  const loadAddress = BigInt(start);
  // What lies in no image is listed as one from 0 to the last address.
  const size = loadAddress === 0n ? 0 : Math.max(0, Number(BigInt(last) - loadAddress) + 1);
  return { name: words.join(" "), uuid: normalUuid(uuid), arch, loadAddress, size, path };
}

/** Adds a line of a backtrace, if it is one. */
export function addFrames(line: string, builder: ReportBuilder): boolean {
  const frame = FRAME.exec(line);
  if (frame) builder.frame(Number(frame[1]), frame[2], BigInt(frame[3]), frame[4] ?? "");
  // An exception's backtrace that has never been symbolicated is a list of addresses.
  const list = /^\(0x[\da-f x]*\)$/i.test(line) ? line.match(/0x[\da-f]{1,16}/gi) : null;
  list?.forEach((address, index) => builder.frame(index, UNKNOWN_IMAGE, BigInt(address), ""));
  return frame !== null || list !== null;
}

/** False if the text has no backtrace. */
export function readTextReport(text: string, builder: ReportBuilder): boolean {
  const threadNames = new Map<string, string>();
  let place: "top" | "backtraces" | "images" = "top";
  let hasFrames = false;
  for (const whole of unwrapped(reportLines(text, builder))) {
    const line = whole.trim();
    if (place === "backtraces" && addFrames(line, builder)) {
      hasFrames = true;
      continue;
    }
    const image = place === "images" ? IMAGE.exec(line.slice(0, MAX_IMAGE_LINE)) : null;
    const [thread, name, exception] = [THREAD, THREAD_NAME, EXCEPTION].map((pattern) => pattern.exec(line));
    if (image) builder.images.push(imageOf(image[1], image[2], image[3]));
    else if (name) threadNames.set(name[1], name[2]);
    else if (exception) builder.backtrace(exception[1]);
    else if (thread) {
      const title = `Thread ${thread[1]}${thread[2] ?? ""}`;
      builder.backtrace(title, Number(thread[1]), thread[3] || threadNames.get(thread[1]));
    }
    place = thread || exception ? "backtraces" : IMAGES.test(line) ? "images" : place;
    builder.line(whole);
  }
  if (hasFrames && builder.images.length === 0) {
    const problem =
      'has no "Binary Images" list, which gives the UUIDs. Was it cut short? --image takes bare addresses.';
    builder.warningLog.add(damaged("the crash report", problem));
  }
  return hasFrames;
}
