import type { PlistDictionary } from "../../../support/plist.js";
import type { SigningIdentity } from "../../codesign/sign/identity/identity.js";
import type { SignatureState } from "../../codesign/sign/signature-plan.js";

export interface SignerOptions {
  /** By default the signatures are ad hoc. */
  readonly identity?: SigningIdentity;
  /** The URL of an RFC 3161 server. Without it, nothing touches the network. */
  readonly timestamp?: string;
  /** By default the one in a certificate that Apple gave to a developer, and else none. */
  readonly teamID?: string;
}

export interface SignCodeOptions extends SignerOptions {
  /** For the outermost code. By default its CFBundleIdentifier, or else a form of its name. */
  readonly identifier?: string;
  /** For the outermost code, in place of those that it has. */
  readonly entitlements?: PlistDictionary | Uint8Array;
  /** For nested code, by its path in the bundle. */
  readonly entitlementsFor?: Readonly<Record<string, PlistDictionary | Uint8Array>>;
  /** Provisioning profiles. Each app and extension gets the one that fits its bundle ID best. */
  readonly profiles?: readonly Uint8Array[];
  /** Turns the hardened runtime on or off, in nested code too. */
  readonly runtime?: boolean;
  /** 4096 or 16384. By default the larger for ARM64, except on tvOS. */
  readonly pageSize?: number;
  /** Keeps no entitlement, flag or constraint of the old signatures. */
  readonly fresh?: boolean;
  /** Leaves nested code as it is. */
  readonly shallow?: boolean;
  /** A signed copy goes here. For a bundle, nothing may be there yet. */
  readonly output?: string;
  /** Writes even where that leaves the seal of a bundle around it stale. */
  readonly ignoreSeal?: boolean;
}

export interface SignedItem {
  /** Relative to what was signed, with forward slashes; "." is that thing itself. */
  readonly path: string;
  readonly type: "file" | "bundle";
  readonly identifier: string;
  /** The names of its entitlements. */
  readonly entitlements: readonly string[];
  /** The name of the profile that it was given. */
  readonly profile: string | undefined;
  readonly slices: readonly {
    /** Undefined where the signed file is not Mach-O. */
    readonly arch: string | undefined;
    readonly signatureBefore: SignatureState;
    readonly cdHash: string;
  }[];
}

export interface SigningResult {
  readonly path: string;
  /** Where the result is, with symbolic links followed. */
  readonly output: string;
  /** The names of the certificates, from the signer up. Empty for ad hoc signatures. */
  readonly authorities: readonly string[];
  readonly teamID: string | undefined;
  readonly isTimestamped: boolean;
  /** In the order of signing, which is from the inside out. */
  readonly code: readonly SignedItem[];
  readonly notes: readonly string[];
}
