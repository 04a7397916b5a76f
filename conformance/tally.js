import { inspect, isDeepStrictEqual } from "node:util";

const MOST_EXAMPLES = 10;

/** Counts comparisons with a judge. It fails when agreement is under `leastShare`, or when nothing was compared. */
export class Tally {
  compared = 0;
  differences = 0;
  examples = [];
  excuses = new Map();

  constructor(title, leastShare) {
    this.title = title;
    this.leastShare = leastShare;
  }

  /** `where` may be a function, so that a hot loop builds no text. */
  compare(ours, theirs, where) {
    this.compared++;
    if (ours === theirs || isDeepStrictEqual(ours, theirs)) return;
    this.differences++;
    if (this.examples.length >= MOST_EXAMPLES) return;
    const show = (value) => inspect(value, { breakLength: Infinity, depth: 4 });
    this.examples.push(`${typeof where === "function" ? where() : where}: ours ${show(ours)}, judge ${show(theirs)}`);
  }

  /** Compares two lists row by row. A row that only one has differs. */
  compareRows(ours, theirs, where) {
    for (let row = 0; row < Math.max(ours.length, theirs.length); row++) this.compare(ours[row], theirs[row], where);
  }

  /** Counts a case that is not compared, under its reason. */
  excuse(reason) {
    this.excuses.set(reason, (this.excuses.get(reason) ?? 0) + 1);
  }

  get passed() {
    return this.compared > 0 && 1 - this.differences / this.compared >= this.leastShare;
  }

  toString() {
    const share =
      this.differences === 0 ? "" : ` (${(100 - (100 * this.differences) / this.compared).toFixed(3)}% agree)`;
    return [
      `${this.passed ? "ok  " : "FAIL"}  ${this.title}: ${this.compared} compared, ${this.differences} differ${share}`,
      ...[...this.excuses].map(([reason, count]) => `${count} apart: ${reason}`),
      ...(this.passed && !process.env.VERBOSE ? [] : this.examples),
    ].join("\n        ");
  }
}
