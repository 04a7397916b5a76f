// Keeps one worker process going, under a memory cap, and starts another when a case ends it.
import { fork } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { ROOT } from "../test/support/paths.js";
import { scratchFolder } from "../test/support/scratch.js";
import { HEAP_MIB } from "./watchdog.js";

/** Bundles the sources, and gives the options for a Node process that imports product.js under the memory cap. */
export function cappedProcess() {
  const folder = scratchFolder();
  const [outfile, temporary] = [join(folder, "bin", "internals.mjs"), join(folder, "tmp")];
  const options = { bundle: true, platform: "node", format: "esm", packages: "external", outfile };
  buildSync({ ...options, entryPoints: [join(ROOT, "fuzz", "internals.js")], define: { PACKAGE_VERSION: '"0"' } });
  // The bundle finds its packages and the built files as an installed command does.
  for (const name of ["node_modules", "dist"]) symlinkSync(join(ROOT, name), join(folder, name), "junction");
  mkdirSync(temporary);
  const own = { MACHSCOPE_FUZZ_BUNDLE: pathToFileURL(outfile).href, TMPDIR: temporary, MACHSCOPE_COLOR: "never" };
  return {
    execArgv: [`--max-old-space-size=${HEAP_MIB}`],
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...own },
  };
}

export class Supervisor {
  #options = cappedProcess();
  #progress = join(scratchFolder(), "progress");
  #worker;
  #stderr;
  #onFault;
  #targets;

  /** `onFault` gets `{recipe, problem}`. */
  constructor(onFault, targets = new URL("targets.js", import.meta.url)) {
    this.#targets = targets.href;
    this.#onFault = onFault;
  }

  /** Gives each target's share of the cases. */
  async start() {
    const stdio = ["ignore", "ignore", "pipe", "ipc"];
    this.#worker = fork(join(ROOT, "fuzz", "worker.js"), [this.#progress, this.#targets], { ...this.#options, stdio });
    this.#stderr = "";
    this.#worker.stderr.on("data", (chunk) => (this.#stderr += chunk));
    const ready = await this.#answer();
    if (!ready) throw new Error(`the worker did not start:\n${this.#stderr}`);
    return ready.shares;
  }

  /** Gives how many cases were `read` with no error, and the CPU `seconds`, both since the last restart. */
  async run(job) {
    truncateSync(this.#progress);
    this.#worker.send(job);
    const answer = await this.#answer();
    if (answer) return answer.done;
    const note = readFileSync(this.#progress);
    if (note.length === 0) throw new Error(`a seed of ${job.target} cannot be read:\n${this.#stderr}`);
    const death = /(WATCHDOG|FATAL ERROR): .*/.exec(this.#stderr)?.[0] ?? `the process ended\n${this.#stderr}`;
    await this.start();
    return this.run({ ...job, from: new Uint32Array(Uint8Array.from(note).buffer)[0] + 1, death });
  }

  stop() {
    this.#worker.kill();
  }

  /** Undefined if the worker dies first. */
  #answer() {
    return new Promise((resolve) => {
      this.#worker.removeAllListeners("message").removeAllListeners("close");
      this.#worker.on("message", (message) => (message.fault ? this.#onFault(message.fault) : resolve(message)));
      this.#worker.on("close", () => resolve(undefined));
    });
  }
}
