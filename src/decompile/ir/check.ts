// For finding the pass that went wrong: a checker of the graph's rules, and the graph as text.
import type { Graph } from "./graph.js";
import { isCast, isEffect, isFixed, type Node } from "./node.js";

const SAME_SHAPE = /^(phi|add|sub|mul|[us](div|rem)|and|or|xor|shl|[la]shr|not|neg|f(add|sub|mul|div|neg))$/;
const COMPARISON = /^(eq|ne|[us]l[te]|f(eq|lt|le))$/;

function problemWith(node: Node): string | undefined {
  const { op, bits, operands } = node;
  const isLike = (a: Node, b: Node): boolean => a.bits === b.bits && a.isFloat === b.isFloat;
  if (SAME_SHAPE.test(op) && !operands.every((operand) => isLike(operand, node)))
    return "has an operand of another shape";
  if (COMPARISON.test(op) && (bits !== 1 || !isLike(operands[0], operands[1]))) return "compares two shapes";
  if (op === "select" && (operands[0].bits !== 1 || !isLike(operands[1], node) || !isLike(operands[2], node)))
    return "chooses between two shapes";
  const change = op === "trunc" ? -1 : op === "bitcast" ? 0 : 1;
  return isCast(node) && Math.sign(bits - operands[0].bits) !== change ? "casts the wrong way" : undefined;
}

/** Throws for the first rule that is broken. `graph.nodes` must be fresh. */
export function check(graph: Graph): void {
  const placed = new Set(graph.blocks.flatMap(({ phis, effects }) => [...phis, ...effects]));
  for (const node of graph.nodes) {
    const problem = (node.op === "phi" || isEffect(node)) && !placed.has(node) ? "is in no block" : problemWith(node);
    if (problem) throw new Error(`${lineOf(node)} ${problem}`);
  }
  for (const block of graph.blocks) {
    if (block.phis.some(({ operands }) => operands.length !== block.predecessors.length))
      throw new Error(`a phi of block ${block.index} has the wrong number of operands`);
    if (block.successors.some(({ predecessors }) => !predecessors.includes(block)))
      throw new Error(`an edge from block ${block.index} has one end only`);
  }
}

const nameOf = (node: Node): string =>
  isFixed(node) || node.op === "entry"
    ? `${node.op}(${node.text ?? node.value.toString(16)}):${node.bits}`
    : `%${node.index}`;

const lineOf = (node: Node): string =>
  `%${node.index}:${node.isFloat ? "f" : ""}${node.bits} = ${node.helper?.name ?? node.op} ${node.operands.map(nameOf).join(", ")}`;

export function dump({ blocks, nodes }: Graph): string {
  const floating = nodes.filter((node) => node.operands.length > 0 && node.op !== "phi" && !isEffect(node));
  const lines = blocks.flatMap(({ index, predecessors, phis, effects, exit, operands, successors }) => [
    `block ${index}, from ${predecessors.map((from) => from.index).join(", ")}`,
    ...[...phis, ...effects].map((node) => `  ${lineOf(node)}`),
    `  ${exit} ${operands.map(nameOf).join(", ")} to ${successors.map((to) => to.index).join(", ")}`,
  ]);
  return [...lines, ...floating.map(lineOf)].join("\n");
}
