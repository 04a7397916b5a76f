// <unresolved-name>: a name in an expression, whose meaning depends on a template's arguments.
import { Char, isDigit } from "../../chars.js";
import { isBefore, isWordAt, peek, sees, take, takePair } from "../../input.js";
import { put, putScopeMark } from "../../output.js";
import { fail, Name, Text } from "../../state.js";
import { readArguments } from "../arguments.js";
import { Grammar, Kind } from "../context.js";
import { readTemplateParameter } from "../scopes.js";
import { addPrefix, readSubstitution } from "../substitutions.js";
import { readIdentifier, readOperatorName } from "../unqualified.js";

function readAnyArguments(): void {
  if (peek() == Char.I) readArguments(false);
}

/** <simple-id> */
function readSimpleName(): void {
  readIdentifier();
  readAnyArguments();
}

/** <unresolved-type> */
function readOwner(): void {
  const start = Text.end;
  const source = Name.at;
  if (peek() == Char.T) {
    readTemplateParameter();
    addPrefix(start, source, Kind.Plain);
  } else if (peek() == Char.D || sees(Char.S, Char.t)) Grammar.type();
  else if (peek() == Char.S) readSubstitution(false);
  else fail();
}

function readLevels(): void {
  while (isBefore(Char.E)) {
    readSimpleName();
    putScopeMark();
  }
}

/** What follows "sr", up to the last name. */
function readQualifier(): void {
  if (isDigit(peek())) return readLevels();
  // GCC writes a class in std as a whole type.
  if (isWordAt(Name.at, "NSt")) {
    Grammar.type();
    return putScopeMark();
  }
  const hasLevels = take(Char.N);
  readOwner();
  readAnyArguments();
  putScopeMark();
  if (hasLevels) readLevels();
}

export function readUnresolvedName(): void {
  if (takePair(Char.s, Char.r)) readQualifier();
  if (isDigit(peek())) return readSimpleName();
  if (takePair(Char.d, Char.n)) {
    put("~");
    return isDigit(peek()) ? readSimpleName() : readOwner();
  }
  takePair(Char.o, Char.n);
  readOperatorName(false);
  readAnyArguments();
}
