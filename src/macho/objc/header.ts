// Writes declarations as a programmer would.
import { hex } from "../../support/text.js";
import { demangleObjCName } from "../../demangle/demangle.js";
import type { ObjCCategory, ObjCClass, ObjCIvar, ObjCMethod, ObjCProperty, ObjCProtocol } from "./model.js";
import { decodeTypes, UNKNOWN_TYPE } from "./types.js";

/** The text is the file's: escape it before showing it. */
export interface HeaderLine {
  readonly text: string;
  readonly comment?: string;
}

// prettier-ignore
const ATTRIBUTES: Readonly<Record<string, string | undefined>> = {
  N: "nonatomic", R: "readonly", C: "copy", "&": "strong", W: "weak", G: "getter=", S: "setter=",
};

function methodLine(sign: string, { name, types, address }: ObjCMethod): HeaderLine {
  const colons = name.split(":").length - 1;
  const [result = UNKNOWN_TYPE, , , ...parameters] = decodeTypes(types, 3 + colons);
  let count = 0;
  const signature = name.replace(/:/g, () => `:(${(parameters[count] ?? UNKNOWN_TYPE)("")})arg${++count} `).trimEnd();
  return { text: `${sign} (${result("")})${signature};`, comment: address === undefined ? undefined : hex(address) };
}

function propertyLine({ name, attributes }: ObjCProperty, isClass: boolean): HeaderLine {
  // A C++ type may hold commas, but only within brackets, and no attribute after it holds a bracket.
  const typeEnd = attributes.indexOf(",", Math.max(0, ...[...'})>]"'].map((close) => attributes.lastIndexOf(close))));
  const [type = UNKNOWN_TYPE] = decodeTypes(attributes.slice(1, typeEnd < 0 ? undefined : typeEnd));
  const rest = typeEnd < 0 ? [] : attributes.slice(typeEnd + 1).split(",");
  const named = Object.keys(ATTRIBUTES).flatMap((code) =>
    rest.filter((one) => one[0] === code).map((one) => `${ATTRIBUTES[code]}${one.slice(1)}`),
  );
  const all = [...(isClass ? ["class"] : []), ...named].join(", ");
  const comment =
    rest.find((one) => one[0] === "V")?.slice(1) ||
    (rest.includes("D") ? "dynamic" : rest.includes("?") ? "optional" : undefined);
  return { text: `@property ${all && `(${all}) `}${type(name)};`, comment };
}

function ivarLine({ name, type, offset, size }: ObjCIvar): HeaderLine {
  const declare = decodeTypes(type).at(0);
  const place = offset === undefined ? "offset set at run time" : `+${hex(offset)}`;
  return {
    text: `    ${declare && type !== "?" ? declare(name) : name};`,
    comment: `${place}, ${size} ${size === 1 ? "byte" : "bytes"}`,
  };
}

/** The lines of an @interface or a @protocol. Swift names are demangled unless `demangle` is false. */
export function objcHeader(
  declaration: ObjCClass | ObjCCategory | ObjCProtocol,
  { demangle = true } = {},
): HeaderLine[] {
  const shown = (name: string): string => (demangle ? demangleObjCName(name) : name);
  const methods = (classMethods: readonly ObjCMethod[], instanceMethods: readonly ObjCMethod[]): HeaderLine[] => [
    ...classMethods.map((method) => methodLine("+", method)),
    ...instanceMethods.map((method) => methodLine("-", method)),
  ];
  const name = shown(declaration.name);
  const adopted = declaration.protocols.length > 0 ? ` <${declaration.protocols.map(shown).join(", ")}>` : "";
  const remarks = [hex(declaration.address)];
  let title = `@protocol ${name}`;
  let ivars: HeaderLine[] = [];
  let optional: HeaderLine[] = [];
  if ("ivars" in declaration) {
    title = `@interface ${name}${declaration.superclass === undefined ? "" : ` : ${shown(declaration.superclass)}`}`;
    ivars = declaration.ivars.map(ivarLine);
    if (declaration.isSwift) remarks.push("Swift");
  } else if ("className" in declaration) title = `@interface ${shown(declaration.className ?? "?")} (${name})`;
  else optional = methods(declaration.optionalClassMethods, declaration.optionalInstanceMethods);
  if ("isNonLazy" in declaration && declaration.isNonLazy) remarks.push("set up at load");
  return [
    { text: title + adopted + (ivars.length > 0 ? " {" : ""), comment: remarks.join(", ") },
    ...(ivars.length > 0 ? [...ivars, { text: "}" }] : []),
    ...declaration.classProperties.map((property) => propertyLine(property, true)),
    ...declaration.properties.map((property) => propertyLine(property, false)),
    ...methods(declaration.classMethods, declaration.instanceMethods),
    ...(optional.length > 0 ? [{ text: "@optional" }, ...optional] : []),
    { text: "@end" },
  ];
}
