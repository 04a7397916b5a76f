// Applies the rules of algebra and of control flow until none applies.
import { reshape, simplified } from "../ir/build.js";
import { collect, type Graph } from "../ir/graph.js";
import { current, type Node, setOrigin } from "../ir/node.js";
import type { LiftContext } from "../lift/lift.js";
import { simplifyBranches } from "./branches.js";
import { removeRedundantPhis } from "./phis.js";

const MAX_ROUNDS = 12;

/** Offers each value, after its operands, to a rule that may give a better one. `graph.nodes` must be fresh. */
export function rewrite(graph: Graph, rule: (node: Node) => Node | undefined): boolean {
  let hasChanged = false;
  for (const node of graph.nodes) {
    if (node.replacement) continue;
    const { operands } = node;
    for (let at = 0; at < operands.length; at++) if (operands[at].replacement) operands[at] = current(operands[at]);
    setOrigin(node.origin);
    const better = rule(node);
    if (!better || current(better) === node) continue;
    node.replacement = better;
    hasChanged = true;
  }
  return hasChanged;
}

export function simplify(graph: Graph, context: Pick<LiftContext, "constantAt">): void {
  let isStale: boolean;
  const rule = (node: Node): Node | undefined => {
    const { op, bits, operands, isFloat } = node;
    if (operands.length === 0 || op === "phi") return undefined;
    // Memory takes a float's bits as they are.
    if (op === "store" && operands[1].op === "bitcast") {
      operands[1] = operands[1].operands[0];
      isStale = true;
    }
    if (op !== "load") return simplified(op, bits, operands, isFloat);
    const value = context.constantAt(operands[0], bits);
    return value && reshape(value, bits, isFloat);
  };
  for (let round = 0; round < MAX_ROUNDS; round++) {
    collect(graph);
    isStale = false;
    const hasRewritten = rewrite(graph, rule);
    const hasRemoved = removeRedundantPhis(graph);
    // Values are rewritten after their operands, so only a phi or an edge that has gone can bring more.
    if (simplifyBranches(graph) || hasRemoved) continue;
    if (hasRewritten || isStale) break;
    return;
  }
  collect(graph);
}
