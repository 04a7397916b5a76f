// How help pages and commander's own errors look.
import { Help, type HelpConfiguration } from "commander";
import { oneOf } from "../support/choices.js";

/** A longer term gets a line to itself, so that descriptions keep their room in 80 columns. */
const WIDEST_TERM = 24;

export const HELP_LAYOUT: HelpConfiguration = {
  subcommandTerm: (command) => command.name(),
  optionDescription({ description, argChoices }) {
    if (!argChoices) return description;
    return description.replace(/(?= \(default)|$/, `: ${oneOf(argChoices)}`);
  },
  padWidth: (command, helper) => Math.min(WIDEST_TERM, Help.prototype.padWidth.call(helper, command, helper)),
  formatItem(term, width, description, helper) {
    const [above, beside] = term.length > width ? [`  ${term}\n`, ""] : ["", term];
    return above + Help.prototype.formatItem.call(helper, beside, width, description, helper);
  },
};

const GROUPS: Readonly<Record<string, string>> = {
  Read: "parse disasm decompile lookup xrefs demangle explore mcp",
  Debug: "debug run check-permissions symbolicate",
  Check: "verify audit diff size",
  Change: "label edit lipo sign extract",
};

/** The heading that a command has in the top-level help. */
export const groupOf = (command: string): string =>
  `${Object.keys(GROUPS).find((group) => GROUPS[group].split(" ").includes(command)) ?? "Other"}:`;

export const sentence = (text: string): string => `${text[0].toUpperCase()}${text.slice(1)}.`;

export function examplesText(examples: readonly string[]): string {
  return `\nExamples:\n${examples.map((example) => `  machscope ${example}`).join("\n")}`;
}

/** Ends the top-level help. */
export function overviewText(): string {
  const examples = ["parse App.app", "disasm App --function _main", "verify App.ipa --json", "debug --emulate tool"];
  return `${examplesText(examples)}\n\n"machscope COMMAND --help" shows a command's options and examples.`;
}

/** One line, in the quotes and sentences of our own errors. */
export function reworded(commanderError: string): string {
  const [problem, suggestion] = commanderError.replace(/^error: |\)?\n$/g, "").split("\n(");
  const text = problem.replace(/'(?:-\w, )?(--[\w-]+) [<[][^']*'/g, "'$1'").replace(/'(.*?)'/g, '"$1"');
  return `${text.replace(/\.?$/, ".")}${suggestion ? ` ${suggestion}` : ""}`;
}
