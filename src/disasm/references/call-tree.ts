// Follows calls from function to function, up to the callers or down to the callees.
import { cached } from "../../support/cached.js";
import type { Surroundings } from "../analysis/flow/surroundings.js";
import type { FunctionInfo, FunctionMap } from "../analysis/functions.js";
import { Reach } from "../engine/reach.js";
import type { CodeLinks } from "./code-links.js";
import type { Reference } from "./references.js";

export interface CallNode {
  /** A function's name. It is a section's for a pointer in data, and at the root it may be the target as it was given. */
  readonly name: string;
  readonly demangled?: string;
  /** Of the function. Undefined for data, and for an import that is called through a pointer. */
  readonly address?: bigint;
  /** The references between this and its parent. They lie in the caller. */
  readonly references: readonly Pick<Reference, "address" | "kind" | "through" | "isPossible">[];
  /** Set when another node of the same function has the children. */
  readonly isRepeated?: true;
  /** Undefined past the depth, and where there can be none or they are repeated. */
  readonly children?: readonly CallNode[];
}

/** One end of some references: a function, or a name for what is none. */
export interface Neighbour {
  readonly end: FunctionInfo | string;
  readonly references: CallNode["references"];
}

type Growing = { -readonly [Key in keyof CallNode]: CallNode[Key] };

function grouped(links: Iterable<readonly [FunctionInfo | string, CallNode["references"][number]]>): Neighbour[] {
  const groups = new Map<
    bigint | string,
    { end: FunctionInfo | string; references: CallNode["references"][number][] }
  >();
  for (const [end, reference] of links) {
    const key = typeof end === "string" ? end : end.address;
    cached(groups, key, () => ({ end, references: [] })).references.push(reference);
  }
  return [...groups.values()];
}

/** An island is left out, since its callers are listed in its place. So is the callee's jump back to its own start. */
export function callersIn(
  functions: FunctionMap,
  references: readonly Reference[],
  callee?: FunctionInfo,
): Neighbour[] {
  const islands = new Set(references.map(({ through }) => through));
  return grouped(
    references.flatMap(({ address, kind, section, through, isPossible }) => {
      const index = kind === "pointer" ? -1 : functions.indexAt(functions.offsetOf(address));
      const end = index < 0 ? section : functions.info(index);
      const isIsland = islands.has(address) || (typeof end !== "string" && islands.has(end.address));
      const isLoop = kind === "jump" && typeof end !== "string" && end.address === callee?.address;
      return isIsland || isLoop ? [] : [[end, { address, kind, through, isPossible }] as const];
    }),
  );
}

/** What a function calls or jumps to, and the functions whose addresses it takes. */
export function calleesOf(
  { functions, relocations }: Surroundings,
  code: CodeLinks,
  caller: FunctionInfo,
): Neighbour[] {
  const { links } = code;
  const start = functions.offsetOf(caller.address);
  const end = start + caller.size;
  const startingAt = (offset: number): FunctionInfo | undefined => {
    const index = functions.indexAt(offset);
    return index >= 0 && functions.starts[index] === offset ? functions.info(index) : undefined;
  };
  if (functions.regions.at(start)?.kind === "stubs") return [];
  const found = links.startingIn(start, end).flatMap((link) => {
    const [reach, to] = [links.reach(link), links.to(link)];
    const isBranch = reach === Reach.Call || reach === Reach.Jump;
    const target = isBranch ? code.pastIslands(to) : to;
    let callee: FunctionInfo | string | undefined;
    if (reach === Reach.ThroughPointer) callee = functions.importAt(to, true);
    else if (reach <= Reach.Address && (reach !== Reach.Jump || to < start || to >= end))
      callee = startingAt(target) ?? (isBranch ? functions.importAt(target, false) : undefined);
    const kind: Reference["kind"] = reach === Reach.Address ? "address" : reach === Reach.Jump ? "jump" : "call";
    const through = isBranch && target !== to ? functions.addressOf(to) : undefined;
    return callee === undefined
      ? []
      : [[callee, { address: functions.addressOf(links.from(link)), kind, through }] as const];
  });
  const relocated = [...relocations]
    .filter(([offset, { isBranch }]) => isBranch && offset >= start && offset < end)
    .map(([offset, { name, target }]) => {
      return [startingAt(target ?? NaN) ?? name, { address: functions.addressOf(offset), kind: "relocation" }] as const;
    });
  return grouped([...found, ...relocated]);
}

/** Each function has its children once, where it is nearest to the root. */
export function growTree(
  root: FunctionInfo | string,
  first: readonly Neighbour[],
  depth: number,
  neighboursOf: (function_: FunctionInfo) => readonly Neighbour[],
  show: (neighbour: Neighbour) => CallNode,
): CallNode {
  const top: Growing = show({ end: root, references: [] });
  const opened = new Set(typeof root === "string" ? [] : [root.address]);
  let level: (readonly [Growing, readonly Neighbour[]])[] = [[top, first]];
  for (let left = depth; level.length > 0 && left > 0; left--) {
    const next: typeof level = [];
    for (const [node, neighbours] of level) {
      node.children = neighbours.map((neighbour) => {
        const child: Growing = show(neighbour);
        const { end } = neighbour;
        if (typeof end === "string") return child;
        if (opened.has(end.address)) child.isRepeated = true;
        else if (left > 1) {
          const further = neighboursOf(end);
          if (further.length > 0) opened.add(end.address);
          next.push([child, further]);
        }
        return child;
      });
    }
    level = next;
  }
  return top;
}
