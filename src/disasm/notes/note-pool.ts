import { isPrintable } from "../../support/text-buffer.js";
import { escapeText, viewOf } from "../../support/text.js";

/** Where a text starts in its pool. */
export type Note = number;
export const NO_NOTE: Note = 0;

const LENGTH_SIZE = 4;
const LONGEST_PLAIN = 2048;

/** Escaped texts as bytes, which a listing copies with no string or object for each line. */
export class NotePool {
  /** Pages that are never written cost nothing. */
  #bytes = Buffer.allocUnsafeSlow(17 << 20);
  #view = viewOf(this.#bytes);
  #used = LENGTH_SIZE;

  get size(): number {
    return this.#used;
  }

  add(text: string): Note {
    const escaped = escapeText(text);
    const note = this.#begin(escaped.length * 3);
    return this.#finish(note, note + this.#bytes.write(escaped, note));
  }

  /** Copies the C string at `start`. Gives NO_NOTE if it is long or needs escaping. */
  addPlain(source: DataView, start: number): Note {
    const note = this.#begin(LONGEST_PLAIN);
    const view = this.#view;
    const limit = Math.min(source.byteLength - start, LONGEST_PLAIN);
    let length = 0;
    for (; length + 4 <= limit; length += 4) {
      const four = source.getInt32(start + length, true);
      if (!isPrintable(four)) break;
      view.setInt32(note + length, four, true);
    }
    for (; length < limit; length++) {
      const byte = source.getUint8(start + length);
      if (byte === 0) return this.#finish(note, note + length);
      if (byte < 0x20 || byte > 0x7e) break;
      view.setUint8(note + length, byte);
    }
    return NO_NOTE;
  }

  #begin(mostBytes: number): Note {
    const note = this.#used + LENGTH_SIZE;
    if (note + mostBytes + 8 > this.#bytes.length) {
      const grown = Buffer.allocUnsafe((note + mostBytes + 8) * 2);
      this.#bytes.copy(grown, 0, 0, this.#used);
      this.#view = viewOf((this.#bytes = grown));
    }
    return note;
  }

  #finish(note: Note, end: number): Note {
    this.#view.setInt32(note - LENGTH_SIZE, end - note, true);
    this.#used = end;
    return note;
  }

  text(note: Note): string {
    return this.#bytes.toString("utf8", note, note + this.#view.getInt32(note - LENGTH_SIZE, true));
  }

  bytes(note: Note): Uint8Array {
    return this.#bytes.subarray(note, note + this.#view.getInt32(note - LENGTH_SIZE, true));
  }

  /** Gives its length, and copies it unless that is above `room`. May scribble on three bytes more. */
  copy(note: Note, target: DataView, position: number, room: number): number {
    const source = this.#view;
    const length = source.getInt32(note - LENGTH_SIZE, true);
    for (let copied = 0; copied < length && length <= room; copied += 4)
      target.setInt32(position + copied, source.getInt32(note + copied, true), true);
    return length;
  }

  clear(): void {
    this.#used = LENGTH_SIZE;
  }
}
