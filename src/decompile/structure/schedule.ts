// Decides which values get a statement of their own, and where. The rest are written where they are used.
import { type Block, commonDominator, type Graph } from "../ir/graph.js";
import { isCast, isEffect, isFixed, type Node } from "../ir/node.js";

export interface Schedule {
  /** By a block's index: its effects, and the values that are computed into variables, in order. */
  readonly steps: Node[][];
  /** By a node's index: whether users read it from a variable. */
  readonly isNamed: Uint8Array;
  /** For a call or an `asm`: those of its results that are used. */
  readonly results: Map<Node, Node[]>;
}

/** A deeper expression is cut, which also bounds every recursion over one. */
const MAX_HEIGHT = 12;

const isLeaf = (node: Node): boolean =>
  node.op === "entry" || node.op === "phi" || node.op === "result" || isEffect(node);
const isAccess = ({ op }: Node): boolean => op === "load" || op === "store";

class Scheduler implements Schedule {
  readonly steps: Node[][];
  readonly isNamed: Uint8Array;
  readonly results = new Map<Node, Node[]>();
  readonly #graph: Graph;
  readonly #isExact: boolean;
  readonly #uses: Uint32Array;
  /** The last block that every use comes after. */
  readonly #homes: (Block | undefined)[];

  constructor(graph: Graph, isExact: boolean) {
    const { length } = graph.nodes;
    this.#graph = graph;
    this.#isExact = isExact;
    this.isNamed = new Uint8Array(length);
    this.#uses = new Uint32Array(length);
    this.#homes = new Array<Block | undefined>(length).fill(undefined);
    const floating = this.#place();
    const isListed = new Uint8Array(length);
    this.steps = graph.blocks.map((block) => this.#inline(block, this.#order(block, floating[block.index], isListed)));
  }

  #use(node: Node, block: Block, count: number): void {
    const home = this.#homes[node.index];
    this.#uses[node.index] += count;
    this.#homes[node.index] = home && home !== block ? commonDominator(home, block) : block;
  }

  /** What the next round of a loop needs is computed before the test, unless the test needs the old value. */
  #placeOfCopy(phi: Node, block: Block, way: number): Block {
    const from = block.predecessors[way];
    const isBackEdge = from.index >= block.index && from.effects.length === 0 && from.predecessors.length === 1;
    const latch = isBackEdge && from.predecessors[0].exit === "branch" ? from.predecessors[0] : undefined;
    const reads = (node: Node, depth: number): boolean =>
      node === phi ||
      (depth > 0 &&
        !isLeaf(node) &&
        node !== phi.operands[way] &&
        node.operands.some((each) => reads(each, depth - 1)));
    return latch && !reads(latch.operands[0], 3) ? latch : from;
  }

  #place(): Node[][] {
    const { blocks, nodes } = this.#graph;
    const { isNamed } = this;
    const asAddress = new Uint32Array(nodes.length);
    for (const block of blocks) {
      for (const phi of block.phis) {
        phi.operands.forEach((operand, way) => {
          this.#use(operand, this.#placeOfCopy(phi, block, way), 1);
          if (!isFixed(operand)) isNamed[operand.index] = 1;
        });
      }
      for (const effect of block.effects) {
        for (const operand of effect.operands) this.#use(operand, block, 1);
        if (isAccess(effect)) asAddress[effect.operands[0].index]++;
      }
      for (const operand of block.operands) this.#use(operand, block, 1);
    }
    const floating = blocks.map((): Node[] => []);
    const depths = new Uint8Array(nodes.length);
    for (let index = nodes.length - 1; index >= 0; index--) {
      const node = nodes[index];
      if (isFixed(node)) continue;
      if (node.op === "result")
        this.results.set(node.operands[0], [...(this.results.get(node.operands[0]) ?? []), node]);
      if (isLeaf(node)) continue;
      const [uses, home] = [this.#uses[index], this.#homes[index] as Block];
      const [first] = node.operands;
      const second = node.operands.at(1);
      const isCheap = isCast(node)
        ? first.op === "entry" || first.op === "phi" || (isLeaf(first) && this.#uses[first.index] > 0)
        : second !== undefined &&
          (second.op === "literal" || asAddress[index] === uses) &&
          isOffset(node, first, second);
      if ((uses > 1 && !isCheap) || node.label !== undefined || depths[index] >= MAX_HEIGHT) isNamed[index] = 1;
      if (isNamed[index]) floating[home.index].push(node);
      for (const operand of node.operands) {
        this.#use(operand, home, isNamed[index] ? 1 : uses);
        if (!isNamed[index]) depths[operand.index] = Math.max(depths[operand.index], depths[index] + 1);
      }
    }
    for (const node of nodes)
      if (isLeaf(node) && node.bits > 0 && !isNamed[node.index]) isNamed[node.index] = this.#canInline(node) ? 2 : 1;
    for (const results of this.results.values()) results.sort((a, b) => Number(a.value - b.value));
    return floating;
  }

  #canInline(node: Node): boolean {
    if (this.#uses[node.index] !== 1 || node.label !== undefined || node.op === "entry" || node.op === "phi")
      return false;
    return node.op !== "result" || (node.operands[0].op === "call" && this.results.get(node.operands[0])?.length === 1);
  }

  /** A value is computed just before it is first needed. */
  #order(block: Block, floating: Node[], isListed: Uint8Array): Node[] {
    if (floating.length === 0) return block.effects;
    const steps: Node[] = [];
    const list = (root: Node): void => {
      const stack = [root];
      while (stack.length > 0) {
        const node = stack[stack.length - 1];
        const isOurs =
          !isLeaf(node) && !isFixed(node) && (!this.isNamed[node.index] || this.#homes[node.index] === block);
        if (!isOurs || isListed[node.index] === 2) stack.pop();
        else if (isListed[node.index] === 0) {
          isListed[node.index] = 1;
          for (let at = node.operands.length - 1; at >= 0; at--) stack.push(node.operands[at]);
        } else {
          isListed[node.index] = 2;
          if (this.isNamed[node.index]) steps.push(node);
        }
      }
    };
    for (const effect of block.effects) {
      effect.operands.forEach(list);
      steps.push(effect);
    }
    floating
      .reverse()
      .sort((a, b) => a.origin - b.origin)
      .forEach(list);
    return steps;
  }

  /** Moves loads and calls into the one expression that uses them, where that keeps the order of effects. */
  #inline(block: Block, steps: readonly Node[]): Node[] {
    const { isNamed } = this;
    const positions = new Map<Node, number>();
    const lastWriters: number[] = [];
    steps.forEach((step, at) => {
      positions.set(step, at);
      lastWriters.push(isEffect(step) && step.op !== "load" ? at : (lastWriters[at - 1] ?? -1));
    });
    const isMoved = new Uint8Array(steps.length);
    /** All steps after this one are in the statement at hand, or are pure. */
    let top = 0;
    let hasEffect = false;
    // From right to left, which is backwards in time.
    const gather = (operands: readonly Node[], depth: number, isCertain: boolean): void => {
      for (let at = operands.length - 1; at >= 0; at--) {
        const node = operands[at];
        if (isFixed(node) || isNamed[node.index] === 1) continue;
        if (!isLeaf(node)) {
          const isChoice = node.op === "select" || node.bits === 1;
          if (isChoice && node.operands[0].bits === 1) {
            gather(node.operands.slice(1), depth + 1, false);
            gather([node.operands[0]], depth + 1, isCertain);
          } else gather(node.operands, depth + 1, isCertain);
          continue;
        }
        const effect = node.op === "result" ? node.operands[0] : node;
        const position = positions.get(effect) ?? -1;
        while (top >= 0 && (isMoved[top] || !isEffect(steps[top]))) top--;
        // C leaves the order of operands open, and the readable printing takes it to be from left to right.
        const canMove =
          effect.op === "load"
            ? top >= 0 && position > lastWriters[top] && !(this.#isExact && hasCall)
            : position === top && isCertain && !(this.#isExact && hasEffect);
        if (position < 0 || !canMove || depth > MAX_HEIGHT) continue;
        isMoved[position] = 1;
        isNamed[node.index] = 0;
        hasEffect = true;
        gather(effect.operands, depth + 1, isCertain);
        hasCall ||= effect.op !== "load";
      }
    };
    let hasCall = false;
    for (let at = steps.length; at >= 0; at--) {
      if (isMoved[at]) continue;
      top = at - 1;
      hasEffect = hasCall = false;
      gather(at === steps.length ? block.operands : steps[at].operands, 0, true);
    }
    return steps.filter((_, at) => !isMoved[at]);
  }
}

/** An address that reads best when it is written out at each access: a field, or an element. */
function isOffset({ op }: Node, base: Node, offset: Node): boolean {
  return op === "add" && (isFixed(offset) || (isFixed(base) && offset.op === "phi"));
}

/** No edge into a block with phis may come from a block with a choice. `graph.nodes` must be fresh. */
export const schedule = (graph: Graph, isExact: boolean): Schedule => new Scheduler(graph, isExact);
