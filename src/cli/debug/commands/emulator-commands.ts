// The commands that only the emulator has.
import { isUtf8 } from "node:buffer";
import { escapeText, hex, quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import type { CallArgument, CallOptions, ObjectValue, TraceMode } from "../../../process/emulation.js";
import type { TraceEvent } from "../../../debugger/stepping/trace.js";
import { usageError } from "../../command.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../command-row.js";
import { stopReply } from "../output/stops.js";

const MAX_INDENT = 16;
const SHOWN_ARGUMENTS = 3;
/** A string, or an expression with no spaces but those in an Objective-C method or a quoted name. */
const WORD = /\s*("(?:\\.|[^"\\])*"|@(?:"(?:\\.|[^"\\])*"|[^\s"])+|(?:\[[^\]]*\]|`"[^"]*"|[^\s"[])+)(?=\s|$)/gy;
const FLOAT = /^-?(\d+\.\d*|\.\d+)(e[-+]?\d+)?f?$/;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", 0: "\0", '"': '"', "\\": "\\" };

function bytesOf(literal: string): Buffer {
  const text = Buffer.from(literal.slice(1, -1)).toString("latin1");
  const unescaped = text.replace(/\\(x[\da-f]{2}|.)/gi, (whole, code: string) => {
    if (code.length > 1) return String.fromCharCode(parseInt(code.slice(1), 16));
    if (code in ESCAPES) return ESCAPES[code];
    throw usageError(`unknown escape ${escapeText(whole)}. There are \\n, \\r, \\t, \\0, \\xHH, \\" and \\\\.`);
  });
  return Buffer.from(unescaped, "latin1");
}

function objectIn(word: string): ObjectValue {
  try {
    return JSON.parse(word.slice(1)) as ObjectValue;
  } catch {
    throw usageError(`cannot read ${quote(word)}. After "@" comes JSON, as in @42, @"text" or @[1,2].`);
  }
}

async function argumentIn(session: Debugger, word: string, isMethod: boolean): Promise<CallArgument> {
  if (word.startsWith('"')) return isMethod && isUtf8(bytesOf(word)) ? bytesOf(word).toString() : bytesOf(word);
  if (word.startsWith("@")) return { object: objectIn(word) };
  if (FLOAT.test(word)) return word.endsWith("f") ? { float: parseFloat(word) } : { double: parseFloat(word) };
  const [, kind, rest] = /^(hex|buffer):(.*)$/s.exec(word) ?? [];
  if (!kind) return session.evaluate(word);
  if (kind === "buffer") return { buffer: Number(await session.evaluate(rest)) };
  if (!/^([\da-f]{2})*$/i.test(rest)) throw usageError(`${quote(word)} should have two hex digits for each byte.`);
  return isMethod ? Buffer.from(rest, "hex") : { buffer: Buffer.from(rest, "hex") };
}

async function call(session: Debugger, line: string, prompt: Prompt): Promise<Reply> {
  const [cast = "", returns] = /^\((double|float|integer|object)\)/.exec(line) ?? [];
  const operands = line.slice(cast.length);
  const matches = [...operands.matchAll(WORD)];
  const rest = operands.slice(matches.map(([whole]) => whole).join("").length);
  if (rest !== "" || matches.length === 0)
    throw usageError(`cannot read ${quote(rest.trim() || line)}. Put spaces between arguments, and close each quote.`);
  const [target, ...words] = matches.map(([, word]) => word);
  const args: CallArgument[] = [];
  for (const word of words) args.push(await argumentIn(session, word, /^[-+]\[/.test(target)));
  return stopReply(session, await session.call(target, args, { returns: returns as CallOptions["returns"] }), prompt);
}

function traceReply(session: Debugger, event: TraceEvent): Reply {
  return {
    json: event,
    text(terminal) {
      const { address, name: label, note } = terminal.style;
      if (event.instruction) return terminal.line(`   ${session.format(event.instruction, { address, label, note })}`);
      if (!event.call) return;
      const { name, demangled, offset, address: target } = event.call.target;
      const callee = name && !offset ? escapeText(demangled ?? name) : hex(target);
      const args = event.call.arguments.slice(0, SHOWN_ARGUMENTS).map(hex).join(", ");
      terminal.line(
        `${address(hex(event.address))}  ${"  ".repeat(Math.min(event.depth, MAX_INDENT))}${label(callee)}(${args})`,
      );
    },
  };
}

export const EMULATOR_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["call"],
    operands: "EXPR [ARG...]",
    summary: "emulator: run a function, and show its result",
    details: [
      'An argument is a "string", or an expression with no spaces.',
      "1.5 is a double, 1.5f a float, hex:00ff these bytes, buffer:16 room for 16, and @JSON an object.",
      "(double), (float), (integer) or (object) before EXPR says what it returns.",
      'call crc32 0 "123456789" 9',
      "call greet $sp+16",
      'call -[Greeter greet:] "you"',
    ],
    run: call,
  },
  {
    names: ["return"],
    spellings: ["th[read] ret[urn]"],
    operands: "[EXPR]",
    summary: "emulator: skip this call with a result, and go on",
    details: ["It works at an import, a system call, or a function's first instruction."],
    run: async (session, value, prompt) =>
      stopReply(session, await session.forceReturn(await session.evaluate(value || "0")), prompt),
  },
  {
    names: ["trace"],
    operands: "[WHAT]",
    summary: "emulator: print calls or instructions as they run",
    details: ["WHAT is calls (the default), instructions or off."],
    async run(session, operands, prompt) {
      const mode = ["calls", "instructions", "off"].find((name) => name.startsWith(operands)) ?? operands;
      await session.trace(mode as TraceMode, (event) => prompt.tell("trace", traceReply(session, event)));
      return saying({ trace: mode }, `Tracing ${mode === "off" ? "is off" : mode}.`);
    },
  },
];
