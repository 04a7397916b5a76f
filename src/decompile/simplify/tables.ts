// Jump tables. The disassembler finds most. The graph can bound an index that it cannot, so the rest are read here.
import type { Routine } from "../frames/routine.js";
import { constant, make, maskOf, usedBits } from "../ir/build.js";
import type { Block } from "../ir/graph.js";
import { current, isFixed, isSame, type Node } from "../ir/node.js";
import { MAX_CASES } from "../limits.js";

const MAX_DEPTH = 6;

export interface Table {
  readonly load: Node;
  /** Without the extension that makes it an offset. */
  readonly index: Node;
}

export const unextended = (node: Node): Node =>
  node.op === "zext" && node.operands[0].bits >= 8 ? node.operands[0] : node;

function loadIn(node: Node, depth = MAX_DEPTH): Node | undefined {
  if (node.op === "load") return node;
  if (depth === 0 || node.op === "phi" || node.op === "result") return undefined;
  return node.operands.reduce<Node | undefined>((found, operand) => found ?? loadIn(operand, depth - 1), undefined);
}

/** The table that the target of a jump is taken from. */
export function tableIn(target: Node): Table | undefined {
  const load = loadIn(target);
  const [start, scaled] = load?.operands[0].op === "add" ? load.operands[0].operands : [];
  if (!load || start?.op !== "address") return undefined;
  if (load.bits === 8) return { load, index: unextended(scaled) };
  const isScaled = scaled.op === "shl" && 8n << scaled.operands[1].value === BigInt(load.bits);
  return isScaled ? { load, index: unextended(scaled.operands[0]) } : undefined;
}

/** How many values the comparison on the only way into a block leaves the index. */
export function guardedCount(block: Block, index: Node): number | undefined {
  const [guard] = block.predecessors;
  if (block.predecessors.length !== 1 || guard.exit !== "branch") return undefined;
  const { op, operands } = current(guard.operands[0]);
  const isWithin = guard.successors[0] === block;
  const [tested, limit] = isWithin ? operands : operands.toReversed();
  if ((op !== "ult" && op !== "ule") || limit.op !== "constant" || !isSame(unextended(tested), index)) return undefined;
  return Number(limit.value) + ((op === "ule") === isWithin ? 1 : 0);
}

function targetsOf({ context, info }: Routine, target: Node, { index }: Table, count: number): bigint[] | undefined {
  const evaluated = (node: Node, value: number, depth: number): Node => {
    if (node === index) return constant(value, node.bits);
    if (isFixed(node) || depth === 0 || node.operands.length === 0 || node.op === "phi") return node;
    const operands = node.operands.map((operand) => evaluated(operand, value, depth - 1));
    return node.op === "load"
      ? (context.constantAt(operands[0], node.bits) ?? node)
      : make(node.op, node.bits, operands);
  };
  const targets = Array.from({ length: count }, (_, value) => evaluated(target, value, 2 * MAX_DEPTH));
  const isInside = ({ op, value }: Node): boolean =>
    op === "address" && value > info.address && value < info.address + BigInt(info.size);
  return targets.every(isInside) ? targets.map(({ value }) => value) : undefined;
}

/** By the offset of each jump whose table was missed or cut short: where its entries lead. */
export function missedTables(routine: Routine): Map<number, bigint[]> {
  const found = new Map<number, bigint[]>();
  for (const block of routine.graph.blocks) {
    const last = block.effects.at(-1);
    const target = block.exit === "switch" ? block.operands[0] : last?.site?.isTail ? last.operands[0] : undefined;
    const table = target && tableIn(target);
    if (!table) continue;
    const masked =
      table.index.op === "and" || table.index.op === "lshr" ? Number(maskOf(usedBits(table.index))) + 1 : Infinity;
    const count = guardedCount(block, table.index) ?? masked;
    const targets =
      count <= MAX_CASES && count > block.cases.flat().length ? targetsOf(routine, target, table, count) : undefined;
    if (targets) found.set(block.exitOrigin, targets);
  }
  return found;
}
