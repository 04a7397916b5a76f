// The records in the engine's memory. Each enum gives the offsets of one record's fields, and SIZE its length.

/** One instruction of the function at hand. A decoder fills the fields up to Reached, and the analysis the rest. */
export const enum InstructionField {
  Role = 0,
  /** Three registers or Operands. */
  Destination = 1,
  Source = 2,
  Other = 3,
  Traits = 4,
  /** A bit for each argument register that it may read. */
  ArgumentsRead = 5,
  /** How many bytes an indexed load's index counts for, on x86. */
  Scale = 6,
  Length = 7,
  /** A bit for each register that it may write. Calls are not followed. */
  Written = 8,
  /** Its offset, or its label's distance from its own start. */
  Amount = 12,
  /** From the start of the function. */
  Position = 16,
  /** Not 0 where a branch lands. */
  Label = 20,
  /** An ARM64 word, or the address of an x86 shape. */
  Encoding = 24,
  Fact = 28,
  /** An f64: the offset from the image's base that it reaches, or whatever else its Reach says. */
  Reached = 32,
  /** A discriminator, a string's length, or for the add of a switch, the index of its load. */
  Detail = 40,
  /** For a call, the address of its ArgumentField record, or 0. */
  Arguments = 44,
  SIZE = 48,
}

export const enum FunctionField {
  /** An f64 offset from the image's base. */
  Start = 0,
  /** How many bytes were decoded, and into how many instructions. */
  Size = 8,
  Count = 12,
  /** 0 for a piece of a function, which may be entered anywhere. */
  IsWhole = 16,
}

export const enum RegisterField {
  Value = 0,
  Holds = 8,
  /** The record of the instruction that made the value, or 0 where paths differ. */
  Origin = 12,
  SIZE = 16,
}

/** The argument registers at one call. */
export const enum ArgumentField {
  Known = 0,
  /** Those that were set in the call's own block and not read since, which a compiler does only for an argument. */
  Fresh = 4,
  Registers = 16,
  SIZE = Registers + 8 * RegisterField.SIZE,
}

/** The saved record of an ARM64 form. A form goes by the address of its record. */
export const enum FormField {
  Role = 0,
  Traits = 1,
  /** Each is a register, an Operand, or IN_FIELD plus the shift of the field that names one. */
  Source = 2,
  Other = 3,
  /** 31 for each of the register fields at bits 0, 5, 10 and 16 that it writes, else 0, in their places. */
  WrittenFields = 4,
  /** The same for those that it may read. */
  ReadFields = 8,
  /** A bit for each register that it writes without naming it. */
  ImplicitWrites = 12,
  /** Four tables of 256 numbers. Each byte of the word picks one, and they add up to its distance or offset. */
  Amount = 16,
  /** The Text up to its first placeholder. */
  Head = 20,
  StepCount = 24,
  /** The address of a step for each placeholder. */
  Steps = 28,
}

export const IN_FIELD = 64;

/** A step prints a placeholder and the fixed text after it. Two runs of the word's bits pick a Text from its table. */
export const enum StepField {
  Table = 0,
  HighMask = 4,
  LowMask = 8,
  HighShift = 12,
  LowShift = 13,
  /** 0, or for a number, the Text after it. Its table then has an i64 for each value of each of the key's two bytes. */
  Suffix = 16,
}

/** A Text is its address << 7 | its length. In a late table, 0 is one that has not been asked for yet. */
export const TEXT_LENGTH_BITS = 7;

/**
 * A slot of the tree is a leaf, ~form, or a node: the address of its children << 8 | width << 5 | shift. A node of
 * width 0 is a BitTest, with the shift as its distance. Its mask and value lie before its children, "failed" and "passed".
 */
export const NODE_CHILDREN_SHIFT = 8;

/** A recent ARM64 word. It starts as an InstructionField record does, but with a label, its Amount is the form. */
export const enum WordField {
  /** The word without its label's bits. */
  Key = 16,
  /** 0 while the entry is empty, and LONG_TEXT for a text that does not fit. */
  TextLength = 20,
  Text = 21,
  SIZE = 64,
}

export const LONG_TEXT = 255;

/**
 * All x86 instructions that differ only in their displacement and immediate. It starts as an InstructionField record
 * does. Its text is three pieces, with a Hole after each of the first two.
 */
export const enum ShapeField {
  /** Where each lies in the instruction, and how many bytes it has. */
  DisplacementAt = 16,
  DisplacementSize = 17,
  ImmediateAt = 18,
  ImmediateSize = 19,
  /** How many bits the immediate, or a label's address, has once it is extended. */
  ImmediateBits = 20,
  Holes = 21,
  PieceLengths = 23,
  Text = 26,
}

export const enum Hole {
  None,
  Label,
  /** Left out when it is 0. */
  Displacement,
  /** The same, but it always has a sign. */
  AddedDisplacement,
  /** Of 32 bits, and shown even when it is 0. */
  AbsoluteAddress,
  SignedImmediate,
  UnsignedImmediate,
}

/** A table of the directory. Its ascending offsets follow as f64, and then an i32 for each. */
export const enum TableField {
  Length = 0,
  Offsets = 8,
}

/** The value of an entry in the table of regions is the address of this record, or 0 where no section is. */
export const enum RegionField {
  Holding = 0,
  /** The address and size of a copy of its bytes, if there is one. A byte that cannot be printed follows them. */
  Bytes = 4,
  Size = 8,
  SIZE = 12,
}

export const enum Holding {
  Other,
  Code,
  Data,
  Strings,
}

export const enum ListingFlag {
  Addresses = 1,
  Bytes = 2,
  Color = 4,
}

/** The parts of a line that have a text before and after them. */
export const enum Bracketed {
  Address,
  Label,
  Note,
}

/** What the host gives in place of a text's length. */
export const LONG_NOTE = -1;
export const NO_TEXT = -2;

/** Further than this past a symbol, data more likely belongs to one that was stripped. */
export const MAX_SYMBOL_DISTANCE = 4096;
/** In the directory's table of functions. 0 is one that goes by its symbol or address, and any other value is a name. */
export const NAMED_BY_HOST = 1;

export const BYTES_COLUMN = 11;
export const X86_BYTES_COLUMN = 23;
