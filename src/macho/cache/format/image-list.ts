// The images that a cache lists, and the other paths that lead to them.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import type { ByteSource } from "../../../binary/source/source.js";
import { once } from "../../../support/cached.js";
import { viewOf } from "../../../support/text.js";
import { walkTrie } from "../../dyld/exports/trie-walk.js";
import type { OpenFile } from "./files.js";
import { type CacheHeader, MAX_IMAGES, tableBytes } from "./header.js";
import type { CacheMemory } from "./memory.js";

/** One library in a shared cache. */
export interface CacheImage {
  /** Its install name. */
  readonly path: string;
  /** Of its Mach-O header, unslid. */
  readonly address: bigint;
  /** Undefined only in a cache from before iOS 10. */
  readonly uuid: string | undefined;
}

/** Both tables have rows of this size. An image's starts with its address, and has its path's offset at 24. */
const ROW_SIZE = 32;
const PATH_OFFSET = 24;
/** A row of the text table is a UUID, and then the address. */
const UUID_SIZE = 16;
const MAX_PATH = 1024;
const MAX_PATHS_SPAN = 1 << 22;
/** For this many look-ups, a scan of the list is quicker than an index of it. */
export const FEW = 64;
const NOT_ASCII = /[\x80-\xff]/;

/** The paths follow each other, so one read as a rule has them all. */
function readPaths(source: ByteSource, table: DataView): string[] {
  const paths: string[] = [];
  let [text, start, budget, isAscii] = ["", 0, MAX_PATHS_SPAN, true];
  for (let row = 0; row < table.byteLength; row += ROW_SIZE) {
    const offset = table.getUint32(row + PATH_OFFSET, true);
    if (offset < start || offset + MAX_PATH > start + text.length) {
      const wanted = MAX_PATH + Math.min(Math.max(0, budget), (table.byteLength - row) * 4);
      text = source.bytes(offset, Math.max(1, Math.min(wanted, source.size - offset)), "image path").toString("latin1");
      [start, budget, isAscii] = [offset, budget - text.length, !NOT_ASCII.test(text)];
    }
    const from = offset - start;
    const end = text.indexOf("\0", from);
    const path = text.slice(from, end < 0 || end > from + MAX_PATH ? from + MAX_PATH : end);
    paths.push(isAscii || !NOT_ASCII.test(path) ? path : Buffer.from(path, "latin1").toString());
  }
  return paths;
}

function readAddresses(table: DataView, field: number): number[] {
  const addresses: number[] = [];
  for (let at = field; at < table.byteLength; at += ROW_SIZE)
    addresses.push(table.getUint32(at, true) + table.getUint32(at + 4, true) * 0x1_0000_0000);
  return addresses;
}

/**
 * As it is stored: an old cache repeats an image for each of its other paths. A run is too short for thousands of
 * objects, so a row becomes one only when it is asked for.
 */
export class ImageList {
  readonly paths: readonly string[];
  readonly addresses: readonly number[];
  readonly #texts: Buffer;
  readonly #textAddresses = once(() => readAddresses(viewOf(this.#texts), UUID_SIZE));
  readonly #images = new Map<number, CacheImage>();
  #textRows: Map<number, number> | undefined;
  #digits: string | undefined;

  constructor({ source, header }: OpenFile<CacheHeader>) {
    const place = header.images.count > 0 ? header.images : header.oldImages;
    const table = viewOf(tableBytes(source, place, [ROW_SIZE, MAX_IMAGES], "image list"));
    this.paths = readPaths(source, table);
    this.addresses = readAddresses(table, 0);
    this.#texts = tableBytes(source, header.imageTexts, [ROW_SIZE, MAX_IMAGES], "image text table");
  }

  /** The first row of each image. The text table has no repeats. */
  get distinctRows(): number[] {
    return [...(this.#texts.length === this.paths.length * ROW_SIZE ? this.paths.keys() : this.#firstRows().values())];
  }

  readonly #firstRows = once(() => {
    const rows = new Map<number, number>();
    for (let row = 0; row < this.addresses.length; row++)
      if (!rows.has(this.addresses[row])) rows.set(this.addresses[row], row);
    return rows;
  });

  /** The image that a row leads to, under its first path. */
  at(row: number): CacheImage {
    const address = this.addresses[row];
    let image = this.#images.get(address);
    if (image) return image;
    const first = this.#images.size < FEW ? this.addresses.indexOf(address) : this.#firstRows().get(address);
    image = { path: this.paths[first as number], address: BigInt(address), uuid: this.uuidAt(row) };
    this.#images.set(address, image);
    return image;
  }

  uuidAt(row: number): string | undefined {
    const address = this.addresses[row];
    // The two tables have the same order, unless the cache is an old one.
    const found = this.#textAddresses()[row] === address ? row : this.#textRowOf(address);
    if (found === undefined) return undefined;
    const text = (this.#digits ??= this.#texts.toString("hex").toUpperCase());
    const at = found * ROW_SIZE * 2;
    const start = `${text.slice(at, at + 8)}-${text.slice(at + 8, at + 12)}-${text.slice(at + 12, at + 16)}`;
    return `${start}-${text.slice(at + 16, at + 20)}-${text.slice(at + 20, at + 32)}`;
  }

  #textRowOf(address: number): number | undefined {
    return (this.#textRows ??= new Map(this.#textAddresses().map((each, row) => [each, row]))).get(address);
  }
}

/** Every path of the trie, symbolic links included, with its row in the image list. */
export function readPathTrie(memory: CacheMemory): Map<string, number> {
  const { address, size } = memory.files.main.header.pathTrie;
  const data = new ByteReader(memory.read(address, size, "path trie"), LITTLE_ENDIAN_64, "path trie");
  const { count, names, nameStarts, nodes, fault } = walkTrie(data);
  if (fault) throw fault;
  const paths = new Map<string, number>();
  for (let index = 0; index < count; index++) {
    data.seek(nodes[index]).uleb();
    paths.set(names.toString("utf8", nameStarts[index], nameStarts[index + 1] - 1), data.uleb());
  }
  return paths;
}
