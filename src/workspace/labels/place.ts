// Finds the place that a user wants to label, and checks that a name suits it.
import type { Image } from "../../binary/image/image.js";
import { type Label, labelsOf } from "../../binary/image/labels.js";
import { loadedSegmentAt } from "../../binary/image/loaded.js";
import { Decompiler } from "../../decompile/decompiler.js";
import { variablesIn } from "../../decompile/readable/labels.js";
import { spellingsOf } from "../../disasm/analysis/find-function.js";
import type { AnyDisassembler } from "../../disassemblers/any-disassembler.js";
import { MachScopeError } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";

/** An address, a label, a symbol, or anything that names a function. */
export function addressOf(image: Image, target: string, disassembler: () => AnyDisassembler): bigint {
  if (/^0x[\da-f]{1,16}$/i.test(target)) {
    if (loadedSegmentAt(image, BigInt(target))) return BigInt(target);
    throw new MachScopeError("ADDRESS_NOT_FOUND", `${target} is in no segment.`, { value: target });
  }
  const labelled = labelsOf(image).offsetsByName.get(target);
  if (labelled !== undefined) return image.baseAddress + BigInt(labelled);
  const symbol = spellingsOf(target)
    .map((spelling) => image.warningLog.attempt(() => image.symbol(spelling)))
    .find((found) => found?.isDefined);
  return symbol?.address ?? disassembler().findFunction(target).address;
}

/** `variable` is as the pseudocode shows it now. The image must be showing its labels. */
export function variableIn(image: Image, address: bigint, variable: string, newName?: string): Label {
  const decompiler = new Decompiler(image);
  try {
    const { address: start, lines } = decompiler.decompile(address);
    const shown = variablesIn(lines);
    const labels = labelsOf(image).variables.get(Number(start - image.baseAddress)) ?? [];
    const labelled =
      labels.find((label) => label.name === variable) ?? labels.find((label) => label.variable === variable);
    if (!labelled && !shown.has(variable))
      throw new MachScopeError("SYMBOL_NOT_FOUND", `the function at ${hex(start)} has no variable ${quote(variable)}.`);
    if (newName && shown.has(newName) && newName !== (labelled?.name ?? variable))
      throw new MachScopeError("EDIT_REFUSED", `the function at ${hex(start)} already uses ${quote(newName)}.`);
    return { address: start, variable: labelled?.variable ?? variable };
  } finally {
    decompiler.close();
  }
}

/** A label hides a symbol of its name, which would then be out of reach. */
export function checkUnused(image: Image, address: bigint, name: string | undefined): void {
  const symbol = name ? image.warningLog.attempt(() => image.symbol(name)) : undefined;
  if (symbol && symbol.address !== address)
    throw new MachScopeError("EDIT_REFUSED", `the name ${quote(symbol.name)} is already that of a symbol.`);
}
