// Signs a bundle from the inside out: its nested code, its profile, its seal, and last its main file.
import { lstatSync, readSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { cached } from "../../../support/cached.js";
import { isDamage, MachScopeError } from "../../../support/errors.js";
import { linkTarget } from "../../../support/files/links.js";
import { slashed } from "../../../support/files/paths.js";
import type { PlistDictionary } from "../../../support/plist.js";
import { about, refused } from "../../../support/refusal.js";
import { asBuffer, quote } from "../../../support/text.js";
import { type Bundle, isFile, readBundle, readVersion, SIGNATURE_FOLDER } from "../../bundle.js";
import type { HashType } from "../../codesign/read/digest.js";
import { profileFaults, profileName, readProfile } from "../../codesign/read/profile.js";
import { isAddedByApple } from "../../codesign/seal/rules.js";
import { type SealedItem, SealWriter } from "../../codesign/seal/seal-writer.js";
import { entitlementsIn } from "../../codesign/sign/signature-plan.js";
import { MAX_FOLDER_DEPTH, readBound, sealedFolders, versionFolders } from "../../codesign/verify/bundle-tree.js";
import { withFile } from "../../codesign/verify/code-file.js";
import { Findings } from "../../codesign/verify/verification.js";
import { CODE_FOLDERS, detachedBlobs, MAX_NESTING, SEAL_FILE } from "../../codesign/verify/verify-bundle.js";
import { kindOfFile } from "../../codesign/verify/verify-file.js";
import { machOLayout } from "../../file/header.js";
import { isUniversal } from "../../file/universal.js";
import {
  type CodeRequest,
  DETACHED_HASH_TYPES,
  hashTypesFor,
  type Session,
  signaturesOf,
  signDetached,
  signImage,
  whyUnsignable,
  withImage,
} from "./code-signer.js";
import { withDescriptor } from "./hash-job.js";
import type { OpenImage } from "./image-signer.js";
import { entitlementsUnder, Profiles } from "./provisioning.js";
import { sealedCode, type Signature, signatureIn } from "./sealed-code.js";

/** Above this, each hash of a file is a job of its own, so that one huge file does not leave cores idle. */
const LARGEST_SINGLE_JOB = 128 << 20;
/** An app for the watch carries Apple's stub, which must stay as Apple signed it. */
const WATCH_STUB = "_WatchKitStub";

function isImage(path: string): boolean {
  const head = Buffer.alloc(8);
  withDescriptor(path, "r", (fd) => readSync(fd, head));
  return (machOLayout(head) !== undefined || isUniversal(head)) && withFile(path, kindOfFile) === "image";
}

const hasImage = ({ executablePath }: Bundle): boolean => executablePath !== undefined && isImage(executablePath);

/** The signatures that code has already, for a seal around it. */
function presentSignatures(path: string, bundle: Bundle | undefined): Signature[] {
  const ofFile = (file: string): (Signature | undefined)[] => signaturesOf(file).map(({ signature }) => signature);
  const ofVersion = (version: Bundle): (Signature | undefined)[] =>
    hasImage(version)
      ? ofFile(version.executablePath!)
      : [signatureIn([...detachedBlobs(version.contentsPath).values()])];
  const folders = bundle?.layout === "versioned" ? versionFolders(bundle) : [bundle?.contentsPath];
  const found = bundle ? folders.flatMap((folder) => ofVersion(readVersion(bundle, folder!))) : ofFile(path);
  if (found.length > 0 && found.every((signature) => signature !== undefined)) return found;
  throw refused("is not signed, so its bundle cannot seal it. Sign it first, or sign the whole bundle with --deep.");
}

function checkedVersions(bundle: Bundle): Bundle[] {
  const findings = new Findings();
  const versions = sealedFolders(bundle, findings).map((folder) => readVersion(bundle, folder));
  for (const { path, message } of findings.log.problems) throw refused(path === "." ? message : `${path}: ${message}`);
  return versions;
}

function mainFileOf(bundle: Bundle): string {
  const { executablePath, infoPlistPath, info, warnings, contentsPath } = bundle;
  for (const { code, message } of warnings) throw new MachScopeError(code, message);
  const wanted = info.CFBundleExecutable;
  if (!executablePath && typeof wanted === "string" && wanted)
    throw refused(`its executable, ${quote(wanted)}, is missing.`);
  const mainPath = executablePath ?? infoPlistPath;
  if (!mainPath) throw refused("has neither an executable nor an Info.plist.");
  // Writing through a link could change a file outside the bundle.
  for (const bound of [mainPath, infoPlistPath ?? mainPath, join(contentsPath, SIGNATURE_FOLDER)]) {
    for (let path = bound; path !== contentsPath; path = resolve(path, "..")) {
      if (lstatSync(path, { throwIfNoEntry: false }) && linkTarget(path) !== undefined) {
        throw refused(`${slashed(bundle.path, path)} is a link, which macOS does not allow there.`);
      }
    }
  }
  return mainPath;
}

export class BundleSigner {
  readonly #session: Session;
  readonly #profiles: Profiles;
  readonly #entitlements: Map<string, PlistDictionary | undefined>;
  readonly #isToBeSigned: (path: string) => boolean;
  /** A flat bundle seals the files of its frameworks once more. */
  readonly #hashes = new Map<string, Promise<SealedItem>>();

  /** `isToBeSigned` picks among the nested code. */
  constructor(session: Session, isToBeSigned: (path: string) => boolean) {
    const { root, options } = session;
    this.#session = session;
    this.#isToBeSigned = isToBeSigned;
    this.#profiles = new Profiles(options.profiles ?? []);
    const given = [...Object.entries(options.entitlementsFor ?? {}), [".", options.entitlements] as const];
    this.#entitlements = new Map(
      given.flatMap(([name, entitlements]) =>
        entitlements ? [[resolve(root, name), entitlementsIn({ entitlements })]] : [],
      ),
    );
  }

  /** Without a `bundle`, it signs the root as a file, to replace `destination`. */
  async signRoot(bundle: Bundle | undefined, destination: string): Promise<void> {
    const { root } = this.#session;
    await (bundle ? this.#signBundle(bundle, 0) : this.#signFile(root, destination));
    this.#profiles.refuseUnused();
    for (const path of this.#entitlements.keys()) {
      throw refused(`there are entitlements for ${quote(slashed(root, path))}, but no code there is signed.`);
    }
  }

  #requestFor(path: string): CodeRequest {
    const { root, options } = this.#session;
    const entitlements = this.#entitlements.get(path);
    this.#entitlements.delete(path);
    return { path, identifier: path === root ? options.identifier : undefined, entitlements };
  }

  #signFile(path: string, destination: string = path): Promise<Signature[]> {
    const session = this.#session;
    return withImage(session.staging.current(path), (image) =>
      signImage(image, destination, this.#requestFor(path), session),
    );
  }

  async #signBundle(bundle: Bundle, depth: number): Promise<Signature[]> {
    if (depth > MAX_NESTING) throw refused(`is nested more than ${MAX_NESTING} deep.`);
    const request = this.#requestFor(bundle.path);
    const signatures: Signature[] = [];
    for (const version of checkedVersions(bundle))
      signatures.push(...(await this.#signVersion(version, request, depth)));
    return signatures;
  }

  async #signVersion(bundle: Bundle, request: CodeRequest, depth: number): Promise<Signature[]> {
    const session = this.#session;
    const mainPath = mainFileOf(bundle);
    if (bundle.caseWarning) session.note(bundle.path, bundle.caseWarning.message);
    if (!hasImage(bundle)) {
      const resourceSeal = await this.#seal(bundle, DETACHED_HASH_TYPES, depth);
      return signDetached(mainPath, { ...request, bundle, resourceSeal }, session);
    }
    return withImage(session.staging.current(mainPath), async (image) => {
      const provisioned = this.#provision(bundle, image, request);
      const resourceSeal = await this.#seal(bundle, hashTypesFor(image), depth);
      return signImage(image, mainPath, { ...provisioned, bundle, resourceSeal }, session);
    });
  }

  /** A profile that is given must fit. One that is there already only gets a note. */
  #provision(bundle: Bundle, { file }: OpenImage, request: CodeRequest): CodeRequest {
    const { staging, signatory, teamID, options, note } = this.#session;
    const { header, oldSignature } = file.slice();
    if (header.fileType !== "MH_EXECUTE") return request;
    const { identifier: bundleID = "", layout, contentsPath } = bundle;
    const path = join(contentsPath, profileName(layout));
    const given = this.#profiles.take(bundleID);
    const old = options.fresh ? undefined : oldSignature.entitlements;
    const entitlements = request.entitlements ?? (given && entitlementsUnder(given, bundleID, old));
    const certificate = signatory?.identity.chain.certificates[0].info.sha256;
    const code = { bundleID, teamID, certificate, entitlements: entitlements ?? old, isForMac: layout !== "flat" };
    if (given) {
      for (const fault of profileFaults(given, code)) throw refused(fault);
      staging.write(path, given.bytes);
      return { ...request, entitlements, profile: given.name ?? given.appID };
    }
    try {
      const present = signatory && readBound(path);
      for (const fault of present ? profileFaults(readProfile(present), code) : [])
        note(bundle.path, `${fault} --profile gives it another.`);
    } catch (error) {
      if (!isDamage(error)) throw error;
      note(bundle.path, error.message);
    }
    return request;
  }

  async #seal(bundle: Bundle, hashTypes: readonly HashType[], depth: number): Promise<Buffer> {
    const { staging, pool, note } = this.#session;
    const { contentsPath: root, layout } = bundle;
    const writer = new SealWriter(layout, hashTypes.includes("sha1"));
    const items = new Map<string, SealedItem | Promise<SealedItem>>();
    /** `isSigned` is set inside nested code that has had its turn. */
    const enter = async (folder: string, level: number, isSigned: boolean): Promise<void> => {
      if (level > MAX_FOLDER_DEPTH) throw refused(`folders are nested more than ${MAX_FOLDER_DEPTH} deep.`);
      for (const [entry, kind] of staging.entriesOf(join(root, folder))) {
        const name = folder ? `${folder}/${entry}` : entry;
        const path = join(root, name);
        const isOwn = name === SIGNATURE_FOLDER || isAddedByApple(name) || path === bundle.executablePath;
        if (isOwn) continue;
        if (kind === "other") throw refused(`${name} is a socket, a pipe or a device, which no seal can hold.`);
        if (kind === "link") {
          items.set(name, { kind, target: linkTarget(path)! });
          continue;
        }
        const mayBeCode = !isSigned && name !== WATCH_STUB && (kind === "file" || entry.includes("."));
        const isPlace = mayBeCode && writer.isPlaceForCode(name);
        const isRequired = isPlace || (layout === "flat" && CODE_FOLDERS.includes(folder));
        const signatures = mayBeCode
          ? await about(name, () => this.#signNested(path, kind, { isPlace, isRequired }, depth + 1))
          : undefined;
        if (isPlace) items.set(name, sealedCode(signatures!));
        else if (kind === "folder")
          await enter(name, level + 1, isSigned || signatures !== undefined || name === WATCH_STUB);
        else items.set(name, this.#hashed(staging.current(path), writer.algorithmsFor(name)));
        await pool.breathe();
      }
    };
    await enter("", 0, false);
    const settled = await Promise.all([...items].map(async ([name, item]) => [name, await item] as const));
    const seal = writer.write(new Map(settled));
    for (const [name, kind] of staging.entriesOf(join(root, SIGNATURE_FOLDER))) {
      if (kind === "folder")
        throw refused(`${SIGNATURE_FOLDER}/${name} is a folder, which macOS does not allow there.`);
      staging.remove(join(root, SIGNATURE_FOLDER, name));
    }
    staging.write(join(root, SEAL_FILE), seal);
    const ticket = join(root, basename(SEAL_FILE));
    if (isFile(ticket) && linkTarget(ticket) === undefined)
      note(bundle.path, "its stapled ticket is for the old signature. Notarize it again.");
    return seal;
  }

  /** Undefined for what is not code. In a place for code, all must be, and its signature is what is sealed. */
  #signNested(
    path: string,
    kind: "file" | "folder",
    { isPlace, isRequired }: Record<"isPlace" | "isRequired", boolean>,
    depth: number,
  ): Promise<Signature[]> | Signature[] | undefined {
    const isWanted = this.#isToBeSigned(path);
    if (!isWanted && !isPlace) return undefined;
    const bundle = kind === "folder" ? readBundle(path) : undefined;
    const isCode =
      kind === "file"
        ? isImage(this.#session.staging.current(path))
        : bundle !== undefined && (isPlace || hasImage(bundle));
    if (!isCode && !isPlace) return undefined;
    if (!isCode)
      throw refused(
        "is where macOS expects code, but is no Mach-O file or bundle. Move it to Resources, and leave a link if need be.",
      );
    if (!isWanted) return presentSignatures(path, bundle);
    if (bundle) return this.#signBundle(bundle, depth);
    const obstacle = isRequired ? undefined : whyUnsignable(path);
    if (obstacle === undefined) return this.#signFile(path);
    return void this.#session.note(path, `it is sealed as a plain file, since it cannot be signed: ${obstacle}`);
  }

  #hashed(path: string, algorithms: readonly HashType[]): Promise<SealedItem> {
    return cached(this.#hashes, `${algorithms.join()} ${path}`, () => {
      const { size } = lstatSync(path);
      const groups =
        size > LARGEST_SINGLE_JOB || algorithms.length === 0 ? algorithms.map((one) => [one]) : [algorithms];
      const jobs = groups.map((hashTypes) => this.#session.pool.run({ path, start: 0, size, hashTypes }));
      const item = Promise.all(jobs).then((hashes): SealedItem => {
        const named = hashes.flat().map((hash, index) => [algorithms[index], asBuffer(hash).toString("hex")] as const);
        return { kind: "file", ...Object.fromEntries(named) };
      });
      item.catch(() => undefined); // it is awaited only when the walk is over
      return item;
    });
  }
}
