// The offline counterpart of `codesign --verify --deep`.
import { join } from "node:path";
import { isDamage, MachScopeError } from "../../../support/errors.js";
import { isDiskImage, unsupportedFormat } from "../../../binary/source/foreign-formats.js";
import { ByteSource, fileError } from "../../../binary/source/source.js";
import { frameworkVersions, isFile, isFolder, readBundle, readVersion, SIGNATURE_FOLDER } from "../../bundle.js";
import { isUniversal } from "../../file/universal.js";
import { walk } from "./bundle-tree.js";
import { CodeFile, withFile } from "./code-file.js";
import { meets } from "./requirement-check.js";
import { parseRequirement } from "../read/requirements/requirement-parse.js";
import type { Expression } from "../read/requirements/requirement.js";
import { Findings, someOf, type Verification } from "./verification.js";
import { checkCodeAt, checkLoneFile, holdsCode, type Judge, recordCode, type Scope } from "./verify-bundle.js";
import { checkDiskImage } from "./verify-disk-image.js";
import { checkPackage, isPackage } from "./verify-package.js";
import { kindOfFile } from "./verify-file.js";
import { linkTarget, realPath } from "../../../support/files/links.js";
import { portable } from "../../../support/files/paths.js";
import { about } from "../../../support/refusal.js";

export interface VerifyOptions {
  /** Checks only this slice of the outermost code. By default every slice is checked. */
  readonly architecture?: string;
  /** What the outermost code must also meet, in Apple's requirement language, as in "anchor apple generic". */
  readonly requirement?: string;
  /** Leaves out Info.plist, resources and nested code, as for an executable that was taken out of its bundle. */
  readonly ignoreResources?: boolean;
  /** Also refuses what only codesign's --strict does: a sealed link that dangles or leaves the bundle. */
  readonly strict?: boolean;
}

const NOT_CHECKED = ["revocation", "notarization", "provisioning profiles"];
/** From Versions/A/NAME or Contents/MacOS/NAME, from Contents/NAME, and from NAME. */
const WAYS_UP_TO_BUNDLE = ["../../..", "../..", ".."];

function judgeOf(requirement: string | undefined): Judge | undefined {
  if (requirement === undefined) return undefined;
  let expression: Expression;
  try {
    expression = parseRequirement(requirement);
  } catch (error) {
    throw isDamage(error) ? new MachScopeError("INVALID_ARGUMENT", `the ${error.message}`) : error;
  }
  return (slices, findings) => {
    for (const { summary, subject } of slices) {
      const answer = subject !== undefined && meets(subject, expression);
      const verdict = answer === undefined ? "only a Mac could tell whether it meets" : "it does not meet";
      if (!answer) findings.inSlice(summary.arch).problem("requirement", `${verdict} the requirement: ${requirement}`);
    }
  };
}

/** The sealed bundle whose main executable this is. */
function bundleAround(executable: string): string | undefined {
  const real = realPath(executable);
  const start = linkTarget(executable) !== undefined ? real : executable;
  const folders = WAYS_UP_TO_BUNDLE.map((way) => join(start, way));
  return folders.find((folder) => {
    const bundle = readBundle(folder);
    const versions = bundle?.layout === "versioned" ? frameworkVersions(folder) : bundle ? [bundle.contentsPath] : [];
    return versions.some((root) => {
      const { executablePath } = readVersion(bundle!, root);
      return executablePath && realPath(executablePath) === real && isFolder(join(root, SIGNATURE_FOLDER));
    });
  });
}

function checkSource(file: CodeFile, scope: Scope, findings: Findings, judge: Judge | undefined): void {
  if (kindOfFile(file) === "other") {
    const check = isPackage(file) ? checkPackage : isDiskImage(file.source) ? checkDiskImage : undefined;
    if (check) {
      findings.log.isContainer = true;
      return recordCode("file", scope, findings, () => [check(file, findings)], judge);
    }
    if (!isUniversal(file.source.head(8))) throw unsupportedFormat(file.source);
    throw new MachScopeError("UNSUPPORTED_FORMAT", "is a static library, which cannot hold a signature.");
  }
  recordCode("file", scope, findings, () => checkLoneFile(file, scope, findings), judge);
}

/** Checks the outermost bundles and binaries under a folder. Gives the names of the other files. */
function checkCodeUnder(root: string, scope: Scope, findings: Findings, judge?: Judge): string[] {
  const others: string[] = [];
  walk(root, findings, (name, entry) => {
    const here = findings.inside(name);
    if (here.attempt(() => holdsCode(join(root, name)))) checkAny(join(root, name), scope, here, judge);
    else if (entry.isDirectory()) return true;
    else others.push(name);
    return false;
  });
  return others;
}

function checkAny(path: string, scope: Scope, findings: Findings, judge?: Judge): void {
  checkCodeAt(path, scope, findings, judge);
  // An XCFramework that is signed vouches for its frameworks as files. One that is not may still hold signed ones.
  if (readBundle(path)?.extension === "xcframework" && !isFolder(join(path, SIGNATURE_FOLDER)) && scope.depth === 0) {
    checkCodeUnder(path, { ...scope, architecture: undefined, depth: 1 }, findings);
  }
}

/** Gives the path of what it checked. */
function checkPath(path: string, scope: Scope, findings: Findings, judge: Judge | undefined): string {
  const bundle = isFile(path) ? !scope.ignoreResources && bundleAround(path) : readBundle(path)?.path;
  if (bundle) {
    checkAny(bundle, scope, findings, judge);
  } else if (isFolder(path)) {
    const others = checkCodeUnder(path, scope, findings, judge);
    if (findings.log.code.length === 0 && findings.log.failures === 0) {
      throw new MachScopeError("UNSUPPORTED_FORMAT", "is not a bundle, and holds no bundle or Mach-O binary.");
    }
    if (others.length > 0) findings.note(`no signature covers what lies beside the code: ${someOf(others)}.`);
  } else {
    withFile(path, (file) => checkSource(file, scope, findings, judge));
  }
  return bundle || path;
}

/**
 * Verifies a Mach-O file or its bytes, a bundle, an installer package, a disk image, or all the code in a folder.
 * Whatever is wrong with a signature is in the result; it throws only if there is nothing to verify.
 */
export function verifyCodeSignature(target: string | Uint8Array, options: VerifyOptions = {}): Verification {
  const { architecture, ignoreResources } = options;
  const scope = { architecture, ignoreResources, depth: 0 };
  const judge = judgeOf(options.requirement);
  const findings = new Findings();
  findings.log.isStrict = options.strict ?? false;
  const path = about(typeof target === "string" ? target : undefined, () => {
    try {
      if (typeof target === "string") return portable(checkPath(target, scope, findings, judge));
      return void checkSource(new CodeFile(ByteSource.from(target)), scope, findings, judge);
    } catch (error) {
      throw fileError(error);
    }
  });
  const { problems, notes, code, omitted, failures } = findings.log;
  const slices = code.flatMap(({ isNested, slices }) => (isNested ? [] : slices));
  const kinds = new Set(slices.map(({ kind }) => kind));
  const valid = failures === 0;
  return {
    path,
    valid,
    kind: kinds.size > 1 ? "mixed" : (slices.at(0)?.kind ?? "unknown"),
    isAppleAnchored: valid && slices.every(({ isAppleAnchored }) => isAppleAnchored),
    isDeveloperID: valid && slices.every(({ isDeveloperID }) => isDeveloperID),
    problems,
    omittedProblemCount: omitted,
    notes,
    code,
    notChecked: [
      ...(architecture === undefined ? [] : [`slices other than ${architecture}`]),
      ...(ignoreResources ? ["Info.plist", "resources", "nested code"] : []),
      ...(findings.log.isContainer ? ["the signatures of the code inside"] : []),
      ...NOT_CHECKED,
    ],
  };
}
