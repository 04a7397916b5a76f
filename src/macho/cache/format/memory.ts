// The one address space that the mappings of all a cache's files make up.
import { floorIndex } from "../../../binary/image/address-index.js";
import { WINDOW_SIZE } from "../../../binary/source/windows.js";
import { cached } from "../../../support/cached.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import type { SlidPointer } from "../../file/cache-link.js";
import type { CacheFiles, OpenFile } from "./files.js";
import type { StoredMapping } from "./header.js";
import { guessedPointers, readSlideInfo, type SlideInfo } from "./slide-info.js";

export interface Mapped {
  readonly file: OpenFile;
  readonly mapping: StoredMapping;
}

interface Page {
  readonly address: number;
  readonly bytes: Buffer;
  readonly slide: SlideInfo;
  /** Ascending. */
  readonly slots: Uint16Array;
}

const WRITABLE = 2;
const EXECUTABLE = 4;
const MOST_PAGES = 1024;
/** No cache spans more. */
const MAX_SPAN = 2 ** 34;

export const isWritable = ({ maxProtection }: StoredMapping): boolean => (maxProtection & WRITABLE) !== 0;

export const isExecutable = ({ maxProtection }: StoredMapping): boolean => (maxProtection & EXECUTABLE) !== 0;

export class CacheMemory {
  readonly files: CacheFiles;
  readonly is64Bit: boolean;
  readonly #subCacheStarts: readonly number[];
  readonly #slides = new Map<StoredMapping, SlideInfo | null>();
  readonly #pages = new Map<number, Page>();

  constructor(files: CacheFiles) {
    this.files = files;
    this.is64Bit = /64(?!_32)/.test(files.main.header.arch);
    this.#subCacheStarts = files.subCaches.map(([address]) => address);
  }

  /** Throws if the address is in a sub-cache that cannot be read. */
  find(address: number): Mapped | undefined {
    const { main, subCaches, baseAddress } = this.files;
    main.source.assertOpen();
    const within = (file: OpenFile): Mapped | undefined => {
      const mapping = file.mappings.find((each) => address >= each.address && address - each.address < each.size);
      return mapping && { file, mapping };
    };
    const inMain = within(main);
    const index = inMain || address - baseAddress > MAX_SPAN ? -1 : floorIndex(this.#subCacheStarts, address);
    if (index < 0) return inMain;
    const [, { file, problem }] = subCaches[index];
    if (file) return within(file);
    throw new MachScopeError("DAMAGED_FILE", `${problem} What it holds cannot be read.`, { structure: "sub-cache" });
  }

  /** All in one mapping. */
  read(address: number, length: number, structure: string): Buffer {
    if (length === 0) return Buffer.alloc(0);
    const found = this.find(address);
    if (!found || address + length > found.mapping.address + found.mapping.size)
      throw damaged(structure, `at ${hex(address)} is outside the shared cache.`, undefined, address);
    const { file, mapping } = found;
    const where = file === this.files.main ? structure : `${structure} in ${file.name}`;
    return file.source.bytes(mapping.fileOffset + address - mapping.address, length, where);
  }

  /** At most `most` bytes, and none past the end of the mapping. */
  bytesFrom(address: number, most: number): Buffer | undefined {
    const { mapping } = this.find(address) ?? {};
    return mapping && this.read(address, Math.min(most, mapping.address + mapping.size - address), "data");
  }

  /** Undefined for a mapping that has no pointers. */
  slideOf({ file, mapping }: Mapped): SlideInfo | undefined {
    const read = (): SlideInfo | null => {
      const { offset, size } = mapping.slideInfo;
      if (size > 0) return readSlideInfo(file.source.slice(offset, size, "slide info"), this.is64Bit);
      const { baseAddress } = this.files;
      const isInCache = (address: number): boolean =>
        address >= baseAddress && address - baseAddress < MAX_SPAN && this.find(address) !== undefined;
      const slidesAtAll = file.mappings.some(({ slideInfo }) => slideInfo.size > 0);
      return isWritable(mapping) && !slidesAtAll ? guessedPointers(this.is64Bit, isInCache) : null;
    };
    return cached(this.#slides, mapping, read) ?? undefined;
  }

  /** What the word at an address holds: a pointer, or a number. Undefined where nothing is mapped. */
  wordAt(address: number): SlidPointer | bigint | undefined {
    const page = this.#pageAt(address);
    const position = address - (page?.address ?? 0);
    if (page && page.slots[floorIndex(page.slots, position)] === position)
      return page.slide.decode(page.bytes, position);
    const size = this.is64Bit ? 8 : 4;
    const bytes = this.bytesFrom(address, size);
    if (bytes?.length !== size) return undefined;
    return this.is64Bit ? bytes.readBigUInt64LE() : BigInt(bytes.readUInt32LE());
  }

  /** The addresses of the words in a range that the slide info encodes, ascending. */
  slotsIn(start: number, size: number): number[] {
    const slots: number[] = [];
    for (let page = this.#pageAt(start); page;) {
      for (const position of page.slots) {
        const slot = page.address + position;
        if (slot >= start && slot < start + size) slots.push(slot);
      }
      const next = page.address + page.bytes.length;
      page = next < start + size ? this.#pageAt(next) : undefined;
    }
    return slots;
  }

  #pageAt(address: number): Page | undefined {
    const found = this.find(address);
    const slide = found && this.slideOf(found);
    if (!found || !slide) return undefined;
    const index = Math.floor((address - found.mapping.address) / slide.pageSize);
    const start = found.mapping.address + index * slide.pageSize;
    if (this.#pages.size >= MOST_PAGES) this.#pages.clear();
    return cached(this.#pages, start, () => {
      const bytes = this.read(
        start,
        Math.min(slide.pageSize, found.mapping.address + found.mapping.size - start),
        "data",
      );
      return { address: start, bytes, slide, slots: Uint16Array.from(new Set(slide.slots(index, bytes))).sort() };
    });
  }
}

/** Reads the strings of a pool that is far too large to read whole. */
export class StringPool {
  readonly #read: (offset: number, length: number) => Buffer;
  readonly size: number;
  #window: Buffer = Buffer.alloc(0);
  #start = 0;

  constructor(size: number, read: (offset: number, length: number) => Buffer) {
    this.size = size;
    this.#read = read;
  }

  /** Without its NUL. A string that has none ends with the pool. */
  at(offset: number): Buffer {
    if (offset >= this.size) throw damaged("string pool", `has no string at ${hex(offset)}.`, undefined, offset);
    for (let length = WINDOW_SIZE / 2; ; length *= 4) {
      const position = offset - this.#start;
      const end = position < 0 ? -1 : this.#window.indexOf(0, position);
      if (end >= 0) return this.#window.subarray(position, end);
      if (position === 0 && offset + this.#window.length === this.size) return this.#window;
      this.#window = this.#read(offset, Math.min(length, this.size - offset));
      this.#start = offset;
    }
  }
}
