// Two stubs cannot be trusted to interrupt their program. On this machine, we can send it the SIGINT ourselves.
import { readFileSync, readlinkSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { ThreadId } from "../protocol/stub.js";

export type Endpoint = { readonly path: string } | { readonly host: string; readonly port: number };

function orFalse(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

const programName = (pid: number | string): string => basename(readlinkSync(`/proc/${pid}/exe`));

/** qemu's user mode reads nothing from us while its program runs. Its thread ids are this machine's. */
function isQemuOn(endpoint: Endpoint, thread: number): boolean {
  const args = readFileSync(`/proc/${thread}/cmdline`, "utf8").split("\0");
  if (!/^qemu-(?!system)/.test(programName(thread)) || !args.includes("-g")) return false;
  const listensOn = args[args.indexOf("-g") + 1];
  if ("port" in endpoint) return listensOn === String(endpoint.port);
  return resolve(readlinkSync(`/proc/${thread}/cwd`), listensOn) === resolve(endpoint.path);
}

/** gdbserver signals the process group that the process leads: too many processes, or none if it leads no group. */
function isUnderGdbserver(pid: number): boolean {
  const tracer = /^TracerPid:\t(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  return tracer !== undefined && programName(tracer) === "gdbserver";
}

/** For a stub on a socket path or on loopback: the process to signal, if it is one of the two, and really is here. */
export function processToSignal(endpoint: Endpoint, { pid, thread }: ThreadId): number | undefined {
  if (orFalse(() => isQemuOn(endpoint, thread))) return thread;
  return pid !== undefined && orFalse(() => isUnderGdbserver(pid)) ? pid : undefined;
}

export function sendSigint(pid: number): boolean {
  return orFalse(() => process.kill(pid, "SIGINT"));
}
