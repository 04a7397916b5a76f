import { damaged, MachScopeError, WarningLog } from "../../../support/errors.js";
import { quote } from "../../../support/text.js";
import type { CrashReport } from "../report.js";
import { isIps, readIps } from "./json/ips.js";
import { isKSCrash, readKSCrash } from "./json/kscrash.js";
import { isMetricKit, readMetricKit } from "./json/metrickit.js";
import { jsonObjects } from "./json/objects.js";
import type { JsonObject } from "./json/values.js";
import { plainText } from "./plain-text.js";
import { ReportBuilder, warnOfMoreReports } from "./report-builder.js";
import { readTextReport } from "./text/read-text.js";

export const MAX_REPORT_SIZE = 32 << 20;
const CRASH_BUG_TYPES = ["109", "309"];

const isReport = (object: JsonObject): boolean => isIps(object) || isKSCrash(object) || isMetricKit(object);

function notAReport(text: string, objects: readonly JsonObject[]): MachScopeError {
  const type = objects.map((object) => object.bug_type).find((value) => typeof value === "string");
  const problems: [isSo: boolean, message: string][] = [
    [text.trim() === "", "is empty."],
    [
      type !== undefined && !CRASH_BUG_TYPES.includes(type),
      `is a report of type ${quote(type ?? "")}, and has no backtrace that can be read.`,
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

/** Undefined if none of the objects is a report. */
function readJsonReport(objects: readonly JsonObject[], builder: ReportBuilder): CrashReport | undefined {
  const reports = objects.filter(isReport);
  const [first] = reports;
  if (reports.length === 0) return undefined;
  if (isMetricKit(first)) {
    readMetricKit(reports.filter(isMetricKit), builder);
    return builder.finish("json", "metrickit");
  }
  if (reports.length > 1) warnOfMoreReports(builder);
  if (isKSCrash(first)) readKSCrash(first, builder);
  else readIps(first, objects.find((object) => "bug_type" in object) ?? {}, builder);
  return builder.finish("json", isKSCrash(first) ? "kscrash" : "crash");
}

/**
 * Reads a crash report, the output of sample, spindump or leaks, or that of MetricKit, KSCrash or Crashlytics. It may be
 * in any Unicode encoding, have text around it, or be only a part.
 */
export function parseCrashReport(report: Uint8Array | string): CrashReport {
  if (report.length > MAX_REPORT_SIZE) {
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `is larger than ${MAX_REPORT_SIZE >> 20} MiB, too large for a crash report.`,
    );
  }
  const encodingLog = new WarningLog();
  const text = plainText(report, encodingLog);
  const { whole, cut } = jsonObjects(text, isReport);
  const newBuilder = (): ReportBuilder => new ReportBuilder(encodingLog.all);
  // Console's copy has a translation above the JSON, which serves when the JSON was cut off.
  const read = cut ? undefined : readJsonReport(whole, newBuilder());
  const found = read ?? readTextReport(text, newBuilder());
  if (found) return found;
  const builder = newBuilder();
  builder.warningLog.add(damaged("the crash report", "is cut short: its JSON does not end. What it has is shown."));
  const part = cut && readJsonReport([...whole, cut], builder);
  if (part && builder.hasFrames) return part;
  if (
    cut ??
    (whole.some((object) => object.bug_type === "309") || /"(threads|usedImages|callStacks)"\s*:\s*\[/.test(text))
  ) {
    throw damaged(
      "the crash report",
      "is not whole JSON, and has no frame that can be read. Was it cut short, or edited?",
    );
  }
  throw notAReport(text, whole);
}
