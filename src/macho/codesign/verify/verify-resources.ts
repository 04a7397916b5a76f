// Compares the files in a bundle's sealed folder with its resource seal.
import { basename, join } from "node:path";
import { quote } from "../../../support/text.js";
import { SIGNATURE_FOLDER } from "../../bundle.js";
import { hashOfFile, isFinderFile, walk } from "./bundle-tree.js";
import { needSealing, type ResourceSeal, type SealEntry, sealName } from "../seal/resource-seal.js";
import { type Findings, someOf } from "./verification.js";
import { type FolderEntry, linkTarget } from "../../../support/files/links.js";

/** The App Store's receipt and a stapled notarization ticket come after signing. */
const ADDED_BY_APPLE = /^(_MASReceipt\/receipt|CodeResources)$/;
const STRIPPED_BY_XCODE = /^(Headers|PrivateHeaders|Modules)\//;

export type SealedCode = Extract<SealEntry, { kind: "code" }>;

export interface SealedFolder {
  readonly root: string;
  readonly seal: ResourceSeal;
  /** The files that the signature covers by other means, by their names from `root`. */
  readonly bound: ReadonlySet<string>;
  /** Whether an outer bundle seals each of these files too, and so vouches for what is there. */
  readonly isSealedAsFiles: boolean;
  checkCode(name: string, sealed: SealedCode): void;
}

function kindText(entry: FolderEntry): string {
  return entry.isFile()
    ? "a file"
    : entry.isDirectory()
      ? "a folder"
      : entry.isSymbolicLink()
        ? "a link"
        : "a special file";
}

/** How it differs from what was sealed, if it does. */
function changeIn(path: string, entry: FolderEntry, sealed: SealEntry): string | undefined {
  if (sealed.kind === "code") return `it was sealed as code, but is now ${kindText(entry)}.`;
  if (sealed.kind === "link") {
    const was = `it was sealed as a link to ${quote(sealed.target)}`;
    if (!entry.isSymbolicLink())
      return `${was}, but is now ${kindText(entry)}. Did a copy or an archive lose its links?`;
    const target = linkTarget(path)!;
    return sealName(target) === sealName(sealed.target) ? undefined : `${was}, but now leads to ${quote(target)}.`;
  }
  if (!entry.isFile()) return `it was sealed as a file, but is now ${kindText(entry)}.`;
  const isSame = sealed.hashes.every(([algorithm, hash]) => hashOfFile(algorithm, path) === hash);
  return isSame ? undefined : "the file changed after signing.";
}

function checkUnlisted(seal: ResourceSeal, unlisted: ReadonlyMap<string, FolderEntry>, findings: Findings): void {
  if (unlisted.size === 0) return;
  const needs = needSealing(seal, [...unlisted.keys()]);
  const unsealed: string[] = [];
  [...unlisted].forEach(([name, entry], index) => {
    const isLink = entry.isSymbolicLink();
    const isExempt = entry.isFile() ? ADDED_BY_APPLE.test(name) : isLink && seal.version === 1;
    // A name that the rules always leave out must not become a way to smuggle in a link.
    const isDisguised = !entry.isFile() && (!isLink || /^(\.DS_Store|PkgInfo)$/.test(entry.name));
    if ((needs[index] && !isExempt) || isDisguised) {
      const hint = basename(name).startsWith("._") ? " It looks like metadata that an archiver split off." : "";
      findings.inside(name).problem("resourceAdded", `${kindText(entry)} was added after signing.${hint}`);
    } else if (!isFinderFile(entry) && name !== "PkgInfo") {
      unsealed.push(name);
    }
  });
  if (unsealed.length > 0) findings.note(`the seal leaves out, and so nothing checks: ${someOf(unsealed)}.`);
}

export function checkResources(folder: SealedFolder, findings: Findings): void {
  const { root, seal, bound } = folder;
  if (seal.version === 1) findings.note("the seal has the obsolete first form, which ignores links and nested code.");
  const missing = new Map(seal.entries);
  const unlisted = new Map<string, FolderEntry>();
  walk(root, findings, (name, entry) => {
    const here = findings.inside(name);
    const sealed = seal.entries.get(sealName(name));
    missing.delete(sealName(name));
    if (sealed?.kind === "code" && (entry.isFile() || entry.isDirectory())) {
      folder.checkCode(name, sealed);
    } else if (sealed) {
      const change = here.attempt(() => changeIn(join(root, name), entry, sealed));
      if (change) here.problem("resourceChanged", change);
    } else if (entry.isDirectory()) {
      return true;
    } else if (bound.has(name)) {
      if (!entry.isFile()) here.problem("resourceChanged", `it must be a plain file, but is ${kindText(entry)}.`);
    } else if (name.split("/")[0] === SIGNATURE_FOLDER) {
      here.problem("resourceAdded", "it is no part of the signature, and nothing seals it.");
    } else {
      unlisted.set(name, entry);
    }
    return false;
  });
  for (const [name, { isOptional }] of missing) {
    if (isOptional) continue;
    if (folder.isSealedAsFiles && STRIPPED_BY_XCODE.test(name)) {
      findings.note(
        "its sealed headers or modules were removed, as Xcode does when it embeds a framework; alone, it would not verify.",
      );
    } else {
      findings.inside(name).problem("resourceMissing", "it was sealed, but is missing.");
    }
  }
  checkUnlisted(seal, unlisted, findings);
}
