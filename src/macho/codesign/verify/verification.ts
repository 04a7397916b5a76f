// What verifying gives, and the collector that each check reports to.
import { isDamage, MachScopeError } from "../../../support/errors.js";
import { fileError } from "../../../binary/source/source.js";
import type { SignatureKind } from "../read/signature.js";

export type ProblemCode =
  /** There is no signature. */
  | "unsigned"
  /** A structure cannot be decoded, contradicts itself, or is beyond a limit. */
  | "malformed"
  | "unreadable"
  | "pageHash"
  /** Entitlements, requirements, a constraint, Info.plist or the resource seal. */
  | "specialSlot"
  /** Bytes or files that no signature covers. */
  | "unsignedData"
  | "cms"
  | "certificate"
  | "timestamp"
  | "teamID"
  | "mixedSigners"
  | "requirement"
  | "resourceChanged"
  | "resourceMissing"
  | "resourceAdded"
  /** Code in a bundle is not the code that the bundle sealed. */
  | "nestedCode"
  /** The seal has the obsolete first form, or rules that leave out more than Apple allows. */
  | "weakSeal"
  /** Only with `strict`: a sealed link leads nowhere, or to something that no seal covers. */
  | "link";

export interface VerificationNote {
  /** Relative to what was verified, with forward slashes; "." is that thing itself. */
  readonly path: string;
  readonly arch?: string;
  readonly message: string;
}

export interface VerificationProblem extends VerificationNote {
  readonly code: ProblemCode;
  readonly page?: number;
  /** From the start of the slice, or of the file if there is no `arch`. */
  readonly offset?: number;
  /** Those that the page overlaps, as in "__TEXT,__text". */
  readonly sections?: readonly string[];
  readonly slot?: number;
}

export interface VerifiedSlice {
  /** Undefined where the signed file is not Mach-O, as in a bundle of resources. */
  readonly arch: string | undefined;
  /** "unknown" if the signature cannot be read. */
  readonly kind: SignatureKind | "unsigned" | "unknown";
  readonly identifier?: string;
  /** As the signature claims it. Apple vouches for it only if `isAppleAnchored`. */
  readonly teamID?: string;
  readonly cdHash?: string;
  /** The names of the certificates, from the signer up. */
  readonly authorities: readonly string[];
  readonly isAppleAnchored: boolean;
  readonly isDeveloperID: boolean;
  readonly timestamp?: Date;
}

/** A file or a bundle. */
export interface VerifiedCode {
  readonly path: string;
  readonly type: "file" | "bundle";
  /** Whether it is inside another of the list. */
  readonly isNested: boolean;
  /** It, and all that is nested in it. */
  readonly valid: boolean;
  readonly slices: readonly VerifiedSlice[];
}

export interface Verification {
  /** What was verified: for a bundle's main executable, the bundle. Undefined for bytes. */
  readonly path: string | undefined;
  /** Whether all of it is signed and unchanged. By whom is another matter: see `kind` and `isAppleAnchored`. */
  readonly valid: boolean;
  /** These three sum up the slices of the outermost code. */
  readonly kind: VerifiedSlice["kind"] | "mixed";
  readonly isAppleAnchored: boolean;
  readonly isDeveloperID: boolean;
  readonly problems: readonly VerificationProblem[];
  /** How many more problems there are than the list holds. */
  readonly omittedProblemCount: number;
  /** Worth knowing, but no reason to fail. */
  readonly notes: readonly VerificationNote[];
  /** Each comes before the code that is nested in it. */
  readonly code: readonly VerifiedCode[];
  readonly notChecked: readonly string[];
}

const MAX_LISTED = 1000;
const MAX_NAMED = 5;

export function someOf(names: readonly string[]): string {
  return (
    names.slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "")
  );
}

type ProblemDetails = Pick<VerificationProblem, "page" | "offset" | "sections" | "slot">;

class Log {
  readonly problems: VerificationProblem[] = [];
  readonly notes: VerificationNote[] = [];
  readonly code: VerifiedCode[] = [];
  /** A fault that two checks meet is listed once, but counted in `failures` each time. */
  readonly seen = new Set<string>();
  failures = 0;
  omitted = 0;
  isStrict = false;
  /** Whether a package or a disk image is verified. */
  isContainer = false;

  isNew({ path, arch, message }: VerificationNote): boolean {
    return this.seen.size < this.seen.add(JSON.stringify([path, arch, message])).size;
  }
}

/** Reports on one place. All that come from one root share its log. */
export class Findings {
  readonly log: Log;
  readonly path: string;
  readonly arch: string | undefined;

  constructor(log = new Log(), path = ".", arch?: string) {
    this.log = log;
    this.path = path;
    this.arch = arch;
  }

  inside(relativePath: string): Findings {
    if (relativePath === "") return this;
    return new Findings(this.log, this.path === "." ? relativePath : `${this.path}/${relativePath}`);
  }

  inSlice(arch: string | undefined): Findings {
    return new Findings(this.log, this.path, arch);
  }

  problem(code: ProblemCode, message: string, details: ProblemDetails = {}): void {
    const { log, path, arch } = this;
    log.failures++;
    if (log.problems.length >= MAX_LISTED) log.omitted++;
    else if (log.isNew({ path, arch, message })) log.problems.push({ code, path, arch, message, ...details });
  }

  /** What only strict verification refuses is otherwise a note. */
  strictProblem(code: ProblemCode, message: string): void {
    if (this.log.isStrict) this.problem(code, message);
    else this.note(`${message} Strict verification refuses this.`);
  }

  note(message: string): void {
    const { log, path, arch } = this;
    if (log.notes.length < MAX_LISTED && log.isNew({ path, arch, message })) log.notes.push({ path, arch, message });
  }

  /** A check that cannot finish has failed. */
  attempt<T>(check: () => T, damageCode: ProblemCode = "malformed"): T | undefined {
    try {
      return check();
    } catch (thrown) {
      const error = thrown instanceof Error && "syscall" in thrown ? fileError(thrown) : thrown;
      if (!(error instanceof MachScopeError) || error.code === "ARCHITECTURE_NOT_FOUND") throw error;
      const { message, offset } = error;
      this.problem(isDamage(error) ? damageCode : "unreadable", message, { offset });
      return undefined;
    }
  }

  /** Lists this place as code, ahead of whatever `check` lists. */
  record(type: VerifiedCode["type"], isNested: boolean, check: () => readonly VerifiedSlice[]): void {
    const { log, path } = this;
    const [position, failures] = [log.code.length, log.failures];
    const slices = this.attempt(check) ?? [];
    log.code.splice(position, 0, { path, type, isNested, valid: log.failures === failures, slices });
  }
}
