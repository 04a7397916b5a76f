// The environment and the files of a launched program, whichever backend starts it.
import { closeSync, openSync } from "node:fs";
import { MachScopeError } from "../../support/errors.js";
import { quote } from "../../support/text.js";
import type { LaunchOptions, Redirection } from "../../process/target.js";

/** Each as NAME=VALUE. */
export function environmentOf(changes: LaunchOptions["env"]): string[] {
  const entries = Object.entries({ ...process.env, ...changes }).filter(([, value]) => value !== undefined);
  return entries.map(([name, value]) => `${name}=${value}`);
}

/** A descriptor for each of the three streams that is redirected. */
export function openRedirected({ stdin, stdout, stderr, append }: Redirection = {}): {
  descriptors: (number | undefined)[];
  close(): void;
} {
  const descriptors: (number | undefined)[] = [];
  const close = (): void => new Set(descriptors).forEach((fd) => fd !== undefined && closeSync(fd));
  for (const [index, path] of [stdin, stdout, stderr].entries()) {
    try {
      const flags = index === 0 ? "r" : append ? "a" : "w";
      descriptors.push(
        index === 2 && path === stdout ? descriptors[1] : path === undefined ? path : openSync(path, flags),
      );
    } catch (error) {
      close();
      const { code } = error as NodeJS.ErrnoException;
      throw new MachScopeError(
        index === 0 ? "FILE_NOT_FOUND" : "WRITE_FAILED",
        `cannot open ${quote(path ?? "")} (${code}).`,
      );
    }
  }
  return { descriptors, close };
}
