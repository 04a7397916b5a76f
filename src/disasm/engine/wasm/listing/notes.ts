// The note of one instruction, for a listing and for the host.
import { HAS_PAC, ImageTrait, Role } from "../../facts.js";
import { ANSWER } from "../../layout.js";
import { Reach } from "../../reach.js";
import { LONG_NOTE, NO_TEXT } from "../../records.js";
import {
  detailOf,
  encodingOf,
  factOf,
  NEXT,
  ownerEnd,
  ownerStart,
  positionOf,
  reachedBy,
  reachOf,
  recordAt,
  roleOf,
} from "../function.js";
import { storePacText } from "../host.js";
import { imageHas } from "../image.js";
import { putBytes } from "../text.js";
import { argumentsOf, putArgument, putArguments } from "./call-text.js";
import { lengthOf, noteFor, signatureFor, textOf } from "./kept-notes.js";

/** The note on what the instruction reaches, or 0. A place within its own function needs none. */
export function reachNote(at: i32): i32 {
  const reach = reachOf(at);
  const value = reachedBy(at);
  if (reach == Reach.None || !imageHas(ImageTrait.ShowsNames)) return 0;
  if (reach <= Reach.Address && value > ownerStart && value < ownerEnd) return 0;
  const length = reach == Reach.Relocation ? positionOf(at + NEXT) - positionOf(at) : 0;
  const note = noteFor(reach, value, reach == Reach.CountedString ? detailOf(at) : length);
  return lengthOf(note) == NO_TEXT ? 0 : note;
}

/** Adds what is known of a call's arguments to its note. */
export function putCall(position: i32, at: i32, note: i32): i32 {
  const reach = reachOf(at);
  const isCall = (reach <= Reach.Jump || reach == Reach.ThroughPointer) && roleOf(at) != Role.ConditionalJump;
  if (!isCall || argumentsOf(at) == 0 || factOf(at) & HAS_PAC) return position;
  return putArguments(position, at, signatureFor(note, reach, reachedBy(at)));
}

/** Stores nothing when the host shows no such notes. */
export function putPac(position: i32, at: i32): i32 {
  return factOf(at) & HAS_PAC ? position + storePacText(position, encodingOf(at), detailOf(at)) : position;
}

/** These three leave a text at ANSWER, and give its length. This one may give LONG_NOTE or NO_TEXT. */
export function answerNote(index: i32): i32 {
  const note = reachNote(recordAt(index));
  if (note != 0 && lengthOf(note) != LONG_NOTE) putBytes(ANSWER, textOf(note), lengthOf(note));
  return note == 0 ? NO_TEXT : lengthOf(note);
}

export function answerCall(index: i32): i32 {
  const note = reachNote(recordAt(index));
  return note == 0 ? 0 : putCall(ANSWER, recordAt(index), note) - ANSWER;
}

/** The host asks for these while it makes a message, which it has not yet stored. */
export function answerArgument(index: i32, register: i32): i32 {
  return max(0, putArgument(ANSWER, argumentsOf(recordAt(index)), register, false) - ANSWER);
}
