// The questions about frames, values and types that the Debugger answers.
import { type DataType, typeText } from "../../dwarf/program/data-type.js";
import { sitesOf } from "../breakpoints/places.js";
import { type CodePlace, placeOf } from "../breakpoints/requests.js";
import type { Debuggee } from "../debuggee.js";
import { interpret } from "../expressions/addresses.js";
import type { SourceLine } from "../stop.js";
import { ADDRESS } from "../values/builtin-types.js";
import type { ValueFormat, Variable } from "../variable.js";
import { type Frame, locateFrame, type SourceFrame } from "./stack.js";

export interface Printed {
  /** A sum of numbers, registers and the addresses of symbols; or the bits of a whole number or a pointer. */
  readonly value?: bigint;
  /** Whether `value` is such a sum. */
  readonly isSum: boolean;
  /** For an expression of C, and for the name of a global that DWARF describes. */
  readonly variable?: Variable;
}

export async function describeFrames(
  { scopes }: Debuggee,
  frames: readonly Frame[],
  firstIndex = 0,
): Promise<SourceFrame[]> {
  const described: SourceFrame[] = [];
  for (const frame of frames) {
    const scope = scopes.of(frame);
    const args = scope.locals && { arguments: await scope.variables("arguments") };
    described.push({ ...locateFrame(frame, firstIndex + described.length), ...args });
  }
  return described;
}

export async function inspect(debuggee: Debuggee, expression: string, format?: ValueFormat): Promise<Variable> {
  const scope = await debuggee.scope();
  const value = await scope.value(expression);
  // With no type, or none that has a value, all there is to show is the address.
  const isPlace =
    value.address !== undefined && (value.type.kind === "unknown" || (format && value.type.kind === "function"));
  return scope.describe(expression.trim(), isPlace ? { type: ADDRESS, bits: value.address } : value, format);
}

export async function print(debuggee: Debuggee, expression: string): Promise<Printed> {
  const scope = await debuggee.scope();
  const name = expression.trim();
  const reading = await interpret(debuggee, expression, scope);
  if ("value" in reading) {
    const variable = await scope.describe(name, reading.value);
    const isWhole = variable.bits !== undefined && reading.value.type.kind !== "float" && reading.value.type.size <= 8;
    return { value: isWhole ? variable.bits : undefined, isSum: false, variable };
  }
  const {
    sum,
    expression: { symbols },
  } = reading;
  const isData = symbols.length === 1 && symbols[0].name === name && (await debuggee.images.moduleAt(sum))?.isData(sum);
  const global = isData ? await (await scope.findGlobal(name))?.() : undefined;
  // Of statics that share a name, the frame's own is the one that is meant.
  return { value: global?.address ?? sum, isSum: true, variable: global && (await scope.describe(name, global)) };
}

function definitionOf(type: DataType): string[] {
  if (type.kind === "pointer" || type.kind === "reference")
    return type.target().kind === "struct" ? definitionOf(type.target()) : [];
  if (type.kind === "array") return definitionOf(type.element);
  if (type.kind === "enum")
    return [`enum {${[...type.enumerators].map(([name, value]) => `${name} = ${value}`).join(", ")}}`];
  if (type.kind !== "struct") return [];
  const members = type.members().map(({ name, type: inner, bitOffset, bitSize, isBase }) => {
    const offset =
      typeof bitOffset === "number"
        ? ` // at ${bitOffset >> 3}${bitSize === undefined ? "" : `, bit ${bitOffset & 7}`}`
        : "";
    return `  ${isBase ? `base ${name}` : typeText(inner, name)}${bitSize === undefined ? "" : ` : ${bitSize}`};${offset}`;
  });
  return [`${type.isUnion ? "union" : "struct"} ${type.ownName && `${type.ownName} `}{`, ...members, "}"];
}

export async function describeType(
  debuggee: Debuggee,
  expression: string,
): Promise<{ type: string; size: number; definition: string[] }> {
  const { type } = await (await debuggee.scope()).value(expression);
  return { type: typeText(type), size: type.size, definition: definitionOf(type) };
}

export async function sourceLineOf(debuggee: Debuggee, location: CodePlace): Promise<SourceLine | undefined> {
  const { images, scopes, threads } = debuggee;
  const [, place] = await placeOf(debuggee, location);
  // A line with no code after it is still in the file.
  const site = (await sitesOf("line" in place ? { line: { ...place.line, line: 1 } } : place, images, false)).at(0);
  const frame = site && scopes.atSite(threads.selected, { ...site, module: await images.moduleAt(site.address) }).frame;
  const source = frame && locateFrame(frame, 0).source;
  return source && "line" in place ? { file: source.file, line: place.line.line } : source;
}
