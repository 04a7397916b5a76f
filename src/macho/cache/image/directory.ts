// Finds a cache's images by path and by address, and symbols among their exports.
import { floorIndex } from "../../../binary/image/address-index.js";
import { cached, once } from "../../../support/cached.js";
import type { WarningLog } from "../../../support/errors.js";
import type { Export } from "../../dyld/exports/export.js";
import { type CacheImage, FEW, ImageList, readPathTrie } from "../format/image-list.js";
import { type CacheMemory, isExecutable, isWritable } from "../format/memory.js";
import { ImageOutline } from "./outline.js";

/** An export, and the image whose trie has it. */
export interface CacheExport extends Export {
  readonly image: CacheImage;
}

/** A cached path has no such prefix, though the file that it stands for may. */
const CRYPTEX = /^(\/System\/Volumes\/Preboot|\/private\/preboot|\/System)\/Cryptexes\/OS(?=\/)/;
const MAX_FORWARDS = 8;
const MOST_OUTLINES = 512;
const SEGMENT_COMMANDS = [0x1, 0x19];

export class ImageDirectory {
  readonly memory: CacheMemory;
  readonly list: ImageList;
  readonly #log: WarningLog;
  #pathsAsked = 0;
  readonly #outlines = new Map<CacheImage, ImageOutline>();
  readonly #families = new Map<CacheImage, readonly CacheImage[]>();

  constructor(memory: CacheMemory, log: WarningLog) {
    this.memory = memory;
    this.#log = log;
    this.list = new ImageList(memory.files.main);
  }

  /** Each once, in the order of the list. */
  readonly images: () => readonly CacheImage[] = once(() => this.list.distinctRows.map((row) => this.list.at(row)));
  readonly #listedPaths = once(() => new Map(this.list.paths.map((path, row) => [path, row])));
  readonly #linkedPaths = once(() => this.#log.attempt(() => readPathTrie(this.memory)) ?? new Map<string, number>());

  /** Every path that leads to an image, symbolic links included. */
  get paths(): string[] {
    return [...new Set([...this.#listedPaths().keys(), ...this.#linkedPaths().keys()])];
  }

  atPath(path: string): CacheImage | undefined {
    const plain = path.replace(CRYPTEX, "");
    const { paths } = this.list;
    const listed = this.#pathsAsked++ < FEW ? paths.lastIndexOf(plain) : (this.#listedPaths().get(plain) ?? -1);
    const row = listed >= 0 ? listed : (this.#linkedPaths().get(plain) ?? Infinity);
    return row < paths.length ? this.list.at(row) : undefined;
  }

  outline(image: CacheImage): ImageOutline {
    if (this.#outlines.size >= MOST_OUTLINES && !this.#outlines.has(image)) this.#outlines.clear();
    return cached(this.#outlines, image, () => new ImageOutline(this.memory, image));
  }

  readonly #headers = once(() => new Float64Array(this.list.addresses).sort());

  /** Only the headers list where data is. This reads them all, so it takes just the two fields that it needs. */
  readonly #bySegment = once(() => {
    const found: (readonly [start: number, end: number, image: CacheImage])[] = [];
    const { memory } = this;
    const size = memory.is64Bit ? 8 : 4;
    const add = (image: CacheImage): void => {
      const start = Number(image.address);
      const length = memory.read(start + 20, 4, "Mach-O header").readUInt32LE();
      const list = memory.read(start + 24 + size, Math.min(length, 1 << 20), "load command list");
      const word = (at: number): number =>
        list.readUInt32LE(at) + (size === 8 ? list.readUInt32LE(at + 4) * 2 ** 32 : 0);
      for (let at = 0; at + 24 + 2 * size <= list.length; at += Math.max(8, list.readUInt32LE(at + 4))) {
        if (!SEGMENT_COMMANDS.includes(list.readUInt32LE(at))) continue;
        if (list.toString("latin1", at + 8, at + 19) === "__LINKEDIT\0") break;
        if (word(at + 24 + size) > 0) found.push([word(at + 24), word(at + 24) + word(at + 24 + size), image]);
      }
    };
    for (const image of this.images()) this.#log.attempt(() => add(image));
    found.sort(([a], [b]) => a - b);
    return { found, starts: Float64Array.from(found, ([start]) => start) };
  });

  /** The image that has a segment at an address. `likely` ones are tried first, and unless `triesAll`, alone. */
  owner(address: number, likely?: () => Iterable<CacheImage>, triesAll = true): CacheImage | undefined {
    const { mapping } = this.memory.find(address) ?? {};
    if (!mapping) return undefined;
    const owns = (image: CacheImage): boolean => this.outline(image).owns(BigInt(address));
    if (!isWritable(mapping) || isExecutable(mapping)) {
      const starts = this.#headers();
      const index = floorIndex(starts, address);
      const isNear = index >= 0 && starts[index] >= mapping.address;
      const before = isNear ? this.list.at(this.list.addresses.indexOf(starts[index])) : undefined;
      if (before && owns(before)) return before;
      if (isExecutable(mapping) && !before) return undefined;
    }
    for (const image of likely?.() ?? []) if (this.#log.attempt(() => owns(image))) return image;
    if (!triesAll) return undefined;
    const { found, starts } = this.#bySegment();
    const index = floorIndex(starts, address);
    return index >= 0 && address < found[index][1] ? found[index][2] : undefined;
  }

  /** An image, and all that it re-exports, in the order in which dyld searches them. */
  family(image: CacheImage): readonly CacheImage[] {
    return cached(this.#families, image, () => {
      const members = new Set([image]);
      for (const member of members) {
        for (const { name, isReexported } of this.#log.attempt(() => this.outline(member).dylibDependencies) ?? []) {
          const other = isReexported ? this.atPath(name) : undefined;
          if (other) members.add(other);
        }
      }
      return [...members];
    });
  }

  /** The definition that importing a name from an image leads to. */
  resolve(start: CacheImage, name: string, forwards = 0): CacheExport | undefined {
    for (const image of this.family(start)) {
      const found = this.outline(image).trie.find(name);
      if (!found) continue;
      if (found.kind !== "reexport") return { ...found, image };
      const source = forwards < MAX_FORWARDS ? this.atPath(found.library ?? "") : undefined;
      return source && this.resolve(source, found.importedName ?? name, forwards + 1);
    }
    return undefined;
  }
}
