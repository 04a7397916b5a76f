// The rules about images that load together.
import { basename } from "node:path";
import { cached } from "../../../support/cached.js";
import { someOf } from "../../../macho/codesign/verify/verification.js";
import { readObjCMetadata } from "../../../macho/objc/metadata.js";
import { checkImports } from "./check-imports.js";
import type { FindingLog } from "../findings.js";
import { NO_LIBRARY_VALIDATION } from "../hardening.js";
import type { ImageFacts, Images } from "../images.js";
import type { Link, LoadedImage, Process } from "../loading/loader.js";
import { compareVersions, firstRelease, isMac, isSimulator } from "../loading/platforms.js";

/** A file of each name, to point to when dyld would look for it elsewhere. */
export type PathsByName = ReadonlyMap<string, string>;

function checkLink(image: ImageFacts, link: Link, pathsByName: PathsByName, log: FindingLog): void {
  const { status, tried, mismatch } = link;
  const { name, isWeak } = link.library;
  const details = { library: name, tried };
  if (link.lacksSwiftRpath && !isWeak) {
    log.add("no-swift-rpath", image, "it wants the Swift runtime through @rpath, and no rpath is /usr/lib/swift.");
  }
  if (status === "found" || status === "system") return;
  const elsewhere = mismatch ? undefined : pathsByName.get(basename(name));
  const message =
    `${name} ${mismatch?.reason ?? "is not found"}` +
    (tried.length === 0 && status === "missing" ? ": there is no LC_RPATH to search." : ".") +
    (elsewhere ? ` A file of that name is at ${log.place.brief(elsewhere)}.` : "");
  const rule = mismatch?.rule ?? (status === "missing" ? "missing-library" : "unresolved-library");
  log.add(isWeak ? "missing-weak-library" : rule, image, message, details);
}

function checkClasses(process: Process, images: Images, log: FindingLog): void {
  const isReadable = ({ facts }: LoadedImage): boolean => facts.hasClasses && !facts.hardening.isEncrypted;
  const added = process.loaded.filter(isReadable);
  const all = [...(process.host?.loaded.filter(isReadable) ?? []), ...added];
  if (added.length === 0 || all.length < 2) return;
  const owners = new Map<string, ImageFacts>();
  for (const image of all) {
    const { facts } = image;
    const repeats = new Map<ImageFacts, string[]>();
    for (const { name } of images.use(facts, (binary) => readObjCMetadata(binary).classes) ?? []) {
      const owner = cached(owners, name, () => facts);
      if (owner !== facts) cached(repeats, owner, () => []).push(name);
    }
    for (const [owner, names] of added.includes(image) ? repeats : []) {
      const message = `${log.place.brief(owner.path)} also defines ${someOf(names.sort())}.`;
      log.add("duplicate-class", facts, message, { names });
    }
  }
}

/** The images that must load for the root to: those that no weak link lies on the way to. */
function neededImages({ root }: Process): Set<LoadedImage> {
  const needed = new Set([root]);
  for (const { links } of needed)
    for (const { target, library } of links) if (target && !library.isWeak) needed.add(target);
  return needed;
}

function checkMinimumOS(process: Process, log: FindingLog): void {
  const { path, builds, arch } = process.root.facts;
  if (builds.length === 0) return;
  const [{ platform, minOS }] = builds;
  const app = log.place.bundlesAround(path).at(0);
  const isMainOfApp = app?.extension === "app" && app.executablePath === path && platform !== "macCatalyst";
  const stated = isMainOfApp && app.info[platform === "macOS" ? "LSMinimumSystemVersion" : "MinimumOSVersion"];
  const isStated = typeof stated === "string" && /^\d+(\.\d+)*$/.test(stated);
  const [claimant, claimed] = isStated ? ["the app's Info.plist", stated] : [log.place.brief(path), minOS];
  for (const { facts } of neededImages(process)) {
    const needed = facts.builds.find((build) => build.platform === platform)?.minOS;
    if (!needed || [claimed, firstRelease(platform, arch)].some((one) => compareVersions(needed, one) <= 0)) continue;
    const message = `it is built for ${platform} ${needed}, and may fail on ${claimed}, which ${claimant} allows.`;
    log.add("minimum-os", facts, message);
  }
}

function validatesLibraries({ signer, hardening, builds }: ImageFacts): boolean {
  const platform = builds.at(0)?.platform;
  if (!signer || isSimulator(platform)) return false;
  if (!isMac(platform)) return signer.teamID !== undefined;
  if (hardening.riskyEntitlements.includes(NO_LIBRARY_VALIDATION)) return false;
  return hardening.hasHardenedRuntime || signer.requiresLibraryValidation;
}

function checkLibraryValidation({ program, loaded }: Process, log: FindingLog): void {
  if (!program || !validatesLibraries(program)) return;
  const teamOf = ({ signer }: ImageFacts): string => (signer?.teamID ? `Team ID ${signer.teamID}` : "no Team ID");
  for (const { facts } of loaded) {
    const { teamID, isAppleAnchored = false } = facts.signer ?? {};
    // Apple's own code has no team, and loads anywhere.
    if (facts === program || (teamID ? teamID === program.signer?.teamID : isAppleAnchored)) continue;
    const host = `${log.place.brief(program.path)}, which has ${teamOf(program)}`;
    log.add("library-validation", facts, `it has ${teamOf(facts)}, and ${host}, loads only its own team's code.`);
  }
}

export function checkProcess(process: Process, pathsByName: PathsByName, images: Images, log: FindingLog): void {
  for (const image of process.loaded) {
    for (const link of image.links) checkLink(image.facts, link, pathsByName, log);
    checkImports(image, process, images, log);
  }
  checkClasses(process, images, log);
  checkMinimumOS(process, log);
  checkLibraryValidation(process, log);
}
