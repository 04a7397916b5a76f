// Tells of each call of some functions, and of its return, while the process runs on.
import { hex } from "../../support/text.js";
import type { Debuggee } from "../debuggee.js";
import { ignoring } from "../errors.js";
import { locateFrame, type SourceFrame } from "../frames/stack.js";
import type { Site } from "../images/module-source.js";
import { followPointer, pointerText } from "../memory/pointers.js";
import type { Variable } from "../variable.js";
import type { AwaitedReturn } from "./returns.js";

/** Without DWARF nothing says how many arguments there are. */
const GUESSED_ARGUMENTS = 3;

export interface LoggedCall {
  readonly kind: "call" | "return";
  readonly thread: number;
  /** How many logged calls of this thread it lies in. */
  readonly depth: number;
  /** As at the call. Without DWARF, its arguments are the first three registers. */
  readonly frame: SourceFrame;
  /** For a return, unless DWARF says that there is none. */
  readonly result?: Variable;
}

/** The returns that any log waits for. */
const logged = new WeakSet<AwaitedReturn>();

async function registerAsVariable(debuggee: Debuggee, thread: number, name: string): Promise<Variable> {
  const bits = (await debuggee.registers.values(thread))[name];
  const text = bits < 0x1000n ? String(bits) : pointerText(await followPointer(debuggee, bits, 0)) || hex(bits);
  return { name, type: "long", text, bits, number: Number(BigInt.asIntN(64, bits)) };
}

export async function logCall(
  debuggee: Debuggee,
  thread: number,
  site: Site,
  tell: (event: LoggedCall) => void,
): Promise<void> {
  const { returns, scopes, registers } = debuggee;
  const scope = await scopes.innermost(thread, site.hiddenCalls);
  const args = await scope.variables("arguments");
  for (const name of scope.locals ? [] : registers.set.argumentNames.slice(0, GUESSED_ARGUMENTS))
    args.push(await registerAsVariable(debuggee, thread, name));
  const frame = { ...locateFrame(scope.frame, 0), arguments: args };
  const position = frame.isInlined
    ? undefined
    : await debuggee.returnPosition(scope.frame).catch(ignoring("INVALID_ARGUMENT"));
  const isOurs = (awaited: AwaitedReturn): boolean =>
    logged.has(awaited) &&
    (position?.goroutine
      ? awaited.position.goroutine?.address === position.goroutine.address
      : awaited.position.thread === thread);
  // An exception or a longjmp has ended the calls that were deeper than this one.
  if (position && !position.goroutine)
    returns.remove((awaited) => isOurs(awaited) && awaited.position.sp < position.sp);
  const depth = returns.all.filter(isOurs).length;
  tell({ kind: "call", thread, depth, frame });
  if (!position) return;

  const type = scope.resultType;
  const awaited: AwaitedReturn = {
    position,
    async onReturn(returned, isSkipped) {
      if (isSkipped) return undefined;
      const typed = type && (await (await scopes.innermost(returned)).result(type));
      const result =
        typed ??
        (scope.returnsNothing ? undefined : await registerAsVariable(debuggee, returned, registers.set.result));
      tell({ kind: "return", thread: returned, depth, frame, result });
      return undefined;
    },
  };
  logged.add(awaited);
  returns.add(awaited);
}
