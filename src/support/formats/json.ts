import { TextBuffer } from "../text-buffer.js";
import { asBuffer, escapeJson, hex } from "../text.js";

function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (typeof value === "bigint") return hex(value);
  const original = this[key];
  return original instanceof Uint8Array ? asBuffer(original).toString("hex") : value;
}

/** A value on one line. A bigint becomes a "0x…" string, and bytes become a string of hex digits. */
export function jsonLine(value: unknown): string {
  return escapeJson(JSON.stringify(value, replacer) ?? "null");
}

/** An object whose values are worked out only as they are written. */
export class StreamedObject {
  readonly entries: Iterable<readonly [string, unknown]>;

  constructor(entries: Iterable<readonly [string, unknown]>) {
    this.entries = entries;
  }
}

/** A list of thousands of items, each of which is already a line of JSON. */
export class JsonLines {
  readonly lines: readonly string[];

  constructor(lines: readonly string[]) {
    this.lines = lines;
  }
}

function isList(value: object): value is Iterable<unknown> {
  return Symbol.iterator in value && !(value instanceof Uint8Array);
}

/** Writes objects with a key a line, and lists (any iterable) with an item a line, holding one item at a time. */
export function writeJson(out: TextBuffer, value: unknown, indent = ""): void {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array || value instanceof Date) {
    return out.write(jsonLine(value));
  }
  const inner = `${indent}  `;
  if (value instanceof JsonLines)
    return out.write(value.lines.length === 0 ? "[]" : `[\n${inner}${value.lines.join(`,\n${inner}`)}\n${indent}]`);
  let separator = "\n";
  if (isList(value)) {
    out.write("[");
    for (const item of value) {
      out.write(separator + inner);
      if (item instanceof StreamedObject) writeJson(out, item, inner);
      else out.write(jsonLine(item));
      separator = ",\n";
    }
    return out.write(separator === "\n" ? "]" : `\n${indent}]`);
  }
  out.write("{");
  for (const [key, item] of value instanceof StreamedObject ? value.entries : Object.entries(value)) {
    if (item === undefined) continue;
    out.write(`${separator}${inner}${jsonLine(key)}: `);
    writeJson(out, item, inner);
    separator = ",\n";
  }
  out.write(separator === "\n" ? "}" : `\n${indent}}`);
}

/** Any result of the library, as `--json` prints it. `JSON.stringify` would throw on the first bigint. */
export function formatJson(result: unknown): string {
  const chunks: Buffer[] = [];
  const out = new TextBuffer((chunk) => chunks.push(Buffer.from(chunk)));
  writeJson(out, result);
  out.flush();
  return Buffer.concat(chunks).toString();
}
