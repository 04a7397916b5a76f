import { existsSync } from "node:fs";
import { Command, CommanderError, Option } from "commander";
import { MachScopeError } from "../support/errors.js";
import { type CommandSpec, type OptionSpec, usageError } from "./command.js";
import { COMMANDS } from "./commands/index.js";
import { EXIT_CODES, EXIT_INTERNAL_ERROR, EXIT_OUTPUT_FAILED } from "./exit-codes.js";
import { examplesText, groupOf, HELP_LAYOUT, overviewText, reworded, sentence } from "./help.js";
import { OutputClosed } from "./output.js";
import { type ColorMode, Terminal } from "./terminal.js";

/** Set by the build, from package.json. */
declare const PACKAGE_VERSION: string;

function optionOf({ flags, description, parse, choices, repeatable, conflicts, isOwnFlag, group }: OptionSpec): Option {
  const option = new Option(flags, description).conflicts([...(conflicts ?? [])]).helpGroup(`${group ?? "Options"}:`);
  if (isOwnFlag) option.negate = false;
  const valueOf = (text: string): unknown => {
    try {
      return parse ? parse(text) : text;
    } catch (error) {
      if (error instanceof MachScopeError) error.message = `${option.long}: ${error.message}`;
      throw error;
    }
  };
  if (repeatable) return option.argParser((text, earlier: unknown[] = []) => [...earlier, valueOf(text)]);
  return choices ? option.choices(choices) : parse ? option.argParser(valueOf) : option;
}

function addCommand(program: Command, name: string, spec: CommandSpec, terminal: Terminal): Command {
  const command = program
    .command(name)
    .summary(spec.summary)
    .description(sentence(spec.summary))
    .helpGroup(groupOf(name));
  for (const [usage, description] of spec.arguments) command.argument(usage, description);
  for (const option of spec.options) command.addOption(optionOf(option));
  return command.addHelpText("after", examplesText(spec.examples)).action(async () => {
    const options = command.opts<{ color?: ColorMode; json?: boolean; pager?: boolean }>();
    if (!options.json) await terminal.chooseColors(options.color);
    const run = (): void | Promise<void> => spec.run(command.args, options as never, terminal);
    await (options.pager ? terminal.paging(run) : run());
  });
}

/** Apple's tools take "-arch", which would be read here as "-a rch". */
function refuseSingleHyphens(args: readonly string[], { options }: Command): void {
  for (const arg of args) {
    if (arg === "--") return;
    const meant = `-${arg.replaceAll("_", "-")}`;
    if (options.some(({ long }) => long === meant)) throw usageError(`unknown option "${arg}". Did you mean ${meant}?`);
  }
}

/** "-[Class method:]" is no option. One that is no option's value moves to the end, behind a "--". */
function withMethodsAsOperands(args: readonly string[], { options }: Command): readonly string[] {
  const takesValue = (arg = ""): boolean =>
    options.some(({ required, short, long }) => required && (arg === short || arg === long));
  const first = args.findIndex((arg, index) => arg.startsWith("-[") && !takesValue(args[index - 1]));
  if (first < 0 || args.includes("--")) return args;
  const rest = args.slice(first);
  const isOperand = (arg: string, index: number): boolean => /^(-\[|[^-])/.test(arg) && !takesValue(rest[index - 1]);
  return [
    ...args.slice(0, first),
    ...rest.filter((arg, index) => !isOperand(arg, index)),
    "--",
    ...rest.filter(isOperand),
  ];
}

const isCommand = (name = ""): boolean => Object.hasOwn(COMMANDS, name);

async function dispatch(words: string[], terminal: Terminal): Promise<void> {
  let args: readonly string[] = words[0] === "help" ? [...words.slice(1, 2).filter(isCommand), "--help"] : words;
  const [first] = args;
  if (first && !isCommand(first) && existsSync(first)) {
    throw usageError(`a command comes before the file, as in "machscope parse ${first}".`);
  }
  const program = new Command("machscope")
    .description("Parse, disassemble, verify and debug Mach-O files on any OS.")
    .usage("<command> [options]")
    .version(PACKAGE_VERSION, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .helpCommand(false)
    .addHelpText("after", overviewText)
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp(HELP_LAYOUT)
    .configureOutput({
      writeOut: (text) => terminal.out.write(text),
      outputError(text) {
        throw usageError(reworded(text));
      },
    });
  for (const name of isCommand(first) ? [first] : Object.keys(COMMANDS)) {
    const command = addCommand(program, name, (await COMMANDS[name]()).command, terminal);
    if (name !== first) continue;
    refuseSingleHyphens(args, command);
    args = withMethodsAsOperands(args, command);
  }
  await program.parseAsync(args, { from: "user" });
}

function report(error: unknown, [first]: readonly string[], terminal: Terminal): number {
  if (error instanceof OutputClosed) return terminal.exitCode;
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_CODES.INVALID_ARGUMENT;
  if (error instanceof MachScopeError) {
    const hint = ` See "machscope ${isCommand(first) ? `${first} ` : ""}--help".`;
    const needsHint = error.code === "INVALID_ARGUMENT" && !error.message.endsWith(hint);
    terminal.notice(error.message + (needsHint ? hint : ""));
    return EXIT_CODES[error.code];
  }
  if (error instanceof Error && "syscall" in error && error.syscall === "write") {
    terminal.notice(`cannot write the output (${error.message}). Send it somewhere else.`);
    return EXIT_OUTPUT_FAILED;
  }
  if (process.env.MACHSCOPE_DEBUG) throw error;
  terminal.notice(`internal error: ${String(error)}. Please report it; MACHSCOPE_DEBUG=1 shows the stack.`);
  return EXIT_INTERNAL_ERROR;
}

/** Runs one command line, and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  const terminal = new Terminal();
  try {
    await dispatch(args, terminal).finally(() => terminal.out.flush());
    return terminal.exitCode;
  } catch (error) {
    return report(error, args, terminal);
  }
}
