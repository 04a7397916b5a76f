// A declaration with its context. A context that reads as a path goes before the name; any other follows it, after "in".
import { fail, MAX_DEPTH } from "../limits.js";
import type { Context, Entity, Extension, Identifier, Name, Nominal } from "../tree.js";
import { printFunctionType } from "./functions.js";
import type { Printer } from "./printer.js";
import { isPlainFunction } from "./types.js";

type Declaration = Nominal | Entity;

export function printName(printer: Printer, name: Exclude<Name, Identifier>): string {
  switch (name.kind) {
    case "operatorName":
      return `${name.text} ${name.fixity}`;
    case "localName":
      return `${printer.print(name.name)} #${name.index + 1}`;
    case "relatedName":
      return `related decl '${name.relation}' for ${printer.print(name.name)}`;
    case "privateName":
      if (printer.style !== "full") return printer.print(name.name);
      return name.name ? `(${printer.print(name.name)} in ${name.file})` : `(in ${name.file})`;
  }
}

export function printExtension(printer: Printer, { module, extended, signature }: Extension): string {
  if (printer.style === "source") return printer.print(extended);
  return `${printer.isShort ? "" : `(extension in ${module.text}):`}${printer.print(extended)}${printer.print(signature)}`;
}

/** Whether its own name is several words, which cannot be part of a path. */
function isPhrase(node: Declaration): boolean {
  if (node.name?.kind === "localName") return true;
  return node.kind === "entity" && (node.sort === "closure" || node.sort === "value" || node.sort === "expansion");
}

function ownName(printer: Printer, node: Declaration): string {
  const name = printer.print(node.name);
  if (node.kind === "nominal" || !node.role) return name;
  // As swift-demangle has it, the generic arguments of an initializer take the place of its name.
  if (node.sort === "initializer" && node.genericArguments) return "";
  if (!name) return node.role;
  return isPhrase(node) ? `${node.role} of ${name}${printer.print(node.file)}` : `${name}.${node.role}`;
}

function typeSuffix(printer: Printer, entity: Entity): string {
  const { type, labels, genericArguments } = entity;
  if (!type || (printer.isShort && entity.sort === "closure")) return "";
  const body = type.kind === "generic" ? type.type : type;
  const isCall = entity.isCallable && body.kind === "function";
  if (!isCall && printer.isShort) return "";
  // swift-demangle runs a name into an attribute that follows it, as in "run@Sendable ()".
  const hasAttribute = body.kind === "function" && body.annotations.some(({ place }) => place === "attribute");
  const isSpaced = isPhrase(entity) || !isPlainFunction(type) || (hasAttribute && printer.style === "source");
  const lead = !isCall ? " : " : isSpaced ? " " : "";
  if (body.kind !== "function" || !(labels || genericArguments)) return lead + printer.print(type);
  const signature = type.kind === "generic" ? type.signature : undefined;
  const generics = genericArguments ? `<${printer.list(genericArguments)}>` : printer.print(signature);
  return lead + generics + printFunctionType(printer, body, labels);
}

export function printDeclaration(printer: Printer, node: Declaration): string {
  let text = ownName(printer, node);
  let outer: Context | undefined = node.context;
  for (let depth = 0; outer && !isPhrase(node); depth++) {
    if (depth > MAX_DEPTH) fail();
    if (outer.kind === "symbol") break;
    if (outer.kind === "nominal" || outer.kind === "entity") {
      if (isPhrase(outer) || (outer.kind === "entity" && outer.type)) break;
      text = `${ownName(printer, outer)}.${text}`;
      outer = outer.context;
    } else {
      const path = printer.print(outer);
      if (path) text = `${path}.${text}`;
      outer = undefined;
    }
  }
  if (node.kind === "entity") text = (node.isStatic ? "static " : "") + text + typeSuffix(printer, node);
  const place = printer.print(outer);
  if (!place) return text;
  return `${text} ${node.kind === "entity" && node.sort === "value" ? "of" : "in"} ${place}`;
}
