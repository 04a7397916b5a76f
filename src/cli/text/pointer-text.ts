// How names, libraries and pointers are worded, wherever the loader's view is shown. All that comes back is escaped.
import type { PointerAuth } from "../../binary/image/pointer.js";
import { escapeText, hex } from "../../support/text.js";
import { demangledName } from "../../demangle/demangle.js";

export interface NameOptions {
  readonly demangle?: unknown;
}

/** What stands beside a raw name in JSON. */
export function demangledIfAsked(name: string | undefined, options: NameOptions): string | undefined {
  return name === undefined || options.demangle === false ? undefined : demangledName(name);
}

export function shownName(name: string, options: NameOptions): string {
  return escapeText(demangledIfAsked(name, options) ?? name);
}

/** Each row, with `demangled` beside the name that `key` holds. */
export function* withDemangled<Row extends object>(
  rows: Iterable<Row>,
  key: string,
  options: NameOptions,
): Generator<Row> {
  for (const row of rows) {
    const demangled = demangledIfAsked((row as Record<string, string | undefined>)[key], options);
    yield demangled === undefined ? row : { ...row, demangled };
  }
}

export function withAddend(name: string, addend: bigint | number): string {
  return addend > 0 ? `${name} + ${hex(addend)}` : addend < 0 ? `${name} - ${hex(-addend)}` : name;
}

export const libraryLeaf = (library: string): string => escapeText(library.slice(library.lastIndexOf("/") + 1));

export function authText({ key, diversity, addressDiversity }: PointerAuth): string {
  return `key ${key}, diversity ${hex(diversity)}${addressDiversity ? " + address" : ""}`;
}

/** "  (a, b)" from the traits that apply, or nothing. */
export function traitsText(traits: readonly (string | false | undefined)[], paint: (text: string) => string): string {
  const present = traits.filter(Boolean);
  return present.length === 0 ? "" : `  ${paint(`(${present.join(", ")})`)}`;
}
