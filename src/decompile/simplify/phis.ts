// Removes the phis that only ever hold one value, however many loops they pass it round.
import type { Graph } from "../ir/graph.js";
import { current, isSame, type Node } from "../ir/node.js";

export function removeRedundantPhis(graph: Graph): boolean {
  const phis: Node[] = [];
  for (const block of graph.blocks) for (const phi of block.phis) phis.push(phi);
  // Each is taken to have no value until an operand gives it one, and to be needed once two disagree.
  const held = new Map<Node, Node>();
  for (let hasChanged = phis.length > 0; hasChanged;) {
    hasChanged = false;
    for (const phi of phis) {
      const before = held.get(phi);
      if (before === phi) continue;
      let only: Node | undefined;
      for (let at = 0; at < phi.operands.length && only !== phi; at++) {
        const operand = current(phi.operands[at]);
        const value = operand === phi ? undefined : operand.op === "phi" ? held.get(operand) : operand;
        if (value) only = !only || isSame(only, value) ? (only ?? value) : phi;
      }
      if (!only || only === before) continue;
      held.set(phi, only);
      hasChanged = true;
    }
  }
  let hasRemoved = false;
  for (const [phi, value] of held) {
    if (value === phi || current(value) === phi) continue;
    phi.replacement = value;
    hasRemoved = true;
  }
  return hasRemoved;
}
