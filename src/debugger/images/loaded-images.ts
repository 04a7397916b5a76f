import { basename } from "node:path";
import { MachScopeError } from "../../support/errors.js";
import { didYouMean } from "../../support/suggest.js";
import { quote } from "../../support/text.js";
import type { SymbolReference } from "../expressions/expression.js";
import type { CodeLocation, SourceLine } from "../stop.js";
import type { ImageDescription, Target } from "../../process/target.js";
import { type Binary, readTables } from "./from-memory.js";
import { headerAddress, identify, type Identity, openGivenFile } from "./identify.js";
import { CachedImages } from "./in-cache.js";
import type { FunctionQuery } from "./function-names.js";
import { type FunctionSite, Module } from "./module.js";
import type { Site } from "./module-source.js";

export interface LoadedImage {
  readonly path: string | undefined;
  /** Where its header is. */
  readonly loadAddress: bigint;
  readonly isMain: boolean;
  /** This and the next two are undefined for an image whose header cannot be read. */
  readonly slide: bigint | undefined;
  readonly format: "mach-o" | "elf" | undefined;
  /** Where its symbols come from. */
  readonly source: "file" | "memory" | undefined;
}

/** A file to take symbols from. Without `loadAddress`, it serves the loaded image that it matches. */
export interface ImageFile {
  readonly path: string;
  readonly loadAddress?: bigint;
}

/** Each is read only as far as it has been needed: a Mac process has hundreds. */
interface Entry {
  readonly description: ImageDescription;
  identity?: Identity | null;
  module?: Module;
}

const LOADER_NAME = /^(dyld(_sim)?|ld[\w.-]*\.so[.\d]*)$/;
const NOTIFIER_NAMES = ["_dl_debug_state", "lldb_image_notifier"];
const PAC_BITS_START = { "mach-o": 47, elf: 48 };

const startOf = ({ loadAddress, slide }: ImageDescription): bigint => loadAddress ?? slide ?? 0n;

function holds({ identity }: Entry, address: bigint): boolean {
  const segment = identity?.binary.segmentAt(address - identity.slide);
  // The images of the shared cache have one __LINKEDIT between them.
  return segment !== undefined && segment.name !== "__LINKEDIT" && segment.name !== "__PAGEZERO";
}

/** What is loaded in the process, and the names of its addresses. */
export class LoadedImages {
  readonly #target: Target;
  readonly #warn: (message: string) => void;
  readonly #cached: CachedImages;
  readonly #offered: Binary[] = [];
  readonly #onImage: (image: Binary) => void;
  /** The user's files that have an address of their own. */
  readonly #placed: Entry[] = [];
  /** By address and path, the program first. */
  #entries = new Map<string, Entry>();
  #notifier: bigint | undefined;
  /** A step seldom changes the list, so after steps alone it is read again only for an address that is not in it. */
  #age: "fresh" | "stepped" | "stale" = "stale";

  constructor(target: Target, warn: (message: string) => void, onImage: (image: Binary) => void, cache?: string) {
    this.#cached = new CachedImages(cache, target.cpu, warn);
    this.#target = target;
    this.#onImage = onImage;
    this.#warn = warn;
  }

  async offer(files: readonly ImageFile[]): Promise<void> {
    this.#cached.check();
    if (files.length === 0) return;
    const listed = (await this.#target.images()).images;
    const main = listed.find(({ isMain }) => isMain);
    for (const { path, loadAddress } of files) {
      const slices = openGivenFile(path, this.#target.cpu);
      if (loadAddress === undefined && listed.length > 0) {
        this.#offered.push(...slices);
        continue;
      }
      const [binary] = slices;
      const address = loadAddress ?? headerAddress(binary);
      const isMain = main ? address === startOf(main) : this.#placed.length === 0;
      const identity = { binary, isFile: true, slide: address - headerAddress(binary) };
      this.#placed.push({ description: { path, loadAddress: address, isMain }, identity });
    }
    if (this.#offered.length > 0) await this.list();
    const used = new Set([...this.#entries.values()].map(({ identity }) => identity?.binary.path));
    for (const path of new Set(this.#offered.map((binary) => binary.path))) {
      if (!used.has(path))
        this.#warn(`${path} matches no image that is loaded now. To force it, give its load address.`);
    }
  }

  /** The process has run. `isQuiet` is for one step, and for a run that would have stopped had the list changed. */
  noteRun(isQuiet: boolean): void {
    this.#age = isQuiet && this.#age !== "stale" ? "stepped" : "stale";
  }

  /** After an exec, the same path at the same address may be another file. */
  forget(): void {
    this.#entries.clear();
    this.#age = "stale";
  }

  async main(): Promise<ImageDescription | undefined> {
    return (await this.#current()).find(({ description }) => description.isMain)?.description;
  }

  async list(): Promise<LoadedImage[]> {
    const images: LoadedImage[] = [];
    for (const entry of await this.#current()) {
      const { path, isMain = false } = entry.description;
      const identity = await this.#identify(entry);
      const loadAddress = identity ? headerAddress(identity.binary) + identity.slide : startOf(entry.description);
      const source = identity && (identity.isFile || this.#cached.find(identity.binary) ? "file" : "memory");
      images.push({ path, loadAddress, isMain, slide: identity?.slide, format: identity?.binary.format, source });
    }
    return images;
  }

  async moduleAt(address: bigint): Promise<Module | undefined> {
    const known =
      this.#age === "stale" ? undefined : [...this.#entries.values()].find((entry) => holds(entry, address));
    if (known) return this.#load(known);
    const distance = ({ description }: Entry): number => Number(BigInt.asUintN(64, address - startOf(description)));
    for (const entry of (await this.#current()).sort((a, b) => distance(a) - distance(b))) {
      if ((await this.#identify(entry)) && holds(entry, address)) return this.#load(entry);
    }
    return undefined;
  }

  async locate(address: bigint, inside: bigint = address): Promise<CodeLocation> {
    return (await this.moduleAt(inside))?.locate(address, inside) ?? { address };
  }

  /** The first image that defines the name wins, as it does for the dynamic linker. */
  async lookUp({ name, image }: SymbolReference): Promise<bigint | undefined> {
    for (const way of ["symbolAddress", "functionAddress"] as const) {
      for await (const module of this.#modules(image)) {
        const address = module[way](name);
        if (address !== undefined) return address;
      }
    }
    return undefined;
  }

  /** In every image that has a file. Any other is costly to read, and is tried only until one has such a function. */
  async sitesOfFunctions(query: FunctionQuery): Promise<FunctionSite[]> {
    const sites: FunctionSite[] = [];
    for (const entry of await this.#current()) {
      if (!basename(entry.description.path ?? "").startsWith(query.image ?? "")) continue;
      if (sites.length > 0 && !(await this.#identify(entry))?.isFile) continue;
      sites.push(...((await this.#load(entry))?.sitesOfFunctions(query) ?? []));
    }
    return sites;
  }

  /** In every image that has the line. */
  async sitesOfLine(place: SourceLine): Promise<Site[]> {
    return (await this.withFiles()).flatMap((module) => module.sitesOfLine(place));
  }

  /** Where the program defines a symbol that `owner`, a library, defines too. */
  async copyInProgram(name: string, owner: Module): Promise<bigint | undefined> {
    const main = [...this.#entries.values()].find(({ description }) => description.isMain);
    const module = main && (await this.#load(main));
    const isExported =
      module !== owner &&
      module?.binary.format === "elf" &&
      module.binary.exports.some((symbol) => symbol.name === name);
    return isExported ? module.symbolAddress(name) : undefined;
  }

  async chosen(isWanted: (description: ImageDescription) => boolean): Promise<Module[]> {
    const modules: Module[] = [];
    for (const entry of await this.#current()) {
      const module = isWanted(entry.description) && (await this.#load(entry));
      if (module) modules.push(module);
    }
    return modules;
  }

  /** Only these can have DWARF. */
  async withFiles(): Promise<Module[]> {
    const modules: Module[] = [];
    for (const entry of await this.#current()) {
      const module = (await this.#identify(entry))?.isFile && (await this.#load(entry));
      if (module) modules.push(module);
    }
    return modules;
  }

  /** `others` are more names that may have been meant. */
  async notFound({ name, image }: SymbolReference, others: readonly string[]): Promise<MachScopeError> {
    const place = image === undefined ? "any loaded image" : `a loaded image called ${quote(image)}`;
    const hint = didYouMean(name, [...others, ...(await this.symbolNames("", image))]);
    return new MachScopeError("SYMBOL_NOT_FOUND", `no symbol ${quote(name)} in ${place}.${hint}`, { value: name });
  }

  /** A Mach-O name that starts with `prefix` only after its underscore is given without it. */
  async symbolNames(prefix: string, image?: string): Promise<string[]> {
    const names = new Set<string>();
    for await (const module of this.#modules(image)) {
      for (const name of module.symbolNames()) {
        if (name.startsWith(prefix)) names.add(name);
        else if (module.binary.format === "mach-o" && name.startsWith(`_${prefix}`)) names.add(name.slice(1));
      }
    }
    return [...names];
  }

  /** In load order: every image, or those whose file name starts with `prefix`. */
  async *#modules(prefix = ""): AsyncGenerator<Module> {
    for (const entry of await this.#current()) {
      const module = basename(entry.description.path ?? "").startsWith(prefix) && (await this.#load(entry));
      if (module) yield module;
    }
  }

  /** The function that the loader calls when it has changed the list. */
  async notifier(): Promise<bigint | undefined> {
    const loaders = (await this.#current()).filter(({ description }) =>
      LOADER_NAME.test(basename(description.path ?? "")),
    );
    if (this.#notifier !== undefined) return this.stripPAC(this.#notifier);
    const loader = loaders.length > 0 ? await this.#load(loaders[0]) : undefined;
    return NOTIFIER_NAMES.map((name) => loader?.symbolAddress(name)).find((address) => address !== undefined);
  }

  /** Bit 55 says whether an arm64 address is the kernel's, whose high bits are ones. */
  stripPAC(pointer: bigint): bigint {
    const { cpu, addressBits } = this.#target;
    if (cpu !== "arm64") return pointer;
    const format = [...this.#entries.values()].find(({ identity }) => identity)?.identity?.binary.format ?? "elf";
    const mask = (1n << BigInt(addressBits ?? PAC_BITS_START[format])) - 1n;
    return (pointer >> 55n) & 1n ? BigInt.asUintN(64, pointer | ~mask) : pointer & mask;
  }

  async #current(): Promise<Entry[]> {
    if (this.#age !== "fresh") {
      const { images, notifier } = await this.#target.images();
      const taken = this.#placed.map(({ description }) => description.loadAddress);
      const listed = images.filter((image) => !taken.includes(startOf(image))).map((description) => ({ description }));
      const all: Entry[] = [...this.#placed, ...listed];
      all.sort((a, b) => Number(b.description.isMain ?? false) - Number(a.description.isMain ?? false));
      const keyed = all.map((entry) => [`${startOf(entry.description)} ${entry.description.path}`, entry] as const);
      this.#entries = new Map(keyed.map(([key, entry]) => [key, this.#entries.get(key) ?? entry]));
      this.#notifier = notifier;
      this.#age = "fresh";
    }
    return [...this.#entries.values()];
  }

  async #identify(entry: Entry): Promise<Identity | undefined> {
    if (entry.identity === undefined) {
      const { cpu } = this.#target;
      entry.identity =
        (await this.#attempt(entry, identify(this.#target, cpu, entry.description, this.#offered))) ?? null;
    }
    return entry.identity ?? undefined;
  }

  async #load(entry: Entry): Promise<Module | undefined> {
    if (entry.module) return entry.module;
    const identity = await this.#identify(entry);
    if (!identity) return undefined;
    const { binary, isFile, slide } = identity;
    const tables = isFile
      ? binary
      : (this.#cached.open(binary) ?? (await this.#attempt(entry, readTables(this.#target, binary, slide))));
    this.#onImage(tables ?? binary);
    return (entry.module = new Module(entry.description.path ?? binary.path, tables ?? binary, slide, isFile));
  }

  /** An image that cannot be read costs only its own symbols. */
  async #attempt<T>({ description }: Entry, reading: Promise<T>): Promise<T | undefined> {
    try {
      return await reading;
    } catch (error) {
      if (!(error instanceof MachScopeError) || error.code.startsWith("TARGET_")) throw error;
      this.#warn(`no symbols for ${description.path ?? "the program"}: ${error.message}`);
      return undefined;
    }
  }
}
