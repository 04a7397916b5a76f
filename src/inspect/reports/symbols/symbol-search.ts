// Looks through folders and zips for the binaries and dSYMs that have certain UUIDs, or failing that names.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { cached } from "../../../support/cached.js";
import { MachScopeError, type WarningLog, withSubject } from "../../../support/errors.js";
import { ByteSource, fileError } from "../../../binary/source/source.js";
import { hasDwarf } from "../../../debug-info/containers.js";
import { ifReadable, namesIn, readableSlices } from "../../../debug-info/files.js";
import { formatOf, headOf, isSharedCache } from "../../../input/sniff.js";
import { MAX_UNPACKED_SIZE, readZip, zipTooLarge } from "../../../input/zip/zip.js";
import type { MachOBinary } from "../../../macho/binary.js";
import { SharedCache } from "../../../macho/cache/shared-cache.js";
import { type CrashImage, fileNameOf } from "../report.js";
import { portable } from "../../../support/files/paths.js";

/** App Store Connect and build servers put zips in zips. */
const MAX_ZIP_DEPTH = 2;

/** A file that has an image's name and architecture, and another UUID. */
export interface OtherBuild {
  readonly path: string;
  readonly uuid: string;
}

/** DWARF is best, and after that the most symbols. */
const meritOf = (binary: MachOBinary): number =>
  hasDwarf(binary) ? Infinity : (binary.command("LC_SYMTAB")?.symbolCount ?? 0);

/** Searches at construction, and stops once every image has DWARF. What it found stays open until `close`. */
export class SymbolSearch {
  readonly #byName = new Map<string, CrashImage[]>();
  /** For each name of an image that has no UUID, the best file of each build. */
  readonly #namesakes = new Map<string, Map<string | undefined, MachOBinary>>();
  readonly #warningLog: WarningLog;
  readonly #lacking: Set<string | undefined>;
  readonly #best = new Map<string | undefined, MachOBinary>();
  readonly #kept: (ByteSource | SharedCache)[] = [];
  readonly #caches = new Set<string>();
  readonly #otherBuilds = new Map<CrashImage, OtherBuild[]>();
  readonly #visited = new Set<string>();

  constructor(images: readonly CrashImage[], roots: readonly string[], warningLog: WarningLog) {
    for (const image of images) {
      cached(this.#byName, fileNameOf(image), () => []).push(image);
      if (image.uuid === undefined) this.#namesakes.set(fileNameOf(image), new Map());
    }
    this.#warningLog = warningLog;
    this.#lacking = new Set(images.flatMap(({ uuid }) => uuid ?? []));
    for (const root of roots) {
      try {
        statSync(root);
      } catch (error) {
        const typed = fileError(error);
        if (typed instanceof MachScopeError) typed.message = withSubject(root, typed.message);
        throw typed;
      }
    }
    // Zips cost the most to look in, so they come last.
    const zips = roots.flatMap((root) => this.#walk(root));
    for (const path of zips) {
      if (this.#isDone) break;
      this.#tryFile(path, () => this.#searchZip(ByteSource.open(path), path, 1, { left: MAX_UNPACKED_SIZE }));
    }
  }

  fileFor({ uuid }: CrashImage): MachOBinary | undefined {
    return this.#best.get(uuid);
  }

  /** The files that have the name of an image with no UUID, one for each build and slice. */
  namesakesOf(image: CrashImage): MachOBinary[] {
    return [...(this.#namesakes.get(fileNameOf(image))?.values() ?? [])];
  }

  otherBuildsOf(image: CrashImage): readonly OtherBuild[] {
    return this.#otherBuilds.get(image) ?? [];
  }

  close(): void {
    for (const source of this.#kept) source.close();
  }

  get #isDone(): boolean {
    return this.#lacking.size === 0 && this.#namesakes.size === 0;
  }

  /** Follows links, and sees each file once. Returns the zips that it met. */
  #walk(root: string): string[] {
    const zips: string[] = [];
    const pending = [root];
    for (let path = pending.pop(); path !== undefined && !this.#isDone; path = pending.pop()) {
      const here = path;
      const status = ifReadable(() => statSync(here, { bigint: true }));
      const identity = status?.ino ? `${status.dev}:${status.ino}` : here;
      if (!status || this.#visited.has(identity)) continue;
      this.#visited.add(identity);
      if (status.isDirectory()) for (const name of namesIn(here).reverse()) pending.push(join(here, name));
      if (!status.isFile()) continue;
      this.#tryFile(here, () => {
        const head = headOf(here);
        const format = formatOf(head);
        if (isSharedCache(head)) this.#searchCache(SharedCache.open(here));
        if (format === "zip") zips.push(here);
        if (format === "mach-o" || format === "universal") this.#consider(ByteSource.open(here), here);
      });
    }
    return zips;
  }

  /** A file that cannot be read is no damage to the report, so its warning has another code. */
  #tryFile(path: string, read: () => void): void {
    try {
      read();
    } catch (thrown) {
      const error = fileError(thrown);
      if (!(error instanceof MachScopeError)) throw error;
      this.#warningLog.add({ code: "FILE_UNREADABLE", message: `${path} was not searched: ${error.message}` });
    }
  }

  /** Each of its sub-caches leads to the same cache, which is searched once. */
  #searchCache(cache: SharedCache): void {
    const isWanted = ({ uuid }: { uuid?: string }): boolean => this.#lacking.has(uuid) && !this.#best.has(uuid);
    const wanted = this.#caches.has(cache.uuid) ? [] : cache.images.filter(isWanted);
    this.#caches.add(cache.uuid);
    if (wanted.length === 0) return cache.close();
    this.#kept.push(cache);
    for (const image of wanted)
      this.#tryFile(`${cache.path}(${image.path})`, () => this.#best.set(image.uuid, cache.openImage(image)));
  }

  #searchZip(source: ByteSource, zipPath: string, depth: number, budget: { left: number }): void {
    try {
      for (const entry of readZip(source).filter(({ kind }) => kind === "file")) {
        if (this.#isDone) break;
        const path = join(zipPath, ...entry.path);
        const format = formatOf(entry.head());
        const isBinary = format === "mach-o" || format === "universal";
        if (!isBinary && (format !== "zip" || depth === MAX_ZIP_DEPTH)) continue;
        if ((budget.left -= entry.size) < 0)
          throw zipTooLarge(`unpacks to more than ${MAX_UNPACKED_SIZE / 2 ** 30} GiB`);
        this.#tryFile(path, () => {
          const inner = ByteSource.from(entry.data());
          if (isBinary) this.#consider(inner, path);
          else this.#searchZip(inner, path, depth + 1, budget);
        });
      }
    } finally {
      source.close();
    }
  }

  #consider(source: ByteSource, found: string): void {
    const path = portable(found);
    let isKept = false;
    for (const binary of readableSlices(source, path)) {
      const { uuid } = binary;
      if (uuid === undefined) continue;
      const name = basename(path, ".dwarf");
      const builds = this.#namesakes.get(name);
      const twin = builds?.get(uuid);
      if (builds && (!twin || meritOf(twin) < meritOf(binary))) {
        builds.set(uuid, binary);
        isKept = true;
      }
      for (const image of this.#byName.get(name) ?? []) {
        if (image.uuid !== undefined && image.uuid !== uuid && (image.arch ?? binary.arch) === binary.arch)
          this.#otherBuilds.set(image, [...this.otherBuildsOf(image), { path, uuid }]);
      }
      const rival = this.#best.get(uuid);
      if (!this.#lacking.has(uuid) || (rival && meritOf(rival) >= meritOf(binary))) continue;
      this.#best.set(uuid, binary);
      if (hasDwarf(binary)) this.#lacking.delete(uuid);
      isKept = true;
    }
    if (isKept) this.#kept.push(source);
    else source.close();
  }
}
