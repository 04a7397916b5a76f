import { nameBudget, tooManyNames } from "../../binary/name-budget.js";
import type { MachOFile } from "./macho-file.js";

const MAX_NAME_BYTES = 2 ** 28;

/** The budget for names that are all held at once. */
export const heldNameBudget = (size: number): number => Math.min(MAX_NAME_BYTES, nameBudget(size));

/** Gives a function to pass each of a table's names through. It throws once they are too much to hold. */
export function nameCounter(structure: string, binary: MachOFile): (name: string) => string {
  const budget = heldNameBudget(binary.source.size);
  let total = 0;
  return (name) => {
    total += name.length;
    if (total > budget) throw tooManyNames(structure, budget);
    return name;
  };
}
