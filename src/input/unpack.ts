// Unpacks a zip or a package into a temporary folder. Folders come first and links last, so nothing is ever written through a link.
import { chmodSync, closeSync, mkdirSync, openSync, readdirSync, writeFileSync } from "node:fs";
import { extname, join, relative } from "node:path";
import { damaged, type Warning, WarningLog } from "../support/errors.js";
import { quote } from "../support/text.js";
import { isFile, isFolder, readBundle } from "../macho/bundle.js";
import { MAGIC_SIZE } from "../macho/archive/magic.js";
import { formatOf, sourceOf, STANDARD_INPUT } from "./sniff.js";
import { MAX_ENTRIES, MAX_PATH_LENGTH, readZip, tooManyEntries, type ZipEntry } from "./zip/zip.js";
import type { ByteSource } from "../binary/source/source.js";
import { PackageReader } from "./package/package.js";
import { entriesOf, LinkMaker } from "../support/files/links.js";
import { portable } from "../support/files/paths.js";
import { about, aboutPath } from "../support/refusal.js";
import { afterwards, cannotUnpack, TemporaryFolder } from "../support/files/temporary.js";

const APPLE_DOUBLE_MAGIC = "00051607";

/** Where the contents of a zip are. For any other path, `folder` and `content` are that path. */
export interface Unpacked {
  /** The root of the zip. */
  readonly folder: string;
  /** What was zipped: the app of an .ipa, or the only file, bundle or folder. Failing those, `folder`. */
  readonly content: string;
  /** Set if it is what an installer package holds. */
  readonly isPackage?: boolean;
  /** About links that lead out of the zip. They are left out. */
  readonly warnings: readonly Warning[];
  /** How to show a path in `folder` to the user, as in "App.ipa/Payload/App.app". */
  nameOf(path: string): string;
}

/** The Finder and ditto store extended attributes as extra files, and merge them back when they unpack. */
function isFinderData(entry: ZipEntry): boolean {
  if (entry.path[0] === "__MACOSX") return true;
  const isNamedSo = entry.kind === "file" && entry.path[entry.path.length - 1].startsWith("._");
  return isNamedSo && entry.head().toString("hex", 0, 4) === APPLE_DOUBLE_MAGIC;
}

/** Each folder with its mode, parents first. */
function foldersOf(entries: readonly ZipEntry[]): Map<string, number> {
  const folders = new Map<string, number>();
  const files = entries.filter(({ kind }) => kind !== "folder").length;
  for (const { path, kind, mode } of entries) {
    let folder = "";
    for (const name of kind === "folder" ? path : path.slice(0, -1)) {
      folder += `${name}/`;
      if (!folders.has(folder)) folders.set(folder, 0);
    }
    if (kind === "folder") folders.set(folder, mode);
    if (folders.size + files > MAX_ENTRIES) throw tooManyEntries();
  }
  return folders;
}

/**
 * A link may climb through the real folders above it, and then only descend. A later ".." could follow another link
 * first, and so end up anywhere.
 */
function staysInside(link: ZipEntry, target: string): boolean {
  const names = target.split("/").filter((name) => name !== "" && name !== ".");
  const climbs = names.lastIndexOf("..") + 1;
  const isRelative = target !== "" && !/^(\/|[a-z]:)|[\\\0]/i.test(target);
  return isRelative && climbs < link.path.length && names.slice(0, climbs).every((name) => name === "..");
}

function writing<T>(name: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    if (code === "EEXIST" || code === "EISDIR") throw damaged("archive", `has two entries for ${quote(name)}.`);
    throw cannotUnpack(quote(name), error as Error);
  }
}

function writeEntries(root: string, entries: readonly ZipEntry[], links: LinkMaker, log: WarningLog): void {
  for (const [name, mode] of foldersOf(entries)) {
    writing(name, () => {
      mkdirSync(join(root, name), { recursive: true });
      chmodSync(join(root, name), (mode || 0o755) | 0o700); // its owner must be able to fill and remove it
    });
  }
  for (const entry of entries.filter(({ kind }) => kind === "file")) {
    const name = entry.path.join("/");
    writing(name, () => {
      const fd = openSync(join(root, name), "wx");
      try {
        entry.eachPiece((piece) => writeFileSync(fd, piece));
      } finally {
        closeSync(fd);
      }
      chmodSync(join(root, name), (entry.mode || 0o644) | 0o400);
    });
  }
  for (const link of entries.filter(({ kind }) => kind === "link")) {
    const name = link.path.join("/");
    const target = link.size <= MAX_PATH_LENGTH ? link.data().toString() : "";
    if (staysInside(link, target)) writing(name, () => links.add(name, target));
    else
      log.add({
        code: "UNSUPPORTED_FORMAT",
        message: `link ${quote(name)} may lead out of the archive, and is left out.`,
      });
  }
  writing("its links", () => links.finish());
}

/** The only payload of a package, or else the whole. */
function payloadIn(folder: string): string {
  const payloads = ["", ...readdirSync(folder)].map((name) => join(folder, name, "Payload")).filter(isFolder);
  return payloads.length === 1 ? payloads[0] : folder;
}

function contentOf(folder: string): string {
  const namesIn = (path: string): string[] => readdirSync(path).filter((name) => !name.startsWith("."));
  const payload = join(folder, "Payload");
  const apps = isFolder(payload) ? namesIn(payload).filter((name) => extname(name) === ".app") : [];
  if (apps.length === 1) return join(payload, apps[0]);
  let content = folder;
  while (!readBundle(content)) {
    const [only, other] = entriesOf(content).filter(({ name }) => !name.startsWith("."));
    if (!only || other || only.isSymbolicLink()) break;
    content = join(content, only.name);
    if (only.isFile()) break;
  }
  return content;
}

/** Unpacks these entries of the archive at `path`, and removes them when `work` is over. */
function withEntries<T>(
  path: string,
  all: readonly ZipEntry[],
  isPackage: boolean,
  work: (unpacked: Unpacked) => T,
): T {
  const entries = all.filter((entry) => !isFinderData(entry));
  const temporary = writing(path, () => new TemporaryFolder());
  const folder = temporary.path;
  const links = new LinkMaker(folder);
  const unpackAndWork = (): T => {
    const log = new WarningLog();
    about(path, () => writeEntries(folder, entries, links, log));
    const nameOf = (inner: string): string => portable(join(path, relative(folder, inner)));
    return work({
      folder,
      content: contentOf(isPackage ? payloadIn(folder) : folder),
      isPackage,
      warnings: log.all,
      nameOf,
    });
  };
  return afterwards(unpackAndWork, () => {
    links.forget();
    temporary.remove();
  });
}

/** `source` is a zip or a package. Only the entries that `isWanted` are unpacked. */
export function withArchive<T>(
  path: string,
  source: ByteSource,
  work: (unpacked: Unpacked) => T,
  isWanted: (entry: ZipEntry) => boolean = () => true,
): T {
  const reader = formatOf(source.head(MAGIC_SIZE)) === "package" ? new PackageReader() : undefined;
  try {
    const entries = about(path, () => (reader ? reader.read(source) : readZip(source)).filter(isWanted));
    return withEntries(path, entries, reader !== undefined, (unpacked) => {
      reader?.close();
      return work(unpacked);
    });
  } finally {
    reader?.close();
  }
}

export interface UnpackOptions {
  /** Unpacks the payloads and scripts of an installer package too. */
  readonly packages?: boolean;
}

/**
 * Calls `work` with a zip or .ipa unpacked into a temporary folder, modes and inner links kept. The folder is removed
 * when `work` returns or throws or, if it returns a promise, when that settles. Standard input ("-") that is no zip
 * becomes a file there. Any other path is passed through.
 */
export function withUnpacked<T>(path: string, work: (unpacked: Unpacked) => T, { packages }: UnpackOptions = {}): T {
  const source = aboutPath(path, () => (path === STANDARD_INPUT || isFile(path) ? sourceOf(path) : undefined));
  try {
    const format = source && formatOf(source.head(MAGIC_SIZE));
    if (format === "zip" || (format === "package" && packages)) return withArchive(path, source!, work);
    if (source && path === STANDARD_INPUT) {
      const data = (): Buffer => source.head(source.size);
      const copy: ZipEntry = {
        path: ["stdin"],
        kind: "file",
        size: source.size,
        mode: 0,
        head: data,
        data,
        eachPiece: (sink) => sink(data()),
      };
      return withEntries(path, [copy], false, (unpacked) => work({ ...unpacked, nameOf: () => path }));
    }
  } finally {
    source?.close();
  }
  return work({ folder: path, content: path, warnings: [], nameOf: portable });
}
