// Apple's bundles: folders that hold an Info.plist and, most often, one main executable.
import { accessSync, constants, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { basename, extname, join, parse, resolve } from "node:path";
import { MachScopeError, succeeds, type Warning, WarningLog } from "../support/errors.js";
import { MAX_PLIST_SIZE, parsePlistDictionary, type PlistDictionary } from "../support/plist.js";
import { fileError } from "../binary/source/source.js";
import { quote } from "../support/text.js";

/** "flat" as on iOS, "contents" with a Contents folder as on macOS, or a framework's "versioned". */
export type BundleLayout = "flat" | "contents" | "versioned";

/** Every path starts with the one that was asked about. */
export interface Bundle {
  readonly path: string;
  /** The folder's extension, as in "app", "framework" or "dSYM". Empty if it has none. */
  readonly extension: string;
  readonly layout: BundleLayout;
  /** The folder that a signature seals: the bundle itself, its Contents, or its current version. */
  readonly contentsPath: string;
  readonly infoPlistPath: string | undefined;
  /** Empty if Info.plist is missing, or damaged: then `warnings` says how. */
  readonly info: PlistDictionary;
  readonly identifier: string | undefined;
  /** Undefined if there is no such file. For a dSYM, its DWARF file. */
  readonly executablePath: string | undefined;
  /** Set if that file's name and the one in Info.plist differ in case. It says so, and what follows from it. */
  readonly caseWarning: Warning | undefined;
  readonly warnings: readonly Warning[];
}

export const SIGNATURE_FOLDER = "_CodeSignature";
const BUNDLE_EXTENSION = /^(app|appex|bundle|dext|dsym|framework|kext|plugin|systemextension|xcframework|xctest|xpc)$/i;

/** Follows links. Undefined where there is nothing, or a link that leads nowhere. */
function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (["ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

export const isFile = (path: string): boolean => statusOf(path)?.isFile() ?? false;
export const isFolder = (path: string): boolean => statusOf(path)?.isDirectory() ?? false;

const visibleNames = (folder: string): string[] =>
  isFolder(folder)
    ? readdirSync(folder)
        .filter((name) => !name.startsWith("."))
        .sort()
    : [];

/** APFS and HFS+ take "é" and "e" with a combining accent for one name, and so do we on any host. */
export const isSameName = (a: string, b: string): boolean => a.normalize() === b.normalize();

/** The path of `name` in `folder` as a Mac's default volume finds it: as spelt, else by `isSameName`, else in any case. */
export function pathOnMac(folder: string, name: string): string {
  const names = (isFolder(folder) && succeeds(() => accessSync(folder, constants.R_OK)) && readdirSync(folder)) || [];
  const found =
    names.find((other) => other === name) ??
    names.find((other) => isSameName(other, name)) ??
    names.find((other) => isSameName(other.toLowerCase(), name.toLowerCase()));
  return join(folder, found ?? name);
}

/** The folder of each version of a framework, the current one first. Archives often drop or copy the Current link. */
export function frameworkVersions(path: string): string[] {
  const names = visibleNames(join(path, "Versions")).reverse();
  const ordered = [...names.filter((name) => name === "Current"), ...names.filter((name) => name !== "Current")];
  return ordered.map((name) => join(path, "Versions", name)).filter(isFolder);
}

function layoutOf(path: string, extension: string): [BundleLayout, contentsPath: string] {
  const contents = join(path, "Contents");
  if (isFile(join(contents, "Info.plist"))) return ["contents", contents];
  // An iOS app may have resources in folders that are named Contents or Versions.
  if (isFile(join(path, "Info.plist"))) return ["flat", path];
  const [version] = frameworkVersions(path);
  if (version && (extension === "framework" || isFile(join(version, "Resources", "Info.plist")))) {
    return ["versioned", version];
  }
  return isFolder(contents) ? ["contents", contents] : ["flat", path];
}

function readInfo(path: string): PlistDictionary {
  if (statSync(path).size <= MAX_PLIST_SIZE) return parsePlistDictionary(readFileSync(path), "Info.plist");
  throw new MachScopeError("LIMIT_EXCEEDED", `Info.plist is larger than ${MAX_PLIST_SIZE >> 20} MiB.`);
}

function findExecutable(contentsPath: string, layout: BundleLayout, name: string): string | undefined {
  // The name comes from the bundle, and must not lead out of it.
  if (name !== basename(name) || name.includes("\0")) return undefined;
  const folders = layout === "contents" ? [join(contentsPath, "MacOS"), contentsPath] : [contentsPath];
  return folders.map((folder) => pathOnMac(folder, name)).find(isFile);
}

function caseWarningFor(named: string, found: string): Warning | undefined {
  if (isSameName(named, found)) return undefined;
  const message = `the executable should be ${quote(named)}, but ${quote(found)} differs in case. It is found on a Mac's default volume, and not on a case-sensitive one such as an iPhone's.`;
  return { code: "FILE_NOT_FOUND", message };
}

function findDwarf(contentsPath: string, bundleName: string): string | undefined {
  const folder = join(contentsPath, "Resources", "DWARF");
  const files = visibleNames(folder)
    .map((name) => join(folder, name))
    .filter(isFile);
  const names = [bundleName, parse(bundleName).name];
  return files.find((file) => names.some((name) => isSameName(name, basename(file)))) ?? files[0];
}

function describe(path: string, layout: BundleLayout, contentsPath: string): Bundle {
  const { name, ext } = parse(resolve(path));
  const extension = ext.slice(1);
  const infoFolders = layout === "contents" ? [contentsPath] : [contentsPath, join(contentsPath, "Resources")];
  const infoPlistPath = infoFolders.map((folder) => join(folder, "Info.plist")).find(isFile);
  const warningLog = new WarningLog();
  const info = (infoPlistPath && warningLog.attempt(() => readInfo(infoPlistPath))) || {};
  const text = (key: string): string | undefined => (typeof info[key] === "string" ? info[key] : undefined);
  const isDsym = extension.toLowerCase() === "dsym";
  const named = text("CFBundleExecutable");
  const found = isDsym ? findDwarf(contentsPath, name) : findExecutable(contentsPath, layout, named || name);
  const caseWarning = found && !isDsym ? caseWarningFor(named || name, basename(found)) : undefined;
  // A file that is only nearly named as its folder is no sign of a bundle.
  const isChance = caseWarning !== undefined && !named && !BUNDLE_EXTENSION.test(extension);
  return {
    ...{ path, extension, layout, contentsPath, infoPlistPath, info, identifier: text("CFBundleIdentifier") },
    executablePath: isChance ? undefined : found,
    caseWarning: isChance ? undefined : caseWarning,
    warnings: warningLog.all,
  };
}

/** A source folder may hold an Info.plist, and a plain folder may be named like a bundle: one sign is not enough. */
function isConvincing({ extension, layout, contentsPath, infoPlistPath, executablePath }: Bundle): boolean {
  const isNamed = BUNDLE_EXTENSION.test(extension) || (extension !== "" && layout !== "flat");
  const isSealed = isFolder(join(contentsPath, SIGNATURE_FOLDER));
  return [infoPlistPath, executablePath, isSealed, isNamed].filter(Boolean).length >= 2;
}

/** Undefined unless `path` is a folder that is laid out as a bundle. */
export function readBundle(path: string): Bundle | undefined {
  try {
    const bundle = isFolder(path) ? describe(path, ...layoutOf(path, extname(resolve(path)).slice(1))) : undefined;
    return bundle && isConvincing(bundle) ? bundle : undefined;
  } catch (error) {
    throw fileError(error);
  }
}

/** The same framework, as one of its `frameworkVersions` has it. */
export function readVersion(bundle: Bundle, contentsPath: string): Bundle {
  return contentsPath === bundle.contentsPath ? bundle : describe(bundle.path, bundle.layout, contentsPath);
}
