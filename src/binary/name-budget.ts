// Names can share bytes, so a small table can spell far more than it holds. Real ones come to a few times their size.
import { MachScopeError } from "../support/errors.js";

const MAX_NAME_EXPANSION = 64;
const LEAST_NAME_BYTES = 2 ** 24;

/** How much may be spelled by `size` bytes. */
export const nameBudget = (size: number): number => LEAST_NAME_BYTES + size * MAX_NAME_EXPANSION;

export function tooManyNames(structure: string, budget: number): MachScopeError {
  const message = `${structure} spells more than ${Math.floor(budget / 2 ** 20)} MiB of names; the rest are not read.`;
  return new MachScopeError("LIMIT_EXCEEDED", message, { structure });
}
