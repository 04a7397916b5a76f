// Checks know files by their real paths, as dyld does. This turns those into names, and finds the bundles round them.
import { dirname, extname, join, relative } from "node:path";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { fileError } from "../../binary/source/source.js";
import type { Unpacked } from "../../input/unpack.js";
import { type Bundle, isFile, readBundle } from "../../macho/bundle.js";
import { realPath as followLinks } from "../../support/files/links.js";
import { isWithin, portable, slashed } from "../../support/files/paths.js";

export function realPath(path: string): string {
  try {
    return followLinks(path);
  } catch (error) {
    throw fileError(error);
  }
}

export class Place {
  /** The real path of what is audited. */
  readonly root: string;
  /** The files of a zip have no neighbours on this machine. */
  readonly isUnpacked: boolean;
  readonly #unpacked: Unpacked;
  readonly #folder: string;
  readonly #bundles = new Map<string, Bundle | null>();

  constructor(path: string, unpacked: Unpacked) {
    this.root = realPath(unpacked.folder);
    this.isUnpacked = unpacked.folder !== path;
    this.#unpacked = unpacked;
    this.#folder = isFile(this.root) ? dirname(this.root) : this.root;
  }

  holds(path: string): boolean {
    return isWithin(this.root, path);
  }

  /** As the user would type it. */
  show(path: string): string {
    const { folder } = this.#unpacked;
    if (path === this.root) return this.#unpacked.nameOf(folder);
    // What lies beside a zip's contents is named from the zip too: the temporary folder means nothing to the user.
    const isBeside = this.isUnpacked && isWithin(dirname(this.root), path);
    return this.holds(path) || isBeside
      ? this.#unpacked.nameOf(join(folder, relative(this.root, path)))
      : portable(path);
  }

  /** For a message: from the audited folder. */
  brief(path: string): string {
    return (isWithin(this.#folder, path) && slashed(this.#folder, path)) || this.show(path);
  }

  /** The bundles that hold a file, the innermost first. They may start above the root. */
  bundlesAround(path: string): Bundle[] {
    const found: Bundle[] = [];
    for (let folder = dirname(path); folder !== dirname(folder); folder = dirname(folder)) {
      if (this.isUnpacked && !this.holds(folder)) break;
      const bundle = extname(folder) && cached(this.#bundles, folder, () => bundleAt(folder));
      if (bundle) found.push(bundle);
    }
    return found;
  }

  /** The outermost one. */
  appAround(path: string): Bundle | undefined {
    return this.bundlesAround(path).findLast(({ extension }) => extension === "app");
  }
}

/** A folder that cannot be read is reported by the walk. */
function bundleAt(folder: string): Bundle | null {
  try {
    return readBundle(folder) ?? null;
  } catch (error) {
    if (error instanceof MachScopeError) return null;
    throw error;
  }
}
