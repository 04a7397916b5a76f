// The commands that run the process, or let it go.
import type { Debugger } from "../../../debugger/debugger.js";
import type { Stop } from "../../../debugger/stop.js";
import { parseCount, usageError } from "../../command.js";
import { optionalCount, type Prompt, type PromptCommand, type Reply, saying } from "../command-row.js";
import { readFlags } from "../input/words.js";
import { processText } from "../output/render.js";
import { stopReply } from "../output/stops.js";
import { placeIn } from "./breakpoints/break-commands.js";

export async function release(session: Debugger, how: "detach" | "kill"): Promise<Reply> {
  await session[how]();
  const subject = processText(session);
  return how === "kill"
    ? saying({ result: "killed" }, `Killed ${subject}.`)
    : saying({ result: "detached" }, `Detached from ${subject}.`);
}

function stepCount(operands: string): number | undefined {
  const [{ count }, rest] = readFlags(operands, { count: "-c --count =" });
  return optionalCount(count?.[0] ?? rest);
}

/** Its stop shows source in place of instructions. */
const byLine =
  (go: (session: Debugger, operands: string, prompt: Prompt) => Promise<Stop>): PromptCommand["run"] =>
  async (session, operands, prompt) =>
    stopReply(session, await go(session, operands, prompt), prompt, true);

async function goOn(session: Debugger, count: string, prompt: Prompt): Promise<Reply> {
  const { lastStop } = session;
  if (count !== "") {
    const ignoreCount = Math.max(0, parseCount(count) - 1);
    if (lastStop.reason !== "breakpoint")
      throw usageError("a COUNT needs a stop at a breakpoint, whose later hits it passes.");
    await session.changeBreakpoint(lastStop.breakpoint, { ignoreCount });
  }
  return stopReply(session, await session.continueExecution(), prompt);
}

export const RUN_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["continue", "c"],
    spellings: ["pro[cess] c[ontinue]", "th[read] c[ontinue]", "fg"],
    summary: "run until the next stop; Ctrl-C interrupts",
    details: ['After "continue COUNT", this breakpoint stops again at the COUNTth hit from now.'],
    run: goOn,
  },
  {
    names: ["pass-hits"],
    spellings: ["c[ontinue] ..."],
    operands: "COUNT",
    summary: "continue, up to the COUNTth hit of this breakpoint",
    isListed: false,
    run: goOn,
  },
  {
    names: ["step", "s", "stepi", "si"],
    spellings: ["th[read] step-inst"],
    operands: "[COUNT]",
    summary: "run one instruction, or COUNT",
    repeats: true,
    run: async (session, count, prompt) => stopReply(session, await session.singleStep(stepCount(count)), prompt),
  },
  {
    names: ["next", "n", "nexti", "ni"],
    spellings: ["th[read] step-inst-[over]"],
    operands: "[COUNT]",
    summary: "step, but run a call to its end",
    repeats: true,
    run: async (session, count, prompt) => stopReply(session, await session.stepOver(stepCount(count)), prompt),
  },
  {
    names: ["step-line", "sl"],
    spellings: ["th[read] step-in"],
    operands: "[COUNT]",
    summary: "run to the next source line, into calls",
    repeats: true,
    run: byLine((session, count) => session.stepLine(stepCount(count))),
  },
  {
    names: ["next-line", "nl"],
    spellings: ["th[read] step-ov[er]"],
    operands: "[COUNT]",
    summary: "run to the next source line, over calls",
    repeats: true,
    run: byLine((session, count) => session.nextLine(stepCount(count))),
  },
  {
    names: ["finish"],
    summary: "run until this function returns, and show its result",
    run: async (session, _, prompt) => stopReply(session, await session.stepOut(), prompt),
  },
  {
    names: ["step-out"],
    spellings: ["th[read] step-ou[t]"],
    summary: "finish, or leave an inlined call",
    run: byLine((session) => session.leaveFrame()),
  },
  {
    names: ["until"],
    spellings: ["th[read] u[ntil]"],
    operands: "[EXPR | FILE:LINE]",
    summary: "run to a later line, or to a place in this call",
    details: ["It also stops when the function returns."],
    repeats: true,
    run: byLine(async (session, place, prompt) =>
      session.until(place === "" ? undefined : await placeIn(session, place, prompt)),
    ),
  },
  {
    names: ["advance"],
    operands: "EXPR | FILE:LINE",
    summary: "run to a place in any call, or to the return",
    run: byLine(async (session, place, prompt) =>
      session.until(await placeIn(session, place, prompt), { inAnyCall: true }),
    ),
  },
  {
    names: ["info program"],
    spellings: ["pro[cess] st[atus]"],
    summary: "show the last stop again",
    run: (session, _, prompt) => stopReply(session, session.lastStop, prompt),
  },
];

export const END_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["detach"],
    spellings: ["pro[cess] d[etach]"],
    summary: "remove all breakpoints and let the process run on",
    run: (session) => release(session, "detach"),
  },
  {
    names: ["kill"],
    spellings: ["pro[cess] k[ill]"],
    summary: "end the process",
    run: (session) => release(session, "kill"),
  },
  {
    names: ["quit", "q", "exit"],
    summary: "detach and leave; a launched program is killed",
    run: () => ({ json: {}, text: () => undefined, endsSession: true }),
  },
];
