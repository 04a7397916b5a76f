// Finite state entropy, as LZFSE has it. A state gives a value, and how to work out the next state from a few bits.
import { damaged } from "../../support/errors.js";

export const STRUCTURE = "LZFSE stream";

/** Reads from the end of its bytes towards their start. */
export class BackwardBits {
  readonly #bytes: Buffer;
  #position: number;

  /** `unused` bits of the last byte are passed over. */
  constructor(bytes: Buffer, unused: number) {
    this.#bytes = Buffer.concat([bytes], bytes.length + 4);
    this.#position = bytes.length * 8 - unused;
  }

  /** At most 25 bits. */
  take(count: number): number {
    const position = (this.#position -= count);
    if (position < 0) throw damaged(STRUCTURE, "has a block that runs out of bits.");
    const bytes = this.#bytes;
    const at = position >>> 3;
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    return (word >>> (position & 7)) & ((1 << count) - 1);
  }
}

/** For each state: the bits that it takes, how many of those belong to the value, the least next state and value. */
const [BITS, VALUE_BITS, NEXT, VALUE, ROW] = [0, 1, 2, 3, 4];

/**
 * Each symbol has as many states as its frequency. It stands for a run of values, which `extraBits` tell apart and
 * which starts where that of the symbol before it ends.
 */
export function stateTable(stateCount: number, frequencies: Uint16Array, extraBits?: readonly number[]): Int32Array {
  const table = new Int32Array(stateCount * ROW);
  let [row, value] = [0, 0];
  frequencies.forEach((frequency, symbol) => {
    if (row + frequency * ROW > table.length) throw damaged(STRUCTURE, "has frequencies that add up to too much.");
    const valueBits = extraBits?.[symbol] ?? 0;
    for (let rank = frequency; rank < 2 * frequency; rank++, row += ROW) {
      // Enough bits to bring the rank up to the size of the table.
      const bits = Math.clz32(rank) - Math.clz32(stateCount);
      table[row + BITS] = bits + valueBits;
      table[row + VALUE_BITS] = valueBits;
      table[row + NEXT] = (rank << bits) - stateCount;
      table[row + VALUE] = value;
    }
    value += 1 << valueBits;
  });
  return table;
}

export class Decoder {
  readonly #table: Int32Array;
  readonly #bits: BackwardBits;
  #state: number;

  constructor(table: Int32Array, state: number, bits: BackwardBits) {
    if (state * ROW >= table.length) throw damaged(STRUCTURE, "has a block that starts in no state.");
    this.#table = table;
    this.#state = state;
    this.#bits = bits;
  }

  next(): number {
    const table = this.#table;
    const row = this.#state * ROW;
    const taken = this.#bits.take(table[row + BITS]);
    const valueBits = table[row + VALUE_BITS];
    this.#state = table[row + NEXT] + (taken >>> valueBits);
    return table[row + VALUE] + (taken & ((1 << valueBits) - 1));
  }
}
