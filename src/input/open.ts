import { existsSync } from "node:fs";
import { choiceNeeded, noSuchChoice } from "../support/choices.js";
import { MachScopeError } from "../support/errors.js";
import { closingOnError } from "../binary/image/file-image.js";
import { ELFBinary } from "../elf/binary.js";
import { MachOBinary, type OpenOptions } from "../macho/binary.js";
import { isFolder, readBundle } from "../macho/bundle.js";
import { PEBinary } from "../pe/binary.js";
import { openCacheFile, openFromSystemCache, openOnlyImage } from "./cache.js";
import { librariesIn, type LibraryChoice, namesOf } from "./libraries.js";
import { isPlainFile, type LibraryList, locate, type LocatedFile, locateInZip, withPlace } from "./locate.js";
import { contentFormat, isSharedCache, sourceOf, STANDARD_INPUT, startsLikePE } from "./sniff.js";
import { StaticLibrary } from "../macho/archive/static-library.js";
import { aboutPath } from "../support/refusal.js";

export { locate, locateInZip };

export interface OpenImageOptions extends OpenOptions {
  /** The object to read in a static library. Needed unless there is only one. */
  readonly member?: string;
  /** The binary to read in an .xcframework, a zip, a bundle or a shared cache, as `listLibraries` names it. */
  readonly library?: string;
  /** The shared cache in which to look for a path that is not on disk. On macOS, by default the system's. */
  readonly cache?: string;
}

type AnyFormatOptions = OpenImageOptions & { readonly allowsPE?: boolean };

export function libraryNeeded(path: string, { libraries }: LibraryList): MachScopeError {
  return choiceNeeded(path, "libraries", "library", namesOf(libraries));
}

export function noMembers({ warnings }: StaticLibrary): MachScopeError {
  const [damage] = warnings;
  if (damage) return new MachScopeError(damage.code, damage.message, damage);
  return new MachScopeError("UNSUPPORTED_FORMAT", "is a static library with no members.");
}

/** Refuses a `member` or an `entry` that a file of this format cannot have. */
export function openLocated(
  { path, source }: LocatedFile,
  options: AnyFormatOptions,
): MachOBinary | ELFBinary | PEBinary | StaticLibrary {
  const { architecture, member, entry } = options;
  const format = contentFormat(source);
  if (format !== "archive" && member !== undefined) throw noSuchChoice("member", member, []);
  const isPE = options.allowsPE === true && startsLikePE(source.head(2));
  if (format !== "archive" && format !== "elf" && !isPE) return MachOBinary.from(source, { path, architecture, entry });
  if (entry !== undefined) throw noSuchChoice("fileset entry", entry, []);
  if (isPE) return PEBinary.from(source, { path, architecture });
  return (format === "elf" ? ELFBinary : StaticLibrary).from(source, { path, architecture });
}

/**
 * Opens whatever a user may name: a Mach-O or ELF file, a bundle, an .xcframework, a zip or .ipa, a static library, a
 * fileset, a shared cache, or "-" for standard input. Where there is a choice and `options` does not make it, the error lists it.
 */
export function openImage(path: string, options?: OpenImageOptions): MachOBinary | ELFBinary;
/** With `allowsPE`, a Windows file is opened too. */
export function openImage(
  path: string,
  options: OpenImageOptions & { readonly allowsPE: boolean },
): MachOBinary | ELFBinary | PEBinary;
export function openImage(path: string, options: AnyFormatOptions = {}): MachOBinary | ELFBinary | PEBinary {
  return aboutPath(path, () => openChosen(path, options));
}

function openChosen(path: string, options: AnyFormatOptions): MachOBinary | ELFBinary | PEBinary {
  const choice = { library: options.library };
  const isThere = path === STANDARD_INPUT || existsSync(path);
  const inZip = isThere ? undefined : locateInZip(path, choice);
  const cached = isThere || inZip ? undefined : openFromSystemCache(String(path), options);
  if (cached) return cached;
  const source = inZip ? undefined : sourceOf(path);
  if (source && isSharedCache(source.head(8))) return openOnlyImage(openCacheFile(path, source), options);
  const found = inZip ?? locate(path, source, choice);
  if ("libraries" in found) throw libraryNeeded(path, found);
  const opened = closingOnError(found.source, () => openLocated(found, options));
  if (opened.format !== "archive") return opened;
  try {
    const ids = opened.members.map(({ id }) => id);
    if (ids.length === 0) throw noMembers(opened);
    if (ids.length > 1 && options.member === undefined) throw choiceNeeded(path, "members", "member", ids);
    return opened.openMember(options.member ?? ids[0]);
  } finally {
    opened.close();
  }
}

/** What `library` can pick: an .xcframework's libraries, the binaries in a zip or a bundle, or a cache's images. */
export function listLibraries(path: string): LibraryChoice[] {
  return aboutPath(path, () => {
    const source = sourceOf(path);
    if (!isPlainFile(source)) {
      return withPlace(path, source, ({ content }) =>
        isFolder(content) ? librariesIn(content, readBundle(content)) : [],
      );
    }
    const cache = isSharedCache(source.head(8)) ? openCacheFile(path, source) : undefined;
    (cache ?? source).close();
    return cache?.images.map((image) => ({ name: image.path, path: image.path })) ?? [];
  });
}
