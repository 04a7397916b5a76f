// A function of a process as pseudocode.
import type { DecompiledFunction } from "../../decompile/decompiler.js";
import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import type { Module } from "../images/module.js";

export interface DecompiledFrame extends DecompiledFunction {
  /** Undefined when the selected frame is in another function. */
  readonly currentLine: number | undefined;
}

/** Many instructions have no line of their own. Such a one prepares the next that has, or else follows the last. */
function lineOf(lines: DecompiledFunction["lines"], pc: bigint): number {
  const places = lines.flatMap(({ addresses }, line) =>
    addresses.map((address) => ({ line, distance: Number(address - pc) })),
  );
  const rank = ({ distance }: { distance: number }): number => (distance > -4 ? distance : 2 ** 32 - distance);
  return places.reduce((best, place) => (rank(place) < rank(best) ? place : best)).line;
}

export async function decompileAt(module: Module | undefined, address: bigint, pc: bigint): Promise<DecompiledFrame> {
  const info = module?.disassembler.functionAt(address);
  if (!module || !info)
    throw new MachScopeError("ADDRESS_NOT_FOUND", `no function is known at ${hex(address)}.`, { value: address });
  const { slide } = module;
  const decompiled = (await module.decompiler()).decompile(address - slide);
  const lines = decompiled.lines.map(({ text, addresses }) => ({
    text,
    addresses: addresses.map((each) => each + slide),
  }));
  const isHere = pc >= info.address && pc < info.address + BigInt(info.size);
  return { ...decompiled, address: info.address, lines, currentLine: isHere ? lineOf(lines, pc) : undefined };
}
