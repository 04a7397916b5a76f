// The binaries that a folder offers: the libraries of an .xcframework, or whatever is nested in a bundle or a zip.
import { join, posix } from "node:path";
import { choiceNeeded, noSuchChoice } from "../support/choices.js";
import { damaged } from "../support/errors.js";
import { isDictionary, type PlistValue } from "../support/plist.js";
import { type Bundle, isFile, isSameName, readBundle } from "../macho/bundle.js";
import { formatOf, headOf, isPacked } from "./sniff.js";
import { entriesOf, realPath } from "../support/files/links.js";
import { portable } from "../support/files/paths.js";

/** One of several binaries in an .xcframework, a zip or a bundle. */
export interface LibraryChoice {
  /** What picks it: an .xcframework's identifier, as in "ios-arm64", or else its path. */
  readonly name: string;
  /** The bundle or file, from the top of what holds it. */
  readonly path: string;
  /** These three are as an .xcframework states them, as in "ios", "simulator" and ["arm64"]. */
  readonly platform?: string;
  readonly variant?: string;
  readonly architectures?: readonly string[];
}

export function isBinary(head: Buffer): boolean {
  const format = formatOf(head);
  return format !== undefined && !isPacked(format);
}

export function isXCFramework({ extension, info }: Bundle): boolean {
  return extension.toLowerCase() === "xcframework" || info.CFBundlePackageType === "XFWK";
}

const textOf = (value: PlistValue | undefined): string | undefined => (typeof value === "string" ? value : undefined);

function xcframeworkLibraries({ info, warnings }: Bundle): LibraryChoice[] {
  const listed = info.AvailableLibraries;
  if (!Array.isArray(listed) || listed.length === 0) {
    throw damaged("the .xcframework", `lists no libraries. ${warnings.at(0)?.message ?? "Check its Info.plist."}`);
  }
  const libraries = listed.map((row): LibraryChoice => {
    const fields = isDictionary(row) ? row : {};
    const [name, file] = [textOf(fields.LibraryIdentifier), textOf(fields.LibraryPath)];
    const path = `${name}/${file}`;
    if (!name || !file || path.includes("\0") || path.split(/[/\\]/).includes("..")) {
      throw damaged("Info.plist", "lists a library that has no path inside the .xcframework.");
    }
    const architectures = [fields.SupportedArchitectures].flat().flatMap((arch) => textOf(arch) ?? []);
    const [platform, variant] = [textOf(fields.SupportedPlatform), textOf(fields.SupportedPlatformVariant)];
    return { name, path, platform, variant, architectures };
  });
  return libraries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Links are not followed, so each binary comes once. A bundle stands for its executable. */
function* nestedIn(root: string, inner: string, executable: string | undefined): Generator<LibraryChoice> {
  for (const entry of entriesOf(join(root, inner))) {
    const path = posix.join(inner, entry.name);
    const full = join(root, path);
    if (entry.isFile() && isBinary(headOf(full)) && realPath(full) !== executable) yield { name: path, path };
    if (!entry.isDirectory()) continue;
    const bundle = readBundle(full);
    if (bundle && isXCFramework(bundle)) {
      for (const library of xcframeworkLibraries(bundle)) {
        yield { ...library, name: `${path}/${library.name}`, path: `${path}/${library.path}` };
      }
      continue;
    }
    // A framework's version looks like a bundle too.
    if (bundle?.executablePath && realExecutable(bundle) !== executable) yield { name: path, path };
    yield* nestedIn(root, path, realExecutable(bundle) ?? executable);
  }
}

const realExecutable = (bundle: Bundle | undefined): string | undefined =>
  bundle?.executablePath && realPath(bundle.executablePath);

const isExecutableOf = (bundle: string, path: string): boolean =>
  isFile(path) && realExecutable(readBundle(bundle)) === realPath(path);

export function librariesIn(folder: string, bundle: Bundle | undefined): LibraryChoice[] {
  return bundle && isXCFramework(bundle)
    ? xcframeworkLibraries(bundle)
    : [...nestedIn(folder, "", realExecutable(bundle))];
}

/** By its name or, where that leaves no doubt, by the last part of it, with or without the extension. */
export function libraryNamed(
  root: string,
  path: string,
  libraries: readonly LibraryChoice[],
  typed: string,
): LibraryChoice {
  const wanted = portable(typed).replace(/\/$/, "");
  const exact = libraries.find(({ name }) => name === wanted) ?? libraries.find(({ name }) => isSameName(name, wanted));
  if (exact) return exact;
  const near = libraries.filter(({ name }) =>
    [posix.basename(name), posix.parse(name).name].some((part) => isSameName(part, wanted)),
  );
  if (near.length === 1) return near[0];
  if (near.length > 1) throw choiceNeeded(path, "libraries of that name", "library", namesOf(near));
  // The path of a bundle's executable, as we print it, stands for the bundle.
  const around = libraries.findLast((each) => wanted.startsWith(`${each.path}/`));
  if (around && isExecutableOf(join(root, around.path), join(root, wanted))) return around;
  throw noSuchChoice("library", wanted, namesOf(libraries));
}

export const namesOf = (libraries: readonly LibraryChoice[]): string[] => libraries.map(({ name }) => name);
