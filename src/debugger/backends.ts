// Chooses a backend, asks the permission checker, and starts the target. Each backend is loaded only when chosen.
import { setTimeout } from "node:timers/promises";
import { MachScopeError } from "../support/errors.js";
import { quote } from "../support/text.js";
import { assertCanDebug } from "../permissions/checker.js";
import { debugserverRemedy, findDebugserver } from "../permissions/debugserver.js";
import type { EmulateOptions } from "../process/emulation.js";
import type { LaunchOptions, Target } from "../process/target.js";
import type { RemoteOptions } from "./targets/remote/index.js";

const POLL_MILLISECONDS = 5;

interface LocalBackend {
  attach(pid: number): Promise<Target>;
  launch(program: string, args: readonly string[], options: LaunchOptions): Promise<Target>;
}

/** For a process on this machine, "remote" is Apple's debugserver. */
const BACKENDS = {
  async ptrace(): Promise<LocalBackend> {
    if (process.platform !== "linux") throw unavailable("ptrace", "is for Linux. Leave out --backend.");
    const { attachPtrace, launchPtrace } = await import("./targets/ptrace/index.js");
    return { attach: attachPtrace, launch: launchPtrace };
  },
  async remote(): Promise<LocalBackend> {
    const remedy = process.platform === "darwin" ? debugserverRemedy() : "For another stub, use --connect.";
    if (!findDebugserver()) throw unavailable("remote", `needs Apple's debugserver for a local process. ${remedy}`);
    const { attachWithDebugserver, launchWithDebugserver } = await import("./targets/remote/index.js");
    return { attach: attachWithDebugserver, launch: launchWithDebugserver };
  },
  async mach(): Promise<LocalBackend> {
    const { attachMach, launchMach } = await import("./targets/mach/index.js");
    return { attach: attachMach, launch: launchMach };
  },
};

export type BackendName = keyof typeof BACKENDS;
export const BACKEND_NAMES: readonly BackendName[] = ["ptrace", "remote", "mach"];

function unavailable(backend: string, problem: string): MachScopeError {
  return new MachScopeError("ATTACH_FAILED", `the ${backend} backend ${problem}`);
}

function defaultBackend(): BackendName {
  if (process.platform !== "darwin") return "ptrace";
  return findDebugserver() ? "remote" : "mach";
}

/** Throws the checker's refusal unless we may attach to `pid`, or without one launch a program. */
export function localBackend(name: BackendName | undefined, pid?: number): Promise<LocalBackend> {
  if (name !== undefined && !BACKEND_NAMES.includes(name)) {
    throw new MachScopeError("INVALID_ARGUMENT", `no backend "${name}". There are ${BACKEND_NAMES.join(", ")}.`);
  }
  assertCanDebug(pid);
  return BACKENDS[name ?? defaultBackend()]();
}

/** The one process whose program has this name or path. With `waits`, the first to start from now on. */
export async function processNamed(name: string, waits = false): Promise<number> {
  assertCanDebug(undefined);
  const { processesNamed } = await (process.platform === "darwin"
    ? import("./targets/darwin/processes.js")
    : import("./targets/ptrace/proc.js"));
  const others = (): number[] => processesNamed(name).filter((pid) => pid !== process.pid);
  const present = others();
  while (waits) {
    const started = others().find((pid) => !present.includes(pid));
    if (started !== undefined) return started;
    await setTimeout(POLL_MILLISECONDS);
  }
  if (present.length === 1) return present[0];
  if (present.length === 0)
    throw new MachScopeError(
      "PROCESS_NOT_FOUND",
      `no process is called ${quote(name)}. --wait waits for one to start.`,
    );
  throw new MachScopeError(
    "INVALID_ARGUMENT",
    `${present.length} processes are called ${quote(name)}: ${present.join(", ")}. Choose one with --pid.`,
  );
}

export async function startEmulator(
  path: string,
  args: readonly string[],
  options: EmulateOptions,
  warn: (message: string) => void,
): Promise<Target> {
  return (await import("./targets/emulated/target.js")).emulate(path, args, options, warn);
}

export async function connectTo(address: string, options: RemoteOptions): Promise<Target> {
  return (await import("./targets/remote/index.js")).connectRemote(address, options);
}
