// Follows addresses and constants through one function's registers, and records what each instruction reaches.
// A register is known only where every path agrees on it.
import {
  BLENDED,
  CLASS_SHIFT,
  FROM_REGISTER,
  HAS_PAC,
  Holds,
  ImageTrait,
  NO_DISCRIMINATOR,
  Operand,
  Role,
  Trait,
} from "../../facts.js";
import { CODE, INSTRUCTIONS, RELOCATED } from "../../layout.js";
import { Reach } from "../../reach.js";
import { InstructionField } from "../../records.js";
import { decodeWords } from "../arm64/words.js";
import {
  addFact,
  beginFunction,
  code,
  destinationOf,
  end,
  factOf,
  has,
  isWhole,
  NEXT,
  offsetOf,
  otherOf,
  positionOf,
  roleOf,
  setDetail,
  setFact,
  sourceOf,
  writtenBy,
} from "../function.js";
import { selfOnEntry } from "../host.js";
import { imageHas } from "../image.js";
import { decodeShapes } from "../x86/shapes.js";
import { forgetBranches, hasSwitches, keepConstants, leave, pairStrings } from "./branches.js";
import { compute } from "./compute.js";
import { beginPass, hasUnknownPaths, labelOf, NO_REPEAT, placeLabels, repeatFrom } from "./paths.js";
import {
  endBlock,
  enter,
  hold,
  holds,
  isKnown,
  isStale,
  keepOnly,
  known,
  markRead,
  mergeInto,
  valueOf,
} from "./registers.js";
import { forgetStores } from "./strings.js";

/** Each pass after the first forgets something, so few are needed. Past this many, every label forgets all. */
const MAX_PASSES = 12;

let wantsConstants = false;

/** `available` bytes may be read. Returns whether the function may have jump tables. */
export function analyze(codeAddress: i32, start: f64, size: i32, available: i32, whole: bool): bool {
  beginFunction(codeAddress, start);
  if (imageHas(ImageTrait.IsX86)) decodeShapes(size, available, whole);
  else decodeWords(size, whole);
  if (imageHas(ImageTrait.HasRelocations)) markRelocated();
  placeLabels();
  const self = isWhole && imageHas(ImageTrait.HasClasses) ? selfOnEntry() : -1;
  wantsConstants = false;
  settle(self, false);
  if (wantsConstants) {
    // The labels have forgotten constants that turn out to be wanted.
    for (let at = INSTRUCTIONS; at < end; at += NEXT) store<i32>(at, 0, InstructionField.Label);
    placeLabels();
    settle(self, true);
  }
  if (hasUnknownPaths) keepOnlyPageFacts();
  return hasSwitches;
}

function markRelocated(): void {
  for (let at = INSTRUCTIONS; at < end; at += NEXT) {
    let isRelocated = 0;
    for (let position = positionOf(at); position < positionOf(at + NEXT); position++)
      isRelocated |= load<u8>(code - CODE + position, RELOCATED);
    if (isRelocated) store<u8>(at, load<u8>(at, InstructionField.Traits) | Trait.IsRelocated, InstructionField.Traits);
  }
}

/** Most instructions only overwrite registers. This has no branch, since the processor could not predict one. */
function mayMatter(at: i32): bool {
  const always = (1 << Role.AddImmediate) - (1 << Role.Stop);
  const withKnown = -1 << Role.AddImmediate;
  const withKnownFirst = isKnown(destinationOf(at)) << Role.StorePair;
  const roles = always | withKnownFirst | (withKnown & -(isKnown(sourceOf(at)) | isKnown(otherOf(at))));
  return (((roles >>> roleOf(at)) & 1) | i32(has(at, Trait.HasPac | Trait.IsRelocated))) != 0;
}

/** Passes over the function until its labels agree. A later pass takes only the blocks whose labels have changed. */
function settle(self: i32, keepsConstants: bool): void {
  keepConstants(keepsConstants);
  let passes = 0;
  do {
    // The host keeps a function's jump tables for one whole pass.
    const isPartial = ++passes > 1 && passes < MAX_PASSES && !hasSwitches;
    const first = isPartial ? repeatFrom : INSTRUCTIONS;
    beginPass(isPartial ? hasUnknownPaths : !isWhole);
    if (!isPartial) forgetBranches();
    forgetStores();
    keepOnly(0);
    if (self >= 0) hold(self & 31, Holds.Self, i64(self >> 5) << CLASS_SHIFT, 0);
    endBlock();
    pass(first, isPartial, passes == MAX_PASSES);
  } while (repeatFrom != NO_REPEAT && passes < MAX_PASSES);
}

function nextStale(at: i32): i32 {
  while (at < end && (labelOf(at) == 0 || !isStale(labelOf(at)))) at += NEXT;
  return at;
}

function pass(first: i32, isPartial: bool, forgetsAtLabels: bool): void {
  let fallsThrough: bool = !isPartial;
  const last = end;
  for (let at = first; at < last; at += NEXT) {
    if (labelOf(at) != 0) {
      if (fallsThrough) {
        pairStrings();
        mergeInto(labelOf(at), known);
      }
      if (isPartial) at = nextStale(at);
      if (at == last) break;
      enter(labelOf(at));
      if (forgetsAtLabels) keepOnly(0);
    }
    setFact(at, Reach.None);
    markRead(load<u8>(at, InstructionField.ArgumentsRead));
    if (mayMatter(at)) {
      fallsThrough = step(at);
    } else {
      keepOnly(~writtenBy(at));
      fallsThrough = true;
    }
  }
}

/** Returns whether the next instruction may run after it. */
function step(at: i32): bool {
  const role = roleOf(at);
  if (has(at, Trait.HasPac)) notePac(at);
  if (has(at, Trait.IsRelocated)) addFact(at, Reach.Relocation, offsetOf(at));
  if (role != Role.Other && role <= Role.SystemCall) return leave(at);
  if (role == Role.Other || has(at, Trait.IsRelocated)) keepOnly(~writtenBy(at));
  else compute(at);
  return true;
}

function notePac(at: i32): void {
  const modifier = otherOf(at);
  const value = valueOf(modifier);
  let discriminator = NO_DISCRIMINATOR;
  if (holds(modifier) == Holds.Constant && u64(value) < u64(BLENDED)) discriminator = i32(value);
  if (holds(modifier) == Holds.Blended) discriminator = i32(value) + BLENDED;
  if (modifier != Operand.Untracked) wantsConstants = true;
  setDetail(at, discriminator);
  setFact(at, HAS_PAC);
}

/** Where a branch may land anywhere, only a page still holds: compilers use a page's register for that page alone. */
function keepOnlyPageFacts(): void {
  for (let at = INSTRUCTIONS; at < end; at += NEXT) {
    if (factOf(at) & FROM_REGISTER) setFact(at, factOf(at) & HAS_PAC);
    if (factOf(at) & HAS_PAC) setDetail(at, NO_DISCRIMINATOR);
    store<i32>(at, 0, InstructionField.Arguments);
  }
}
