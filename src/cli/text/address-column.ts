import { LINE_ROOM, putHex } from "../../support/text-buffer.js";
import type { Terminal } from "../terminal.js";

/**
 * Starts the lines of a long list: an address between fixed text, stored as bytes with no bigint and no string. It never
 * flushes, so that a hot loop has no rare path to throw its compiled code away for: stop the loop at `full`.
 */
export class AddressColumn {
  /** A short line that starts before this position fits in the terminal's buffer. */
  readonly full: number;
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #before: Buffer;
  readonly #after: Buffer;
  readonly #baseHigh: number;
  readonly #baseLow: number;

  constructor({ out, style }: Terminal, base: bigint, before: string, after: string) {
    const [open, close] = style.address("\0").split("\0");
    this.full = out.bytes.length - LINE_ROOM;
    this.#bytes = out.bytes;
    this.#view = out.view;
    this.#before = Buffer.from(before + open);
    this.#after = Buffer.from(close + after);
    this.#baseHigh = Number(base >> 32n);
    this.#baseLow = Number(base & 0xffff_ffffn);
  }

  /** Gives the new position. */
  put(position: number, offset: number): number {
    const bytes = this.#bytes;
    const before = this.#before;
    const after = this.#after;
    const low = this.#baseLow + offset;
    for (let index = 0; index < before.length; index++) bytes[position++] = before[index];
    position = putHex(this.#view, position, (this.#baseHigh + Math.floor(low / 2 ** 32)) | 0, low | 0);
    for (let index = 0; index < after.length; index++) bytes[position++] = after[index];
    return position;
  }
}
