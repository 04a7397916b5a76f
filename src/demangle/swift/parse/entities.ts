// Functions, variables, closures, macros and the other declarations that are not types.
import { fail } from "../limits.js";
import { type Context, type Entity, identifier, type Name, type Node, symbol, type Type } from "../tree.js";
import { popFunctionType } from "./functions.js";
import { type Parser, popType, type Rules, rulesFor } from "./parser.js";

/** The storage itself, "p", has no role. */
// prettier-ignore
export const ACCESSORS = {
  p: undefined, g: "getter", G: "getter", s: "setter", m: "materializeForSet", w: "willset", W: "didset", r: "read",
  M: "modify", i: "init", x: "modify2", y: "read2", b: "borrow", z: "mutate",
  au: "unsafeMutableAddressor", aO: "owningMutableAddressor", ao: "nativeOwningMutableAddressor",
  ap: "nativePinningMutableAddressor", aP: "nativePinningMutableAddressor",
  lu: "unsafeAddressor", lO: "owningAddressor", lo: "nativeOwningAddressor", lp: "nativePinningAddressor",
};

/** The role in a class, and the role in any other type. */
type Roles = readonly [string, string];
export const INITIALIZERS: Readonly<Record<string, Roles>> = { C: ["__allocating_init", "init"], c: ["init", "init"] };
export const DEINITIALIZERS: Readonly<Record<string, Roles>> = {
  D: ["__deallocating_deinit", "deinit"],
  Z: ["__isolated_deallocating_deinit", "deinit"],
  d: ["deinit", "deinit"],
  E: ["__ivar_destroyer", "__ivar_destroyer"],
  e: ["__ivar_initializer", "__ivar_initializer"],
};
export const CLOSURES = { U: "closure", u: "implicit closure" };

export const VALUES = {
  i: "variable initialization expression",
  P: "property wrapper backing initializer",
  F: "property wrapped field init accessor",
  W: "property wrapper init from projected value",
};

// prettier-ignore
const ATTACHED_MACROS = {
  a: "accessor", r: "memberAttribute", m: "member", p: "peer", c: "conformance", e: "extension", q: "preamble",
  b: "body",
};

export function roleIn(context: Context, [inClass, elsewhere]: Roles): string {
  return context.kind === "nominal" && context.sort === "class" ? inClass : elsewhere;
}

/** `atMost` keeps a variable of function type, which need have no labels, from taking its own name as one. */
function popLabels(parser: Parser, type: Type, atMost = Infinity): string[] | undefined {
  if (!parser.hasLabelsInTuples && parser.popIf("emptyList")) return undefined;
  const callable = type.kind === "generic" ? type.type : type;
  if (callable.kind !== "function" || callable.convention) return undefined;
  const { parameters } = callable;
  if (!parser.hasLabelsInTuples && parameters.length > atMost) return undefined;
  const labels = parser.hasLabelsInTuples
    ? parameters.map(({ label }) => label ?? "_")
    : parameters.map(() => (parser.popIf("firstElement") ? "_" : parser.pop("identifier").text)).reverse();
  return labels.some((label) => label !== "_") ? labels : undefined;
}

const withSignature = (parser: Parser, popBody: (parser: Parser) => Type): Type => {
  const signature = parser.popIf("signature");
  return signature ? { kind: "generic", signature, type: popBody(parser) } : popBody(parser);
};

function callable(parser: Parser, popBody: (parser: Parser) => Type): Entity {
  const type = withSignature(parser, popBody);
  const labels = popLabels(parser, type);
  const name = parser.popName();
  return { kind: "entity", sort: "function", context: parser.popContext(), name, type, labels, isCallable: true };
}

function variable(parser: Parser, role: string | undefined): Entity {
  const type = parser.popType();
  const labels = popLabels(parser, type, parser.stack.length - 2);
  const name = parser.popName();
  return {
    kind: "entity",
    sort: role ? "accessor" : "storage",
    context: parser.popContext(),
    name,
    role,
    type,
    labels,
  };
}

function subscript(parser: Parser, role: string | undefined): Entity {
  parser.popIf("privateName");
  const type = parser.popType();
  const labels = popLabels(parser, type);
  const context = parser.popContext();
  const name = identifier("subscript");
  return { kind: "entity", sort: role ? "accessor" : "storage", context, name, role, type, labels, isCallable: !role };
}

function initializer(parser: Parser, roles: Roles): Entity {
  const file = parser.popIf("privateName");
  // swift-demangle names the file only of an initializer that does not allocate.
  const name = roles === INITIALIZERS.c ? file : undefined;
  const type = parser.popType();
  const labels = popLabels(parser, type);
  const context = parser.popContext();
  return {
    kind: "entity",
    sort: "initializer",
    context,
    name,
    role: roleIn(context, roles),
    type,
    labels,
    isCallable: true,
  };
}

function deinitializer(parser: Parser, roles: Roles): Entity {
  const context = parser.popContext();
  return { kind: "entity", sort: "deinitializer", context, role: roleIn(context, roles) };
}

function closure(parser: Parser, sort: string): Entity {
  const type = parser.popType();
  const role = `${sort} #${parser.index() + 1}`;
  return { kind: "entity", sort: "closure", context: parser.popContext(), role, type, isCallable: true };
}

const value = (parser: Parser, role: string): Entity => ({
  kind: "entity",
  sort: "value",
  context: parser.popContext(),
  role,
});

function expansion(parser: Parser, what: string, name: Name): Entity {
  const role = `${what} #${parser.index() + 1}`;
  const file = parser.popIf("privateName");
  return { kind: "entity", sort: "expansion", context: parser.popContext(), name, file, role };
}

function attachedMacro(parser: Parser, sort: string): Entity {
  const macro = parser.pop("identifier").text;
  return expansion(parser, `${sort} macro @${macro} expansion`, parser.popName());
}

function expansionPlace(parser: Parser): Node {
  const file = parser.pop("identifier").text;
  return symbol("fMX", parser.popModule().text, file, String(parser.index()), String(parser.index()));
}

function unknownContext(parser: Parser): Node {
  parser.popList(popType);
  const name = identifier(`(unknown context at ${parser.pop("identifier").text})`);
  return { kind: "nominal", sort: "unknown", context: parser.popContext(), name };
}

export function entityRules(): Rules {
  return {
    E: (parser) => ({
      kind: "extension",
      signature: parser.popIf("signature"),
      module: parser.popModule(),
      extended: parser.popType(),
    }),
    XZ: unknownContext,
    Z: (parser) => (parser.top?.kind === "entity" ? { ...parser.pop("entity"), isStatic: true } : fail()),
    F: (parser) => callable(parser, popFunctionType),
    fm: (parser) => callable(parser, popType),
    fo: (parser) => callable(parser, popType),
    fp: (parser) => ({ ...variable(parser, undefined), type: undefined }),
    ...rulesFor(ACCESSORS, variable, "v"),
    ...rulesFor(ACCESSORS, subscript, "i"),
    ...rulesFor(INITIALIZERS, initializer, "f"),
    ...rulesFor(DEINITIALIZERS, deinitializer, "f"),
    ...rulesFor(CLOSURES, closure, "f"),
    ...rulesFor(VALUES, value, "f"),
    fA: (parser) => value(parser, `default argument ${parser.index()}`),
    fa: (parser) => symbol("fa", parser.popContext(), parser.popContext()),
    ...rulesFor(ATTACHED_MACROS, attachedMacro, "fM"),
    fMf: (parser) => expansion(parser, "freestanding macro expansion", parser.pop("identifier")),
    fMu: (parser) => expansion(parser, "unique name", parser.pop("identifier")),
    fMX: expansionPlace,
  };
}
