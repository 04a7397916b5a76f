// Undoes what Windows editors and mail programs do to a report.
import { isUtf8 } from "node:buffer";
import type { WarningLog } from "../../../support/errors.js";
import { asBuffer, utf16 } from "../../../support/text.js";
import { MAX_LINES, tooManyLines } from "./report-builder.js";

/** Byte-order marks, zero-width spaces, DOS's end of file, padding, and the colours of a terminal. */
// eslint-disable-next-line no-control-regex
const NOT_TEXT = /[\ufeff\u200b\x1a\0]|\x1b\[[\d;]{0,32}m/g;

/** By its byte-order mark, or without one by where ASCII leaves its zero bytes. */
function decoded(bytes: Buffer, warningLog: WarningLog): string {
  const head = bytes.toString("latin1", 0, 4);
  const isUtf32 = /^(\xff\xfe|[^\0]\0)\0\0/.test(head) || /^\0\0(\xfe\xff|\0[^\0])/.test(head);
  if (isUtf32) {
    const read = (at: number): number => (bytes[0] === 0 ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
    const points = Array.from({ length: bytes.length >> 2 }, (_, index) => read(index * 4));
    return points.map((point) => String.fromCodePoint(point > 0x10ffff ? 0xfffd : point)).join("");
  }
  if (/^(\xff\xfe|[^\0]\0)/.test(head)) return utf16(bytes, true);
  if (/^(\xfe\xff|\0[^\0])/.test(head)) return utf16(bytes, false);
  if (isUtf8(bytes)) return bytes.toString();
  const message = "is not all UTF-8. Lines that are not were read as Windows-1252, so names in them may be misspelt.";
  warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
  const windows = new TextDecoder("windows-1252");
  const lines = bytes.toString("latin1").split("\n", MAX_LINES + 1);
  const stored = lines.map((line) => Buffer.from(line, "latin1"));
  return stored.map((line) => (isUtf8(line) ? line.toString() : windows.decode(line))).join("\n");
}

/** The body of a saved mail that says it is quoted-printable. */
function unquotedPrintable(text: string): string {
  if (!/^Content-Transfer-Encoding: *quoted-printable/im.test(text)) return text;
  const bytesOf = (run: string): string => Buffer.from(run.replaceAll("=", ""), "hex").toString();
  return text.replaceAll("=\n", "").replace(/(?:=[\dA-F]{2}){1,4096}/g, bytesOf);
}

/** A line of a report has an address or a key of JSON, or is one of the headings that have neither. */
const REPORT_LINE = /0x[\da-f]{3}|"\w{1,40}" ?:|Binary Images:/i;

/** If most of the report is quoted in a reply, only the lines with its marks, and without them. */
function unquoted(lines: readonly string[]): readonly string[] {
  const sizes = new Map<string, number>();
  for (const line of lines.filter((each) => REPORT_LINE.test(each))) {
    const mark = /^(?:> ?){1,16}/.exec(line)?.[0].trimEnd() ?? "";
    sizes.set(mark, (sizes.get(mark) ?? 0) + line.length);
  }
  const [mark] = [...sizes].reduce((most, each) => (each[1] > most[1] ? each : most), ["", 0]);
  if (mark === "") return lines;
  return lines.filter((line) => line.startsWith(mark)).map((line) => line.slice(mark.length).replace(/^ /, ""));
}

/** With plain spaces, LF line ends, and nothing at the ends of lines. */
export function plainText(report: Uint8Array | string, warningLog: WarningLog): string {
  const text = typeof report === "string" ? report : decoded(asBuffer(report), warningLog);
  const lines = unquotedPrintable(text.replace(/\r{1,2}\n|\r/g, "\n"))
    .replace(NOT_TEXT, "")
    .split("\n", MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw tooManyLines();
  return unquoted(lines.map((line) => line.replaceAll("\xa0", " ").trimEnd())).join("\n");
}
