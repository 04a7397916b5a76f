// Sends output that is longer than the screen through the user's pager, as git does.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { STDOUT, writeFully } from "./output.js";

/** Quit when it fits after all, show colours, and leave the text on the screen. */
const LESS_OPTIONS = "FRX";
const USUAL_ROWS = 24;
const NEWLINE = 10;
/** A shell's exit codes for a command that it could not start. */
const NOT_STARTED = [126, 127];

function chosenCommand(): string | undefined {
  const { MACHSCOPE_PAGER, PAGER, PATH = "", TERM } = process.env;
  const hasLess = (): boolean => PATH.split(delimiter).some((folder) => existsSync(join(folder, "less")));
  const command = (MACHSCOPE_PAGER ?? PAGER ?? (TERM !== "dumb" && hasLess() ? "less" : "")).trim();
  return command === "" || command === "cat" ? undefined : command;
}

const ignore = (): void => undefined;

export class Pager {
  readonly #command: string;
  /** What is held back while it may still fit on the screen. */
  #held: Buffer[] = [];
  #rowsLeft = (process.stdout.rows || USUAL_ROWS) - 1;
  #child: ChildProcess | undefined;
  #fd = STDOUT;

  private constructor(command: string) {
    this.#command = command;
  }

  /** Undefined when the user has none. On Windows, a child's pipe cannot be written without waiting for the event loop. */
  static create(): Pager | undefined {
    const command = process.platform === "win32" ? undefined : chosenCommand();
    return command === undefined ? undefined : new Pager(command);
  }

  /** Blocks while the reader has not scrolled this far. */
  write(chunk: Uint8Array): void {
    if (this.#child) return writeFully(this.#fd, chunk);
    this.#held.push(Buffer.from(chunk));
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) this.#rowsLeft--;
    if (this.#rowsLeft >= 0) return;
    this.#start();
    this.#release();
  }

  /** Waits for the reader to quit. Gives a complaint if the pager could not be run. */
  async finish(): Promise<string | undefined> {
    const child = this.#child;
    if (!child) return void this.#release();
    child.stdin?.destroy();
    const [code] = (await once(child, "close")) as [number];
    process.off("SIGINT", ignore);
    const remedy = "Set MACHSCOPE_PAGER to another, or add --no-pager.";
    return NOT_STARTED.includes(code) ? `cannot run the pager "${this.#command}". ${remedy}` : undefined;
  }

  #start(): void {
    const env = { LESS: LESS_OPTIONS, ...process.env };
    const child = (this.#child = spawn(this.#command, { shell: true, env, stdio: ["pipe", "inherit", "inherit"] }));
    // Ctrl-C is the pager's. If it ended us, the pager and the shell would both read the keyboard.
    process.on("SIGINT", ignore);
    // Node has no public way to write to a child's pipe without queueing all that the child has not read.
    this.#fd = (child.stdin as unknown as { _handle?: { fd?: number } } | null)?._handle?.fd ?? STDOUT;
  }

  #release(): void {
    for (const chunk of this.#held.splice(0)) writeFully(this.#fd, chunk);
  }
}
