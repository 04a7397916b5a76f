import { statSync } from "node:fs";
import { headOf, isSharedCache } from "../../input/sniff.js";
import { SharedCache } from "../../macho/cache/shared-cache.js";
import { succeeds } from "../../support/errors.js";

/** Undefined for anything else, and for what cannot be read: opening that as an image says why. */
export function cacheAt(path: string): SharedCache | undefined {
  let isCache = false;
  succeeds(() => (isCache = statSync(path).isFile() && isSharedCache(headOf(path))));
  return isCache ? SharedCache.open(path) : undefined;
}
