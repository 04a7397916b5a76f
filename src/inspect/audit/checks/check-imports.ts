// Whether the libraries that were found export what is imported from them.
import { cached } from "../../../support/cached.js";
import { demangle } from "../../../demangle/demangle.js";
import { someOf } from "../../../macho/codesign/verify/verification.js";
import { findExport } from "../../../macho/dyld/exports/exports.js";
import type { FindingLog } from "../findings.js";
import type { Images } from "../images.js";
import type { LoadedImage, Process } from "../loading/loader.js";

const MAIN_EXECUTABLE_ORDINAL = -1;
/** A symbol that is re-exported by name may lead to another such, and so in a circle. */
const MAX_FORWARDS = 4;

/**
 * The names that neither a library nor anything that it re-exports has. Where the search reaches what cannot be read,
 * such as a system library, a name is taken to be there.
 */
function lacking(start: LoadedImage | undefined, names: readonly string[], images: Images, forwards = 0): string[] {
  const absent = new Set(names);
  const dangling: string[] = [];
  const libraries = new Set([start]);
  for (const library of libraries) {
    if (!library || absent.size === 0 || forwards > MAX_FORWARDS) return dangling;
    const exports = images.use(library.facts, (binary) => {
      const found = [...absent].flatMap((name) => findExport(binary, name) ?? []);
      return binary.warnings.some(({ code }) => code === "DAMAGED_FILE") ? undefined : found;
    });
    if (!exports) return dangling;
    for (const { name, kind, library: source, importedName } of exports) {
      absent.delete(name);
      if (kind !== "reexport") continue;
      const target = library.links.find((link) => link.library.name === source)?.target;
      if (lacking(target, [importedName || name], images, forwards + 1).length > 0) dangling.push(name);
    }
    for (const link of library.links) if (link.library.isReexported) libraries.add(link.target);
  }
  return [...absent, ...dangling];
}

export function checkImports(image: LoadedImage, process: Process, images: Images, log: FindingLog): void {
  const sources = new Map<number | undefined, readonly [name: string | undefined, target: LoadedImage]>();
  for (const { library, target } of image.links) if (target) sources.set(library.ordinal, [library.name, target]);
  if (process.host) sources.set(MAIN_EXECUTABLE_ORDINAL, [undefined, process.host.root]);
  if (sources.size === 0) return;
  const wanted = new Map<number | undefined, string[]>();
  for (const { name, libraryOrdinal, isWeak } of images.use(image.facts, (binary) => binary.imports) ?? []) {
    if (!isWeak && libraryOrdinal !== undefined) cached(wanted, libraryOrdinal, () => []).push(name);
  }
  for (const [ordinal, [library, target]] of sources) {
    const names = lacking(target, wanted.get(ordinal) ?? [], images).sort();
    if (names.length === 0) continue;
    const message = `${log.place.brief(target.facts.path)} does not export ${someOf(names.map((name) => demangle(name)))}.`;
    log.add("missing-symbol", image.facts, message, { library, names });
  }
}
