import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { LAUNCHER } from "./paths.js";

/** Runs the built command, and gives its `status`, `stdout` and `stderr`. */
export function machscope(args, options = {}) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, MACHSCOPE_COLOR: undefined, ...options.env };
  return spawnSync(process.execPath, [LAUNCHER, ...args], { encoding: "utf8", maxBuffer: 2 ** 30, ...options, env });
}

/** The standard output of a run that must succeed. */
export function output(args, options) {
  const { status, stdout, stderr } = machscope(args, options);
  if (status !== 0) throw new Error(`machscope ${args.join(" ")} exited with ${status}: ${stderr}`);
  return stdout;
}

/** For a run that needs this process to answer it. The promise has the `child`, and rejects unless it succeeds. */
export const outputLater = (args, options) => promisify(execFile)(process.execPath, [LAUNCHER, ...args], options);

export const jsonOutput = (args, options) => JSON.parse(output([...args, "--json"], options));
