// The memory of wasm/, which both it and row-writer.ts use.
import { MAX_TEXT_LENGTH, SLACK, WORKSPACE_SIZE } from "../../../../demangle/native/limits.js";

/** A frame is the fixed text of a kind of row: a header, and then what comes before the address, after it, and last. */
export const FRAME_KEY = 0;
export const FRAME_FORM = 4;
/** One byte for the length of each text. */
export const FRAME_LENGTHS = 5;
export const FRAME_TEXTS = 8;
export const FRAME_SIZE = 256;
/** A frame's place follows from its key, and a newer frame takes the place of an older one. */
export const FRAME_BITS = 10;

/** The forms of a frame. 0 marks an empty place. */
export const NO_ADDRESS = 1;
export const SHORT_ADDRESS = 2;
export const ADDRESS_OF_8_DIGITS = 3;
export const ADDRESS_OF_16_DIGITS = 4;

/** Among fixups, the key of the rebases whose slots hold their targets. */
export const REBASE_KEY = 1;

/** A writer stops at the first row that would start after so many bytes of text. */
export const BATCH_SIZE = 1 << 17;
export const WINDOW_SIZE = 1 << 16;

/** The module's static data lies below this. */
export const MANGLED_PAIRS = 1 << 16;
export const FRAMES = MANGLED_PAIRS + (1 << 16);
export const TEXT = FRAMES + (FRAME_SIZE << FRAME_BITS) + SLACK;
/** Tables that are read in order come through this, a part at a time. */
export const WINDOW = TEXT + BATCH_SIZE + 2 * FRAME_SIZE + MAX_TEXT_LENGTH + SLACK;
export const WORKSPACE = WINDOW + WINDOW_SIZE;
/** The memory grows from here, for tables that are read in any order. */
export const TABLES = WORKSPACE + WORKSPACE_SIZE;
