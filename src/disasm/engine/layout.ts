// The engine's memory, from low addresses to high. docs/architecture.md has a picture. The engine, the table
// compiler and the TypeScript around them all read this file. Pages that are never written cost nothing.
import { WORKSPACE_SIZE } from "../../demangle/native/limits.js";
import { ArgumentField, InstructionField, RegisterField, WordField } from "./records.js";

const KIB = 1 << 10;
const MIB = 1 << 20;

/** The most that is analysed at once. A longer function is taken in pieces, so that memory stays flat. */
export const MAX_INSTRUCTIONS = 1 << 18;
export const MAX_CODE_SIZE = MIB;
/** The registers now, then those at each label that knows any. Labels past this many know none. */
export const MAX_REGISTER_SETS = 1 << 15;
export const REGISTER_SET_SIZE = 32 * RegisterField.SIZE;
/** Calls past this many in one function have no arguments noted. */
export const MAX_CALLS = 1 << 15;
export const MAX_RUN = 1023;
export const WORD_BITS = 15;
export const NOTE_BITS = 17;
/** A longer note goes from the host straight to the output. */
export const MAX_NOTE = 16 * KIB;
export const BRACKET_SIZE = 256;

// The decoders' part.

/** The saved ARM64 tables. They start with the root of the decision tree, a slot for each value of 11 bits. */
export const ROOT_SHIFT = 21;
/** After the root: for each value of a word's top byte, the bits that hold a label's distance. */
export const LABEL_MASKS = 4 << (32 - ROOT_SHIFT);
export const SAVED_TABLES = LABEL_MASKS + 256 * 4;
/** Tables that are too large to save, which are filled as words come, and their texts. */
export const LATE_TABLES = 4 * MIB;
export const LATE_TEXTS = LATE_TABLES + 2 * MIB;
/** Recent ARM64 words, by a hash. */
export const WORDS = LATE_TEXTS + MIB;
/** The trie that leads from the first bytes of an x86 instruction to its shape. A node is 256 slots. */
export const X86_NODES = WORDS + (WordField.SIZE << WORD_BITS);
export const X86_SHAPES = X86_NODES + 32 * MIB;
export const MAX_SHAPE_SIZE = 192;

// The function at hand.

/** A copy of the code, and for each byte of it, whether a relocation starts there. */
export const CODE = X86_SHAPES + MAX_INSTRUCTIONS * MAX_SHAPE_SIZE + 16 * MIB;
export const RELOCATED = CODE + MAX_CODE_SIZE + 64;
/** On x86, the index of the instruction that starts at each byte of the function. */
export const INDEXES = RELOCATED + MAX_CODE_SIZE + 64;
/** A FunctionField record. */
export const FUNCTION = INDEXES + MAX_CODE_SIZE * 4;
export const INSTRUCTIONS = FUNCTION + 64;
/** The addresses of the records of the direct jumps. */
export const JUMPS = INSTRUCTIONS + (MAX_INSTRUCTIONS + 1) * InstructionField.SIZE;
export const LABELS = JUMPS + MAX_INSTRUCTIONS * 4;
/** The set of the registers now has room for the Operands after them. */
export const REGISTERS = LABELS + MAX_INSTRUCTIONS * 16 + 64;
export const ARGUMENTS = REGISTERS + (MAX_REGISTER_SETS + 2) * REGISTER_SET_SIZE;

// The listing.

/** The f64 starts of a run of functions, and the end of the last. */
export const RUN = ARGUMENTS + MAX_CALLS * ArgumentField.SIZE;
/** The texts before and after each of Bracketed, each led by its length. */
export const BRACKETS = RUN + (MAX_RUN + 1) * 8;
/** Recent notes, by a hash of what they name, and their texts. */
export const NOTES = BRACKETS + 6 * BRACKET_SIZE;
export const NOTE_TEXTS = NOTES + (16 << NOTE_BITS);
/** Where a note, or the text of a call, is made for the host. */
export const ANSWER = NOTE_TEXTS + 16 * MIB;
export const OUTPUT = ANSWER + 2 * MAX_NOTE;
export const DEMANGLER_WORKSPACE = OUTPUT + 128 * KIB;
/** The compiler puts the module's own constants here. */
export const STATIC_DATA = (DEMANGLER_WORKSPACE + WORKSPACE_SIZE + 63) & ~63;
/** What the engine needs to make the common notes itself: TableField records, and the texts that they point to. */
export const DIRECTORY = STATIC_DATA + 64 * KIB;
export const MEMORY_SIZE = DIRECTORY + 96 * MIB;
