// Where reading and writing have got to. There are no exceptions: after `fail`, the name seems to have ended and
// nothing more is written, so every reader returns by itself.
import { MAX_DEPTH, MAX_STEPS, MAX_TEXT_LENGTH } from "../limits.js";

export class Name {
  static at: i32 = 0;
  /** Where its NUL is. */
  static end: i32 = 0;
}

export class Text {
  static start: i32 = 0;
  static end: i32 = 0;
  static limit: i32 = 0;
}

export class Workspace {
  static start: i32 = 0;
}

const NULS = memory.data(32);

let depth = 0;
let stepsLeft = 0;

export function begin(out: i32, name: i32, nameEnd: i32): void {
  Name.at = name;
  Name.end = nameEnd;
  Text.start = Text.end = out;
  Text.limit = out + MAX_TEXT_LENGTH;
  depth = 0;
  stepsLeft = MAX_STEPS;
}

export function fail(): void {
  Name.at = Name.end = i32(NULS);
  Text.limit = i32.MIN_VALUE;
}

export function hasFailed(): bool {
  return Text.limit < 0;
}

export function spend(steps: i32): void {
  if ((stepsLeft -= steps) < 0) fail();
}

/** Every cycle in a grammar passes through this, and then through `leave`. */
export function enter(): void {
  if (++depth > MAX_DEPTH || --stepsLeft < 0) fail();
}

export function leave(): void {
  depth--;
}
