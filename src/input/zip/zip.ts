// Reads a zip's directory, and refuses one that is too large or that names a place outside itself.
import type * as Zlib from "node:zlib";
import { damaged, MachScopeError } from "../../support/errors.js";
import { lazyPackage, loadZlib } from "../../support/packages.js";
import type { ByteSource } from "../../binary/source/source.js";
import { quote } from "../../support/text.js";
import { type DirectoryRow, ZipDirectory } from "./zip-directory.js";
import { inflateInPieces, type PieceSink } from "../../support/formats/inflate.js";

const loadZipUtilities = lazyPackage<{ crc32update(crc: number, byte: number): number }>("adm-zip/util");

export const MAX_UNPACKED_SIZE = 2 ** 32;
/** Files, links and folders together. */
export const MAX_ENTRIES = 100_000;
export const MAX_PATH_LENGTH = 1024;

const STORED = 0;
export const DEFLATED = 8;
const [FILE_TYPE, SYMBOLIC_LINK] = [0o170000, 0o120000];
/** Deflate's largest block header takes less than this. */
const ENOUGH_FOR_HEAD = 512;
const LARGEST_HELD = 4 << 20;
const TOO_LONG = "unpacks to more than the size that it states.";

export interface ZipEntry {
  /** The names on its path. None is empty, "." or "..". */
  readonly path: readonly string[];
  readonly kind: "file" | "folder" | "link";
  readonly size: number;
  /** The nine permission bits, or 0 from a system that has none. */
  readonly mode: number;
  /** Its first bytes, at little cost. */
  head(): Buffer;
  /** Never longer than the directory says, and checked against its CRC. */
  data(): Buffer;
  /** The same bytes, without holding them all. */
  eachPiece(sink: PieceSink): void;
}

export function zipTooLarge(problem: string): MachScopeError {
  const message = `zip ${problem}. If you trust it, unpack it yourself and name what it holds.`;
  return new MachScopeError("LIMIT_EXCEEDED", message, { structure: "zip" });
}

export const tooManyEntries = (): MachScopeError => zipTooLarge(`holds more than ${MAX_ENTRIES} files and folders`);

function guarded<T>(structure: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof MachScopeError || !(error instanceof Error) || "syscall" in error) throw error;
    if ("code" in error && error.code === "ERR_BUFFER_TOO_LARGE") {
      throw damaged(structure, TOO_LONG);
    }
    const reason = error.message.replace("ADM-ZIP: ", "").slice(0, 100);
    throw damaged(structure, `cannot be read (${reason}). Is the download complete?`);
  }
}

/** Node has one from 20.15 on, which is many times as fast. */
export function crc32(bytes: Buffer, before = 0): number {
  const native = (loadZlib() as Partial<typeof Zlib>).crc32;
  return native ? native(bytes, before) : ~bytes.reduce(loadZipUtilities().crc32update, ~before) >>> 0;
}

const structureOf = (name: Buffer): string => `zip entry ${quote(name.toString())}`;

/** Some Windows tools write backslashes, and Windows follows them. */
export const pathOf = (name: Buffer): string[] =>
  name
    .toString()
    .split(/[/\\]/)
    .filter((part) => part !== "" && part !== ".");

export const isLinkMode = (mode: number): boolean => (mode & FILE_TYPE) === SYMBOLIC_LINK;

function checkedPath({ name: rawName, isEncrypted, method }: DirectoryRow): string[] {
  if (rawName.length > MAX_PATH_LENGTH) throw zipTooLarge(`has a path longer than ${MAX_PATH_LENGTH} bytes`);
  const name = rawName.toString();
  const path = pathOf(rawName);
  if (/^([/\\]|[a-z]:)|\0/i.test(name) || path.includes("..")) {
    throw damaged(structureOf(rawName), "names a place outside the archive, so nothing was unpacked.");
  }
  if (isEncrypted || (method !== STORED && method !== DEFLATED)) {
    const structure = structureOf(rawName);
    const problem = isEncrypted ? "needs a password" : `is compressed by method ${method}, not by deflate`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", `${structure} ${problem}. Unpack the zip first.`, { structure });
  }
  return path;
}

class StoredEntry implements ZipEntry {
  readonly kind: ZipEntry["kind"];
  readonly size: number;
  readonly mode: number;
  readonly #directory: ZipDirectory;
  readonly #row: DirectoryRow;
  readonly #passed: (count: number) => void;

  constructor(directory: ZipDirectory, row: DirectoryRow, passed: (count: number) => void) {
    const isFolder = /[/\\]$/.test(row.name.toString());
    this.kind = isFolder ? "folder" : isLinkMode(row.mode) ? "link" : "file";
    this.size = row.method === STORED ? row.compressedSize : row.size;
    this.mode = row.mode & 0o777;
    this.#directory = directory;
    this.#row = row;
    this.#passed = passed;
  }

  /** Not kept: a path of many short names takes many times its size as a list. */
  get path(): string[] {
    return checkedPath(this.#row);
  }

  head(): Buffer {
    const options = { finishFlush: loadZlib().constants.Z_SYNC_FLUSH, chunkSize: 2 * ENOUGH_FOR_HEAD };
    return this.#unpack(ENOUGH_FOR_HEAD, options);
  }

  data(): Buffer {
    const data = this.#unpack(Infinity, {});
    if (crc32(data) !== this.#row.crc) throw damaged(structureOf(this.#row.name), "does not match its CRC.");
    return data;
  }

  eachPiece(sink: PieceSink): void {
    if (this.size <= LARGEST_HELD) return sink(this.data());
    const structure = structureOf(this.#row.name);
    let [size, crc] = [0, 0];
    const take = (piece: Buffer): void => {
      if ((size += piece.length) > this.size) throw damaged(structure, TOO_LONG);
      crc = crc32(piece, crc);
      sink(piece);
      this.#passed(piece.length);
    };
    guarded(structure, () => {
      const stored = this.#directory.stored(this.#row);
      if (this.#row.method !== STORED) return inflateInPieces("InflateRaw", stored, take);
      for (let at = 0; at < stored.length; at += LARGEST_HELD) take(stored.subarray(at, at + LARGEST_HELD));
    });
    if (crc !== this.#row.crc) throw damaged(structure, "does not match its CRC.");
  }

  #unpack(length: number, options: Zlib.ZlibOptions): Buffer {
    return guarded(structureOf(this.#row.name), () => {
      const stored = this.#directory.stored(this.#row).subarray(0, length);
      this.#passed(stored.length);
      // A copy, because the caller may keep it after the zip is closed.
      if (this.#row.method === STORED || stored.length === 0) return Buffer.from(stored);
      return loadZlib().inflateRawSync(stored, { ...options, maxOutputLength: this.size || 1 });
    });
  }
}

/** Each limit is checked as the directory is walked, so a zip that passes one costs no more than a zip that meets it. */
export function readZip(source: ByteSource): ZipEntry[] {
  const bytes = source.bytes(0, source.size, "zip");
  return guarded("zip", () => {
    const directory = new ZipDirectory(bytes);
    if (directory.count > MAX_ENTRIES) throw tooManyEntries();
    const entries: ZipEntry[] = [];
    const names = new Set<string>();
    const passed = source.passCounter();
    let [unpacked, packed] = [0, 0];
    for (const row of directory.rows()) {
      const entry = new StoredEntry(directory, row, passed);
      if (entry.path.length > 0) entries.push(entry);
      if ((unpacked += entry.size) > MAX_UNPACKED_SIZE) {
        throw zipTooLarge(`unpacks to more than ${MAX_UNPACKED_SIZE / 2 ** 30} GiB`);
      }
      if ((packed += row.compressedSize) > bytes.length) {
        throw damaged("zip", "has entries that overlap or that pass its end.");
      }
      const name = row.name.toString("latin1");
      if (names.has(name)) throw damaged("zip", `has two entries for ${quote(row.name.toString())}.`);
      names.add(name);
    }
    return entries;
  });
}
