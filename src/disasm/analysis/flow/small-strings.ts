// Swift keeps a string of up to 15 bytes in two registers. The last byte is 0xE0 for ASCII or 0xA0, plus the length.
import { isUtf8 } from "node:buffer";
import { cached } from "../../../support/cached.js";
import type { Analysed, Held } from "../../engine/analysed.js";
import { Holds, Operand } from "../../engine/facts.js";
import { Reach } from "../../engine/reach.js";

const ASCII_TAG = 0xe;
const OTHER_TAG = 0xa;

const hasTag = ({ value }: Held): boolean => [ASCII_TAG, OTHER_TAG].includes(Number(value >> 60n));

/** Undefined unless the two values are a small string that can be read. */
export function smallString(low: bigint, high: bigint): string | undefined {
  const bytes = Buffer.alloc(16);
  bytes.writeBigUInt64LE(low);
  bytes.writeBigUInt64LE(high, 8);
  const text = bytes.subarray(0, bytes[15] & 15);
  const tag = text.every((byte) => byte < 0x80) ? ASCII_TAG : OTHER_TAG;
  const isPadded = bytes.subarray(text.length, 15).every((byte) => byte === 0);
  return bytes[15] >> 4 === tag && isPadded && !text.includes(0) && isUtf8(text) ? text.toString() : undefined;
}

/** The small strings that an image's code has been seen to make. Each goes by a number. */
export class SmallStrings {
  readonly texts: string[] = [];
  readonly #numbers = new Map<string, number>();

  /** Marks the instruction that ends the first half of each string that the `known` registers hold. */
  find(code: Analysed, known: number, first: number, second: number): void {
    const constants = new Map<number, Held>();
    for (let register = 0; register < Operand.Untracked; register++) {
      const held = (known >>> register) & 1 ? code.held(register) : undefined;
      if (held?.holds === Holds.Constant) constants.set(register, held);
    }
    if (first !== Operand.Untracked) return void this.#mark(code, constants.get(first), constants.get(second));
    for (const [register, high] of constants) {
      if (!hasTag(high) || this.#mark(code, constants.get(register - 1), high)) continue;
      // Apart, the two count as a pair only when neither could go with another. One letter is as likely a number.
      const partners = (fits: (held: Held) => boolean): Held[] => [
        ...new Map([...constants.values()].filter(fits).map((held) => [held.value, held])).values(),
      ];
      const [low, otherLow] = partners(({ value }) => value > 0xffn && smallString(value, high.value) !== undefined);
      if (low && !otherLow && partners(({ value }) => smallString(low.value, value) !== undefined).length === 1)
        this.#mark(code, low, high);
    }
  }

  #mark(code: Analysed, low: Held | undefined, high: Held | undefined): boolean {
    const text = low && high && smallString(low.value, high.value);
    if (!low || text === undefined) return false;
    // A zero may be put to other uses too.
    const origin = text === "" ? -1 : low.origin;
    if (origin >= 0)
      code.setReach(
        origin,
        Reach.SmallString,
        cached(this.#numbers, text, () => this.texts.push(text) - 1),
      );
    return true;
  }
}
