// A code signature as plain data. MachOFile imports this, so crypto, ASN.1 and XML load only when one is read.
import { damaged, type WarningLog } from "../../../support/errors.js";
import { parsePlistDictionary, type PlistDictionary } from "../../../support/plist.js";
import type { MachOFile } from "../../file/macho-file.js";
import { type Blob, blobIn, payloadOf, readEmbeddedSignature, SLOT, slotName } from "./blobs.js";
import { bestDirectory, type CodeDirectory, readCodeDirectories, SIGNATURE_FLAGS } from "./code-directory.js";
import { parseDerDictionary } from "./der-entitlements.js";
import { formatRequirement } from "./requirements/requirement-format.js";
import { readRequirements, type RequirementType } from "./requirements/requirement.js";
import { cmsIn, judgeSigner, NO_SIGNER, type SignerInfo } from "./signer.js";

/**
 * The linker's signature is an ad hoc one that binds nothing but the code. One with "noSigner" is not marked ad hoc, yet
 * has no certificate: ldid writes these.
 */
export type SignatureKind = "adHoc" | "linkerSigned" | "certificate" | "noSigner";

export interface SignatureSlot {
  readonly slot: number;
  readonly name: string;
  readonly magic: number;
  /** From the start of the slice. */
  readonly offset: number;
  readonly size: number;
}

export interface Requirement {
  readonly type: RequirementType;
  /** In Apple's requirement language. */
  readonly text: string;
}

/** The conditions of each are under its key "reqs". */
export interface SignatureConstraints {
  readonly self: PlistDictionary | undefined;
  readonly parent: PlistDictionary | undefined;
  readonly responsible: PlistDictionary | undefined;
  readonly library: PlistDictionary | undefined;
}

type FromBestDirectory = "identifier" | "teamID" | "cdHash" | "hashType" | "flags" | "flagNames" | "runtimeVersion";

/** What a signature says. The code and the entitlements may have changed since: only verifying shows that. */
export interface CodeSignature extends Pick<CodeDirectory, FromBestDirectory>, SignerInfo {
  readonly kind: SignatureKind;
  /** True of a linker's signature too. */
  readonly isAdHoc: boolean;
  readonly isLinkerSigned: boolean;
  readonly hasHardenedRuntime: boolean;
  /** Of the SuperBlob, from the start of the slice. */
  readonly offset: number;
  readonly size: number;
  readonly slots: readonly SignatureSlot[];
  readonly codeDirectories: readonly CodeDirectory[];
  readonly requirements: readonly Requirement[];
  /** The DER form if there is one, since recent systems go by it; else the XML form. */
  readonly entitlements: PlistDictionary | undefined;
  readonly xmlEntitlements: PlistDictionary | undefined;
  readonly derEntitlements: PlistDictionary | undefined;
  readonly constraints: SignatureConstraints;
}

export function kindOf({ flags }: CodeDirectory, blobs: readonly Blob[]): SignatureKind {
  if (!(flags & SIGNATURE_FLAGS.adhoc)) return cmsIn(blobs) ? "certificate" : "noSigner";
  return flags & SIGNATURE_FLAGS["linker-signed"] ? "linkerSigned" : "adHoc";
}

/** The entitlements or the constraint in a slot. Damage gives undefined and a warning. */
export function dictionaryIn(
  blobs: readonly Blob[],
  slot: number,
  warningLog: WarningLog,
): PlistDictionary | undefined {
  const blob = blobIn(blobs, slot);
  if (!blob || payloadOf(blob).length === 0) return undefined;
  const parse = slot === SLOT.entitlements ? parsePlistDictionary : parseDerDictionary;
  return warningLog.attempt(() => parse(payloadOf(blob), `the blob of ${slotName(slot)}`));
}

/** Throws only if no CodeDirectory can be read. Damage to any other part is a warning on `binary`. */
export function readCodeSignature(binary: MachOFile): CodeSignature | undefined {
  const { warningLog } = binary;
  const embedded = readEmbeddedSignature(binary, warningLog);
  if (!embedded) return undefined;
  const { blobs } = embedded;
  const stored = readCodeDirectories(blobs, warningLog);
  if (stored.length === 0) throw damaged("code signature", "has no CodeDirectory that can be read.", embedded.offset);
  const codeDirectories = stored.map(({ directory }) => directory);
  const best = bestDirectory(codeDirectories);
  const { identifier, teamID, cdHash, hashType, flags, flagNames, runtimeVersion } = best;
  const kind = kindOf(best, blobs);
  const cms = cmsIn(blobs);
  const signer = (cms && warningLog.attempt(() => judgeSigner(cms, stored))) ?? NO_SIGNER;
  const requirements = warningLog.attempt(() => readRequirements(blobIn(blobs, SLOT.requirements))) ?? [];
  const dictionary = (slot: number): PlistDictionary | undefined => dictionaryIn(blobs, slot, warningLog);
  const xmlEntitlements = dictionary(SLOT.entitlements);
  const derEntitlements = dictionary(SLOT.derEntitlements);
  return {
    kind,
    identifier,
    teamID,
    cdHash,
    hashType,
    flags,
    flagNames,
    runtimeVersion,
    isAdHoc: kind === "adHoc" || kind === "linkerSigned",
    isLinkerSigned: kind === "linkerSigned",
    hasHardenedRuntime: (flags & SIGNATURE_FLAGS.runtime) !== 0,
    ...signer.info,
    offset: embedded.offset,
    size: embedded.length,
    slots: blobs.map(({ slot, offset, bytes }) => {
      return { slot, name: slotName(slot), magic: bytes.readUInt32BE(0), offset, size: bytes.length };
    }),
    codeDirectories,
    requirements: requirements.map(({ type, expression }) => ({ type, text: formatRequirement(expression) })),
    entitlements: derEntitlements ?? xmlEntitlements,
    xmlEntitlements,
    derEntitlements,
    constraints: {
      self: dictionary(SLOT.selfConstraint),
      parent: dictionary(SLOT.parentConstraint),
      responsible: dictionary(SLOT.responsibleConstraint),
      library: dictionary(SLOT.libraryConstraint),
    },
  };
}
