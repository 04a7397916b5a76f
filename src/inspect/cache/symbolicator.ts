import type { MachOBinary } from "../../macho/binary.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { type Address, toAddress } from "../../support/address.js";
import { demangledName } from "../../demangle/demangle.js";
import { type SymbolFrame, Symbolicator, type SymbolicatorOptions } from "../reports/symbols/symbolicator.js";
import { CacheLookup } from "./lookup.js";

export interface CacheFrame extends SymbolFrame {
  /** The path of the image. Undefined on a stub island, which has the name of what it leads to. */
  readonly image: string | undefined;
}

/** A `Symbolicator` for all the images of a shared cache. `loadAddress` is where the cache starts in the process. */
export class CacheSymbolicator {
  readonly #cache: SharedCache;
  readonly #lookup: CacheLookup;
  readonly #options: SymbolicatorOptions;
  readonly #slide: bigint;
  readonly #symbolicators = new WeakMap<MachOBinary, Symbolicator>();

  constructor(cache: SharedCache, { loadAddress, ...options }: SymbolicatorOptions = {}) {
    this.#cache = cache;
    this.#lookup = new CacheLookup(cache);
    this.#options = options;
    this.#slide = toAddress(loadAddress ?? cache.baseAddress) - cache.baseAddress;
  }

  contains(address: Address): boolean {
    return this.#cache.warningLog.attempt(() => this.#cache.mappingAt(toAddress(address) - this.#slide)) !== undefined;
  }

  /** Empty where nothing is known. Damage is added to the cache's warnings. */
  symbolicate(address: Address): CacheFrame[] {
    const unslid = toAddress(address) - this.#slide;
    return (this.contains(address) && this.#cache.warningLog.attempt(() => this.#framesAt(unslid))) || [];
  }

  #framesAt(address: bigint): CacheFrame[] {
    const binary = this.#lookup.imageAt(address);
    if (!binary) {
      const { name, offset } = this.#lookup.at(address).symbol ?? {};
      if (name === undefined) return [];
      const shown = `stub for ${(this.#options.demangle !== false && demangledName(name)) || name}`;
      const position = { file: undefined, line: undefined, column: undefined };
      return [{ function: shown, name, offset, ...position, isInlined: false, image: undefined }];
    }
    const symbolicator = this.#symbolicators.get(binary) ?? new Symbolicator(binary, this.#options);
    this.#symbolicators.set(binary, symbolicator);
    const frames = symbolicator.symbolicate(address).map((frame) => ({ ...frame, image: binary.pathInCache }));
    for (const warning of binary.warnings) this.#cache.warningLog.add(warning);
    return frames;
  }
}
