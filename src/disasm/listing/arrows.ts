// Draws each branch of a function as an arrow beside its lines.
import { cached } from "../../support/cached.js";
import type { Instruction } from "../instruction.js";

/** More than this cannot be followed by eye. The longest arrows then have only their ends marked. */
const MOST_LANES = 8;
const [UP, DOWN, LEFT, RIGHT] = [1, 2, 4, 8];
/** By the sides of the cell that a line leaves through. */
const CELLS = " │││─┘┐┤─└┌├─┴┬┼";

/** All branches to one line share an arrow, and so do the cases of one switch. */
interface Arrow {
  readonly tails: number[];
  readonly heads: readonly number[];
}

function arrowsOf(items: readonly Instruction[]): Arrow[] {
  const rows = new Map(items.map(({ address }, row) => [address, row]));
  const byHead = new Map<number, Arrow>();
  const switches: Arrow[] = [];
  items.forEach(({ category, target, cases, operands }, row) => {
    const isDirect = category === "branch" && operands.at(-1)?.kind === "label";
    const head = isDirect && target !== undefined ? rows.get(target) : undefined;
    if (head !== undefined) cached(byHead, head, () => ({ tails: [], heads: [head] })).tails.push(row);
    const heads = cases?.flatMap((address) => rows.get(address) ?? []) ?? [];
    if (heads.length > 0) switches.push({ tails: [row], heads });
  });
  return [...byHead.values(), ...switches];
}

/** The text that goes before each instruction. All are as wide, and empty when nothing branches. */
export function gutters(items: readonly Instruction[]): string[] {
  const arrows = arrowsOf(items).map(({ tails, heads }) => {
    const ends = [...tails, ...heads].sort((a, b) => a - b);
    return { heads, ends, first: ends[0], last: ends[ends.length - 1] };
  });
  // Lane 0 is next to the code, and short arrows come first, so that few lines cross.
  const lanes: Uint8Array[] = [];
  const tips = items.map(() => " ");
  const reaches = new Int8Array(items.length).fill(-1);
  for (const { heads, ends, first, last } of arrows.sort((a, b) => a.last - a.first - (b.last - b.first))) {
    for (const row of heads) tips[row] = ">";
    let lane = lanes.findIndex((cells) => cells.subarray(first, last + 1).every((cell) => cell === 0));
    if (lane < 0 && lanes.length === MOST_LANES) continue;
    if (lane < 0) lane = lanes.push(new Uint8Array(items.length)) - 1;
    for (let row = first; row <= last; row++) lanes[lane][row] = (row > first ? UP : 0) | (row < last ? DOWN : 0);
    for (const row of ends) {
      lanes[lane][row] |= RIGHT;
      reaches[row] = Math.max(reaches[row], lane);
      if (tips[row] === " ") tips[row] = "─";
    }
  }
  return items.map((_, row) => {
    // Where a line only passes over another, it shows no junction.
    const cells = lanes.map((lane, index) => {
      const isCrossed = index < reaches[row];
      return CELLS[isCrossed ? (lane[row] & RIGHT ? lane[row] | LEFT : LEFT | RIGHT) : lane[row]];
    });
    return lanes.length === 0 ? "" : `${cells.reverse().join("")}${tips[row]} `;
  });
}
