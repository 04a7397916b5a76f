// Reads the ARM64 switch that ends in "load an entry, add it to a base, branch", or that loads a pointer.
import type { Analysed } from "../../engine/analysed.js";
import { Role } from "../../engine/facts.js";
import { LOOK_BACK, type Switch } from "./table.js";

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
function entryCount(code: Analysed, load: number): number | undefined {
  let index = code.other(load);
  let condition: number | undefined;
  for (let at = load - 1; at >= Math.max(0, load - LOOK_BACK) && !code.hasLabel(at + 1); at--) {
    const word = code.word(at);
    const role = code.role(at);
    if (condition !== undefined && maySetFlags(word)) {
      if (!isCompareImmediate(word) || ((word >>> 5) & 31) !== index) return undefined;
      return ((word >>> 10) & 0xfff) + (condition === COND_HI ? 1 : 0);
    }
    if (role === Role.ConditionalJump && word >>> 24 === 0x54 && condition === undefined) {
      if ((word & 15) === COND_HI || (word & 15) === COND_HS) condition = word & 15;
    } else if (role >= Role.Stop && role <= Role.SystemCall) return undefined;
    if (!code.writes(at, index)) continue;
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

/** `add` is -1 where the entry is branched to as it is. */
export function readARM64Switch(code: Analysed, load: number, add: number): Switch | undefined {
  const loadWord = code.word(load);
  const entrySize = 1 << (loadWord >>> 30);
  if (entrySize > 1 && (loadWord & 0x1000) === 0) return undefined;
  const count = entryCount(code, load);
  if (add < 0) return { entrySize, count };
  const addWord = code.word(add);
  if (entrySize > 4 || scaled(addWord, 0) === undefined) return undefined;
  const read = loadWord & 0x80_0000 ? "readIntLE" : "readUIntLE";
  return {
    entrySize,
    count,
    distance: (entries, position) => scaled(addWord, entries[read](position, entrySize)) as number,
  };
}
