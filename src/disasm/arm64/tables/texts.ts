// A placeholder's text depends on few bits of the word, so it is printed once for each value of those bits.
import { cached } from "../../../support/cached.js";
import { LATE_TABLES, LATE_TEXTS } from "../../engine/layout.js";
import type { Placeholder } from "../placeholders.js";
import type { TableWriter } from "./writer.js";

const MAX_SAVED_ENTRIES = 1 << 13;

export class StepWriter {
  readonly #writer: TableWriter;
  readonly #steps = new Map<string, number>();
  #lateEnd = LATE_TABLES;

  constructor(writer: TableWriter) {
    this.#writer = writer;
  }

  /** The address of the step that prints a placeholder, then `suffix`. */
  place(placeholder: Placeholder, suffix: string): number {
    return cached(this.#steps, `${placeholder.identity}|${suffix}`, () => {
      const [highMask, highShift, lowMask, lowShift] = keyRuns(placeholder.mask);
      const keyOf = (word: number): number => ((word & highMask) >>> highShift) | ((word & lowMask) >>> lowShift);
      const size = keyOf(-1) + 1;
      const header = [highMask, lowMask, highShift | (lowShift << 8)];
      if (size <= MAX_SAVED_ENTRIES)
        return this.#writer.numbers([this.#savedTable(placeholder, suffix, keyOf), ...header, 0]);
      if (!placeholder.number || size !== 1 << 16 || lowMask !== 0)
        return this.#writer.numbers([this.#lateTable(size), ...header, 0]);
      return this.#writer.numbers([
        this.#numberTable(placeholder.number, lowShift),
        ...header,
        this.#writer.text(suffix),
      ]);
    });
  }

  #savedTable({ mask, text }: Placeholder, suffix: string, keyOf: (word: number) => number): number {
    const texts = new Array<number>(keyOf(-1) + 1).fill(0);
    let word = 0;
    // This counts through the values of the mask's bits.
    do texts[keyOf(word)] = this.#writer.text(text(word) + suffix);
    while ((word = (word - mask) & mask) !== 0);
    return this.#writer.numbers(texts);
  }

  #numberTable(number: (word: number) => bigint, shift: number): number {
    const parts = BigInt64Array.from({ length: 512 }, (_, index) =>
      index < 256 ? number(index << shift) : number((index - 256) << (shift + 8)) - number(0),
    );
    return this.#writer.numbers([...new Int32Array(parts.buffer)]);
  }

  #lateTable(size: number): number {
    const table = this.#lateEnd;
    if ((this.#lateEnd += size * 4) > LATE_TEXTS) throw new Error("the late tables need more room");
    return table;
  }
}

/** Closes the widest gap between the bits of `mask`, so that they make a small key. */
function keyRuns(mask: number): [highMask: number, highShift: number, lowMask: number, lowShift: number] {
  const lowShift = mask === 0 ? 0 : 31 - Math.clz32(mask & -mask);
  let widestGap = 0;
  let highStart = lowShift;
  for (let bit = lowShift, gap = 0; bit < 32; bit++) {
    if (((mask >>> bit) & 1) === 0) {
      gap++;
      continue;
    }
    if (gap > widestGap) [widestGap, highStart] = [gap, bit];
    gap = 0;
  }
  const highMask = mask & (-1 << highStart);
  return [highMask, lowShift + widestGap, mask & ~highMask, lowShift];
}
