// Feeds commands to the Debugger, and sees to it that however the session ends, the process is released.
import { constants } from "node:os";
import { MachScopeError } from "../../support/errors.js";
import type { Debugger } from "../../debugger/debugger.js";
import type { Stop } from "../../debugger/stop.js";
import { EXIT_CODES } from "../exit-codes.js";
import type { Terminal } from "../terminal.js";
import { usageError } from "../command.js";
import { checkOperands, type Prompt, type PromptCommand, type Reply } from "./command-row.js";
import { findCommand } from "./commands/commands.js";
import { type LineSource, listedLines } from "./input/line-sources.js";
import type { Reporter, Subject } from "./output/reporter.js";
import { startReply } from "./output/stops.js";
import { release } from "./commands/run-commands.js";
import { PromptState } from "./prompt-state.js";

const MAX_SCRIPT_DEPTH = 32;
const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

function unlessBug(error: unknown): undefined {
  if (!(error instanceof MachScopeError)) throw error;
  return undefined;
}

export class Session {
  readonly #terminal: Terminal;
  readonly #reporter: Reporter;
  #debugger: Debugger | undefined;
  #source: LineSource | undefined;
  readonly #state = new PromptState();
  /** The last stop whose displays and commands have been run. */
  #handledStop: Stop | undefined;
  #scriptDepth = 0;
  #wasInterrupted = false;
  #isEnding = false;
  /** An error from outside any command, to be thrown once the process is safe. */
  #crash: { error: unknown } | undefined;

  constructor(terminal: Terminal, reporter: Reporter) {
    this.#terminal = terminal;
    this.#reporter = reporter;
  }

  /** Each source is opened when the one before it has run out. */
  async run(open: () => Promise<Debugger>, sources: readonly ((session: Debugger) => LineSource)[]): Promise<void> {
    for (const signal of ENDING_SIGNALS) process.on(signal, this.#onSignal);
    process.on("uncaughtException", this.#onCrash);
    try {
      const session = (this.#debugger = await open());
      this.#reporter.reply({ event: "start" }, await startReply(session, true));
      await this.#afterStop(session);
      for (const source of sources) if (!this.#isEnding) await this.#readAll(session, (this.#source = source(session)));
      await this.#conclude(session);
    } finally {
      await this.#debugger?.close().finally(() => this.#source?.close());
      process.off("uncaughtException", this.#onCrash);
      for (const signal of ENDING_SIGNALS) process.off(signal, this.#onSignal);
    }
    if (this.#crash) throw this.#crash.error;
  }

  async #readAll(session: Debugger, source: LineSource): Promise<void> {
    let repeated = "";
    while (!this.#isEnding && (session.isAttached || !source.isInteractive || this.#state.outlivesProcess)) {
      const typed = (await source.next())?.trim();
      if (typed === undefined || this.#isEnding) return;
      const line = typed === "" && source.isInteractive ? repeated : typed;
      if (line === "" || line.startsWith("#")) continue;
      if (!source.isInteractive) this.#reporter.echo(line);
      this.#wasInterrupted = false;
      const subject = this.#scriptDepth > 0 ? ({ event: "command", line } as const) : { command: line };
      const { repeats = false } = (await this.#execute(session, line, subject, source)) ?? {};
      repeated = repeats === true ? line : repeats || "";
      await this.#afterStop(session);
    }
  }

  /** Prints the reply or the error. Undefined after an error. */
  async #execute(
    session: Debugger,
    line: string,
    subject: Subject,
    source: LineSource,
  ): Promise<PromptCommand | undefined> {
    try {
      const reply = await this.#answer(session, line, source);
      this.#reporter.reply(subject, reply);
      if (reply.endsSession) this.#isEnding = true;
      return reply.command;
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      this.#reporter.error(subject, error);
      // A slip at the prompt is no failure of the session, but losing the process is.
      const isLost = !session.isAttached && !this.#state.outlivesProcess;
      if (!this.#source?.isInteractive || isLost) this.#terminal.exitCode ||= EXIT_CODES[error.code];
      return undefined;
    }
  }

  async #answer(session: Debugger, line: string, source: LineSource): Promise<Reply & { command: PromptCommand }> {
    const { command, operands } = findCommand(line);
    checkOperands(command, operands);
    const state = this.#state;
    if (command.prepares && !session.isAttached && state.outlivesProcess) {
      // The files of the last run keep what it wrote.
      await session.restart({ ...state.launch, redirect: {} });
      state.isLaunchCurrent = false;
    }
    const prompt: Prompt = {
      state,
      tell: (event, reply) => this.#reporter.reply({ event }, reply),
      readLine: () => source.next(true),
      check: (each) => void findCommand(each),
      answer: (each) => this.#answer(session, each, listedLines([])),
      runScript: async (lines) => {
        if (this.#scriptDepth >= MAX_SCRIPT_DEPTH)
          throw usageError(`scripts run each other more than ${MAX_SCRIPT_DEPTH} deep.`);
        this.#scriptDepth++;
        await this.#readAll(session, listedLines(lines)).finally(() => this.#scriptDepth--);
      },
    };
    return { ...(await command.run(session, operands, prompt)), command };
  }

  /** Shows the displays, and runs the stop's own commands. One that lets the process run is the last of them. */
  async #afterStop(session: Debugger): Promise<void> {
    const state = this.#state;
    while (session.lastStop !== this.#handledStop && !this.#isEnding) {
      const stop = (this.#handledStop = session.lastStop);
      state.listed = undefined;
      if (stop.reason === "exit" || !session.isAttached) return;
      state.registers = [...state.registers.slice(-1), await session.readRegisters().catch(unlessBug)];
      const commands = listedLines(stop.commands ?? []);
      for (const line of stop.commands?.[0] === "silent" ? [] : state.displays.values()) {
        // What is not in scope here is left out.
        const reply = await this.#answer(session, line, commands).catch(unlessBug);
        if (reply) this.#reporter.reply({ event: "command", line }, reply);
      }
      for (
        let line;
        session.lastStop === stop &&
        !this.#wasInterrupted &&
        !this.#isEnding &&
        (line = await commands.next()) !== undefined;
      ) {
        if (line === "silent" || line.startsWith("#")) continue;
        if (!(await this.#execute(session, line, { event: "command", line }, commands))) break;
      }
    }
  }

  async #conclude(session: Debugger): Promise<void> {
    if (!session.isAttached) return;
    try {
      this.#reporter.reply({ event: "end" }, await release(session, session.isLaunched ? "kill" : "detach"));
    } catch (error) {
      if (!(error instanceof MachScopeError && error.code === "TARGET_GONE")) throw error;
      this.#reporter.error({ event: "end" }, error);
    }
  }

  #end(): void {
    const wasEnding = this.#isEnding;
    this.#isEnding = true;
    this.#debugger?.interrupt();
    // Not from here: an error thrown while a crash is being handled would end Node at once.
    if (!wasEnding) queueMicrotask(() => this.#source?.close());
  }

  readonly #onSignal = (signal: NodeJS.Signals): void => {
    const isForTarget =
      signal === "SIGINT" && !this.#isEnding && (this.#debugger?.isRunning || this.#source?.isInteractive);
    this.#wasInterrupted = true;
    if (isForTarget) return this.#debugger?.interrupt();
    const status = 128 + constants.signals[signal];
    // Until there is a process there is nothing to protect, and a second Ctrl-C gives up waiting for one.
    if (!this.#debugger && this.#isEnding) process.exit(status);
    this.#terminal.exitCode = status;
    this.#end();
  };

  readonly #onCrash = (error: unknown): void => {
    this.#crash ??= { error };
    this.#end();
  };
}
