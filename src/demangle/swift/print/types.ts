import type { BoundGeneric, Box, Existential, Node, TupleElement, Type } from "../tree.js";
import type { Printer } from "./printer.js";

type Sugar = Extract<Type, { kind: "sugar" }>["form"] | "unwrapped";
type CompoundType = Exclude<Type, { kind: "nominal" | "leaf" | "function" | "loweredFunction" | "parameter" }>;

const SUGARED_TYPES = new Map<string, readonly [Sugar, argumentCount: number]>([
  ["Optional", ["optional", 1]],
  ["ImplicitlyUnwrappedOptional", ["unwrapped", 1]],
  ["Array", ["array", 1]],
  ["Dictionary", ["dictionary", 2]],
]);

function needsParentheses(type: Node): boolean {
  while (type.kind === "applied") type = type.type;
  switch (type.kind) {
    case "function":
    case "loweredFunction":
    case "qualified":
    case "constrained":
      return true;
    case "existential":
      return type.superclass !== undefined || type.protocols.length > (type.isClassBound ? 0 : 1);
    default:
      return false;
  }
}

/** A type that a suffix is to follow. */
function operand(printer: Printer, type: Type): string {
  return needsParentheses(type) ? `(${printer.print(type)})` : printer.print(type);
}

function sugared(printer: Printer, form: Sugar, types: readonly Type[]): string {
  switch (form) {
    case "optional":
      return `${operand(printer, types[0])}?`;
    case "unwrapped":
      return `${operand(printer, types[0])}!`;
    case "parentheses":
      return `(${printer.list(types)})`;
    default:
      return `[${printer.list(types, form === "inlineArray" ? " of " : " : ")}]`;
  }
}

function boundGeneric(printer: Printer, { base, genericArguments }: BoundGeneric): string {
  const { context, name } = base;
  if (printer.usesSugar && context.kind === "module" && context.text === "Swift" && name.kind === "identifier") {
    const sugar = SUGARED_TYPES.get(name.text);
    if (sugar?.[1] === genericArguments.length) return sugared(printer, sugar[0], genericArguments);
  }
  if (base.sort === "protocol") return `${printer.list(genericArguments, "")} as ${printer.print(base)}`;
  return `${printer.print(base)}<${printer.list(genericArguments)}>`;
}

function existential(printer: Printer, { protocols, superclass, isClassBound }: Existential): string {
  const text = printer.list(superclass ? [superclass, ...protocols] : protocols, " & ");
  if (!isClassBound) return text || "Any";
  return `${text && `${text} & `}Swift.AnyObject`;
}

export function printElement(printer: Printer, { type, label, isVariadic }: TupleElement): string {
  return (label === undefined ? "" : `${label}: `) + printer.print(type) + (isVariadic ? "..." : "");
}

function box(printer: Printer, { fields, signature, genericArguments }: Box): string {
  const field = (type: Type): string =>
    type.kind === "qualified" && type.qualifier === "inout"
      ? ` var ${printer.print(type.type)}`
      : ` let ${printer.print(type)}`;
  const layout = `{${printer.join(fields, field, ",")} }`;
  return genericArguments ? `${printer.print(signature)} ${layout} <${printer.list(genericArguments)}>` : layout;
}

function applied(printer: Printer, type: Node, levels: readonly (readonly Type[])[]): string {
  const outer = printer.replacements;
  printer.replacements = levels.map((level) => level.map((argument) => printer.print(argument)));
  const text = printer.print(type);
  printer.replacements = outer;
  return text;
}

export function printType(printer: Printer, type: CompoundType): string {
  switch (type.kind) {
    case "boundGeneric":
      return boundGeneric(printer, type);
    case "tuple":
      return `(${printer.join(type.elements, (element) => printElement(printer, element))})`;
    case "existential":
      return existential(printer, type);
    case "qualified":
      return `${type.qualifier} ${printer.print(type.type)}`;
    case "member":
      return `${printer.print(type.base)}.${printer.print(type.name)}`;
    case "generic":
      return printer.print(type.signature) + (isPlainFunction(type.type) ? "" : " ") + printer.print(type.type);
    case "metatype": {
      const { type: instance, representation, isExistential } = type;
      const lead = representation ? `${representation} ` : "";
      if (isExistential) return `${lead}${printer.print(instance)}.Type`;
      const isOfProtocol = instance.kind === "existential" || (instance.kind === "metatype" && instance.isExistential);
      return `${lead}${operand(printer, instance)}.${isOfProtocol ? "Protocol" : "Type"}`;
    }
    case "constrained":
      return `any ${printer.print(type.type)}<${printer.list(type.requirements)}>`;
    case "opaque":
      return `${printer.print(type.declaration)}.${type.index}`;
    case "pack":
      return `${type.directness ? `${type.directness} ` : ""}Pack{${printer.list(type.elements)}}`;
    case "sugar":
      return sugared(printer, type.form, type.types);
    case "box":
      return box(printer, type);
    case "applied":
      return applied(printer, type.type, type.levels);
  }
}

/** Whether a type can follow a name or a generic signature with no space between. */
export function isPlainFunction(type: Type): boolean {
  return type.kind === "generic" || (type.kind === "function" && !type.convention);
}
