// The loops that run for every instruction, in AssemblyScript. Exports in ../engine.ts describes them.
import { setWorkspace } from "../../../demangle/native/reader/demangler.js";
import { DEMANGLER_WORKSPACE } from "../layout.js";
import { FormField } from "../records.js";
import { amountIn, formOf, writtenIn } from "./arm64/forms.js";
import { prepareWords } from "./arm64/words.js";
import { describeImage } from "./image.js";
import { forgetDirectory } from "./listing/common-notes.js";
import { forgetNotes } from "./listing/kept-notes.js";

export { formOf } from "./arm64/forms.js";
export { analyze } from "./flow/analyze.js";
export { branch } from "./flow/paths.js";
export { setOwner } from "./function.js";
export { setDirectory } from "./listing/common-notes.js";
export { setListing, writeLabel, writeLines, writeRun, written } from "./listing/lines.js";
export { answerArgument, answerCall, answerNote } from "./listing/notes.js";

export function prepare(): void {
  prepareWords();
  setWorkspace(DEMANGLER_WORKSPACE);
}

export function setImage(traits: i32, linkedBase: i64, slidBase: i64, absoluteSpan: f64, calleeSaved: i32): void {
  describeImage(traits, linkedBase, slidBase, absoluteSpan, calleeSaved);
  forgetNotes();
  forgetDirectory();
}

export function role(word: i32): i32 {
  return load<u8>(formOf(word), FormField.Role);
}

export function amount(word: i32): i32 {
  return amountIn(formOf(word), word);
}

export function writtenRegisters(word: i32): i32 {
  return writtenIn(formOf(word), word);
}
