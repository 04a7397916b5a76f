// Where dyld looks for a library, with no DYLD_ variable set.
import { dirname } from "node:path";

const MAX_RPATHS = 256;
export const RPATH = "@rpath/";

export interface SearchingImage {
  /** Its real path. */
  readonly path: string;
  readonly rpaths: readonly string[];
}

export const hasPrefix = (path: string, prefix: string): boolean => path === prefix || path.startsWith(`${prefix}/`);

/** In dyld's order. `chain` is the image that asks, then the one that asked for that, and so on. */
export function searchPaths(name: string, chain: readonly SearchingImage[], program: string | undefined): string[] {
  const expand = (path: string, owner: SearchingImage): string => {
    if (hasPrefix(path, "@loader_path")) return dirname(owner.path) + path.slice("@loader_path".length);
    if (!hasPrefix(path, "@executable_path") || program === undefined) return path;
    return dirname(program) + path.slice("@executable_path".length);
  };
  if (!name.startsWith(RPATH)) return [expand(name, chain[0])];
  const folders = chain.flatMap((owner) => {
    return owner.rpaths.slice(0, MAX_RPATHS).map((rpath) => expand(rpath, owner).replace(/\/$/, ""));
  });
  return [...new Set(folders)].slice(0, MAX_RPATHS).map((folder) => `${folder}/${name.slice(RPATH.length)}`);
}
