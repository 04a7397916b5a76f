// Verifies code on disk: a lone file, or a bundle with its Info.plist, its resources and the code nested in it.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { BIG_ENDIAN_32, ByteReader } from "../../../binary/reader.js";
import { quote } from "../../../support/text.js";
import { type Bundle, isFolder, readBundle, readVersion, SIGNATURE_FOLDER } from "../../bundle.js";
import { type Blob, BLOB_HEADER_SIZE, BlobHeader, MAGIC, SLOT, takeSlot } from "../read/blobs.js";
import { readBound, sealedFolders } from "./bundle-tree.js";
import { type CodeFile, withFile } from "./code-file.js";
import { parseRequirement } from "../read/requirements/requirement-parse.js";
import { readResourceSeal } from "../seal/resource-seal.js";
import type { Findings } from "./verification.js";
import { checkMachO, hasSignature, kindOfFile } from "./verify-file.js";
import { checkResources, type SealedCode } from "./verify-resources.js";
import {
  type CheckedSlice,
  checkSignature,
  sliceMeets,
  type Surroundings,
  withoutSignature,
} from "./verify-signature.js";
import { entriesOf, linkTarget } from "../../../support/files/links.js";
import { slashed } from "../../../support/files/paths.js";
import type { SealedRoot } from "./verify-links.js";

export const MAX_NESTING = 16;
export const SEAL_FILE = `${SIGNATURE_FOLDER}/CodeResources`;

/** Where the main file cannot hold a signature, each blob is a file of its own. */
export const DETACHED_SLOTS: Readonly<Record<string, number>> = {
  CodeDirectory: SLOT.codeDirectory,
  CodeRequirements: SLOT.requirements,
  CodeEntitlements: SLOT.entitlements,
  CodeEntitlementDER: SLOT.derEntitlements,
  CodeSignature: SLOT.cms,
  // Despite their names, these are the alternate CodeDirectories.
  "CodeRequirements-1": SLOT.firstAlternate,
  "CodeRequirements-2": SLOT.firstAlternate + 1,
};

/** A flat bundle seals the code in these folders as plain files, yet the system checks its signatures too. */
export const CODE_FOLDERS = ["Frameworks", "PlugIns", "Extensions", "XPCServices", "Watch", "AppClips"];

export interface Scope {
  /** Applies to the outermost code only: what is nested in it may have other slices. */
  readonly architecture?: string;
  readonly ignoreResources?: boolean;
  /** How many bundles enclose the code. */
  readonly depth: number;
  readonly isSealedAsFiles?: boolean;
  readonly around?: readonly SealedRoot[];
}

/** Judges the signers of some code before its outcome is recorded, unless it is invalid already. */
export type Judge = (slices: readonly CheckedSlice[], findings: Findings) => void;

export function recordCode(
  type: "file" | "bundle",
  scope: Scope,
  findings: Findings,
  check: () => CheckedSlice[],
  judge?: Judge,
): void {
  findings.record(type, scope.depth > 0, () => {
    const failures = findings.log.failures;
    const slices = check();
    if (findings.log.failures === failures) findings.attempt(() => judge?.(slices, findings));
    return slices.map(({ summary }) => summary);
  });
}

export function detachedBlobs(root: string): Map<string, Blob> {
  const blobs = new Map<string, Blob>();
  for (const [file, slot] of Object.entries(DETACHED_SLOTS)) {
    const name = `${SIGNATURE_FOLDER}/${file}`;
    const stored = readBound(join(root, name));
    if (!stored) continue;
    const wrapper = { magic: MAGIC.wrapper, length: BLOB_HEADER_SIZE + stored.length };
    const bytes = slot === SLOT.cms ? Buffer.concat([BlobHeader.write(wrapper, BIG_ENDIAN_32), stored]) : stored;
    const reader = new ByteReader(bytes, BIG_ENDIAN_32, name);
    blobs.set(name, takeSlot(reader, slot));
    if (reader.remaining > 0) throw reader.error("has data after its blob");
  }
  return blobs;
}

function judgeNested({ requirement, cdHash }: SealedCode): Judge {
  return (slices, findings) => {
    const expression = parseRequirement(requirement);
    const strangers = slices.filter((slice) => !sliceMeets(slice, expression));
    for (const { summary } of strangers) {
      findings
        .inSlice(summary.arch)
        .problem("nestedCode", `it is not the code that its bundle sealed, which requires: ${requirement}`);
    }
    const hashes = slices.flatMap(({ subject }) => subject?.directories.map((directory) => directory.cdHash) ?? []);
    if (strangers.length === 0 && cdHash !== undefined && !hashes.includes(cdHash)) {
      // Apple never reads the sealed CDHash.
      findings.note(
        `it was thinned or replaced after signing: it meets its bundle's requirement, but lacks the sealed CDHash ${cdHash}.`,
      );
    }
  };
}

function checkCodeSealedAsFiles(root: string, scope: Scope, findings: Findings): void {
  for (const folder of entriesOf(root).filter((entry) => entry.isDirectory() && CODE_FOLDERS.includes(entry.name))) {
    for (const entry of entriesOf(join(root, folder.name))) {
      const path = join(root, folder.name, entry.name);
      const here = findings.inside(`${folder.name}/${entry.name}`);
      if (findings.log.code.some((code) => code.path === here.path) || !here.attempt(() => holdsCode(path))) continue;
      if (
        entry.isFile() ? withFile(path, hasSignature) : isFolder(join(readBundle(path)!.contentsPath, SIGNATURE_FOLDER))
      ) {
        checkCodeAt(path, { ...scope, isSealedAsFiles: true }, here);
      } else {
        here.note("this code has no signature of its own; its bundle seals it as plain files.");
      }
    }
  }
}

function checkSealedFolder(bundle: Bundle, scope: Scope, findings: Findings): CheckedSlice[] {
  const { contentsPath: root, infoPlistPath, executablePath, info } = bundle;
  const inRoot = findings.inside(slashed(bundle.path, root));
  for (const { message } of bundle.warnings) inRoot.problem("malformed", message);
  if (bundle.caseWarning) inRoot.note(bundle.caseWarning.message);
  const wanted = info.CFBundleExecutable;
  if (!executablePath && typeof wanted === "string" && wanted) {
    inRoot.problem("resourceMissing", `its main executable, ${quote(wanted)}, is missing.`);
    return [];
  }
  const mainPath = executablePath ?? infoPlistPath;
  if (!mainPath) {
    inRoot.problem("malformed", "it has neither an executable nor an Info.plist.");
    return [];
  }
  const resourceSeal = readBound(join(root, SEAL_FILE));
  const around: Surroundings = scope.ignoreResources ? "ignore" : { infoPlist: readBound(infoPlistPath), resourceSeal };
  const bound = new Set([SEAL_FILE, ...[mainPath, infoPlistPath ?? mainPath].map((path) => slashed(root, path))]);
  const inMain = findings.inside(slashed(bundle.path, mainPath));
  const slices = withFile(mainPath, (file) => {
    if (kindOfFile(file) === "image") return checkMachO(file, around, scope.architecture, inMain);
    const blobs = detachedBlobs(root);
    if (blobs.size === 0) {
      findings.problem("unsigned", "it is not signed.");
      return [withoutSignature(undefined, "unsigned")];
    }
    for (const name of blobs.keys()) bound.add(name);
    return [
      checkSignature(
        { file, offset: 0, size: file.source.size, blobs: [...blobs.values()], sectionsIn: () => [] },
        around,
        inMain,
      ),
    ];
  });
  if (scope.ignoreResources || slices.every(({ subject }) => !subject)) return slices;
  if (!resourceSeal) {
    inRoot.problem("unsignedData", `its resources are not sealed: it has no ${SEAL_FILE}.`);
    return slices;
  }
  inRoot.attempt(() => {
    const { isSealedAsFiles = false, around = [] } = scope;
    const own = { root, seal: readResourceSeal(resourceSeal), mainName: slashed(root, mainPath) };
    const inner = { depth: scope.depth + 1, around: [own, ...around] };
    const checkCode = (name: string, sealed: SealedCode): void =>
      checkCodeAt(join(root, name), inner, inRoot.inside(name), judgeNested(sealed));
    checkResources({ ...own, layout: bundle.layout, around, bound, isSealedAsFiles, checkCode }, inRoot);
    checkCodeSealedAsFiles(root, inner, inRoot);
  });
  return slices;
}

function checkBundle(bundle: Bundle, scope: Scope, findings: Findings): CheckedSlice[] {
  const folders = scope.ignoreResources ? [bundle.contentsPath] : sealedFolders(bundle, findings);
  // Only a bundle around a framework says what its other versions must be.
  const checked = scope.around ? folders : folders.slice(0, 1);
  for (const other of folders.slice(checked.length)) {
    findings.inside(slashed(bundle.path, other)).note("it is not the current version, and is not checked.");
  }
  return checked.flatMap((folder) => checkSealedFolder(readVersion(bundle, folder), scope, findings));
}

/** Whether this is a bundle or a file that a system would want signed. Links are not followed. */
export function holdsCode(path: string): boolean {
  if (linkTarget(path) !== undefined) return false;
  const status = lstatSync(path);
  if (status.isFile()) return withFile(path, kindOfFile) === "image";
  const bundle = status.isDirectory() ? readBundle(path) : undefined;
  return bundle !== undefined && bundle.extension.toLowerCase() !== "dsym";
}

export function checkCodeAt(path: string, scope: Scope, findings: Findings, judge?: Judge): void {
  const type = isFolder(path) ? "bundle" : "file";
  const check = (): CheckedSlice[] => {
    if (scope.depth > MAX_NESTING) throw damaged("code", `is nested more than ${MAX_NESTING} deep.`);
    if (type === "file") return withFile(path, (file) => checkLoneFile(file, scope, findings));
    const bundle = readBundle(path);
    if (!bundle) throw damaged("the folder", "was sealed as code, but is not a bundle.");
    return checkBundle(bundle, scope, findings);
  };
  recordCode(type, scope, findings, check, judge);
}

export function checkLoneFile(file: CodeFile, scope: Scope, findings: Findings): CheckedSlice[] {
  if (kindOfFile(file) === "other") {
    const reason =
      "it is sealed as code, but is not Mach-O. macOS keeps such a signature in extended attributes, which are not read.";
    throw new MachScopeError("UNSUPPORTED_FORMAT", reason);
  }
  return checkMachO(file, scope.ignoreResources ? "ignore" : "none", scope.architecture, findings);
}
