import { damaged, MachScopeError } from "../../../support/errors.js";
import { hasMoreThan, quote } from "../../../support/text.js";
import { type JsonObject, readJsonReport } from "./json-report.js";
import { plainText } from "./plain-text.js";
import { ReportBuilder } from "./report-builder.js";
import type { CrashReport } from "../report.js";
import { readTextReport, warnOfMoreReports } from "./text-report.js";

export const MAX_REPORT_SIZE = 32 << 20;
/** How many places that look like the start of a JSON object are tried. */
const MAX_JSON_STARTS = 16;
/** Of objects, and of lists. A frame is one object. */
const MAX_JSON_NODES = 500_000;
const CRASH_BUG_TYPES = ["109", "309"];

/** The JSON object at `start`, and where it ends. Undefined if it is not whole, or not JSON. */
function objectAt(text: string, start: number): { value: JsonObject; end: number } | undefined {
  const tokens = /"[^"\\]*(?:\\[^][^"\\]*)*"?|[{}]|-?\d[\d.eE+-]*/g;
  const pieces: string[] = [];
  let copied = start;
  let depth = 0;
  tokens.lastIndex = start;
  try {
    for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
      const [token] = match;
      if (token === "{") depth++;
      if (token === "}" && --depth === 0) {
        const value = JSON.parse(pieces.join("") + text.slice(copied, tokens.lastIndex)) as JsonObject;
        return { value, end: tokens.lastIndex };
      }
      // JSON.parse would round a 64-bit number, and refuse a string that a mail program has wrapped.
      const mended = /^-?\d{16,}$/.test(token) ? `"${token}"` : token.replace(/[\n\t]/g, " ");
      if (mended === token) continue;
      pieces.push(text.slice(copied, match.index), mended);
      copied = tokens.lastIndex;
    }
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
  }
  return undefined;
}

/** An .ips file is two objects, one after the other, and may have text around it. */
function jsonObjects(whole: string): JsonObject[] {
  const text = whole.includes("\u201cthreads\u201d") ? whole.replace(/[\u201c\u201d]/g, '"') : whole;
  if (hasMoreThan(text, "{", MAX_JSON_NODES) || hasMoreThan(text, "[", MAX_JSON_NODES)) {
    const message = `has more than ${MAX_JSON_NODES} objects or lists, too many for a crash report.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message);
  }
  const objects: JsonObject[] = [];
  const starts = /\{\s*"/g;
  for (let tries = 0, match = starts.exec(text); match && tries < MAX_JSON_STARTS; tries++, match = starts.exec(text)) {
    const found = objectAt(text, match.index);
    if (!found) continue;
    objects.push(found.value);
    starts.lastIndex = found.end;
  }
  return objects;
}

function notAReport(text: string, objects: readonly JsonObject[]): MachScopeError {
  const type = objects.map((object) => object.bug_type).find((value) => typeof value === "string");
  const problems: [isSo: boolean, message: string][] = [
    [text.trim() === "", "is empty."],
    [
      type !== undefined && !CRASH_BUG_TYPES.includes(type),
      `is a report of type ${quote(type ?? "")}, not of a crash (309 or 109).`,
    ],
    [text.startsWith("{\\rtf"), "is rich text. Save it as plain text."],
    [
      /^Content-Transfer-Encoding: *base64/im.test(text),
      "is a mail with an attachment. Save the attachment, and name that.",
    ],
    [true, "is not a crash report: it has no backtrace. For addresses in a binary, use --image."],
  ];
  return new MachScopeError("UNSUPPORTED_FORMAT", problems.filter(([isSo]) => isSo)[0][1]);
}

/** Reads a JSON .ips or a text .crash report, in any Unicode encoding, and with or without text around it. */
export function parseCrashReport(report: Uint8Array | string): CrashReport {
  if (report.length > MAX_REPORT_SIZE) {
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `is larger than ${MAX_REPORT_SIZE >> 20} MiB, too large for a crash report.`,
    );
  }
  const builder = new ReportBuilder();
  const text = plainText(report, builder.warningLog);
  const objects = jsonObjects(text);
  const bodies = objects.filter((object) => Array.isArray(object.threads) && Array.isArray(object.usedImages));
  if (bodies.length > 0) {
    if (bodies.length > 1) warnOfMoreReports(builder);
    readJsonReport(bodies[0], builder);
    return builder.finish("json");
  }
  // Console's copy has a translation above the JSON, which serves when the JSON was cut off.
  if (readTextReport(text, builder)) return builder.finish("text");
  if (objects.some((object) => object.bug_type === "309") || /"(threads|usedImages)"\s*:\s*\[/.test(text)) {
    throw damaged("the crash report", "is not whole JSON with threads and usedImages. Was it cut short, or edited?");
  }
  throw notAReport(text, objects);
}
