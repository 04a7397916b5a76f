// What launching a program takes on macOS, whichever backend does it.
import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { delimiter, resolve } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { MachScopeError } from "../../../support/errors.js";
import { quote } from "../../../support/text.js";
import { isProgram } from "../../../permissions/debugserver.js";
import type { OutputListener } from "../../../process/target.js";

/** Looks as a shell does, and then in the current folder. */
export function findProgram(program: string, args: readonly string[]): string {
  if ([program, ...args].some((word) => word.includes("\0"))) {
    throw new MachScopeError("INVALID_ARGUMENT", "a program's name and arguments cannot hold a NUL.");
  }
  const folders = program.includes("/") ? [] : (process.env.PATH ?? "").split(delimiter);
  const path = [...folders, "."].map((folder) => resolve(folder, program)).find(isProgram);
  if (path) return path;
  throw new MachScopeError("FILE_NOT_FOUND", `no executable file ${quote(program)}. Check its path and its mode.`);
}

/** A program that was started for this session. */
export class LaunchedProgram {
  readonly path: string;
  onOutput: OutputListener | undefined;
  readonly #pipes: readonly Socket[];

  /** `pipes` carry its output and its errors. A stream that goes elsewhere has none. */
  constructor(path: string, pipes: readonly (Socket | null)[]) {
    this.path = path;
    this.#pipes = pipes.filter((pipe) => pipe !== null);
    pipes.forEach((pipe, index) => {
      pipe?.on("data", (bytes: Buffer) => this.onOutput?.(bytes, index === 0 ? "stdout" : "stderr"));
      pipe?.on("error", () => pipe.destroy()).unref();
    });
  }

  /** Passes on what it printed before it stopped. Between two turns, the event loop reads every pipe. */
  async flushOutput(): Promise<void> {
    await nextTurn();
    await nextTurn();
  }

  /** Once detached it may outlive us, and would die of SIGPIPE if nobody read its pipes. */
  leaveRunning(): void {
    for (const pipe of this.#pipes.filter(({ destroyed }) => !destroyed)) {
      const reader = spawn("/bin/cat", { stdio: [pipe, "ignore", "ignore"], detached: true });
      reader.on("error", () => undefined).unref();
    }
  }

  close(): void {
    for (const pipe of this.#pipes) pipe.destroy();
  }
}
