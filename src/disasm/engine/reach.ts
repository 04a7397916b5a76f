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
  /** As Address, where a length goes with it. That length is the instruction's detail. */
  CountedString,
  /** It reads or writes at an offset that was loaded from the address. */
  ThroughOffset,
  // The value of each of these is no address.
  /** The call's number. */
  SystemCall,
  /** The value of Holds.Self, plus the offset that it reads, writes or takes the address of. */
  Field,
  /** The host's number for the Swift small string whose first half it ends. */
  SmallString,
  /** The instruction's own offset. Its relocation says what it reaches. */
  Relocation,
  /** No instruction has this one. It asks for the name of what a load from the address gives. */
  Contents,
}
