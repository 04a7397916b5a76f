import { existsSync } from "node:fs";
import { basename } from "node:path";
import { setImmediate } from "node:timers/promises";
import { MachScopeError } from "../../support/errors.js";
import type { ByteSource } from "../../binary/source/source.js";
import { ifReadable } from "../../debug-info/files.js";
import { systemCache } from "../../input/cache.js";
import { type Unpacked, withUnpacked } from "../../input/unpack.js";
import { MachOBinary } from "../../macho/binary.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { isFile, readBundle } from "../../macho/bundle.js";
import { chooseSlice } from "../../macho/file/universal.js";
import { checkImage, checkTeams } from "./checks/check-image.js";
import { checkProcess } from "./checks/check-process.js";
import { checkPackageSignature, SignatureChecker } from "./checks/check-signatures.js";
import { checkSystemImports, isOldEnough } from "./checks/check-system.js";
import { BySlice, FindingLog } from "./findings.js";
import { type ImageFacts, Images, withSource } from "./images.js";
import type {
  AuditedImage,
  AuditOptions,
  AuditProgress,
  AuditReport,
  DependencyTree,
  MinimumOS,
  SizeReport,
} from "./model.js";
import { Place, realPath } from "./place.js";
import { compareVersions } from "./loading/platforms.js";
import { dependenciesOf, isProgram, processesOf } from "./loading/processes.js";
import { DISTRIBUTIONS, SEVERITIES } from "./rules.js";
import { findBinaries } from "./scan.js";
import { sizeReportOf } from "./size-report.js";
import { UseFinder } from "./uses.js";
import { portable } from "../../support/files/paths.js";
import { aboutPath } from "../../support/refusal.js";
import { checkProfile } from "./checks/check-profile.js";

function checkChoice(option: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new MachScopeError("INVALID_ARGUMENT", `${option} is "${value}", but must be one of: ${choices.join(", ")}.`);
}

function hostSlices(host: string, images: Images): ImageFacts[] {
  if (!existsSync(host)) throw new MachScopeError("FILE_NOT_FOUND", `the host ${host} does not exist. Check the path.`);
  const path = readBundle(host)?.executablePath ?? host;
  const slices = isFile(path) ? images.at(realPath(path)).filter(isProgram) : [];
  if (slices.length > 0) return slices;
  throw new MachScopeError("INVALID_ARGUMENT", `the host ${host} is not a Mach-O program or an app. Check the path.`);
}

function describe({ path, arch, fileType, builds, signer, hardening }: ImageFacts, place: Place): AuditedImage {
  const { platform, minOS } = builds.at(0) ?? {};
  return { path: place.show(path), arch, fileType, platform, minOS, teamID: signer?.teamID, hardening };
}

function highestMinimums(images: readonly ImageFacts[], place: Place): MinimumOS[] {
  const highest = new Map<string, MinimumOS>();
  for (const { path, arch, builds } of images) {
    for (const { platform, minOS: version } of builds) {
      const key = `${platform} ${arch}`;
      if (compareVersions(version, highest.get(key)?.version ?? "-1") <= 0) continue;
      highest.set(key, { platform, arch, version, path: place.show(path) });
    }
  }
  return [...highest.keys()].sort().map((key) => highest.get(key)!);
}

function measure({ path, arch }: ImageFacts, count: number, log: FindingLog): SizeReport[] {
  const read = (source: ByteSource): SizeReport[] => {
    const binary = MachOBinary.from(source, { path, architecture: arch });
    return [{ path: log.place.show(path), ...sizeReportOf(binary, count) }];
  };
  return log.attempt({ path, arch }, () => withSource(path, read)) ?? [];
}

async function run(
  path: string,
  log: FindingLog,
  images: Images,
  cache: SharedCache | undefined,
  options: AuditOptions,
): Promise<AuditReport> {
  const { place, distribution } = log;
  const { architecture, failOn = "error", onProgress } = options;
  /** A closed file is unmapped only when the event loop turns. */
  const step = (phase: AuditProgress["phase"], done: number, total: number): Promise<void> => {
    onProgress?.({ phase, done, total });
    return setImmediate();
  };
  const isChosen = ({ arch }: ImageFacts): boolean => architecture === undefined || arch === architecture;
  const host = options.host === undefined ? undefined : hostSlices(options.host, images);
  const { paths, fileCount } = findBinaries(log, (done) => onProgress?.({ phase: "finding", done, total: undefined }));

  const finder = options.uses && new UseFinder(options.uses, architecture, log);
  const privacy =
    distribution === "app-store"
      ? new (await import("./checks/check-privacy.js")).PrivacyChecker(images, log)
      : undefined;
  const files: ImageFacts[][] = [];
  const sizes: SizeReport[] = [];
  for (const [index, file] of paths.entries()) {
    const slices = images.at(file).filter(isChosen);
    if (slices.length > 0) files.push(slices);
    for (const slice of slices) checkImage(slice, log);
    for (const slice of distribution ? slices : []) checkProfile(slice, images, log);
    for (const slice of slices) privacy?.check(slice);
    finder?.search(file);
    if (options.sizes !== undefined && slices.length > 0)
      sizes.push(...measure(chooseSlice(slices), options.sizes, log));
    await step("reading", index + 1, paths.length);
  }
  const present = new Set(paths.flatMap((file) => images.at(file).map(({ arch }) => arch)));
  if (files.length === 0 && present.size > 0) {
    const message = `has no ${architecture} slice. It holds: ${[...present].join(", ")}.`;
    throw new MachScopeError("ARCHITECTURE_NOT_FOUND", message, { value: architecture });
  }
  checkTeams(files.flat(), log);

  const trees = options.tree ? new BySlice<Omit<DependencyTree, "architectures">>() : undefined;
  const pathsByName = new Map(paths.map((file) => [basename(file), file]));
  const linked = new Set<string>();
  let isCacheUsed = false;
  for (const process of processesOf(files, host, images, log)) {
    checkProcess(process, pathsByName, images, log);
    // That the Mac which runs the audit is older than the code is no fault of the code.
    const isAsked = cache && (options.cache !== undefined || isOldEnough(process, cache));
    if (isAsked && checkSystemImports(process, cache, images, log)) isCacheUsed = true;
    const { root, host: around, loaded } = process;
    const names = { path: place.show(root.facts.path), host: around && place.show(around.root.facts.path) };
    trees?.add({ ...names, dependencies: dependenciesOf(root, place) }, root.facts.arch);
    for (const { facts } of loaded) if (place.holds(facts.path)) linked.add(facts.path);
    await step("linking", Math.min(linked.size, files.length), files.length);
  }
  images.close();
  if (cache && options.cache !== undefined && !isCacheUsed) {
    const message = `${cache.path} is for ${cache.platform ?? "any system"} on ${cache.arch}, and none of this code is.`;
    log.add("not-inspected", { path: place.root }, message);
  }

  const signatures = new SignatureChecker(log, architecture);
  for (const [index, slices] of files.entries()) {
    signatures.check(slices);
    await step("verifying", index + 1, files.length);
  }

  const findings = log.all;
  const failing = failOn === "never" ? [] : SEVERITIES.slice(0, SEVERITIES.indexOf(failOn) + 1);
  return {
    path: portable(path),
    distribution,
    passed: !findings.some(({ severity }) => failing.includes(severity)),
    fileCount,
    binaryCount: paths.length,
    findings,
    images: files.flat().map((image) => describe(image, place)),
    minimumOS: highestMinimums(files.flat(), place),
    trees: trees?.all,
    uses: finder?.found.all,
    sizes: options.sizes === undefined ? undefined : sizes.sort((a, b) => b.size - a.size),
  };
}

/**
 * Says whether the Mach-O files in a binary, a bundle, a zip, a package or any folder will load and ship.
 * What is wrong with a file is a finding; it rejects only if `path` or an option is no good.
 */
export async function audit(path: string, options: AuditOptions = {}): Promise<AuditReport> {
  checkChoice("distribution", options.distribution, DISTRIBUTIONS);
  checkChoice("failOn", options.failOn, [...SEVERITIES, "never"]);
  const inUnpacked = async (unpacked: Unpacked): Promise<AuditReport> => {
    const log = new FindingLog(new Place(path, unpacked), options.distribution);
    // A package may well install a link to a place outside itself.
    const leftOut = unpacked.isPackage ? "not-inspected" : "unreadable-file";
    for (const { message } of unpacked.warnings) log.add(leftOut, { path: log.place.root }, message);
    if (unpacked.isPackage && isFile(path)) checkPackageSignature(path, log);
    const images = new Images(log);
    const cache = options.cache === undefined ? ifReadable(() => systemCache(undefined)) : systemCache(options.cache);
    try {
      return await run(path, log, images, cache, options);
    } finally {
      cache?.close();
      images.close();
    }
  };
  return aboutPath(path, () => withUnpacked(path, inUnpacked, { packages: true }));
}
