import { BACKEND_NAMES, type BackendName, processNamed } from "../../../debugger/backends.js";
import { Debugger, type DebuggerOptions } from "../../../debugger/debugger.js";
import type { ImageFile } from "../../../debugger/images/loaded-images.js";
import type { SharedFolder } from "../../../process/emulation.js";
import type { LaunchOptions } from "../../../process/target.js";
import { showSavedLabels } from "../../../workspace/labels/saved.js";
import {
  archOption,
  COLOR_OPTION,
  type CommandSpec,
  CACHE_OPTION,
  DIR_OPTION,
  imageOption,
  JSON_OPTION,
  NO_LABELS_OPTION,
  pidOption,
  parseAddress,
  parseCount,
  usageError,
} from "../../command.js";
import { environmentIn } from "../../debug/commands/launch-commands.js";
import { complete } from "../../debug/commands/commands.js";
import {
  type LineSource,
  listedLines,
  pipedLines,
  promptedLines,
  scriptLines,
} from "../../debug/input/line-sources.js";
import { Reporter } from "../../debug/output/reporter.js";
import { Session } from "../../debug/session.js";
import { isTerminal, STDOUT } from "../../terminal.js";

interface DebugOptions {
  readonly pid?: number;
  readonly name?: string;
  readonly wait?: boolean;
  readonly env?: readonly string[];
  readonly aslr?: boolean;
  readonly script?: readonly string[];
  readonly connect?: string;
  readonly emulate?: string;
  readonly dir?: readonly SharedFolder[];
  readonly arch?: string;
  readonly slide?: bigint;
  readonly maxMemory?: number;
  readonly maxInstructions?: number;
  readonly backend?: BackendName;
  readonly cache?: string;
  readonly image?: readonly ImageFile[];
  readonly command?: readonly string[];
  readonly interactive?: boolean;
  readonly json?: boolean;
  readonly labels?: boolean;
}

const STDIN = 0;

/** A script has a limit unless it lifts it. At a terminal there is Ctrl-C. */
function emulator(
  path: string,
  args: string[],
  options: DebugOptions,
  shared: DebuggerOptions,
  isScripted: boolean,
): () => Promise<Debugger> {
  const { pid, connect, backend, arch, slide, maxMemory, maxInstructions = isScripted ? undefined : 0 } = options;
  if ((pid ?? connect ?? backend) !== undefined)
    throw usageError("--emulate cannot go with --pid, --connect or --backend.");
  const limits = {
    memoryLimit: maxMemory && maxMemory * 2 ** 20,
    instructionLimit: maxInstructions === 0 ? Infinity : maxInstructions,
  };
  return () => Debugger.emulate(path, args, { ...shared, ...limits, architecture: arch, slide, folders: options.dir });
}

/** Checks the usage at once, and gives what will start the session. */
function opener(
  operands: string[],
  { pid, connect, backend, arch, slide, maxMemory, maxInstructions, dir }: DebugOptions,
  shared: DebuggerOptions & LaunchOptions,
): () => Promise<Debugger> {
  const [program, ...args] = operands;
  if ((arch ?? slide ?? maxMemory ?? maxInstructions ?? dir) !== undefined)
    throw usageError("--arch, --slide, --dir, --max-memory and --max-instructions need --emulate.");
  if ([pid ?? connect, operands.at(0)].filter((choice) => choice !== undefined).length !== 1) {
    throw usageError("name one thing to debug: a PID, --name NAME, --connect ADDRESS, --emulate FILE, or -- PROGRAM.");
  }
  if (connect !== undefined) {
    if (backend !== undefined && backend !== "remote") throw usageError(`--connect cannot use the ${backend} backend.`);
    return () => Debugger.connect(connect, { ...shared, pid });
  }
  const wanted = pid ?? (/^\d+$/.test(program) && args.length === 0 ? parseCount(program) : undefined);
  const options = { ...shared, backend };
  return () => (wanted === undefined ? Debugger.launch(program, args, options) : Debugger.attach(wanted, options));
}

export const command: CommandSpec<DebugOptions> = {
  summary: "debug a process: attach, launch, connect to a stub, or emulate",
  arguments: [["[target...]", "a process id, or after -- a program and its arguments"]],
  options: [
    pidOption("attach to this process; with --connect, through the stub"),
    { flags: "-n, --name <name>", description: "attach to the process whose program has this name" },
    { flags: "-w, --wait", description: "with --name, wait for the next such process to start" },
    {
      flags: "--env <name=value>",
      description: "set a variable for the launched or emulated program (repeatable)",
      repeatable: true,
    },
    { flags: "--no-aslr", description: "launch the program at the same addresses each time" },
    { flags: "--connect <address>", description: "a GDB remote stub, at HOST:PORT or a socket's path" },
    { flags: "--emulate <file>", description: "run an arm64 Mach-O file in an emulator; its arguments follow --" },
    archOption("the slice to emulate: arm64 or arm64e"),
    DIR_OPTION,
    { flags: "--slide <addr>", description: "emulate the file at this hex slide", parse: parseAddress },
    { flags: "--max-memory <MiB>", description: "the emulator's memory (default: 1024)", parse: parseCount },
    {
      flags: "--max-instructions <count>",
      description: "for each emulated command, or 0 for no limit (default in a script: 1000000000)",
      parse: parseCount,
    },
    { flags: "--backend <name>", description: "how to reach a local process", choices: BACKEND_NAMES },
    { ...imageOption("take symbols from this file (repeatable)"), repeatable: true },
    CACHE_OPTION,
    {
      flags: "-c, --command <command>",
      description: "run this command, and not the prompt (repeatable)",
      repeatable: true,
    },
    {
      flags: "--script <file>",
      description: "run the commands in this file, before those of -c (repeatable)",
      repeatable: true,
    },
    { flags: "-i, --interactive", description: "after the --script and -c commands, go on to the prompt" },
    { ...JSON_OPTION, description: "print one JSON object a line" },
    NO_LABELS_OPTION,
    COLOR_OPTION,
  ],
  examples: [
    "debug --pid 4242",
    "debug --name server",
    "debug -- ./server --port 8080",
    "debug --connect 127.0.0.1:1234 --image App",
    `debug --emulate libz.dylib -c 'call crc32 0 "123456789" 9'`,
    'debug 4242 -c "break main" -c continue -c backtrace --json',
  ],
  async run(operands, options, terminal) {
    const { name, wait, env, aslr, script = [], json = false } = options;
    const commands = [...script.flatMap(scriptLines), ...(options.command ?? [])];
    const readsInput = commands.length === 0 || options.interactive;
    const other = options.pid ?? options.connect ?? options.emulate;
    if (name !== undefined && (other ?? operands.at(0)) !== undefined)
      throw usageError("--name cannot go with another thing to debug.");
    if (wait && name === undefined) throw usageError("--wait needs --name.");
    if (((env && options.emulate === undefined) || aslr === false) && (other ?? name) !== undefined)
      throw usageError("--env and --no-aslr are for a program that is launched.");
    const pid = name === undefined ? options.pid : await processNamed(name, wait);
    const isPiped = readsInput && !(await isTerminal(STDIN));
    const promptsOnStdout = !json && (await isTerminal(STDOUT));
    const reporter = new Reporter(terminal, json);
    const shared: DebuggerOptions & LaunchOptions = {
      images: options.image,
      cache: options.cache,
      onImage(image) {
        const complaint = options.labels ? showSavedLabels(image) : undefined;
        if (complaint) reporter.warning(complaint);
      },
      onOutput: reporter.output,
      onWarning: reporter.warning,
      onSignal: reporter.signal,
      env: environmentIn(env ?? []),
      aslr,
      input: isPiped ? "ignore" : "inherit",
      output: json ? "capture" : "inherit",
    };
    const open =
      options.emulate === undefined
        ? opener(operands, { ...options, pid }, shared)
        : emulator(options.emulate, operands, options, shared, isPiped || !readsInput);
    const input = (session: Debugger): LineSource =>
      isPiped
        ? pipedLines()
        : promptedLines(promptsOnStdout ? process.stdout : process.stderr, (line) => complete(session, line));
    await new Session(terminal, reporter).run(open, [() => listedLines(commands), ...(readsInput ? [input] : [])]);
  },
};
