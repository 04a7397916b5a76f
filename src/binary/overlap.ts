// Headers are small, so a file can describe the same bytes thousands of times, and have them read as often.
import { damaged, type MachScopeError } from "../support/errors.js";

/** Sound parts do not overlap at all. A few wrong sizes should not hide the parts that follow. */
const MAX_OVERLAP = 4;

/** Gives a function that counts each part's bytes, and says whether they are still within what the file can hold. */
export function overlapCounter(fileSize: number): (offset: number, size: number) => boolean {
  let left = fileSize * MAX_OVERLAP;
  // A part that passes the end of the file is refused when it is read, and so costs nothing.
  return (offset, size) => offset + size > fileSize || size === 0 || (left -= size) >= 0;
}

export function overlapError(structure: string, consequence: string): MachScopeError {
  return damaged(structure, `overlap more than ${MAX_OVERLAP} times over; ${consequence}.`);
}
