// Finds the strings that take two registers: Go's and Rust's pointer and length, and Swift's small strings. Two values
// count as a pair only where the code uses them as one: side by side in argument registers, or in memory.
import { Holds, ImageTrait, MAX_COUNTED_LENGTH, Operand, X86Register } from "../../facts.js";
import { Reach } from "../../reach.js";
import { factOf, NEXT, reachOf, setDetail, setFact, sourceOf, writtenBy } from "../function.js";
import { findSmallStrings } from "../host.js";
import { imageHas } from "../image.js";
import { holding, holds, known, originOf, valueOf } from "./registers.js";

/** A compiler stores the two halves of a string within so many bytes of records of each other. */
const STORE_DISTANCE = 8 * NEXT;

/** Whether this block has made a constant that could end a small string. */
let hasSmallStringTag = false;
/** The last store of an address and what made that address, and the last store of a length and that length. */
let addressStore = 0;
let addressOrigin = 0;
let lengthStore = 0;
/** How far from its base register each was stored. */
let addressPlace = 0;
let lengthPlace = 0;
let storedLength: i64 = 0;

export function forgetStores(): void {
  addressStore = 0;
  lengthStore = 0;
}

/** A small string's last byte is 0xE0 for ASCII or 0xA0 for other text, plus its length. */
export function noteConstant(value: i64): void {
  if ((i32(value >>> 60) & 0xb) == 0xa && imageHas(ImageTrait.HasSwift)) hasSmallStringTag = true;
}

function count(origin: i32, length: i64): void {
  if (origin == 0 || reachOf(origin) != Reach.Address || u64(length - 1) >= u64(MAX_COUNTED_LENGTH)) return;
  setFact(origin, factOf(origin) + Reach.CountedString - Reach.Address);
  setDetail(origin, i32(length));
}

/** Takes two registers that are used as one value. */
export function pair(first: i32, second: i32): void {
  if (holds(second) != Holds.Constant) return;
  if (holds(first) == Holds.Address && imageHas(ImageTrait.HasCountedStrings)) count(originOf(first), valueOf(second));
  if (holds(first) == Holds.Constant && hasSmallStringTag) findSmallStrings(known, first, second);
}

/** Go on x86-64 passes arguments in rax, rbx, rcx, rdi, rsi and r8 to r11. This is the one after each, by our numbers. */
function nextInGo(register: i32): i32 {
  return register > X86Register.R11 ? Operand.Untracked : i32((i64(0xf9_3785_0f41) >>> i64(register << 2)) & 15);
}

/** Call where a block ends. `registers` are those that may pass a value on. */
export function pairRegisters(registers: i32): void {
  if (hasSmallStringTag) findSmallStrings(known, Operand.Untracked, Operand.Untracked);
  hasSmallStringTag = false;
  if (!imageHas(ImageTrait.HasCountedStrings)) return;
  const isGoOnX86 = imageHas(ImageTrait.IsGo) && imageHas(ImageTrait.IsX86);
  for (let rest = holding(registers, Holds.Address); rest != 0; rest &= rest - 1) {
    const next = isGoOnX86 ? nextInGo(ctz(rest)) : ctz(rest) + 1;
    if ((registers >>> next) & 1) pair(ctz(rest), next);
  }
}

/** Takes a store of one register, or of an immediate. */
export function pairStores(at: i32, stored: i32, place: i32): void {
  if (holds(stored) == Holds.Address) {
    addressStore = at;
    addressPlace = place;
    addressOrigin = originOf(stored);
  } else if (holds(stored) == Holds.Constant) {
    lengthStore = at;
    lengthPlace = place;
    storedLength = valueOf(stored);
  } else return;
  const earlier = min(addressStore, lengthStore);
  if (at - earlier > STORE_DISTANCE || sourceOf(earlier) != sourceOf(at) || sourceOf(at) > Operand.Untracked) return;
  if (lengthPlace - addressPlace != 8) return;
  for (let between = earlier; between < at; between += NEXT)
    if (sourceOf(at) != Operand.Untracked && writtenBy(between) & (1 << sourceOf(at))) return;
  count(addressOrigin, storedLength);
}
