import { escapeText, hex } from "../../../support/text.js";
import { readSwiftMetadata } from "../../../macho/swift/metadata.js";
import type {
  SwiftAccessibleFunction,
  SwiftAssociatedTypes,
  SwiftBuiltin,
  SwiftCapture,
  SwiftCase,
  SwiftConformance,
  SwiftDynamicReplacement,
  SwiftField,
  SwiftMetadata,
  SwiftMethod,
  SwiftProtocol,
  SwiftType,
} from "../../../macho/swift/model.js";
import type { Terminal } from "../../terminal.js";
import { limited, type Part, type PartContext } from "../part.js";

type Lists = Omit<SwiftMetadata, "entryPoint">;

const UNKNOWN = "<unknown>";
const TITLES: Readonly<Record<keyof Lists, string>> = {
  types: "Swift types",
  protocols: "Swift protocols",
  conformances: "Swift conformances",
  associatedTypes: "Swift associated types",
  builtins: "Swift builtin types",
  captures: "Swift captures",
  dynamicReplacements: "Swift dynamic replacements",
  accessibleFunctions: "Swift accessible functions",
};

/** A line of source with the address that it stands for, and the lines within its braces. Nothing is escaped yet. */
interface Line {
  readonly text: string;
  readonly address?: bigint;
  readonly body?: readonly Line[];
}

function print(terminal: Terminal, { text, address, body = [] }: Line, indent: string): void {
  const { style } = terminal;
  const comment = address === undefined ? "" : `  ${style.address(`// ${hex(address)}`)}`;
  if (body.length === 0) return terminal.line(indent + escapeText(text) + comment);
  terminal.line(`${indent}${style.name(escapeText(text))} {${comment}`);
  for (const line of body) print(terminal, line, `${indent}  `);
  terminal.line(`${indent}}`);
}

const words = (...all: (string | false | undefined)[]): string => all.filter(Boolean).join(" ");
const inheritance = (types: readonly string[]): string => (types.length > 0 ? `: ${types.join(", ")}` : "");
const whereClause = (requirements: readonly string[]): string =>
  requirements.length > 0 ? ` where ${requirements.join(", ")}` : "";

function methodLine({ kind, index, name, address, isStatic, isAsync, isDynamic }: SwiftMethod): Line {
  const what =
    name === undefined ? words(`${kind}#${index}`, isAsync && "async") : words(kind === "method" && "func", name);
  return { text: words(isDynamic && "dynamic", isStatic && "static", what), address };
}

function fieldLine({ name, type = UNKNOWN, isMutable, ownership }: SwiftField): Line {
  return { text: words(ownership !== "strong" && ownership, isMutable ? "var" : "let", `${name || "_"}: ${type}`) };
}

function caseLine({ name, hasPayload, type = UNKNOWN, isIndirect }: SwiftCase): Line {
  const isTuple = /^\([^()]*\)$/.test(type) && type !== "()";
  return {
    text: words(isIndirect && "indirect", "case", (name || "_") + (!hasPayload ? "" : isTuple ? type : `(${type})`)),
  };
}

function typeLine(type: SwiftType, name: string, nested: readonly Line[]): Line {
  const { kind, address, genericParameters, requirements, superclass } = type;
  const generics = genericParameters.length > 0 ? `<${genericParameters.join(", ")}>` : "";
  const overrides = type.overrides.map(({ method, address }) => ({ text: `override ${method}`, address }));
  return {
    text: `${kind} ${name}${generics}${inheritance(superclass ? [superclass] : [])}${whereClause(requirements)}`,
    address,
    body: [
      ...type.fields.map(fieldLine),
      ...type.cases.map(caseLine),
      ...type.methods.map(methodLine),
      ...overrides,
      ...nested,
    ],
  };
}

/** Each type goes within its parent, if that is shown. */
function typeLines(types: readonly SwiftType[]): Line[] {
  const children = new Map<bigint | undefined, SwiftType[]>(types.map(({ address }) => [address, []]));
  const outermost: SwiftType[] = [];
  for (const type of types) (children.get(type.parent) ?? outermost).push(type);
  const lineOf = (type: SwiftType, name: string): Line =>
    typeLine(
      type,
      name,
      (children.get(type.address) ?? []).map((child) => lineOf(child, child.shortName)),
    );
  return outermost.map((type) => lineOf(type, type.name));
}

function protocolLine({ name, address, isClassBound, requirements, associatedTypes, methods }: SwiftProtocol): Line {
  const isBase = (requirement: string): boolean => requirement.startsWith("Self: ");
  const bases = new Set([
    ...(isClassBound ? ["AnyObject"] : []),
    ...requirements.filter(isBase).map((text) => text.slice(6)),
  ]);
  return {
    text: `protocol ${name}${inheritance([...bases])}${whereClause(requirements.filter((text) => !isBase(text)))}`,
    address,
    body: [...associatedTypes.map((type) => ({ text: `associatedtype ${type}` })), ...methods.map(methodLine)],
  };
}

function conformanceLine({
  type,
  protocol,
  address,
  isRetroactive,
  globalActor,
  requirements,
  witnesses,
}: SwiftConformance): Line {
  return {
    text: `extension ${type}: ${words(isRetroactive && "@retroactive", globalActor && `@${globalActor}`, protocol)}${whereClause(requirements)}`,
    address,
    body: witnesses.map(({ requirement, address }) => ({ text: requirement.replace(`${protocol}.`, ""), address })),
  };
}

function associatedTypesLine({ type = UNKNOWN, protocol = UNKNOWN, address, aliases }: SwiftAssociatedTypes): Line {
  const body = aliases.map(({ name, type = UNKNOWN }) => ({ text: `typealias ${name} = ${type}` }));
  return { text: `extension ${type}: ${protocol}`, address, body };
}

function builtinLine({ type = UNKNOWN, size, alignment, stride, extraInhabitants }: SwiftBuiltin): Line {
  return {
    text: `${type}: size ${size}, alignment ${alignment}, stride ${stride}, extra inhabitants ${extraInhabitants}`,
  };
}

function captureLine({ address, types, metadataSources }: SwiftCapture): Line {
  const sources = metadataSources.map(({ type = UNKNOWN, source }) => `${type} from ${source}`);
  return { text: `[${types.map((type = UNKNOWN) => type).join(", ")}]${whereClause(sources)}`, address };
}

function replacementLine({ kind, original, originalAddress, address }: SwiftDynamicReplacement): Line {
  const what = original ?? (originalAddress === undefined ? UNKNOWN : hex(originalAddress));
  return { text: `@_dynamicReplacement(for: ${what}) ${kind === "function" ? "func" : "some"}`, address };
}

function accessibleLine({ name, demangled = name, type, address, isDistributed }: SwiftAccessibleFunction): Line {
  return { text: words(demangled, type && `as ${type}`, isDistributed && "(distributed)"), address };
}

const LINES: { readonly [Key in keyof Lists]: (rows: Lists[Key]) => Line[] } = {
  types: typeLines,
  protocols: (rows) => rows.map(protocolLine),
  conformances: (rows) => rows.map(conformanceLine),
  associatedTypes: (rows) => rows.map(associatedTypesLine),
  builtins: (rows) => rows.map(builtinLine),
  captures: (rows) => rows.map(captureLine),
  dynamicReplacements: (rows) => rows.map(replacementLine),
  accessibleFunctions: (rows) => rows.map(accessibleLine),
};

const KEYS = Object.keys(TITLES) as (keyof Lists)[];

function shownRows<Key extends keyof Lists>(context: PartContext, key: Key): Iterable<Lists[Key][number]> {
  return limited<Lists[Key][number]>(context, TITLES[key], readSwiftMetadata(context.binary)[key]);
}

function printList<Key extends keyof Lists>(context: PartContext, key: Key): void {
  const { length } = readSwiftMetadata(context.binary)[key];
  if (length === 0 && key !== "types") return;
  context.terminal.heading(`${TITLES[key]} (${length})`);
  const rows = [...shownRows(context, key)] as unknown as Lists[Key];
  for (const line of LINES[key](rows)) print(context.terminal, line, "  ");
}

export const swift: Part = {
  json(context) {
    const lists = Object.fromEntries(KEYS.map((key) => [key, shownRows(context, key)]));
    return { swift: { ...lists, entryPoint: readSwiftMetadata(context.binary).entryPoint } };
  },
  text(context) {
    const { terminal } = context;
    for (const key of KEYS) printList(context, key);
    const { entryPoint } = readSwiftMetadata(context.binary);
    if (entryPoint === undefined) return;
    terminal.heading("Swift entry point");
    terminal.line(`  ${terminal.style.address(hex(entryPoint))}`);
  },
};
