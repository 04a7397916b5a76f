// The labels of the function at hand, and the paths that lead to them.
import { Trait } from "../../facts.js";
import { JUMPS } from "../../layout.js";
import { InstructionField } from "../../records.js";
import { amountOf, has, jumpsEnd, positionOf, recordAt, recordAtPosition } from "../function.js";
import { forgetLabels, known, mergeInto, newLabel } from "./registers.js";

export const NO_REPEAT = 0x7fff_ffff;

/** The first label that this pass has passed and that has since forgotten something, or NO_REPEAT. */
export let repeatFrom = NO_REPEAT;
/** Whether a branch may land where no label is. */
export let hasUnknownPaths = false;

export function beginPass(mayBeEnteredAnywhere: bool): void {
  repeatFrom = NO_REPEAT;
  hasUnknownPaths = mayBeEnteredAnywhere;
}

export function addUnknownPath(): void {
  hasUnknownPaths = true;
}

export function labelOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Label);
}

function labelFor(at: i32): i32 {
  if (labelOf(at) == 0) store<i32>(at, newLabel(), InstructionField.Label);
  return labelOf(at);
}

/** The instruction that a direct branch leads to, or 0 for one outside the function. */
export function targetOf(at: i32): i32 {
  return has(at, Trait.IsRelocated) ? 0 : recordAtPosition(positionOf(at) + amountOf(at));
}

export function placeLabels(): void {
  forgetLabels();
  for (let jump = JUMPS; jump < jumpsEnd; jump += 4) {
    const target = targetOf(load<i32>(jump));
    if (target != 0) labelFor(target);
  }
}

/** On this path, `registers` hold what they do now. */
export function addPath(from: i32, to: i32, registers: i32): void {
  if (mergeInto(labelFor(to), registers) && to <= from) repeatFrom = min(repeatFrom, to);
}

/** Adds one case of a switch. */
export function branch(index: i32, position: i32): void {
  const to = recordAtPosition(position);
  if (to != 0) addPath(recordAt(index), to, known);
}
