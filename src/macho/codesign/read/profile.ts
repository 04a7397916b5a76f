// A provisioning profile: a property list, signed by Apple, that says who may sign which app with which entitlements.
import { isDeepStrictEqual } from "node:util";
import { damaged } from "../../../support/errors.js";
import { isDictionary, parsePlistDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { quote } from "../../../support/text.js";
import type { BundleLayout } from "../../bundle.js";
import { Asn1 } from "./cms/asn1.js";
import { timeText } from "./cms/chain.js";
import { checkSignedData, readSignedData } from "./cms/cms.js";
import { digest } from "./digest.js";

const STRUCTURE = "the provisioning profile";
export const APP_ID_KEYS = ["application-identifier", "com.apple.application-identifier"];
/** On macOS, the sandbox and the hardened runtime need no profile. */
const FREE_ON_MAC = /^com\.apple\.security\./;

export const profileName = (layout: BundleLayout): string =>
  layout === "flat" ? "embedded.mobileprovision" : "embedded.provisionprofile";

export interface ProvisioningProfile {
  readonly name: string | undefined;
  readonly kind: "development" | "ad hoc" | "enterprise" | "App Store";
  readonly teamIDs: readonly string[];
  /** The prefix and the bundle identifier, which may end in "*". */
  readonly appID: string | undefined;
  readonly expires: Date | undefined;
  /** The SHA-256 fingerprint of each certificate that may sign. */
  readonly certificates: readonly string[];
  readonly entitlements: PlistDictionary;
}

/** What a signature says of the app that a profile is for. */
export interface ProfiledCode {
  readonly bundleID: string | undefined;
  readonly teamID: string | undefined;
  /** The SHA-256 fingerprint of the signer's certificate. */
  readonly certificate: string | undefined;
  readonly entitlements: PlistDictionary | undefined;
  readonly isForMac: boolean;
}

const listOf = (value: PlistValue | undefined): PlistValue[] => (value === undefined ? [] : [value].flat(1));
const textOf = (value: PlistValue | undefined): string | undefined => (typeof value === "string" ? value : undefined);

/** Checks that it is unchanged since it was signed, and not who signed it. */
export function readProfile(bytes: Uint8Array): ProvisioningProfile {
  const data = readSignedData(Asn1.read(bytes, STRUCTURE));
  if (!data.content) throw damaged(STRUCTURE, "holds no property list.");
  if (checkSignedData(data, data.content) !== "signed") throw damaged(STRUCTURE, "was changed after it was signed.");
  const plist = parsePlistDictionary(data.content, STRUCTURE);
  const entitlements = isDictionary(plist.Entitlements) ? plist.Entitlements : {};
  const forDevices = entitlements["get-task-allow"] === false ? "ad hoc" : "development";
  return {
    name: textOf(plist.Name),
    kind: plist.ProvisionsAllDevices ? "enterprise" : plist.ProvisionedDevices ? forDevices : "App Store",
    teamIDs: listOf(plist.TeamIdentifier).flatMap((team) => textOf(team) ?? []),
    appID: APP_ID_KEYS.map((key) => textOf(entitlements[key])).find(Boolean),
    expires: plist.ExpirationDate instanceof Date ? plist.ExpirationDate : undefined,
    certificates: listOf(plist.DeveloperCertificates).flatMap((der) =>
      der instanceof Uint8Array ? digest("sha256", der) : [],
    ),
    entitlements,
  };
}

/** A text may match a final "*", each item of a list must be allowed, and claiming less is fine. */
export function allows(granted: PlistValue | undefined, claimed: PlistValue): boolean {
  if (granted === undefined) return false;
  if (Array.isArray(claimed)) return claimed.every((item) => allows(granted, item));
  if (Array.isArray(granted)) return granted.some((item) => allows(item, claimed));
  if (typeof granted === "string" && granted.endsWith("*")) {
    return granted === "*" || (typeof claimed === "string" && claimed.startsWith(granted.slice(0, -1)));
  }
  return (granted === true && claimed === false) || isDeepStrictEqual(granted, claimed);
}

/** The application identifier of a bundle under this profile. */
export const appIDFor = ({ appID }: ProvisioningProfile, bundleID: string): string =>
  `${appID?.split(".")[0]}.${bundleID}`;

export function* profileFaults(
  profile: ProvisioningProfile,
  code: ProfiledCode,
  now: Date = new Date(),
): Generator<string> {
  const { expires, teamIDs, appID } = profile;
  const { bundleID = "", teamID, certificate, entitlements = {} } = code;
  if (expires && expires < now) yield `the profile expired on ${timeText(expires)}.`;
  if (teamID !== undefined && !teamIDs.includes(teamID)) {
    yield `the profile is for team ${teamIDs.join(", ")}, but the signature for ${teamID}.`;
  }
  if (certificate !== undefined && !profile.certificates.includes(certificate)) {
    yield "the profile does not list the certificate that signs.";
  }
  const ownID = appIDFor(profile, bundleID);
  if (!allows(appID, ownID)) yield `the profile is for ${quote(appID ?? "")}, but the bundle is ${quote(bundleID)}.`;
  for (const [key, value] of Object.entries(entitlements)) {
    if (value === undefined || (code.isForMac && FREE_ON_MAC.test(key))) continue;
    const granted = Object.hasOwn(profile.entitlements, key) ? profile.entitlements[key] : undefined;
    if (granted === undefined) yield `the profile lacks the entitlement ${quote(key)}.`;
    else if (!allows(granted, value)) yield `the profile does not allow this value of the entitlement ${quote(key)}.`;
    else if (APP_ID_KEYS.includes(key) && value !== ownID)
      yield `the entitlement ${quote(key)} should be ${quote(ownID)}.`;
  }
}
