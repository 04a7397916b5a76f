// Follows addresses and constants through one function's registers, and records what each instruction reaches.
// A register is known only where every path agrees on it.
import { Reach } from "../reach.js";
import { BLENDED, FROM_REGISTER, HAS_PAC, NO_DISCRIMINATOR, Role, SwitchKind } from "../facts.js";
import { DISCRIMINATORS, FormFlag, FORMS, LABELS, SWITCH_PARTS } from "../layout.js";
import { amountIn, formOf, hasFlag, modifierIn, roleOf, writtenBy } from "./arm64/forms.js";
import { addFact, count, factAt, formAt, isWhole, offsetAt, setFact, setFunction, wordAt } from "./function.js";
import { forgetSwitches, readSwitch, survivors } from "./host.js";
import { enter, forgetLabels, hold, Holds, holds, keepOnly, known, mergeInto, newLabel, valueOf } from "./registers.js";

/** Each pass after the first forgets something, so few are needed. Past this many, every label forgets all. */
const MAX_PASSES = 12;
const SYSTEM_CALL_NUMBER = 16;
const DARWIN_SVC = i32(0xd400_1001);
/** Sets of roles. */
const BRANCHES = (1 << Role.Jump) | (1 << Role.ConditionalJump) | (1 << Role.Call);
const SOURCES = (1 << Role.SystemCall) | (1 << Role.Page) | (1 << Role.Address) | (1 << Role.LiteralLoad);
/** For the add of a switch: its base, then the index of its load. */
const SWITCH_LOADS = SWITCH_PARTS + 8;

let baseInPage = 0;
let isRelocatable: bool = false;
let calleeSaved = 0;

let wantsConstants = false;
let hasUnknownPaths = false;
let hasSwitches = false;
let mustRepeat = false;

export function setImage(placeInPage: i32, hasRelocations: bool, savedRegisters: i32): void {
  baseInPage = placeInPage;
  isRelocatable = hasRelocations;
  calleeSaved = savedRegisters;
}

/** Returns whether the function may have jump tables. */
export function analyze(words: i32, start: f64, size: i32, whole: bool): bool {
  setFunction(words, start, size, whole);
  mustRepeat = decode();
  hasUnknownPaths = false;
  if (hasSwitches) forgetSwitches();
  hasSwitches = false;
  for (let passes = 1; mustRepeat && passes <= MAX_PASSES; passes++) {
    if (hasSwitches) forgetSwitches();
    hasSwitches = false;
    hasUnknownPaths = !isWhole;
    mustRepeat = false;
    pass(passes == MAX_PASSES);
  }
  if (hasUnknownPaths) keepOnlyPageFacts();
  return hasSwitches;
}

function isJump(role: Role): bool {
  return u32(role - Role.Jump) <= u32(Role.ConditionalJump - Role.Jump);
}

/** Records the direct calls and jumps. Returns whether any register could come to be known. */
function decode(): bool {
  let roles = 0;
  for (let index = 0; index < count; index += 2) store<i64>(index << 2, 0, LABELS);
  forgetLabels();
  wantsConstants = false;
  for (let index = 0; index < count; index++) {
    const word = wordAt(index);
    const form = formOf(word);
    const role = roleOf(form);
    store<i32>(index << 2, form, FORMS);
    setFact(index, Reach.None);
    roles |= 1 << role;
    if (((BRANCHES >>> role) & 1) != 0) {
      const target = index + (amountIn(form, word) >> 2);
      addFact(index, select(Reach.Call, Reach.Jump, role == Role.Call), offsetAt(target));
      if (role != Role.Call) labelAt(target);
    } else if (hasFlag(form, FormFlag.HasPac)) {
      roles |= SOURCES;
      if (modifierIn(form, word) < 31) wantsConstants = true;
    }
  }
  if (roles & (1 << Role.SystemCall)) wantsConstants = true;
  return (roles & SOURCES) != 0;
}

/** 0 for a place outside the function. */
function labelAt(index: i32): i32 {
  if (u32(index) >= u32(count)) return 0;
  if (load<i32>(index << 2, LABELS) == 0) store<i32>(index << 2, newLabel(), LABELS);
  return load<i32>(index << 2, LABELS);
}

function addPath(from: i32, to: i32, registers: i32): void {
  const label = labelAt(to);
  if (label != 0 && mergeInto(label, registers) && to <= from) mustRepeat = true;
}

export function branch(from: i32, to: i32): void {
  addPath(from, to, known);
}

function pass(forgetsAtLabels: bool): void {
  let fallsThrough = true;
  keepOnly(0);
  for (let index = 0; index < count; index++) {
    const label = load<i32>(index << 2, LABELS);
    if (label != 0) {
      if (fallsThrough) mergeInto(label, known);
      enter(label);
      if (forgetsAtLabels) keepOnly(0);
    }
    const word = wordAt(index);
    const form = formAt(index);
    const role = roleOf(form);
    setFact(index, Reach.None);
    if (hasFlag(form, FormFlag.HasPac)) notePac(index, modifierIn(form, word));
    fallsThrough = true;
    if (!mayMatter(role, word)) {
      keepOnly(~writtenBy(form, word));
    } else if (role > Role.SystemCall) {
      compute(index, word, form);
    } else {
      if (isJump(role)) jump(index, index + (amountIn(form, word) >> 2));
      else leave(index, word, form);
      fallsThrough = role == Role.ConditionalJump || role >= Role.Call;
      if (!fallsThrough) keepOnly(0);
    }
  }
}

function sourceOf(role: Role, word: i32): i32 {
  return (word >>> select(16, 5, role == Role.Copy)) & 31;
}

/** Most instructions only overwrite registers. This has no branch, since the processor could not predict one. */
function mayMatter(role: Role, word: i32): bool {
  const always = (1 << Role.AddImmediate) - (1 << Role.Stop);
  const withSource = (1 << Role.MoveImmediate) - (1 << Role.AddImmediate);
  const withConstants = (1 << Role.MoveImmediate) | (1 << Role.Blend);
  const isSourceKnown = (known >>> sourceOf(role, word)) & 1;
  return (((always | (withSource & -isSourceKnown) | (withConstants & -i32(wantsConstants))) >>> role) & 1) != 0;
}

function notePac(index: i32, modifier: i32): void {
  const value = i32(valueOf(modifier));
  let discriminator = NO_DISCRIMINATOR;
  if (holds(modifier) == Holds.Constant && value >= 0) discriminator = value;
  if (holds(modifier) == Holds.Blended) discriminator = value + BLENDED;
  store<i32>(index << 2, discriminator, DISCRIMINATORS);
  setFact(index, HAS_PAC);
}

function jump(from: i32, to: i32): void {
  addFact(from, Reach.Jump, offsetAt(to));
  addPath(from, to, known);
}

/** Calls, returns and branches through a register. */
function leave(index: i32, word: i32, form: i32): void {
  const role = roleOf(form);
  const source = role == Role.SystemCall ? SYSTEM_CALL_NUMBER : (word >>> 5) & 31;
  let callee = NaN;
  if (role == Role.Call) {
    const target = index + (amountIn(form, word) >> 2);
    addFact(index, Reach.Call, offsetAt(target));
    callee = f64(offsetAt(target));
    // With no function starts, one stretch of code holds many functions.
    if (u32(target - 1) < u32(count - 1)) addPath(index, target, 0);
  } else if (role == Role.SystemCall) {
    if (holds(source) == Holds.Constant && word == DARWIN_SVC)
      addFact(index, Reach.SystemCall | FROM_REGISTER, valueOf(source));
  } else if (role != Role.Stop) {
    if (holds(source) == Holds.Contents) addFact(index, Reach.ThroughPointer | FROM_REGISTER, valueOf(source));
    else if (role == Role.IndirectJump) switchAt(index, source);
  }
  if (role < Role.Call) return;
  keepOnly(calleeSaved);
  if (known != 0) keepOnly(survivors(known, callee));
}

function switchAt(index: i32, source: i32): void {
  let kind = SwitchKind.None;
  if (holds(source) == Holds.TableTarget) {
    const add = i32(valueOf(source));
    const entryLoad = load<i32>(add << 4, SWITCH_LOADS);
    hasSwitches = true;
    kind = readSwitch(index, entryLoad, add, f64(load<i64>(add << 4, SWITCH_PARTS)));
  }
  if (kind == SwitchKind.Open || (kind == SwitchKind.None && isComputed(index, source))) hasUnknownPaths = true;
}

/** Whether a branch's register comes from a sum or an indexed load. Otherwise the branch is a tail call. */
function isComputed(branchIndex: i32, register: i32): bool {
  for (let index = branchIndex - 1; index >= 0; index--) {
    const role = roleOf(formAt(index));
    if (writtenBy(formAt(index), wordAt(index)) & (1 << register))
      return role != Role.Load && role != Role.Copy && role != Role.LiteralLoad;
    if (role >= Role.Stop && role <= Role.SystemCall) break;
  }
  return false;
}

/** Instructions that make, use or move a known value. */
function compute(index: i32, word: i32, form: i32): void {
  const role = roleOf(form);
  const source = sourceOf(role, word);
  const held = holds(source);
  const amount = i64(amountIn(form, word));
  const pc = offsetAt(index);
  let value = valueOf(source) + amount;
  let result = Holds.Nothing;
  let reach = Reach.None;
  switch (role) {
    case Role.Page:
      value = pc - ((pc + baseInPage) & 4095) + (amount << 12);
      if (!isRelocatable) result = Holds.Page;
      break;
    case Role.Address:
      value = pc + amount;
      result = Holds.Address;
      reach = Reach.Address;
      break;
    case Role.LiteralLoad:
      value = pc + amount;
      reach = Reach.Load;
      break;
    case Role.AddImmediate:
    case Role.Load:
    case Role.Store:
      if (held != Holds.Page && held != Holds.Address) break;
      if (role == Role.AddImmediate) result = Holds.Address;
      if (held == Holds.Address) setFact(index, FROM_REGISTER);
      reach = role == Role.AddImmediate ? Reach.Address : role == Role.Load ? Reach.Load : Reach.Store;
      break;
    case Role.IndexedLoad:
      if (held != Holds.Address) break;
      addFact(index, Reach.None, value);
      result = Holds.TableEntry;
      value = index;
      break;
    case Role.AddRegister:
      if (held != Holds.Address || holds((word >>> 16) & 31) != Holds.TableEntry) break;
      store<i64>(index << 4, value, SWITCH_PARTS);
      store<i32>(index << 4, i32(valueOf((word >>> 16) & 31)), SWITCH_LOADS);
      result = Holds.TableTarget;
      value = index;
      break;
    case Role.Copy:
      result = held;
      break;
    default:
      result = role == Role.Blend ? Holds.Blended : Holds.Constant;
      // Bit 30 tells movz from movn.
      value = role == Role.Blend || word & 0x4000_0000 ? (word >>> 5) & 0xffff : ~((word >>> 5) & 0xffff);
  }
  if (reach != Reach.None) {
    addFact(index, reach, value);
    if (reach == Reach.Load && hasFlag(form, FormFlag.LoadsWord)) result = Holds.Contents;
  }
  keepOnly(~writtenBy(form, word));
  if (result != Holds.Nothing) hold(word & 31, result, value);
}

/** Where a branch may land anywhere, only a page still holds: compilers use a page's register for that page alone. */
function keepOnlyPageFacts(): void {
  for (let index = 0; index < count; index++) {
    if (factAt(index) & FROM_REGISTER) setFact(index, factAt(index) & HAS_PAC);
    store<i32>(index << 2, NO_DISCRIMINATOR, DISCRIMINATORS);
  }
}
