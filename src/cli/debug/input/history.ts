// The lines that were typed at the prompt, kept from one session to the next.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { succeeds } from "../../../support/errors.js";

export const HISTORY_SIZE = 1000;
/** A command may hold a secret, as in "set env TOKEN=…". */
const PRIVATE = { mode: 0o600 };

/** "" when history is turned off. */
function historyPath(): string {
  const { MACHSCOPE_HISTORY, XDG_STATE_HOME } = process.env;
  return MACHSCOPE_HISTORY ?? join(XDG_STATE_HOME || join(homedir(), ".local", "state"), "machscope", "history");
}

/** Newest first. A file that cannot be read or written costs only the history. */
export function readHistory(): string[] {
  let lines: string[] = [];
  succeeds(() => {
    lines = readFileSync(historyPath(), "utf8").split(/\r?\n/).filter(Boolean);
    if (lines.length > 2 * HISTORY_SIZE) writeFileSync(historyPath(), `${lines.slice(-HISTORY_SIZE).join("\n")}\n`);
  });
  return lines.slice(-HISTORY_SIZE).reverse();
}

/** A line at a time, so that sessions side by side lose nothing of each other's. */
export function addToHistory(line: string): void {
  succeeds(() => {
    const path = historyPath();
    if (path === "") return;
    mkdirSync(dirname(path), { recursive: true });
    appendFileSync(path, `${line}\n`, PRIVATE);
  });
}
