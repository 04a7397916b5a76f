// The files of a bundle as they lie on disk, and what may lie outside the folder that its signature seals.
import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MachScopeError } from "../../../support/errors.js";
import { MAX_PLIST_SIZE } from "../../../support/plist.js";
import { type Bundle, frameworkVersions, isFile, isFolder } from "../../bundle.js";
import { withFile } from "./code-file.js";
import type { Findings } from "./verification.js";
import { entriesOf, type FolderEntry, linkTarget, realPath } from "../../../support/files/links.js";

const MAX_FOLDER_DEPTH = 128;

export const hashOfFile = (algorithm: string, path: string): string => withFile(path, (file) => file.digest(algorithm));

/** Visits all that is under `root`, and follows no link. It enters a folder only if `visit` gives true. */
export function walk(root: string, findings: Findings, visit: (name: string, entry: FolderEntry) => boolean): void {
  const enter = (folder: string, depth: number): void => {
    const here = findings.inside(folder);
    if (depth > MAX_FOLDER_DEPTH)
      return here.problem("malformed", `folders are nested more than ${MAX_FOLDER_DEPTH} deep.`);
    for (const entry of here.attempt(() => entriesOf(join(root, folder))) ?? []) {
      const name = folder ? `${folder}/${entry.name}` : entry.name;
      if (visit(name, entry) && entry.isDirectory()) enter(name, depth + 1);
    }
  };
  enter("", 0);
}

/** A whole file that a signature binds. Undefined if it is not there. */
export function readBound(path: string | undefined): Buffer | undefined {
  if (path === undefined || !isFile(path)) return undefined;
  if (statSync(path).size <= MAX_PLIST_SIZE) return readFileSync(path);
  throw new MachScopeError("LIMIT_EXCEEDED", `${basename(path)} is larger than ${MAX_PLIST_SIZE >> 20} MiB.`);
}

/** The Finder leaves these anywhere. */
export const isFinderFile = (entry: FolderEntry): boolean => entry.name === ".DS_Store" && entry.isFile();

function leadsTo(link: string, target: string): boolean {
  const exists = (path: string): boolean => isFile(path) || isFolder(path);
  return exists(link) && exists(target) && realPath(link) === realPath(target);
}

function isCopyOf(copy: string, original: string): boolean {
  return isFile(original) && hashOfFile("sha256", copy) === hashOfFile("sha256", original);
}

/** The top of a framework holds links into its current version. npm turns them into copies, which must be true ones. */
function checkFrameworkTop({ path, contentsPath }: Bundle, findings: Findings): void {
  walk(path, findings, (name, entry) => {
    const [here, sealed] = [join(path, name), join(contentsPath, name)];
    if (dirname(name) === "Versions") {
      const isVersion = entry.isDirectory() && !entry.name.startsWith(".");
      const leadsToVersion =
        entry.isSymbolicLink() && isFolder(here) && dirname(realPath(here)) === realPath(dirname(here));
      if (isVersion || leadsToVersion) return false;
    } else if (entry.isDirectory()) {
      return true;
    } else if (entry.isSymbolicLink() ? leadsTo(here, sealed) : entry.isFile() && isCopyOf(here, sealed)) {
      return false;
    }
    const message = "it is outside the framework's versions, and is no link to, or copy of, a file in the current one.";
    if (!isFinderFile(entry)) findings.inside(name).problem("unsignedData", message);
    return false;
  });
}

/** Checks what lies beside the sealed folders, and gives those: one, or one for each version of a framework. */
export function sealedFolders(bundle: Bundle, findings: Findings): string[] {
  const { path, layout, contentsPath } = bundle;
  if (layout === "flat") return [path];
  if (layout === "contents") {
    for (const entry of entriesOf(path)) {
      if ((entry.name === "Contents" && entry.isDirectory()) || isFinderFile(entry)) continue;
      findings
        .inside(entry.name)
        .problem("unsignedData", "it is outside the Contents folder, where no signature covers it.");
    }
    return [contentsPath];
  }
  checkFrameworkTop(bundle, findings);
  const versions = frameworkVersions(path).filter((folder) => linkTarget(folder) === undefined);
  const isCurrent = (folder: string): number => Number(leadsTo(contentsPath, folder));
  if (versions.length === 0) findings.problem("malformed", "the framework has no version of its own.");
  return versions.sort((a, b) => isCurrent(b) - isCurrent(a));
}
