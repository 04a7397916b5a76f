import type { Instruction } from "../../disasm/instruction.js";
import type { TracedStep } from "../../process/emulation.js";
import { ignoring } from "../errors.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Listing } from "../listing.js";
import type { CodeLocation } from "../stop.js";

/** An instruction that has run. */
export interface TraceEvent {
  readonly address: bigint;
  /** How many calls deep it ran, from where the trace began. */
  readonly depth: number;
  /** When instructions are traced. */
  readonly instruction?: Instruction;
  /** For a call: where it went, and x0 to x7. */
  readonly call?: { readonly target: CodeLocation; readonly arguments: readonly bigint[] };
}

export async function describeStep(
  { address, depth, call }: TracedStep,
  images: LoadedImages,
  listing: Listing | undefined,
): Promise<TraceEvent> {
  const instruction = (await listing?.from(address, 1).catch(ignoring("BAD_ACCESS")))?.at(0);
  return { address, depth, instruction, call: call && { ...call, target: await images.locate(call.target) } };
}
