import { stringEnd, viewOf } from "../support/text.js";
import { MANGLED_STARTS, MOST_UNDERSCORES } from "./demangle.js";
import { withNativeText } from "./native/native.js";

const UNDERSCORE = 0x5f;
const [R, Z] = [0x52, 0x5a];

let pairs: Uint8Array | undefined;

/** 1 for each two characters, high byte first, that may follow the underscores of a mangled name. */
export function mangledPairs(): Uint8Array {
  if (pairs) return pairs;
  pairs = new Uint8Array(1 << 16);
  for (const start of MANGLED_STARTS) {
    const first = (start.charCodeAt(0) << 8) | start.charCodeAt(1);
    pairs.fill(1, first, first + (start.length === 1 ? 256 : 1));
  }
  return pairs;
}

/** Demangles the names of one string table, each of which ends at a NUL. */
export class TableNames {
  readonly #strings: Buffer;
  readonly #stringsView: DataView;

  constructor(strings: Buffer) {
    this.#strings = strings;
    this.#stringsView = viewOf(strings);
  }

  /** Says that most names will be asked for, which takes no preparing. */
  expectAll(): void {}

  /** Gives `copy` the demangled C string for the name at `start`, unescaped. Undefined when that takes `demangle`. */
  withBytes<T>(start: number, copy: (text: DataView, start: number) => T): T | undefined {
    const strings = this.#strings;
    const first = this.#afterUnderscores(start);
    if (strings[first] !== Z && strings[first] !== R) {
      return this.#mayBeMangled(first) ? undefined : copy(this.#stringsView, start);
    }
    return withNativeText(strings.subarray(start, stringEnd(strings, start)), copy) ?? copy(this.#stringsView, start);
  }

  #afterUnderscores(start: number): number {
    let first = start;
    while (first < start + MOST_UNDERSCORES && this.#strings[first] === UNDERSCORE) first++;
    return first;
  }

  #mayBeMangled(first: number): boolean {
    return mangledPairs()[(this.#strings[first] << 8) | this.#strings[first + 1]] === 1;
  }
}
