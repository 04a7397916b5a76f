// Feeds commands to the Debugger, and sees to it that however the session ends, the process is released.
import { constants } from "node:os";
import { MachScopeError } from "../../support/errors.js";
import type { Debugger } from "../../debugger/debugger.js";
import { EXIT_CODES } from "../exit-codes.js";
import type { Terminal } from "../terminal.js";
import { checkOperands } from "./command-row.js";
import { findCommand } from "./commands/commands.js";
import type { LineSource } from "./line-sources.js";
import { processText, stopReply } from "./output/render.js";
import type { Reporter } from "./output/reporter.js";
import { release } from "./commands/run-commands.js";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

export class Session {
  readonly #terminal: Terminal;
  readonly #reporter: Reporter;
  #debugger: Debugger | undefined;
  #source: LineSource | undefined;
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
      await this.#announce(session);
      for (const source of sources) if (!this.#isEnding) await this.#readAll(session, (this.#source = source(session)));
      await this.#conclude(session);
    } finally {
      await this.#debugger?.close().finally(() => this.#source?.close());
      process.off("uncaughtException", this.#onCrash);
      for (const signal of ENDING_SIGNALS) process.off(signal, this.#onSignal);
    }
    if (this.#crash) throw this.#crash.error;
  }

  async #announce(session: Debugger): Promise<void> {
    const { pid, processName, cpu, backend, isLaunched } = session;
    const stop = await stopReply(session, session.lastStop);
    this.#reporter.reply(
      { event: "start" },
      {
        json: { pid, processName, cpu, backend, isLaunched, ...stop.json },
        text(terminal) {
          terminal.line(
            `${isLaunched ? "Launched" : "Attached to"} ${processText(session)}: ${cpu}, through ${backend}.`,
          );
          stop.text(terminal);
        },
      },
    );
  }

  async #readAll(session: Debugger, source: LineSource): Promise<void> {
    let repeated = "";
    while (!this.#isEnding && (session.isAttached || !source.isInteractive)) {
      const typed = (await source.next())?.trim();
      if (typed === undefined || this.#isEnding) return;
      const line = typed === "" && source.isInteractive ? repeated : typed;
      if (line === "" || line.startsWith("#")) continue;
      if (!source.isInteractive) this.#reporter.echo(line);
      repeated = "";
      try {
        const { command, operands } = findCommand(line);
        checkOperands(command, operands);
        const reply = await command.run(session, operands, (event, told) => this.#reporter.reply({ event }, told));
        this.#reporter.reply({ command: line }, reply);
        if (command.repeats) repeated = line;
        if (reply.endsSession) this.#isEnding = true;
      } catch (error) {
        if (!(error instanceof MachScopeError)) throw error;
        this.#reporter.error({ command: line }, error);
        // A slip at the prompt is no failure of the session, but losing the process is.
        if (!source.isInteractive || !session.isAttached) this.#terminal.exitCode ||= EXIT_CODES[error.code];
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
    if (isForTarget) return this.#debugger?.interrupt();
    const status = 128 + constants.signals[signal];
    // Until there is a process there is nothing to protect, and a second Ctrl-C gives up waiting for one.
    if (this.#isEnding && !this.#debugger) process.exit(status);
    this.#terminal.exitCode = status;
    this.#end();
  };

  readonly #onCrash = (error: unknown): void => {
    this.#crash ??= { error };
    this.#end();
  };
}
