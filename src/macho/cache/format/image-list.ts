// The images that a cache lists, and the other paths that lead to them.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import { walkTrie } from "../../dyld/exports/trie-walk.js";
import type { OpenFile } from "./files.js";
import { MAX_IMAGES, tableBytes } from "./header.js";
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

/** Thousands of rows are read in a run that is too short to be optimised, so this takes no struct and one hex text. */
function uuidsByAddress({ source, header }: OpenFile): Map<bigint, string> {
  const table = tableBytes(source, header.imageTexts, [ROW_SIZE, MAX_IMAGES], "image text table");
  const view = new DataView(table.buffer, table.byteOffset, table.length);
  const text = table.toString("hex").toUpperCase();
  const uuids = new Map<bigint, string>();
  for (let row = 0; row < table.length; row += ROW_SIZE) {
    const at = row * 2;
    const start = `${text.slice(at, at + 8)}-${text.slice(at + 8, at + 12)}-${text.slice(at + 12, at + 16)}`;
    const uuid = `${start}-${text.slice(at + 16, at + 20)}-${text.slice(at + 20, at + 32)}`;
    uuids.set(view.getBigUint64(row + UUID_SIZE, true), uuid);
  }
  return uuids;
}

/** As they are stored: an old cache repeats an image for each of its other paths. */
export function readImageRows(main: OpenFile): CacheImage[] {
  const { source, header } = main;
  const place = header.images.count > 0 ? header.images : header.oldImages;
  const table = tableBytes(source, place, [ROW_SIZE, MAX_IMAGES], "image list");
  const view = new DataView(table.buffer, table.byteOffset, table.length);
  const uuids = uuidsByAddress(main);
  const rows: CacheImage[] = [];
  let [paths, start]: [Buffer, number] = [Buffer.alloc(0), 0];
  let budget = MAX_PATHS_SPAN;
  for (let row = 0; row < table.length; row += ROW_SIZE) {
    const offset = view.getUint32(row + PATH_OFFSET, true);
    if (offset < start || offset + MAX_PATH > start + paths.length) {
      // The paths follow each other, so one read as a rule has them all.
      const wanted = Math.max(MAX_PATH, Math.min(budget, (table.length - row) * 4));
      paths = source.bytes(offset, Math.max(1, Math.min(wanted, source.size - offset)), "image path");
      [start, budget] = [offset, budget - paths.length];
    }
    const [from, address] = [offset - start, view.getBigUint64(row, true)];
    const end = paths.indexOf(0, from);
    const path = paths.toString("utf8", from, Math.min(end < 0 ? paths.length : end, from + MAX_PATH));
    rows.push({ path, address, uuid: uuids.get(address) });
  }
  return rows;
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
