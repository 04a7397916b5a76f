import type { FunctionType, LoweredFunction, LoweredValue, Type } from "../tree.js";
import type { Printer } from "./printer.js";
import { printElement } from "./types.js";

export function printFunctionType(printer: Printer, type: FunctionType, labels?: readonly string[]): string {
  let attributes = type.convention ? `${type.convention} ` : "";
  let effects = "";
  let resultMarks = "";
  for (const { place, keyword, type: operand } of type.annotations) {
    if (place === "attribute") attributes += `${keyword}${printer.print(operand)} `;
    else if (place === "result") resultMarks += `${keyword} `;
    else effects = ` ${keyword}${operand ? `(${printer.print(operand)})` : ""}${effects}`;
  }
  if (printer.isShort) {
    return `${attributes}(${printer.join(type.parameters, ({ label }, index) => `${labels?.[index] ?? label ?? "_"}:`, "")})`;
  }
  const parameters = printer.join(type.parameters, (parameter, index) =>
    printElement(printer, labels ? { ...parameter, label: labels[index] } : parameter),
  );
  return `${attributes}(${parameters})${effects} -> ${resultMarks}${printer.print(type.result)}`;
}

export function printLoweredFunction(printer: Printer, type: LoweredFunction): string {
  const { signature, pattern, invocationSubstitutions } = type;
  const values = (list: readonly LoweredValue[]): string =>
    `(${printer.join(list, (value) => `${value.attributes} ${printer.print(value.type)}`)})`;
  const substituted = (types: readonly Type[] | undefined): string =>
    types ? ` for <${printer.list(types, "")}>` : "";
  const words = [...type.attributes];
  if (signature) words.push(printer.print(signature));
  if (pattern) words.push("@substituted", printer.print(pattern.signature));
  words.push(values(type.parameters), type.hasSendingResult ? "-> sending" : "->", values(type.results));
  return words.join(" ") + substituted(pattern?.substitutions) + substituted(invocationSubstitutions);
}
