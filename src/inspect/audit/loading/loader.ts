// Works out what dyld would load, in its order and by its rules, with no DYLD_ variable set.
import { dirname, normalize, sep } from "node:path";
import { MachScopeError } from "../../../support/errors.js";
import { isFile } from "../../../macho/bundle.js";
import { hasPrefix, RPATH, searchPaths } from "../../../macho/dyld/search/search-paths.js";
import type { ImageFacts, Images, LinkedLibrary } from "../images.js";
import type { DependencyStatus, TriedPath } from "../model.js";
import { type Place, realPath } from "../place.js";
import { isSimulator, loadsInto, sdkYear } from "./platforms.js";
import {
  isCommonLibrary,
  isKnownSystemLibrary,
  isSwiftFolder,
  isSwiftRuntime,
  isSystemPath,
} from "../../../macho/dyld/search/system-libraries.js";

const MAX_CHAIN_LENGTH = 128;
/** dyld has no default fallback folders for files built with this year's SDKs or later ones. */
const FIRST_YEAR_WITHOUT_FALLBACKS = 2023;

/** Why a file that is there cannot be loaded. */
export interface Mismatch {
  readonly rule: "missing-architecture" | "platform-mismatch";
  readonly reason: string;
}

export interface Link {
  readonly library: LinkedLibrary;
  readonly status: DependencyStatus;
  readonly target?: LoadedImage;
  readonly tried: readonly TriedPath[];
  readonly mismatch?: Mismatch;
  readonly lacksSwiftRpath?: boolean;
}

export interface LoadedImage {
  readonly facts: ImageFacts;
  /** What first asked for it. Its rpaths are searched after the image's own. */
  readonly parent: LoadedImage | undefined;
  readonly links: Link[];
}

function chainOf(image: LoadedImage): ImageFacts[] {
  const chain = [];
  for (let link: LoadedImage | undefined = image; link; link = link.parent) chain.push(link.facts);
  return chain;
}

/** The slice that a process would load. Subtypes of one processor mix, except that arm64e is an ABI of its own. */
export function sliceFor(process: ImageFacts, slices: readonly ImageFacts[]): ImageFacts | Mismatch {
  const isAuthenticated = ({ arch }: ImageFacts): boolean => arch.startsWith("arm64e");
  const slice =
    slices.find(({ arch }) => arch === process.arch) ??
    slices.find((one) => one.cpuType === process.cpuType && isAuthenticated(one) === isAuthenticated(process));
  if (!slice) {
    const reason = `has ${slices.map(({ arch }) => arch).join(" and ")}, but no ${process.arch}`;
    return { rule: "missing-architecture", reason };
  }
  const platform = process.builds.at(0)?.platform;
  if (loadsInto(platform, slice.builds)) return slice;
  return { rule: "platform-mismatch", reason: `is built for ${slice.builds[0].platform}, not ${platform}` };
}

/** A program with its libraries, or a plug-in with those that it adds to its host. */
export class Process {
  readonly root: LoadedImage;
  readonly host: Process | undefined;
  /** Undefined for a library or plug-in whose host is not known. */
  readonly program: ImageFacts | undefined;
  /** In the order of loading, without the host's. */
  readonly loaded: LoadedImage[] = [];
  readonly #byPath = new Map<string, LoadedImage>();
  readonly #byInstallName = new Map<string, LoadedImage>();
  readonly #images: Images;
  readonly #place: Place;

  constructor(root: ImageFacts, host: Process | undefined, images: Images, place: Place) {
    this.host = host;
    this.program = root.fileType === "MH_EXECUTE" ? root : host?.program;
    this.#images = images;
    this.#place = place;
    this.root = this.#add(root, host?.root);
    this.#loadLibraries(this.root, 0);
  }

  #add(facts: ImageFacts, parent: LoadedImage | undefined): LoadedImage {
    const image = { facts, parent, links: [] };
    this.loaded.push(image);
    this.#byPath.set(facts.path, image);
    if (facts.installName && !this.#byInstallName.has(facts.installName)) {
      this.#byInstallName.set(facts.installName, image);
    }
    return image;
  }

  /** dyld finds all of an image's libraries before it turns to theirs. */
  #loadLibraries(image: LoadedImage, depth: number): void {
    const first = this.loaded.length;
    for (const library of image.facts.libraries) {
      const isTooDeep = depth >= MAX_CHAIN_LENGTH;
      image.links.push(isTooDeep ? { library, status: "unresolved", tried: [] } : this.#resolve(library, image));
    }
    for (const added of this.loaded.slice(first)) this.#loadLibraries(added, depth + 1);
  }

  #resolve(library: LinkedLibrary, image: LoadedImage): Link {
    const { name } = library;
    const tried: TriedPath[] = [];
    if (isSystemPath(name)) return { library, status: "system", tried };
    const known = (this.host && this.host.#byInstallName.get(name)) ?? this.#byInstallName.get(name);
    if (known && !/^@(loader|executable)_path/.test(name)) return { library, status: "found", target: known, tried };
    const paths = searchPaths(name, chainOf(image), this.program?.path);
    let mismatch: Mismatch | undefined;
    for (const path of paths) {
      if (isKnownSystemLibrary(path)) return { library, status: "system", tried };
      const found = this.#lookAt(path);
      if (typeof found !== "string" && "path" in found) {
        const loaded = (this.host && this.host.#byPath.get(found.path)) ?? this.#byPath.get(found.path);
        return { library, status: "found", target: loaded ?? this.#add(found, image), tried };
      }
      if (typeof found !== "string") mismatch ??= found;
      const shown = this.#isOnDisk(path) ? this.#place.show(normalize(path)) : path;
      tried.push({ path: shown, reason: typeof found === "string" ? found : found.reason });
    }
    if (name.startsWith(RPATH) && isSwiftRuntime(name) && !mismatch) {
      return { library, status: "system", tried, lacksSwiftRpath: this.program === this.root.facts };
    }
    if (isCommonLibrary(name) && sdkYear(image.facts.builds.at(0)) < FIRST_YEAR_WITHOUT_FALLBACKS) {
      return { library, status: "system", tried };
    }
    const isOpen = !mismatch && this.#mayBeElsewhere(name, paths);
    return { library, status: isOpen ? "unresolved" : "missing", tried, mismatch };
  }

  #isOnDisk(path: string): boolean {
    return path.startsWith("/") || (sep !== "/" && /^[a-z]:\\/i.test(path));
  }

  /** A string says why there is nothing to load. */
  #lookAt(path: string): ImageFacts | Mismatch | string {
    if (hasPrefix(path, "@executable_path")) return "the program that loads it is not known";
    if (!this.#isOnDisk(path)) return "relative to the working directory";
    let real: string;
    try {
      real = realPath(path);
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      if (isSystemPath(path)) return "not a known system library";
      return error.code === "FILE_NOT_FOUND" ? "no such file" : "cannot be reached";
    }
    const isBesideHost = this.program !== undefined && !this.#place.holds(this.program.path);
    if (this.#place.isUnpacked && !this.#place.holds(real) && !isBesideHost) return "outside the zip";
    const slices = isFile(real) ? this.#images.at(real).filter(({ fileType }) => fileType === "MH_DYLIB") : [];
    return slices.length > 0 ? sliceFor(this.program ?? this.root.facts, slices) : "not a dynamic library";
  }

  /** Whether something that the audit cannot see could make dyld find the library. */
  #mayBeElsewhere(name: string, paths: readonly string[]): boolean {
    if (this.program?.setsEnvironment) return true;
    if (paths.some((path) => hasPrefix(path, "@executable_path"))) return true;
    if (!name.startsWith(RPATH)) return false;
    // A device may have frameworks that are not known here, such as those of its developer disk image.
    const mayBeSystem = name.includes(".framework/") && !isSimulator(this.root.facts.builds.at(0)?.platform);
    if (mayBeSystem && paths.some((path) => isSystemPath(path) && !isSwiftFolder(dirname(dirname(path))))) return true;
    if (this.program) return false;
    // A file that says where beside it its libraries are, as a Node addon does, is taken at its word.
    const { path, rpaths } = this.root.facts;
    const leansOnHost = ["framework", "xctest"].includes(this.#place.bundlesAround(path).at(0)?.extension ?? "");
    return leansOnHost || !rpaths.some((rpath) => hasPrefix(rpath, "@loader_path"));
  }
}
