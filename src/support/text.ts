export function hex(value: number | bigint): string {
  return value < 0 ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`;
}

/** A Buffer over the same memory, for its fast searching and decoding. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Where the string at `start` ends: at its NUL, or at the end of `bytes`. */
export function stringEnd(bytes: Buffer, start: number): number {
  const end = bytes.indexOf(0, start);
  return end < 0 ? bytes.length : end;
}

export function utf16(bytes: Buffer, littleEndian: boolean): string {
  return (littleEndian ? bytes : Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16()).toString("utf16le");
}

/** Whether `mark` comes more than `most` times. A parser takes a hundred times the memory for a node that its text does. */
export function hasMoreThan(text: string, mark: string, most: number): boolean {
  let at = text.length > most ? text.indexOf(mark) : -1;
  for (let count = 0; at >= 0 && count < most; count++) at = text.indexOf(mark, at + 1);
  return at >= 0;
}

/** Controls, and the invisible marks that reorder or break a line. */
// eslint-disable-next-line no-control-regex
const UNSAFE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Makes a file's text safe to show: it stays on one line and cannot steer a terminal. */
export function escapeText(text: string): string {
  return text.replace(UNSAFE, (character) => {
    if (character > "\x7f") return unicodeEscape(character);
    return SHORT_ESCAPES[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  });
}

/** Escapes what JSON.stringify leaves as it is but a terminal would obey. `json` must be on one line. */
export function escapeJson(json: string): string {
  return json.replace(UNSAFE, unicodeEscape);
}

export function quote(text: string): string {
  return `"${escapeText(text.replace(/["\\]/g, "\\$&"))}"`;
}

/** The names of the bits set in `value`. Bits that have no name come last, as one number. */
export function flagNames(value: number, names: Readonly<Record<string, number>>): string[] {
  const found: string[] = [];
  let unnamed = value;
  for (const [name, bit] of Object.entries(names)) {
    if ((value & bit) === 0) continue;
    found.push(name);
    unnamed &= ~bit;
  }
  return unnamed === 0 ? found : [...found, hex(unnamed >>> 0)];
}
