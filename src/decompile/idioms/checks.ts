// The checks that a compiler adds: the stack's guard, and Swift's traps.
import type { Routine } from "../frames/routine.js";
import { not } from "../ir/build.js";
import { arrange, type Block, jumpTo } from "../ir/graph.js";
import { type Node, setOrigin } from "../ir/node.js";
import { TRAP } from "../lift/instruction.js";
import { shown } from "./effects.js";

const isGuard = ({ op, operands }: Node): boolean => op === "load" && operands[0].text === "___stack_chk_guard";
const failsGuard = ({ effects }: Block): boolean => effects.at(0)?.site?.callee === "___stack_chk_fail";
const onlyTraps = ({ effects, exit }: Block): boolean =>
  exit === "stop" && effects.length === 1 && effects[0].helper === TRAP;

export function hideStackGuard(routine: Routine): boolean {
  const { graph } = routine;
  if (!graph.blocks.some(failsGuard)) return false;
  for (const block of graph.blocks) {
    const store = block.effects.find(({ op, operands }) => op === "store" && isGuard(operands[1]));
    if (store) block.effects.splice(block.effects.indexOf(store), 1);
    if (store?.operands[0].op === "frame") routine.localsEnd = Number(store.operands[0].value);
    const failing = block.exit === "branch" ? block.successors.findIndex(failsGuard) : -1;
    if (failing >= 0) jumpTo(block, block.successors[1 - failing]);
  }
  arrange(graph);
  return true;
}

/** A product overflows when its high half is not the sign of its low half. */
function isOverflow({ op, helper, operands }: Node): boolean {
  return (
    helper?.name.includes("_overflows") ??
    (op === "ne" && operands.some((operand) => /^[su]mulh$/.test(operand.helper?.name ?? "")))
  );
}

/** Swift's arithmetic traps on overflow, so that goes without saying. Any other trap is a precondition. */
export function foldTraps({ graph, context }: Routine): boolean {
  let hasChanged = false;
  for (const block of context.hasSwift ? graph.blocks : []) {
    const failing = block.exit === "branch" ? block.successors.findIndex(onlyTraps) : -1;
    if (failing < 0) continue;
    setOrigin(block.exitOrigin);
    const fails = failing === 0 ? block.operands[0] : not(block.operands[0]);
    if (!isOverflow(fails)) block.effects.push(shown("effect", ["precondition(", ")"], 0, [not(fails)]));
    jumpTo(block, block.successors[1 - failing]);
    hasChanged = true;
  }
  if (hasChanged) arrange(graph);
  return hasChanged;
}
