// What a seal records of the code that is nested in it.
import { WarningLog } from "../../../support/errors.js";
import { type Blob, blobIn, SLOT } from "../../codesign/read/blobs.js";
import { bestDirectory, readCodeDirectories } from "../../codesign/read/code-directory.js";
import { formatRequirement } from "../../codesign/read/requirements/requirement-format.js";
import { readRequirements } from "../../codesign/read/requirements/requirement.js";
import type { SealedItem } from "../../codesign/seal/seal-writer.js";

export interface Signature {
  readonly cdHash: string;
  /** What the code may meet, as text: its designated requirement, or else each of its CDHashes. */
  readonly requirements: readonly string[];
}

/** Undefined if there is no signature that can be read. */
export function signatureIn(blobs: readonly Blob[]): Signature | undefined {
  const directories = readCodeDirectories(blobs, new WarningLog()).map(({ directory }) => directory);
  if (directories.length === 0) return undefined;
  const designated = readRequirements(blobIn(blobs, SLOT.requirements)).find(({ type }) => type === "designated");
  const requirements = designated
    ? [formatRequirement(designated.expression)]
    : directories.map(({ cdHash }) => `cdhash H"${cdHash}"`);
  return { cdHash: bestDirectory(directories).cdHash, requirements };
}

/** From the signature of each slice and version, with the one that a Mac would run first. */
export function sealedCode(signatures: readonly Signature[]): SealedItem {
  const requirement = [...new Set(signatures.flatMap(({ requirements }) => requirements))].join(" or ");
  return { kind: "code", cdHash: signatures[0].cdHash, requirement };
}
