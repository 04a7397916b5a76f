// The table of prompt commands, and what is derived from it: look-up, help and completion.
import { didYouMean } from "../../../support/suggest.js";
import { quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { REGISTER_SETS } from "../../../process/registers.js";
import { usageError } from "../../command.js";
import { type PromptCommand, type Reply, usageOf } from "../command-row.js";
import { BREAK_COMMANDS } from "./breakpoints/break-commands.js";
import { RULE_COMMANDS } from "./breakpoints/rule-commands.js";
import { WATCH_COMMANDS } from "./breakpoints/watch-commands.js";
import { MEMORY_COMMANDS } from "./data/memory-commands.js";
import { REGISTER_COMMANDS } from "./data/register-commands.js";
import { VALUE_COMMANDS } from "./data/value-commands.js";
import { EMULATOR_COMMANDS } from "./emulator-commands.js";
import { FRAME_COMMANDS } from "./frame-commands.js";
import { INFO_COMMANDS } from "./info-commands.js";
import { LAUNCH_COMMANDS } from "./launch-commands.js";
import { commandsFor, type Found, withoutMarks } from "./lookup.js";
import { END_COMMANDS, RUN_COMMANDS } from "./run-commands.js";
import { SCRIPT_COMMANDS } from "./script-commands.js";

const MAX_COMPLETIONS = 200;

const COMMANDS: readonly PromptCommand[] = [
  ...RUN_COMMANDS,
  ...LAUNCH_COMMANDS,
  ...BREAK_COMMANDS,
  ...WATCH_COMMANDS,
  ...RULE_COMMANDS,
  ...FRAME_COMMANDS,
  ...VALUE_COMMANDS,
  ...REGISTER_COMMANDS,
  ...MEMORY_COMMANDS,
  ...INFO_COMMANDS,
  ...SCRIPT_COMMANDS,
  ...EMULATOR_COMMANDS,
  ...END_COMMANDS,
  {
    names: ["help", "h", "?"],
    operands: "[COMMAND]",
    summary: "list commands, or explain one",
    run: (_, name) => help(name),
  },
];

const spellingsOf = ({ spellings = [] }: PromptCommand): string[] =>
  spellings.filter((each) => !/ \w$|^\w /.test(each)).map(withoutMarks);
const allNames = (): string[] =>
  COMMANDS.flatMap((command) => [...(command.isListed === false ? [] : command.names), ...spellingsOf(command)]);
const match = (line: string): Found[] => commandsFor(COMMANDS, line);

export function findCommand(line: string): Found {
  const found = match(line);
  if (found.length === 1) return found[0];
  const [word] = line.split(/\s+/);
  const family = allNames().filter((name) => name.startsWith(`${word} `));
  const typed = family.length > 0 ? line.split(/\s+/, 2).join(" ") : word;
  if (found.length > 1) {
    const names = found.map(({ command }) => command.names.find((name) => name.startsWith(typed)) ?? command.names[0]);
    throw usageError(`${quote(typed)} could be ${names.join(", ")}.`);
  }
  const hint = didYouMean(
    typed,
    allNames().filter((name) => name.length > 2),
  );
  const others = family.length > 0 && word !== "info" ? ` There are ${family.join(", ")}.` : ' "help" lists them.';
  throw usageError(`no command ${quote(typed)}.${hint || others}`);
}

function help(topic: string): Reply {
  const found = topic === "" ? [] : match(topic).map(({ command }) => command);
  const shown =
    topic === ""
      ? COMMANDS.filter(({ isListed = true }) => isListed)
      : found.length > 0
        ? found
        : [findCommand(topic).command];
  const commands = shown.map((command) => {
    const { names, summary, details = [] } = command;
    return {
      name: names[0],
      aliases: names.slice(1),
      spellings: spellingsOf(command),
      usage: usageOf(command),
      summary,
      details,
    };
  });
  return {
    json: { commands },
    text(terminal) {
      const short = (aliases: string[]): string => aliases.find((alias) => alias.length <= 4) ?? "";
      terminal.columns(
        commands.map(({ usage, aliases, summary }) => [terminal.style.name(usage), short(aliases), summary]),
        "",
      );
      if (commands.length > 1) return terminal.line('Enter repeats a step. "help COMMAND" tells more.');
      const [{ aliases, spellings, details }] = commands;
      const others = [...aliases, ...spellings];
      for (const line of [...details, ...(others.length > 0 ? [`Also: ${others.join(", ")}`] : [])])
        terminal.line(`  ${line}`);
    },
  };
}

async function localNames(session: Debugger): Promise<string[]> {
  const variables = [await session.variables("arguments"), await session.variables("locals")];
  return variables.flatMap((list) => list ?? []).map(({ name }) => name);
}

/** The candidates, and the end of `line` that they would replace. */
export async function complete(session: Debugger, line: string): Promise<[candidates: string[], typed: string]> {
  const typed = line.trimStart().replace(/^help\s+/, "");
  const names = COMMANDS.flatMap(({ names, isListed = true }) =>
    names.filter((name, index) => isListed && (index === 0 || name.includes(" "))),
  );
  const own = names.filter((name) => name.startsWith(typed));
  const commands = own.length > 0 ? own : allNames().filter((name) => name.startsWith(typed));
  if (commands.length > 0) return [commands.map((name) => `${name} `), typed];
  const word = /[^\s+=*`"&(>[-]*$/.exec(typed)?.[0] ?? "";
  if (word === "" || word === typed || !match(typed).at(0)?.command.operands?.includes("EXPR")) return [[], word];
  const { names: registers, aliases } = REGISTER_SETS[session.cpu];
  const candidates = word.startsWith("$")
    ? [...registers, ...Object.keys(aliases)].map((name) => `$${name}`).filter((name) => name.startsWith(word))
    : [...new Set([...(await localNames(session)), ...(await session.symbolNames(word))])]
        .filter((name) => name.startsWith(word) && /^[!-~]+$/.test(name))
        .sort();
  // The last stays, so that what the shown ones have in common is what all have.
  return [candidates.filter((_, index) => index < MAX_COMPLETIONS - 1 || index === candidates.length - 1), word];
}
