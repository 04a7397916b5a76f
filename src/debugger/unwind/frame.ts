import type { Module } from "../images/module.js";

/** The registers of a frame, as far as they are known. Each of d8 to d15 is here once a callee has saved or lost it. */
export type FrameRegisters = Readonly<Record<string, bigint | undefined>>;

/** One step up the stack. The outermost frame's caller has no pc. */
export interface Caller {
  readonly registers: FrameRegisters;
  /** It was stopped by a signal, and not at a call: its pc is no return address. */
  readonly wasInterrupted?: boolean;
  /** Its callee had moved to another stack, so their stack pointers cannot be compared. */
  readonly isOnAnotherStack?: boolean;
}

/** One call on the stack, with whatever was inlined into it. What lies above is worked out when it is asked for. */
export interface MachineFrame extends Caller {
  readonly pc: bigint;
  /** Where to look things up: a return address may lie just past the code that made the call. */
  readonly inside: bigint;
  readonly sp: bigint;
  readonly module: Module | undefined;
  /** Whether its registers are the thread's own. */
  readonly isTop: boolean;
  /** The caller's sp, which stays the same throughout the call. */
  address(): Promise<bigint | undefined>;
  caller(): Promise<MachineFrame | undefined>;
}
