// Does dyld's work: finds the libraries, maps and binds them, and puts them in the order of their initializers.
import { realpathSync } from "node:fs";
import { basename, isAbsolute, join, sep } from "node:path";
import { openImage } from "../../input/open.js";
import { MachOBinary } from "../../macho/binary.js";
import { isFile } from "../../macho/bundle.js";
import { readInitializers } from "../../macho/contents/initializers.js";
import { RPATH, searchPaths } from "../../macho/dyld/search/search-paths.js";
import { isKnownSystemLibrary, isSwiftRuntime, isSystemPath } from "../../macho/dyld/search/system-libraries.js";
import type { EmulateOptions } from "../../process/emulation.js";
import type { ImageDescription } from "../../process/target.js";
import { MachScopeError, withSubject } from "../../support/errors.js";
import { roundUp } from "../cpu/layout.js";
import { applyFixups, type Host } from "./binding.js";
import { type Dependency, LoadedImage } from "./image.js";

const LIBRARY_SLIDE = 0x1_0000_0000n;
/** We have no stand-in for it, so a copy on the rpaths takes its place. Its interface is the same in every build. */
const SYSTEM_LIBCXX = "/usr/lib/libc++.1.dylib";
/** Libraries start on multiples of this, with a gap before each. */
const SPACING = 1 << 20;
/** Unicorn slows with each mapping, and aborts at about a thousand. */
const MAX_MAPPINGS = 768;

/** The real path of a file that may be loaded, or undefined. */
export type FileFinder = (path: string) => string | undefined;
const onHost: FileFinder = (path) => (isAbsolute(path) && isFile(path) ? realpathSync(path) : undefined);
const within =
  (folders: readonly string[]): FileFinder =>
  (path) => {
    const real = onHost(path);
    return folders.some((folder) => real?.startsWith(join(folder, sep))) ? real : undefined;
  };

export class Loader {
  readonly main: LoadedImage;
  /** In the order of loading. */
  readonly images: LoadedImage[] = [];
  /** The libraries that are needed and were not found. */
  readonly missing: { readonly name: string; readonly neededBy: string }[] = [];
  readonly #host: Host;
  readonly #initialized = new Set<LoadedImage>();
  #end = 0;

  constructor(
    host: Host,
    {
      path,
      architecture,
      slide,
      libraryFolders,
    }: Pick<EmulateOptions, "architecture" | "slide" | "libraryFolders"> & { readonly path: string },
  ) {
    this.#host = host;
    const binary = openImage(path, { architecture });
    if (binary.format !== "mach-o")
      throw new MachScopeError("UNSUPPORTED_FORMAT", "is ELF, and only Mach-O can be emulated.");
    const file = binary.path ?? path;
    slide ??= binary.baseAddress === 0n ? LIBRARY_SLIDE : 0n;
    this.main = this.#map(new LoadedImage(binary, isFile(file) ? realpathSync(file) : file, slide, undefined));
    this.#link(0, libraryFolders ? within(libraryFolders) : onHost);
  }

  get descriptions(): ImageDescription[] {
    const loaded = this.images.map((image) => ({
      path: image === this.main ? image.binary.path : image.path,
      loadAddress: BigInt(image.start),
      slide: BigInt(image.start) - image.binary.headerAddress,
      ...(image === this.main && { isMain: true }),
    }));
    return [...loaded, ...this.#host.runtime.images];
  }

  get warnings(): string[] {
    const { encryptedRanges, warnings } = this.main.binary;
    return [
      ...this.missing.map(
        ({ name, neededBy }) => `${name}, which ${neededBy} needs, was not found. A call into it stops.`,
      ),
      ...(encryptedRanges.length > 0 ? ["the image is encrypted, so its code will not run as it should."] : []),
      ...warnings.map(({ message }) => message),
    ];
  }

  imageAt(address: number): LoadedImage | undefined {
    return this.images.find(({ start, end }) => address >= start && address < end);
  }

  /** For dlopen. If it throws, or a library that is needed is missing, nothing is loaded. */
  open(name: string, caller: LoadedImage, find: FileFinder): Dependency {
    const [imageCount, missingCount] = [this.images.length, this.missing.length];
    try {
      const found = this.#resolve(name, caller, find, ["MH_DYLIB", "MH_BUNDLE"]);
      this.#link(imageCount, find);
      const missing = this.missing.at(missingCount);
      if (missing) throw new MachScopeError("FILE_NOT_FOUND", `Library not loaded: ${missing.name}`);
      return found;
    } catch (error) {
      for (const image of this.images.splice(imageCount)) image.binary.close();
      this.missing.length = missingCount;
      throw error;
    }
  }

  /** The images whose initializers are now due, each after those that it needs. */
  takeUninitialized(image: LoadedImage): LoadedImage[] {
    if (this.#initialized.has(image)) return [];
    this.#initialized.add(image);
    const needed = (isUpward: boolean): LoadedImage[] =>
      image.dependencies.flatMap((library, index) =>
        typeof library === "object" && image.binary.dylibDependencies[index].isUpward === isUpward
          ? this.takeUninitialized(library)
          : [],
      );
    return [...needed(false), image, ...needed(true)];
  }

  functionsOf(image: LoadedImage, wanted: "initializer" | "terminator"): number[] {
    return readInitializers(image.binary).flatMap(({ kind, address }) =>
      kind === wanted && address !== undefined ? image.slid(address) : [],
    );
  }

  /** Loads what the images from this one on need, and binds them all. */
  #link(first: number, find: FileFinder): void {
    if (first === this.images.length) return;
    this.#loadLibraries(this.images[first], find);
    for (const { binary } of this.images.slice(first)) {
      for (const { name } of binary.warningLog.attempt(() => binary.stubs) ?? [])
        if (!this.images.some(({ exports }) => exports.has(name))) this.#host.runtime.slot(name);
    }
    this.#host.runtime.startPage();
    for (const image of this.images.slice(first)) applyFixups(this.#host, image, this.images);
    this.#host.runtime.mapInto(this.#host.memory);
  }

  /** dyld finds all of an image's libraries before it turns to theirs. */
  #loadLibraries(image: LoadedImage, find: FileFinder): void {
    const first = this.images.length;
    for (const { name, isWeak } of image.binary.dylibDependencies) {
      const found = this.#resolve(name, image, find, ["MH_DYLIB"]);
      if (found === "missing" && !isWeak) this.missing.push({ name, neededBy: image.path });
      image.dependencies.push(found);
    }
    for (const added of this.images.slice(first)) this.#loadLibraries(added, find);
  }

  #resolve(name: string, asker: LoadedImage, find: FileFinder, types: readonly unknown[]): Dependency {
    if (name === SYSTEM_LIBCXX) {
      const copy = this.#resolve(RPATH + basename(name), asker, find, types);
      return copy === "missing" ? "system" : copy;
    }
    if (isSystemPath(name)) return "system";
    const known = this.images.find(({ binary, path }) => binary.installName === name || path === name);
    if (known && !/^@(loader|executable)_path/.test(name)) return known;
    const chain = [];
    for (let link: LoadedImage | undefined = asker; link; link = link.parent) chain.push(link);
    const program = this.main.binary.header.fileType === "MH_EXECUTE" ? this.main.path : undefined;
    for (const candidate of searchPaths(name, chain, program)) {
      if (isKnownSystemLibrary(candidate)) return "system";
      const path = find(candidate);
      if (path === undefined) continue;
      const found = this.images.find((image) => image.path === path) ?? this.#load(path, asker, types);
      if (found) return found;
    }
    return name.startsWith(RPATH) && isSwiftRuntime(name) ? "system" : "missing";
  }

  /** Undefined for a file that is no library of the process's architecture. */
  #load(path: string, parent: LoadedImage, types: readonly unknown[]): LoadedImage | undefined {
    let binary: MachOBinary | undefined;
    try {
      binary = MachOBinary.open(path, { architecture: this.main.binary.arch });
      if (!types.includes(binary.header.fileType)) return void binary.close();
      const lowest = binary.baseAddress - (binary.baseAddress % BigInt(SPACING));
      return this.#map(new LoadedImage(binary, path, BigInt(roundUp(this.#end, SPACING) + SPACING) - lowest, parent));
    } catch (error) {
      binary?.close();
      if (!(error instanceof MachScopeError)) throw error;
      if (error.code === "UNSUPPORTED_FORMAT" || error.code === "ARCHITECTURE_NOT_FOUND") return undefined;
      if (!error.message.includes(path)) error.message = withSubject(path, error.message);
      throw error;
    }
  }

  #map(image: LoadedImage): LoadedImage {
    const { memory } = this.#host;
    if (memory.regions.length + image.segments.length > MAX_MAPPINGS) {
      throw new MachScopeError("LIMIT_EXCEEDED", `the process would have more than ${MAX_MAPPINGS} segments.`);
    }
    this.#host.claim(image.segments.reduce((sum, { vmSize }) => sum + vmSize, 0));
    this.#end = Math.max(this.#end, image.end);
    image.mapInto(memory);
    this.images.push(image);
    return image;
  }
}
