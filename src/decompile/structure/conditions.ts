// Joins branches with && and ||. Values have their variables by now, so no rule may look inside one that has.
import { OPPOSITES } from "../ir/build.js";
import { arrange, Block, type Graph } from "../ir/graph.js";
import { isSame, Node, setOrigin } from "../ir/node.js";
import type { Simple } from "./tree.js";

export type Contents = Map<Block, Simple[]>;

const MAX_JOINED = 16;

export function negate(node: Node): Node {
  const { op, operands } = node;
  setOrigin(node.origin);
  if (node.variable) return new Node("not", 1, [node]);
  if (op === "not") return operands[0];
  if (op === "and" || op === "or") return new Node(op === "and" ? "or" : "and", 1, operands.map(negate));
  const opposite = OPPOSITES[op];
  return opposite
    ? new Node(opposite[0], 1, opposite[1] ? operands.toReversed() : operands)
    : new Node("not", 1, [node]);
}

export const both = (a: Node, b: Node): Node => new Node("and", 1, [a, b]);

/** False for a branch that would be left with one way to go: its condition may hold a call. */
function redirect(from: Block, old: Block, to: Block): boolean {
  const [at, shared] = [from.successors.indexOf(old), from.successors.indexOf(to)];
  if (shared >= 0 && from.exit !== "switch") return false;
  if (shared < 0) {
    from.successors[at] = to;
    to.predecessors.push(from);
  } else {
    const lists = [from.cases[at], from.cases[shared]];
    from.cases[shared] = lists.some(({ length }) => length === 0) ? [] : lists.flat();
    from.cases.splice(at, 1);
    from.successors.splice(at, 1);
  }
  return true;
}

function bypass(block: Block, to: Block): void {
  block.predecessors = block.predecessors.filter((from) => !redirect(from, block, to));
}

const areSameCopies = (a: readonly Simple[], b: readonly Simple[]): boolean =>
  a.length === b.length &&
  a.every((left, at) => {
    const right = b[at];
    if (left.kind !== "assign" || right.kind !== "assign" || !left.isCopy || !right.isCopy) return false;
    return left.variable === right.variable && isSame(left.value, right.value);
  });

/** Leaves out the empty blocks, and keeps one of those that make the same copies on the way to the same place. */
function removeEdgeBlocks(graph: Graph, contents: Contents): void {
  const kept = new Map<Block, Block[]>();
  for (const block of graph.blocks.slice(1).reverse()) {
    const [next] = block.successors;
    const own = contents.get(block) as Simple[];
    if (block.exit !== "jump" || next === block) continue;
    const others = kept.get(next) ?? [];
    const twin = own.length === 0 ? next : others.find((other) => areSameCopies(own, contents.get(other) as Simple[]));
    if (twin) bypass(block, twin);
    else if (others.length < MAX_JOINED) kept.set(next, [...others, block]);
  }
  arrange(graph);
}

function joinBranches(graph: Graph, contents: Contents): void {
  const counts = new Map<Block, number>();
  const absorb = (block: Block, side: number): boolean => {
    const [inner, shared] = [block.successors[side], block.successors[1 - side]];
    if (inner.exit !== "branch" || inner === block || inner.predecessors.length > 1 || contents.get(inner)?.length)
      return false;
    const sharedAt = inner.successors.indexOf(shared);
    const count = (counts.get(block) ?? 1) + (counts.get(inner) ?? 1);
    if (sharedAt < 0 || count > MAX_JOINED) return false;
    const onward = inner.successors[1 - sharedAt];
    const [first, second] = [block.operands[0], inner.operands[0]];
    block.operands = [both(side === 0 ? first : negate(first), sharedAt === 1 ? second : negate(second))];
    block.successors = [onward, shared];
    onward.predecessors[onward.predecessors.indexOf(inner)] = block;
    shared.predecessors.splice(shared.predecessors.indexOf(inner), 1);
    inner.exit = "stop";
    counts.set(block, count);
    return true;
  };
  for (const block of graph.blocks.toReversed())
    while (block.exit === "branch" && (absorb(block, 0) || absorb(block, 1)));
  arrange(graph);
}

/** Each way to a short block that ends the program gets a copy of its own. */
function copyDeadEnds(graph: Graph, contents: Contents): void {
  for (const block of graph.blocks) {
    const own = contents.get(block) as Simple[];
    if (block.exit !== "stop" || own.length > 1) continue;
    for (const from of block.predecessors.splice(1)) {
      const copy = new Block(block.offset);
      contents.set(
        copy,
        own.map((statement) => ({ ...statement })),
      );
      redirect(from, block, copy);
    }
  }
  arrange(graph);
}

export function simplifyFlow(graph: Graph, contents: Contents): void {
  for (const block of graph.blocks) block.phis = [];
  removeEdgeBlocks(graph, contents);
  joinBranches(graph, contents);
  copyDeadEnds(graph, contents);
}
