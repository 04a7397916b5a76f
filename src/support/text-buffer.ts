import { viewOf } from "./text.js";

/** Takes each chunk of output. The chunk's memory is reused, so write or copy it before returning. */
export type ChunkSink = (chunk: Uint8Array) => void;

export const CHUNK_SIZE = 1 << 16;
/** After `checkRoom`, this many bytes may be stored at `position` with no further check. */
export const LINE_ROOM = 1024;

/** The two hex digits of each byte, as a little-endian pair. */
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) => {
  const digits = "0123456789abcdef";
  return digits.charCodeAt(byte >> 4) | (digits.charCodeAt(byte & 15) << 8);
});

/** Stores eight hex digits of a 32-bit value. */
export function putHex8(view: DataView, position: number, value: number): void {
  view.setUint32(position, HEX_PAIRS[value >>> 24] | (HEX_PAIRS[(value >>> 16) & 255] << 16), true);
  view.setUint32(position + 4, HEX_PAIRS[(value >>> 8) & 255] | (HEX_PAIRS[value & 255] << 16), true);
}

export type Halves = readonly [high: number, low: number];

export function halvesOf(address: bigint): Halves {
  return [Number(address >> 32n), Number(address & 0xffff_ffffn)];
}

/** Stores "0x" and the digits of a value given as 32-bit halves, and returns the new position. May scribble past it. */
export function putHex(view: DataView, position: number, high: number, low: number): number {
  view.setUint16(position, 0x7830, true);
  const first = high === 0 ? low : high;
  const unusedDigits = Math.clz32(first | 1) >> 2;
  putHex8(view, position + 2, first << (unusedDigits * 4));
  const end = position + 10 - unusedDigits;
  if (high === 0) return end;
  putHex8(view, end, low);
  return end + 8;
}

/** Whether four bytes are all from 0x20 to 0x7e: taking 0x20 from each, or adding 1, then sets no top bit. */
export function isPrintable(four: number): boolean {
  return (((four - 0x2020_2020) | (four + 0x0101_0101) | four) & 0x8080_8080) === 0;
}

/** Gathers output as bytes in one reused buffer, so that a long listing makes no string for each line. */
export class TextBuffer {
  readonly bytes: Buffer;
  readonly view: DataView;
  position = 0;
  /** How many bytes have gone to the sink. */
  sent = 0;
  readonly #sink: ChunkSink;

  constructor(sink: ChunkSink, bytes: Buffer = Buffer.alloc(CHUNK_SIZE + LINE_ROOM)) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.#sink = (chunk) => {
      this.sent += chunk.length;
      sink(chunk);
    };
  }

  checkRoom(): void {
    if (this.position >= CHUNK_SIZE) this.flush();
  }

  flush(): void {
    const length = this.position;
    this.position = 0;
    if (length > 0) this.#sink(this.bytes.subarray(0, length));
  }

  /** Writes trusted text as it is. */
  write(text: string): void {
    const mostBytes = text.length * 3;
    if (this.position + mostBytes > CHUNK_SIZE) this.flush();
    if (mostBytes > CHUNK_SIZE) this.#sink(Buffer.from(text));
    else this.position += this.bytes.write(text, this.position);
  }

  /** Writes trusted bytes as they are. */
  writeBytes(source: Uint8Array): void {
    const { length } = source;
    if (this.position + length > CHUNK_SIZE) this.flush();
    if (length > CHUNK_SIZE) return this.#sink(source);
    const { bytes, position } = this;
    // A call to set() costs more than copying a few bytes.
    if (length > 16) bytes.set(source, position);
    else for (let index = 0; index < length; index++) bytes[position + index] = source[index];
    this.position = position + length;
  }
}
