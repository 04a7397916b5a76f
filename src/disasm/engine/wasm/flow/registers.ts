// What is known of the general registers at a point in a function, and at each of its labels.
import { Holds, Operand } from "../../facts.js";
import { LABELS, MAX_REGISTER_SETS, REGISTER_SET_SIZE, REGISTERS } from "../../layout.js";
import { RegisterField } from "../../records.js";

const TRACKED = 0x7fff_ffff;
const UNREACHED = -1;
/** A label's state is its own `known`, then the address of its register set. */
const LABEL_SETS = LABELS + 4;
/** For each label, whether it has forgotten something since it was last entered. */
const STALE = LABELS + 8;
const LABEL_SHIFT = 4;
const FIRST_SAVED_SET = 2;

/** A bit for each register that holds something. */
export let known = 0;
/** Those that were set in this block and have not been read since. Only the argument registers' bits count. */
export let fresh = 0;
let labelCount = 0;
let setCount = FIRST_SAVED_SET;

export function endBlock(): void {
  fresh = 0;
}

export function keepOnly(registers: i32): void {
  known &= registers;
}

export function markRead(registers: i32): void {
  fresh &= ~registers;
}

/** 1 for a register that is known, and for an Operand that stands for a value. */
export function isKnown(register: i32): i32 {
  return ((known >>> register) & 1) | (register >>> 5);
}

export function entryOf(register: i32): i32 {
  return REGISTERS + register * RegisterField.SIZE;
}

export function holds(register: i32): Holds {
  return load<i32>(entryOf(register), RegisterField.Holds) & -isKnown(register);
}

export function valueOf(register: i32): i64 {
  return load<i64>(entryOf(register), RegisterField.Value);
}

export function originOf(register: i32): i32 {
  return load<i32>(entryOf(register), RegisterField.Origin);
}

/** Gives an Operand, or a register, a value without making that known. */
export function setOperand(operand: Operand, kind: Holds, value: i64, origin: i32): void {
  store<i64>(entryOf(operand), value, RegisterField.Value);
  store<i32>(entryOf(operand), kind, RegisterField.Holds);
  store<i32>(entryOf(operand), origin, RegisterField.Origin);
}

export function hold(register: i32, kind: Holds, value: i64, origin: i32): void {
  known |= (1 << register) & TRACKED;
  fresh |= 1 << register;
  setOperand(register, kind, value, origin);
}

/** Those of `registers` that hold this. */
export function holding(registers: i32, kind: Holds): i32 {
  let found = 0;
  for (let rest = registers & known; rest != 0; rest &= rest - 1)
    found |= rest & -rest & -i32(load<i32>(entryOf(ctz(rest)), RegisterField.Holds) == kind);
  return found;
}

export function forgetLabels(): void {
  labelCount = 0;
  setCount = FIRST_SAVED_SET;
}

/** A label that no path has reached yet. They count from 1. */
export function newLabel(): i32 {
  store<i32>(++labelCount << LABEL_SHIFT, UNREACHED, LABELS);
  return labelCount;
}

/** Adds a path to `label`, on which these registers hold what they do now. Returns whether the label forgot something. */
export function mergeInto(label: i32, registers: i32): bool {
  const before = load<i32>(label << LABEL_SHIFT, LABELS);
  let kept = before & registers;
  if (kept != 0) kept = before == UNREACHED ? saveAt(label, kept) : sameAt(label, kept);
  store<i32>(label << LABEL_SHIFT, kept, LABELS);
  store<i32>(label << LABEL_SHIFT, load<i32>(label << LABEL_SHIFT, STALE) | (kept ^ before), STALE);
  return kept != before;
}

export function isStale(label: i32): bool {
  return load<i32>(label << LABEL_SHIFT, STALE) != 0;
}

function saveAt(label: i32, registers: i32): i32 {
  if (setCount == MAX_REGISTER_SETS) return 0;
  const set = REGISTERS + setCount++ * REGISTER_SET_SIZE;
  store<i32>(label << LABEL_SHIFT, set, LABEL_SETS);
  copyRegisters(set, REGISTERS, registers);
  return registers;
}

function sameAt(label: i32, registers: i32): i32 {
  const set = load<i32>(label << LABEL_SHIFT, LABEL_SETS);
  for (let rest = registers; rest != 0; rest &= rest - 1) {
    const saved = set + ctz(rest) * RegisterField.SIZE;
    const equalWords = i32x4.bitmask(i32x4.eq(v128.load(saved), v128.load(entryOf(ctz(rest)))));
    if ((equalWords & 7) != 7) registers &= ~(rest & -rest);
    else if (equalWords == 7) store<i32>(saved, 0, RegisterField.Origin);
  }
  return registers;
}

export function copyRegisters(to: i32, from: i32, registers: i32): void {
  for (let rest = registers; rest != 0; rest &= rest - 1) {
    const place = ctz(rest) * RegisterField.SIZE;
    v128.store(to + place, v128.load(from + place));
  }
}

/** Takes on what all paths to `label` agree on. With no path yet, that is nothing. */
export function enter(label: i32): void {
  known = max(0, load<i32>(label << LABEL_SHIFT, LABELS));
  fresh = 0;
  store<i32>(label << LABEL_SHIFT, known, LABELS);
  store<i32>(label << LABEL_SHIFT, 0, STALE);
  copyRegisters(REGISTERS, load<i32>(label << LABEL_SHIFT, LABEL_SETS), known);
}
