// The commands that start the program again, and say how.
import { escapeText, quote } from "../../../support/text.js";
import type { Debugger, RestartOptions } from "../../../debugger/debugger.js";
import type { Redirection } from "../../../process/target.js";
import { usageError } from "../../command.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../command-row.js";
import { parseSwitch, readFlags, wordsOf } from "../input/words.js";
import { startReply, stopReply } from "../output/stops.js";

const REDIRECTION = /^(<|[12&]?>>?)(.*)$/s;
const LAUNCH_FLAGS = {
  stops: "-s --stop-at-entry",
  stdin: "-i --stdin =",
  stdout: "-o --stdout =",
  stderr: "-e --stderr =",
  env: "-E --environment -v =",
  fixed: "-A --disable-aslr =",
};
/** Scripts for gdb begin with these. There is no pager here, and nothing asks. */
const IDLE_SETTINGS = ["pagination", "confirm", "height", "width", "print pretty", "breakpoint pending"];

/** Arguments as a shell would split them, with <, >, >>, 2>, 2>&1 and &>. Nothing is expanded. */
function argumentsIn(line: string): RestartOptions {
  const words = wordsOf(line);
  const args: string[] = [];
  const redirect: { -readonly [Key in keyof Redirection]: Redirection[Key] } = {};
  const appends = new Set<boolean>();
  for (let word; (word = words.shift());) {
    const operator = REDIRECTION.exec(word.raw)?.[1];
    const path = operator && (word.text.slice(operator.length) || words.shift()?.text);
    if (word.raw === "|") throw usageError("there are no pipes here. Use a file, with < or >.");
    if (!operator) args.push(word.text);
    else if (!path) throw usageError(`a file should follow ${operator}.`);
    else if (operator === "<") redirect.stdin = path;
    else if (word.raw === "2>&1") redirect.stderr = redirect.stdout;
    else {
      if (path.startsWith("&")) throw usageError(`cannot redirect with ${quote(word.raw)}.`);
      if (operator[0] !== "2") redirect.stdout = path;
      if (/^[2&]/.test(operator)) redirect.stderr = path;
      appends.add((redirect.append = operator.endsWith(">>")));
    }
  }
  if (appends.size > 1) throw usageError("use > for both streams, or >> for both.");
  return { args, redirect };
}

export function environmentIn(assignments: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    assignments.map((assignment) => {
      const [, name, value] = /^([^=\s]+)=(.*)$/s.exec(assignment) ?? [];
      if (!name) throw usageError(`${quote(assignment)} should be NAME=VALUE.`);
      return [name, value];
    }),
  );
}

/** A process that has not run yet serves, if it was launched as is now wanted. */
async function restart(session: Debugger, operands: string, prompt: Prompt): Promise<void> {
  const { state } = prompt;
  if (!session.canRestart)
    throw usageError('only a program that machscope has launched can be run again. "continue" lets this one run.');
  const before = state.launch;
  if (operands !== "") state.changeLaunch(argumentsIn(operands));
  state.outlivesProcess = true;
  if (session.isAttached && session.lastStop.reason === "launch" && state.isLaunchCurrent) return;
  await session.restart(state.launch).catch((error: unknown) => {
    state.launch = before;
    throw error;
  });
  state.isLaunchCurrent = true;
  state.sources.forget();
  prompt.tell("start", await startReply(session));
}

async function run(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  await restart(session, operands, prompt);
  return stopReply(session, await session.continueExecution(), prompt);
}

async function start(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  await restart(session, operands, prompt);
  // Go's main is the runtime's.
  const name = (await session.symbolNames("main.main")).includes("main.main") ? "main.main" : "main";
  await session.evaluate(name);
  await session.setBreakpoint(name, { isOneShot: true, skipsPrologue: true });
  return stopReply(session, await session.continueExecution(), prompt, true);
}

async function startStopped(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  await restart(session, operands, prompt);
  return stopReply(session, session.lastStop, prompt);
}

function launch(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  const [{ stops, stdin, stdout, stderr, env, fixed }, rest] = readFlags(operands, LAUNCH_FLAGS);
  const { state } = prompt;
  if (rest !== "") state.changeLaunch({ args: wordsOf(rest).map(({ text }) => text) });
  if (stdin ?? stdout ?? stderr)
    state.changeLaunch({ redirect: { stdin: stdin?.[0], stdout: stdout?.[0], stderr: stderr?.[0] } });
  if (env) state.changeLaunch({ env: environmentIn(env) });
  if (fixed) state.changeLaunch({ aslr: !parseSwitch(fixed[0]) });
  return (stops ? startStopped : run)(session, "", prompt);
}

function showLaunch({ state: { launch } }: Prompt): Reply {
  const { args, env = {}, redirect = {}, aslr } = launch;
  const lines = [
    `Arguments: ${args?.map(quote).join(" ") ?? "as at the first launch"}`,
    ...Object.entries(env).map(
      ([name, value]) => `Environment: ${escapeText(value === undefined ? `no ${name}` : `${name}=${value}`)}`,
    ),
    ...Object.entries(redirect).flatMap(([stream, path]) =>
      typeof path === "string" ? `${stream}: ${quote(path)}` : [],
    ),
    ...(aslr === undefined ? [] : [`ASLR: ${aslr ? "on" : "off"}`]),
  ];
  return saying({ launch }, lines.join("\n"));
}

const setting =
  (changesIn: (operands: string) => RestartOptions): PromptCommand["run"] =>
  (_, operands, prompt) => {
    prompt.state.changeLaunch(changesIn(operands));
    return showLaunch(prompt);
  };

/** gdb has "NAME VALUE" and "NAME = VALUE", and lldb several of "NAME=VALUE". */
function environmentBy(operands: string): RestartOptions {
  const [, name, value] = /^([^=\s]+)\s*=?\s*(.*)$/s.exec(operands) ?? [];
  const isList = /^[^=\s]+=(["']|\S*(\s+[^=\s]+=\S*)+$)/.test(operands);
  return { env: environmentIn(isList ? wordsOf(operands).map(({ text }) => text) : [`${name ?? ""}=${value}`]) };
}

const ARGUMENTS = "[ARG...]";

export const LAUNCH_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["run", "r"],
    operands: ARGUMENTS,
    summary: "start the program from its beginning",
    details: ["Without any, the arguments are those of the last run.", "run --port 8080 < requests.txt > log.txt 2>&1"],
    run,
  },
  { names: ["start"], operands: ARGUMENTS, summary: "run, and stop in main", run: start },
  {
    names: ["restart", "starti"],
    operands: ARGUMENTS,
    summary: "start again, stopped before the first instruction",
    run: startStopped,
  },
  {
    names: ["launch"],
    spellings: ["pro[cess] l[aunch]"],
    operands: "[FLAG...] [-- ARG...]",
    summary: "run, with the flags of lldb",
    details: ["-s stops at once. -i, -o and -e FILE redirect. -E NAME=VALUE. -A true turns ASLR off."],
    isListed: false,
    run: launch,
  },
  {
    names: ["set-args"],
    spellings: ["set args", "sett[ings] set target.run-args"],
    operands: ARGUMENTS,
    summary: "give the next run its arguments",
    isListed: false,
    run: setting(argumentsIn),
  },
  {
    names: ["env"],
    spellings: ["set env[ironment] ...", "sett[ings] set target.env-vars"],
    operands: "NAME=VALUE",
    summary: "set a variable for the next run",
    run: setting(environmentBy),
  },
  {
    names: ["unset-env"],
    spellings: ["unset env[ironment]", "sett[ings] rem[ove] target.env-vars"],
    operands: "NAME",
    summary: "take a variable out of the next run",
    run: setting((name) => ({ env: { [name]: undefined } })),
  },
  {
    names: ["aslr"],
    operands: "on | off",
    summary: "choose whether the next run loads at random addresses",
    run: setting((choice) => ({ aslr: parseSwitch(choice) })),
  },
  {
    names: ["disable-aslr"],
    spellings: ["set disable-r[andomization]", "sett[ings] set target.disable-aslr"],
    operands: "[on | off]",
    summary: 'the reverse of "aslr"',
    isListed: false,
    run: setting((choice) => ({ aslr: !parseSwitch(choice) })),
  },
  {
    names: ["info launch"],
    spellings: ["show args", "show env[ironment]", "show disable-r[andomization]"],
    summary: "show what has been set for the next run",
    run: (_, __, prompt) => showLaunch(prompt),
  },
  {
    names: ["set-idle"],
    spellings: IDLE_SETTINGS.map((name) => `set ${name}`),
    operands: "[on | off | COUNT]",
    summary: "accept a setting of gdb's that is not needed here",
    isListed: false,
    run: (_, value) => (/^\d+$|^unlimited$/.test(value) || parseSwitch(value), { json: {}, text: () => undefined }),
  },
];
