// Signs a file or a bundle on disk, all or nothing.
import { cpSync, lstatSync, renameSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { fileError } from "../../../binary/source/source.js";
import { MachScopeError } from "../../../support/errors.js";
import { realPath } from "../../../support/files/links.js";
import { isWithin, portable, slashed } from "../../../support/files/paths.js";
import { invalid, refused } from "../../../support/refusal.js";
import { type Bundle, isFolder, readBundle } from "../../bundle.js";
import { timestampServerAt } from "../../codesign/sign/cms/timestamp.js";
import { isDeveloperID, teamOf } from "../../codesign/sign/identity/designated.js";
import { checkIdentity } from "../../codesign/sign/identity/identity.js";
import { sealsOver } from "../../codesign/sign/seals.js";
import { checkPageSize } from "../../codesign/sign/signature-plan.js";
import { destinationOf, writeError } from "../safe-write.js";
import { BundleSigner } from "./bundle-signer.js";
import type { Session } from "./code-signer.js";
import { HashPool } from "./hash-pool.js";
import type { SignCodeOptions, SignerOptions, SigningResult } from "./model.js";
import { Staging } from "./staging.js";

export type Signer = Pick<Session, "signatory" | "teamID">;
export type Signed = Omit<SigningResult, "path" | "output">;

export interface TreeRequest {
  /** With no links in its path. */
  readonly root: string;
  /** For a file: the one that its signed copy replaces. */
  readonly destination?: string;
  readonly options: Session["options"];
  readonly isToBeSigned?: (path: string) => boolean;
}

/** Checks all that can be checked before any work is done. */
export function signerFor({ identity, timestamp, teamID }: SignerOptions): Signer {
  if (!identity && (timestamp ?? teamID) !== undefined) throw invalid("a time stamp or a team needs a certificate.");
  if (!identity) return { signatory: undefined, teamID: undefined };
  if (teamID !== undefined && !/^[\w.-]{1,64}$/.test(teamID)) throw invalid("a team ID is letters and digits.");
  const timestampServer = timestamp === undefined ? undefined : timestampServerAt(timestamp);
  const checked = checkIdentity(identity);
  const own = teamOf(checked.chain);
  if (own !== undefined && own !== (teamID ?? own))
    throw refused(`the certificate belongs to the team ${own}, not ${teamID}.`);
  return { signatory: { identity: checked, timestampServer }, teamID: teamID ?? own };
}

function bundleAt(path: string): Bundle | undefined {
  const bundle = readBundle(path);
  if (bundle?.extension.toLowerCase() === "dsym") throw refused("is a dSYM, which holds no code to sign.");
  if (bundle || !isFolder(path)) return bundle;
  throw new MachScopeError(
    "UNSUPPORTED_FORMAT",
    "is a folder, but not a bundle. Name a bundle or a Mach-O file in it.",
  );
}

/** Leaves the result in `staging`, and changes nothing. */
export async function stageSigning(request: TreeRequest, signer: Signer, staging: Staging): Promise<Signed> {
  const { root, destination = root, options, isToBeSigned = () => !options.shallow } = request;
  if (options.pageSize !== undefined) checkPageSize(options.pageSize);
  const { signatory, teamID } = signer;
  const notes = new Set<string>();
  const note = (path: string, message: string): void =>
    void notes.add(path === root ? message : `${slashed(root, path)}: ${message}`);
  const session: Session = { ...signer, root, staging, options, note, pool: new HashPool(), code: [] };
  try {
    await new BundleSigner(session, isToBeSigned).signRoot(bundleAt(root), destination);
  } finally {
    await session.pool.close();
  }
  const chain = signatory?.identity.chain;
  const isTimestamped = signatory?.timestampServer !== undefined;
  if (chain && !chain.endsAtApple)
    note(root, "the certificate is not from Apple, so Gatekeeper and iOS will not accept it.");
  if (chain && isDeveloperID(chain) && !isTimestamped)
    note(root, "notarization needs a time stamp: add --timestamp http://timestamp.apple.com/ts01.");
  const authorities = chain?.certificates.map(({ info }) => info.name) ?? [];
  return { authorities, teamID, isTimestamped, code: session.code, notes: [...notes] };
}

export async function withStaging<T>(staging: Staging, work: (staging: Staging) => Promise<T>): Promise<T> {
  try {
    return await work(staging);
  } catch (error) {
    throw error instanceof Error && "syscall" in error ? fileError(error) : error;
  } finally {
    staging.close();
  }
}

function newFolderAt(output: string, root: string): string {
  try {
    const path = join(realPath(dirname(resolve(output))), basename(resolve(output)));
    if (lstatSync(path, { throwIfNoEntry: false }))
      throw refused(`${output} is there already. Remove it, or name another place.`);
    if (isWithin(root, path)) throw refused(`${output} is inside the bundle. Name a place outside it.`);
    return path;
  } catch (error) {
    throw writeError(output, error);
  }
}

function signCopy(root: string, output: string, options: SignCodeOptions, signer: Signer): Promise<Signed> {
  bundleAt(root);
  return withStaging(new Staging(output), async (staging) => {
    const copy = join(staging.newPath(), basename(root));
    try {
      cpSync(root, copy, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
    } catch (error) {
      throw writeError(output, error);
    }
    const signed = await stageSigning({ root: copy, options }, signer, staging);
    await staging.commit(() => renameSync(copy, output));
    return signed;
  });
}

export async function signTree(path: string, options: SignCodeOptions, signer: Signer): Promise<SigningResult> {
  let real: string;
  try {
    real = realPath(path);
  } catch (error) {
    throw fileError(error);
  }
  const isBundle = statSync(real).isDirectory();
  const { output = real } = options;
  const target = !isBundle ? destinationOf(output) : output === real ? real : newFolderAt(output, real);
  const { own, covering } = sealsOver(target);
  if (covering && !options.ignoreSeal) {
    throw refused(
      `writing there would break the resource seal of ${covering}. Sign that bundle, or add --ignore-seal.`,
    );
  }
  if (own && target !== real)
    throw refused(`${output} is the executable of ${own.path}. Copy the file there, and sign that bundle.`);
  // As in codesign, a bundle's executable stands for the bundle, without its nested code.
  const request = own
    ? { root: own.path, options: { ...options, shallow: true } }
    : { root: real, destination: target, options };
  const signed = await (isBundle && target !== real
    ? signCopy(real, target, options, signer)
    : withStaging(new Staging(own?.path ?? target), async (staging) => {
        const staged = await stageSigning(request, signer, staging);
        await staging.commit();
        return staged;
      }));
  const stale = covering ? [`the resource seal of ${covering} is now stale.`] : [];
  return { path: portable(path), output: portable(target), ...signed, notes: [...signed.notes, ...stale] };
}
