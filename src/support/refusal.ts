import { MachScopeError, withSubject } from "./errors.js";

export const refused = (message: string): MachScopeError => new MachScopeError("EDIT_REFUSED", message);
export const invalid = (message: string): MachScopeError => new MachScopeError("INVALID_ARGUMENT", message);

/** Runs `work`, which may give a promise, and says which file or slice any error is about. A wrong argument is about neither. */
export function about<T>(subject: string | undefined, work: () => T): T {
  const rethrow = (error: unknown): never => {
    if (subject !== undefined && error instanceof MachScopeError && error.code !== "INVALID_ARGUMENT") {
      error.message = withSubject(subject, error.message);
    }
    throw error;
  };
  try {
    const result = work();
    return result instanceof Promise ? (result.catch(rethrow) as T) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** `about`, for a path that a caller of the library gave. */
export function aboutPath<T>(path: string, work: () => T): T {
  // node:fs takes a URL too, and so always did we.
  if (typeof path === "string" || (path as unknown) instanceof URL) return about(String(path), work);
  const advice = (path as unknown) instanceof Uint8Array ? " To read bytes, use from()." : "";
  throw invalid(`the path must be a string, but is of type ${typeof path}.${advice}`);
}
