// What a file says to the loader.
import { isDictionary, type PlistValue } from "../../support/plist.js";
import { asBuffer } from "../../support/text.js";
import type { MachOBinary } from "../../macho/binary.js";
import { isSystemPath } from "../../macho/dyld/search/system-libraries.js";
import type { Fact } from "./model.js";

/** The keys whose values are true. */
export const marks = (all: Readonly<Record<string, boolean | undefined>>): string[] =>
  Object.keys(all).filter((key) => all[key]);

export function* headerFacts(binary: MachOBinary): Generator<Fact> {
  yield ["file type", String(binary.header.fileType)];
  if (binary.installName !== undefined) yield ["install name", binary.installName];
  for (const flag of binary.header.flagNames) yield [flag];
}

/** The versions of the tools and of the system's libraries change with every SDK, and say nothing of the file. */
export function* versionFacts(binary: MachOBinary): Generator<Fact> {
  for (const { platform, minOS, sdk } of binary.buildVersions) {
    yield [`${platform} minimum`, minOS];
    yield [`${platform} SDK`, sdk];
  }
  for (const { currentVersion, compatibilityVersion } of binary.commands("LC_ID_DYLIB")) {
    yield ["current version", currentVersion];
    yield ["compatibility version", compatibilityVersion];
  }
  for (const { version } of binary.commands("LC_SOURCE_VERSION")) yield ["source version", version];
  for (const { name, currentVersion, compatibilityVersion } of binary.dylibDependencies) {
    if (!isSystemPath(name)) yield [name, `${currentVersion} (compatible with ${compatibilityVersion})`];
  }
}

export function* libraryFacts(binary: MachOBinary): Generator<Fact> {
  for (const { name, isWeak, isReexported, isUpward, isLazy, isDelayInit } of binary.dylibDependencies) {
    const kinds = { weak: isWeak, "re-exported": isReexported, upward: isUpward, lazy: isLazy, delayed: isDelayInit };
    yield [name, marks(kinds).join(", ")];
  }
  for (const { name, isWeak } of binary.lazyDylibs) yield [name, marks({ weak: isWeak, lazy: true }).join(", ")];
}

/** Their order is the order of the search, so it counts, among those that both files have. */
export function* rpathFacts({ rpaths }: MachOBinary, other: MachOBinary): Generator<Fact> {
  for (const rpath of rpaths) yield [rpath];
  const theirs = new Set(other.rpaths);
  yield ["search order", [...new Set(rpaths)].filter((rpath) => theirs.has(rpath)).join(", ")];
}

export function* exportFacts(binary: MachOBinary): Generator<Fact> {
  for (const { name, kind, isWeak, library, importedName } of binary.exports) {
    const source = library === undefined ? [] : [`${importedName || name} of ${library}`];
    yield [name, [...marks({ [kind]: kind !== "regular", weak: isWeak }), ...source].join(", ")];
  }
}

/** A library whose name has its version in it would otherwise change every import, so such numbers are left out. */
export function* importFacts(binary: MachOBinary): Generator<Fact> {
  for (const { name, library, isWeak } of binary.imports) {
    const source = library?.replace(/^.*\/|(\.\w+)*\.dylib$/g, "");
    yield [name, marks({ [`from ${source}`]: source !== undefined, weak: isWeak }).join(", ")];
  }
}

/** The order of a dictionary's keys means nothing. */
function plistText(value: PlistValue | undefined): string {
  if (value instanceof Uint8Array) return `<${asBuffer(value).toString("hex")}>`;
  if (Array.isArray(value)) return `[${value.map(plistText).join(", ")}]`;
  if (!isDictionary(value)) return typeof value === "bigint" ? String(value) : JSON.stringify(value);
  const entries = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${plistText(item)}`);
  return `{${entries.sort().join(", ")}}`;
}

export function* entitlementFacts(binary: MachOBinary): Generator<Fact> {
  const entitlements = binary.parseCodeSignature()?.entitlements ?? {};
  for (const [key, value] of Object.entries(entitlements)) yield [key, plistText(value)];
}
