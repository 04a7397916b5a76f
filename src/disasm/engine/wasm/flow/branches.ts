// Instructions that end a block, or leave the function for a while: jumps, calls, returns and system calls.
import { FROM_REGISTER, Holds, ImageTrait, Operand, Role, SwitchKind, Trait, X86Register } from "../../facts.js";
import { ARGUMENTS, INSTRUCTIONS, MAX_CALLS, REGISTERS } from "../../layout.js";
import { Reach } from "../../reach.js";
import { ArgumentField, InstructionField } from "../../records.js";
import {
  addFact,
  amountOf,
  code,
  detailOf,
  encodingOf,
  has,
  indexOf,
  NEXT,
  offsetOf,
  otherOf,
  positionOf,
  reachedBy,
  reachOf,
  recordAt,
  recordAtPosition,
  roleOf,
  sourceOf,
  start,
  writtenBy,
} from "../function.js";
import { forgetSwitches, readSwitch, survivors } from "../host.js";
import { argumentRegisters, calleeSaved, imageHas } from "../image.js";
import { isAddress, prepareSource } from "./compute.js";
import { addPath, addUnknownPath, targetOf } from "./paths.js";
import { copyRegisters, endBlock, fresh, hold, holding, holds, keepOnly, known, valueOf } from "./registers.js";
import { forgetStores, pair, pairRegisters } from "./strings.js";

const DARWIN_SVC = i32(0xd400_1001);
/** On x86-64, the top byte of a system call's number. */
const MACH_CLASS = 1;
const BSD_CLASS = 2;
const GO_ARGUMENTS_ON_X86 = 0x3fb;
const GO_ARGUMENTS_ON_ARM64 = 0xffff;
const POP = 0x58;

/** Whether the host was asked about a jump table in this pass. */
export let hasSwitches = false;
/** Only a PAC discriminator is worth following through a call. */
let keepsConstants = false;
let argumentsEnd = ARGUMENTS;

export function forgetBranches(): void {
  if (hasSwitches) forgetSwitches();
  hasSwitches = false;
  argumentsEnd = ARGUMENTS;
}

export function keepConstants(keeps: bool): void {
  keepsConstants = keeps;
}

/** Call wherever a block ends. */
export function pairStrings(): void {
  if (!imageHas(ImageTrait.HasCountedStrings | ImageTrait.HasSwift)) return;
  const inGo = imageHas(ImageTrait.IsX86) ? GO_ARGUMENTS_ON_X86 : GO_ARGUMENTS_ON_ARM64;
  pairRegisters(imageHas(ImageTrait.IsGo) ? inGo : argumentRegisters());
  forgetStores();
}

function keepArguments(at: i32): void {
  const registers = known & argumentRegisters();
  if (registers == 0 || !imageHas(ImageTrait.PassesInRegisters)) return;
  if (argumentsEnd == ARGUMENTS + MAX_CALLS * ArgumentField.SIZE) return;
  store<i32>(argumentsEnd, registers, ArgumentField.Known);
  store<i32>(argumentsEnd, registers & fresh, ArgumentField.Fresh);
  copyRegisters(argumentsEnd + ArgumentField.Registers, REGISTERS, registers);
  store<i32>(at, argumentsEnd, InstructionField.Arguments);
  argumentsEnd += ArgumentField.SIZE;
}

function jump(at: i32): void {
  const target = targetOf(at);
  keepOnly(~writtenBy(at));
  if (!has(at, Trait.IsRelocated)) addFact(at, Reach.Jump, offsetOf(at) + amountOf(at));
  if (target != 0) addPath(at, target, known);
  else if (roleOf(at) == Role.Jump) keepArguments(at);
}

/** i386 code learns its own address from a call to the next instruction, which pops it. */
function findsOwnAddress(at: i32): bool {
  const next = at + NEXT;
  if (!imageHas(ImageTrait.IsX86) || targetOf(at) != next || (load<u8>(code + positionOf(next)) & ~7) != POP)
    return false;
  store<u8>(next, Role.AddImmediate, InstructionField.Role);
  store<u8>(next, Operand.Pc, InstructionField.Source);
  return true;
}

function returnFromCall(at: i32): void {
  let asked = known & calleeSaved;
  if (asked != 0 && !keepsConstants) asked &= ~holding(asked, Holds.Constant);
  const first = holds(0);
  const value = valueOf(0);
  const mayBeObject = first == Holds.Self || first == Holds.Address || first == Holds.Contents;
  if (mayBeObject && imageHas(ImageTrait.HasClasses)) asked |= 1;
  if (asked != 0) {
    const reach = reachOf(at);
    const isKnown = reach == Reach.Call || reach == Reach.ThroughPointer;
    asked = survivors(asked, isKnown ? f64(reachedBy(at)) : NaN, reach == Reach.ThroughPointer);
  }
  // The first argument's bit says that the callee returns it, unless the caller may count on that register anyway.
  const returnsFirst = (asked & ~calleeSaved & 1) != 0;
  keepOnly(asked & calleeSaved);
  if (returnsFirst) hold(imageHas(ImageTrait.IsX86) ? X86Register.Rax : 0, first, value, 0);
}

function call(at: i32): void {
  if (!has(at, Trait.IsRelocated)) addFact(at, Reach.Call, offsetOf(at) + amountOf(at));
  const target = targetOf(at);
  if (target > INSTRUCTIONS) {
    if (findsOwnAddress(at)) return;
    // With no function starts, one stretch of code holds many functions.
    addPath(at, target, 0);
  }
  keepArguments(at);
  returnFromCall(at);
}

function systemCall(at: i32): void {
  const number = valueOf(sourceOf(at));
  if (holds(sourceOf(at)) == Holds.Constant) {
    const kind = imageHas(ImageTrait.IsX86) ? number >> 24 : 0;
    if (kind == MACH_CLASS || kind == BSD_CLASS)
      addFact(at, Reach.SystemCall | FROM_REGISTER, kind == MACH_CLASS ? -(number & 0xff_ffff) : number & 0xff_ffff);
    else if (encodingOf(at) == DARWIN_SVC) addFact(at, Reach.SystemCall | FROM_REGISTER, i64(i32(number)));
  }
  keepOnly(calleeSaved);
}

/** Whether a branch's register comes from a sum or an indexed load. Otherwise the branch is a tail call. */
function isComputed(branch: i32): bool {
  if (has(branch, Trait.ThroughMemory)) return otherOf(branch) != Operand.Untracked;
  for (let at = branch - NEXT; at >= INSTRUCTIONS; at -= NEXT) {
    const role = roleOf(at);
    if (writtenBy(at) & (1 << sourceOf(branch))) return role != Role.Load && role != Role.Copy;
    if (role >= Role.Stop && role <= Role.SystemCall) break;
  }
  return false;
}

function followSwitch(at: i32, entryLoad: i32, add: i32): void {
  hasSwitches = true;
  const kind = readSwitch(indexOf(at), entryLoad, add);
  if (kind == SwitchKind.Open || (kind == SwitchKind.None && isComputed(at))) addUnknownPath();
}

/** Returns whether it is known where the branch leads. */
function reachIndirectly(at: i32): bool {
  prepareSource(at);
  const held = has(at, Trait.IsRelocated) ? Holds.Nothing : holds(sourceOf(at));
  const value = valueOf(sourceOf(at));
  const isJump = roleOf(at) == Role.IndirectJump;
  if (has(at, Trait.ThroughMemory)) {
    const isIndexed = otherOf(at) != Operand.Untracked;
    if (!isAddress(held) || (isIndexed && !isJump)) return false;
    const origin = held == Holds.Address ? FROM_REGISTER : 0;
    addFact(at, isIndexed ? Reach.None : Reach.ThroughPointer | origin, value + amountOf(at));
    if (isIndexed) followSwitch(at, indexOf(at), -1);
  } else if (held == Holds.Contents) {
    addFact(at, Reach.ThroughPointer | FROM_REGISTER, value);
  } else if (held == Holds.Address) {
    addFact(at, (isJump ? Reach.Jump : Reach.Call) | FROM_REGISTER, value);
    const target = i64(i32(value - start)) == value - start ? recordAtPosition(i32(value - start)) : 0;
    if (target != 0) addPath(at, target, isJump ? known : 0);
  } else if (isJump && held == Holds.TableTarget) {
    followSwitch(at, detailOf(recordAt(i32(value))), i32(value));
  } else if (isJump && held == Holds.TableEntry) {
    followSwitch(at, i32(value), -1);
  } else return false;
  return true;
}

/** Returns whether the next instruction may run after it. */
export function leave(at: i32): bool {
  const role = roleOf(at);
  store<i32>(at, 0, InstructionField.Arguments);
  pairStrings();
  if (role == Role.Call) call(at);
  else if (role == Role.Jump || role == Role.ConditionalJump) jump(at);
  else if (role == Role.SystemCall) systemCall(at);
  else if (role == Role.Stop) {
    // Rust returns a string in these two.
    if (imageHas(ImageTrait.IsX86) && !imageHas(ImageTrait.IsGo)) pair(X86Register.Rax, X86Register.Rdx);
  } else {
    if (reachIndirectly(at)) keepArguments(at);
    else if (role == Role.IndirectJump && isComputed(at)) addUnknownPath();
    if (role == Role.IndirectCall) returnFromCall(at);
  }
  endBlock();
  const fallsThrough = role == Role.ConditionalJump || role >= Role.Call;
  if (!fallsThrough) keepOnly(0);
  return fallsThrough;
}
