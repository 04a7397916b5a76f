import type { Disassembler, DisassemblerOptions } from "../disasm/disassembler.js";
import type { AddressRange } from "../disasm/analysis/ranges.js";
import type { Instruction } from "../disasm/instruction.js";
import { type LineStyle, NO_COLORS } from "../disasm/listing/line-format.js";

/** What the disassembler of any file offers. Each method is as in `Disassembler`. */
export interface AnyDisassembler extends Pick<
  Disassembler,
  | "listFunctions"
  | "findFunction"
  | "functionAt"
  | "format"
  | "writeListing"
  | "basicBlocks"
  | "referencesTo"
  | "callersOf"
  | "calleesOf"
> {
  instructions(range: AddressRange): Generator<Instruction>;
}

/** A slide is for a live process, and none of these is 32-bit ARM or Windows. */
export type ListingOptions = Omit<DisassemblerOptions, "slide">;

export function lineStyleOf({
  showBytes = false,
  showAddresses = true,
  colors = NO_COLORS,
}: ListingOptions): LineStyle {
  return { showBytes, showAddresses, colors };
}
