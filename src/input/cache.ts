// From what a user named to a shared cache, or to one image in it.
import { statSync } from "node:fs";
import type { ByteSource } from "../binary/source/source.js";
import type { MachOBinary } from "../macho/binary.js";
import { hostCachePath } from "../macho/cache/host.js";
import { SharedCache } from "../macho/cache/shared-cache.js";
import { chooseSlice } from "../macho/file/universal.js";
import { choiceNeeded, noSuchChoice } from "../support/choices.js";
import { MachScopeError } from "../support/errors.js";
import { STANDARD_INPUT } from "./sniff.js";

export interface CacheChoice {
  readonly architecture?: string;
  readonly library?: string;
  readonly member?: string;
  readonly entry?: string;
  /** The shared cache in which to look for a path that is not on disk. On macOS, by default the system's. */
  readonly cache?: string;
}

/** Takes over `source`, which is the file at `path`. */
export function openCacheFile(path: string, source: ByteSource): SharedCache {
  if (path === STANDARD_INPUT || !statSync(path).isFile()) return SharedCache.from(source);
  source.close();
  return SharedCache.open(path);
}

/** The cache that `path` names or, on macOS, the system's. */
export function systemCache(path: string | undefined, architecture?: string): SharedCache | undefined {
  const found = path ?? hostCachePath(architecture);
  return found === undefined ? undefined : SharedCache.open(found);
}

export function libraryNeededIn({ path, images }: SharedCache): MachScopeError {
  if (images.length === 0) return new MachScopeError("UNSUPPORTED_FORMAT", "is a shared cache with no images.");
  const names = images.map((image) => image.path.replace(/.*\//, ""));
  return choiceNeeded(path, "libraries", "library", names);
}

/** Refuses the choices that a cache does not offer. */
export function checkChoice(cache: SharedCache, { architecture, member, entry }: CacheChoice): void {
  if (member !== undefined) throw noSuchChoice("member", member, []);
  if (entry !== undefined) throw noSuchChoice("fileset entry", entry, []);
  // An arm64 program uses the arm64e cache, and an x86_64 one may use x86_64h.
  if (architecture !== "all" && cache.arch.replace(/[eh]$/, "") !== architecture) chooseSlice([cache], architecture);
}

/** Takes over `cache`: closing the image closes it. */
export function openOnlyImage(cache: SharedCache, choice: CacheChoice): MachOBinary {
  try {
    checkChoice(cache, choice);
    if (choice.library === undefined) throw libraryNeededIn(cache);
    return cache.openOwning(cache.imageNamed(choice.library), true);
  } catch (error) {
    cache.close();
    throw error;
  }
}

/** For a path that is not on disk. Undefined if no cache was named, and the system's does not have it. */
export function openFromSystemCache(path: string, choice: CacheChoice): MachOBinary | undefined {
  const cache = systemCache(choice.cache, choice.architecture);
  if (cache && (choice.cache !== undefined || cache.imageAtPath(path))) {
    try {
      return openOnlyImage(cache, { ...choice, library: path });
    } catch (error) {
      if (error instanceof MachScopeError && error.code === "FILE_NOT_FOUND")
        error.message = `no such file, and ${cache.path} ${error.message.replace(/^the input /, "")}`;
      throw error;
    }
  }
  cache?.close();
  return undefined;
}
