import { floorIndex } from "../../binary/image/address-index.js";
import type { Image, ImageSection } from "../../binary/image/image.js";
import { asBuffer } from "../../support/text.js";
import { isInSegment } from "./ranges.js";

export type RegionKind = "code" | "stubs" | "strings" | "utf16" | "cfstrings" | "selectors" | "pointers" | "data";

/** A section, with what it holds. Offsets count from the image's base address. */
export interface Region {
  readonly section: ImageSection;
  readonly kind: RegionKind;
  readonly start: number;
  readonly end: number;
  bytes?: Buffer;
}

const KINDS: readonly (readonly [RegExp, RegionKind])[] = [
  [/^(__(auth_|objc_|symbol_)?stubs?|\.plt.*)$/, "stubs"],
  [/^(S_CSTRING_LITERALS|__cstring|__oslogstring|__objc_(methname|classname|methtype)|\.rodata\.str.*)$/, "strings"],
  [/^__ustring$/, "utf16"],
  [/^__cfstring$/, "cfstrings"],
  [/^__(objc_selrefs|message_refs)$/, "selectors"],
  [/_POINTERS$|^(__(auth_)?(got|ptr)|__objc_(class|super|proto)refs|\.got.*)$/, "pointers"],
];

function kindOf(section: ImageSection): RegionKind {
  const type = "type" in section ? String(section.type) : "";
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
        return { section, kind: kindOf(section), start, end: start + section.size, bytes: undefined };
      })
      .sort((a, b) => a.start - b.start);
    this.#starts = Float64Array.from(this.all, ({ start }) => start);
  }

  at(offset: number): Region | undefined {
    const index = floorIndex(this.#starts, offset);
    return index >= 0 && offset < this.all[index].end ? this.all[index] : undefined;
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

  read(offset: number, length: number): Buffer | undefined {
    const bytes = this.at(offset) && this.bytesFrom(offset).subarray(0, length);
    return bytes?.length === length ? bytes : undefined;
  }

  #readOrNothing({ address, size, hasFileData }: ImageSection): Buffer {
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
