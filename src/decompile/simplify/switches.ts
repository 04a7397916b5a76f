// A switch is lifted as a jump to an address. This finds the index that chose the address from its table.
import type { Routine } from "../frames/routine.js";
import { constant } from "../ir/build.js";
import { type Block, connect, arrange } from "../ir/graph.js";
import { isSame, type Node } from "../ir/node.js";
import { guardedCount, tableIn, unextended } from "./tables.js";

/** The check that the index is within the table becomes the switch's default. */
function absorbRangeCheck(block: Block): boolean {
  if (guardedCount(block, block.operands[0]) !== block.cases.flat().length) return false;
  const [guard] = block.predecessors;
  const fallback = guard.successors[Number(guard.successors[0] === block)];
  const from = fallback.predecessors.indexOf(guard);
  const shared = block.successors.indexOf(fallback);
  if (shared >= 0) {
    const other = fallback.predecessors.indexOf(block);
    if (!fallback.phis.every((phi) => isSame(phi.operands[from], phi.operands[other]))) return false;
    block.cases[shared] = [];
  } else {
    connect(block, fallback);
    block.cases.push([]);
    for (const phi of fallback.phis) phi.operands.push(phi.operands[from]);
  }
  fallback.predecessors.splice(from, 1);
  for (const phi of fallback.phis) phi.operands.splice(from, 1);
  Object.assign(guard, { exit: "jump", successors: [block], operands: [] });
  return true;
}

/** arm64e tests the index a second time, and takes 0 if it fails. After the first test it cannot. */
function unclamped(block: Block, index: Node): Node {
  if (index.op !== "select" || index.operands[0].op !== "ule") return index;
  const [
    {
      operands: [tested, limit],
    },
    kept,
  ] = index.operands;
  const isSure =
    limit.op === "constant" &&
    isSame(unextended(tested), unextended(kept)) &&
    guardedCount(block, unextended(kept)) === Number(limit.value) + 1;
  return isSure ? unextended(kept) : index;
}

/** `switch (a - 3)` with a case 0 is `switch (a)` with a case 3. */
function removeBias(block: Block): void {
  const { op, bits, operands } = block.operands[0];
  if (op !== "add" || operands[1].op !== "constant") return;
  block.operands = [unextended(operands[0])];
  block.cases = block.cases.map((values) => values.map((value) => constant(value - operands[1].value, bits).value));
  if (block.cases.flat().some((value) => value >> BigInt(block.operands[0].bits) !== 0n))
    block.operands = [operands[0]];
}

export function findSwitchIndexes({ graph, info, context }: Routine): boolean {
  const switches = graph.blocks.filter(({ exit }) => exit === "switch");
  let hasChanged = false;
  for (const block of switches) {
    const table = tableIn(block.operands[0]);
    if (!table) {
      if (context.isExact) throw new Error("the index of a jump table was not found");
      block.cases = block.successors.map(({ offset }) => [info.address + BigInt(offset)]);
      continue;
    }
    block.operands = [unclamped(block, table.index)];
    if (block.effects.every((effect) => effect === table.load)) hasChanged = absorbRangeCheck(block) || hasChanged;
    removeBias(block);
  }
  if (hasChanged) arrange(graph);
  return switches.length > 0;
}
