// Signs one piece of code: a Mach-O file, or the main file of a bundle whose seal is ready.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { ByteSource } from "../../../binary/source/source.js";
import { MachScopeError, WarningLog } from "../../../support/errors.js";
import { slashed } from "../../../support/files/paths.js";
import { afterwards } from "../../../support/files/temporary.js";
import type { PlistDictionary } from "../../../support/plist.js";
import { quote } from "../../../support/text.js";
import { MachOBinary } from "../../binary.js";
import { type Bundle, SIGNATURE_FOLDER } from "../../bundle.js";
import { BLOB_HEADER_SIZE, readEmbeddedSignature, SLOT } from "../../codesign/read/blobs.js";
import type { HashType } from "../../codesign/read/digest.js";
import { cmsIn } from "../../codesign/read/signer.js";
import {
  type CodeSettings,
  embeddedInfoPlist,
  hashTypesOf,
  identifierFromName,
  planLikeCodesign,
} from "../../codesign/sign/codesign-plan.js";
import { bundleIdentifier, type OldSignature } from "../../codesign/sign/signature-plan.js";
import { readBound } from "../../codesign/verify/bundle-tree.js";
import { withFile } from "../../codesign/verify/code-file.js";
import { DETACHED_SLOTS, detachedBlobs } from "../../codesign/verify/verify-bundle.js";
import { chooseSlice, readSlices } from "../../file/universal.js";
import { EditableMachO } from "../file.js";
import { writeError } from "../safe-write.js";
import { type OpenImage, signedBlobs, type Signing, writeSignedImage } from "./image-signer.js";
import type { SignCodeOptions, SignedItem } from "./model.js";
import { type Signature, signatureIn } from "./sealed-code.js";
import type { Staging } from "./staging.js";

export interface Session extends Signing {
  /** What was named, with no links in its path. */
  readonly root: string;
  readonly staging: Staging;
  readonly options: SignCodeOptions & { readonly keepsIdentifiers?: boolean };
  readonly teamID: string | undefined;
  readonly code: SignedItem[];
  note(path: string, message: string): void;
}

export interface CodeRequest {
  /** What it is called in the result. */
  readonly path: string;
  readonly identifier: string | undefined;
  readonly entitlements: PlistDictionary | undefined;
  readonly profile?: string;
  readonly bundle?: Bundle;
  readonly resourceSeal?: Buffer;
}

/** With no Mach-O file to say which systems it is for, a signature must suit the oldest too. */
export const DETACHED_HASH_TYPES: readonly HashType[] = ["sha1", "sha256"];
const UNSIGNED: OldSignature = { state: "unsigned", blobs: [] };

export function withImage<T>(path: string, use: (image: OpenImage) => T): T {
  const source = ByteSource.open(path);
  return afterwards(
    () => use({ path, source, file: EditableMachO.from(source.head(source.size)) }),
    () => source.close(),
  );
}

export const hashTypesFor = ({ file }: OpenImage): HashType[] =>
  hashTypesOf(file.slices.map(({ original }) => original));

/** Undefined if it can be signed. */
export function whyUnsignable(path: string): string | undefined {
  try {
    return void withImage(path, ({ file }) =>
      file.slices.map((slice) => [slice.reserveSignature(() => 0), slice.outline]),
    );
  } catch (error) {
    if (error instanceof MachScopeError) return error.message;
    throw error;
  }
}

/** For each slice, with the one that a Mac would run first. */
export function signaturesOf(path: string): { arch: string; signature: Signature | undefined }[] {
  return withFile(path, ({ source }) => {
    const slices = readSlices(source);
    return [...new Set([chooseSlice(slices), ...slices])].map(({ arch }) => {
      const embedded = readEmbeddedSignature(MachOBinary.from(source, { architecture: arch }), new WarningLog());
      return { arch, signature: signatureIn(embedded?.blobs ?? []) };
    });
  });
}

function identifierOf({ bundle }: CodeRequest): string | undefined {
  const name = bundle?.info.CFBundleName;
  return bundle?.identifier || (typeof name === "string" && name) || undefined;
}

function settingsFor(
  request: CodeRequest,
  identifier: string,
  hashTypes: readonly HashType[],
  session: Session,
): CodeSettings {
  const { entitlements, resourceSeal, bundle } = request;
  const { teamID, signatory, options } = session;
  const { runtime, pageSize } = options;
  const infoPlist = readBound(bundle?.infoPlistPath);
  return {
    identifier,
    chain: signatory?.identity.chain,
    teamID,
    runtime,
    pageSize,
    hashTypes,
    entitlements,
    infoPlist,
    resourceSeal,
  };
}

function record(
  request: CodeRequest,
  item: Pick<SignedItem, "identifier" | "entitlements" | "slices">,
  { root, code }: Session,
): void {
  code.push({
    path: slashed(root, request.path) || ".",
    type: request.bundle ? "bundle" : "file",
    profile: request.profile,
    ...item,
  });
}

/** `destination` is the file that the signed copy is to replace. */
export async function signImage(
  image: OpenImage,
  destination: string,
  request: CodeRequest,
  session: Session,
): Promise<Signature[]> {
  const { staging, signatory, options } = session;
  const { slices } = image.file;
  const note = (message: string): void => session.note(request.path, message);
  const oldOf = (slice: (typeof slices)[number]): OldSignature => (options.fresh ? UNSIGNED : slice.oldSignature);
  const { original, oldSignature, header } = image.file.slice();
  const oldIdentifier = oldSignature.state === "linkerSigned" ? undefined : oldSignature.best?.identifier;
  const identifier =
    request.identifier ??
    (options.keepsIdentifiers ? oldIdentifier : undefined) ??
    identifierOf(request) ??
    bundleIdentifier(embeddedInfoPlist(original)) ??
    identifierFromName(basename(request.path), signatory ? undefined : original);
  const settings = settingsFor(request, identifier, hashTypesFor(image), session);
  const plans = slices.map((slice) => planLikeCodesign(slice.original, oldOf(slice), settings));
  const staged = staging.newPath();
  try {
    await writeSignedImage(image, plans, staged, session);
  } catch (error) {
    throw error instanceof Error && "syscall" in error ? writeError(destination, error) : error;
  }
  const signed = signaturesOf(staged);
  staging.replace(destination, staged, statSync(image.path).mode).forEach(note);

  const entitlements = request.entitlements ?? oldOf(image.file.slice()).entitlements;
  const isProgram = header.fileType === "MH_EXECUTE";
  if (entitlements && !isProgram) note("the entitlements are left out, since only a program can have them.");
  if (oldSignature.state === "damaged") note("the old signature is damaged, so nothing of it is kept.");
  if (oldSignature.state === "certificate" && !signatory)
    note("the certificate signature is replaced by an ad hoc one.");
  if (!request.identifier && !options.fresh && oldIdentifier?.includes(".") && oldIdentifier !== identifier) {
    note(`its identifier was ${quote(oldIdentifier)}, and is now ${quote(identifier)}.`);
  }
  const cdHashOf = (name: string): string => signed.find(({ arch }) => arch === name)!.signature!.cdHash;
  record(
    request,
    {
      identifier,
      entitlements: Object.keys((isProgram && entitlements) || {}),
      slices: slices.map(({ arch, originalSignature }) => ({
        arch,
        signatureBefore: originalSignature,
        cdHash: cdHashOf(arch),
      })),
    },
    session,
  );
  return signed.map(({ signature }) => signature!);
}

/** Where the main file is a script or an Info.plist, each blob of the signature is a file beside the seal. */
export async function signDetached(
  mainPath: string,
  request: CodeRequest & { bundle: Bundle },
  session: Session,
): Promise<Signature[]> {
  const { contentsPath } = request.bundle;
  const identifier = request.identifier ?? identifierOf(request) ?? identifierFromName(basename(request.path));
  const plan = planLikeCodesign(undefined, UNSIGNED, settingsFor(request, identifier, DETACHED_HASH_TYPES, session));
  const { size } = statSync(mainPath);
  const hashes = await session.pool.run({ path: mainPath, start: 0, size, hashTypes: plan.hashTypes });
  const blobs = await signedBlobs(plan, size, size > 0 ? hashes : [], session.signatory);
  for (const [name, slot] of Object.entries(DETACHED_SLOTS)) {
    const bytes = blobs.find((entry) => entry[0] === slot)?.[1].subarray(slot === SLOT.cms ? BLOB_HEADER_SIZE : 0);
    if (bytes) session.staging.write(join(contentsPath, SIGNATURE_FOLDER, name), bytes);
  }
  if (request.entitlements)
    session.note(request.path, "the entitlements are left out, since only a program can have them.");
  const signature = signatureIn(blobs.map(([slot, bytes]) => ({ slot, offset: 0, bytes: Buffer.from(bytes) })))!;
  const signatureBefore = oldDetachedState(contentsPath);
  record(
    request,
    { identifier, entitlements: [], slices: [{ arch: undefined, signatureBefore, cdHash: signature.cdHash }] },
    session,
  );
  return [signature];
}

function oldDetachedState(root: string): OldSignature["state"] {
  const blobs = new WarningLog().attempt(() => [...detachedBlobs(root).values()]);
  if (!blobs) return "damaged";
  return blobs.length === 0 ? "unsigned" : cmsIn(blobs) ? "certificate" : "adHoc";
}
