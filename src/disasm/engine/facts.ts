// What the engine knows of a form, and what it finds out about an instruction.

export const enum Role {
  Other,
  /** Nothing runs after it: a return, a trap, or a word that is no instruction. */
  Stop,
  Jump,
  ConditionalJump,
  IndirectJump,
  Call,
  IndirectCall,
  SystemCall,
  /** adrp. Its amount counts pages. */
  Page,
  Address,
  LiteralLoad,
  AddImmediate,
  AddRegister,
  Load,
  Store,
  IndexedLoad,
  Copy,
  MoveImmediate,
  /** movk into the top 16 bits, which is how a PAC discriminator is blended into an address. */
  Blend,
}

/** A fact is a Reach, with flags. */
export const REACH_MASK = 0x3f;
export const FROM_REGISTER = 0x40;
export const HAS_PAC = 0x80;

export const NO_DISCRIMINATOR = -1;
/** Added to a discriminator that lies in the top 16 bits of an address. */
export const BLENDED = 0x1_0000;

/** What a branch through a loaded table entry turns out to be. */
export const enum SwitchKind {
  None,
  /** A table whose cases are not all known. */
  Open,
  Bounded,
}
