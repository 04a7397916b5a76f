// Function types: as source code has them, and as SIL lowers them.
import { fail } from "../limits.js";
import type { Annotation, FunctionType, LoweredFunction, LoweredValue, TupleElement, Type } from "../tree.js";
import { type Parser, type Rules, rulesFor } from "./parser.js";
import { popGenericArguments } from "./types.js";

const DIFFERENTIABILITY = {
  d: "@differentiable",
  l: "@differentiable(_linear)",
  f: "@differentiable(_forward)",
  r: "@differentiable(reverse)",
};

// prettier-ignore
const CONVENTIONS = {
  c: undefined, XE: undefined, XU: undefined, XK: "@autoclosure", XA: "@autoclosure", Xf: "@convention(thin)",
  XB: "@convention(block)", XL: "@escaping @convention(block)", XC: "@convention(c)", XO: "@called(atMostOnce)",
};
const C_CONVENTIONS = { zB: "block", zC: "c" };

const ANNOTATIONS: Readonly<Record<string, readonly [Annotation["place"], keyword: string, hasType?: true]>> = {
  K: ["effect", "throws"],
  YK: ["effect", "throws", true],
  Ya: ["effect", "async"],
  Yb: ["attribute", "@Sendable"],
  Yc: ["attribute", "@", true],
  YA: ["attribute", "@isolated(any)"],
  YC: ["attribute", "nonisolated(nonsending)"],
  YT: ["result", "sending"],
};

type Letters = Readonly<Record<string, string>>;

/** At most one letter of each table, in this order. */
const BEFORE_CALLEE: readonly Letters[] = [
  { e: "@escaping" },
  { A: "@isolated(any)", N: "@caller_isolated" },
  { O: "@called(atMostOnce)" },
  DIFFERENTIABILITY,
];
const CALLEE = { y: "@callee_unowned", g: "@callee_guaranteed", x: "@callee_owned", t: "@convention(thin)" };
// prettier-ignore
const REPRESENTATIONS = {
  B: "block", C: "c", M: "method", J: "objc_method", O: "objc_method", K: "closure", V: "com_method",
  W: "witness_method",
};
const AFTER_CALLEE: readonly Letters[] = [
  { A: "@yield_once", I: "@yield_once_2", G: "@yield_many" },
  { h: "@Sendable" },
  { H: "@async" },
];
// prettier-ignore
const PARAMETER_CONVENTIONS = {
  i: "@in", c: "@in_constant", l: "@inout", b: "@inout_aliasable", n: "@in_guaranteed", X: "@in_cxx", x: "@owned",
  y: "@unowned", g: "@guaranteed", e: "@deallocating", v: "@pack_owned", p: "@pack_guaranteed", m: "@pack_inout",
};
// prettier-ignore
const RESULT_CONVENTIONS = {
  r: "@out", o: "@owned", d: "@unowned", u: "@unowned_inner_pointer", a: "@autoreleased", k: "@pack_out",
  l: "@guaranteed_address", g: "@guaranteed", m: "@inout",
};
const DERIVATIVE_FLAGS: readonly Letters[] = [{ w: "@noDerivative" }];
const ISOLATION_FLAGS: readonly Letters[] = [{ T: "sending" }, { I: "isolated" }, { L: "sil_implicit_leading_param" }];

const EMPTY_TUPLE: Type = { kind: "tuple", elements: [] };

/** Several parameters are mangled as a tuple, and one as itself. */
export const parametersOf = (type: Type): readonly TupleElement[] =>
  type.kind === "tuple" ? type.elements : [{ type }];

const popTypeOrNothing = (parser: Parser): Type => (parser.popIf("emptyList") ? EMPTY_TUPLE : parser.popType());

export function popFunctionType(parser: Parser, convention?: string): FunctionType {
  const annotations: Annotation[] = [];
  while (parser.top?.kind === "annotation") annotations.push(parser.pop("annotation"));
  const parameters = parametersOf(popTypeOrNothing(parser));
  return { kind: "function", convention, parameters, result: popTypeOrNothing(parser), annotations };
}

function conventionWithCType(parser: Parser, name: string): string {
  return `@convention(${name}, mangledCType: "${parser.counted()}")`;
}

function chooseEach(parser: Parser, tables: readonly Letters[]): string[] {
  return tables.flatMap((table) => parser.choose(table) ?? []);
}

function representation(parser: Parser): string[] {
  for (const [letters, name] of Object.entries(C_CONVENTIONS)) {
    if (parser.accept(letters)) return [conventionWithCType(parser, name)];
  }
  const name = parser.choose(REPRESENTATIONS);
  return name ? [`@convention(${name})`] : [];
}

/** The attributes of each parameter or result, for as long as `conventions` has the next letter. */
function valueAttributes(parser: Parser, conventions: Letters): string[] {
  const values: string[] = [];
  for (let convention; (convention = parser.choose(conventions));) {
    const [derivative, isolation] = [chooseEach(parser, DERIVATIVE_FLAGS), chooseEach(parser, ISOLATION_FLAGS)];
    // swift-demangle shows no flag at all for a value that has several of isolation.
    values.push([convention, ...(isolation.length > 1 ? [] : [...derivative, ...isolation])].join(" "));
  }
  return values;
}

function popValues(parser: Parser, attributes: string[]): LoweredValue[] {
  return attributes
    .reverse()
    .map((each) => ({ attributes: each, type: parser.popType() }))
    .reverse();
}

function loweredFunction(parser: Parser): LoweredFunction {
  const popSubstitutions = (): Type[] => popGenericArguments(parser).flat();
  const pattern = parser.accept("s")
    ? { substitutions: popSubstitutions(), signature: parser.pop("signature") }
    : undefined;
  const invocationSubstitutions = parser.accept("I") ? popSubstitutions() : undefined;
  const signature = parser.popIf("signature");
  parser.accept("P"); // pseudo-generic, which reads the same
  const attributes = [
    ...chooseEach(parser, BEFORE_CALLEE),
    parser.choose(CALLEE) ?? fail(),
    ...representation(parser),
    ...chooseEach(parser, AFTER_CALLEE),
  ];
  const hasSendingResult = parser.accept("T");
  const inputs = valueAttributes(parser, PARAMETER_CONVENTIONS);
  const outputs = valueAttributes(parser, RESULT_CONVENTIONS);
  while (parser.accept("Y")) outputs.push(`@yields ${parser.choose(PARAMETER_CONVENTIONS) ?? fail()}`);
  if (parser.accept("z")) outputs.push(`@error ${valueAttributes(parser, RESULT_CONVENTIONS)[0] ?? fail()}`);
  parser.expect("_");
  const results = popValues(parser, outputs);
  const parameters = popValues(parser, inputs);
  return {
    kind: "loweredFunction",
    attributes,
    signature,
    pattern,
    invocationSubstitutions,
    parameters,
    hasSendingResult,
    results,
  };
}

export function functionRules(): Rules {
  return {
    ...rulesFor(CONVENTIONS, (parser, convention) => popFunctionType(parser, convention)),
    ...rulesFor(C_CONVENTIONS, (parser, name) => popFunctionType(parser, conventionWithCType(parser, name)), "X"),
    ...rulesFor(ANNOTATIONS, (parser, [place, keyword, hasType]) => ({
      kind: "annotation",
      place,
      keyword,
      type: hasType && parser.popType(),
    })),
    ...rulesFor(DIFFERENTIABILITY, (_, keyword) => ({ kind: "annotation", place: "attribute", keyword }), "Yj"),
    I: loweredFunction,
  };
}
