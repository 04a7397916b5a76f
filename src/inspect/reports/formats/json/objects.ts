// Finds the JSON objects in a text, and mends what copying has done to them.
import { MachScopeError } from "../../../../support/errors.js";
import { hasMoreThan } from "../../../../support/text.js";
import type { JsonObject } from "./values.js";

/** How many places that look like the start of an object, and are not, are tried. */
const MAX_JSON_STARTS = 16;
/** Of objects, and of lists. A frame is one object. */
const MAX_JSON_NODES = 500_000;

/** The object at `start`, and where it ends. One that has no end is closed after the last thing in it that is whole. */
function objectAt(text: string, start: number): { value: JsonObject; end: number | undefined } | undefined {
  const tokens = /"[^"\\]*(?:\\[^][^"\\]*)*"?|[{}[\]]|-?\d[\d.eE+-]*|,(?=\s{0,256}[}\]])/g;
  const pieces: string[] = [];
  const closers: string[] = [];
  let copied = start;
  let lastWhole = { pieces: 0, copied, end: start, depth: 0 };
  tokens.lastIndex = start;
  try {
    for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
      const [token] = match;
      if (token === "{" || token === "[") closers.push(token === "{" ? "}" : "]");
      else if ((token === "}" || token === "]") && closers.pop() !== token) return undefined;
      if (token === "[" || token === "]" || token === "}") {
        lastWhole = { pieces: pieces.length, copied, end: tokens.lastIndex, depth: closers.length };
        if (closers.length === 0) break;
      }
      // JSON.parse would round a 64-bit number, and refuse a last comma or a string that a mail program has wrapped.
      const mended = /^-?\d{16,}$/.test(token) ? `"${token}"` : token === "," ? "" : token.replace(/[\n\t]/g, " ");
      if (mended === token) continue;
      pieces.push(text.slice(copied, match.index), mended);
      copied = tokens.lastIndex;
    }
    const { end, depth } = lastWhole;
    const json = pieces.slice(0, lastWhole.pieces).join("") + text.slice(lastWhole.copied, end);
    const value = JSON.parse(json + closers.slice(0, depth).reverse().join("")) as JsonObject;
    return { value, end: depth === 0 ? end : undefined };
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    return undefined;
  }
}

/** An .ips file is two objects, one after the other, and may have text around it. Only a report counts as `cut`. */
export function jsonObjects(
  pasted: string,
  isReport: (object: JsonObject) => boolean,
): { whole: JsonObject[]; cut?: JsonObject } {
  const hasCurlyQuotes = /\u201c(threads|callStackTree)\u201d/.test(pasted);
  const text = hasCurlyQuotes ? pasted.replace(/[\u201c\u201d]/g, '"') : pasted;
  const starts = /\{\s*"/g;
  const whole: JsonObject[] = [];
  if (text.search(starts) < 0) return { whole };
  if (hasMoreThan(text, "{", MAX_JSON_NODES) || hasMoreThan(text, "[", MAX_JSON_NODES)) {
    const message = `has more than ${MAX_JSON_NODES} objects or lists, too many for a crash report.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message);
  }
  for (let misses = 0, match = starts.exec(text); match && misses < MAX_JSON_STARTS; match = starts.exec(text)) {
    const found = objectAt(text, match.index);
    if (found?.end !== undefined) {
      whole.push(found.value);
      starts.lastIndex = found.end;
    } else if (found && isReport(found.value)) return { whole, cut: found.value };
    else misses++;
  }
  return { whole };
}
