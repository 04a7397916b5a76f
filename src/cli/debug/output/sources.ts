// The text of the source files that DWARF names.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../../../support/cached.js";
import { succeeds } from "../../../support/errors.js";
import { escapeText } from "../../../support/text.js";
import type { Terminal } from "../../terminal.js";
import { decodeText } from "../input/line-sources.js";

const MAX_SOURCE_SIZE = 64 << 20;
const TAB_WIDTH = 4;

export interface SourceText {
  readonly line: number;
  readonly text: string;
}

export class Sources {
  readonly folders: string[] = [];
  readonly #files = new Map<string, string[] | null>();

  addFolder(folder: string): void {
    this.folders.unshift(folder);
    this.forget();
  }

  forget(): void {
    this.#files.clear();
  }

  /** Undefined when the file cannot be found. */
  linesOf(file: string): readonly string[] | undefined {
    return cached(this.#files, file, () => this.#read(file)) ?? undefined;
  }

  /** Those of the lines from `first` to `last` that the file has. */
  range(file: string, first: number, last: number): SourceText[] {
    const start = Math.max(1, first);
    return (this.linesOf(file) ?? []).slice(start - 1, last).map((text, index) => ({ line: start + index, text }));
  }

  /** In each added folder, ever less of the path is tried, down to the file's name. */
  #read(file: string): string[] | null {
    const parts = file.split(/[/\\]/);
    const inFolders = this.folders.flatMap((folder) => parts.map((_, index) => join(folder, ...parts.slice(index))));
    let lines: string[] | null = null;
    for (const path of [...inFolders, file]) {
      succeeds(() => {
        // A binary may name anything, such as a pipe that would never end.
        const status = statSync(path);
        if (status.isFile() && status.size > 0 && status.size <= MAX_SOURCE_SIZE)
          lines ??= decodeText(readFileSync(path))
            .replace(/\r?\n$/, "")
            .split(/\r?\n/);
      });
    }
    return lines;
  }
}

export function printSource(terminal: Terminal, lines: readonly SourceText[], current?: number): void {
  const { dim, good } = terminal.style;
  for (const { line, text } of lines) {
    const shown = escapeText(text.replaceAll("\t", " ".repeat(TAB_WIDTH)));
    terminal.line(`${line === current ? good("->") : "  "} ${dim(String(line).padStart(4))}  ${shown}`.trimEnd());
  }
}
