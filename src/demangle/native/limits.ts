// The bounds on reading a C++ or Rust name, which both reader/ and the TypeScript around it use.

export const MAX_NAME_LENGTH = 1 << 14;
export const MAX_TEXT_LENGTH = 1 << 18;
export const MAX_DEPTH = 512;
/** A step is a type, an expression or a path that is read, or an entry that is passed in a search. */
export const MAX_STEPS = 1 << 18;
/** Bytes are moved 16 at a time. So many may be read after a name's NUL, and scribbled on after a text. */
export const SLACK = 32;

/** The parts of the workspace. Pages that are never written cost nothing, and most names need only one of each. */
export const MAX_PIECES = 1 << 15;
export const PIECE_SIZE = 32;
export const MAX_KEPT_SIZE = 1 << 20;
export const WORKSPACE_SIZE = MAX_PIECES * (4 + PIECE_SIZE) + MAX_KEPT_SIZE + SLACK;
