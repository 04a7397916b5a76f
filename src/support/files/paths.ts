import { isAbsolute, relative, sep } from "node:path";

/** A path of this machine as we print it. Windows takes forward slashes too, so one form serves every host. */
export const portable = (path: string): string => (sep === "/" ? path : path.replaceAll(sep, "/"));

export const slashed = (from: string, to: string): string => portable(relative(from, to));

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}
