// Keeps what the server reads inside the folders that it was given.
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { MachScopeError } from "../support/errors.js";
import { isTemporary } from "../support/files/temporary.js";
import { quote } from "../support/text.js";

/** A path may go on inside a zip, so only its start need be there. */
function realPathOf(path: string): string {
  return existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(realPathOf(dirname(path)), basename(path));
}

export class Roots {
  readonly folders: readonly string[];

  constructor(folders: readonly string[]) {
    this.folders = folders.map((folder) => {
      if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return realpathSync(folder);
      throw new MachScopeError("FILE_NOT_FOUND", `the root ${quote(folder)} is not a folder.`);
    });
  }

  /** A relative path starts in the first root that has it. A folder must hold no link that leads out. */
  resolve(path: string): string {
    const candidates = this.folders.map((folder) => resolve(folder, path));
    const real = realPathOf(candidates.find((candidate) => existsSync(candidate)) ?? candidates[0]);
    if (!this.#holds(real)) throw this.#refusal(path);
    const waiting = statSync(real, { throwIfNoEntry: false })?.isDirectory() ? new Set([real]) : [];
    for (const folder of waiting) {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        if (entry.isFile()) continue;
        const inside = realPathOf(join(folder, entry.name));
        if (!this.#holds(inside)) throw this.#refusal(join(folder, entry.name));
        if (statSync(inside, { throwIfNoEntry: false })?.isDirectory()) (waiting as Set<string>).add(inside);
      }
    }
    return real;
  }

  /** For each file that is opened, as when a binary or a report names another. What we have unpacked ourselves counts too. */
  readonly check = (path: string): void => {
    const real = realPathOf(resolve(path));
    if (!this.#holds(real) && !isTemporary(real)) throw this.#refusal(path);
  };

  #holds(real: string): boolean {
    return this.folders.some((folder) => {
      const rest = relative(folder, real);
      return rest !== ".." && !rest.startsWith(`..${sep}`) && !isAbsolute(rest);
    });
  }

  #refusal(path: string): MachScopeError {
    return new MachScopeError(
      "FILE_UNREADABLE",
      `${quote(path)} lies or leads outside the roots: ${this.folders.join(", ")}.`,
    );
  }
}
