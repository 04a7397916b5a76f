import { cached } from "../../../support/cached.js";
import { LATE_TABLES, SAVED_TABLES } from "../../engine/layout.js";
import { TEXT_LENGTH_BITS } from "../../engine/records.js";

/** Lays the tables out as the engine's memory will hold them. Equal parts are stored once. */
export class TableWriter {
  readonly #bytes = Buffer.alloc(LATE_TABLES);
  #used = SAVED_TABLES;
  readonly #numbers = new Map<string, number>();
  readonly #texts = new Map<string, number>();

  /** Stores 32-bit numbers, and gives their address. */
  numbers(values: readonly number[]): number {
    return cached(this.#numbers, values.join(), () => {
      const address = (this.#used + 3) & ~3;
      this.#used = this.#put(address, values);
      return address;
    });
  }

  /** Stores a text, and gives its address and length in one number. */
  text(text: string): number {
    if (text.length >> TEXT_LENGTH_BITS) throw new Error(`"${text}" is too long`);
    return cached(this.#texts, text, () => {
      const address = this.#used;
      this.#used += this.#bytes.write(text, address, "latin1");
      return (address << TEXT_LENGTH_BITS) | text.length;
    });
  }

  /** `head` is all that lies before SAVED_TABLES. */
  finish(head: readonly number[]): Buffer {
    this.#put(0, head);
    return this.#bytes.subarray(0, this.#used);
  }

  #put(address: number, values: readonly number[]): number {
    return values.reduce((position, value) => this.#bytes.writeInt32LE(value, position), address);
  }
}
