// Tidies the edges of a graph: branches that are decided, and blocks that follow one another.
import { arrange, type Block, type Graph, jumpTo } from "../ir/graph.js";
import { current, isSame } from "../ir/node.js";

const isEmptyJump = ({ exit, phis, effects }: Block): boolean => exit === "jump" && phis.length + effects.length === 0;

/** Where an edge comes to after any empty blocks, and the block that it arrives from. */
function arrival(from: Block, to: Block): [from: Block, to: Block] {
  while (isEmptyJump(to) && to.successors[0].index > to.index) [from, to] = [to, to.successors[0]];
  return [from, to];
}

function isPointless(block: Block): boolean {
  const [[left, join], [right, other]] = block.successors.map((successor) => arrival(block, successor));
  if (join !== other) return false;
  const [a, b] = [join.predecessors.indexOf(left), join.predecessors.indexOf(right)];
  return join.phis.every(({ operands }) => isSame(current(operands[a]), current(operands[b])));
}

function decided(block: Block): Block | undefined {
  if (block.exit !== "branch") return undefined;
  const condition = current(block.operands[0]);
  if (condition.op === "constant") return block.successors[condition.value ? 0 : 1];
  return block.successors.some(isEmptyJump) && isPointless(block) ? block.successors[0] : undefined;
}

function absorb(block: Block, next: Block): void {
  for (const phi of next.phis) phi.replacement ??= phi.operands[0];
  for (const effect of next.effects) block.effects.push(effect);
  const { exit, operands, exitOrigin, successors, cases, evidence } = next;
  Object.assign(block, { exit, operands, exitOrigin, successors, cases, evidence });
  for (const { predecessors } of successors) predecessors[predecessors.indexOf(next)] = block;
  next.exit = "stop";
  next.successors = [];
}

export function simplifyBranches(graph: Graph): boolean {
  let hasChanged = false;
  for (const block of graph.blocks) {
    const kept = decided(block);
    if (kept) jumpTo(block, kept);
    hasChanged ||= kept !== undefined;
  }
  if (hasChanged) arrange(graph);
  let hasJoined = false;
  for (const block of graph.blocks) {
    while (block.exit === "jump" && block.successors[0].predecessors.length === 1) {
      hasChanged ||= block.successors[0].phis.length > 0;
      absorb(block, block.successors[0]);
      hasJoined = true;
    }
  }
  if (hasJoined) arrange(graph);
  return hasChanged;
}
