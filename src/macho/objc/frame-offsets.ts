// A method's encoding gives the size of its frame, and each parameter's offset in it. A type with no encoding, such as a
// vector, leaves two offsets side by side: "816" may be 8 and 16.

/** Real methods take a few dozen. */
const MAX_STEPS = 1000;

/**
 * How many offsets each run of digits holds, if `hidden` more than one for each run can be found that never fall and
 * stay in the frame.
 */
export function countOffsets(runs: readonly string[], frameSize: number, hidden: number): number[] | undefined {
  const counts = runs.map(() => 0);
  let steps = 0;
  const search = (run: number, start: number, least: number, left: number): boolean => {
    if (run === runs.length) return left === 0;
    const digits = runs[run];
    counts[run]++;
    for (let end = start + 1; end <= digits.length && ++steps <= MAX_STEPS; end++) {
      const offset = Number(digits.slice(start, end));
      if (offset > frameSize || (end > start + 1 && digits[start] === "0")) break;
      if (offset < least) continue;
      if (end === digits.length ? search(run + 1, 0, offset, left) : left > 0 && search(run, end, offset, left - 1))
        return true;
    }
    counts[run]--;
    return false;
  };
  return search(0, 0, 0, hidden) ? counts : undefined;
}
