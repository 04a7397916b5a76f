// Generic parameters, associated types, signatures and their requirements.
import { fail } from "../limits.js";
import { type AssociatedName, type GenericParameter, leaf, type Node, type Requirement, type Type } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { type Parser, type Rules, rulesFor } from "./parser.js";

const INVERTIBLE_PROTOCOLS = ["Copyable", "Escapable"];

/** Each with how many numbers follow: a size, and perhaps an alignment. */
// prettier-ignore
export const LAYOUTS: Readonly<Record<string, readonly [name: string, numbers: number]>> = {
  N: ["_NativeRefCountedObject", 0], R: ["_RefCountedObject", 0], T: ["_Trivial", 0], C: ["AnyObject", 0],
  D: ["_NativeClass", 0], E: ["_Trivial", 2], e: ["_Trivial", 1], M: ["_TrivialAtMost", 2], m: ["_TrivialAtMost", 1],
  U: ["_UnknownLayout", 0], B: ["_BridgeObject", 0], S: ["_TrivialStride", 1],
};

const parameter = (depth: number, index: number): GenericParameter => ({ kind: "parameter", depth, index });
export const FIRST_PARAMETER: GenericParameter = { kind: "parameter", depth: 0, index: 0 };

export function parameterIndex(cursor: Cursor): GenericParameter {
  if (cursor.accept("z")) return FIRST_PARAMETER;
  return cursor.accept("d") ? parameter(cursor.index() + 1, cursor.index()) : parameter(0, cursor.index() + 1);
}

/** A constrained existential calls its own type "s". */
const parameterOrSelf = (parser: Parser): Type => (parser.accept("s") ? leaf("Self") : parameterIndex(parser));

export function popAssociatedName(parser: Parser): AssociatedName {
  const protocol = parser.top?.kind === "nominal" ? parser.popProtocol() : undefined;
  return { kind: "associatedName", text: parser.pop("identifier").text, protocol };
}

export const popAssociatedPath = (parser: Parser): AssociatedName[] => parser.popList(popAssociatedName);
const popOneName = (parser: Parser): AssociatedName[] => [popAssociatedName(parser)];

type Read<T> = (parser: Parser) => T;

/** An associated type: its names come off the stack first, since its base may lie under them. */
function member(popNames: Read<AssociatedName[]>, base: Read<Type>): Read<Type> {
  return (parser) =>
    parser.remember(
      popNames(parser).reduce<Type>((type, name) => ({ kind: "member", base: type, name }), base(parser)),
    );
}

function layout(parser: Parser): Type {
  const [name, count] = parser.choose(LAYOUTS) ?? fail();
  return leaf(count === 0 ? name : `${name}(${Array.from({ length: count }, () => parser.index()).join(", ")})`);
}

export const inverseOf = (bit: number): Type => leaf(`~Swift.${INVERTIBLE_PROTOCOLS[bit] ?? `<bit ${bit}>`}`);

export function requirement(
  relation: "conforms" | "sameType" | "sameShape",
  subject: Type,
  constraint: Type,
): Requirement {
  return { kind: "requirement", relation, subject, constraint };
}

/** A requirement's operator says both what it constrains, and how. */
function requirementRules(): Rules {
  const subjects: Read<Type>[] = [
    parameterOrSelf,
    member(popOneName, parameterOrSelf),
    member(popAssociatedPath, parameterOrSelf),
    (parser) => parser.popType(),
  ];
  const inverse = (parser: Parser, subject: Read<Type>): Node => {
    const constraint = inverseOf(parser.index());
    return requirement("conforms", subject(parser), constraint);
  };
  // The operators are in the order of `subjects`.
  const constraints: [operators: string, read: (parser: Parser, subject: Read<Type>) => Node][] = [
    ["R Rp RP RQ", (parser, subject) => requirement("conforms", subject(parser), parser.popProtocol())],
    ["Rb Rc RC RB", (parser, subject) => requirement("conforms", subject(parser), parser.popType())],
    ["Rs Rt RT RS", (parser, subject) => requirement("sameType", subject(parser), parser.popType())],
    ["Rl Rm RM RL", (parser, subject) => requirement("conforms", subject(parser), layout(parser))],
    ["Ri Rj RJ RI", inverse],
    ["Rh", (parser, subject) => requirement("sameShape", subject(parser), parser.popType())],
  ];
  const rules: Rules = {
    Rv: (parser) => ({ kind: "requirement", relation: "pack", subject: parameterIndex(parser) }),
    RV: (parser) => ({
      kind: "requirement",
      relation: "value",
      subject: parameterIndex(parser),
      constraint: parser.popType(),
    }),
  };
  for (const [operators, read] of constraints) {
    operators.split(" ").forEach((operator, index) => (rules[operator] = (parser) => read(parser, subjects[index])));
  }
  return rules;
}

function signature(parser: Parser, counts: number[]): Node {
  const requirements: Requirement[] = [];
  while (parser.top?.kind === "requirement") requirements.push(parser.pop("requirement"));
  return { kind: "signature", counts, requirements: requirements.reverse() };
}

function parameterCounts(parser: Parser): number[] {
  const counts: number[] = [];
  while (!parser.accept("l")) counts.push(parser.accept("z") ? 0 : parser.index() + 1);
  return counts;
}

export function genericRules(): Rules {
  const first: Read<Type> = () => FIRST_PARAMETER;
  const onStack: Read<Type> = (parser) => parser.popType();
  return {
    x: first,
    q: parameterOrSelf,
    ...rulesFor({ Qz: first, Qy: parameterOrSelf, Qx: onStack, Qa: onStack, qa: onStack }, (parser, base) =>
      member(popOneName, base)(parser),
    ),
    ...rulesFor({ QZ: first, QY: parameterOrSelf, QX: onStack }, (parser, base) =>
      member(popAssociatedPath, base)(parser),
    ),
    ...requirementRules(),
    l: (parser) => signature(parser, [1]),
    r: (parser) => signature(parser, parameterCounts(parser)),
    u: (parser) => ({ kind: "generic", signature: parser.pop("signature"), type: parser.popType() }),
  };
}
