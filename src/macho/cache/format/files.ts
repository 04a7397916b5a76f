// The files of one cache: the main file, and the sub-caches and symbols that it names. Each opens at its first use.
import { basename } from "node:path";
import type { ByteSource } from "../../../binary/source/source.js";
import { MachScopeError } from "../../../support/errors.js";
import { quote } from "../../../support/text.js";
import { type CacheHeader, NO_UUID, readCacheHeader, readMappings, readSubCacheEntries } from "./header.js";
import { type FileHeader, readFileHeader, type StoredMapping } from "./header.js";

export interface OpenFile<Header = FileHeader> {
  readonly name: string;
  readonly source: ByteSource;
  readonly header: Header;
  readonly mappings: readonly StoredMapping[];
}

/** Gives the file of this path, or throws FILE_NOT_FOUND. */
export type FileOpener = (path: string) => ByteSource;

const SAFE_SUFFIX = /^\.[\w.-]+$/;

function readFile<Header extends FileHeader>(path: string, source: ByteSource, header: Header): OpenFile<Header> {
  return { name: basename(path), source, header, mappings: readMappings(source, header) };
}

/** A file that the main one names. */
export class SideFile {
  readonly path: string;
  readonly suffix: string;
  readonly uuid: string;
  readonly #open: FileOpener;
  #source: ByteSource | undefined;
  /** The file, or what is wrong with it. */
  #state: OpenFile | string | undefined;

  constructor(stem: string, suffix: string, uuid: string, open: FileOpener) {
    this.path = stem + suffix;
    this.suffix = suffix;
    this.uuid = uuid;
    this.#open = open;
  }

  get file(): OpenFile | undefined {
    const state = (this.#state ??= this.#read());
    return typeof state === "string" ? undefined : state;
  }

  /** Why there is no `file`, as a sentence that names it. */
  get problem(): string | undefined {
    const state = (this.#state ??= this.#read());
    if (typeof state !== "string") return undefined;
    const name = SAFE_SUFFIX.test(this.suffix) ? basename(this.path) : quote(this.suffix);
    return `${this.suffix === ".symbols" ? "file" : "sub-cache"} ${name} ${state}`;
  }

  trim(): void {
    this.#source?.trim();
  }

  close(): void {
    this.#source?.close();
  }

  #read(): OpenFile | string {
    if (!SAFE_SUFFIX.test(this.suffix)) return "has a suffix that is no part of a file name, so it is not opened.";
    try {
      const source = (this.#source = this.#open(this.path));
      const file = readFile(this.path, source, readFileHeader(source));
      const { uuid } = file.header;
      return uuid === this.uuid ? file : `is of another build: its UUID is ${uuid}, not ${this.uuid}.`;
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      return error.code === "FILE_NOT_FOUND" ? "is missing." : `cannot be read: ${error.message}`;
    }
  }
}

export class CacheFiles {
  readonly main: OpenFile<CacheHeader>;
  readonly baseAddress: number;
  /** In order of address. */
  readonly subCaches: readonly (readonly [address: number, file: SideFile])[];
  readonly symbols: SideFile | undefined;

  constructor(path: string, source: ByteSource, open: FileOpener) {
    this.main = readFile(path, source, readCacheHeader(source));
    const { header, mappings } = this.main;
    this.baseAddress = mappings.at(0)?.address ?? 0;
    // The development and production forms of a cache share most of their files. The oldest sub-caches are only numbered.
    const stem = path.replace(/\.development$/, "");
    this.subCaches = readSubCacheEntries(source, header)
      .sort((a, b) => a.offset - b.offset)
      .map(({ offset, suffix, uuid }) => [
        this.baseAddress + offset,
        new SideFile(header.size > 0x1c8 ? stem : path, suffix, uuid, open),
      ]);
    this.symbols =
      header.symbolsUuid === NO_UUID ? undefined : new SideFile(stem, ".symbols", header.symbolsUuid, open);
  }

  trim(): void {
    for (const file of [this.main.source, ...this.subCaches.map(([, side]) => side), this.symbols]) file?.trim();
  }

  close(): void {
    this.main.source.close();
    for (const [, file] of this.subCaches) file.close();
    this.symbols?.close();
  }
}
