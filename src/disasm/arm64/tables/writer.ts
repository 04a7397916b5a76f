import { cached } from "../../../support/cached.js";
import { LATE_TABLES, ROOT_SHIFT, TEXT_LENGTH_BITS } from "../../engine/layout.js";

/** Lays the tables out as the engine's memory will hold them. Equal parts are stored once. */
export class TableWriter {
  readonly #bytes = Buffer.alloc(LATE_TABLES);
  #used = 4 << (32 - ROOT_SHIFT);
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

  finish(root: readonly number[]): Buffer {
    this.#put(0, root);
    return this.#bytes.subarray(0, this.#used);
  }

  #put(address: number, values: readonly number[]): number {
    return values.reduce((position, value) => this.#bytes.writeInt32LE(value, position), address);
  }
}
