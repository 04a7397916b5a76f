/** How an instruction bears on an address. */
export const enum Reach {
  None,
  Call,
  Jump,
  /** It puts the address in a register. */
  Address,
  Load,
  Store,
  /** It calls or jumps to what the pointer at the address points to. */
  ThroughPointer,
  JumpTable,
  /** Not an address, but the call's number. */
  SystemCall,
}

/** Takes two offsets from the image's base: that of an instruction, and what it reaches. */
export type ReachVisitor = (from: number, to: number, reach: Reach) => void;
