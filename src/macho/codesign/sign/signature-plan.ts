// Decides what a new signature says: from the options, else from the old signature, else as codesign would.
import { isUtf8 } from "node:buffer";
import { damaged, WarningLog } from "../../../support/errors.js";
import { MAX_PLIST_SIZE, parsePlistDictionary, type PlistDictionary, writePlist } from "../../../support/plist.js";
import { asBuffer } from "../../../support/text.js";
import type { MachOBinary } from "../../binary.js";
import type { BuildVersion } from "../../file/build-version.js";
import { type Blob, isSpecialSlot, MAGIC, readEmbeddedSignature, SLOT } from "../read/blobs.js";
import {
  bestDirectory,
  type CodeDirectory,
  EXECUTABLE_SEGMENT_FLAGS,
  readCodeDirectories,
  SIGNATURE_FLAGS,
} from "../read/code-directory.js";
import type { HashType } from "../read/digest.js";
import { dictionaryIn, kindOf, type SignatureKind } from "../read/signature.js";
import { derEntitlements } from "./entitlements-writer.js";
import { invalid } from "../../../support/refusal.js";
import { blob, type SignaturePlan, superBlob } from "./signature-writer.js";

export interface SignatureOptions {
  /** By default the old signature's, else the CFBundleIdentifier of the Info.plist, else the name of the file. */
  readonly identifier?: string;
  /** A dictionary, or the bytes of an XML or binary property list. */
  readonly entitlements?: PlistDictionary | Uint8Array;
  /** Turns the hardened runtime on or off. */
  readonly runtime?: boolean;
  /** Makes the linker's kind of signature, which binds nothing but the code. */
  readonly linkerSigned?: boolean;
  /** How many bytes each hash covers: 4096 or 16384. */
  readonly pageSize?: number;
  /** Takes nothing from the old signature. */
  readonly fresh?: boolean;
  /** For the main executable of a bundle: the bytes of its Info.plist and of _CodeSignature/CodeResources. */
  readonly bundle?: { readonly infoPlist?: Uint8Array; readonly resourceSeal?: Uint8Array };
}

export type SignatureState = SignatureKind | "unsigned" | "damaged";

export interface OldSignature {
  readonly state: SignatureState;
  readonly best?: CodeDirectory;
  readonly hashTypes?: readonly HashType[];
  readonly blobs: readonly Blob[];
  readonly entitlements?: PlistDictionary;
}

const PAGE_SIZES: readonly unknown[] = [4096, 16384];

/** The first version of each system that reads SHA-256 hashes. */
// prettier-ignore
const SHA256_SINCE: Readonly<Record<string, string | undefined>> = {
  macOS: "10.11.4", iOS: "11", iOSSimulator: "11", tvOS: "11", tvOSSimulator: "11", watchOS: "4", watchOSSimulator: "4",
};

/** The entitlements that the kernel wants repeated as flags of the executable segment. */
const SEGMENT_FLAG_OF: Readonly<Record<string, keyof typeof EXECUTABLE_SEGMENT_FLAGS>> = {
  "get-task-allow": "allow-unsigned",
  "run-unsigned-code": "allow-unsigned",
  "com.apple.private.cs.debugger": "debugger",
  "dynamic-codesigning": "jit",
  "com.apple.private.skip-library-validation": "skip-library-validation",
  "com.apple.private.amfi.can-load-cdhash": "can-load-cdhash",
  "com.apple.private.amfi.can-execute-cdhash": "can-exec-cdhash",
};

export function packVersion(version: string): number {
  const [major, minor = 0, patch = 0] = version.split(".").map(Number);
  return major * 0x10000 + minor * 0x100 + patch;
}

export function readOldSignature(binary: MachOBinary): OldSignature {
  if (!binary.isSigned) return { state: "unsigned", blobs: [] };
  const log = new WarningLog();
  const blobs = log.attempt(() => readEmbeddedSignature(binary, log))?.blobs ?? [];
  const directories = readCodeDirectories(blobs, log).map(({ directory }) => directory);
  const entitlements = dictionaryIn(blobs, SLOT.derEntitlements, log) ?? dictionaryIn(blobs, SLOT.entitlements, log);
  if (directories.length === 0 || log.all.length > 0) return { state: "damaged", blobs: [] };
  const best = bestDirectory(directories);
  const hashTypes = [...new Set(directories.map(({ hashType }) => hashType))];
  return { state: kindOf(best, blobs), best, hashTypes, blobs, entitlements };
}

/** Stricter than reading: text in a legacy code page would be signed with its letters replaced. */
export function parseEntitlements(bytes: Uint8Array): PlistDictionary {
  const structure = "the file of entitlements";
  const text = asBuffer(bytes).toString("latin1", 0, MAX_PLIST_SIZE);
  const isBinaryOrUtf16 = /^(bplist|\xff\xfe|\xfe\xff|[^]?\0)/.test(text);
  if (!isBinaryOrUtf16 && !isUtf8(bytes)) {
    const line = text.split("\n").findIndex((each) => !isUtf8(Buffer.from(each, "latin1"))) + 1;
    throw damaged(structure, `is not UTF-8, at line ${line}. Save it as UTF-8.`);
  }
  return parsePlistDictionary(bytes, structure);
}

export function entitlementsIn({ entitlements }: SignatureOptions): PlistDictionary | undefined {
  return entitlements instanceof Uint8Array ? parseEntitlements(entitlements) : entitlements;
}

function blobsFor(old: OldSignature, identifier: string, given: PlistDictionary | undefined): Map<number, Uint8Array> {
  const isHeld = (slot: number): boolean => isSpecialSlot(slot) && slot !== SLOT.infoPlist && slot !== SLOT.resources;
  const blobs = new Map(old.blobs.filter(({ slot }) => isHeld(slot)).map(({ slot, bytes }) => [slot, bytes]));
  // Requirements that name a certificate or another identifier could no longer be met.
  if (old.state !== "adHoc" || old.best?.identifier !== identifier || !blobs.has(SLOT.requirements)) {
    blobs.set(SLOT.requirements, superBlob(MAGIC.requirements, []));
  }
  if (given) blobs.set(SLOT.entitlements, blob(MAGIC.entitlements, Buffer.from(writePlist(given))));
  const needsDer = given ?? (blobs.has(SLOT.derEntitlements) ? undefined : old.entitlements);
  if (needsDer) blobs.set(SLOT.derEntitlements, blob(MAGIC.derEntitlements, derEntitlements(needsDer)));
  return blobs;
}

export function segmentFlags(binary: MachOBinary, entitlements: PlistDictionary = {}): number {
  if (binary.header.fileType !== "MH_EXECUTE") return 0;
  return Object.entries(SEGMENT_FLAG_OF)
    .filter(([key]) => entitlements[key] === true)
    .reduce<number>(
      (flags, [, name]) => flags | EXECUTABLE_SEGMENT_FLAGS[name],
      EXECUTABLE_SEGMENT_FLAGS["main-binary"],
    );
}

export function hashTypesFor(versions: readonly BuildVersion[], since = SHA256_SINCE): HashType[] {
  const isOld = ({ platform, minOS }: BuildVersion): boolean =>
    packVersion(minOS) < packVersion(since[platform] ?? "0");
  return versions.some(isOld) ? ["sha1", "sha256"] : ["sha256"];
}

export function bundleIdentifier(infoPlist: Uint8Array | undefined): string | undefined {
  const identifier = infoPlist && new WarningLog().attempt(() => parsePlistDictionary(infoPlist))?.CFBundleIdentifier;
  return typeof identifier === "string" && identifier !== "" ? identifier : undefined;
}

export function checkIdentifier(identifier: string | undefined): asserts identifier is string {
  if (!identifier || identifier.includes("\0")) throw invalid("a signature needs an identifier, with no NUL in it.");
}

export function checkPageSize(pageSize: number): void {
  if (!PAGE_SIZES.includes(pageSize)) throw invalid(`the page size must be ${PAGE_SIZES.join(" or ")}.`);
}

/** `binary` is the slice as it will be signed. `name` is the identifier of last resort. */
export function planSignature(
  binary: MachOBinary,
  previous: OldSignature,
  options: SignatureOptions,
  name: string | undefined,
): SignaturePlan {
  const old: OldSignature = options.fresh ? { state: "unsigned", blobs: [] } : previous;
  const { best } = old;
  const { linkerSigned, bundle } = options;
  const section = binary.section("__TEXT", "__info_plist");
  const infoPlist = bundle?.infoPlist ?? (section && Buffer.from(binary.readSectionData(section)));
  // A linker names the file that it wrote, which says less than an Info.plist does.
  const inherited = old.state === "linkerSigned" && !linkerSigned ? undefined : best?.identifier;
  const identifier = options.identifier ?? inherited ?? bundleIdentifier(infoPlist) ?? best?.identifier ?? name;
  const pageSize = options.pageSize ?? (best && PAGE_SIZES.includes(best.pageSize) ? best.pageSize : 4096);
  checkIdentifier(identifier);
  checkPageSize(pageSize);
  const given = entitlementsIn(options);
  if (linkerSigned && (given ?? old.entitlements)) {
    throw invalid("a linker's signature cannot hold entitlements. Give none, and use --fresh to drop old ones.");
  }

  const { adhoc, runtime, "linker-signed": linker } = SIGNATURE_FLAGS;
  const hasRuntime = options.runtime ?? ((best?.flags ?? 0) & runtime) !== 0;
  const otherFlags = (best?.flags ?? 0) & ~(runtime | linker);
  const runtimeVersion = best?.runtimeVersion ?? binary.buildVersion?.sdk;
  const text = binary.segment("__TEXT");
  const keepsKind = (old.state === "linkerSigned") === Boolean(linkerSigned);
  const files = new Map<number, Uint8Array>();
  if (infoPlist && !linkerSigned) files.set(SLOT.infoPlist, infoPlist);
  if (bundle?.resourceSeal && !linkerSigned) files.set(SLOT.resources, bundle.resourceSeal);
  const neededHashes = linkerSigned ? (["sha256"] as const) : hashTypesFor(binary.buildVersions);
  const keptHashes = keepsKind ? old.hashTypes : undefined;
  return {
    identifier,
    flags: (otherFlags | adhoc | (hasRuntime ? runtime : 0) | (linkerSigned ? linker : 0)) >>> 0,
    hashTypes: keptHashes && neededHashes.every((type) => keptHashes.includes(type)) ? keptHashes : neededHashes,
    pageSize,
    runtimeVersion: hasRuntime && runtimeVersion !== undefined ? packVersion(runtimeVersion) : undefined,
    executableSegment: (keepsKind && !given ? best?.executableSegment : undefined) ?? {
      offset: text?.fileOffset ?? 0,
      size: text?.fileSize ?? 0,
      flags: segmentFlags(binary, given ?? old.entitlements),
    },
    blobs: linkerSigned ? new Map() : blobsFor(old, identifier, given),
    files,
  };
}
