// Where macOS keeps its own cache.
import { existsSync } from "node:fs";

/** From macOS 13, and before. */
const FOLDERS = ["/System/Volumes/Preboot/Cryptexes/OS/System/Library/dyld", "/System/Library/dyld"];
const CACHES_BY_CPU = { arm64: ["arm64e"], x86_64: ["x86_64h", "x86_64"] };

/** What a test puts in the place of a Mac. */
export interface Host {
  readonly platform: string;
  readonly arch: string;
  exists(path: string): boolean;
}

const THIS_HOST: Host = { platform: process.platform, arch: process.arch, exists: existsSync };

/** The path of this Mac's cache for an architecture, by default its own. Undefined on any other system. */
export const hostCachePath = (architecture?: string): string | undefined => cachePathOn(THIS_HOST, architecture);

export function cachePathOn(host: Host, architecture?: string): string | undefined {
  if (host.platform !== "darwin") return undefined;
  const { arm64, x86_64 } = CACHES_BY_CPU;
  const own = host.arch === "arm64" ? arm64 : [...x86_64, ...arm64];
  const names = architecture?.startsWith("arm64") ? arm64 : architecture?.startsWith("x86_64") ? x86_64 : own;
  const paths = FOLDERS.flatMap((folder) => names.map((name) => `${folder}/dyld_shared_cache_${name}`));
  return paths.find((path) => host.exists(path));
}
