import { floorIndex } from "../../binary/image/address-index.js";
import type { Image, ImageSection } from "../../binary/image/image.js";
import { asBuffer } from "../../support/text.js";
import { cacheAround } from "./names/in-cache.js";
import { isInSegment } from "./ranges.js";

export type RegionKind = "code" | "stubs" | "strings" | "utf16" | "cfstrings" | "selectors" | "pointers" | "data";

/** A section, with what it holds. Offsets count from the image's base address. */
export interface Region {
  readonly section: ImageSection;
  readonly kind: RegionKind;
  readonly start: number;
  readonly end: number;
  /** Whether the program cannot change it, once it is loaded. */
  readonly isConstant: boolean;
  bytes?: Buffer;
}

const KINDS: readonly (readonly [RegExp, RegionKind])[] = [
  [/^(__(auth_|objc_|symbol_|picsymbol_?)?stubs?1?|__jump_table|\.plt.*)$/, "stubs"],
  [/^(S_CSTRING_LITERALS|__cstring|__oslogstring|__objc_(methname|classname|methtype)|\.rodata\.str.*)$/, "strings"],
  [/^__ustring$/, "utf16"],
  [/^__cfstring$/, "cfstrings"],
  [/^__(objc_selrefs|message_refs)$/, "selectors"],
  [/_POINTERS$|^(__(auth_)?(got|ptr)|__objc_(class|super|proto)refs|\.got.*)$/, "pointers"],
];

const CONSTANT = /^(__(const|rodata|text|itablink)|\.(rodata|data\.rel\.ro|text).*)$/;

const MOST_OUTSIDE_SECTIONS = 1 << 16;
const MOST_IN_CACHE = 1 << 10;

export const sectionType = (section: ImageSection): string => ("type" in section ? String(section.type) : "");

function kindOf(section: ImageSection): RegionKind {
  const type = sectionType(section);
  return (
    KINDS.find(([pattern]) => pattern.test(section.name) || pattern.test(type))?.[1] ??
    (section.isCode ? "code" : "data")
  );
}

/** An image's mapped sections, found by offset with no bigint. */
export class Regions {
  readonly all: readonly Region[];
  readonly #image: Image;
  readonly #starts: Float64Array;

  constructor(image: Image) {
    this.#image = image;
    this.all = image.allSections
      .filter((section) => section.size > 0 && image.sectionAt(section.address) === section)
      .map((section) => {
        const start = Number(section.address - image.baseAddress);
        return {
          section,
          kind: kindOf(section),
          start,
          end: start + section.size,
          isConstant: CONSTANT.test(section.name),
          bytes: undefined,
        };
      })
      .sort((a, b) => a.start - b.start);
    this.#starts = Float64Array.from(this.all, ({ start }) => start);
  }

  at(offset: number): Region | undefined {
    const index = floorIndex(this.#starts, offset);
    return index >= 0 && offset < this.all[index].end ? this.all[index] : undefined;
  }

  /** Whether the image has a section of such a name. */
  has(name: RegExp): boolean {
    return this.#image.allSections.some((section) => name.test(section.name));
  }

  /** Empty when the file lacks them. */
  bytesOf(region: Region): Buffer {
    return (region.bytes ??= this.#readOrNothing(region.section));
  }

  /** Up to the end of its section. */
  bytesFrom(offset: number): Buffer {
    const region = this.at(offset);
    return region ? this.bytesOf(region).subarray(offset - region.start) : Buffer.alloc(0);
  }

  /** The same, but where no section is, up to the end of the segment. An extracted library keeps its selectors so. */
  dataFrom(offset: number): Buffer {
    if (this.at(offset)) return this.bytesFrom(offset);
    const address = this.#image.baseAddress + BigInt(offset);
    const inCache = cacheAround(this.#image, offset);
    if (inCache)
      return this.#image.warningLog.attempt(() => inCache.bytesFrom(address, MOST_IN_CACHE)) ?? Buffer.alloc(0);
    const segment = this.#image.segments.find(
      ({ vmAddress, fileSize }) => address >= vmAddress && address - vmAddress < fileSize,
    );
    const size = segment ? segment.fileSize - Number(address - segment.vmAddress) : 0;
    return this.#readOrNothing({ address, size: Math.min(size, MOST_OUTSIDE_SECTIONS), hasFileData: size > 0 });
  }

  read(offset: number, length: number): Buffer | undefined {
    const bytes = this.at(offset) && this.bytesFrom(offset).subarray(0, length);
    return bytes?.length === length ? bytes : undefined;
  }

  #readOrNothing({ address, size, hasFileData }: Pick<ImageSection, "address" | "size" | "hasFileData">): Buffer {
    const image = this.#image;
    const isEncrypted = image.encryptedRanges.some(
      (range) => range.address < address + BigInt(size) && address < range.address + BigInt(range.size),
    );
    const isReadable = hasFileData && isInSegment(image, { address, size }) && !isEncrypted;
    return asBuffer(
      (isReadable ? image.warningLog.attempt(() => image.read(address, size)) : undefined) ?? Buffer.alloc(0),
    );
  }
}
