// The rules that need only one slice.
import { cached } from "../../../support/cached.js";
import { quote } from "../../../support/text.js";
import type { FindingLog } from "../findings.js";
import { GET_TASK_ALLOW } from "../hardening.js";
import type { ImageFacts, Signer } from "../images.js";
import { compareVersions, isMac, isSimulator, sdkYear, SPRING_2025 } from "../loading/platforms.js";
import { isProgram } from "../loading/processes.js";
import type { Distribution } from "../rules.js";
import { isSystemPath } from "../../../macho/dyld/search/system-libraries.js";

/** The SDKs from which some release of dyld enforces each, by its mach_o/Policy.cpp. */
const UUID_YEAR = { program: 2025, library: 2021 };
const DUPLICATE_LIBRARY_YEAR = 2024;
const OLDEST_NOTARIZED_SDK = "10.9";

function repeatsIn(names: readonly string[]): Set<string> {
  const seen = new Set<string>();
  return new Set(names.filter((name) => seen.size === seen.add(name).size));
}

function checkLoadCommands(image: ImageFacts, log: FindingLog): void {
  const libraries = image.libraries.flatMap(({ name, ordinal }) => (ordinal === undefined ? [] : [name]));
  const from = (year: number): { severity?: "warning" } =>
    sdkYear(image.builds.at(0)) < year ? { severity: "warning" } : {};
  for (const [what, paths] of Object.entries({ library: libraries, rpath: image.rpaths })) {
    for (const path of paths.filter((one) => !one.startsWith("@") && !isSystemPath(one))) {
      const fault = path.startsWith("/") ? "is outside the system and what ships" : "depends on the working directory";
      log.add("build-path", image, `the ${what} ${path} ${fault}.`, { library: what === "library" ? path : undefined });
    }
  }
  for (const rpath of repeatsIn(image.rpaths))
    log.add("duplicate-rpath", image, `the rpath ${rpath} is repeated.`, from(SPRING_2025));
  for (const library of repeatsIn(libraries)) {
    const details = { library, ...from(DUPLICATE_LIBRARY_YEAR) };
    log.add("duplicate-library", image, `${library} is linked more than once.`, details);
  }
  const isLibrary = image.fileType === "MH_DYLIB" || image.fileType === "MH_BUNDLE";
  if (!image.hasUUID)
    log.add("missing-uuid", image, "it has no LC_UUID.", from(UUID_YEAR[isLibrary ? "library" : "program"]));
  for (const [rule, message] of image.refusals) log.add(rule, image, message);
}

function checkHardening(image: ImageFacts, log: FindingLog): void {
  const { hasExecutableStack, writableExecutableSegments, isEncrypted, riskyEntitlements } = image.hardening;
  if (hasExecutableStack) log.add("executable-stack", image, "it has MH_ALLOW_STACK_EXECUTION.");
  for (const name of writableExecutableSegments) {
    log.add("writable-code", image, `the segment ${name} is writable and executable.`);
  }
  if (isEncrypted) log.add("encrypted", image, "its code is encrypted.");
  for (const key of riskyEntitlements.filter((one) => GET_TASK_ALLOW.includes(one))) {
    log.add("get-task-allow", image, `it has the entitlement ${key}.`);
  }
}

function checkUnsigned(image: ImageFacts, log: FindingLog): void {
  const platform = image.builds.at(0)?.platform;
  const runsOnMac = image.arch.startsWith("arm64") && (isMac(platform) || isSimulator(platform));
  // A framework is signed when an app embeds it.
  const isToBeEmbedded =
    log.place.bundlesAround(image.path).at(0)?.extension === "framework" && !log.place.appAround(image.path);
  const isFatal = runsOnMac && !isToBeEmbedded && !log.distribution;
  log.add(isFatal ? "unsigned-arm64" : "unsigned", image, "it is not signed.");
}

function certificateFault(signer: Signer, distribution: Distribution | undefined): string | undefined {
  if (!signer.isAppleAnchored) return "is not shown to be from Apple";
  if (distribution === "notarization") return signer.isDeveloperID ? undefined : "is not for Developer ID";
  if (signer.isDeveloperID) return "is for shipping outside the App Store";
  return /^(Apple Development|iPhone Developer|Mac Developer):/.test(signer.name ?? "")
    ? "is for development"
    : undefined;
}

function checkSigner(image: ImageFacts, signer: Signer, log: FindingLog): void {
  if (signer.kind !== "certificate") {
    const how = { adHoc: "ad hoc", linkerSigned: "only by the linker", noSigner: "with no certificate" }[signer.kind];
    return log.add("ad-hoc-signature", image, `it is signed ${how}.`);
  }
  const fault = certificateFault(signer, log.distribution);
  if (fault) log.add("wrong-certificate", image, `its certificate, ${quote(signer.name ?? "")}, ${fault}.`);
  if (!signer.hasTimestamp) log.add("no-timestamp", image, "its signature has no secure timestamp.");
}

function checkBuild(image: ImageFacts, log: FindingLog): void {
  const { platform, sdk = "" } = image.builds.at(0) ?? {};
  if (platform === "macOS" && compareVersions(sdk, OLDEST_NOTARIZED_SDK) < 0) {
    log.add("old-sdk", image, `it is built with the macOS ${sdk} SDK.`);
  }
  if (image.hasBitcode) log.add("bitcode", image, "it has an __LLVM,__bundle section.");
  const isIntelForDevice = /^(x86_64|i386)/.test(image.arch) && !isMac(platform) && platform !== "driverKit";
  if (isSimulator(platform) || isIntelForDevice) log.add("simulator-slice", image, "it is built for a simulator.");
}

function checkName({ path }: ImageFacts, log: FindingLog): void {
  const bundle = log.place.bundlesAround(path).find(({ executablePath }) => executablePath === path);
  if (bundle?.caseWarning) log.add("executable-case", { path }, bundle.caseWarning.message);
}

export function checkImage(image: ImageFacts, log: FindingLog): void {
  checkName(image, log);
  checkLoadCommands(image, log);
  checkHardening(image, log);
  checkBuild(image, log);
  if (!image.isSigned) checkUnsigned(image, log);
  if (image.signer) checkSigner(image, image.signer, log);
  if (isProgram(image) && !image.hardening.hasHardenedRuntime) {
    log.add("no-hardened-runtime", image, "it is not signed with the runtime flag.");
  }
}

/** Each app's code should be from the team of its main executable. All that is outside apps is one group more. */
export function checkTeams(images: readonly ImageFacts[], log: FindingLog): void {
  const appOf = ({ path }: ImageFacts): string | undefined => log.place.appAround(path)?.executablePath;
  const rank = (image: ImageFacts): number => (appOf(image) === image.path ? 0 : isProgram(image) ? 1 : 2);
  const leaders = new Map<string | undefined, ImageFacts>();
  for (const image of images.filter(({ signer }) => signer?.teamID).sort((a, b) => rank(a) - rank(b))) {
    const leader = cached(leaders, appOf(image), () => image);
    const [own, expected] = [image.signer?.teamID, leader.signer?.teamID];
    if (own === expected) continue;
    log.add("mixed-team-ids", image, `it has Team ID ${own}, but ${log.place.brief(leader.path)} has ${expected}.`);
  }
}
