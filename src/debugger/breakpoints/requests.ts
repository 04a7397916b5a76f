// Reads what the user asks to break at, to run to, or to watch.
import { type Address, toAddress } from "../../support/address.js";
import { MachScopeError } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";
import { POINTER_SIZE } from "../../process/memory.js";
import type { Debuggee } from "../debuggee.js";
import { addressIn, interpret, parseSum } from "../expressions/addresses.js";
import { parseSourceLine } from "../expressions/expression.js";
import type { MachineFrame } from "../unwind/frame.js";
import type { Position } from "../stepping/position.js";
import { invalid, type Value } from "../values/value.js";
import { type FunctionMatch, type Place, placeOfExpression, placeOfFunctions } from "./places.js";
import type { Watched } from "./watchpoints.js";

/** An address, an expression as for `evaluate`, "file.c:12", "file.c:function", or a choice of functions. */
export type CodePlace = Address | string | FunctionMatch;

/** A leaf function may keep its locals this far below sp. */
const RED_ZONE = 128n;
const MAX_SEARCHED_FRAMES = 10_000;

export async function placeOf(debuggee: Debuggee, location: CodePlace): Promise<[text: string, place: Place]> {
  if (
    typeof location === "object" &&
    location !== null &&
    ["name", "pattern", "selector"].some((key) => key in location)
  )
    return placeOfFunctions(location);
  const text = typeof location === "string" ? location : hex(toAddress(location as Address));
  const line = parseSourceLine(text);
  if (line) return [text, { line }];
  const [, file, name] = /^([^\s:"`(<[]+\.\w{1,5}):([^:].*)$/.exec(text.trim()) ?? [];
  if (file) return [text, { query: { name }, file }];
  const scope = await debuggee.scope();
  // A sum cannot spell these names, which have a sign in them.
  if (/^[^"]*\boperator\s*[^\w\s(]*[-+]/.test(text)) return [text, placeOfFunctions({ name: text.trim() })[1]];
  return [text, placeOfExpression(parseSum(debuggee, text, scope))];
}

/** Undefined for memory that is in no frame of the selected thread. */
async function endOfLife(debuggee: Debuggee, address: bigint): Promise<Position | undefined> {
  const { thread, machine: top } = await debuggee.stack.top(debuggee.threads.selected);
  let machine: MachineFrame | undefined = top;
  for (let count = 0; machine && address >= machine.sp - RED_ZONE && count < MAX_SEARCHED_FRAMES; count++) {
    const caller: MachineFrame | undefined = await machine.caller();
    if (caller && !caller.wasInterrupted && address < caller.sp)
      return debuggee.returnPosition({ thread, machine, depth: 0 });
    machine = caller;
  }
  return undefined;
}

/** A variable or a field where `expression` is one, and else a word at the address that it gives. */
export async function watchedBy(debuggee: Debuggee, expression: string): Promise<Watched> {
  const scope = await debuggee.scope();
  const asC = async (text: string): Promise<Value | undefined> => {
    const reading = await interpret(debuggee, text, scope);
    return "value" in reading ? reading.value : (await scope.findGlobal(text.trim()))?.();
  };
  // A star before an address adds nothing.
  const inner = expression.replace(/^\s*\*/, "");
  const isStarred = inner !== expression && "sum" in (await interpret(debuggee, inner, scope).catch(() => ({})));
  const text = isStarred && !["pointer", "array"].includes((await asC(inner))?.type.kind ?? "") ? inner : expression;
  const value = await asC(text);
  if (value?.address === undefined || value.type.size === 0) {
    if (value && (value.lost || value.register || scope.findLocal(text.trim()))) {
      const isAtEntry = value.register && scope.frame.machine.module?.source.prologueAround(scope.frame.machine.pc);
      const where = value.register ? `in $${value.register.name}` : (value.reason ?? "not in memory");
      throw invalid(
        `cannot watch ${quote(text)}: it is ${where}.${isAtEntry ? ' "next-line" goes past the prologue.' : ""}`,
      );
    }
    return { address: await addressIn(await interpret(debuggee, text, scope), scope), size: POINTER_SIZE };
  }
  const { address, bitField, type } = value;
  const size = bitField ? (bitField.offset + bitField.size + 7) >> 3 : type.size;
  return { address, size, variable: { expression: text, value }, until: await endOfLife(debuggee, address) };
}

/** For a new run of the program: only a variable that is reached through no pointer is there from the start. */
export async function watchedAgain(debuggee: Debuggee, expression: string): Promise<Watched | undefined> {
  if (/->|\*|\$/.test(expression)) return undefined;
  try {
    const watched = await watchedBy(debuggee, expression);
    return (await debuggee.images.moduleAt(watched.address)) && watched;
  } catch (error) {
    if (error instanceof MachScopeError && error.code !== "TARGET_GONE") return undefined;
    throw error;
  }
}
