// What follows a callee's name in a note: the arguments that are known.
import { Holds, ImageTrait, Signature } from "../../facts.js";
import { Reach } from "../../reach.js";
import { ArgumentField, InstructionField, RegisterField } from "../../records.js";
import { detailOf, indexOf, reachedBy, reachOf } from "../function.js";
import { storeMessage } from "../host.js";
import { imageHas } from "../image.js";
import { putByte, putBytes, putPacked, putSignedHex } from "../text.js";
import { lengthOf, noteFor, textOf } from "./kept-notes.js";

/** The instruction that makes an argument has all of its text. */
const LONGEST_ARGUMENT = 64;
/** As in "\u{10ffff}". */
const LONGEST_ESCAPE = 10;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN = 0x28;
const CLOSE = 0x29;
const EQUALS = 0x3d;
const DIGIT_ZERO = 0x30;
// Packed texts: "-", "self", "…", ", " and " (".
const MINUS = 0x2d;
const SELF = 0x666c_6573;
const ELLIPSIS = 0xa6_80e2;
const COMMA = 0x202c;
const SPACE_OPEN = 0x2820;
/** "disidxcx", the ends of the names of x86's first four. */
const X86_NAMES: i64 = 0x7863_7864_6973_6964;

function putRegister(position: i32, register: i32): i32 {
  if (!imageHas(ImageTrait.IsX86)) return putPacked(position, 0x3078 + (register << 8));
  const ending = register < 4 ? (X86_NAMES >>> (register << 4)) & 0xffff : 0x38 + register - 4;
  return putPacked(position, 0x72 | (ending << 8));
}

function putNumber(position: i32, value: i64): i32 {
  if (u64(value + 9) > 18) return putSignedHex(position, value);
  return putByte(value < 0 ? putByte(position, MINUS) : position, DIGIT_ZERO + i32(abs(value)));
}

/** A long text is cut between characters, and never within an escape. */
function putShortened(position: i32, note: i32): i32 {
  const text = textOf(note);
  const length = lengthOf(note);
  if (length <= LONGEST_ARGUMENT) return length <= 0 ? 0 : putBytes(position, text, length);
  let cut = LONGEST_ARGUMENT - 4;
  while ((load<u8>(text + cut) & 0xc0) == 0x80) cut--;
  for (let index = cut - 1; index > max(1, cut - LONGEST_ESCAPE); index--)
    if (load<u8>(text + index) == BACKSLASH) cut = index;
  position = putPacked(putBytes(position, text, cut), ELLIPSIS);
  return load<u8>(text + length - 1) == QUOTE ? putByte(position, QUOTE) : position;
}

export function argumentsOf(at: i32): i32 {
  return load<i32>(at, InstructionField.Arguments);
}

function entryOf(kept: i32, register: i32): i32 {
  return kept + ArgumentField.Registers + register * RegisterField.SIZE;
}

function isSmallString(entry: i32): bool {
  const origin = load<i32>(entry, RegisterField.Origin);
  return origin != 0 && reachOf(origin) == Reach.SmallString;
}

/** Gives 0 where the argument is not known, or has no name. */
export function putArgument(position: i32, kept: i32, register: i32, isInt: bool): i32 {
  if (((load<i32>(kept, ArgumentField.Known) >>> register) & 1) == 0) return 0;
  const entry = entryOf(kept, register);
  const value = load<i64>(entry, RegisterField.Value);
  const origin = load<i32>(entry, RegisterField.Origin);
  const held = load<i32>(entry, RegisterField.Holds);
  if (held == Holds.Self) return putPacked(position, SELF);
  if (held == Holds.Constant && !isSmallString(entry)) return putNumber(position, isInt ? i64(i32(value)) : value);
  if (held == Holds.Constant) return putShortened(position, noteFor(Reach.SmallString, reachedBy(origin), 0));
  if (held != Holds.Address && held != Holds.Contents) return 0;
  const length = origin != 0 && reachOf(origin) == Reach.CountedString ? detailOf(origin) : 0;
  const reach = held == Holds.Contents ? Reach.Contents : length != 0 ? Reach.CountedString : Reach.Address;
  return putShortened(position, noteFor(reach, value, length));
}

/** As in `("/etc/hosts", 0, …)`. An argument that is not known goes by its register. */
function putDeclared(start: i32, kept: i32, signature: i32): i32 {
  let position = putByte(start, OPEN);
  let hasAny = false;
  for (let register = 0; register < (signature & Signature.CountMask); register++) {
    if (register > 0) position = putPacked(position, COMMA);
    const end = putArgument(position, kept, register, ((signature >>> (Signature.IntsShift + register)) & 1) != 0);
    if (end != 0) hasAny = true;
    position = end != 0 ? end : putRegister(position, register);
  }
  if (signature & Signature.IsVariadic) position = putPacked(putPacked(position, COMMA), ELLIPSIS);
  return hasAny ? putByte(position, CLOSE) : start;
}

/** As in ` (x0="world", x2=3)`. */
function putFresh(start: i32, kept: i32): i32 {
  let position = start;
  for (let rest = load<i32>(kept, ArgumentField.Fresh); rest != 0; rest &= rest - 1) {
    const register = ctz(rest);
    const named = putRegister(putPacked(position, position == start ? SPACE_OPEN : COMMA), register);
    const end = putArgument(putByte(named, EQUALS), kept, register, false);
    if (end == 0) continue;
    position = end;
    // The next register holds the string's other half.
    if (isSmallString(entryOf(kept, register))) rest &= ~(2 << register);
  }
  return position == start ? start : putByte(position, CLOSE);
}

export function putArguments(position: i32, at: i32, signature: i32): i32 {
  if (signature & Signature.Sends) return position + storeMessage(position, indexOf(at));
  const kept = argumentsOf(at);
  return signature & Signature.IsKnown ? putDeclared(position, kept, signature) : putFresh(position, kept);
}
