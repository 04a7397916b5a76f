// Swift keeps a string of up to 15 bytes in two registers. The last byte is 0xE0 for ASCII or 0xA0, plus the length.
import { isUtf8 } from "node:buffer";
import { cached } from "../../../support/cached.js";
import type { Analysed, Held } from "../../engine/analysed.js";
import { Holds, Operand, Role } from "../../engine/facts.js";
import { Reach } from "../../engine/reach.js";

const ASCII_TAG = 0xe;
const OTHER_TAG = 0xa;
const LAST_ARGUMENT = 7;
const LOOK_AHEAD = 256;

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

/** Arithmetic or logic with an immediate, or on registers, that keeps its result. A plain move has no first source. */
function computesFrom(word: number, register: number): boolean {
  const takesRegisters = ((word >>> 25) & 7) === 5;
  const isComputing = (takesRegisters || [0x22, 0x24].includes((word >>> 23) & 0x3f)) && (word & 31) !== 31;
  const [first, second] = [(word >>> 5) & 31, (word >>> 16) & 31];
  return isComputing && (first === register || (takesRegisters && second === register && first !== 31));
}

/** A compiler makes one constant from a similar one, which may then be no half of anything in this block. */
function isBaseOfAnother(code: Analysed, register: number, { origin }: Held, isX86: boolean): boolean {
  for (let index = origin + 1; origin >= 0 && index < Math.min(code.count, origin + LOOK_AHEAD); index++) {
    const role = code.role(index);
    if (role >= Role.Stop && role <= Role.SystemCall) break;
    if (
      isX86 ? role === Role.AddImmediate && code.source(index) === register : computesFrom(code.word(index), register)
    )
      return !code.writes(index, register);
  }
  return false;
}

/** The small strings that an image's code has been seen to make. Each goes by a number. */
export class SmallStrings {
  readonly texts: string[] = [];
  readonly #numbers = new Map<string, number>();

  /** Marks the instruction that ends the first half of each string that the `known` registers hold. */
  find(code: Analysed, known: number, first: number, second: number, isX86: boolean): void {
    const constants = new Map<number, Held>();
    for (let register = 0; register < Operand.Untracked; register++) {
      const held = (known >>> register) & 1 ? code.held(register) : undefined;
      if (held?.holds === Holds.Constant) constants.set(register, held);
    }
    if (first !== Operand.Untracked) return void this.#mark(code, constants.get(first), constants.get(second));
    const unpaired = [...constants].filter(
      ([register, high]) =>
        hasTag(high) && !(register <= LAST_ARGUMENT && this.#mark(code, constants.get(register - 1), high)),
    );
    for (const [register, held] of unpaired.length > 0 ? constants : [])
      if (isBaseOfAnother(code, register, held, isX86)) constants.delete(register);
    for (const [register, high] of unpaired) {
      if (!constants.has(register) || this.#mark(code, constants.get(register - 1), high)) continue;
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
