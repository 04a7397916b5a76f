// The paths, types and constants of Rust's v0 names, which "Symbol Mangling" in the rustc book defines. A back
// reference is read again from the place that it names.
import { Char, isLower, isUpper } from "../chars.js";
import { expect, isBefore, next, peek, seek, take, takeBytes } from "../input.js";
import { put, putChar, putNumber, putPair, putScopeMark, separate } from "../output.js";
import { enter, fail, hasFailed, leave, Name, spend, Text } from "../state.js";
import { readBase62, readIdentifier, readLength, readTaggedNumber } from "./identifiers.js";
import { putBasicType, readScalar, readString } from "./scalars.js";

/** Where a path stands, which decides how its generic arguments are written. */
const enum Place {
  Value,
  Type,
  /** The list stays open, for the trait's associated types. */
  Trait,
}

/** What back references count from. */
let origin = 0;
/** False in a path that only tells one symbol from another. */
let isShown = true;
let boundLifetimes: u64 = 0;

/** Goes to the target of the reference whose "B" has been taken, and gives where to come back to. 0 when it stays. */
function follow(): i32 {
  const reference = Name.at - 1;
  const offset = readBase62();
  if (offset >= u64(reference - origin)) fail();
  if (!isShown || hasFailed()) return 0;
  const after = Name.at;
  Name.at = origin + i32(offset);
  return after;
}

function skipPath(): void {
  const wasShown = isShown;
  const end = Text.end;
  isShown = false;
  readPath(Place.Type);
  isShown = wasShown;
  Text.end = end;
}

function readNestedPath(place: Place): void {
  const namespace = next();
  readPath(place == Place.Value ? Place.Value : Place.Type);
  const number = readTaggedNumber(Char.s);
  const isNamed = peek() != Char.Zero;
  if (isLower(namespace)) {
    if (isNamed) putScopeMark();
    return readIdentifier(isShown);
  }
  if (!isUpper(namespace)) return fail();
  put("::{");
  if (namespace == Char.C) put("closure");
  else if (namespace == Char.S) put("shim");
  else putChar(namespace);
  if (isNamed) putChar(Char.Colon);
  readIdentifier(isShown);
  putChar(Char.Hash);
  putNumber(number, 10);
  putChar(Char.CloseBrace);
}

function readImplementation(tag: i32): void {
  if (tag != Char.Y) {
    readTaggedNumber(Char.s);
    skipPath();
  }
  putChar(Char.Less);
  readType();
  if (tag != Char.M) {
    put(" as ");
    readPath(Place.Type);
  }
  putChar(Char.Greater);
}

function readGenericPath(place: Place): void {
  readPath(place == Place.Value ? Place.Value : Place.Type);
  if (place == Place.Value) putScopeMark();
  putChar(Char.Less);
  for (const list = Text.end; isBefore(Char.E);) {
    separate(list);
    if (take(Char.L)) putLifetime(readBase62());
    else if (take(Char.K)) readConstant(true);
    else readType();
  }
  if (place != Place.Trait) putChar(Char.Greater);
}

/** Gives whether the path ends in generic arguments. */
function readPath(place: Place): bool {
  enter();
  const tag = next();
  let isGeneric = tag == Char.I;
  if (tag == Char.N) {
    readNestedPath(place);
  } else if (tag == Char.C) {
    readTaggedNumber(Char.s);
    readIdentifier(isShown);
  } else if (tag == Char.B) {
    const after = follow();
    if (after != 0) {
      isGeneric = readPath(place);
      seek(after);
    }
  } else if (isGeneric) readGenericPath(place);
  else if (tag == Char.M || tag == Char.X || tag == Char.Y) readImplementation(tag);
  else fail();
  leave();
  return isGeneric;
}

/** `index` counts outwards from the innermost bound lifetime, which is 1. */
function putLifetime(index: u64): void {
  spend(1);
  if (index == 0) return put("'_");
  if (index > boundLifetimes) return fail();
  const depth = boundLifetimes - index;
  putPair(Char.Apostrophe, Char.a + i32(min(depth, 25)));
  if (depth > 25) putNumber(depth - 25, 10);
}

function readBinder(): void {
  let count = readTaggedNumber(Char.G);
  if (count == 0) return;
  put("for<");
  for (const list = Text.end; count > 0 && !hasFailed(); count--) {
    separate(list);
    boundLifetimes++;
    putLifetime(1);
  }
  put("> ");
}

function readAbi(): void {
  put('extern "');
  if (take(Char.C)) {
    putChar(Char.C);
  } else {
    const length = readLength();
    spend(length);
    for (let at = takeBytes(length), end = at + length; at < end && !hasFailed(); at++) {
      putChar(load<u8>(at) == Char.Underscore ? Char.Minus : load<u8>(at));
    }
  }
  put('" ');
}

/** Types or constants up to an "E". Gives their count. */
function readItems(areTypes: bool): i32 {
  let count = 0;
  for (; isBefore(Char.E); count++) {
    if (count > 0) put(", ");
    if (areTypes) readType();
    else readConstant(false);
  }
  return count;
}

function readTuple(ofTypes: bool): void {
  putChar(Char.OpenParen);
  put(readItems(ofTypes) == 1 ? ",)" : ")");
}

function readFunctionType(): void {
  const outerLifetimes = boundLifetimes;
  readBinder();
  if (take(Char.U)) put("unsafe ");
  if (take(Char.K)) readAbi();
  put("fn(");
  readItems(true);
  putChar(Char.CloseParen);
  if (!take(Char.u)) {
    put(" -> ");
    readType();
  }
  boundLifetimes = outerLifetimes;
}

function readTrait(): void {
  let isOpen = readPath(Place.Trait);
  for (; take(Char.p); isOpen = true) {
    put(isOpen ? ", " : "<");
    readIdentifier(isShown);
    put(" = ");
    if (take(Char.K)) readConstant(true);
    else readType();
  }
  if (isOpen) putChar(Char.Greater);
}

function readTraitObject(): void {
  const outerLifetimes = boundLifetimes;
  put("dyn ");
  readBinder();
  for (let count = 0; isBefore(Char.E); count++) {
    if (count > 0) put(" + ");
    readTrait();
  }
  boundLifetimes = outerLifetimes;
  expect(Char.L);
  const lifetime = readBase62();
  if (lifetime == 0) return;
  put(" + ");
  putLifetime(lifetime);
}

function readReference(isMutable: bool): void {
  putChar(Char.Ampersand);
  const lifetime = take(Char.L) ? readBase62() : 0;
  if (lifetime != 0) {
    putLifetime(lifetime);
    putChar(Char.Space);
  }
  if (isMutable) put("mut ");
  readType();
}

function readSlice(hasLength: bool): void {
  putChar(Char.OpenBracket);
  readType();
  if (hasLength) {
    put("; ");
    readConstant(false);
  }
  putChar(Char.CloseBracket);
}

function readType(): void {
  enter();
  if (isLower(peek())) putBasicType(next());
  else if (take(Char.B)) {
    const after = follow();
    if (after != 0) {
      readType();
      seek(after);
    }
  } else if (peek() == Char.R || peek() == Char.Q) readReference(next() == Char.Q);
  else if (peek() == Char.A || peek() == Char.S) readSlice(next() == Char.A);
  else if (peek() == Char.P || peek() == Char.O) {
    put(next() == Char.P ? "*const " : "*mut ");
    readType();
  } else if (take(Char.T)) readTuple(true);
  else if (take(Char.F)) readFunctionType();
  else if (take(Char.D)) readTraitObject();
  else readPath(Place.Type);
  leave();
}

function readStructValue(): void {
  readPath(Place.Value);
  if (take(Char.U)) return;
  if (take(Char.T)) {
    putChar(Char.OpenParen);
    readItems(false);
    return putChar(Char.CloseParen);
  }
  expect(Char.S);
  put(" { ");
  for (const list = Text.end; isBefore(Char.E);) {
    separate(list);
    readTaggedNumber(Char.s);
    readIdentifier(isShown);
    put(": ");
    readConstant(false);
  }
  put(" }");
}

function readCompoundValue(tag: i32): void {
  if (tag == Char.T) return readTuple(false);
  if (tag == Char.V) return readStructValue();
  if (tag == Char.e) {
    putChar(Char.Star);
    return readString();
  }
  if (tag == Char.A) {
    putChar(Char.OpenBracket);
    readItems(false);
    return putChar(Char.CloseBracket);
  }
  if (tag != Char.R && tag != Char.Q) return fail();
  put(tag == Char.R ? "&" : "&mut ");
  readConstant(false);
}

/** As a generic argument, anything but a literal stands in braces. */
function readConstant(isArgument: bool): void {
  enter();
  const tag = next();
  if (tag == Char.B) {
    const after = follow();
    if (after != 0) {
      readConstant(isArgument);
      seek(after);
    }
  } else if (tag == Char.R && take(Char.e)) readString();
  else if (isLower(tag) && tag != Char.e) readScalar(tag);
  else {
    if (isArgument) putChar(Char.OpenBrace);
    readCompoundValue(tag);
    if (isArgument) putChar(Char.CloseBrace);
  }
  leave();
}

/** What follows "_R". */
export function readRustName(): void {
  origin = Name.at;
  isShown = true;
  boundLifetimes = 0;
  readPath(Place.Value);
  // The crate that instantiated it.
  if (isUpper(peek())) skipPath();
}
