import { existsSync, lstatSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import { closingOnError } from "../../binary/image/file-image.js";
import { ByteSource } from "../../binary/source/source.js";
import { joinParts, openInWindows } from "../../binary/source/windows.js";
import { type Address, toAddress } from "../../support/address.js";
import { cached } from "../../support/cached.js";
import { choiceNeeded, noSuchChoice } from "../../support/choices.js";
import { MachScopeError, type Warning, WarningLog } from "../../support/errors.js";
import { portable } from "../../support/files/paths.js";
import { aboutPath } from "../../support/refusal.js";
import { MachOBinary } from "../binary.js";
import type { Platform } from "../file/commands/fields.js";
import { protectionText } from "../file/segments.js";
import { CacheFiles, type FileOpener, type OpenFile } from "./format/files.js";
import { readCacheHeader } from "./format/header.js";
import type { CacheImage } from "./format/image-list.js";
import { readLocalSymbols } from "./format/local-symbols.js";
import { CacheMemory, type Mapped } from "./format/memory.js";
import { type CacheExport, ImageDirectory } from "./image/directory.js";
import { layOut } from "./image/layout.js";
import { ImageLink } from "./image/link.js";
import { ImageOutline } from "./image/outline.js";

/** A range of addresses that one of a cache's files holds. */
export interface CacheMapping {
  /** The file's name, without its folder. */
  readonly file: string;
  readonly address: bigint;
  readonly size: number;
  readonly fileOffset: number;
  /** As in "r-x". */
  readonly protection: string;
  /** The version of its slide info, if it has pointers. */
  readonly slideVersion: number | undefined;
}

/** A sub-cache, or the .symbols file. */
export interface SubCache {
  readonly path: string;
  /** The one that the main file expects. */
  readonly uuid: string;
  readonly size: number | undefined;
  /** Set when it is missing, damaged or of another build. */
  readonly problem: string | undefined;
}

/** As in ".01", ".25.dylddata", ".03.development" and ".symbols". */
const SIDE_SUFFIX = /\.(symbols|\d+(\.[a-z]+)*)$/;
const MOST_NEIGHBOURS = 16;

/** The main file of the cache that `path` is a part of. */
function mainFileOf(path: string, source: ByteSource): string {
  const stem = path.replace(SIDE_SUFFIX, "");
  if (stem === path) return path;
  const { images, oldImages, subCaches } = readCacheHeader(source);
  if (subCaches.count > 0) return path;
  const main = (path.endsWith(".development") ? [`${stem}.development`, stem] : [stem]).find(existsSync);
  if (main !== undefined || images.count + oldImages.count > 0) return main ?? path;
  throw new MachScopeError("FILE_NOT_FOUND", `is one part of a shared cache whose main file, ${stem}, is missing.`);
}

/** "Foundation", "libobjc" and "libobjc.A" for the file names that they stand for. */
function shortNames(path: string): string[] {
  const name = posix.basename(path).toLowerCase();
  return [name, name.replace(/\.dylib$/, ""), name.replace(/\..*/, "")];
}

/** A dyld shared cache, with its sub-caches. Opening reads the main file's header and list of images. */
export class SharedCache implements Disposable {
  readonly format = "dyld-cache";
  /** Of the main file, whichever was named. */
  readonly path: string;
  readonly arch: string;
  readonly uuid: string;
  readonly platform: Platform | undefined;
  /** Stored since macOS 12 and iOS 15. */
  readonly osVersion: string | undefined;
  readonly baseAddress: bigint;
  readonly warningLog: WarningLog = new WarningLog();
  /** @internal */
  readonly directory: ImageDirectory;
  readonly #files: CacheFiles;
  /** The images that were opened only to name an address in them. */
  readonly #neighbours = new Map<CacheImage, MachOBinary>();

  private constructor(path: string, source: ByteSource, open: FileOpener) {
    this.path = portable(path);
    this.#files = new CacheFiles(path, source, open);
    const { arch, uuid, platform, osVersion } = this.#files.main.header;
    this.arch = arch;
    this.uuid = uuid;
    this.platform = platform === 0 ? undefined : platform;
    this.osVersion = osVersion === "0.0" ? undefined : osVersion;
    this.baseAddress = BigInt(this.#files.baseAddress);
    this.directory = new ImageDirectory(new CacheMemory(this.#files), this.warningLog);
  }

  /** Takes the main file or any sub-cache. */
  static open(path: string): SharedCache {
    return aboutPath(path, () =>
      closingOnError(openInWindows(path), (source) => {
        // Sub-caches lie beside the file, not beside a link to it.
        const isLink = lstatSync(path).isSymbolicLink();
        const main = mainFileOf(String(path), source);
        if (main !== String(path)) {
          source.close();
          return SharedCache.open(main);
        }
        const openBeside: FileOpener = (side) =>
          openInWindows(isLink && !existsSync(side) ? realpathSync(path) + side.slice(main.length) : side);
        return new SharedCache(main, source, openBeside);
      }),
    );
  }

  /** Reads bytes in place. `files` has the sub-caches by their suffixes, as in ".01" and ".symbols". */
  static from(bytes: Uint8Array | ByteSource, files: Readonly<Record<string, Uint8Array>> = {}): SharedCache {
    const name = "cache";
    return new SharedCache(name, bytes instanceof ByteSource ? bytes : ByteSource.from(bytes), (path) => {
      const suffix = path.slice(name.length);
      if (Object.hasOwn(files, suffix)) return ByteSource.from(files[suffix]);
      throw new MachScopeError("FILE_NOT_FOUND", "no such file.");
    });
  }

  /** The images that were opened from it cannot be read afterwards. */
  close(): void {
    this.#files.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  get images(): readonly CacheImage[] {
    return this.directory.images();
  }

  get warnings(): readonly Warning[] {
    return this.warningLog.all;
  }

  /** One that cannot be used also gives a warning. */
  get subCaches(): SubCache[] {
    const { subCaches, symbols } = this.#files;
    return [...subCaches.map(([, file]) => file), ...(symbols ? [symbols] : [])].map(
      ({ path, uuid, file, problem }) => {
        if (problem !== undefined) this.warningLog.add({ code: "FILE_NOT_FOUND", message: problem });
        return { path: portable(path), uuid, size: file?.source.size, problem };
      },
    );
  }

  /** Those of every file that can be read. */
  get mappings(): CacheMapping[] {
    const files: OpenFile[] = [this.#files.main, ...this.#files.subCaches.flatMap(([, { file }]) => file ?? [])];
    return files.flatMap((file) => file.mappings.map((mapping) => this.#describe({ file, mapping })));
  }

  mappingAt(address: Address): CacheMapping | undefined {
    const found = this.directory.memory.find(Number(toAddress(address)));
    return found && this.#describe(found);
  }

  /** Undefined for what belongs to no image, such as a stub island. */
  imageAt(address: Address): CacheImage | undefined {
    return this.directory.owner(Number(toAddress(address)));
  }

  /** By its install name, or by the path of a symbolic link to it. */
  imageAtPath(path: string): CacheImage | undefined {
    return this.directory.atPath(path);
  }

  /** By a path or, where that leaves no doubt, by the end of one or a short name such as "Foundation" or "libobjc". */
  imageNamed(name: string): CacheImage {
    const exact = name.startsWith("/") ? this.imageAtPath(name) : undefined;
    if (exact) return exact;
    const wanted = name.toLowerCase();
    const end = `/${name}`;
    const tests = [
      (path: string) => path.endsWith(end),
      (path: string) => path.toLowerCase().endsWith(`/${wanted}`),
      ...[1, 2].map((form) => (path: string) => shortNames(path)[form] === wanted),
    ];
    for (const paths of [() => this.directory.list.paths, () => this.directory.paths]) {
      for (const test of tests) {
        const found = new Set(
          paths()
            .filter(test)
            .flatMap((path) => this.imageAtPath(path) ?? []),
        );
        // A Mac has a second copy of many frameworks, for apps that come from iOS.
        const native = [...found].filter(({ path }) => !path.startsWith("/System/iOSSupport/"));
        if (found.size === 1 || native.length === 1) return native.at(0) ?? [...found][0];
        const choices = Array.from(found, ({ path }) => path);
        if (found.size > 1) throw choiceNeeded(this.path, "libraries of that name", "library", choices);
      }
    }
    const names = this.images.map(({ path }) => (name.includes("/") ? path : posix.basename(path)));
    throw noSuchChoice("library", name, names);
  }

  /** One image, read in place. Its file offsets are those of its segments laid end to end. */
  openImage(image: string | CacheImage): MachOBinary {
    return this.openOwning(typeof image === "string" ? this.imageNamed(image) : image, false);
  }

  /** @internal With `ownsCache`, closing the image closes the cache. */
  openOwning(image: CacheImage, ownsCache: boolean): MachOBinary {
    const outline = this.directory.outline(image);
    const log = new WarningLog();
    const problem = this.#files.symbols?.problem;
    if (problem) log.add({ code: "FILE_NOT_FOUND", message: `${problem} Local symbols are left out.` });
    const locals = log.attempt(() => readLocalSymbols(this.directory.memory, Number(image.address)));
    const layout = layOut(outline, log, { splitOff: locals });
    const inCache = new ImageLink(this.directory, outline, [layout, log], (owner, address) => {
      if (this.#neighbours.size >= MOST_NEIGHBOURS && !this.#neighbours.has(owner)) this.#neighbours.clear();
      const { symbolIndex, baseAddress } = cached(this.#neighbours, owner, () => this.openImage(owner));
      return symbolIndex.nameAt(Number(address - baseAddress));
    });
    const source = joinParts(layout.parts, ownsCache ? () => this.close() : undefined);
    return MachOBinary.inCache(source, `${this.path}(${image.path})`, inCache);
  }

  /** Every image that exports or re-exports a symbol of this raw name. Those that cannot be read give a warning. */
  findExports(name: string): CacheExport[] {
    return this.images.flatMap((image) => {
      const found = this.warningLog.attempt(() => new ImageOutline(this.directory.memory, image).trie.find(name));
      return found ? { ...found, image } : [];
    });
  }

  /** The definition that importing `name` from an image leads to, through any re-exports. */
  resolveImport(image: CacheImage, name: string): CacheExport | undefined {
    return this.directory.resolve(image, name);
  }

  /** @internal False only if all that the image re-exports is in the cache, and none of it has the name. */
  mayExport(image: CacheImage, name: string): boolean {
    const outlines = this.directory.family(image).map((member) => this.directory.outline(member));
    const isOpenEnded = ({ dylibDependencies }: ImageOutline): boolean =>
      dylibDependencies.some((library) => library.isReexported && !this.imageAtPath(library.name));
    return outlines.some(({ trie }) => trie.find(name)) || outlines.some(isOpenEnded);
  }

  /** @internal For a pass over many images: gives back the pages that were mapped for the last. */
  trim(): void {
    this.#files.trim();
  }

  #describe({ file, mapping }: Mapped): CacheMapping {
    const { address, size, fileOffset, initialProtection, slideInfo } = mapping;
    const readVersion = (): number => file.source.bytes(slideInfo.offset, 4, "slide info").readUInt32LE();
    const slideVersion = slideInfo.size > 0 ? this.warningLog.attempt(readVersion) : undefined;
    const protection = protectionText(initialProtection);
    return { file: file.name, address: BigInt(address), size, fileOffset, protection, slideVersion };
  }
}
