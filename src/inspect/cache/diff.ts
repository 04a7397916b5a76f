// What differs between two shared caches.
import type { MachOBinary } from "../../macho/binary.js";
import type { CacheImage } from "../../macho/cache/format/image-list.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { diffBinaries } from "../diff/diff.js";
import type { BinaryDiff, DiffOptions } from "../diff/model.js";

export interface CacheDiff {
  readonly old: Pick<SharedCache, "path" | "arch" | "uuid" | "platform" | "osVersion">;
  readonly new: CacheDiff["old"];
  readonly same: boolean;
  /** The paths of the images that only one cache has. */
  readonly added: readonly string[];
  readonly removed: readonly string[];
  /** The images of both that differ, each with its `path`. */
  readonly changed: readonly (BinaryDiff & { readonly path: string })[];
  /** How many have the same UUID, or nothing to tell them apart. */
  readonly unchanged: number;
}

const sideOf = ({ path, arch, uuid, platform, osVersion }: SharedCache): CacheDiff["old"] => {
  return { path, arch, uuid, platform, osVersion };
};

/** Images are paired by path, and two with the same UUID are not read. Damage is added to each cache's warnings. */
export function diffCaches(before: SharedCache, after: SharedCache, options: DiffOptions = {}): CacheDiff {
  const only = (cache: SharedCache, other: SharedCache): string[] =>
    cache.images.flatMap(({ path }) => (other.imageAtPath(path) ? [] : path)).sort();
  const [added, removed] = [only(after, before), only(before, after)];
  const open = (cache: SharedCache, image: CacheImage): MachOBinary | undefined =>
    cache.warningLog.attempt(() => cache.openImage(image));
  const changed: CacheDiff["changed"][number][] = [];
  let unchanged = 0;
  for (const current of after.images.toSorted((a, b) => (a.path < b.path ? -1 : 1))) {
    const old = before.imageAtPath(current.path);
    if (!old) continue;
    if (old.uuid !== undefined && old.uuid === current.uuid && /[1-9A-F]/.test(old.uuid)) {
      unchanged++;
      continue;
    }
    const [first, second] = [open(before, old), open(after, current)];
    const diff = first && second && after.warningLog.attempt(() => diffBinaries(first, second, options));
    for (const warning of first?.warnings ?? []) before.warningLog.add(warning);
    for (const warning of second?.warnings ?? []) after.warningLog.add(warning);
    if (diff?.same) unchanged++;
    else if (diff) changed.push({ path: current.path, ...diff });
    for (const cache of [before, after]) cache.trim();
  }
  const same = added.length + removed.length + changed.length === 0;
  return { old: sideOf(before), new: sideOf(after), same, added, removed, changed, unchanged };
}
