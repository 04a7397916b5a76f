// The files of a bundle as they lie on disk, and what may lie outside the folder that its signature seals.
import { readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { MachScopeError } from "../../../support/errors.js";
import { MAX_PLIST_SIZE } from "../../../support/plist.js";
import { type Bundle, frameworkVersions, isFile } from "../../bundle.js";
import { withFile } from "./code-file.js";
import type { Findings } from "./verification.js";
import { entriesOf, type FolderEntry, linkTarget, realPath } from "../../../support/files/links.js";

export const MAX_FOLDER_DEPTH = 128;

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

const BESIDE_CONTENTS = [".DS_Store", ".LSOverride", "Icon\r", ".SoftwareDepot.tracking"];
const LOST_LINKS = "Did a copy, a zip or npm lose its links?";

const isInertFile = (folder: string, entry: FolderEntry): boolean =>
  entry.isFile() && (statSync(join(folder, entry.name)).mode & 0o111) === 0;

function checkBesideContents({ path }: Bundle, findings: Findings): void {
  for (const entry of entriesOf(path)) {
    if (entry.name === "Contents" && entry.isDirectory()) continue;
    if (BESIDE_CONTENTS.includes(entry.name) && isInertFile(path, entry)) continue;
    findings
      .inside(entry.name)
      .problem("unsignedData", "it is outside the Contents folder, where no signature covers it.");
  }
}

/** Gives the name of the current version, if the link to it is as it must be. */
function checkVersions(framework: string, findings: Findings): string | undefined {
  const folder = join(framework, "Versions");
  const entries = entriesOf(folder);
  const link = entries.find(({ name }) => name === "Current");
  const target = link && linkTarget(join(folder, link.name))?.replace(/^\.\//, "");
  const current = entries.find((entry) => entry.name === target && entry.isDirectory())?.name;
  if (current === undefined) {
    const advice = link?.isSymbolicLink() ? "" : ` ${LOST_LINKS}`;
    findings.inside("Versions/Current").problem("unsignedData", `it must be a link to a version beside it.${advice}`);
  }
  for (const entry of entries) {
    const isVersion = entry.isDirectory() && !entry.name.startsWith(".");
    if (isVersion || entry === link || (entry.name === ".DS_Store" && isInertFile(folder, entry))) continue;
    findings.inside(`Versions/${entry.name}`).problem("unsignedData", "it is no version of the framework.");
  }
  return current;
}

/** Beside Versions lie only links to their namesakes in the current version. Apple does not ask that they resolve. */
function checkFrameworkTop({ path }: Bundle, findings: Findings): void {
  const current = checkVersions(path, findings);
  for (const entry of entriesOf(path)) {
    const { name } = entry;
    if (name === "Versions" && entry.isDirectory()) continue;
    if ([".DS_Store", "module.map"].includes(name) && isInertFile(path, entry)) continue;
    const target = linkTarget(join(path, name))?.replace(/^\.\//, "");
    if (["Current", current].some((version) => target === `Versions/${version}/${name}`)) continue;
    const advice = target === undefined ? ` ${LOST_LINKS}` : "";
    const message = `it is outside the framework's versions, and is no link to its namesake in the current one.${advice}`;
    findings.inside(name).problem("unsignedData", message);
  }
}

/** The real folder of each version of a framework, the current one first. */
export function versionFolders({ path, contentsPath }: Bundle): string[] {
  const isCurrent = (folder: string): number => Number(realPath(contentsPath) === realPath(folder));
  return frameworkVersions(path)
    .filter((folder) => linkTarget(folder) === undefined)
    .sort((a, b) => isCurrent(b) - isCurrent(a));
}

/** Checks what lies beside the sealed folders, and gives those: one, or one for each version of a framework. */
export function sealedFolders(bundle: Bundle, findings: Findings): string[] {
  if (bundle.layout === "contents") checkBesideContents(bundle, findings);
  if (bundle.layout !== "versioned") return [bundle.contentsPath];
  checkFrameworkTop(bundle, findings);
  const versions = versionFolders(bundle);
  if (versions.length === 0) findings.problem("malformed", "the framework has no version of its own.");
  return versions;
}
