// The function at hand, and the facts about each of its instructions. Offsets count from the image's base address.
import { FACTS, FORMS, FUNCTION, VALUES } from "../layout.js";

let words = 0;
export let start: i64 = 0;
export let size = 0;
export let count = 0;
/** False for a piece of a function, which may be entered anywhere. */
export let isWhole: bool = false;

export function setFunction(wordsAddress: i32, startOffset: f64, byteCount: i32, whole: bool): void {
  words = wordsAddress;
  start = i64(startOffset);
  size = byteCount;
  count = size >> 2;
  isWhole = whole;
  store<f64>(FUNCTION, startOffset);
  store<f64>(FUNCTION, f64(size), 8);
}

export function wordAt(index: i32): i32 {
  return load<i32>(words + (index << 2));
}

export function formAt(index: i32): i32 {
  return load<i32>(index << 2, FORMS);
}

export function offsetAt(index: i32): i64 {
  return start + (i64(index) << 2);
}

export function factAt(index: i32): i32 {
  return load<u8>(index, FACTS);
}

export function valueAt(index: i32): i64 {
  return i64(load<f64>(index << 3, VALUES));
}

export function setFact(index: i32, fact: i32): void {
  store<u8>(index, fact, FACTS);
}

/** Adds to the instruction's fact, with the offset that it reaches, or a system call's number. */
export function addFact(index: i32, fact: i32, value: i64): void {
  setFact(index, factAt(index) | fact);
  store<f64>(index << 3, f64(value), VALUES);
}
