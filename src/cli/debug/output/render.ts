// How places, frames, values and listings read. Every name came from the process, and is escaped.
import { basename } from "node:path";

import { escapeText, hex } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { ignoring } from "../../../debugger/errors.js";
import type { SourceFrame } from "../../../debugger/frames/stack.js";
import type { CodeLocation, SourceLine } from "../../../debugger/stop.js";
import type { Variable } from "../../../debugger/variable.js";
import type { Instruction } from "../../../disasm/instruction.js";
import type { Style, Terminal } from "../../terminal.js";

/** How many instructions a stop shows on each side of pc. */
const STOP_CONTEXT = 2;
const LONGEST_NAME = 60;
const LONGEST_STRUCT_LINE = 100;

export const sourceText = (source: SourceLine | undefined): string =>
  source ? `at ${escapeText(basename(source.file))}:${source.line}` : "";

const imageText = (image: string | undefined, style: Style): string =>
  image ? style.dim(`in ${escapeText(basename(image))}`) : "";

const symbolText = ({ name, demangled, offset }: Partial<CodeLocation>, style: Style): string =>
  name ? style.name(escapeText(demangled ?? name)) + (offset ? `+${hex(offset)}` : "") : "";

/** As in "main+0x14 in App at main.c:12". The line is that of the first name. Empty outside any image. */
export function placeText(location: CodeLocation, style: Style): string {
  const { image, source, inlined = [] } = location;
  const own = symbolText(location, style);
  const call = inlined.at(0);
  const symbol = call ? `${symbolText(call, style)} [inlined in ${own}]` : own;
  return [symbol, imageText(image, style), sourceText(source)].filter(Boolean).join(" ");
}

export function locationText(location: CodeLocation, style: Style): string {
  return `${style.address(hex(location.address))}  ${placeText(location, style)}`.trimEnd();
}

/** In hex and in decimal, and as a negative number too if it may be one. */
export function valueText(value: bigint): string {
  const signed = BigInt.asIntN(64, value);
  return `${hex(value)}  ${value}${signed < 0n ? `  ${signed}` : ""}`;
}

export function processText({ pid, processName }: Debugger): string {
  return ["process", pid, processName && `(${escapeText(processName)})`].filter(Boolean).join(" ");
}

/** As in gdb, a frame's line leaves out what is in a struct or an array, unless `isWhole`. */
export function argumentsText({ arguments: args = [] }: SourceFrame, isWhole = false): string {
  const shown = ({ text }: Variable): string => (isWhole ? text : text.replace(/^(@\w+: )?\{.*/s, "$1..."));
  return escapeText(args.map((each) => `${each.name}=${shown(each)}`).join(", "));
}

/** C++'s names can fill a line. The template arguments go, and the parameters if the arguments follow anyway. */
function shortened(name: string, hasArguments = false): string {
  let text = name;
  for (let last = ""; name.length > LONGEST_NAME && text !== last;)
    [last, text] = [text, text.replace(/(?<!operator<?)<[^<>]*>/g, "\0")];
  text = text.replaceAll("\0", "<...>");
  return hasArguments && text.length > LONGEST_NAME ? text.replace(/\([^()]*\)( const)?$/, "") : text;
}

export function frameText(frame: SourceFrame, style: Style): string {
  const { address, image, source, isInlined, wasInterrupted } = frame;
  const parts = [
    symbolText(
      { ...frame, demangled: frame.demangled && shortened(frame.demangled, frame.arguments !== undefined) },
      style,
    ),
    isInlined && style.dim("[inlined]"),
    frame.arguments?.length && `(${argumentsText(frame)})`,
    wasInterrupted && style.warning("[interrupted by a signal]"),
    imageText(image, style),
    sourceText(source),
  ];
  return `${style.address(hex(address))}  ${parts.filter(Boolean).join(" ")}`.trimEnd();
}

export function printFrames(terminal: Terminal, frames: readonly SourceFrame[]): void {
  terminal.columns(
    frames.map((frame) => [`#${frame.index}`, frameText(frame, terminal.style)]),
    "",
  );
}

/** One line, or for a large struct one for each member. */
export function variableLines({ name, type, text, children = [] }: Variable, style: Style): string[] {
  const head = `${style.dim(`(${escapeText(shortened(type))})`)} ${style.name(escapeText(name))} = `;
  const isStruct = children.length > 0 && text.startsWith(`{${children[0].name} = `);
  if (!isStruct || text.length <= LONGEST_STRUCT_LINE) return [head + escapeText(text)];
  return [
    `${head}{`,
    ...children.map((child) => `  ${escapeText(child.name && `${child.name} = `)}${escapeText(child.text)}`),
    text.endsWith("...}") ? "...}" : "}",
  ];
}

export function printListing(
  terminal: Terminal,
  session: Debugger,
  instructions: readonly Instruction[],
  pc: bigint,
): void {
  const { address, name: label, note, good } = terminal.style;
  for (const instruction of instructions) {
    if (instruction.label !== undefined)
      terminal.line(label(`${escapeText(instruction.demangledLabel ?? instruction.label)}:`));
    terminal.line(
      `${instruction.address === pc ? good("->") : "  "} ${session.format(instruction, { address, label, note })}`,
    );
  }
}

/** Within its function. None when pc points nowhere, as after a call through a bad pointer. */
export async function instructionsAround(
  session: Debugger,
  pc: bigint,
  context: number = STOP_CONTEXT,
): Promise<Instruction[]> {
  const instructions = (await session.disassemble(pc, context + 1, context).catch(ignoring("BAD_ACCESS"))) ?? [];
  const next = instructions.findIndex(({ address, label }) => address > pc && label !== undefined);
  return next < 0 ? instructions : instructions.slice(0, next);
}
