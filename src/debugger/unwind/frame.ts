/** The registers of a frame, as far as they are known. */
export type FrameRegisters = Readonly<Record<string, bigint | undefined>>;

/** One step up the stack. The outermost frame's caller has no pc. */
export interface Caller {
  readonly registers: FrameRegisters;
  /** It was stopped by a signal, and not at a call: its pc is no return address. */
  readonly wasInterrupted?: boolean;
  /** Its callee had moved to another stack, so their stack pointers cannot be compared. */
  readonly isOnAnotherStack?: boolean;
}
