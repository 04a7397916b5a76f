// The line table as stepping sees it: runs of code that each start a statement, or go on with one.
import { ENDS_PROLOGUE, IS_DISCRIMINATED, IS_STATEMENT, type Sequence } from "../lines/line-program.js";

export interface Statements {
  readonly offsets: number[];
  /** Each one's row in the sequence. */
  readonly rows: number[];
}

const known = new WeakMap<Sequence, Statements>();

/** Code with no line, and the later blocks of a line, count with what comes before them. gdb stops at the same places. */
export function statementsOf(sequence: Sequence): Statements {
  let statements = known.get(sequence);
  if (statements) return statements;
  known.set(sequence, (statements = { offsets: [], rows: [] }));
  const { offsets, files, lines, flags } = sequence;
  let isInBlocks = false;
  offsets.forEach((offset, row) => {
    isInBlocks = (isInBlocks && lines[row] === lines[row - 1]) || (flags[row] & IS_DISCRIMINATED) !== 0;
    const last = statements.rows.at(-1) ?? -1;
    if (lines[row] === 0 || (isInBlocks && lines[row] === lines[last] && files[row] === files[last])) return;
    if (offsets[last] !== offset) {
      statements.offsets.push(offset);
      statements.rows.push(row);
    } else if (flags[row] & IS_STATEMENT || !(flags[last] & IS_STATEMENT))
      statements.rows[statements.rows.length - 1] = row;
  });
  return statements;
}

/** Where the compiler says that the prologue ends, and where the function's second row starts. */
export function prologueRows(
  { offsets, flags }: Sequence,
  first: number,
  end: number,
): { marked?: number; second?: number } {
  let row = first;
  while (offsets[row] < end && !(flags[row] & ENDS_PROLOGUE)) row++;
  const [marked, second] = [offsets[row], offsets[first + 1]].map((offset) => (offset < end ? offset : undefined));
  return { marked, second };
}
