// Whether a release of the system has the libraries and symbols that are imported from it, as its shared cache tells.
import { existsSync } from "node:fs";
import { demangle } from "../../../demangle/demangle.js";
import type { SharedCache } from "../../../macho/cache/shared-cache.js";
import { someOf } from "../../../macho/codesign/verify/verification.js";
import type { FindingLog } from "../findings.js";
import type { ImageFacts, Images } from "../images.js";
import type { Process } from "../loading/loader.js";
import { compareVersions } from "../loading/platforms.js";
import { isSystemPath } from "../../../macho/dyld/search/system-libraries.js";

const familyOf = (arch: string): string => arch.replace(/^(arm64)e.*|^(x86_64)h$/, "$1$2");

/** A cache says nothing of the code for another CPU or platform. A Mac's also serves Mac Catalyst. */
function serves({ arch, platform }: SharedCache, facts: ImageFacts): boolean {
  const isForIt = facts.builds.some((build) =>
    [build.platform, build.platform === "macCatalyst" && "macOS"].includes(platform ?? ""),
  );
  return familyOf(arch) === familyOf(facts.arch) && (isForIt || platform === undefined || facts.builds.length === 0);
}

/** Whether the code claims to run on the cache's release. A cache from before macOS 12 does not say which that is. */
export function isOldEnough({ root }: Process, { osVersion = "11" }: SharedCache): boolean {
  return compareVersions(root.facts.builds.at(0)?.minOS ?? "0", osVersion) <= 0;
}

/** Gives whether the cache was one for any of the images. */
export function checkSystemImports({ loaded }: Process, cache: SharedCache, images: Images, log: FindingLog): boolean {
  const system = [cache.platform ?? "the system", cache.osVersion ?? []].flat().join(" ");
  const served = loaded.filter(({ facts }) => serves(cache, facts));
  for (const { facts, links } of served) {
    const imports = images.use(facts, (binary) => binary.imports) ?? [];
    for (const { library, status } of links) {
      if (status !== "system" || library.isWeak || !isSystemPath(library.name)) continue;
      const image = cache.imageAtPath(library.name);
      if (!image) {
        const message = `${library.name} is not in the shared cache of ${system}.`;
        if (!isOnThisMac(library.name)) log.add("not-in-system-cache", facts, message, { library: library.name });
        continue;
      }
      const wanted = imports.filter(({ libraryOrdinal, isWeak }) => libraryOrdinal === library.ordinal && !isWeak);
      const names = log.attempt(facts, () => wanted.flatMap(({ name }) => (cache.mayExport(image, name) ? [] : name)));
      if (!names?.length) continue;
      const message = `${library.name} of ${system} does not export ${someOf(names.map((name) => demangle(name)))}.`;
      log.add("missing-system-symbol", facts, message, { library: library.name, names });
    }
  }
  return served.length > 0;
}

const isOnThisMac = (path: string): boolean => process.platform === "darwin" && existsSync(path);
