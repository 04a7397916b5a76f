import { DEFAULT_MEMORY_LIMIT, MAX_MEMORY_LIMIT } from "../../../emulator/cpu/layout.js";
import type { SharedFolder } from "../../../process/emulation.js";
import { MachScopeError, withSubject } from "../../../support/errors.js";
import { archOption, type CommandSpec, DIR_OPTION, parseCount, usageError } from "../../command.js";
import { environmentIn } from "../../debug/commands/launch-commands.js";
import { isTerminal } from "../../terminal.js";

interface RunOptions {
  readonly dir?: readonly SharedFolder[];
  readonly env?: readonly string[];
  readonly arch?: string;
  readonly maxMemory?: number;
  readonly maxInstructions?: number;
}

export const command: CommandSpec<RunOptions> = {
  summary: "run an arm64 Mach-O program in the emulator",
  arguments: [
    ["<file>", "the program"],
    ["[args...]", "its arguments, after --"],
  ],
  options: [
    DIR_OPTION,
    { flags: "--env <name=value>", description: "give the program this variable (repeatable)", repeatable: true },
    archOption("the slice to run: arm64 or arm64e"),
    { flags: "--max-memory <MiB>", description: "the program's memory (default: 1024)", parse: parseCount },
    { flags: "--max-instructions <count>", description: "stop after this many (default: no limit)", parse: parseCount },
  ],
  examples: ["run bzip2 -- -9 < notes > notes.bz2", "run sqlite3 --dir .:rw -- shop.db .tables"],
  async run([path, ...args], { dir, env = [], arch, maxMemory, maxInstructions }, terminal) {
    const memoryLimit = maxMemory === undefined ? DEFAULT_MEMORY_LIMIT : maxMemory * 2 ** 20;
    if (memoryLimit > MAX_MEMORY_LIMIT) throw usageError(`--max-memory can be up to ${MAX_MEMORY_LIMIT / 2 ** 20}.`);
    const request = {
      path,
      args,
      architecture: arch,
      env: environmentIn(env),
      folders: dir,
      memoryLimit,
      instructionLimit: maxInstructions || Infinity,
      terminals: await Promise.all([0, 1, 2].map(isTerminal)),
    };
    const { runProgram } = await import("../../../emulator/run-program.js");
    try {
      const { status, crash } = runProgram(request);
      if (crash) terminal.notice(withSubject(path, crash));
      terminal.exitCode = status;
    } catch (error) {
      if (error instanceof MachScopeError && !error.message.includes(path))
        error.message = withSubject(path, error.message);
      throw error;
    }
  },
};
