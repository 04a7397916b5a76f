// From the path that a user gave to the bytes of one file, through bundles, .xcframeworks and zips.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { listOfChoices, noSuchChoice } from "../support/choices.js";
import { MachScopeError } from "../support/errors.js";
import { ByteSource, fileError } from "../binary/source/source.js";
import { quote } from "../support/text.js";
import { type Bundle, isFile, isFolder, pathOnMac, readBundle } from "../macho/bundle.js";
import { unwrapped } from "./kernel/unwrap.js";
import { isBinary, isXCFramework, librariesIn, type LibraryChoice, libraryNamed } from "./libraries.js";
import { MAGIC_SIZE } from "../macho/archive/magic.js";
import { formatOf, headOf, isPacked } from "./sniff.js";
import { type Unpacked, withArchive } from "./unpack.js";
import type { ZipEntry } from "./zip/zip.js";
import { portable } from "../support/files/paths.js";

export interface LocatedFile {
  /** Inside a zip, this is the zip's path followed by the entry's. */
  readonly path: string;
  readonly source: ByteSource;
  readonly library?: string;
  /** The bundle whose executable this is. */
  readonly bundle?: Pick<Bundle, "identifier" | "info" | "caseWarning" | "warnings">;
}

/** What is found where one of several binaries is yet to be picked. */
export interface LibraryList {
  readonly format: "xcframework" | "zip" | "package";
  readonly libraries: readonly LibraryChoice[];
}

export interface LocateOptions {
  readonly library?: string;
  /** Gives an .xcframework's list even if it has only one library. */
  readonly prefersList?: boolean;
}

type Place = Pick<Unpacked, "folder" | "content" | "nameOf" | "isPackage">;

function openFile(path: string, { nameOf }: Place): LocatedFile {
  const bundle = readBundle(path);
  const file = bundle ? bundle.executablePath : path;
  if (file !== undefined && isFile(file)) return { path: nameOf(file), source: ByteSource.open(file), bundle };
  if (!bundle) throw new MachScopeError("FILE_NOT_FOUND", `${quote(nameOf(path))} is missing, or holds no binary.`);
  const name = bundle.info.CFBundleExecutable;
  const reason = bundle.warnings.at(0)?.message ?? "It may hold only resources.";
  if (typeof name !== "string")
    throw new MachScopeError("UNSUPPORTED_FORMAT", `is a bundle with no executable. ${reason}`);
  throw new MachScopeError(
    "FILE_NOT_FOUND",
    `Info.plist names the executable ${quote(name)}, which is missing or is no binary.`,
  );
}

function notABundle(folder: string): MachScopeError {
  const bundles = readdirSync(folder).filter((name) => name.includes(".") && readBundle(join(folder, name)));
  const advice =
    bundles.length > 0
      ? `Name one that it holds: ${listOfChoices(bundles)}.`
      : 'Name a file in it, or run "audit" on all of it.';
  return new MachScopeError("UNSUPPORTED_FORMAT", `is a folder, but not a bundle. ${advice}`);
}

function locateIn(place: Place, isZip: boolean, { library, prefersList }: LocateOptions): LocatedFile | LibraryList {
  const { content, nameOf } = place;
  if (!isFolder(content)) {
    if (library !== undefined) throw noSuchChoice("library", library, []);
    return openFile(content, place);
  }
  const bundle = readBundle(content);
  if (!bundle && !isZip && library === undefined) throw notABundle(content);
  if (bundle && !isXCFramework(bundle) && library === undefined) return openFile(content, place);
  const libraries = librariesIn(content, bundle);
  const format = place.isPackage ? "package" : "zip";
  if (library === undefined && libraries.length === 0) {
    throw new MachScopeError("UNSUPPORTED_FORMAT", `is a ${format} that holds no Mach-O or ELF file.`);
  }
  if (library === undefined && (libraries.length > 1 || (prefersList && bundle))) {
    return { format: bundle ? "xcframework" : format, libraries };
  }
  const chosen = library === undefined ? libraries[0] : libraryNamed(content, nameOf(content), libraries, library);
  return { ...openFile(chosen.path.split("/").reduce(pathOnMac, content), place), library: chosen.name };
}

/** Most of an app is resources, and finding its binaries takes none of them. */
function leadsToBinaries(entry: ZipEntry): boolean {
  return (
    entry.kind === "link" || (entry.kind === "file" && (entry.path.at(-1) === "Info.plist" || isBinary(entry.head())))
  );
}

/** `source` is from `sourceOf(path)`. A file in a zip stays readable once its folder is gone, being mapped or in memory. */
export function withPlace<T>(path: string, source: ByteSource | undefined, work: (place: Place) => T): T {
  try {
    return source
      ? withArchive(path, source, work, leadsToBinaries)
      : work({ folder: path, content: path, nameOf: portable });
  } catch (error) {
    throw fileError(error);
  } finally {
    source?.close();
  }
}

export const isPlainFile = (source: ByteSource | undefined): source is ByteSource =>
  source !== undefined && !isPacked(formatOf(source.head(MAGIC_SIZE)));

/** Finds a path that leads into a zip, as "App.ipa/Payload/App.app/App" does. Undefined for any other. */
export function locateInZip(path: string, options: LocateOptions): LocatedFile | LibraryList | undefined {
  let zip = path;
  while (!existsSync(zip) && dirname(zip) !== zip) zip = dirname(zip);
  if (zip === path || !isFile(zip) || !isPacked(formatOf(headOf(zip)))) return undefined;
  return withPlace(zip, ByteSource.open(zip), (place) =>
    locateIn({ ...place, content: join(place.folder, relative(zip, path)) }, true, options),
  );
}

export function locate(
  path: string,
  source: ByteSource | undefined,
  options: LocateOptions,
): LocatedFile | LibraryList {
  const isZip = source !== undefined;
  if (!isPlainFile(source)) return withPlace(path, source, (place) => locateIn(place, isZip, options));
  if (options.library !== undefined) throw noSuchChoice("library", options.library, []);
  return { path: portable(path), source: unwrapped(source) };
}
