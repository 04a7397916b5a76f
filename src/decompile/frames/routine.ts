// One function on its way through the passes, and what they may ask of the rest of the program.
import type { FunctionInfo } from "../../disasm/public.js";
import type { Graph } from "../ir/graph.js";
import type { CallSite, Node } from "../ir/node.js";
import type { Place, Signature } from "../ir/signature.js";
import type { LiftContext } from "../lift/lift.js";
import type { Data } from "../program/data.js";

/** A call whose arguments are not chosen yet. */
export interface OpenCall {
  readonly target: Node;
  readonly site: CallSite;
  valueIn(place: Place): Node;
}

export interface Context extends LiftContext {
  /** For the compilable printing, in which nothing is guessed or hidden. */
  readonly isExact: boolean;
  readonly data: Data;
  /** It sets the site's selector too. */
  signatureOf(call: OpenCall): Signature | undefined;
}

export interface Routine {
  readonly info: FunctionInfo;
  readonly context: Context;
  readonly graph: Graph;
  /** What a declaration says, or for the compilable printing what the callers need. */
  readonly declared: Signature | undefined;
  signature: Signature;
  /** The loads that fetch declared arguments from the stack. No variable shares their bytes. */
  readonly argumentLoads: Set<Node>;
  /** The offsets in the frame whose addresses are taken, ascending. */
  escapes: number[];
  /** Above this offset lie saved registers and the guard, and no variable. */
  localsEnd: number;
  /** Is told of each value that is stored to a slot which becomes a value itself. */
  readonly onStore?: (offset: number, value: Node) => void;
}
