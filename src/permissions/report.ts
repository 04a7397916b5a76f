import type { ErrorCode } from "../support/errors.js";

/** One fact about the host or a process. */
export interface PermissionProbe {
  /** Stable, for programs. */
  readonly id: string;
  /** For people. */
  readonly name: string;
  /** Null when the fact could not be read, or the thing is absent. */
  readonly value: boolean | number | string | null;
  /** What the value means, where that is not plain. */
  readonly note?: string;
}

export type RefusalCode = Extract<
  ErrorCode,
  "PROCESS_NOT_FOUND" | "PERMISSION_DENIED" | "SIP_ENABLED" | "NO_GET_TASK_ALLOW" | "ATTACH_FAILED"
>;

/** Whether something can be done, and why. */
export interface Verdict {
  readonly available: boolean;
  /** A clause with no full stop. */
  readonly cause: string;
  /** Whole sentences. An available capability has one when it is limited. */
  readonly remedy?: string;
  /** The code of the error that debugging would be refused with. */
  readonly code?: RefusalCode;
}

/** What one operating system has to say. */
export interface DebuggingReport {
  readonly verdict: Verdict;
  readonly hostProbes?: readonly PermissionProbe[];
  readonly processProbes?: readonly PermissionProbe[];
}

export function allowed(cause: string, remedy?: string): Verdict {
  return { available: true, cause, remedy };
}

export function refused(code: RefusalCode, cause: string, remedy: string): Verdict {
  return { available: false, cause, remedy, code };
}

export function noSuchProcess(pid: number): Verdict {
  return refused("PROCESS_NOT_FOUND", `there is no process ${pid}`, 'Find its id with "ps" or "pgrep NAME".');
}

export function zombieProcess(pid: number): Verdict {
  const cause = `process ${pid} has exited, and its parent has not yet collected it`;
  return refused("PROCESS_NOT_FOUND", cause, "Start the program again.");
}

export function alreadyTraced(pid: number, tracer: number): Verdict {
  const cause = `process ${pid} is already being debugged by process ${tracer}`;
  return refused("ATTACH_FAILED", cause, "Detach that debugger first.");
}

export const CONNECT_INSTEAD = 'Debug through a server with "machscope debug --connect HOST:PORT".';
