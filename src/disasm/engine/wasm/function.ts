// The function at hand. An instruction goes by the address of its record. Offsets count from the image's base address.
import { ImageTrait, REACH_MASK, Role, Trait } from "../facts.js";
import { FUNCTION, INDEXES, INSTRUCTIONS, JUMPS } from "../layout.js";
import { Reach } from "../reach.js";
import { FunctionField, InstructionField } from "../records.js";
import { imageHas } from "./image.js";

export const NEXT: i32 = InstructionField.SIZE;

/** The address of its first byte in CODE. */
export let code = 0;
export let start: i64 = 0;
export let size = 0;
/** The record after the last. */
export let end = INSTRUCTIONS;
/** Where the list in JUMPS ends. */
export let jumpsEnd = JUMPS;
/** False for a piece of a function, which may be entered anywhere. */
export let isWhole: bool = false;

export function beginFunction(codeAddress: i32, startOffset: f64): void {
  code = codeAddress;
  start = i64(startOffset);
  store<f64>(FUNCTION, startOffset, FunctionField.Start);
}

/** A decoder calls this with what it decoded. */
export function endFunction(recordsEnd: i32, listEnd: i32, byteCount: i32, whole: bool): void {
  end = recordsEnd;
  jumpsEnd = listEnd;
  size = byteCount;
  isWhole = whole;
  store<i32>(FUNCTION, size, FunctionField.Size);
  store<i32>(FUNCTION, indexOf(end), FunctionField.Count);
  store<i32>(FUNCTION, i32(whole), FunctionField.IsWhole);
  store<i32>(end, size, InstructionField.Position);
}

/** A branch to between these needs no note. For a piece, they are those of its function. */
export let ownerStart: i64 = 0;
export let ownerEnd: i64 = 0;

export function setOwner(from: f64, to: f64): void {
  ownerStart = i64(from);
  ownerEnd = i64(to);
}

export function recordAt(index: i32): i32 {
  return INSTRUCTIONS + index * NEXT;
}

export function indexOf(at: i32): i32 {
  return u32(at - INSTRUCTIONS) / u32(NEXT);
}

/** The instruction that starts so many bytes into the function, or 0. */
export function recordAtPosition(position: i32): i32 {
  if (u32(position) >= u32(size)) return 0;
  const at = recordAt(imageHas(ImageTrait.IsX86) ? load<i32>(position << 2, INDEXES) : position >> 2);
  return at < end && positionOf(at) == position ? at : 0;
}

export function roleOf(at: i32): Role {
  return load<u8>(at, InstructionField.Role);
}

export function destinationOf(at: i32): i32 {
  return load<u8>(at, InstructionField.Destination);
}

export function sourceOf(at: i32): i32 {
  return load<u8>(at, InstructionField.Source);
}

export function otherOf(at: i32): i32 {
  return load<u8>(at, InstructionField.Other);
}

/** Whether it has any of these. */
export function has(at: i32, trait: Trait): bool {
  return (load<u8>(at, InstructionField.Traits) & trait) != 0;
}

export function writtenBy(at: i32): i32 {
  return load<i32>(at, InstructionField.Written);
}

export function amountOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Amount);
}

export function positionOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Position);
}

export function encodingOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Encoding);
}

export function offsetOf(at: i32): i64 {
  return start + positionOf(at);
}

export function factOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Fact);
}

export function reachOf(at: i32): Reach {
  return factOf(at) & REACH_MASK;
}

export function reachedBy(at: i32): i64 {
  return i64(load<f64>(at, InstructionField.Reached));
}

export function detailOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Detail);
}

export function setDetail(at: i32, detail: i32): void {
  store<i32>(at, detail, InstructionField.Detail);
}

export function setFact(at: i32, fact: i32): void {
  store<i32>(at, fact, InstructionField.Fact);
}

/** Adds to the instruction's fact, with the value that its Reach calls for. */
export function addFact(at: i32, fact: i32, value: i64): void {
  setFact(at, factOf(at) | fact);
  store<f64>(at, f64(value), InstructionField.Reached);
}

/** Starts a record whose first 16 bytes a decoder has kept at `kept`. */
export function placeRecord(at: i32, kept: i32, position: i32, encoding: i32): void {
  v128.store(at, v128.load(kept));
  store<i64>(at, i64(position), InstructionField.Position);
  store<i64>(at, i64(u32(encoding)), InstructionField.Encoding);
}

/** Adds a direct jump to the list that ends at `listEnd`, with no branch, and gives the list's new end. */
export function listIfJump(listEnd: i32, at: i32): i32 {
  store<i32>(listEnd, at);
  return listEnd + (i32(u32(roleOf(at) - Role.Jump) <= u32(Role.ConditionalJump - Role.Jump)) << 2);
}
