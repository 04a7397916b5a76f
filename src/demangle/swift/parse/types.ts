import { fail, MAX_DEPTH, unlessUnreadable } from "../limits.js";
import { type Context, leaf, type Node, type Nominal, nominal, type TupleElement, type Type } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { isType, type Parser, popProtocol, popType, type Rules, rulesFor } from "./parser.js";

const MAX_BUILTIN_SIZE = 4096;

const NOMINAL_SORTS: Readonly<Record<string, Nominal["sort"]>> = {
  C: "class",
  V: "struct",
  O: "enum",
  P: "protocol",
  a: "typealias",
  XY: "unknown",
};

// prettier-ignore
export const BUILTINS = {
  A: "ImplicitActor", b: "BridgeObject", B: "UnsafeValueBuffer", c: "RawUnsafeContinuation", D: "DefaultActorStorage",
  d: "NonDefaultDistributedActorStorage", e: "Executor", I: "IntLiteral", j: "Job", O: "UnknownObject",
  o: "NativeObject", P: "PackIndex", p: "RawPointer", t: "SILToken", w: "Word",
};

// prettier-ignore
const QUALIFIERS = {
  z: "inout", h: "__shared", n: "__owned", Yi: "isolated", Yk: "@noDerivative", Yt: "_const", Yg: "@const",
  Yu: "sending", Xo: "unowned", Xu: "unowned(unsafe)", Xw: "weak", Xb: "@box",
};

const SUGAR = {
  q: ["optional", 1],
  a: ["array", 1],
  D: ["dictionary", 2],
  A: ["inlineArray", 2],
  p: ["parentheses", 1],
} as const;
export const REPRESENTATIONS = { t: "@thin", T: "@thick", o: "@objc_metatype" };

function popTupleElement(parser: Parser): TupleElement {
  const isVariadic = parser.popIf("variadic") !== undefined;
  const label = parser.popIf("identifier")?.text;
  return { type: parser.popType(), label, isVariadic };
}

export function builtinSize(cursor: Cursor): number {
  const size = cursor.index() - 1;
  return size > 0 && size <= MAX_BUILTIN_SIZE ? size : fail();
}

function vector(parser: Parser): Node {
  const element = /^Builtin\.(.*)/.exec(parser.pop("leaf").text)?.[1] ?? fail();
  return leaf(`Builtin.Vec${builtinSize(parser)}x${element}`);
}

function fixedArray(parser: Parser): Node {
  const genericArguments = [parser.popType(), parser.popType()].reverse();
  return {
    kind: "boundGeneric",
    base: nominal("struct", { kind: "module", text: "Builtin" }, "FixedArray"),
    genericArguments,
  };
}

function metatype(parser: Parser, isExistential: boolean, representation?: string): Node {
  return { kind: "metatype", type: parser.popType(), isExistential, representation };
}

/** They tell apart conformances that other modules declare, and no text shows them. */
function dropRetroactiveConformances(parser: Parser): void {
  for (let { top } = parser; top?.kind === "symbol" && top.operator === "g"; top = parser.top) parser.popAny();
}

/** One list for each level of nesting, the outermost first. */
export function popGenericArguments(parser: Parser): Type[][] {
  dropRetroactiveConformances(parser);
  const levels = [parser.popTypes()];
  while (!parser.popIf("emptyList")) {
    parser.pop("firstElement");
    levels.push(parser.popTypes());
  }
  return levels.reverse();
}

/** Gives the last of `count` levels to `context`, and the others to what encloses it. */
function bindContext(context: Context, levels: readonly Type[][], count: number, depth: number): Context {
  if (count === 0) return context;
  if (depth > MAX_DEPTH) fail();
  const own = levels[count - 1];
  switch (context.kind) {
    case "nominal": {
      const base =
        count === 1 ? context : { ...context, context: bindContext(context.context, levels, count - 1, depth + 1) };
      return own.length === 0 ? base : { kind: "boundGeneric", base, genericArguments: own };
    }
    case "extension": {
      const extended = context.extended.kind === "nominal" ? context.extended : fail();
      return { ...context, extended: bindContext(extended, levels, count, depth + 1) as Type };
    }
    case "entity": {
      const hasLevel = context.sort !== "storage" && context.sort !== "closure" && context.sort !== "value";
      const outer = bindContext(context.context, levels, hasLevel ? count - 1 : count, depth + 1);
      return { ...context, context: outer, genericArguments: hasLevel && own.length > 0 ? own : undefined };
    }
    default:
      return fail();
  }
}

export function bindGenericArguments(type: Nominal, levels: readonly Type[][]): Type {
  return bindContext(type, levels, levels.length, 0) as Type;
}

function boundGeneric(parser: Parser): Node {
  const levels = popGenericArguments(parser);
  const type = parser.pop("nominal");
  if (!parser.resolve) return parser.remember(bindGenericArguments(type, levels));
  // A descriptor does not show the function around a local type, so there may be more levels than it has.
  const bound = unlessUnreadable(() => bindGenericArguments(type, levels));
  return parser.remember(bound ?? bindGenericArguments(type, [levels.flat()]));
}

function opaqueType(parser: Parser): Node {
  const levels = popGenericArguments(parser).filter((level) => level.length > 0);
  const declaration = parser.popAny();
  const index = parser.index();
  // A symbolic reference to a descriptor brings the types that it hides.
  const hidden = declaration.kind === "symbol" && declaration.operator === "QO" ? declaration.operands[1] : undefined;
  const type = (hidden as readonly Type[] | undefined)?.at(index);
  return parser.remember(type ? { kind: "applied", type, levels } : { kind: "opaque", declaration, index });
}

function genericBox(parser: Parser): Node {
  const signature = parser.pop("signature");
  const genericArguments = parser.popList(popType);
  return { kind: "box", fields: parser.popList(popType), signature, genericArguments };
}

/** An existential whose shape is a symbolic reference. Each "A", "B"… of the shape stands for one of the arguments. */
function extendedExistential(parser: Parser): Node {
  dropRetroactiveConformances(parser);
  const genericArguments = parser.popTypes();
  const [shape] = parser.pop("symbol").operands as [Node];
  return isType(shape) ? { kind: "applied", type: shape, levels: [genericArguments] } : fail();
}

export function typeRules(): Rules {
  return {
    y: () => ({ kind: "emptyList" }),
    _: () => ({ kind: "firstElement" }),
    d: () => ({ kind: "variadic" }),
    ...rulesFor(NOMINAL_SORTS, (parser, sort) => {
      const name = parser.popName();
      return parser.remember(nominal(sort, parser.popContext(), name));
    }),
    G: boundGeneric,
    t: (parser) => ({ kind: "tuple", elements: parser.popList(popTupleElement) }),
    ...rulesFor(QUALIFIERS, (parser, qualifier) => ({ kind: "qualified", qualifier, type: parser.popType() })),

    ...rulesFor(BUILTINS, (_, name) => leaf(`Builtin.${name}`), "B"),
    Bf: (parser) => leaf(`Builtin.FPIEEE${builtinSize(parser)}`),
    Bi: (parser) => leaf(`Builtin.Int${builtinSize(parser)}`),
    Bv: vector,
    BV: fixedArray,
    $: (parser) => leaf(String(parser.index())),
    $n: (parser) => leaf(String(-parser.index())),
    Xe: () => leaf("<ERROR TYPE>"),
    XD: (parser) => (parser.popType(), leaf("Self")),
    XF: (parser) => parser.pop("loweredFunction"),

    m: (parser) => metatype(parser, false),
    Xp: (parser) => metatype(parser, true),
    ...rulesFor(REPRESENTATIONS, (parser, representation) => metatype(parser, false, representation), "XM"),
    ...rulesFor(REPRESENTATIONS, (parser, representation) => metatype(parser, true, representation), "Xm"),

    p: (parser) => ({ kind: "existential", protocols: parser.popList(popProtocol) }),
    Xl: (parser) => ({ kind: "existential", protocols: parser.popList(popProtocol), isClassBound: true }),
    Xc: (parser) => ({ kind: "existential", superclass: parser.popType(), protocols: parser.popList(popProtocol) }),
    XP: (parser) => ({
      kind: "constrained",
      requirements: parser.popList(() => parser.pop("requirement")),
      type: parser.popType(),
    }),
    Xj: extendedExistential,

    Qr: () => leaf("some"),
    Qu: () => leaf("some"),
    QR: (parser) => (parser.index(), leaf("some")),
    QU: (parser) => (parser.index(), leaf("some")),
    Qo: opaqueType,

    QP: (parser) => ({ kind: "pack", elements: parser.popList(popType) }),
    ...rulesFor(
      { d: "@direct", i: "@indirect" },
      (parser, directness) => ({ kind: "pack", elements: parser.popList(popType), directness }),
      "QS",
    ),
    // The pack that gives the count comes after the pattern, and is not shown.
    Qp: (parser) => (parser.popType(), { kind: "qualified", qualifier: "repeat", type: parser.popType() }),
    Qe: (parser) => ({ kind: "qualified", qualifier: `/* level: ${parser.index()} */ each`, type: parser.popType() }),

    Xx: (parser) => ({ kind: "box", fields: parser.popList(popType) }),
    XX: genericBox,
    ...rulesFor(
      SUGAR,
      (parser, [form, count]) => ({
        kind: "sugar",
        form,
        types: Array.from({ length: count }, () => parser.popType()).reverse(),
      }),
      "XS",
    ),
  };
}
