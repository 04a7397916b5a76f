// The commands that set breakpoints.
import { MachScopeError } from "../../../../support/errors.js";
import { escapeText } from "../../../../support/text.js";
import type { Breakpoint, BreakpointOptions } from "../../../../debugger/breakpoints/breakpoints.js";
import type { LoggedCall } from "../../../../debugger/breakpoints/call-log.js";
import type { CodePlace } from "../../../../debugger/breakpoints/requests.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import { ignoring } from "../../../../debugger/errors.js";
import { parseSourceLine } from "../../../../debugger/expressions/expression.js";
import type { CodeLocation } from "../../../../debugger/stop.js";
import { parseCount, usageError } from "../../../command.js";
import type { Style } from "../../../terminal.js";
import { countOf } from "../../../text/format.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../../command-row.js";
import { parseSwitch, readFlags, wordsOf } from "../../input/words.js";
import { argumentsText, locationText } from "../../output/render.js";

const MAX_INDENT = 16;
/** A decimal number of more digits is an address. */
const LINE_NUMBER = /^([-+]?)(\d{1,6})$/;
const EVENT_FUNCTIONS: Readonly<Record<string, string | undefined>> = {
  throw: "__cxa_throw",
  rethrow: "__cxa_rethrow",
  catch: "__cxa_begin_catch",
};

export const RULE_FLAGS = {
  condition: "-c --condition =",
  ignore: "-i --ignore-count =",
  oneShot: "-o --one-shot",
  disable: "-d --disable",
  enable: "-e --enable",
  command: "-C --command =",
  thread: "-t --thread-id -x --thread-index =",
};
const PLACE_FLAGS = {
  name: "-n --name -F --fullname -M --method -b --basename =",
  pattern: "-r --func-regex =",
  selector: "-S --selector =",
  file: "-f --file =",
  line: "-l --line =",
  address: "-a --address =",
  image: "-s --shlib =",
  skip: "-K --skip-prologue =",
  exception: "-E --language-exception =",
  goOn: "-G --auto-continue =",
};

type Flags = Partial<Record<keyof typeof RULE_FLAGS | keyof typeof PLACE_FLAGS, string[]>>;

/** lldb takes "-o true", and once took "-o" alone. */
export const withPlainSwitches = (operands: string): string =>
  operands.replace(/(?<=^|\s)(-o|--one-shot)\s+(true|false|0|1)\b/, "$1=$2");

async function threadId(session: Debugger, text: string): Promise<number> {
  const threads = await session.threads();
  const wanted = parseCount(text);
  const thread = threads.find(({ number }) => number === wanted) ?? threads.find(({ id }) => id === wanted);
  if (!thread) throw usageError(`no thread ${wanted}. "info threads" lists them.`);
  return thread.id;
}

export async function rulesOf(session: Debugger, flags: Flags): Promise<BreakpointOptions> {
  const { condition, ignore, oneShot, disable, enable, command, thread, goOn } = flags;
  return {
    condition: condition?.at(-1),
    ignoreCount: ignore && parseCount(ignore[0]),
    isOneShot: oneShot && parseSwitch(oneShot[0]),
    isEnabled: disable ? false : enable && true,
    commands: goOn && parseSwitch(goOn[0]) ? [...(command ?? []), "continue"] : command,
    thread: thread && (await threadId(session, thread[0])),
  };
}

/** Takes gdb's "thread N" and "if CONDITION" off the end. */
export function splitClauses(text: string): [rest: string, clauses: Flags] {
  const [, head, condition] = /^(.*?)(?:(?:^|\s)if\b\s*(.*))?$/s.exec(text) ?? [];
  if (condition === "") throw usageError('a condition should follow "if".');
  const [, rest, thread] = /^(.*?)(?:(?:^|\s)thread\s+(\d+))?\s*$/s.exec(head) ?? [];
  return [rest.trim(), { ...(condition && { condition: [condition] }), ...(thread && { thread: [thread] }) }];
}

/** The file that a bare line number is in: the one last listed, the frame's, or else that of main. */
export async function currentLine(
  session: Debugger,
  { state }: Prompt,
): Promise<{ file: string; line: number } | undefined> {
  const { source } = await session.selectFrame();
  const isAtStart = session.lastStop.reason === "launch";
  return state.listed ?? (isAtStart ? undefined : source) ?? (await session.sourceLineOf("main")) ?? source;
}

/** Also takes "12" and "+2" for lines, and nothing for here. */
export async function placeIn(session: Debugger, text: string, prompt: Prompt): Promise<string> {
  if (text === "") return "$pc";
  const [, sign, digits] = LINE_NUMBER.exec(text) ?? [];
  const current = digits && ((sign && (await session.selectFrame()).source) || (await currentLine(session, prompt)));
  return current ? `${current.file}:${sign ? current.line + Number(text) : digits}` : text.replace(/^\*/, "");
}

async function placeByFlags(session: Debugger, flags: Flags, prompt: Prompt): Promise<CodePlace | undefined> {
  const { name, pattern, selector, file, line, address, exception } = flags;
  const image = flags.image?.[0];
  const given = [name, pattern, selector, line, address, exception].flatMap((values) => values ?? []);
  if (given.length > 1) throw usageError("give one of -n, -r, -S, -l, -a and -E.");
  if (file && !line && !name) throw usageError("-f goes with -l or -n.");
  if (line) return file ? `${file[0]}:${parseCount(line[0])}` : placeIn(session, String(parseCount(line[0])), prompt);
  if (name) return file ? `${file[0]}:${name[0]}` : { name: name[0], image };
  if (exception)
    return {
      name: /^obj/i.test(exception[0])
        ? "objc_exception_throw"
        : exception[0] === "swift"
          ? "swift_willThrow"
          : "__cxa_throw",
    };
  return pattern ? { pattern: pattern[0], image } : selector ? { selector: selector[0], image } : address?.[0];
}

/** "PLACE [thread N] [if CONDITION]", with lldb's flags before it or in its place. */
async function readRequest(
  session: Debugger,
  operands: string,
  prompt: Prompt,
): Promise<[CodePlace, BreakpointOptions]> {
  const [flags, words] = readFlags(withPlainSwitches(operands), { ...PLACE_FLAGS, ...RULE_FLAGS });
  const [text, clauses] = splitClauses(words);
  const byFlags = await placeByFlags(session, flags, prompt);
  if (byFlags !== undefined && text !== "") throw usageError(`cannot read "${text}" after the flags.`);
  const pattern = /^\/(.+)\/$/.exec(text)?.[1];
  const selector = /^@selector\((.+)\)$/.exec(text)?.[1];
  const place = byFlags ?? (pattern ? { pattern } : selector ? { selector } : await placeIn(session, text, prompt));
  const skipsPrologue = flags.skip
    ? parseSwitch(flags.skip[0])
    : text.startsWith("*") || flags.address
      ? false
      : typeof place === "object" || undefined;
  return [place, { ...(await rulesOf(session, { ...flags, ...clauses })), skipsPrologue }];
}

export async function withLocation(
  session: Debugger,
  breakpoint: Breakpoint,
): Promise<Breakpoint & { location?: CodeLocation }> {
  const { address } = breakpoint;
  if (address === undefined) return breakpoint;
  return { ...breakpoint, location: session.isAttached ? await session.locate(address) : { address } };
}

/** At a function's first instruction, a breakpoint that has its name is in none of the calls that are inlined there. */
export function sitesText({ expression, addresses }: Breakpoint, location: CodeLocation, style: Style): string {
  const { offset, inlined = [], name = "", demangled = name } = location;
  const isOwn = offset === 0 && inlined.length > 0 && demangled.includes(expression);
  const first = locationText(isOwn ? { ...location, inlined: [], source: inlined.at(-1)?.source } : location, style);
  return addresses.length > 1 ? `${first}, and ${countOf(addresses.length - 1, "other place")}` : first;
}

/** The name may be a slip, and the error for it has the near ones. */
async function whyPending(session: Debugger, expression: string): Promise<string> {
  if (parseSourceLine(expression)) return `no loaded image has DWARF with code for ${expression}.`;
  const error: unknown = await session.evaluate(expression).catch((thrown: unknown) => thrown);
  if (error instanceof Error && (!(error instanceof MachScopeError) || error.code === "TARGET_GONE")) throw error;
  const isNear =
    error instanceof MachScopeError && error.code === "SYMBOL_NOT_FOUND" && !/^[/@]|\w\.\w+:/.test(expression);
  return isNear ? error.message : `no function in a loaded image fits ${expression}.`;
}

async function announce(session: Debugger, made: Breakpoint): Promise<Reply> {
  const breakpoint = await withLocation(session, made);
  const { id, expression, location, kind, isOneShot } = breakpoint;
  const title = `${kind === "log" ? "Logging breakpoint" : isOneShot ? "Temporary breakpoint" : "Breakpoint"} ${id}`;
  if (kind === "systemCall") return saying({ breakpoint }, `${title} catches ${escapeText(expression)}`);
  if (location) {
    return {
      json: { breakpoint },
      text: (terminal) => terminal.line(`${title} at ${sitesText(breakpoint, location, terminal.style)}`),
    };
  }
  const reason = await whyPending(session, expression);
  return saying({ breakpoint, reason }, `${title} is pending until its library loads: ${escapeText(reason)}`);
}

async function setBreakpoint(
  session: Debugger,
  operands: string,
  prompt: Prompt,
  defaults: BreakpointOptions = {},
): Promise<Reply> {
  const [place, options] = await readRequest(session, operands, prompt);
  const { isOneShot = defaults.isOneShot, skipsPrologue = defaults.skipsPrologue } = options;
  return announce(session, await session.setBreakpoint(place, { ...options, isOneShot, skipsPrologue }));
}

function logReply(event: LoggedCall): Reply {
  const { kind, depth, frame, result } = event;
  return {
    json: event,
    text(terminal) {
      const name = terminal.style.name(
        escapeText((frame.demangled ?? frame.name ?? "?").replace(/\([^()]*\)( const)?$/, "")),
      );
      const line =
        kind === "call"
          ? `${name}(${argumentsText(frame, true)})`
          : `${name} returned${result ? ` ${escapeText(result.text)}` : ""}`;
      terminal.line("  ".repeat(Math.min(depth, MAX_INDENT)) + line);
    },
  };
}

async function log(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  const [given, rules] = await readRequest(session, operands, prompt);
  const [text] = splitClauses(operands);
  // "parse_*" is a shell's pattern, and anything else with such marks a regular expression.
  const isGlob = /^[\w:*?]*[*?][\w:*?]*$/.test(text);
  const isPattern = /[|^$\\]|\.[*+]/.test(text) && !/^[-$]|^_?\$s/.test(text);
  const place = isGlob
    ? { pattern: `(^|::)${text.replaceAll("*", ".*").replaceAll("?", ".")}$` }
    : isPattern && typeof given === "string"
      ? { pattern: text }
      : given;
  return announce(session, await session.logCalls(place, (event) => prompt.tell("log", logReply(event)), rules));
}

async function catchEvent(session: Debugger, operands: string): Promise<Reply> {
  const [text, clauses] = splitClauses(operands);
  const [event, ...calls] = wordsOf(text).map((word) => word.text);
  const rules = await rulesOf(session, clauses);
  if (event?.length > 1 && "syscall".startsWith(event))
    return announce(session, await session.catchSystemCalls(calls, rules));
  const name = Object.hasOwn(EVENT_FUNCTIONS, event) && calls.length === 0 ? EVENT_FUNCTIONS[event] : undefined;
  if (!name) throw usageError("usage: catch syscall [NAME...], catch throw, catch rethrow or catch catch");
  return announce(session, await session.setBreakpoint(name, rules));
}

async function clear(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  const [place] = await readRequest(session, operands, prompt);
  const line = await session.sourceLineOf(place).catch(ignoring("SYMBOL_NOT_FOUND"));
  const deleted: number[] = [];
  for (const { id, expression, address } of session.breakpoints) {
    const { name, source, ...location } = address === undefined ? { address } : await session.locate(address);
    const isOnLine = line && source?.file === line.file && source.line === line.line;
    const isHere = operands === "" && location.address === (await session.selectFrame()).address;
    if (expression === place || (name && name.replace(/^_/, "") === place) || isOnLine || isHere) deleted.push(id);
  }
  if (deleted.length === 0) throw usageError('no breakpoint is there. "info breakpoints" lists them.');
  for (const id of deleted) await session.removeBreakpoint(id);
  return saying({ deleted }, `Deleted ${countOf(deleted.length, "breakpoint")}.`);
}

const PLACE = "[EXPR | FILE:LINE] [if COND]";

export const BREAK_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["break", "b"],
    spellings: ["br[eakpoint] s[et]"],
    operands: PLACE,
    summary: "stop at a function, an address or a line",
    details: [
      "A name stops at every function that has it. One that no image has yet waits for its library.",
      "break main",
      "break main.c:12",
      "break parse if length > 3",
      "break libc`write",
      "break -[View layout]",
      "break @selector(layout)",
      "break $pc + 8",
      "breakpoint set -n NAME | -r PATTERN | -S SELECTOR | -f FILE -l LINE | -a EXPR | -E c++",
      "  with -c COND, -i IGNORED, -o (one shot), -d (disabled), -C COMMAND, -t THREAD or -s IMAGE",
    ],
    prepares: true,
    run: setBreakpoint,
  },
  {
    names: ["tbreak"],
    operands: PLACE,
    summary: "the same, for one stop only",
    prepares: true,
    run: (session, operands, prompt) =>
      setBreakpoint(session, operands, prompt, { isOneShot: true, skipsPrologue: true }),
  },
  {
    names: ["rbreak"],
    operands: "PATTERN",
    summary: "stop at each function that fits a regular expression",
    prepares: true,
    async run(session, operands) {
      const [pattern, clauses] = splitClauses(operands);
      return announce(
        session,
        await session.setBreakpoint({ pattern }, { ...(await rulesOf(session, clauses)), skipsPrologue: true }),
      );
    },
  },
  {
    names: ["log"],
    operands: "PATTERN [if COND]",
    summary: "print calls with arguments and results, and run on",
    details: [
      'PATTERN is a name, a name with * or ?, or a regular expression. "delete" ends it.',
      "log parse_*",
      "log ^(open|read)$",
    ],
    prepares: true,
    run: log,
  },
  {
    names: ["catch"],
    operands: "EVENT",
    summary: "stop at system calls or at C++ exceptions",
    details: ["catch syscall", "catch syscall openat write", "catch throw"],
    prepares: true,
    run: catchEvent,
  },
  {
    names: ["clear"],
    spellings: ["br[eakpoint] cl[ear]"],
    operands: "[EXPR | FILE:LINE]",
    summary: "remove the breakpoints at a place",
    prepares: true,
    run: clear,
  },
];
