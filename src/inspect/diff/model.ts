import type { Warning } from "../../support/errors.js";

export type ChangeCategory =
  "header" | "versions" | "libraries" | "rpaths" | "exports" | "imports" | "entitlements" | "objc" | "swift";
export type DiffCategory = ChangeCategory | "sections" | "functions";

export interface DiffOptions {
  /** What is not compared. */
  readonly ignore?: readonly DiffCategory[];
}

export interface Change {
  readonly category: ChangeCategory;
  readonly change: "added" | "removed" | "changed";
  readonly name: string;
  readonly demangled?: string;
  /** The declaration that a member belongs to. */
  readonly owner?: string;
  /** What each file says of it, where there is more to say than its name. */
  readonly old?: string;
  readonly new?: string;
}

export interface SizeChange {
  readonly name: string;
  readonly demangled?: string;
  /** Undefined where that file does not have it. */
  readonly oldSize: number | undefined;
  readonly newSize: number | undefined;
  readonly growth: number;
}

export interface DiffSide {
  readonly path: string | undefined;
  readonly arch: string;
  readonly architectures: readonly string[];
  /** Damage here may hide a difference, or make one up. */
  readonly warnings: readonly Warning[];
}

export interface BinaryDiff {
  readonly old: DiffSide;
  readonly new: DiffSide;
  /** Whether `changes`, `sections` and `functions` are all empty. */
  readonly same: boolean;
  /** Whether the code has the same bytes. Moved addresses change them, so this has no part in `same`. */
  readonly isCodeIdentical: boolean;
  readonly changes: readonly Change[];
  /** These two have the greatest growth first. */
  readonly sections: readonly SizeChange[];
  readonly functions: readonly SizeChange[];
}

/** One thing that a file says, without addresses. Two files say the same thing if owner, name and value agree. */
export type Fact = readonly [name: string, value?: string, owner?: string];
