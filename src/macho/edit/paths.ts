// `edit` and `sign`, from a path to a path.
import { realpathSync, statSync } from "node:fs";
import { relative } from "node:path";
import { MachScopeError } from "../../support/errors.js";
import { ByteSource, fileError } from "../../binary/source/source.js";
import { isFolder, readBundle } from "../bundle.js";
import type { ProblemCode } from "../codesign/verify/verification.js";
import { verifyCodeSignature } from "../codesign/verify/verify.js";
import type { Edit } from "./edits.js";
import {
  editMachO,
  type EditOptions,
  type EditResult,
  signMachO,
  type SignOptions,
  type SliceReport,
} from "./operations.js";
import { aboutPath, refused } from "../../support/refusal.js";
import { destinationOf, writeFileSafely, type WrittenFile } from "./safe-write.js";
import { boundFiles, type Seals, sealsOver } from "../codesign/sign/seals.js";
import { portable } from "../../support/files/paths.js";

export interface OutputOptions {
  /** By default the file is replaced. */
  readonly output?: string;
  /** Writes even where that leaves the resource seal of a bundle stale. */
  readonly ignoreSeal?: boolean;
}

export interface EditedFile extends WrittenFile {
  /** The file that was read: for a bundle, its executable. */
  readonly path: string;
  readonly slices: readonly SliceReport[];
}

type FromPath = "path" | "bundle";
type Rewrite = (bytes: Uint8Array, context: Pick<EditOptions, FromPath>, seals: Seals) => EditResult;

const SEAL_PROBLEMS: readonly ProblemCode[] = ["resourceChanged", "resourceMissing", "resourceAdded", "nestedCode"];

/** The `structure` of an error that sealing the bundle would mend. */
export const NEEDS_SEAL = "resource seal";
const needsSeal = (message: string): MachScopeError =>
  new MachScopeError("EDIT_REFUSED", message, { structure: NEEDS_SEAL });

export function executableOf(path: string): string {
  if (!isFolder(path)) return path;
  const bundle = readBundle(path);
  if (!bundle?.executablePath) {
    const what = bundle ? "a bundle with no main executable" : "a folder, but not a bundle";
    throw new MachScopeError("UNSUPPORTED_FORMAT", `is ${what}. Name a Mach-O file in it.`, {
      structure: bundle && NEEDS_SEAL,
    });
  }
  const [root, real] = [path, bundle.executablePath].map((each) => realpathSync.native(each));
  if (/^\.\.[/\\]/.test(relative(root, real))) {
    throw refused(`its executable is a link to ${real}, outside the bundle. To change that file, name it.`);
  }
  return bundle.executablePath;
}

function rewrite(given: string, { output, ignoreSeal }: OutputOptions, change: Rewrite): EditedFile {
  let source: ByteSource | undefined;
  try {
    const path = executableOf(given);
    const { mode } = statSync(path);
    const seals = sealsOver(destinationOf(output ?? path));
    const { own, covering } = seals;
    if (covering && !ignoreSeal) {
      const advice = "Sign that bundle, give edit --reseal, write elsewhere with -o, or add --ignore-seal.";
      throw refused(`writing there would break the resource seal of ${covering}. ${advice}`);
    }
    source = ByteSource.open(path);
    const { bytes, slices, notes } = change(source.head(source.size), { path, bundle: own && boundFiles(own) }, seals);
    const written = writeFileSafely(output ?? path, bytes, mode);
    const stale = covering ? [`the resource seal of ${covering} is now stale.`] : [];
    return { path: portable(path), ...written, slices, notes: [...notes, ...stale, ...written.notes] };
  } catch (error) {
    throw fileError(error);
  } finally {
    source?.close();
  }
}

/** Edits a Mach-O file or the executable of a bundle. If it throws, no file has changed. */
export function editFile(
  path: string,
  edits: readonly Edit[],
  options: Omit<EditOptions, FromPath> & OutputOptions = {},
): EditedFile {
  return aboutPath(path, () =>
    rewrite(path, options, (bytes, context) => editMachO(bytes, edits, { ...options, ...context })),
  );
}

/** Signs a Mach-O file, or the executable of a bundle whose seal is sound. If it throws, no file has changed. */
export function signFile(path: string, options: Omit<SignOptions, FromPath> & OutputOptions = {}): EditedFile {
  const sign: Rewrite = (bytes, context, { own }) => {
    if (!own && options.output === undefined && isFolder(path)) {
      const advice = `To sign only its executable, name ${context.path}.`;
      throw needsSeal(`has no resource seal. signCode, or "sign --deep", writes one. ${advice}`);
    }
    const problems = own && !options.ignoreSeal ? verifyCodeSignature(own.path).problems : [];
    const stale = problems.find(({ code }) => SEAL_PROBLEMS.includes(code));
    if (stale) {
      const advice = 'signCode, or "sign --deep", seals it again. Or add --ignore-seal.';
      throw needsSeal(`its resource seal is stale (${stale.path}: ${stale.message}) ${advice}`);
    }
    return signMachO(bytes, { ...options, ...context });
  };
  return aboutPath(path, () => rewrite(path, options, sign));
}
