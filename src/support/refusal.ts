import { MachScopeError } from "./errors.js";

export const refused = (message: string): MachScopeError => new MachScopeError("EDIT_REFUSED", message);
export const invalid = (message: string): MachScopeError => new MachScopeError("INVALID_ARGUMENT", message);

/** Runs `work`, and says which file or slice any error is about. A wrong argument is about neither. */
export function about<T>(subject: string | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (subject !== undefined && error instanceof MachScopeError && error.code !== "INVALID_ARGUMENT") {
      error.message = `${subject}: ${error.message}`;
    }
    throw error;
  }
}
