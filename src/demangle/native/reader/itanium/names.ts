// <name>: nested, local and unscoped names.
import { Char, isDigit } from "../chars.js";
import { expect, peek, peekAt, sees, skipDigits, take, takePair } from "../input.js";
import { put, putScopeMark } from "../output.js";
import { enter, fail, leave, Name, spend, Text } from "../state.js";
import { readArguments } from "./arguments.js";
import { Context, Grammar, Kind, Mode } from "./context.js";
import { readDecltype } from "./operands.js";
import { readTemplateParameter, Scopes } from "./scopes.js";
import { addPrefix, readSubstitution } from "./substitutions.js";
import { readTags, readUnqualifiedName } from "./unqualified.js";

/** What a name says about the function that it may belong to. */
export const enum Trait {
  Const = 1,
  Volatile = 2,
  Restrict = 4,
  Lvalue = 8,
  Rvalue = 16,
  HasExplicitThis = 32,
  IsTemplate = 64,
  LacksReturnType = 128,
}

/** <CV-qualifiers> */
export function readQualifiers(): i32 {
  let traits = take(Char.r) ? Trait.Restrict : 0;
  if (take(Char.V)) traits |= Trait.Volatile;
  return take(Char.K) ? traits | Trait.Const : traits;
}

export function putQualifiers(traits: i32): void {
  if (traits & Trait.Const) put(" const");
  if (traits & Trait.Volatile) put(" volatile");
  if (traits & Trait.Restrict) put(" restrict");
  if (traits & Trait.Lvalue) put(" &");
  if (traits & Trait.Rvalue) put(" &&");
}

/** An abbreviation with tags is a candidate of its own. */
export function readTaggedSubstitution(isPrefix: bool): i32 {
  const start = Text.end;
  const source = Name.at;
  const form = readSubstitution(isPrefix);
  if (peek() == Char.B && Context.className < 0) {
    readTags();
    addPrefix(start, source, form);
  }
  return form;
}

/** The components of a nested name, up to its "E" or to `end`. Each but the last makes a candidate. */
export function readComponents(isOfEncoding: bool, end: i32): i32 {
  const start = Text.end;
  const source = Name.at;
  let traits = 0;
  do {
    const char = peek();
    const isFirst = Name.at == source;
    spend(1);
    if (char == Char.I && !isFirst) {
      if (traits & Trait.IsTemplate) fail();
      else readArguments(isOfEncoding);
      traits |= Trait.IsTemplate;
    } else if (isFirst && char == Char.T) {
      readTemplateParameter();
    } else if (isFirst && char == Char.D && (peekAt(1) | 0x20) == Char.t) {
      readDecltype();
    } else {
      if (!isFirst) putScopeMark();
      const component = Text.end;
      if (char == Char.S) {
        if (isFirst && takePair(Char.S, Char.t)) {
          put("std");
          continue;
        }
        if (readTaggedSubstitution(true) != Kind.Module) {
          if (!isFirst || peek() == Char.E) fail();
          continue;
        }
      }
      traits = readUnqualifiedName(component, isOfEncoding) ? Trait.LacksReturnType : 0;
    }
    // What follows an "M" is a lambda in the initialiser of this member.
    take(Char.M);
    if (peek() != Char.E) addPrefix(start, source, Kind.Plain);
  } while (peek() != Char.E && peek() != 0 && Name.at != end);
  return traits;
}

function readNestedName(isOfEncoding: bool): i32 {
  let traits = take(Char.H) ? Trait.HasExplicitThis : readQualifiers();
  if (take(Char.R)) traits |= Trait.Lvalue;
  else if (take(Char.O)) traits |= Trait.Rvalue;
  traits |= readComponents(isOfEncoding, 0);
  expect(Char.E);
  return traits;
}

/** It tells apart the entities of one name in a function, and is not shown. */
function skipDiscriminator(): void {
  const start = Name.at;
  if (peek() == Char.Underscore && isDigit(peekAt(1))) {
    Name.at += 2;
  } else if (takePair(Char.Underscore, Char.Underscore)) {
    skipDigits();
    if (!take(Char.Underscore)) Name.at = start;
  } else {
    skipDigits();
    if (peek() != 0) Name.at = start;
  }
}

function readLocalName(isOfEncoding: bool): i32 {
  enter();
  Grammar.encoding();
  expect(Char.E);
  putScopeMark();
  let traits = 0;
  if (take(Char.s)) {
    put("string literal");
  } else {
    // The number of the parameter in whose default argument it is.
    if (peek() == Char.d && (isDigit(peekAt(1)) || peekAt(1) == Char.Underscore)) {
      Name.at++;
      skipDigits();
      expect(Char.Underscore);
    }
    const outer = Scopes.innermost;
    Scopes.innermost = null;
    traits = readName(isOfEncoding);
    if (!isOfEncoding) Scopes.innermost = outer;
  }
  skipDiscriminator();
  Context.className = 0;
  leave();
  return traits;
}

/** Any text from `start` is the module that a substitution has named. */
export function readUnscopedName(start: i32, source: i32, isOfEncoding: bool): i32 {
  let component = start;
  if (Text.end == start && takePair(Char.S, Char.t)) {
    put("std::");
    component = Text.end;
    if (peek() == Char.S && readSubstitution(false) != Kind.Module) fail();
  }
  const traits = readUnqualifiedName(component, isOfEncoding) ? Trait.LacksReturnType : 0;
  if (peek() != Char.I) return traits;
  addPrefix(start, source, Kind.Plain);
  readArguments(isOfEncoding);
  return traits | Trait.IsTemplate;
}

/** Gives its traits. */
export function readName(isOfEncoding: bool): i32 {
  if (take(Char.N)) return readNestedName(isOfEncoding);
  if (take(Char.Z)) return readLocalName(isOfEncoding);
  const start = Text.end;
  const source = Name.at;
  if (peek() != Char.S || sees(Char.S, Char.t) || readTaggedSubstitution(false) == Kind.Module) {
    return readUnscopedName(start, source, isOfEncoding);
  }
  if (peek() == Char.I) readArguments(isOfEncoding);
  else fail();
  return Trait.IsTemplate;
}

/** Whether template arguments come next, and belong to the type that has just been read. */
export function seesOwnArguments(): bool {
  return peek() == Char.I && !(Context.mode & Mode.InConversion);
}
