// The engine's memory. The engine, the table compiler and the TypeScript around them all read this file.

/** The compiled tables come first, and start with the root of the decision tree, a slot for each value of 11 bits. */
export const ROOT_SHIFT = 21;

/**
 * A slot of the tree is a leaf, ~form, or a node: the address of its children << 8 | width << 5 | shift. A node of
 * width 0 is a BitTest, with the shift as its distance. Its mask and value lie before its children, "failed" and "passed".
 */
export const NODE_CHILDREN_SHIFT = 8;

/** Offsets in the record of a form. A form goes by the address of its record. */
export const enum FormField {
  Role = 0,
  Flags = 1,
  /** For PAC: the register that holds the modifier, or MODIFIER_IN_FIELD plus the shift of the field that names it. */
  Modifier = 2,
  StepCount = 3,
  /** 31 for each of the register fields at bits 0, 5, 10 and 16 that it writes, else 0, in their places. */
  WrittenFields = 4,
  /** A bit for each register that it writes without naming it. */
  ImplicitWrites = 8,
  /** Four tables of 256 numbers. Each byte of the word picks one, and they add up to its distance, offset or immediate. */
  Amount = 12,
  /** The Text up to its first placeholder. */
  Head = 16,
  /** The address of a step for each placeholder. */
  Steps = 20,
}

export const MODIFIER_IN_FIELD = 32;

export const enum FormFlag {
  /** It loads a whole general register, as a pointer is loaded. */
  LoadsWord = 1,
  HasLabel = 2,
  IsUnknown = 4,
  HasPac = 8,
}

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

/** Tables that are too large to save lie here, and are filled as words come. */
export const LATE_TABLES = 4 << 20;
export const LATE_TEXTS = LATE_TABLES + (2 << 20);

/** The most that is analysed at once. A longer function is taken in pieces, so that memory stays flat. */
export const MAX_WORDS = 1 << 18;

export const CODE = LATE_TEXTS + (1 << 20);
// For each instruction of the function at hand: an i32, a u8, an f64, an i32 and an i32.
export const FORMS = CODE + MAX_WORDS * 4;
export const FACTS = FORMS + MAX_WORDS * 4;
export const VALUES = FACTS + MAX_WORDS;
export const DISCRIMINATORS = VALUES + MAX_WORDS * 8;
export const LABELS = DISCRIMINATORS + MAX_WORDS * 4;
export const SWITCH_PARTS = LABELS + MAX_WORDS * 4;
export const LABEL_STATES = SWITCH_PARTS + MAX_WORDS * 16;
export const REGISTERS = LABEL_STATES + MAX_WORDS * 8 + 64;
/** The registers now, then those at each label that knows any. Labels past this many know none. */
export const MAX_REGISTER_SETS = 1 << 15;
export const REGISTER_SET_SIZE = 32 * 8;

/** The start of the function at hand, as an f64, then its size. */
export const FUNCTION = REGISTERS + MAX_REGISTER_SETS * REGISTER_SET_SIZE;
/** The f64 starts of a run of functions, and the end of the last. */
export const RUN = FUNCTION + 16;
export const MAX_RUN = 1023;

export const enum ListingFlag {
  Addresses = 1,
  Bytes = 2,
  Color = 4,
  /** Calls are named. */
  Names = 8,
  /** Any line may have a note. */
  Relocations = 16,
}

/** The text that goes before, and then the text that goes after, each of these. Each starts with its length. */
export const enum Bracketed {
  Address,
  Label,
  Note,
}
export const BRACKETS = RUN + (MAX_RUN + 1) * 8;
export const BRACKET_SIZE = 256;

/** Recent notes, by a hash of what they name, and their texts. */
export const NOTES = BRACKETS + 6 * BRACKET_SIZE;
export const NOTE_BITS = 14;
export const NOTE_TEXTS = NOTES + (16 << NOTE_BITS);
/** A longer note goes from the host straight to the output. */
export const MAX_NOTE = 1 << 14;
export const LONG_NOTE = -1;
export const NO_TEXT = -2;

export const OUTPUT = NOTE_TEXTS + (8 << 20);

/**
 * What the engine needs to make the common notes itself: three tables and the texts that they point to. A table is its
 * length in 8 bytes, its ascending offsets as f64, and an i32 for each. A byte that cannot be printed follows each text.
 */
export const DIRECTORY = OUTPUT + (1 << 17);
export const MEMORY_SIZE = DIRECTORY + (24 << 20);

/** In the table of regions. A section of C strings has the address of its bytes instead. */
export const enum Holding {
  Unknown,
  Code,
  Data,
}

/** Further than this past a symbol, data more likely belongs to one that was stripped. */
export const MAX_SYMBOL_DISTANCE = 4096;
