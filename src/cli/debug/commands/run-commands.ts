// The commands that run the process, stop it, or let it go.
import { MachScopeError } from "../../../support/errors.js";
import { escapeText } from "../../../support/text.js";
import type { Breakpoint } from "../../../debugger/breakpoints/breakpoints.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { parseSourceLine } from "../../../debugger/expressions/expression.js";
import type { CodeLocation } from "../../../debugger/stop.js";
import { parseCount } from "../../command.js";
import { countOf } from "../../text/format.js";
import { optionalCount, type PromptCommand, type Reply, saying } from "../command-row.js";
import { locationText, processText, stopReply } from "../output/render.js";

export async function withLocation(
  session: Debugger,
  breakpoint: Breakpoint,
): Promise<Breakpoint & { location?: CodeLocation }> {
  const { address } = breakpoint;
  if (address === undefined) return breakpoint;
  return { ...breakpoint, location: session.isAttached ? await session.locate(address) : { address } };
}

export const otherPlaces = ({ length }: readonly bigint[]): string =>
  length > 1 ? `, and ${countOf(length - 1, "other place")}` : "";

async function setBreakpoint(session: Debugger, operands: string): Promise<Reply> {
  const breakpoint = await withLocation(session, await session.setBreakpoint(operands.replace(/^\*/, "")));
  const { id, expression, location, addresses } = breakpoint;
  if (location) {
    return {
      json: { breakpoint },
      text: (terminal) =>
        terminal.line(`Breakpoint ${id} at ${locationText(location, terminal.style)}${otherPlaces(addresses)}`),
    };
  }
  // The name may be a slip, and the error for it has the near ones.
  const reason = parseSourceLine(expression)
    ? `no loaded image has DWARF with code for ${expression}.`
    : await session.evaluate(expression).then(String, (error: unknown) => {
        if (error instanceof MachScopeError && error.code === "SYMBOL_NOT_FOUND") return error.message;
        throw error;
      });
  return saying({ breakpoint, reason }, `Breakpoint ${id} is pending until its library loads: ${escapeText(reason)}`);
}

async function deleteBreakpoints(session: Debugger, operands: string): Promise<Reply> {
  const deleted = operands === "all" ? session.breakpoints.map(({ id }) => id) : operands.split(/\s+/).map(parseCount);
  for (const id of deleted) await session.removeBreakpoint(id);
  return saying(
    { deleted },
    `Deleted ${deleted.length === 1 ? `breakpoint ${deleted[0]}` : countOf(deleted.length, "breakpoint")}.`,
  );
}

export async function release(session: Debugger, how: "detach" | "kill"): Promise<Reply> {
  await session[how]();
  const subject = processText(session);
  return how === "kill"
    ? saying({ result: "killed" }, `Killed ${subject}.`)
    : saying({ result: "detached" }, `Detached from ${subject}.`);
}

export const RUN_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["continue", "c"],
    summary: "run until the next stop; Ctrl-C interrupts",
    run: async (session) => stopReply(session, await session.continueExecution()),
  },
  {
    names: ["step", "s", "stepi", "si"],
    operands: "[COUNT]",
    summary: "run one instruction, or COUNT",
    repeats: true,
    run: async (session, count) => stopReply(session, await session.singleStep(optionalCount(count))),
  },
  {
    names: ["next", "n", "nexti", "ni"],
    operands: "[COUNT]",
    summary: "step, but run a call to its end",
    repeats: true,
    run: async (session, count) => stopReply(session, await session.stepOver(optionalCount(count))),
  },
  {
    names: ["finish"],
    summary: "run until this function returns",
    run: async (session) => stopReply(session, await session.stepOut()),
  },
  {
    names: ["break", "b"],
    operands: "EXPR | FILE:LINE",
    summary: "stop at a symbol, an address or a line",
    details: [
      "A symbol that no image has yet waits for its library to load.",
      "break main",
      "break main.c:12",
      "break libc`write",
      "break -[View layout]",
      "break $pc + 8",
    ],
    run: setBreakpoint,
  },
  { names: ["delete", "d"], operands: "ID... | all", summary: "remove breakpoints", run: deleteBreakpoints },
];

export const END_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["detach"],
    summary: "remove all breakpoints and let the process run on",
    run: (session) => release(session, "detach"),
  },
  { names: ["kill"], summary: "end the process", run: (session) => release(session, "kill") },
  {
    names: ["quit", "q", "exit"],
    summary: "detach and leave; a launched program is killed",
    run: () => ({ json: {}, text: () => undefined, endsSession: true }),
  },
];
