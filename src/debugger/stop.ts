import type { TargetExit, TargetStop } from "../process/target.js";
import type { Variable } from "./variable.js";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** A function whose code was copied into its caller. `source` is the place of that call. */
export interface InlinedCall {
  readonly name?: string;
  readonly demangled?: string;
  readonly source?: SourceLine;
}

/** An address in the process, and what is there. */
export interface CodeLocation {
  readonly address: bigint;
  /** The path of the image that holds it. */
  readonly image?: string;
  /** The function or the symbol that holds it. */
  readonly name?: string;
  readonly demangled?: string;
  /** In bytes, from the start of `name`. */
  readonly offset?: number;
  /** From DWARF, or a Go program's own table. For a return address, it is the line of the call. */
  readonly source?: SourceLine;
  /** The inlined functions that `source` lies in, innermost first. */
  readonly inlined?: readonly InlinedCall[];
}

/** Why the process stopped. "trap" is a trap instruction of the program's own. */
export type StopCause = (
  | TargetStop
  | ({ readonly thread: number } & (
      | { readonly reason: "attach" | "launch" | "step" }
      | { readonly reason: "breakpoint"; readonly breakpoint: number }
      /** `returnValue` is the first result register: x0 or rax. `result` is there when DWARF gives its type. */
      | { readonly reason: "finish"; readonly returnValue: bigint; readonly result?: Variable }
      /** The function whose local it watched has returned, and the watchpoint is deleted. */
      | { readonly reason: "watchpointEnd"; readonly watchpoint: number }
    ))
) & {
  /** Also for a system call that was caught. */
  readonly breakpoint?: number;
  /** Those of the breakpoints or the watchpoint that caused it. */
  readonly commands?: readonly string[];
  /** For a watchpoint on a variable. */
  readonly oldValue?: Variable;
  readonly newValue?: Variable;
};

/** How a run ended: with the process stopped at `location`, or gone. */
export type Stop = (StopCause & { readonly location: CodeLocation }) | TargetExit;

export function describeExit({ exitCode, signal }: TargetExit): string {
  if (signal !== undefined) return `was killed by ${signal}`;
  return exitCode === undefined ? "has ended" : `exited with status ${exitCode}`;
}
