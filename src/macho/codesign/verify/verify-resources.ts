// Compares the files in a bundle's sealed folder with its resource seal.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { quote } from "../../../support/text.js";
import { type BundleLayout, isSameName, SIGNATURE_FOLDER } from "../../bundle.js";
import { hashOfFile, walk } from "./bundle-tree.js";
import { type ResourceSeal, rulesFor, type SealEntry } from "../seal/resource-seal.js";
import { defaultRules, isAddedByApple, MATCH_ALL } from "../seal/rules.js";
import { checkLinks, type SealedRoot } from "./verify-links.js";
import { type Findings, someOf } from "./verification.js";
import { type FolderEntry, linkTarget } from "../../../support/files/links.js";

const STRIPPED_BY_XCODE = /^(Headers|PrivateHeaders|Modules)\//;

const MAX_HINTED = 100;

export type SealedCode = Extract<SealEntry, { kind: "code" }>;

export interface SealedFolder extends SealedRoot {
  readonly layout: BundleLayout;
  /** Those of the bundles around it that are being verified too, the innermost first. */
  readonly around: readonly SealedRoot[];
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
    return target === sealed.target ? undefined : `${was}, but now leads to ${quote(target)}.`;
  }
  if (!entry.isFile()) return `it was sealed as a file, but is now ${kindText(entry)}.`;
  const isSame = sealed.hashes.every(([algorithm, hash]) => hashOfFile(algorithm, path) === hash);
  return isSame ? undefined : "the file changed after signing.";
}

function checkRules({ seal, layout }: SealedFolder, findings: Findings): void {
  const refuse = (fault: string): void => findings.problem("weakSeal", `${fault}, which macOS refuses. Sign it again.`);
  if (seal.version === 1) return refuse("the seal has the obsolete first form");
  if (!seal.rules.some(({ source, isPlain }) => source === MATCH_ALL && isPlain)) {
    refuse("the seal has no rule that takes in every file");
  }
  const usual = defaultRules(layout).rules2;
  for (const { source } of seal.rules.filter(({ omits }) => omits)) {
    const value = Object.hasOwn(usual, source) && usual[source];
    if (typeof value !== "object" || !value.omit)
      refuse(`the seal leaves files out by a rule of its own, ${quote(source)}`);
  }
}

function hintOn(name: string, missing: readonly string[]): string {
  if (basename(name).startsWith("._")) return " It looks like metadata that an archiver split off.";
  const isRespelt = /\P{ASCII}/u.test(name) && missing.some((other) => isSameName(name, other));
  return isRespelt ? " The seal has this name in another Unicode form." : "";
}

function checkUnlisted(
  seal: ResourceSeal,
  unlisted: ReadonlyMap<string, FolderEntry>,
  missing: readonly string[],
  findings: Findings,
): void {
  const rules = rulesFor(seal, [...unlisted.keys()]);
  const unsealed: string[] = [];
  let addedCode: string | undefined;
  [...unlisted].forEach(([name, entry], index) => {
    if (addedCode !== undefined && name.startsWith(`${addedCode}/`)) return;
    const add = (what: string): void =>
      findings.inside(name).problem("resourceAdded", `${what} was added after signing.${hintOn(name, missing)}`);
    if (entry.isDirectory()) {
      if (!rules[index]?.isNested || isAddedByApple(name)) return;
      addedCode = name;
      return add("nested code");
    }
    const isLink = entry.isSymbolicLink();
    const isExempt = isAddedByApple(name) || (isLink && seal.version === 1);
    // A name that the rules always leave out must not become a way to smuggle in a link.
    const isDisguised = !entry.isFile() && (!isLink || /^(\.DS_Store|PkgInfo)$/.test(entry.name));
    if ((rules[index]?.omits === false && !isExempt) || isDisguised) add(kindText(entry));
    else if (entry.name !== ".DS_Store" && name !== "PkgInfo") unsealed.push(name);
  });
  if (unsealed.length > 0) findings.note(`the seal leaves out, and so nothing checks: ${someOf(unsealed)}.`);
}

/** Old versions of codesign left an empty CodeSignature beside the seal. */
const isEmptyLeftover = (root: string, name: string, entry: FolderEntry): boolean =>
  name === `${SIGNATURE_FOLDER}/CodeSignature` && entry.isFile() && statSync(join(root, name)).size === 0;

export function checkResources(folder: SealedFolder, findings: Findings): void {
  const { root, seal, bound } = folder;
  checkRules(folder, findings);
  const missing = new Map(seal.entries);
  const unlisted = new Map<string, FolderEntry>();
  const links: string[] = [];
  walk(root, findings, (name, entry) => {
    const here = findings.inside(name);
    const sealed = seal.entries.get(name);
    missing.delete(name);
    if (sealed?.kind === "code" && (entry.isFile() || entry.isDirectory())) {
      folder.checkCode(name, sealed);
    } else if (sealed) {
      const change = here.attempt(() => changeIn(join(root, name), entry, sealed));
      if (change) here.problem("resourceChanged", change);
      else if (sealed.kind === "link") links.push(name);
    } else if (bound.has(name)) {
      if (!entry.isFile()) here.problem("resourceChanged", `it must be a plain file, but is ${kindText(entry)}.`);
    } else if (name.split("/")[0] === SIGNATURE_FOLDER && !(name === SIGNATURE_FOLDER && entry.isDirectory())) {
      if (!isEmptyLeftover(root, name, entry))
        here.problem("resourceAdded", "it is no part of the signature, and nothing seals it.");
    } else {
      // Where code belongs, a folder with a dot in its name counts as a bundle, even if it is empty.
      if (!entry.isDirectory() || entry.name.includes(".")) unlisted.set(name, entry);
      return true;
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
  checkUnlisted(seal, unlisted, [...missing.keys()].slice(0, MAX_HINTED), findings);
  checkLinks(links, [folder, ...folder.around], findings);
}
