// How places, stops and listings read. Every name came from the process, and is escaped.
import { basename } from "node:path";

import { asBuffer, escapeText, hex, quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { ignoring } from "../../../debugger/errors.js";
import { type CodeLocation, describeExit, type SourceLine, type Stop, type StopCause } from "../../../debugger/stop.js";
import type { StackFrame } from "../../../debugger/unwind/unwinder.js";
import type { Instruction } from "../../../disasm/instruction.js";
import type { Style, Terminal } from "../../terminal.js";
import { type Reply, saying } from "../command-row.js";

/** How many instructions a stop shows on each side of pc. */
const STOP_CONTEXT = 2;
/** How many frames a fault in the emulator shows. */
const FAULT_FRAMES = 8;

const sourceText = (source: SourceLine | undefined): string =>
  source ? `at ${escapeText(basename(source.file))}:${source.line}` : "";

/** A line for each inlined function, to go under the location's own. */
function inlinedLines({ inlined = [] }: CodeLocation, style: Style): string[] {
  return inlined.map(({ name = "?", demangled, source }) =>
    `  ${style.name(escapeText(demangled ?? name))}, inlined ${sourceText(source)}`.trimEnd(),
  );
}

/** As in "main+0x14 in App at main.c:12". Empty outside any image. */
export function placeText({ name, demangled, offset, image, source }: CodeLocation, style: Style): string {
  const symbol = name && style.name(escapeText(demangled ?? name)) + (offset ? `+${hex(offset)}` : "");
  return [symbol, image && style.dim(`in ${escapeText(basename(image))}`), sourceText(source)]
    .filter(Boolean)
    .join(" ");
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

const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

function causeText(cause: StopCause): string {
  switch (cause.reason) {
    case "breakpoint":
      return `breakpoint ${cause.breakpoint}`;
    case "finish":
      return `returned ${hex(cause.returnValue)} (${BigInt.asIntN(64, cause.returnValue)})`;
    case "import":
      return `import ${escapeText(cause.name)} is not served`;
    case "systemCall":
      return cause.name;
    case "watchpoint":
      return `watchpoint ${cause.watchpoint}`;
    case "limit":
      return `the limit of ${cause.instructionLimit} instructions (--max-instructions)`;
    case "trap":
      return "a trap instruction of the program's own";
    case "exec":
      return "exec of a new program";
    case "signal":
    case "exception": {
      const name = escapeText(cause.reason === "signal" ? cause.signal : cause.description);
      return cause.faultAddress === undefined ? name : `${name} at address ${hex(cause.faultAddress)}`;
    }
    default:
      return cause.reason;
  }
}

/** As a number, if it is the size of one. */
function watchedText(bytes: Uint8Array): string {
  return bytes.length <= 8 ? hex(Buffer.concat([bytes], 8).readBigUInt64LE()) : asBuffer(bytes).toString("hex");
}

function detailLines(cause: StopCause): string[] {
  if (cause.reason === "watchpoint")
    return [`  ${hex(cause.address)}: ${watchedText(cause.before)} -> ${watchedText(cause.after)}`];
  if (cause.reason !== "import" && cause.reason !== "systemCall") return [];
  const cells = cause.arguments.map((value, index) => `x${index}=${hex(value)}`);
  return [cells.slice(0, 4), cells.slice(4), ['"return VALUE" goes on.']].map((row) => `  ${row.join(" ")}`);
}

export function printFrames(terminal: Terminal, frames: readonly StackFrame[]): void {
  const rows = frames.flatMap((frame, index) => [
    [`#${index}`, locationText(frame, terminal.style)],
    ...inlinedLines(frame, terminal.style).map((line) => ["", line]),
  ]);
  terminal.columns(rows, "");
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

export async function stopReply(session: Debugger, stop: Stop): Promise<Reply> {
  if (stop.reason === "exit") {
    return {
      json: { stop },
      text: (terminal) => terminal.line(`${capitalized(processText(session))} ${describeExit(stop)}.`),
    };
  }
  if (stop.reason === "return") {
    const string = stop.string === undefined ? "" : `  ${quote(stop.string)}`;
    return saying({ stop }, `Returned ${valueText(stop.returnValue)}${string}`);
  }
  const { location, thread, reason } = stop;
  const instructions = await instructionsAround(session, location.address);
  const frames =
    reason === "exception" && session.backend === "emulator" ? await session.backtrace(FAULT_FRAMES) : undefined;
  return {
    json: { stop, instructions, frames },
    text(terminal) {
      const { style } = terminal;
      const paint = reason === "signal" || reason === "exception" || reason === "trap" ? style.bad : style.heading;
      terminal.line(`Stopped: ${paint(causeText(stop))}, thread ${thread}`);
      for (const line of [...detailLines(stop), locationText(location, style), ...inlinedLines(location, style)])
        terminal.line(line);
      printListing(terminal, session, instructions, location.address);
      if (frames) printFrames(terminal, frames);
    },
  };
}
