import type { CommandTable, OptionSpec } from "../command.js";

export interface CompletedOption {
  /** As in ["-j", "--json"]. */
  readonly flags: readonly string[];
  readonly description: string;
  readonly takesValue: boolean;
  readonly choices: readonly string[] | undefined;
}

export interface CompletedCommand {
  readonly name: string;
  readonly summary: string;
  readonly options: readonly CompletedOption[];
}

const HELP: OptionSpec = { flags: "-h, --help", description: "show help" };

function completedOption({ flags, description, choices }: OptionSpec): CompletedOption {
  const [names, value] = flags.split(/ (?=[<[])/);
  return { flags: names.split(", "), description, takesValue: value !== undefined, choices };
}

/** The command table, in the terms that shells need. */
export function completionTable(commands: CommandTable): Promise<CompletedCommand[]> {
  return Promise.all(
    Object.entries(commands).map(async ([name, load]) => {
      const { summary, options } = (await load()).command;
      return { name, summary, options: [...options, HELP].map(completedOption) };
    }),
  );
}
