import { StringDecoder } from "node:string_decoder";
import type { MachScopeError } from "../../../support/errors.js";
import { escapeText } from "../../../support/text.js";
import type { OutputListener } from "../../../process/target.js";
import { jsonLine } from "../../json.js";
import type { Terminal } from "../../terminal.js";
import type { Reply } from "../command-row.js";

/** What an object of the JSON stream is about: a line of input, or something that happened. */
export type Subject =
  | { readonly command: string }
  | { readonly event: "start" | "end" | "output" | "warning" | "trace" | "log" | "signal" }
  /** A command that was not read from the input: it is a breakpoint's, a display's, or in a file that `source` runs. */
  | { readonly event: "command"; readonly line: string };

/** Prints a session as text, or as one JSON object a line. Nothing waits in a buffer. */
export class Reporter {
  readonly #terminal: Terminal;
  readonly #isJson: boolean;
  readonly #decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };

  constructor(terminal: Terminal, isJson: boolean) {
    this.#terminal = terminal;
    this.#isJson = isJson;
  }

  reply(subject: Subject, reply: Reply): void {
    if (this.#isJson) this.#terminal.line(jsonLine({ ...subject, ...reply.json }));
    else reply.text(this.#terminal);
    this.#terminal.out.flush();
  }

  /** A transcript of a script shows its commands, as one of a terminal would. */
  echo(command: string): void {
    if (!this.#isJson) this.#terminal.line(this.#terminal.style.dim(`(machscope) ${escapeText(command)}`));
    this.#terminal.out.flush();
  }

  error(subject: Subject, { code, message }: MachScopeError): void {
    this.reply(subject, { json: { error: { code, message } }, text: (terminal) => terminal.notice(message) });
  }

  readonly warning = (message: string): void => {
    this.reply({ event: "warning" }, { json: { message }, text: (terminal) => terminal.notice(message) });
  };

  readonly signal = (signal: string, thread: number): void => {
    this.reply(
      { event: "signal" },
      { json: { signal, thread }, text: (terminal) => terminal.line(`Thread ${thread} got ${signal}.`) },
    );
  };

  readonly output: OutputListener = (bytes, stream) => {
    const text = this.#decoders[stream].write(Buffer.from(bytes));
    const shown = (): string => text.replace(/[^\r\n\t]+/g, escapeText);
    this.reply({ event: "output" }, { json: { stream, text }, text: (terminal) => terminal.out.write(shown()) });
  };
}
