import { quote } from "../../support/text.js";
import { type CommandSpec, type CommandTable, usageError } from "../command.js";
import { SCRIPTS } from "../completion/scripts.js";
import { completionTable } from "../completion/table.js";

export const completionOf = (commands: CommandTable): CommandSpec<object> => ({
  summary: "print a script that completes commands and flags in a shell",
  arguments: [["<shell>", "bash, zsh or fish"]],
  options: [],
  examples: [
    "completion bash > /etc/bash_completion.d/machscope",
    "completion zsh > ~/.zfunc/_machscope",
    "completion fish > ~/.config/fish/completions/machscope.fish",
  ],
  async run([shell], _options, terminal) {
    if (!Object.hasOwn(SCRIPTS, shell))
      throw usageError(`there is no completion for ${quote(shell)}. Name bash, zsh or fish.`);
    terminal.out.write(SCRIPTS[shell](await completionTable(commands)));
  },
});
