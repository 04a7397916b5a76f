// Compares where the bytes of two builds go.
import { cached } from "../../support/cached.js";
import type { SizeNode } from "./measure.js";

export interface SizeGrowth extends SizeNode {
  /** 0 for what is new, as `size` is for what has gone. */
  readonly oldSize: number;
  /** Those that changed most come first. */
  readonly children: readonly SizeGrowth[];
}

type Pair = [now?: SizeNode, old?: SizeNode];
const MADE_UP = /^sub_[\da-f]+$/;
const UNNAMED = "(unnamed)";

/** A function with no symbol is named by its address, which another build does not share. */
function byName({ children }: Partial<SizeNode> = {}): SizeNode[] {
  const isUnnamed = ({ name }: SizeNode): boolean => name === UNNAMED || MADE_UP.test(name);
  const size = children?.filter(isUnnamed).reduce((sum, child) => sum + child.size, 0);
  return [
    ...(children?.filter((child) => !isUnnamed(child)) ?? []),
    ...(size ? [{ name: UNNAMED, size, children: [] }] : []),
  ];
}

function compare([now, old]: Pair): SizeGrowth {
  const pairs = new Map<string, Pair>();
  [now, old].forEach((node, side) =>
    byName(node).forEach((child) => (cached(pairs, child.name, (): Pair => [])[side] = child)),
  );
  const change = ({ size, oldSize }: SizeGrowth): number => Math.abs(size - oldSize);
  const children = Array.from(pairs.values(), compare).sort((a, b) => change(b) - change(a) || b.size - a.size);
  return {
    name: now?.name ?? old?.name ?? "",
    size: now?.size ?? 0,
    oldSize: old?.size ?? 0,
    address: now?.address,
    children,
  };
}

/** Both must be grouped alike. Nodes are matched by their names. */
export const compareSizes = (now: SizeNode, old: SizeNode): SizeGrowth => compare([now, old]);
