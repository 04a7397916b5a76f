// Decides what a signature says when a whole bundle is signed, or a certificate signs: codesign's defaults, with the
// old signature's entitlements, flags and constraints.
import { type PlistDictionary, writePlist } from "../../../support/plist.js";
import type { MachOBinary } from "../../binary.js";
import { type Blob, blobIn, MAGIC, SLOT } from "../read/blobs.js";
import type { Chain } from "../read/cms/chain.js";
import { SIGNATURE_FLAGS } from "../read/code-directory.js";
import { digest, type HashType } from "../read/digest.js";
import { derEntitlements } from "./entitlements-writer.js";
import { defaultRequirements } from "./identity/designated.js";
import { checkIdentifier, hashTypesFor, type OldSignature, packVersion, segmentFlags } from "./signature-plan.js";
import { blob, type SignaturePlan } from "./signature-writer.js";

/** What is the same in every slice of a file. */
export interface CodeSettings {
  readonly identifier: string;
  readonly chain: Chain | undefined;
  readonly teamID: string | undefined;
  readonly runtime: boolean | undefined;
  readonly pageSize: number | undefined;
  readonly hashTypes: readonly HashType[];
  /** In place of the old ones. */
  readonly entitlements: PlistDictionary | undefined;
  readonly infoPlist: Uint8Array | undefined;
  readonly resourceSeal: Uint8Array | undefined;
}

/** As codesign has it since macOS 26. Simulators never get SHA-1. */
const SHA256_ALONE_SINCE = { macOS: "10.11.4", iOS: "11", tvOS: "11", watchOS: "26" };
const OLD_HEADER_SIZE = 28;

export const hashTypesOf = (slices: readonly MachOBinary[]): HashType[] =>
  hashTypesFor(
    slices.flatMap(({ buildVersions }) => buildVersions),
    SHA256_ALONE_SINCE,
  );

/** "libz.1.2.dylib" gives "libz.1". Without a signer, a name with no dot is made unique by the slice. */
export function identifierFromName(name: string, adHocSlice?: MachOBinary): string {
  const stem = name.replace(/(?<=.)\.(?!\d)[^.]*$/, "");
  const identifier = /^[\d.]/.test(stem) ? stem : stem.replace(/(?<![\d.])(\.?\d+)[\d.]*$/, "$1");
  if (!adHocSlice || identifier.includes(".")) return identifier;
  const { uuid, source, header, is64Bit } = adHocSlice;
  if (uuid) return `${identifier}-${Buffer.from("UUID").toString("hex")}${uuid.replaceAll("-", "").toLowerCase()}`;
  const commands = source.bytes(OLD_HEADER_SIZE + (is64Bit ? 4 : 0), header.commandsSize, "load commands");
  return `${identifier}-${digest("sha1", Buffer.concat([source.head(OLD_HEADER_SIZE), commands]))}`;
}

export function embeddedInfoPlist(binary: MachOBinary): Buffer | undefined {
  const section = binary.section("__TEXT", "__info_plist");
  return section && Buffer.from(binary.readSectionData(section));
}

function entitlementBlobs(
  { blobs, entitlements }: OldSignature,
  given: PlistDictionary | undefined,
): [number, Uint8Array][] {
  const chosen = given ?? entitlements;
  if (!chosen) return [];
  const kept = (slot: number): Buffer | undefined => (given ? undefined : blobIn(blobs, slot)?.bytes);
  return [
    [SLOT.entitlements, kept(SLOT.entitlements) ?? blob(MAGIC.entitlements, Buffer.from(writePlist(chosen)))],
    [SLOT.derEntitlements, kept(SLOT.derEntitlements) ?? blob(MAGIC.derEntitlements, derEntitlements(chosen))],
  ];
}

const isConstraint = ({ slot }: Blob): boolean => slot >= SLOT.selfConstraint && slot <= SLOT.libraryConstraint;

/** Without a `binary`, the signature is over a file that is not Mach-O. */
export function planLikeCodesign(
  binary: MachOBinary | undefined,
  old: OldSignature,
  settings: CodeSettings,
): SignaturePlan {
  const { identifier, chain, teamID, hashTypes, resourceSeal } = settings;
  checkIdentifier(identifier);
  const { adhoc, runtime, "linker-signed": linker } = SIGNATURE_FLAGS;
  const oldFlags = old.best?.flags ?? 0;
  const hasRuntime = settings.runtime ?? (oldFlags & runtime) !== 0;
  const build = binary?.buildVersion;
  const runtimeVersion = old.best?.runtimeVersion ?? build?.sdk;
  const text = build && binary.segment("__TEXT");
  const hasLargePages = binary?.cpuFamily === "arm64" && build?.platform !== "tvOS";
  const infoPlist = settings.infoPlist ?? (binary && embeddedInfoPlist(binary));
  return {
    identifier,
    teamID,
    hashTypes,
    flags: ((oldFlags & ~(adhoc | runtime | linker)) | (chain ? 0 : adhoc) | (hasRuntime ? runtime : 0)) >>> 0,
    pageSize: binary ? (settings.pageSize ?? (hasLargePages ? 16384 : 4096)) : 0,
    runtimeVersion: hasRuntime && runtimeVersion !== undefined ? packVersion(runtimeVersion) : undefined,
    executableSegment: text && {
      offset: text.fileOffset,
      size: text.fileSize,
      flags: segmentFlags(binary, settings.entitlements ?? old.entitlements),
    },
    blobs: new Map([
      [SLOT.requirements, defaultRequirements(identifier, chain)],
      ...(binary?.header.fileType === "MH_EXECUTE" ? entitlementBlobs(old, settings.entitlements) : []),
      ...old.blobs.filter(isConstraint).map(({ slot, bytes }) => [slot, bytes] as const),
    ]),
    files: new Map([
      ...(infoPlist ? [[SLOT.infoPlist, infoPlist] as const] : []),
      ...(resourceSeal ? [[SLOT.resources, resourceSeal] as const] : []),
    ]),
  };
}
