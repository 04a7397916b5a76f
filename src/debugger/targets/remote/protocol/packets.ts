// The framing of the GDB remote protocol. Payloads are Latin-1 strings: one character for each byte.

/** An image list with load commands, from an old debugserver, runs to a few megabytes. */
export const MAX_PACKET_SIZE = 1 << 25;
const RUN_LENGTH_BIAS = 29;

export type Incoming =
  | { readonly kind: "packet"; readonly payload: string; readonly isIntact: boolean }
  | { readonly kind: "ack" | "nak" | "oversized" };

function checksum(body: string): string {
  let sum = 0;
  for (let index = 0; index < body.length; index++) sum += body.charCodeAt(index);
  return (sum & 0xff).toString(16).padStart(2, "0");
}

export function frame(payload: string): string {
  return `$${payload}#${checksum(payload)}`;
}

/** In binary data, "}" says that the next byte has bit 5 flipped. */
export function unescapeBinary(payload: string): Buffer {
  const text = payload.replace(/\}(.)/gs, (_, next: string) => String.fromCharCode(next.charCodeAt(0) ^ 0x20));
  return Buffer.from(text, "latin1");
}

export function escapeBinary(text: string): string {
  return text.replace(/[#$}*]/g, (special) => `}${String.fromCharCode(special.charCodeAt(0) ^ 0x20)}`);
}

/** "*" and a count repeat the character before them. Undefined if the result is too large. */
function expandRuns(body: string): string | undefined {
  let expanded = "";
  let start = 0;
  let last = "";
  for (let star = body.indexOf("*"); star >= 0 && star + 1 < body.length; star = body.indexOf("*", start)) {
    if (star > start) last = body[star - 1];
    expanded += body.slice(start, star) + last.repeat(Math.max(0, body.charCodeAt(star + 1) - RUN_LENGTH_BIAS));
    if (expanded.length > MAX_PACKET_SIZE) return undefined;
    start = star + 2;
  }
  return expanded + body.slice(start);
}

/** Cuts a stream into packets and acknowledgements, however it was split on the way. Noise between them is dropped. */
export class PacketReader {
  /** Both are undefined between packets. */
  #body: string | undefined;
  #checksum: string | undefined;

  *read(chunk: string): Generator<Incoming> {
    for (let index = 0; index < chunk.length; index++) {
      if (this.#body === undefined) {
        if (chunk[index] === "$") this.#body = "";
        else if (chunk[index] === "+") yield { kind: "ack" };
        else if (chunk[index] === "-") yield { kind: "nak" };
      } else if (this.#checksum === undefined) {
        const end = chunk.indexOf("#", index);
        this.#body += end < 0 ? chunk.slice(index) : chunk.slice(index, end);
        if (this.#body.length > MAX_PACKET_SIZE) yield { kind: "oversized" };
        if (end < 0) return;
        this.#checksum = "";
        index = end;
      } else if ((this.#checksum += chunk[index]).length === 2) {
        const isIntact = checksum(this.#body) === this.#checksum.toLowerCase();
        const payload = expandRuns(this.#body);
        this.#body = this.#checksum = undefined;
        yield payload === undefined ? { kind: "oversized" } : { kind: "packet", payload, isIntact };
      }
    }
  }
}

export function isHexBytes(text: string): boolean {
  return text.length % 2 === 0 && !/[^0-9a-f]/i.test(text);
}

export function hexNumber(text: string | undefined): bigint | undefined {
  return text !== undefined && /^[0-9a-f]{1,16}$/i.test(text) ? BigInt(`0x${text}`) : undefined;
}

export const textToHex = (text: string): string => Buffer.from(text).toString("hex");
export const hexToText = (digits: string): string => Buffer.from(digits, "hex").toString();

/** The pairs of "key:value;key:value;". A key may come more than once. */
export function keyValues(text: string): [key: string, value: string][] {
  return text
    .split(";")
    .filter(Boolean)
    .map((pair) => {
      const colon = pair.indexOf(":");
      return colon < 0 ? [pair, ""] : [pair.slice(0, colon), pair.slice(colon + 1)];
    });
}

/** What an error reply says: "E08", "E96;" and hex text (LLVM), or "E." and plain text (GDB). Else undefined. */
export function errorText(reply: string): string | undefined {
  if (reply.startsWith("E.")) return reply.slice(2);
  const [, code, digits] = /^E([0-9a-f]{2})(?:;(.*))?$/is.exec(reply) ?? [];
  if (code === undefined) return undefined;
  return !digits ? `error ${code}` : isHexBytes(digits) ? hexToText(digits) : digits;
}
