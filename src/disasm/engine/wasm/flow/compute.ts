// Instructions that make, use or move a known value.
import { CLASS_SHIFT, FROM_REGISTER, Holds, ImageTrait, Operand, Role, Trait } from "../../facts.js";
import { Reach } from "../../reach.js";
import { movedImmediate, wideBits, wideShift } from "../arm64/immediates.js";
import {
  addFact,
  amountOf,
  destinationOf,
  encodingOf,
  has,
  indexOf,
  offsetOf,
  otherOf,
  roleOf,
  setDetail,
  sourceOf,
  writtenBy,
} from "../function.js";
import { absoluteSpan, imageHas, linkedBase } from "../image.js";
import { immediateOf } from "../x86/shapes.js";
import { hold, holds, keepOnly, originOf, setOperand, valueOf } from "./registers.js";
import { noteConstant, pair, pairStores } from "./strings.js";

/** Gives Pc or Absolute, where one is the instruction's source, the value that its amount is then added to. */
export function prepareSource(at: i32): void {
  const source = sourceOf(at);
  if (source == Operand.Pc) setOperand(source, Holds.Page, offsetOf(at), 0);
  if (source != Operand.Absolute) return;
  const amount = i64(amountOf(at));
  const target = (imageHas(ImageTrait.Is32Bit) ? i64(u32(amount)) : amount) - linkedBase;
  setOperand(source, u64(target) < u64(absoluteSpan) ? Holds.Page : Holds.Nothing, target - amount, 0);
}

export function isAddress(held: Holds): bool {
  return u32(held - Holds.Page) <= u32(Holds.Address - Holds.Page);
}

function give(at: i32, kind: Holds, value: i64, origin: i32): void {
  keepOnly(~writtenBy(at));
  if (kind != Holds.Nothing) hold(destinationOf(at), kind, value, origin);
}

function giveConstant(at: i32, value: i64, origin: i32): void {
  noteConstant(value);
  give(at, Holds.Constant, has(at, Trait.IsNarrow) ? i64(u32(value)) : value, origin);
}

function insert(at: i32): void {
  const word = encodingOf(at);
  const register = destinationOf(at);
  const shift = wideShift(word);
  if (holds(register) == Holds.Constant)
    giveConstant(at, (valueOf(register) & ~(i64(0xffff) << shift)) | (wideBits(word) << shift), at);
  else give(at, shift == 48 ? Holds.Blended : Holds.Nothing, wideBits(word), at);
}

function copy(at: i32): void {
  const source = sourceOf(at);
  const held = holds(source);
  if (held == Holds.Constant) return giveConstant(at, valueOf(source), originOf(source));
  const isCut = has(at, Trait.IsNarrow) && !imageHas(ImageTrait.Is32Bit);
  give(at, isCut ? Holds.Nothing : held, valueOf(source), originOf(source));
}

/** An add, a load or a store at a fixed distance from its source. */
function reachFromSource(at: i32, reach: Reach): void {
  prepareSource(at);
  const held = holds(sourceOf(at));
  const value = valueOf(sourceOf(at)) + amountOf(at);
  let result = Holds.Nothing;
  if (held == Holds.Constant && reach == Reach.Address) return giveConstant(at, value, at);
  if (isAddress(held)) {
    addFact(at, held == Holds.Address ? reach | FROM_REGISTER : reach, value);
    if (reach == Reach.Address) result = Holds.Address;
    else if (has(at, Trait.LoadsWord)) result = Holds.Contents;
  } else if (held == Holds.Self && u32(amountOf(at)) < u32(1 << CLASS_SHIFT)) {
    addFact(at, Reach.Field | FROM_REGISTER, value);
  }
  give(at, result, value, at);
}

/** Objective-C reaches an instance variable at an offset that it loads. */
function noteLoadedOffset(at: i32): void {
  const offset = holds(otherOf(at)) == Holds.Contents ? otherOf(at) : sourceOf(at);
  if (imageHas(ImageTrait.HasClasses) && holds(offset) == Holds.Contents && amountOf(at) == 0)
    addFact(at, Reach.ThroughOffset | FROM_REGISTER, valueOf(offset));
}

function loadIndexed(at: i32): void {
  prepareSource(at);
  const source = sourceOf(at);
  const isFromTable = holds(source) == (source == Operand.Absolute ? Holds.Page : Holds.Address);
  if (isFromTable) addFact(at, Reach.None, valueOf(source) + amountOf(at));
  else noteLoadedOffset(at);
  give(at, isFromTable ? Holds.TableEntry : Holds.Nothing, indexOf(at), at);
}

function addRegisters(at: i32): void {
  const isEntryFirst = imageHas(ImageTrait.IsX86) && holds(sourceOf(at)) == Holds.TableEntry;
  const base = isEntryFirst ? otherOf(at) : sourceOf(at);
  const entry = isEntryFirst ? sourceOf(at) : otherOf(at);
  const isTarget = holds(base) == Holds.Address && holds(entry) == Holds.TableEntry;
  if (isTarget) {
    addFact(at, Reach.None, valueOf(base));
    setDetail(at, i32(valueOf(entry)));
  } else noteLoadedOffset(at);
  give(at, isTarget ? Holds.TableTarget : Holds.Nothing, indexOf(at), at);
}

function storeRegisters(at: i32): void {
  const other = otherOf(at);
  if (other == Operand.Immediate) setOperand(other, Holds.Constant, immediateOf(at), 0);
  const isPair = roleOf(at) == Role.StorePair;
  if (isPair) pair(destinationOf(at), other);
  if (imageHas(ImageTrait.HasCountedStrings)) {
    if (isPair) pairStores(at, destinationOf(at), amountOf(at));
    pairStores(at, other, amountOf(at) + (isPair ? 8 : 0));
  }
  reachFromSource(at, Reach.Store);
}

export function compute(at: i32): void {
  switch (roleOf(at)) {
    case Role.Page: {
      const pc = offsetOf(at);
      return give(at, Holds.Page, pc - ((pc + linkedBase) & 4095) + (i64(amountOf(at)) << 12), at);
    }
    case Role.MoveImmediate:
      return giveConstant(at, imageHas(ImageTrait.IsX86) ? immediateOf(at) : movedImmediate(encodingOf(at)), at);
    case Role.Insert:
      return insert(at);
    case Role.AddImmediate:
    case Role.Load:
      return reachFromSource(at, roleOf(at) == Role.Load ? Reach.Load : Reach.Address);
    case Role.AddRegister:
      return addRegisters(at);
    case Role.IndexedLoad:
      return loadIndexed(at);
    case Role.Copy:
    case Role.Authenticate:
      return copy(at);
    case Role.IndexedRead:
    case Role.IndexedStore:
      noteLoadedOffset(at);
      return keepOnly(~writtenBy(at));
    default:
      storeRegisters(at);
  }
}
