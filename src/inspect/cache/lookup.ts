// What is at any address of a shared cache: in an image, on a stub island, or in a table that images share.
import type { MachOBinary } from "../../macho/binary.js";
import type { CacheImage } from "../../macho/cache/format/image-list.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { pastStubs } from "../../macho/cache/image/islands.js";
import { type Address, toAddress } from "../../support/address.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import { type AddressLocation, lookupAddress, type NearestSymbol } from "../lookup.js";

/** Its offsets are those in `file`. */
export interface CacheLocation extends AddressLocation {
  /** The path of the image that holds the address. Undefined between images. */
  readonly image: string | undefined;
  /** The name of the cache's file that holds it. */
  readonly file: string;
  readonly pointee?: CacheLocation;
}

const MOST_OPEN = 32;
const MAX_STRING_LENGTH = 4096;
const PLAIN_TEXT = /^[ -~]+(?=\0)/;
/** Stubs start at multiples of four bytes, and none is longer than this. */
const LONGEST_STUB = 16;

/** Answers for many addresses, and keeps the images that it opened for the next. */
export class CacheLookup {
  readonly #cache: SharedCache;
  readonly #images = new Map<CacheImage, MachOBinary>();

  constructor(cache: SharedCache) {
    this.#cache = cache;
  }

  /** Throws ADDRESS_NOT_FOUND when no mapping has the unslid address. Damage is added to the cache's warnings. */
  at(address: Address): CacheLocation {
    const location = this.#describe(toAddress(address));
    const word = this.#cache.directory.memory.wordAt(Number(location.address));
    if (typeof word !== "object") return location;
    const target = BigInt.asUintN(56, word.target);
    const pointee = this.#cache.warningLog.attempt(() => this.#cache.mappingAt(target) && this.#describe(target));
    return { ...location, pointer: location.pointer ?? { kind: "rebase", ...word }, pointee };
  }

  /** @internal */
  imageAt(address: bigint): MachOBinary | undefined {
    const image = this.#cache.imageAt(address);
    if (image && this.#images.size >= MOST_OPEN && !this.#images.has(image)) this.#images.clear();
    return image && cached(this.#images, image, () => this.#cache.openImage(image));
  }

  #describe(address: bigint): CacheLocation {
    const cache = this.#cache;
    const mapping = cache.mappingAt(address);
    if (!mapping) {
      const hint = `It starts at ${hex(cache.baseAddress)}. If the address is from a running process, take off the slide.`;
      throw new MachScopeError("ADDRESS_NOT_FOUND", `${hex(address)} is not in the cache. ${hint}`, { value: address });
    }
    const fileOffset = mapping.fileOffset + Number(address - mapping.address);
    const place = { file: mapping.file, fileOffset, containerOffset: fileOffset };
    const binary = this.imageAt(address);
    if (binary) {
      const location = lookupAddress(binary, address);
      for (const warning of binary.warnings) cache.warningLog.add(warning);
      return { ...location, pointee: undefined, ...place, image: binary.pathInCache };
    }
    const symbol = mapping.protection.includes("x") ? this.#islandAt(address) : undefined;
    const bytes =
      symbol || mapping.protection.includes("w")
        ? undefined
        : cache.directory.memory.bytesFrom(Number(address), MAX_STRING_LENGTH);
    const string = PLAIN_TEXT.exec(bytes?.toString("latin1") ?? "")?.[0];
    return { address, ...place, image: undefined, segment: undefined, section: undefined, symbol, string };
  }

  #islandAt(address: bigint): NearestSymbol | undefined {
    const { memory } = this.#cache.directory;
    const isInImage = (at: number): boolean => this.imageAt(BigInt(at))?.symbolAt(at)?.address === BigInt(at);
    for (let offset = Number(address % 4n); offset < LONGEST_STUB; offset += 4) {
      const start = Number(address) - offset;
      const target = pastStubs(memory, start, isInImage);
      if (target === start) continue;
      const symbol = this.imageAt(BigInt(target))?.symbolAt(target);
      const name = symbol?.address === BigInt(target) ? symbol.name : `sub_${target.toString(16)}`;
      return { name, kind: "stub", address: BigInt(start), offset };
    }
    return undefined;
  }
}
