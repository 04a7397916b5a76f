import { createRequire } from "node:module";
import type * as Zlib from "node:zlib";
import type * as Koffi from "koffi";

/** Loads a dependency at its first use, so that start-up does not pay for it. `check` may throw before that. */
export function lazyPackage<T>(name: string, check?: () => unknown): () => T {
  let loaded: T | undefined;
  const load = (): T => {
    check?.();
    return createRequire(import.meta.url)(name) as T;
  };
  return () => (loaded ??= load());
}

export const loadKoffi: () => typeof Koffi = lazyPackage("koffi");

export const loadZlib = lazyPackage<typeof Zlib>("node:zlib");

/** The path of a file that the build made. It is found from this file, or else from bin/ or dist/. */
export function builtFile(name: string): string {
  return createRequire(import.meta.url).resolve(`${import.meta.url.endsWith(".ts") ? "../.." : ".."}/dist/${name}`);
}
