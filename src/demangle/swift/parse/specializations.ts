// Copies of a function that the optimizer made for certain types or arguments.
import { fail } from "../limits.js";
import type { ArgumentChange, Specialization, Type } from "../tree.js";
import { isType, type Parser, popType, type Rule, type Rules, rulesFor } from "./parser.js";

const GENERIC_SORTS = { g: "generic", B: "generic", G: "notReabstracted", s: "prespecialized", i: "inlined" } as const;
const PARTIAL_SORTS = { p: "partial", P: "partialNotReabstracted" } as const;
const ENCODINGS = { b: "u8", w: "u16", c: "objc" };

const SOLE_FLAGS = { i: "Value Promoted from Box", s: "Stack Promoted from Box", r: "InOut Converted to Out" };
/** The first is in lower case, and any that follow it are in upper case. */
const COMBINING_FLAGS: Readonly<Record<string, string>> = {
  e: "Existential To Protocol Constrained Generic",
  d: "Dead",
  g: "Owned To Guaranteed",
  o: "Guaranteed To Owned",
  x: "Exploded",
};

/** The letters of every argument are read first. Their operands then come off the stack, the last argument's first. */
type PendingChange = (parser: Parser) => ArgumentChange;

const popText = (parser: Parser): string => parser.pop("identifier").text;

/** Reads the flags and the number of the optimizer's pass, and tells whether the function is serialized. */
const specializationInfo = (parser: Parser): boolean => (parser.match(/m?(q?)[ar]?\d/y) ?? fail())[1] === "q";

function withTypes(parser: Parser, sort: Specialization["sort"], types: Type[]): Specialization {
  return {
    kind: "specialization",
    sort,
    isSerialized: specializationInfo(parser),
    types,
    changes: [],
    subject: parser.popAny(),
  };
}

const generic = (parser: Parser, sort: Specialization["sort"]): Specialization =>
  withTypes(parser, sort, parser.popList(popType));

function constant(parser: Parser): PendingChange | undefined {
  const [, letter, detail] = parser.match(/([fgkS]|[id](?=-?\d)|s(?=[bwc]))((?<=[id])-?\d+|(?<=s).|)/y) ?? [];
  switch (letter) {
    case "f":
    case "g":
      return () => ({ change: "symbol", sort: letter === "f" ? "Function" : "Global", name: popText(parser) });
    case "i":
    case "d":
      return () => ({ change: "literal", sort: letter === "i" ? "Integer" : "Float", text: detail });
    case "s":
      // An underscore guards a string that starts with a digit or another underscore.
      return () => ({
        change: "literal",
        sort: "String",
        text: `${ENCODINGS[detail as "b"]}'${popText(parser).replace(/^_/, "")}'`,
      });
    case "k":
      return () => ({ change: "keyPath", value: parser.popType(), root: parser.popType(), hash: popText(parser) });
    case "S":
      return () => ({ change: "struct", type: parser.popType() });
    default:
      return undefined;
  }
}

function constants(parser: Parser): PendingChange[] {
  const isStruct = parser.text[parser.position] === "S";
  const changes = [constant(parser) ?? fail()];
  for (let field; isStruct && (field = constant(parser));) changes.push(field);
  return changes;
}

function argumentChanges(parser: Parser): PendingChange[] {
  if (parser.accept("n")) return [];
  if (parser.accept("p")) return constants(parser);
  const isEscaping = parser.choose({ c: false, E: true });
  if (isEscaping !== undefined) {
    return [() => ({ change: "closure", isEscaping, captures: parser.popTypes(), name: popText(parser) })];
  }
  if (parser.accept("C")) {
    const argument = parser.natural() ?? fail();
    return [() => ({ change: "sameAs", argument })];
  }
  const sole = parser.choose(SOLE_FLAGS);
  const letters = sole ? "" : (parser.match(/[edgox]D?G?O?X?/y) ?? fail())[0].toLowerCase();
  const flags = sole ? [sole] : [...letters].map((letter) => COMBINING_FLAGS[letter]);
  return [() => ({ change: "flags", flags })];
}

function functionSignature(parser: Parser): Specialization {
  const isSerialized = specializationInfo(parser);
  const pending: PendingChange[][] = [];
  while (!parser.accept("_")) pending.push(argumentChanges(parser));
  // A result has no operands, so swift-demangle shows nothing for a change that would need one.
  const lacksOperands = parser.match(/(?=[cE]|p[^id])/y) !== undefined;
  const result = argumentChanges(parser);
  pending.push(lacksOperands ? [() => ({ change: "flags", flags: [] })] : result);
  const changes = pending
    .reverse()
    .map((each) =>
      each
        .reverse()
        .map((pop) => pop(parser))
        .reverse(),
    )
    .reverse();
  return { kind: "specialization", sort: "signature", isSerialized, types: [], changes, subject: parser.popAny() };
}

function withDroppedArguments(parser: Parser): Specialization {
  parser.match(/\d*(t\d*)*/y);
  return generic(parser, parser.choose(GENERIC_SORTS) ?? fail());
}

/** `otherwise` is the other meaning of "Ta", which has no list of types before it. */
export function specializationRules(otherwise: Rule): Rules {
  return {
    ...rulesFor(GENERIC_SORTS, generic, "T"),
    ...rulesFor(PARTIAL_SORTS, (parser, sort) => withTypes(parser, sort, [parser.popType()]), "T"),
    Tt: withDroppedArguments,
    Tf: functionSignature,
    Ta: (parser) =>
      parser.top?.kind === "firstElement" || (isType(parser.top) && parser.stack.length > 1)
        ? generic(parser, "nonAsync")
        : otherwise(parser),
  };
}
