// A switch with few cases is compiled as a tree of comparisons. This makes it a switch again.
import { maskOf } from "../ir/build.js";
import { arrange, Block, type Graph, removePredecessor } from "../ir/graph.js";
import { isSame, type Node } from "../ir/node.js";
import { unextended } from "./tables.js";

/** Unsigned values from the first to the last. */
type Span = readonly [first: bigint, last: bigint];

interface Leaf {
  readonly from: Block;
  readonly to: Block;
  spans: Span[];
}

const LEAST_CASES = 4;
const MOST_VALUES_IN_A_CASE = 64n;
const MOST_TESTS = 1024;

/** The value that a branch tests, and the values of it for which the branch is taken. */
function testIn({ exit, operands }: Block): [subject: Node, taken: Span[]] | undefined {
  const [a, b] = exit === "branch" ? operands[0].operands : [];
  const op = operands.at(0)?.op ?? "";
  if (!/^(eq|ne|[us]l[te])$/.test(op) || !b || a.bits < 8 || (a.op === "constant") === (b.op === "constant"))
    return undefined;
  const [tested, { value }] = a.op === "constant" ? [b, a] : [a, b];
  const [size, bias] = [1n << BigInt(a.bits), op[0] === "s" ? 1n << BigInt(a.bits - 1) : 0n];
  const [limit, margin] = [(value + bias) % size, op.endsWith("t") ? 1n : 0n];
  const [first, count] =
    op === "eq"
      ? [value, 1n]
      : op === "ne"
        ? [value + 1n, size - 1n]
        : tested === a
          ? [0n, limit + 1n - margin]
          : [limit + margin, size - limit - margin];
  const isBiased = tested.op === "add" && tested.operands[1].op === "constant";
  const start = BigInt.asUintN(a.bits, first - bias - (isBiased ? tested.operands[1].value : 0n));
  const end = start + count - 1n;
  return [
    isBiased ? tested.operands[0] : tested,
    count === 0n
      ? []
      : end < size
        ? [[start, end]]
        : [
            [0n, end - size],
            [start, size - 1n],
          ],
  ];
}

const common = (ours: readonly Span[], theirs: readonly Span[]): Span[] =>
  ours.flatMap(([a, b]) =>
    theirs.flatMap(([c, d]): Span[] => (a <= d && c <= b ? [[a > c ? a : c, b < d ? b : d]] : [])),
  );

const outside = (spans: readonly Span[], bits: number): Span[] =>
  [-1n, ...spans.map(([, last]) => last)]
    .map((before, at): Span => [before + 1n, (spans.at(at)?.[0] ?? maskOf(bits) + 1n) - 1n])
    .filter(([a, b]) => a <= b);

function leadAlike(a: Leaf, b: Leaf): boolean {
  const [left, right] = [a.to.predecessors.indexOf(a.from), b.to.predecessors.indexOf(b.from)];
  return a.to === b.to && a.to.phis.every(({ operands }) => isSame(operands[left], operands[right]));
}

function leavesOf(root: Block, subject: Node, inner: Set<Block>): Leaf[] {
  const leaves: Leaf[] = [];
  const pending: [Block, Span[]][] = [[root, [[0n, maskOf(unextended(subject).bits)]]]];
  for (const [from, spans] of pending) {
    const [, taken] = testIn(from) as [Node, Span[]];
    from.successors.forEach((to, side) => {
      const leaf = { from, to, spans: common(spans, side === 0 ? taken : outside(taken, subject.bits)) };
      const isBare =
        to.predecessors.length === 1 && to.effects.length + to.phis.length === 0 && pending.length < MOST_TESTS;
      const next = isBare ? testIn(to)?.[0] : undefined;
      if (next && isSame(next, subject)) {
        inner.add(to);
        return void pending.push([to, leaf.spans]);
      }
      const twin = leaves.find((other) => leadAlike(other, leaf));
      if (twin) twin.spans.push(...leaf.spans);
      else leaves.push(leaf);
    });
  }
  return leaves.filter(({ spans }) => spans.length > 0);
}

function makeSwitch(root: Block, inner: Set<Block>): boolean {
  const [subject] = testIn(root) ?? [];
  const isChain = root.successors.some(({ exit, effects }) => exit === "branch" && effects.length === 0);
  if (!subject || !isChain) return false;
  const leaves = leavesOf(root, subject, inner);
  const isWide = ({ spans }: Leaf): boolean =>
    spans.reduce((count, [first, last]) => count + last - first + 1n, 0n) > MOST_VALUES_IN_A_CASE;
  if (leaves.length < LEAST_CASES || leaves.filter(isWide).length !== 1) return false;
  // Each way out gets a block of its own, which takes the old edge's place among its target's predecessors.
  const ways = leaves.map(({ from, to }) => {
    const way = Object.assign(new Block(to.offset), {
      exit: "jump" as const,
      exitOrigin: from.exitOrigin,
      predecessors: [root],
      successors: [to],
    });
    to.predecessors[to.predecessors.indexOf(from)] = way;
    return way;
  });
  for (const to of root.successors) if (to.predecessors.includes(root)) removePredecessor(to, root);
  const cases = leaves.map((leaf) =>
    isWide(leaf)
      ? []
      : leaf.spans.flatMap(([first, last]) =>
          Array.from({ length: Number(last - first) + 1 }, (_, at) => first + BigInt(at)),
        ),
  );
  Object.assign(root, { exit: "switch", operands: [unextended(subject)], successors: ways, cases });
  return true;
}

export function findSwitches(graph: Graph): boolean {
  const inner = new Set<Block>();
  const hasChanged =
    graph.blocks.filter((block) => block.exit === "branch" && !inner.has(block) && makeSwitch(block, inner)).length > 0;
  if (hasChanged) arrange(graph);
  return hasChanged;
}
