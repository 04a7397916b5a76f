// A temporary folder that does not outlive the process, however that ends. A signal handler could not do this: it would
// wait for synchronous work to finish, and the library leaves signals to its host.
import type * as ChildProcess from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve, sep } from "node:path";
import { MachScopeError, succeeds } from "../errors.js";
import { lazyPackage } from "../packages.js";

const loadChildProcess = lazyPackage<typeof ChildProcess>("node:child_process");

const IN_SHELL = 'trap "" HUP INT TERM; read line; rm -rf "$0"';
const IN_NODE = `process.stdin.resume().on("close", () =>
  require("fs").rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 5 }))`;

/** Starts a process that waits for its input to close, as it does when we die, and then removes the folder. */
function startSweeper(path: string): ChildProcess.ChildProcess {
  const [program, ...args] =
    process.platform === "win32" ? [process.execPath, "-e", IN_NODE] : ["/bin/sh", "-c", IN_SHELL];
  const sweeper = loadChildProcess().spawn(program, [...args, path], {
    detached: true,
    windowsHide: true,
    stdio: ["pipe", "ignore", "ignore"],
    env: { ...process.env, ELECTRON_RUN_AS_NODE: "1" },
  });
  sweeper.on("error", () => undefined).unref();
  return sweeper;
}

export function cannotUnpack(what: string, { code }: NodeJS.ErrnoException): MachScopeError {
  const advice =
    code === "ENAMETOOLONG" ? "" : ` ${process.platform === "win32" ? "TEMP" : "TMPDIR"} chooses another place.`;
  return new MachScopeError("FILE_UNREADABLE", `cannot unpack ${what} in ${tmpdir()} (${code}).${advice}`);
}

const liveFolders = new Set<string>();

/** Whether a real path lies in a temporary folder of this process. */
export const isTemporary = (path: string): boolean =>
  [...liveFolders].some((folder) => path.startsWith(realpathSync(folder) + sep));

export class TemporaryFolder {
  readonly path: string;
  #sweeper: ChildProcess.ChildProcess | undefined;

  constructor(parent: string = tmpdir(), prefix = "machscope-") {
    this.path = mkdtempSync(resolve(parent, prefix));
    liveFolders.add(this.path);
    process.on("exit", this.remove);
    succeeds(() => (this.#sweeper = startSweeper(this.path)));
  }

  readonly remove = (): void => {
    try {
      rmSync(this.path, { recursive: true, force: true });
    } finally {
      this.keep();
    }
  };

  /** Leaves the folder for good. */
  keep(): void {
    liveFolders.delete(this.path);
    process.off("exit", this.remove);
    if (this.#sweeper?.pid !== undefined) this.#sweeper.kill("SIGKILL");
    this.#sweeper?.stdin?.destroy();
  }
}

/** Calls `end` when `work` returns or throws or, if it returns a promise, when that settles. */
export function afterwards<T>(work: () => T, end: () => void): T {
  let isPending = false;
  try {
    const result = work();
    isPending = result instanceof Promise;
    return result instanceof Promise ? (result.finally(end) as T) : result;
  } finally {
    if (!isPending) end();
  }
}
