// Checks one signature against the code that it signs, be it embedded in a slice or kept in a bundle's files.
import { WarningLog } from "../../../support/errors.js";
import { parsePlistDictionary } from "../../../support/plist.js";
import { hex } from "../../../support/text.js";
import { type Blob, blobIn, isDirectorySlot, isSpecialSlot, SLOT, slotName } from "../read/blobs.js";
import {
  bestDirectory,
  type CodeDirectory,
  readCodeDirectories,
  type StoredDirectory,
} from "../read/code-directory.js";
import type { CodeFile } from "./code-file.js";
import { HASH_TYPES, slotHash } from "../read/digest.js";
import { meets, type RequirementSubject } from "./requirement-check.js";
import { formatRequirement } from "../read/requirements/requirement-format.js";
import { type Expression, readRequirements } from "../read/requirements/requirement.js";
import { dictionaryIn, kindOf } from "../read/signature.js";
import { cmsIn, judgeSigner, NO_SIGNER, type Signer } from "../read/signer.js";
import type { Findings, VerifiedSlice } from "./verification.js";

const MAX_PAGES_NAMED = 20;
const BUNDLE_ADVICE = " Verify the bundle that this file came from, or check the code alone with --ignore-resources.";

/** The files of a bundle that its signature binds. Those that are not there are undefined. */
export interface BundleFiles {
  readonly infoPlist: Buffer | undefined;
  readonly resourceSeal: Buffer | undefined;
}

export interface SignedCode {
  readonly file: CodeFile;
  /** Where the code starts in the file, and how many bytes from there the signature must cover. */
  readonly offset: number;
  readonly size: number;
  readonly blobs: readonly Blob[];
  /** The Info.plist in a section, which stands in for a bundle's. */
  readonly embeddedInfoPlist?: Buffer;
  /** What a disk image binds beside its pages: its trailer. */
  readonly formatSpecific?: Buffer;
  sectionsIn(start: number, end: number): string[];
}

/** A bundle's files, "none" for a lone file, or "ignore" to leave those slots unchecked. */
export type Surroundings = BundleFiles | "none" | "ignore";

export interface CheckedSlice {
  readonly summary: VerifiedSlice;
  /** Undefined if there is no signature that can be read. */
  readonly subject?: RequirementSubject;
}

export function withoutSignature(arch: string | undefined, kind: "unsigned" | "unknown"): CheckedSlice {
  return { summary: { arch, kind, authorities: [], isAppleAnchored: false, isDeveloperID: false } };
}

function checkPages(code: SignedCode, { directory, pageHashes }: StoredDirectory, findings: Findings): void {
  const { codeLimit, pageCount, hashType } = directory;
  const pageSize = directory.pageSize || codeLimit;
  if (directory.hasScatter)
    return findings.problem("malformed", "its pages are in a scatter list, which is not supported.");
  if (codeLimit !== code.size) {
    const message = `the CodeDirectory covers ${hex(codeLimit)} bytes, but there are ${hex(code.size)} to be signed.`;
    findings.problem(codeLimit < code.size ? "unsignedData" : "malformed", message, {
      offset: Math.min(codeLimit, code.size),
    });
    if (codeLimit > code.size) return;
  }
  const needed = codeLimit === 0 ? 0 : Math.ceil(codeLimit / pageSize);
  if (pageCount !== needed) {
    return findings.problem("malformed", `the CodeDirectory has hashes for ${pageCount} pages, but covers ${needed}.`);
  }
  const { algorithm, size } = HASH_TYPES[hashType];
  let changed = 0;
  for (let page = 0; page < pageCount; page++) {
    const start = page * pageSize;
    const end = Math.min(start + pageSize, codeLimit);
    const actual = code.file.digest(algorithm, code.offset + start, end - start);
    if (actual.startsWith(pageHashes.toString("hex", page * size, (page + 1) * size))) continue;
    if (++changed > MAX_PAGES_NAMED) continue;
    const sections = code.sectionsIn(start, end);
    const where = sections.length > 0 ? `, in ${sections.join(", ")}` : "";
    const message = `page ${page} (${hex(start)}-${hex(end)}${where}) does not match its hash.`;
    findings.problem("pageHash", message, { page, offset: start, sections });
  }
  if (changed > MAX_PAGES_NAMED) findings.problem("pageHash", `in all, ${changed} of ${pageCount} pages do not match.`);
}

/** What each special slot stands for here. */
function specialContents(code: SignedCode, around: Surroundings): Map<number, Buffer | undefined> {
  const contents = new Map<number, Buffer | undefined>(
    code.blobs.filter(({ slot }) => isSpecialSlot(slot)).map(({ slot, bytes }) => [slot, bytes]),
  );
  if (code.formatSpecific) contents.set(SLOT.formatSpecific, code.formatSpecific);
  const files = typeof around === "object" ? around : { infoPlist: code.embeddedInfoPlist, resourceSeal: undefined };
  return contents.set(SLOT.infoPlist, files.infoPlist).set(SLOT.resources, files.resourceSeal);
}

const isBundleSlot = (slot: number): boolean => slot === SLOT.infoPlist || slot === SLOT.resources;

function checkSpecialSlots(code: SignedCode, directory: CodeDirectory, around: Surroundings, findings: Findings): void {
  const contents = specialContents(code, around);
  const hashes = new Map(directory.specialSlots.map(({ slot, hash }) => [slot, hash]));
  for (const slot of new Set([...hashes.keys(), ...contents.keys()])) {
    const [bytes, hash] = [contents.get(slot), hashes.get(slot)];
    const report = (message: string): void => findings.problem("specialSlot", message, { slot });
    if (around === "ignore" && isBundleSlot(slot)) continue;
    if (hash === undefined) {
      // The pages cover an Info.plist that is in a section.
      if (bytes && !(around === "none" && slot === SLOT.infoPlist))
        report(`the signature does not bind the ${slotName(slot)}.`);
    } else if (!bytes) {
      const advice = around === "none" && isBundleSlot(slot) ? BUNDLE_ADVICE : "";
      report(`the signed ${slotName(slot)} cannot be found.${advice}`);
    } else if (slotHash(directory.hashType, bytes) !== hash) {
      report(`the ${slotName(slot)} changed after signing.`);
    }
  }
}

/** Different systems pick different CodeDirectories, so all must tell one story. */
function checkAgreement(directories: readonly CodeDirectory[], findings: Findings): void {
  if (directories[0].slot !== SLOT.codeDirectory) findings.problem("malformed", "the first CodeDirectory is missing.");
  if (new Set(directories.map(({ hashType }) => hashType)).size < directories.length) {
    findings.problem("malformed", "two CodeDirectories have the same hash type.");
  }
  for (const key of ["identifier", "teamID", "flags", "platform"] as const) {
    if (directories.some((directory) => directory[key] !== directories[0][key])) {
      findings.problem("malformed", `the CodeDirectories disagree on the ${key}.`);
    }
  }
}

function checkSigner(blobs: readonly Blob[], stored: readonly StoredDirectory[], findings: Findings): Signer {
  const cms = cmsIn(blobs);
  const kind = kindOf(stored[0].directory, blobs);
  if (kind === "adHoc" || kind === "linkerSigned") {
    if (cms) findings.problem("cms", "the CodeDirectory is marked ad hoc, yet it has a CMS signature.");
    return NO_SIGNER;
  }
  if (!cms) findings.problem("cms", "the CMS signature is missing, and the CodeDirectory is not marked ad hoc.");
  const signer = (cms && findings.attempt(() => judgeSigner(cms, stored), "cms")) ?? NO_SIGNER;
  for (const { code, message } of signer.faults) findings.problem(code, message);
  for (const note of signer.notes) findings.note(note);
  return signer;
}

function checkStrayBlobs(blobs: readonly Blob[], findings: Findings): void {
  for (const { slot, offset } of blobs) {
    if (slot === SLOT.ticket || slot === SLOT.identification) findings.note(`the ${slotName(slot)} is not checked.`);
    else if (isBundleSlot(slot) || !(isSpecialSlot(slot) || isDirectorySlot(slot) || slot === SLOT.cms)) {
      findings.problem("unsignedData", `the signature holds a blob in slot ${hex(slot)}, which nothing signs.`, {
        slot,
        offset,
      });
    }
  }
}

function checkDesignated(blobs: readonly Blob[], subject: RequirementSubject, findings: Findings): void {
  for (const { type, expression } of readRequirements(blobIn(blobs, SLOT.requirements))) {
    if (type !== "designated") continue;
    const answer = meets(subject, expression);
    const requirement = `its own designated requirement: ${formatRequirement(expression)}`;
    if (answer === false) findings.problem("requirement", `it does not meet ${requirement}`);
    if (answer === undefined) findings.note(`only a Mac could tell whether it meets ${requirement}`);
  }
}

/** Whether a slice is known to meet a requirement. */
export function sliceMeets({ subject }: CheckedSlice, expression: Expression): boolean {
  return subject !== undefined && meets(subject, expression) === true;
}

export function checkSignature(code: SignedCode, around: Surroundings, findings: Findings): CheckedSlice {
  const { blobs } = code;
  const { arch } = findings;
  const damage = new WarningLog();
  const stored = readCodeDirectories(blobs, damage);
  for (const { message, offset } of damage.all) findings.problem("malformed", message, { offset });
  if (stored.length === 0) {
    findings.problem("malformed", "the signature has no CodeDirectory that can be read.");
    return withoutSignature(arch, "unknown");
  }
  const directories = stored.map(({ directory }) => directory);
  const failures = findings.log.failures;
  checkAgreement(directories, findings);
  checkStrayBlobs(blobs, findings);
  const signer = checkSigner(blobs, stored, findings);
  for (const each of stored) {
    checkPages(code, each, findings);
    checkSpecialSlots(code, each.directory, around, findings);
  }
  const infoPlist = specialContents(code, around).get(SLOT.infoPlist);
  const dictionary = (slot: number): ReturnType<typeof dictionaryIn> => dictionaryIn(blobs, slot, damage);
  const subject: RequirementSubject = {
    directories,
    signer,
    info: once(() => infoPlist && damage.attempt(() => parsePlistDictionary(infoPlist))),
    entitlements: once(() => dictionary(SLOT.derEntitlements) ?? dictionary(SLOT.entitlements)),
  };
  // A broken signature fails most requirements too, and saying so would only hide the cause.
  if (findings.log.failures === failures) findings.attempt(() => checkDesignated(blobs, subject, findings));
  const best = bestDirectory(directories);
  const { identifier, teamID, cdHash } = best;
  const { certificates, isAppleAnchored, isDeveloperID, timestamp } = signer.info;
  const authorities = certificates.map(({ name }) => name);
  const identity = { identifier, teamID, cdHash, authorities, isAppleAnchored, isDeveloperID, timestamp };
  return { summary: { arch, kind: kindOf(best, blobs), ...identity }, subject };
}

function once<T>(compute: () => T): () => T {
  let result: [T] | undefined;
  return () => (result ??= [compute()])[0];
}
