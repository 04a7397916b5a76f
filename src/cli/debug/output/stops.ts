// How a stop reads.
import { asBuffer, escapeText, hex, quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { describeExit, type Stop, type StopCause } from "../../../debugger/stop.js";
import { type Prompt, type Reply, saying } from "../command-row.js";
import {
  frameText,
  instructionsAround,
  printFrames,
  printListing,
  processText,
  sourceText,
  valueText,
} from "./render.js";
import { printSource } from "./sources.js";

const MAX_SHOWN_BYTES = 1024;
/** How many frames a fault or an import that is not served shows. */
const FAULT_FRAMES = 8;
/** How many lines a step by line shows on each side of its own. */
const SOURCE_CONTEXT = 1;

const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

function causeText(cause: StopCause): string {
  switch (cause.reason) {
    case "breakpoint":
      return `breakpoint ${cause.breakpoint}`;
    case "watchpointEnd":
      return `watchpoint ${cause.watchpoint} is deleted, since the function that held its variable has returned`;
    case "finish":
      if (cause.result) return `returned (${escapeText(cause.result.type)}) ${escapeText(cause.result.text)}`;
      return `returned ${hex(cause.returnValue)} (${BigInt.asIntN(64, cause.returnValue)})`;
    case "import":
      return `import ${escapeText(cause.name)} is not served`;
    case "systemCall":
      return cause.returnValue === undefined
        ? cause.name
        : `${cause.name} returned ${BigInt.asIntN(64, cause.returnValue)}`;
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
  if (cause.reason === "watchpoint") {
    const { oldValue, newValue, address, before, after } = cause;
    if (!oldValue || !newValue) return [`  ${hex(address)}: ${watchedText(before)} -> ${watchedText(after)}`];
    return [
      escapeText(`  ${newValue.name}: ${asBuffer(before).equals(after) ? "" : `${oldValue.text} -> `}${newValue.text}`),
    ];
  }
  if (cause.reason === "systemCall" && cause.breakpoint !== undefined)
    return cause.arguments.length > 0 ? [`  arguments: ${cause.arguments.map(hex).join(", ")}`] : [];
  if (cause.reason !== "import" && cause.reason !== "systemCall") return [];
  const cells = cause.arguments.map((value, index) => `x${index}=${hex(value)}`);
  return [cells.slice(0, 4), cells.slice(4), ['"return VALUE" goes on.']].map((row) => `  ${row.join(" ")}`);
}

export async function stopReply(session: Debugger, stop: Stop, prompt?: Prompt, isByLine = false): Promise<Reply> {
  if (stop.reason === "exit") return saying({ stop }, `${capitalized(processText(session))} ${describeExit(stop)}.`);
  if (stop.reason === "return") {
    const pointee = stop.object === undefined ? stop.string && quote(stop.string) : escapeText(stop.object);
    const value = stop.float ?? `${valueText(stop.returnValue)}${pointee ? `  ${pointee}` : ""}`;
    const buffers = (stop.buffers ?? []).map(({ argument, address, bytes }) => {
      const shown = asBuffer(bytes).toString("hex", 0, MAX_SHOWN_BYTES) + (bytes.length > MAX_SHOWN_BYTES ? "…" : "");
      return `  argument ${argument + 1}, at ${hex(address)}: ${shown}`;
    });
    return {
      json: { stop },
      text: (terminal) => [`Returned ${value}`, ...buffers].forEach((row) => terminal.line(row)),
    };
  }
  const { location, thread, reason } = stop;
  const instructions = await instructionsAround(session, location.address);
  const isFault = (reason === "exception" || reason === "import") && session.backend === "emulator";
  const [frames, stack] = isFault ? [await session.backtrace(FAULT_FRAMES), await session.frames(FAULT_FRAMES)] : [];
  const calls = await session.frames((location.inlined?.length ?? 0) + 1);
  const [frame, ...outer] = calls.slice(0, calls.findIndex(({ isInlined }) => !isInlined) + 1 || undefined);
  const { source } = frame;
  // A watchpoint stops after the access, which may have been the last of its line.
  const before =
    reason === "watchpoint" ? instructions.findLast(({ address }) => address < location.address) : undefined;
  const accessed =
    before?.category !== "call" && location.offset && before
      ? (await session.locate(before.address)).source
      : undefined;
  const earlier = accessed && accessed.line !== source?.line ? accessed : undefined;
  const context = isByLine ? SOURCE_CONTEXT : 0;
  const lines =
    (source && prompt?.state.sources.range(source.file, source.line - context, source.line + context)) ?? [];
  return {
    json: { stop, instructions, frames, frame, accessedAt: accessed },
    text(terminal) {
      if (stop.commands?.[0] === "silent") return;
      const { style } = terminal;
      const paint = reason === "signal" || reason === "exception" || reason === "trap" ? style.bad : style.heading;
      terminal.line(`Stopped: ${paint(causeText(stop))}, thread ${thread}`);
      for (const line of [
        ...detailLines(stop).map((line) => line + (accessed ? `, ${sourceText(accessed)}` : "")),
        frameText(frame, style),
      ])
        terminal.line(line);
      for (const caller of outer)
        terminal.line(`  inlined into ${frameText({ ...caller, image: undefined }, style).replace(/^\S+ +/, "")}`);
      printSource(
        terminal,
        [...(earlier ? (prompt?.state.sources.range(earlier.file, earlier.line, earlier.line) ?? []) : []), ...lines],
        source?.line,
      );
      if (!isByLine || lines.length === 0) printListing(terminal, session, instructions, location.address);
      if (stack) printFrames(terminal, stack);
    },
  };
}

/** With `withStop`, it also shows where the process stands. */
export async function startReply(session: Debugger, withStop = false): Promise<Reply> {
  const { pid, processName, cpu, backend, isLaunched } = session;
  const stop = await stopReply(session, session.lastStop);
  return {
    json: { pid, processName, cpu, backend, isLaunched, ...stop.json },
    text(terminal) {
      terminal.line(`${isLaunched ? "Launched" : "Attached to"} ${processText(session)}: ${cpu}, through ${backend}.`);
      if (withStop) stop.text(terminal);
    },
  };
}
