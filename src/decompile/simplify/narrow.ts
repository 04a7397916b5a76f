// Registers are wide, and most values in them are not. This gives each value its own width, and finds the floats.
import { make, reshape, resize, usedBits } from "../ir/build.js";
import type { Graph } from "../ir/graph.js";
import { current, Node, type Op, setOrigin } from "../ir/node.js";
import { isVector } from "../lift/places.js";
import { rewrite } from "./simplify.js";

/** The low bits of these depend only on the low bits of their operands. */
const LOW_BITS_ONLY = new Set<Op>(["add", "sub", "mul", "and", "or", "xor", "not", "neg", "select"]);

const widthFor = (bits: number): number => (bits <= 32 ? 32 : bits <= 64 ? 64 : 128);
const isSource = ({ op }: Node): boolean => op === "phi" || op === "entry" || op === "result";
const isShiftByConstant = ({ op, operands }: Node): boolean => op === "shl" && operands[1].op === "constant";

/** For each value, how many of its low bits are ever looked at. */
function demandedBits({ blocks, nodes }: Graph): Uint8Array {
  const demanded = new Uint8Array(nodes.length);
  const pending: Node[] = [];
  const demand = (node: Node, bits: number): void => {
    const wanted = Math.min(node.bits, bits);
    if (demanded[node.index] >= wanted) return;
    demanded[node.index] = wanted;
    if (node.operands.length > 0) pending.push(node);
  };
  const demandAll = (operands: readonly Node[], bits: number): void => {
    for (const operand of operands) demand(operand, bits);
  };
  for (const block of blocks) {
    for (const effect of block.effects) demandAll(effect.operands, 128);
    demandAll(block.operands, 128);
  }
  for (let node = pending.pop(); node; node = pending.pop()) {
    const { op, operands } = node;
    const bits = demanded[node.index];
    if (op === "and" && operands[1].op === "constant")
      demandAll(operands, Math.min(bits, widthFor(usedBits(operands[1]))));
    else if (
      LOW_BITS_ONLY.has(op) ||
      isShiftByConstant(node) ||
      op === "phi" ||
      op === "trunc" ||
      op === "zext" ||
      op === "sext"
    )
      demandAll(operands, node.isFloat ? 128 : bits);
    else demandAll(operands, 128);
  }
  return demanded;
}

/** For each phi, how many of its low bits are ever set. */
function suppliedBits({ nodes }: Graph): Uint8Array {
  const supplied = new Uint8Array(nodes.length);
  const phis = nodes.filter(({ op }) => op === "phi").reverse();
  for (let hasChanged = true; hasChanged; phis.reverse()) {
    hasChanged = false;
    for (const phi of phis) {
      for (const operand of phi.operands) {
        const bits =
          operand.op === "phi" ? supplied[operand.index] : operand.op === "undefined" ? 0 : widthFor(usedBits(operand));
        if (bits > supplied[phi.index]) {
          supplied[phi.index] = bits;
          hasChanged = true;
        }
      }
    }
  }
  return supplied;
}

/** Gives a phi, an entry, a result or a load another shape. Its users get it back in the old one. */
export class Reshaper {
  readonly #made = new Map<Node, Node>();

  change(node: Node, bits: number, isFloat: boolean): Node {
    setOrigin(node.origin);
    const made = new Node(node.op, bits, node.operands, node.value, isFloat);
    made.type = node.type;
    this.#made.set(node, made);
    node.replacement = reshape(made, node.bits, node.isFloat);
    return made;
  }

  finish(graph: Graph): boolean {
    if (this.#made.size === 0) return false;
    for (const made of this.#made.values()) {
      if (made.op !== "phi") continue;
      made.operands = made.operands.map((operand) => {
        setOrigin(operand.origin);
        return reshape(current(operand), made.bits, made.isFloat);
      });
    }
    const latest = (node: Node): Node => this.#made.get(node) ?? node;
    for (const block of graph.blocks) {
      block.phis = block.phis.map(latest);
      block.effects = block.effects.map(latest);
    }
    return true;
  }
}

export function narrowValues(graph: Graph): boolean {
  const [demanded, supplied] = [demandedBits(graph), suppliedBits(graph)];
  const reshaper = new Reshaper();
  for (const node of graph.nodes) {
    if (!isSource(node) || node.isFloat || node.type) continue;
    const bits = widthFor(Math.min(demanded[node.index], node.op === "phi" ? supplied[node.index] : 128));
    if (bits < node.bits) reshaper.change(node, bits, false);
  }
  const hasRewritten = rewrite(graph, (node) => {
    const bits = widthFor(demanded[node.index]);
    const canNarrow = LOW_BITS_ONLY.has(node.op) || (isShiftByConstant(node) && node.operands[1].value < bits);
    if (bits >= node.bits || node.isFloat || !canNarrow) return undefined;
    const operands = node.operands.map((operand) => (operand.bits === 1 ? operand : resize(operand, bits)));
    return resize(make(node.op, bits, operands), node.bits);
  });
  return reshaper.finish(graph) || hasRewritten;
}

const canBeFloat = (node: Node): boolean =>
  (isSource(node) || node.op === "load" || node.op === "select") &&
  !node.isFloat &&
  (node.bits === 32 || node.bits === 64);

/** Values that flow into one another are floats if one is made or used as a float, and none as an integer. */
export function findFloats(graph: Graph): boolean {
  const { nodes } = graph;
  const groups = nodes.map((_, index) => index);
  const groupOf = ({ index }: Node): number => {
    while (groups[index] !== index) index = groups[index] = groups[groups[index]];
    return index;
  };
  const passesOn = (node: Node): boolean => canBeFloat(node) && (node.op === "phi" || node.op === "select");
  for (const node of nodes) {
    if (passesOn(node))
      for (const operand of node.operands) if (canBeFloat(operand)) groups[groupOf(operand)] = groupOf(node);
  }
  const [AS_FLOAT, AS_INTEGER] = [1, 2];
  const uses = new Uint8Array(nodes.length);
  for (const node of nodes) {
    const { op, operands } = node;
    if ((op === "entry" || op === "result") && isVector(Number(node.value))) uses[groupOf(node)] |= AS_FLOAT;
    if (passesOn(node)) {
      if (operands.some((operand) => operand.op === "bitcast")) uses[groupOf(node)] |= AS_FLOAT;
    } else if (op === "bitcast") uses[groupOf(operands[0])] |= AS_FLOAT;
    else if (op !== "store" && op !== "call" && op !== "zext")
      for (const operand of operands) uses[groupOf(operand)] |= AS_INTEGER;
  }
  const isFloat = nodes.map((node) => canBeFloat(node) && uses[groupOf(node)] === AS_FLOAT);
  const reshaper = new Reshaper();
  for (const node of nodes) if (isFloat[node.index] && node.op !== "select") reshaper.change(node, node.bits, true);
  const hasRewritten = rewrite(graph, (node) => {
    const { op, bits, operands } = node;
    if (op !== "select" || !isFloat[node.index]) return undefined;
    const [condition, a, b] = operands;
    return resize(make(op, bits, [condition, reshape(a, bits, true), reshape(b, bits, true)], true), bits);
  });
  return reshaper.finish(graph) || hasRewritten;
}
