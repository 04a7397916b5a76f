// What the parts of the grammar share: the form of a type, the state of a reading, and the rules that they call back.
import { Name } from "../state.js";

/** A type's form is its kind, and above that the length of its tail: what follows a declared name, as "[3]" does. */
export const enum Kind {
  Plain,
  Function,
  Array,
  Reference,
  RvalueReference,
  /** objc_object with a protocol, a pointer to which is `id`. */
  AnyObject,
  /** These two are the kinds of pieces that are no types. */
  Module,
  Pack,
}

export function formOf(kind: Kind, tail: i32): i32 {
  return (tail << 3) | kind;
}

export function kindOf(form: i32): Kind {
  return form & 7;
}

export function tailOf(form: i32): i32 {
  return form >> 3;
}

export const enum Mode {
  /** No bracket has opened since the "<" of template arguments, so a ">" would seem to close them. */
  InArguments = 1,
  /** A constraint may name parameters of templates that the name leaves out, so it shows them as they are mangled. */
  InConstraint = 2,
  /** In the type of a conversion operator, whose template arguments follow it and are not the type's. */
  InConversion = 4,
  /** There, a parameter stands for one of those arguments. */
  LooksAhead = 8,
}

export class Context {
  static mode: i32 = 0;
  /** Where the identifier that a constructor would repeat is mangled. Negative: the letter of an abbreviation. */
  static className: i32 = 0;
  /** True while a part of the name is read again, which adds no substitution. */
  static isRereading: bool = false;
}

/** The expansion that is being written. */
export class Expansion {
  static index: i32 = 0;
  /** -1 until its pattern has named a pack. */
  static count: i32 = -1;
  /** Where the name last used a pack that no finished expansion covers. */
  static lastUse: i32 = 0;
}

export function notePackUse(): void {
  Expansion.lastUse = Name.at;
}

/** The grammar is circular and the files are not: these lead back up. itanium.ts sets them. */
export class Grammar {
  /** Gives the type's form. */
  static type: () => i32 = changetype<() => i32>(0);
  static expression: () => void = changetype<() => void>(0);
  static encoding: () => void = changetype<() => void>(0);
  /** The components of a nested name, up to an address. */
  static prefix: (end: i32) => void = changetype<(end: i32) => void>(0);
  /** A name that is not that of an encoding. */
  static name: () => void = changetype<() => void>(0);
}
