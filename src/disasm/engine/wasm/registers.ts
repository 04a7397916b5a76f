// What is known of the general registers at a point in a function, and at each of its labels.
import { LABEL_STATES, MAX_REGISTER_SETS, REGISTER_SET_SIZE, REGISTERS } from "../layout.js";

export const enum Holds {
  Nothing,
  /** The result of adrp. */
  Page,
  Address,
  /** What was loaded from the address that the value gives. */
  Contents,
  Constant,
  /** Anything, with the value as a discriminator in its top 16 bits. */
  Blended,
  /** What the indexed load numbered by the value gave. */
  TableEntry,
  /** A base plus a table entry, made by the add numbered by the value. */
  TableTarget,
}

/** A register is stored as its value << 3 | what it holds. */
const HOLDS_BITS = 3;
/** lr and sp or zr are never tracked. */
const TRACKED = 0x3fff_ffff;
const UNREACHED = -1;
/** A label's state is its own `known`, then the address of its register set. */
const LABEL_SETS = LABEL_STATES + 4;

/** A bit for each register that holds something. */
export let known = 0;
let labelCount = 0;
let setCount = 1;

export function keepOnly(registers: i32): void {
  known &= registers;
}

export function holds(register: i32): Holds {
  return load<i32>(register << 3, REGISTERS) & 7 & -((known >>> register) & 1);
}

export function valueOf(register: i32): i64 {
  return load<i64>(register << 3, REGISTERS) >> HOLDS_BITS;
}

export function hold(register: i32, kind: Holds, value: i64): void {
  known |= (1 << register) & TRACKED;
  store<i64>(register << 3, (value << HOLDS_BITS) | kind, REGISTERS);
}

export function forgetLabels(): void {
  labelCount = 0;
  setCount = 1;
}

/** A label that no path has reached yet. They count from 1. */
export function newLabel(): i32 {
  store<i32>(++labelCount << 3, UNREACHED, LABEL_STATES);
  return labelCount;
}

/** Adds a path to `label`, on which these registers hold what they do now. Returns whether the label forgot something. */
export function mergeInto(label: i32, registers: i32): bool {
  const before = load<i32>(label << 3, LABEL_STATES);
  let kept = before & registers;
  if (kept != 0) kept = before == UNREACHED ? saveAt(label, kept) : sameAt(label, kept);
  store<i32>(label << 3, kept, LABEL_STATES);
  return kept != before;
}

function saveAt(label: i32, registers: i32): i32 {
  if (setCount == MAX_REGISTER_SETS) return 0;
  const set = REGISTERS + setCount++ * REGISTER_SET_SIZE;
  store<i32>(label << 3, set, LABEL_SETS);
  copy(set, REGISTERS, registers);
  return registers;
}

function sameAt(label: i32, registers: i32): i32 {
  const set = load<i32>(label << 3, LABEL_SETS);
  for (let rest = registers; rest != 0; rest &= rest - 1) {
    const place = ctz(rest) << 3;
    if (load<i64>(set + place) != load<i64>(place, REGISTERS)) registers &= ~(rest & -rest);
  }
  return registers;
}

function copy(to: i32, from: i32, registers: i32): void {
  for (let rest = registers; rest != 0; rest &= rest - 1) {
    const place = ctz(rest) << 3;
    store<i64>(to + place, load<i64>(from + place));
  }
}

/** Takes on what all paths to `label` agree on. With no path yet, that is nothing. */
export function enter(label: i32): void {
  known = max(0, load<i32>(label << 3, LABEL_STATES));
  store<i32>(label << 3, known, LABEL_STATES);
  copy(REGISTERS, load<i32>(label << 3, LABEL_SETS), known);
}
