// The table of prompt commands, and what is derived from it: look-up, help and completion.
import { didYouMean } from "../../../support/suggest.js";
import { quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { REGISTER_SETS } from "../../../process/registers.js";
import { usageError } from "../../command.js";
import { type PromptCommand, type Reply, usageOf } from "../command-row.js";
import { DATA_COMMANDS } from "./data-commands.js";
import { EMULATOR_COMMANDS } from "./emulator-commands.js";
import { INFO_COMMANDS } from "./info-commands.js";
import { END_COMMANDS, RUN_COMMANDS } from "./run-commands.js";

const MAX_COMPLETIONS = 200;

const COMMANDS: readonly PromptCommand[] = [
  ...RUN_COMMANDS,
  ...DATA_COMMANDS,
  ...INFO_COMMANDS,
  ...EMULATOR_COMMANDS,
  ...END_COMMANDS,
  {
    names: ["help", "h", "?"],
    operands: "[COMMAND]",
    summary: "list commands, or explain one",
    run: (_, name) => help(name),
  },
];

const allNames = (): string[] => COMMANDS.flatMap(({ names }) => names);

/** By a name, or by the start of only one command's names, as in "cont" or "i b". */
function match(line: string): { command: PromptCommand; operands: string }[] {
  const words = line.split(/\s+/, 2);
  const named = COMMANDS.find(({ names }) => names.includes(words[0]));
  if (named) return [{ command: named, operands: line.slice(words[0].length).trimStart() }];

  return COMMANDS.flatMap((command) => {
    const name = command.names
      .map((spelling) => spelling.split(" "))
      .find((parts) => parts.every((part, index) => part.startsWith(words[index] ?? "")));
    return name ? [{ command, operands: name.reduce((rest) => rest.replace(/^\S*\s*/, ""), line) }] : [];
  });
}

export function findCommand(line: string): { command: PromptCommand; operands: string } {
  const found = match(line);
  if (found.length === 1) return found[0];
  const typed = /^(info\s+)?\S*/.exec(line)?.[0] ?? "";
  if (found.length > 1) {
    const names = found.map(({ command }) => command.names.find((name) => name.startsWith(typed)) ?? command.names[0]);
    throw usageError(`${quote(typed)} could be ${names.join(", ")}.`);
  }
  const hint = didYouMean(
    typed,
    allNames().filter((name) => name.length > 2),
  );
  throw usageError(`no command ${quote(typed)}.${hint || ' "help" lists them.'}`);
}

function help(topic: string): Reply {
  const found = topic === "" ? [] : match(topic).map(({ command }) => command);
  const shown = topic === "" ? COMMANDS : found.length > 0 ? found : [findCommand(topic).command];
  const commands = shown.map((command) => {
    const { names, summary, details = [] } = command;
    return { name: names[0], aliases: names.slice(1), usage: usageOf(command), summary, details };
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
      const [{ aliases, details }] = commands;
      for (const line of [...details, ...(aliases.length > 0 ? [`Also: ${aliases.join(", ")}`] : [])])
        terminal.line(`  ${line}`);
    },
  };
}

/** The candidates, and the end of `line` that they would replace. */
export async function complete(session: Debugger, line: string): Promise<[candidates: string[], typed: string]> {
  const typed = line.trimStart().replace(/^help\s+/, "");
  const names = COMMANDS.flatMap(({ names }) => names.filter((name, index) => index === 0 || name.includes(" ")));
  const commands = names.filter((name) => name.startsWith(typed));
  if (commands.length > 0) return [commands.map((name) => `${name} `), typed];
  const word = /[^\s+=*`"-]*$/.exec(typed)?.[0] ?? "";
  if (word === "" || word === typed || !match(typed).at(0)?.command.operands?.includes("EXPR")) return [[], word];
  const { names: registers, aliases } = REGISTER_SETS[session.cpu];
  const candidates = word.startsWith("$")
    ? [...registers, ...Object.keys(aliases)].map((name) => `$${name}`).filter((name) => name.startsWith(word))
    : (await session.symbolNames(word)).filter((name) => /^[!-~]+$/.test(name)).sort();
  // The last stays, so that what the shown ones have in common is what all have.
  return [candidates.filter((_, index) => index < MAX_COMPLETIONS - 1 || index === candidates.length - 1), word];
}
