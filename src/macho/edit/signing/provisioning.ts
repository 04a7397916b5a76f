// Gives each app and extension the profile that fits it, and the entitlements that tie it to that profile.
import type { PlistDictionary, PlistValue } from "../../../support/plist.js";
import { refused } from "../../../support/refusal.js";
import { quote } from "../../../support/text.js";
import { allows, APP_ID_KEYS, appIDFor, type ProvisioningProfile, readProfile } from "../../codesign/read/profile.js";

export interface GivenProfile extends ProvisioningProfile {
  readonly bytes: Uint8Array;
}

/** These say whose app it is and whether it may be debugged, so the profile decides them. */
const FROM_PROFILE = ["com.apple.developer.team-identifier", "get-task-allow"];

export class Profiles {
  readonly #all: readonly GivenProfile[];
  readonly #unused: Set<GivenProfile>;

  constructor(files: readonly Uint8Array[]) {
    const exactness = ({ appID = "" }: GivenProfile): number =>
      appID.endsWith("*") ? appID.length : Number.MAX_SAFE_INTEGER;
    this.#all = files.map((bytes) => ({ ...readProfile(bytes), bytes })).sort((a, b) => exactness(b) - exactness(a));
    this.#unused = new Set(this.#all);
  }

  take(bundleID: string): GivenProfile | undefined {
    const profile = this.#all.find((each) => allows(each.appID, appIDFor(each, bundleID)));
    if (profile) this.#unused.delete(profile);
    return profile;
  }

  refuseUnused(): void {
    for (const { appID = "" } of this.#unused) {
      throw refused(
        `the profile for ${quote(appID)} is not the best fit for the bundle ID of any app or extension here.`,
      );
    }
  }
}

/** The old entitlements, moved to the profile's team. */
export function entitlementsUnder(
  profile: ProvisioningProfile,
  bundleID: string,
  old: PlistDictionary = {},
): PlistDictionary {
  const oldID = APP_ID_KEYS.map((key) => old[key]).find((value) => typeof value === "string");
  const oldPrefix = oldID && `${oldID.split(".")[0]}.`;
  const moved = (group: PlistValue): PlistValue =>
    oldPrefix && typeof group === "string" && group.startsWith(oldPrefix)
      ? appIDFor(profile, group.slice(oldPrefix.length))
      : group;
  const result = { ...old };
  const groups = old["keychain-access-groups"];
  if (Array.isArray(groups)) result["keychain-access-groups"] = groups.map(moved);
  for (const key of [...FROM_PROFILE, ...APP_ID_KEYS]) {
    const granted = profile.entitlements[key];
    if (granted === undefined) delete result[key];
    else result[key] = APP_ID_KEYS.includes(key) ? appIDFor(profile, bundleID) : granted;
  }
  return result;
}
