// Darwin's numbers for signals and exceptions, which reach us both in Mach messages and from debugserver.
import { hex } from "../../../support/text.js";
import type { TargetStop } from "../../../process/target.js";

/** bsd/sys/signal.h, from 1. */
const SIGNAL_NAMES =
  "HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU " +
  "XFSZ VTALRM PROF WINCH INFO USR1 USR2";

export const DARWIN_SIGNAL = { TRAP: 5, KILL: 9, BUS: 10, SEGV: 11, STOP: 17, CONT: 19 };

export function darwinSignalName(signal: number): string {
  return `SIG${SIGNAL_NAMES.split(" ")[signal - 1] ?? signal}`;
}

/** osfmk/mach/exception_types.h, from 1. */
const EXCEPTION_NAMES =
  "BAD_ACCESS BAD_INSTRUCTION ARITHMETIC EMULATION SOFTWARE BREAKPOINT SYSCALL MACH_SYSCALL RPC_ALERT CRASH RESOURCE " +
  "GUARD CORPSE_NOTIFY";

export const EXC = { BAD_ACCESS: 1, SOFTWARE: 5, BREAKPOINT: 6 };
const EXC_SOFT_SIGNAL = 0x1_0003n;

export interface MachException {
  readonly type: number;
  readonly codes: readonly bigint[];
}

/** The signal that an exception stands for, if it is one. */
export function softSignal({ type, codes }: MachException): number | undefined {
  return type === EXC.SOFTWARE && codes[0] === EXC_SOFT_SIGNAL ? Number(codes[1]) : undefined;
}

/** For an exception that is neither a signal nor a breakpoint. */
export function exceptionStop(thread: number, { type, codes }: MachException): TargetStop {
  const name = `EXC_${EXCEPTION_NAMES.split(" ")[type - 1] ?? type}`;
  if (type === EXC.BAD_ACCESS) return { reason: "exception", thread, description: name, faultAddress: codes[1] };
  const description = codes.length > 0 ? `${name} (${codes.map(hex).join(", ")})` : name;
  return { reason: "exception", thread, description };
}
