// A shared cache on disk has the local symbols that a process does not map, and is quicker to read than a remote one.
import { systemCache } from "../../input/cache.js";
import type { CacheImage } from "../../macho/cache/format/image-list.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { MachScopeError } from "../../support/errors.js";
import type { Binary } from "./from-memory.js";

export class CachedImages {
  readonly #path: string | undefined;
  readonly #cpu: string;
  readonly #warn: (message: string) => void;
  #cache: SharedCache | undefined;
  #byUuid: ReadonlyMap<string | undefined, CacheImage> | undefined;

  /** With no `path`, it is this Mac's cache. */
  constructor(path: string | undefined, cpu: string, warn: (message: string) => void) {
    this.#path = path;
    this.#cpu = cpu;
    this.#warn = warn;
  }

  /** Throws if the cache that the user named cannot be opened. */
  check(): void {
    if (this.#path !== undefined) this.#cache ??= systemCache(this.#path);
  }

  /** `headers` are those in the process. The same library has other addresses in the cache of another device. */
  find(headers: Binary): CacheImage | undefined {
    if (headers.format !== "mach-o" || !headers.isFromSharedCache || headers.uuid === undefined) return undefined;
    if (!this.#byUuid) {
      this.#cache ??= this.#attempt(() => systemCache(this.#path, this.#cpu));
      this.#byUuid = new Map(this.#cache?.images.map((image) => [image.uuid, image]));
    }
    const image = this.#byUuid.get(headers.uuid);
    return image?.address === headers.headerAddress ? image : undefined;
  }

  open(headers: Binary): Binary | undefined {
    const image = this.find(headers);
    const binary = image && this.#attempt(() => this.#cache?.openImage(image));
    return binary?.warnings.some(({ code }) => code === "DAMAGED_FILE") ? undefined : binary;
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      this.#warn(`${error.message} Symbols are read from memory instead.`);
      return undefined;
    }
  }
}
