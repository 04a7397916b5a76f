// The loops that run for every instruction, in AssemblyScript. Exports in ../engine.ts describes them.
import { amountIn, formOf, roleOf, writtenBy } from "./arm64/forms.js";

export { setDirectory } from "./directory.js";
export { analyze, branch, setImage } from "./analyze.js";
export { formOf } from "./arm64/forms.js";
export { setListing, writeLabel, writeLines, writeRun, written } from "./listing.js";

export function role(word: i32): i32 {
  return roleOf(formOf(word));
}

export function amount(word: i32): i32 {
  return amountIn(formOf(word), word);
}

export function writtenRegisters(word: i32): i32 {
  return writtenBy(formOf(word), word);
}
