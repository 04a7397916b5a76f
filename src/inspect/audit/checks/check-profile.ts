// Compares the provisioning profile of each app and extension with its signature.
import { join } from "node:path";
import { APP_ID_KEYS, profileFaults, profileName, readProfile } from "../../../macho/codesign/read/profile.js";
import { readBound } from "../../../macho/codesign/verify/bundle-tree.js";
import { isDamage } from "../../../support/errors.js";
import { realPath } from "../place.js";
import type { FindingLog } from "../findings.js";
import type { ImageFacts, Images } from "../images.js";
import { isMac, isSimulator } from "../loading/platforms.js";
import { isProgram } from "../loading/processes.js";

export function checkProfile(image: ImageFacts, images: Images, log: FindingLog): void {
  const platform = image.builds.at(0)?.platform;
  const bundle = isProgram(image) && !isSimulator(platform) ? log.place.bundlesAround(image.path).at(0) : undefined;
  if (!bundle?.executablePath || realPath(bundle.executablePath) !== image.path) return;
  const path = join(bundle.contentsPath, profileName(bundle.layout));
  const signature = images.use(image, (binary) => binary.parseCodeSignature());
  const { teamID, entitlements = {}, certificates = [] } = signature ?? {};
  const isForMac = isMac(platform);
  log.attempt({ path }, () => {
    const bytes = readBound(path);
    if (!bytes) {
      const isNeeded = !isForMac || APP_ID_KEYS.some((key) => key in entitlements);
      return isNeeded && log.add("missing-profile", bundle, `it has no ${profileName(bundle.layout)}.`);
    }
    const report = (message: string): void => log.add("wrong-profile", { path }, message);
    try {
      const profile = readProfile(bytes);
      const code = {
        bundleID: bundle.identifier,
        teamID,
        certificate: certificates.at(0)?.sha256,
        entitlements,
        isForMac,
      };
      for (const fault of profileFaults(profile, code)) report(fault);
      if (log.distribution === "app-store" && profile.kind !== "App Store") {
        report(`the profile is for ${profile.kind} builds, and not for the App Store.`);
      }
    } catch (error) {
      if (!isDamage(error)) throw error;
      report(error.message);
    }
  });
}
