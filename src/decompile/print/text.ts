// Makes a file's text into names, literals and comments that stay what they are.
import { isUtf8 } from "node:buffer";
import { escapeText } from "../../support/text.js";
import { MAX_STRING_LENGTH } from "../limits.js";

const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\r": "\\r", '"': '\\"', "\\": "\\\\" };

/** An octal escape ends after three digits, whatever follows. */
const escapeBytes = (bytes: Buffer): string =>
  bytes
    .toString("latin1")
    .replace(
      /[^ -~]|["\\]|(?<=\?)\?/g,
      (byte) => ESCAPES[byte] ?? `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`,
    );

/** In ASCII, and exact for any bytes. */
export const bytesLiteral = (bytes: Buffer): string => `"${escapeBytes(bytes)}"`;

/** For reading. Text in any script is shown as it is, and a long one is cut. */
export function stringLiteral(bytes: Buffer): string {
  const shown = bytes.subarray(0, MAX_STRING_LENGTH);
  const escapeRun = (run: string): string => (run < "\x80" ? escapeBytes(Buffer.from(run)) : escapeText(run));
  const text = isUtf8(shown)
    ? shown.toString().replace(/[^\x80-\uffff]+|[\x80-\uffff]+/g, escapeRun)
    : escapeBytes(shown);
  return `"${text}"${shown.length < bytes.length ? "…" : ""}`;
}

/** A name as source code has it, which may hold spaces and brackets. It can open neither a comment nor a literal. */
export const shownName = (name: string): string =>
  /^[\w$]*$/.test(name) ? name : escapeText(name.replace(/["'\\]/g, "_").replace(/\/(?=[*/])|\*(?=\/)/g, "$& "));

/** A line comment, which no backslash can extend. */
export const comment = (text: string): string => `// ${escapeText(text).replace(/(\\|\?\?\/)\s*$/, "$1.")}`;

export const identifier = (name: string): string => name.replace(/\W+/g, "_").replace(/^(?=\d)/, "_");

export function integerText(value: bigint): string {
  const size = value < 0n ? -value : value;
  const digits = size.toString();
  const isDecimal = size < 4096n || /000$/.test(digits) || (size < 100_000n && !/(00|ff)$/.test(size.toString(16)));
  return (value < 0n ? "-" : "") + (isDecimal ? digits : `0x${size.toString(16)}`);
}

/** The shortest text that gives the same bits. Undefined for an infinity or a NaN. */
export function floatText(value: bigint, bits: number): string | undefined {
  const view = new DataView(BigUint64Array.of(value).buffer);
  const number = bits === 32 ? view.getFloat32(0, true) : view.getFloat64(0, true);
  if (!Number.isFinite(number)) return undefined;
  let text = String(number);
  for (let digits = 9; bits === 32 && digits > 0; digits--) {
    const shorter = Number(number.toPrecision(digits));
    if (Math.fround(shorter) === number) text = String(shorter);
  }
  return (Object.is(number, -0) ? "-" : "") + text + (/[.e]/.test(text) ? "" : ".0") + (bits === 32 ? "f" : "");
}
