import type { BuildVersion } from "../../../macho/file/build-version.js";
import type { Platform } from "../../../macho/file/commands/fields.js";

export function compareVersions(a: string, b: string): number {
  const [left, right] = [a, b].map((version) => version.split(".").map(Number));
  return [0, 1, 2].map((index) => (left[index] ?? 0) - (right[index] ?? 0)).find(Boolean) ?? 0;
}

export const isSimulator = (platform: Platform | undefined): boolean => String(platform).endsWith("Simulator");

/** A file from before build versions is for macOS. */
export const isMac = (platform: Platform = "macOS"): boolean => platform === "macOS" || platform === "macCatalyst";

/** The year of each platform's release 0, had they always come yearly. */
const YEAR_ZERO: Readonly<Record<string, number | undefined>> = {
  macOS: 2009,
  macCatalyst: 2006,
  iOS: 2006,
  tvOS: 2006,
  watchOS: 2013,
  visionOS: 2022,
  driverKit: 2000,
};
/** From here on, every platform's release is named for the year after it came out. */
const FIRST_YEAR_NUMBER = 26;

/** From this minor version on, a release came in the following spring. */
const SPRING_MINOR = 4;

/**
 * The year in whose autumn an SDK came out, and a half more for one of the next spring. dyld is stricter with newer
 * files. 0 if unknown.
 */
export function sdkYear(build: BuildVersion | undefined): number {
  const yearZero = build && YEAR_ZERO[String(build.platform).replace("Simulator", "")];
  if (!build || !yearZero) return 0;
  const [major, minor] = build.sdk.split(".").map(Number);
  if (build.platform === "macOS" && major <= 10) return major === 10 ? 2004 + minor : 0;
  return major + (major >= FIRST_YEAR_NUMBER ? 1999 : yearZero) + (minor >= SPRING_MINOR ? 0.5 : 0);
}

export const SPRING_2025 = 2024.5;

/** What else a process of each platform may load, as dyld's `loadableIntoProcess` has it for a device. */
const ALSO_LOADS: Partial<Record<Platform, Platform>> = {
  macCatalyst: "macOS",
  iOS: "visionOS",
  iOSSimulator: "visionOSSimulator",
};

export function loadsInto(process: Platform | undefined, builds: readonly BuildVersion[]): boolean {
  if (process === undefined || builds.length === 0) return true;
  return builds.some(({ platform }) => platform === process || platform === ALSO_LOADS[process]);
}

/** The first release for arm64 Macs. Linkers raise an arm64 slice's minimum to it, which loses no user. */
export function firstRelease(platform: Platform, arch: string): string {
  if (!arch.startsWith("arm64")) return "0";
  if (platform === "macOS") return "11";
  if (platform === "watchOSSimulator") return "7";
  return platform === "macCatalyst" || platform === "iOSSimulator" || platform === "tvOSSimulator" ? "14" : "0";
}
