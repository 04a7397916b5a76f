/** A longer function is listed, not decompiled. */
export const MAX_INSTRUCTIONS = 100_000;
/** A longer callee is not looked into for its parameters. They are guessed from the call. */
export const MAX_CALLEE_INSTRUCTIONS = 2_000;
/** Deeper statements are written flat, with `goto`. */
export const MAX_NESTING = 48;
/** A longer string is cut where it is shown. */
export const MAX_STRING_LENGTH = 4096;
/** The most memory that the data of a compilable file may span. */
export const MAX_DATA_SIZE = 256 * 2 ** 20;
/** A longer jump table is read only where the disassembler finds its length. */
export const MAX_CASES = 4096;
/** In a longer function, only the parameters get their names from DWARF. */
export const MAX_DESCRIBED_INSTRUCTIONS = 4_000;
