import { type ChunkSink, TextBuffer } from "../support/text-buffer.js";
import { escapeText } from "../support/text.js";
import type { Paint } from "../disasm/listing/line-format.js";
import { isTerminal, STDERR, STDOUT, writeFully } from "./output.js";
import type { Pager } from "./pager.js";

export { isTerminal, STDERR, STDOUT };

export type ColorMode = "auto" | "always" | "never";

/** Colours by what the text is, so that every command shows the same thing the same way. */
export type Style = Readonly<
  Record<"heading" | "name" | "address" | "note" | "dim" | "good" | "warning" | "bad", Paint>
>;

const PLAIN: Style = {
  heading: String,
  name: String,
  address: String,
  note: String,
  dim: String,
  good: String,
  warning: String,
  bad: String,
};

async function wantsColor(mode: ColorMode | undefined): Promise<boolean> {
  const { MACHSCOPE_COLOR, NO_COLOR, TERM } = process.env;
  const chosen = mode ?? MACHSCOPE_COLOR;
  if (chosen === "always" || chosen === "never") return chosen === "always";
  return !NO_COLOR && TERM !== "dumb" && (await isTerminal(STDOUT));
}

/** All that a command prints goes through here: results to standard output, everything else to standard error. */
export class Terminal {
  /** Writes to standard output at once. Flush `out` first. */
  readonly writeChunk: ChunkSink = (chunk) => (this.#pager ? this.#pager.write(chunk) : writeFully(STDOUT, chunk));
  readonly out: TextBuffer = new TextBuffer(this.writeChunk);
  style: Style = PLAIN;
  /** What the process exits with when the command returns. */
  exitCode = 0;
  #pager: Pager | undefined;
  /** They would be drawn over by the pager. */
  readonly #heldNotices: string[] = [];

  /** Runs `work` with its output going to the user's pager, if that is a terminal's and longer than the screen. */
  async paging(work: () => void | Promise<void>): Promise<void> {
    const pager = (await isTerminal(STDOUT)) ? (await import("./pager.js")).Pager.create() : undefined;
    if (!pager) return work();
    this.#pager = pager;
    try {
      await Promise.resolve()
        .then(work)
        .finally(() => this.out.flush());
    } finally {
      this.#pager = undefined;
      const complaint = await pager.finish();
      for (const message of [...this.#heldNotices.splice(0), ...(complaint ? [complaint] : [])]) this.notice(message);
    }
  }

  async chooseColors(mode: ColorMode | undefined): Promise<void> {
    if (!(await wantsColor(mode))) return;
    const { bold, cyan, dim, green, red, yellow } = new (await import("chalk")).Chalk({ level: 1 });
    this.style = { heading: bold, name: bold, address: cyan, note: green, dim, good: green, warning: yellow, bad: red };
  }

  /** Text that came from a file must be escaped first. */
  line(text = ""): void {
    this.out.write(`${text}\n`);
  }

  heading(title: string): void {
    this.line(`\n${this.style.heading(title)}`);
  }

  /** A short table with no borders. A long listing should print its rows as it goes. */
  columns(rows: readonly (readonly string[])[], indent = "  "): void {
    // eslint-disable-next-line no-control-regex
    const width = (cell: string): number => cell.replace(/\x1b\[\d+m/g, "").length;
    const widths: number[] = [];
    for (const row of rows)
      row.slice(0, -1).forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, width(cell))));
    for (const row of rows) {
      const cells = row.map((cell, index) =>
        index < row.length - 1 ? cell + " ".repeat(widths[index] - width(cell)) : cell,
      );
      this.line((indent + cells.join("  ")).trimEnd());
    }
  }

  /** One line on standard error, escaped, after any output that is waiting. */
  notice(message: string): void {
    if (this.#pager) return void this.#heldNotices.push(message);
    this.out.flush();
    writeFully(STDERR, Buffer.from(`machscope: ${escapeText(message)}\n`));
  }
}
