// Jump tables, whatever the CPU. Offsets count from the image's base address.
import type { Analysed } from "../../engine/analysed.js";
import { Role } from "../../engine/facts.js";

/** What a CPU's code says of one switch. */
export interface Switch {
  readonly entrySize: number;
  /** Undefined when no comparison bounds the index. */
  readonly count: number | undefined;
  /** What an entry adds to the base. A table of pointers has none. */
  readonly distance?: (entries: Buffer, position: number) => number;
}

export interface JumpTable {
  readonly start: number;
  readonly entrySize: number;
  /** One for each entry. Undefined when the length is not known. */
  readonly targets: readonly number[] | undefined;
  /** NaN past the end of the section, and in code, past the start of the next function. */
  targetAt(index: number): number;
}

/** How far before a table's load its comparison is looked for, in instructions. */
export const LOOK_BACK = 16;
export const MAX_INFERRED_ENTRIES = 1024;

const endsRun = (role: Role): boolean => role === Role.Stop || role === Role.Jump || role === Role.IndirectJump;

/** Whether a block starts at this instruction for a reason other than a table. Padding may come before one. */
export function startsBlock(code: Analysed, index: number, isPadding: (index: number) => boolean): boolean {
  if (index < 1) return false;
  if (code.hasLabel(index)) return true;
  const role = code.role(index - 1);
  return endsRun(role) || role === Role.ConditionalJump || role === Role.Call || isPadding(index - 1);
}

/**
 * The entries of a table that no comparison bounds, as in Swift's switch over an enum. They run while each leads to the
 * start of a block, and end with the last that leads to a block which nothing else reaches.
 */
export function inferredTargets(
  code: Analysed,
  table: JumpTable,
  others: readonly JumpTable[],
  isPadding: (index: number) => boolean,
): number[] {
  const end = others.reduce((least, { start }) => (start > table.start ? Math.min(least, start) : least), Infinity);
  const reached = new Set(others.flatMap(({ targets = [] }) => targets));
  for (let index = 0; index < code.count; index++)
    if (code.role(index) === Role.Jump || code.role(index) === Role.ConditionalJump) reached.add(code.value(index));
  const targets: number[] = [];
  let needed = 0;
  while (targets.length < MAX_INFERRED_ENTRIES && table.start + targets.length * table.entrySize < end) {
    const target = table.targetAt(targets.length);
    let index = code.indexAt(target);
    if (!startsBlock(code, index, isPadding)) break;
    while (index > 1 && isPadding(index - 1)) index--;
    if (!reached.has(target) && endsRun(code.role(index - 1))) needed = targets.length + 1;
    reached.add(target);
    targets.push(target);
  }
  return targets.slice(0, needed);
}
