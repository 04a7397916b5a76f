// What an audit takes and gives. Each `path` starts with the one that was audited, or else is absolute.
import type { Warning } from "../../support/errors.js";
import type { Platform } from "../../macho/file/commands/fields.js";
import type { AuditRuleName, Distribution, Severity } from "./rules.js";

export interface AuditOptions {
  /** Adds the rules of this way of shipping. */
  readonly distribution?: Distribution;
  /** The program, or its app, that loads the libraries and plug-ins that no audited program links. */
  readonly host?: string;
  /** The shared cache of a system that the code should load on. On macOS, by default the system's. */
  readonly cache?: string;
  /** Audits only the slices of this name. */
  readonly architecture?: string;
  /** Symbols and selectors to look for: a part of a name or, with "*", a whole name. */
  readonly uses?: readonly string[];
  /** Fills `trees`. */
  readonly tree?: boolean;
  /** Fills `sizes`, with this many symbols and source files for each binary. */
  readonly sizes?: number;
  /** The least severity that clears `passed`. By default "error". */
  readonly failOn?: Severity | "never";
  readonly onProgress?: (progress: AuditProgress) => void;
}

export interface AuditProgress {
  readonly phase: "finding" | "reading" | "linking" | "verifying";
  readonly done: number;
  /** Undefined while files are still being found. */
  readonly total: number | undefined;
}

export interface TriedPath {
  readonly path: string;
  /** Why dyld would pass over it. */
  readonly reason: string;
}

export interface AuditFinding {
  readonly rule: AuditRuleName;
  readonly severity: Severity;
  readonly path: string;
  /** The slices that it is true of. Empty when it is about the whole file. */
  readonly architectures: readonly string[];
  readonly message: string;
  readonly remedy: string;
  /** The install name of the library that it is about. */
  readonly library?: string;
  readonly tried?: readonly TriedPath[];
  /** Every missing symbol, class that is defined twice, member that was not searched, or function that uses an API. */
  readonly names?: readonly string[];
}

export interface Hardening {
  /** Undefined for a library, which is always position independent. */
  readonly isPIE: boolean | undefined;
  readonly hasStackCanary: boolean;
  /** "returns" is plain arm64 code that signs return addresses. Undefined for other processors. */
  readonly pointerAuthentication: "arm64e" | "returns" | "none" | undefined;
  readonly hasExecutableStack: boolean;
  readonly writableExecutableSegments: readonly string[];
  readonly isEncrypted: boolean;
  readonly hasHardenedRuntime: boolean;
  readonly riskyEntitlements: readonly string[];
}

/** One slice of a program, a library or a plug-in. */
export interface AuditedImage {
  readonly path: string;
  readonly arch: string;
  readonly fileType: string | number;
  readonly platform: Platform | undefined;
  readonly minOS: string | undefined;
  readonly teamID: string | undefined;
  readonly hardening: Hardening;
}

/** The highest minimum OS among the slices of one platform and architecture, and the first file that sets it. */
export interface MinimumOS {
  readonly platform: Platform;
  readonly arch: string;
  readonly version: string;
  readonly path: string;
}

export type DependencyStatus = "found" | "system" | "missing" | "unresolved";

export interface Dependency {
  /** The install name, as the load command has it. */
  readonly name: string;
  readonly status: DependencyStatus;
  readonly isWeak: boolean;
  readonly path: string | undefined;
  /** Those that dyld would pass over, in its order. */
  readonly tried: readonly TriedPath[];
  /** Undefined unless the library is found, and this is where it is first loaded. */
  readonly dependencies: readonly Dependency[] | undefined;
}

/** What loads with a program, or with a library or plug-in that no audited file links. */
export interface DependencyTree {
  readonly path: string;
  /** Slices whose trees are the same share one. */
  readonly architectures: readonly string[];
  /** The program that is taken to load it. */
  readonly host: string | undefined;
  readonly dependencies: readonly Dependency[];
}

export interface NameUse {
  readonly path: string;
  /** The object, in a static library. */
  readonly member?: string;
  readonly architectures: readonly string[];
  readonly kind: "import" | "selector";
  readonly name: string;
  readonly demangled?: string;
  readonly library?: string;
}

export interface NamedSize {
  readonly name: string;
  readonly demangled?: string;
  readonly size: number;
}

/** What takes the room in one slice. Each list has the largest first. */
export interface SizeReport {
  readonly path: string;
  readonly arch: string;
  readonly size: number;
  /** Those that have bytes in the file, and __LINKEDIT. */
  readonly sections: readonly NamedSize[];
  readonly symbols: readonly NamedSize[];
  /** The code of the functions that each defines. Empty without debug information. */
  readonly sourceFiles: readonly NamedSize[];
  /** Why some of it may be missing. */
  readonly warnings: readonly Warning[];
}

export interface AuditReport {
  readonly path: string;
  readonly distribution: Distribution | undefined;
  readonly passed: boolean;
  /** Every regular file that was looked at. */
  readonly fileCount: number;
  /** Those that are Mach-O, with objects, dSYMs and static libraries, which do not load. */
  readonly binaryCount: number;
  /** The gravest first. */
  readonly findings: readonly AuditFinding[];
  readonly images: readonly AuditedImage[];
  readonly minimumOS: readonly MinimumOS[];
  readonly trees?: readonly DependencyTree[];
  readonly uses?: readonly NameUse[];
  /** One slice of each binary, the largest first. */
  readonly sizes?: readonly SizeReport[];
}
