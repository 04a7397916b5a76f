// Hides the counting of references, and the other calls that only a compiler writes.
import { demangledName } from "../../demangle/demangle.js";
import type { Routine } from "../frames/routine.js";
import { current, Node } from "../ir/node.js";
import { ID } from "../types/c-types.js";
import { replaceCalls, replaceResults } from "./effects.js";

const RETURNS_ITS_ARGUMENT =
  /^_(objc_(retain\w*|autorelease(ReturnValue)?|(unsafeC|c)laimAutoreleasedReturnValue)|swift_(nonatomic_)?(retain|(bridgeObject|unknownObject|error)Retain)(_n)?)$/;
const RETURNS_NOTHING =
  /^_(objc_release(_x\d+)?|swift_(nonatomic_)?((release|(bridgeObject|unknownObject|error)Release)(_n)?|(begin|end)Access))$/;

const isOutlinedCount = (symbol: string): boolean =>
  /^_\$s.*WO[yers]$/.test(symbol) && demangledName(symbol) !== undefined;

export function hideReferenceCounts({ graph }: Routine): boolean {
  const values = new Map<Node, Node | undefined>();
  const hasChanged = replaceCalls(graph, (call, callee) => {
    const [, first, second] = call.operands;
    if (callee === "_objc_storeStrong") {
      values.set(call, undefined);
      return [new Node("store", 0, [first, second])];
    }
    if (!RETURNS_ITS_ARGUMENT.test(callee) && !RETURNS_NOTHING.test(callee) && !isOutlinedCount(callee))
      return undefined;
    if (callee.startsWith("_objc_") && current(first).operands.length > 0) current(first).type ??= ID;
    values.set(call, first);
    return [];
  });
  replaceResults(graph, values);
  return hasChanged;
}
