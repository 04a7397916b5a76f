// Writes a call to the Objective-C runtime as the message that it sends.
import { CLASS_PREFIX } from "../analysis/names/data-names.js";
import { OBJC_STUB_PREFIX } from "../analysis/names/objc-stubs.js";

export interface Call {
  readonly callee: string;
  /** Those that pass arguments, in order. */
  readonly registers: readonly string[];
  /** A bit for each of those that was set for this call. */
  readonly fresh: number;
  argument(index: number): string | undefined;
}

const SHORTCUTS: ReadonlyMap<string, string> = new Map([
  ["_objc_alloc", "alloc"],
  ["_objc_opt_new", "new"],
  ["_objc_opt_class", "class"],
]);
const ALLOC_INIT = "_objc_alloc_init";
const FIRST_AFTER_SELECTOR = 2;

export function sendsMessage(callee: string): boolean {
  return /^_objc_msgSend(Super2?|_fpret|\$.*)?$/.test(callee) || SHORTCUTS.has(callee) || callee === ALLOC_INIT;
}

/** With its space. Empty when that would say no more than the callee's name. */
export function messageText({ callee, registers, fresh, argument }: Call): string {
  const known = /Super2?$/.test(callee) ? "super" : argument(0)?.replace(CLASS_PREFIX, "");
  if (callee === ALLOC_INIT) return known ? ` [[${known} alloc] init]` : "";
  if (SHORTCUTS.has(callee)) return known ? ` [${known} ${SHORTCUTS.get(callee)}]` : "";
  const isStub = callee.startsWith(OBJC_STUB_PREFIX);
  const selector = isStub ? callee.slice(OBJC_STUB_PREFIX.length) : /^@selector\((.*)\)$/.exec(argument(1) ?? "")?.[1];
  const values = registers.map((_, index) =>
    index >= FIRST_AFTER_SELECTOR && (fresh >> index) & 1 ? argument(index) : undefined,
  );
  const listed = values.flatMap((value, index) => (value === undefined ? [] : [`${registers[index]}=${value}`]));
  if (selector === undefined || (isStub && !known && listed.length === 0)) return "";
  const receiver = known ?? registers[0];
  const parts = selector.match(/[^:]*:/g) ?? [];
  if (parts.length === 0) return ` [${receiver} ${selector}]`;
  // A float takes none of these registers and a structure may take two, so only a full set is sure to be in order.
  if (fresh >> FIRST_AFTER_SELECTOR !== (1 << parts.length) - 1 || listed.length !== parts.length)
    return ` [${receiver} ${selector}]${listed.length > 0 ? ` (${listed.join(", ")})` : ""}`;
  return ` [${receiver} ${parts.map((part, index) => part + values[FIRST_AFTER_SELECTOR + index]).join(" ")}]`;
}
