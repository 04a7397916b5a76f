// Compilers share one exit among all paths. Source code returns where the result is known.
import { arrange, Block, connect, type Graph } from "../ir/graph.js";
import { current, isEffect, isSame, Node } from "../ir/node.js";

const MAX_DEPTH = 4;

/** The value as it is on one way into a block. Undefined if that would copy too much. */
function along(node: Node, block: Block, way: number, depth = MAX_DEPTH): Node | undefined {
  node = current(node);
  if (node.op === "phi") return block.phis.includes(node) ? current(node.operands[way]) : node;
  if (node.operands.length === 0 || isEffect(node) || node.op === "result") return node;
  if (depth === 0) return undefined;
  const operands = node.operands.map((operand) => along(operand, block, way, depth - 1));
  if (operands.includes(undefined)) return undefined;
  if (operands.every((operand, at) => operand === current(node.operands[at]))) return node;
  const copy = new Node(node.op, node.bits, operands as Node[], node.value, node.isFloat);
  copy.helper = node.helper;
  return copy;
}

function split(block: Block): Block[] {
  const results = block.predecessors.map((_, way) => block.operands.map((operand) => along(operand, block, way)));
  if (results.some((values) => values.includes(undefined))) return [];
  const copies = new Map<unknown, Block>();
  const absorbing: Block[] = [];
  block.predecessors.forEach((from, way) => {
    const operands = results[way] as Node[];
    if (from.exit === "jump") {
      Object.assign(from, { exit: "return", operands, successors: [] });
      return void absorbing.push(from);
    }
    // Branches that lead to the same result share a copy, so that they can be joined by ||.
    const key = operands[0].op === "constant" ? operands[0].value : operands[0];
    let copy = copies.get(key);
    if (!copy?.operands.every((operand, at) => isSame(operand, operands[at]))) {
      copy = Object.assign(new Block(block.offset), {
        exit: "return" as const,
        operands,
        exitOrigin: block.exitOrigin,
      });
      copies.set(key, copy);
    }
    from.successors[from.successors.indexOf(block)] = copy;
    copy.predecessors.push(from);
  });
  return absorbing;
}

/** Bare returns that are alike become one, so that a branch between them can be dropped. */
export function mergeReturns(graph: Graph): boolean {
  const isBare = ({ exit, effects, phis, operands }: Block): boolean =>
    exit === "return" && effects.length + phis.length === 0 && operands.every(({ op }) => op === "entry");
  const [first, ...others] = graph.blocks.filter(isBare).reverse();
  const alike = others.filter(({ operands }) => operands.every((operand, at) => operand === first.operands[at]));
  for (const block of alike) connect(Object.assign(block, { exit: "jump", operands: [] }), first);
  if (alike.length > 0) arrange(graph);
  return alike.length > 0;
}

export function splitReturns(graph: Graph): boolean {
  const pending = graph.blocks.filter(({ exit }) => exit === "return");
  let hasChanged = false;
  for (const block of pending) {
    if (block.effects.length > 0 || block.phis.length === 0) continue;
    for (const from of split(block)) pending.push(from);
    hasChanged = true;
  }
  if (hasChanged) arrange(graph);
  return hasChanged;
}
