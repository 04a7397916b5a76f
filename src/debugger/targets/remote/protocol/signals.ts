import { darwinSignalName } from "../../darwin/exceptions.js";
import type { Stub } from "./stub.js";

/** From 1, on x86-64 and arm64. We may be running on another system, so node:os cannot say. */
const LINUX_NAMES =
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG " +
  "XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";

/** GDB's numbers (gdb/signals.def) are BSD's up to 31, but for one. Real-time signals lie in three runs. */
function gdbSignalName(signal: number): string {
  if (signal >= 45 && signal <= 75) return `SIG${signal - 12}`;
  if (signal >= 78 && signal <= 141) return `SIG${signal - 14}`;
  const others: Record<number, string | undefined> = { 29: "SIGLOST", 32: "SIGPWR", 33: "SIGPOLL", 77: "SIG32" };
  return others[signal] ?? darwinSignalName(signal);
}

export function signalName(stub: Stub, signal: number): string {
  if (stub.usesLinuxSignals) return `SIG${LINUX_NAMES.split(" ")[signal - 1] ?? signal}`;
  return stub.dialect === "debugserver" ? darwinSignalName(signal) : gdbSignalName(signal);
}
