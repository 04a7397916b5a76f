// Errors for a file that holds several things, of which the user picks one by name.
import { MachScopeError } from "./errors.js";
import { didYouMean } from "./suggest.js";
import { quote } from "./text.js";

const MOST_NAMED = 8;

export function listOfChoices(names: readonly string[]): string {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** As in "a, b or c". */
export function oneOf(names: readonly string[]): string {
  return names.length < 2 ? names.join("") : `${names.slice(0, -1).join(", ")} or ${names.at(-1)}`;
}

export function noSuchChoice(what: string, wanted: string, names: readonly string[]): MachScopeError {
  const hint = didYouMean(wanted, names) || ` It has ${names.length === 0 ? "none" : listOfChoices(names)}.`;
  return new MachScopeError("FILE_NOT_FOUND", `has no ${what} ${quote(wanted)}.${hint}`, { value: wanted });
}

/** A usage error. Nothing puts a path before those, so it names the file itself. */
export function choiceNeeded(path: string, what: string, option: string, names: readonly string[]): MachScopeError {
  const message = `${path} holds ${names.length} ${what}. Pick one with --${option}: ${listOfChoices(names)}.`;
  return new MachScopeError("INVALID_ARGUMENT", message);
}
