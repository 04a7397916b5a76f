// Names what an image that is read in place reaches elsewhere in its shared cache. Offsets count from its base address.
import type { Image } from "../../../binary/image/image.js";
import { MachOBinary } from "../../../macho/binary.js";
import type { CacheLink } from "../../../macho/file/cache-link.js";

/** The image's cache, if `offset` is none of the image's own. */
export function cacheAround(image: Image, offset: number): CacheLink | undefined {
  const cache = image instanceof MachOBinary && Number.isSafeInteger(offset) ? image.inCache : undefined;
  return cache?.owns(image.baseAddress + BigInt(offset)) ? undefined : cache;
}

/** The symbol of another image at `offset`, or that a stub island there leads to. */
export function nameInCache(image: Image, offset: number): string | undefined {
  const cache = cacheAround(image, offset);
  return cache && image.warningLog.attempt(() => cache.nameAt(cache.pastStubs(image.baseAddress + BigInt(offset))));
}

/** Whether `offset` is a pointer that the image shares with others, in place of a GOT slot of its own. */
export function isSharedSlot(image: Image, offset: number): boolean {
  const cache = cacheAround(image, offset);
  return !!cache && !!image.warningLog.attempt(() => cache.isSharedSlot(image.baseAddress + BigInt(offset)));
}

/** Whether `offset` is among the cache's constants, where strings that several images had are kept once. */
export function isSharedConstant(image: Image, offset: number): boolean {
  const cache = cacheAround(image, offset);
  return !!cache && !!image.warningLog.attempt(() => cache.isConstant(image.baseAddress + BigInt(offset)));
}

function selectorAddresses(binary: MachOBinary): Set<bigint | undefined> {
  const { address = 0n, size = 0 } = binary.section("__objc_selrefs") ?? {};
  const slots = binary.warningLog.attempt(() => binary.inCache?.slotsIn(address, size)) ?? [];
  return new Set(slots.map((slot) => binary.inCache?.slidAt(BigInt(slot))?.target));
}

/** Whether one of the image's selector references leads to `offset`. The cache builder may turn its load into an add. */
export function isSharedSelector(image: Image, offset: number): boolean {
  return image instanceof MachOBinary && image.table(selectorAddresses).has(image.baseAddress + BigInt(offset));
}
