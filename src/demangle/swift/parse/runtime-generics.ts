// Generic parameters, associated types and signatures in the "_Tt" names.
import { fail } from "../limits.js";
import {
  type AssociatedName,
  type Context,
  type GenericParameter,
  leaf,
  type Requirement,
  type Signature,
  type Type,
} from "../tree.js";
import type { Cursor } from "./cursor.js";
import { FIRST_PARAMETER, LAYOUTS, parameterIndex, requirement } from "./generics.js";

/** What these need of the parser of the whole name. */
export interface RuntimeParser extends Cursor {
  readonly substitutions: (Context | AssociatedName)[];
  identifierText(): string;
  type(): Type;
  protocol(): Type;
  /** A protocol or a class. */
  constraint(): Type;
}

const parameter = (parser: Cursor): GenericParameter => (parser.accept("x") ? FIRST_PARAMETER : parameterIndex(parser));

function associatedName(parser: RuntimeParser): AssociatedName {
  if (parser.accept("S")) {
    const known = parser.substitutions.at(parser.index());
    return known?.kind === "associatedName" ? known : fail();
  }
  const protocol = parser.accept("P") ? parser.protocol() : undefined;
  const name: AssociatedName = { kind: "associatedName", protocol, text: parser.identifierText() };
  parser.substitutions.push(name);
  return name;
}

export const memberOf = (parser: RuntimeParser, base: Type): Type => ({
  kind: "member",
  base,
  name: associatedName(parser),
});

/** A parameter; after "w", with one associated type; after "W", with a path of them. */
export function dependentType(parser: RuntimeParser): Type {
  if (parser.accept("w")) return memberOf(parser, parameter(parser));
  if (!parser.accept("W")) return parameter(parser);
  let type: Type = parameter(parser);
  while (!parser.accept("_")) type = memberOf(parser, type);
  return type;
}

function layout(parser: Cursor): Type {
  const [name, count] = parser.choose(LAYOUTS) ?? fail();
  if (count === 0) return leaf(name);
  const numbers = parser.match(count === 1 ? /(\d+)/y : /(\d+)_(\d+)/y) ?? fail();
  return leaf(`${name}(${numbers.slice(1).join(", ")})`);
}

function condition(parser: RuntimeParser): Requirement {
  const subject = dependentType(parser);
  if (parser.accept("z")) return requirement("sameType", subject, parser.type());
  return requirement("conforms", subject, parser.accept("l") ? layout(parser) : parser.constraint());
}

export function signature(parser: RuntimeParser): Signature {
  const counts: number[] = [];
  // Only so many parameters are shown, so a count may be of any size.
  for (let count; (count = parser.match(/z|(\d*)_/y));) {
    counts.push(count[0] === "z" ? 0 : count[1] === "" ? 1 : Number(count[1]) + 2);
  }
  const requirements: Requirement[] = [];
  if (parser.accept("R")) while (!parser.accept("r")) requirements.push(condition(parser));
  else parser.expect("r");
  return { kind: "signature", counts: counts.length > 0 ? counts : [1], requirements };
}
