// Reads the switch that ends in "load an entry, add it to a base, branch". Offsets count from the image's base.
import { roleOf, writtenRegisters } from "../../engine/engine.js";
import { Role } from "../../engine/facts.js";

export interface JumpTable {
  readonly start: number;
  readonly entrySize: number;
  /** One for each entry. Undefined when no comparison bounds the index, so that the length is not known. */
  readonly targets: readonly number[] | undefined;
  /** NaN past the end of the section. */
  targetAt(index: number): number;
}

/** The parts of one switch: two indexes into `words`, and two offsets. */
export interface Switch {
  readonly load: number;
  readonly add: number;
  readonly table: number;
  readonly base: number;
}

const LOOK_BACK = 16;
const MAX_INFERRED_ENTRIES = 1024;
const COND_HS = 2;
const COND_HI = 8;
const COND_LS = 9;

const isCompareImmediate = (word: number): boolean => (word & 0x7fc0_001f) === 0x7100_001f;
const isMove = (word: number): boolean => (word & 0x7fe0_ffe0) === 0x2a00_03e0;
/** "csel xN, xN, xzr, ls", with which arm64e clamps the index. */
const isClamp = (word: number): boolean => (word & 0x7fff_fc00) === (0x1a9f_0000 | (COND_LS << 12));
/** Adds, subtracts and ands with S set, and the conditional and floating-point comparisons. */
const maySetFlags = (word: number): boolean =>
  [0x3100_0000, 0x2b00_0000, 0x3a00_0000, 0x3200_0000, 0x2a00_0000].some((value, kind) => {
    return (word & 0x3f00_0000) === value && (kind < 3 || (word & 0x4000_0000) !== 0);
  }) || (word & 0x7f20_0000) === 0x1e20_0000;

/** The number of entries, from the comparison that guards the only way to the load. */
function entryCount(words: Int32Array, labels: Int32Array, load: number): number | undefined {
  let index = (words[load] >>> 16) & 31;
  let condition: number | undefined;
  for (let at = load - 1; at >= Math.max(0, load - LOOK_BACK) && labels[at + 1] === 0; at--) {
    const word = words[at];
    const role = roleOf(word);
    if (condition !== undefined && maySetFlags(word)) {
      if (!isCompareImmediate(word) || ((word >>> 5) & 31) !== index) return undefined;
      return ((word >>> 10) & 0xfff) + (condition === COND_HI ? 1 : 0);
    }
    if (role === Role.ConditionalJump && word >>> 24 === 0x54 && condition === undefined) {
      if ((word & 15) === COND_HI || (word & 15) === COND_HS) condition = word & 15;
    } else if (role >= Role.Stop && role <= Role.SystemCall) return undefined;
    if ((writtenRegisters(word) & (1 << index)) === 0) continue;
    if (isClamp(word)) [index, condition] = [(word >>> 5) & 31, COND_HI];
    else if (isMove(word)) index = (word >>> 16) & 31;
    else return undefined;
  }
  return undefined;
}

/** The amount that the add makes of an entry, or undefined for a kind of add that no switch uses. */
function scaled(add: number, entry: number): number | undefined {
  const isExtended = (add & 0x20_0000) !== 0;
  if (!isExtended) return (add & 0xc0_0000) === 0 ? entry * 2 ** ((add >>> 10) & 63) : undefined;
  const unusedBits = [24, 16, 0, 0][(add >>> 13) & 3];
  return (
    (add & 0x8000 ? (entry << unusedBits) >> unusedBits : (entry << unusedBits) >>> unusedBits) *
    2 ** ((add >>> 10) & 7)
  );
}

export function readJumpTable(
  words: Int32Array,
  labels: Int32Array,
  { load, add, table, base }: Switch,
  bytesFrom: (offset: number) => Buffer,
): JumpTable | undefined {
  const [loadWord, addWord] = [words[load], words[add]];
  const entrySize = 1 << (loadWord >>> 30);
  const isScaled = entrySize === 1 || (loadWord & 0x1000) !== 0;
  if (entrySize > 4 || !isScaled || scaled(addWord, 0) === undefined) return undefined;
  const entries = bytesFrom(table);
  const targetAt = (index: number): number => {
    const position = index * entrySize;
    if (position + entrySize > entries.length) return NaN;
    const entry =
      loadWord & 0x80_0000 ? entries.readIntLE(position, entrySize) : entries.readUIntLE(position, entrySize);
    return base + (scaled(addWord, entry) as number);
  };
  const count = entryCount(words, labels, load);
  return {
    start: table,
    entrySize,
    targets: count ? Array.from({ length: count }, (_, index) => targetAt(index)) : undefined,
    targetAt,
  };
}

/**
 * The entries of a table that no comparison bounds, as in Swift's switch over an enum. They run while each leads to the
 * start of a block, and end with the last that leads to a block which nothing else reaches.
 */
export function inferredTargets(
  table: JumpTable,
  end: number,
  blockAt: (offset: number) => "unreached" | "reached" | undefined,
): number[] {
  const targets: number[] = [];
  let needed = 0;
  while (targets.length < MAX_INFERRED_ENTRIES && table.start + targets.length * table.entrySize < end) {
    const target = table.targetAt(targets.length);
    const block = blockAt(target);
    if (!block) break;
    if (block === "unreached" && !targets.includes(target)) needed = targets.length + 1;
    targets.push(target);
  }
  return targets.slice(0, needed);
}
