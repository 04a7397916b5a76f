// Blocks, and walks over them and over the values that they use. No walk recurses, since a function may be very long.
import { current, type Evidence, type Node } from "./node.js";

/** A branch goes to its first successor when its operand is true. After a "stop", nothing runs. */
export type Exit = "jump" | "branch" | "switch" | "return" | "stop";

export class Block {
  /** Of its first instruction, from the start of the function. */
  readonly offset: number;
  index = 0;
  /** Each has one operand for each predecessor. */
  phis: Node[] = [];
  effects: Node[] = [];
  exit: Exit = "stop";
  /** The condition, the value that is switched on, or the results. */
  operands: Node[] = [];
  exitOrigin = 0;
  /** No block is twice in either list. */
  successors: Block[] = [];
  predecessors: Block[] = [];
  /** For a switch, the values that lead to each successor. An empty list stands for all others. */
  cases: bigint[][] = [];
  /** For a return. */
  evidence: Evidence | undefined = undefined;
  dominator: Block | undefined = undefined;

  constructor(offset: number) {
    this.offset = offset;
  }
}

export interface Graph {
  /** In reverse postorder. The first is the entry, and has no predecessor. */
  blocks: Block[];
  /** The values that are used, each after its operands except round a loop. `collect` renews it. */
  nodes: Node[];
}

export function connect(from: Block, to: Block): void {
  from.successors.push(to);
  to.predecessors.push(from);
}

export function removePredecessor(block: Block, predecessor: Block): void {
  const index = block.predecessors.indexOf(predecessor);
  block.predecessors.splice(index, 1);
  for (const phi of block.phis) phi.operands.splice(index, 1);
}

/** Puts an empty block on an edge. */
export function splitEdge(from: Block, to: Block): Block {
  const middle = new Block(to.offset);
  middle.exit = "jump";
  middle.exitOrigin = from.exitOrigin;
  middle.predecessors = [from];
  middle.successors = [to];
  from.successors[from.successors.indexOf(to)] = middle;
  to.predecessors[to.predecessors.indexOf(from)] = middle;
  return middle;
}

/** Ends a block with a jump to one of its successors, and drops the other edges. */
export function jumpTo(block: Block, kept: Block): void {
  for (const successor of block.successors) if (successor !== kept) removePredecessor(successor, block);
  block.exit = "jump";
  block.successors = [kept];
  block.operands = [];
}

/** Where the choice is free, the order is that of the addresses, which is usually that of the source. */
function reversePostorder(entry: Block): Block[] {
  const pending = (block: Block): Block[] =>
    block.successors.length < 2 ? block.successors.slice() : block.successors.toSorted((a, b) => a.offset - b.offset);
  const order: Block[] = [];
  const seen = new Set([entry]);
  const stack = [{ block: entry, rest: pending(entry) }];
  while (stack.length > 0) {
    const { block, rest } = stack[stack.length - 1];
    const next = rest.pop();
    if (!next) {
      order.push(block);
      stack.pop();
    } else if (!seen.has(next)) {
      seen.add(next);
      stack.push({ block: next, rest: pending(next) });
    }
  }
  return order.reverse();
}

export function commonDominator(a: Block, b: Block): Block {
  while (a !== b) {
    if (a.index > b.index) a = a.dominator as Block;
    else b = b.dominator as Block;
  }
  return a;
}

export function dominates(a: Block, b: Block): boolean {
  while (b.index > a.index) b = b.dominator as Block;
  return a === b;
}

/** Call after changing edges. Drops the blocks that cannot be reached, and finds the order and the dominators. */
export function arrange(graph: Graph): void {
  const [entry] = graph.blocks;
  for (const block of graph.blocks) block.index = -1;
  const blocks = (graph.blocks = reversePostorder(entry));
  blocks.forEach((block, index) => ((block.index = index), (block.dominator = undefined)));
  for (const block of blocks) {
    for (let at = block.predecessors.length - 1; at >= 0; at--) {
      if (blocks[block.predecessors[at].index] !== block.predecessors[at])
        removePredecessor(block, block.predecessors[at]);
    }
  }
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (const block of blocks) {
      let dominator: Block | undefined;
      // From the last, so that the walks up a long chain of predecessors do not overlap.
      for (let at = block.predecessors.length - 1; at >= 0; at--) {
        const from = block.predecessors[at];
        if (from === entry || from.dominator) dominator = dominator ? commonDominator(dominator, from) : from;
      }
      hasChanged ||= dominator !== block.dominator;
      block.dominator = dominator;
    }
  }
}

let walks = 0;

/** Finds the values that are used, moves their users to their replacements, and drops the unused phis and loads. */
export function collect(graph: Graph): Node[] {
  const walk = ++walks;
  const nodes: Node[] = [];
  const phis: Node[] = [];
  const stack: Node[] = [];
  const positions: number[] = [];
  const enter = (node: Node): void => {
    node.walk = walk;
    if (node.op === "phi") phis.push(node);
    if (node.op === "phi" || node.operands.length === 0) node.index = nodes.push(node) - 1;
    else {
      stack.push(node);
      positions.push(0);
    }
  };
  const visit = (root: Node): void => {
    if (root.walk !== walk) enter(root);
    while (stack.length > 0) {
      const top = stack.length - 1;
      const node = stack[top];
      const position = positions[top]++;
      if (position === node.operands.length) {
        node.index = nodes.push(node) - 1;
        stack.pop();
        positions.pop();
        continue;
      }
      let operand = node.operands[position];
      if (operand.replacement) operand = node.operands[position] = current(operand);
      if (operand.walk !== walk) enter(operand);
    }
  };
  const visitAll = (operands: Node[]): void => {
    for (let at = 0; at < operands.length; at++) visit((operands[at] = current(operands[at])));
  };
  for (const block of graph.blocks) {
    for (const effect of block.effects) if (effect.op !== "load" && !effect.replacement) visit(effect);
    visitAll(block.operands);
  }
  for (let at = 0; at < phis.length; at++) visitAll(phis[at].operands);
  const isUsed = (node: Node): boolean => node.walk === walk;
  for (const block of graph.blocks) {
    if (!block.phis.every(isUsed)) block.phis = block.phis.filter(isUsed);
    if (!block.effects.every(isUsed)) block.effects = block.effects.filter(isUsed);
  }
  return (graph.nodes = nodes);
}
