import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { demangledName } from "../../demangle/demangle.js";
import type { MachOBinary } from "../../macho/binary.js";
import { objcFacts, swiftFacts } from "./declarations.js";
import {
  entitlementFacts,
  exportFacts,
  headerFacts,
  importFacts,
  libraryFacts,
  rpathFacts,
  versionFacts,
} from "./linkage.js";
import type { BinaryDiff, Change, ChangeCategory, DiffCategory, DiffOptions, DiffSide, Fact } from "./model.js";
import { functionChanges, hasSameCode, sectionChanges } from "./sizes.js";

const FACTS: Readonly<Record<ChangeCategory, (binary: MachOBinary, other: MachOBinary) => Iterable<Fact>>> = {
  header: headerFacts,
  versions: versionFacts,
  libraries: libraryFacts,
  rpaths: rpathFacts,
  exports: exportFacts,
  imports: importFacts,
  entitlements: entitlementFacts,
  objc: objcFacts,
  swift: swiftFacts,
};

export const DIFF_CATEGORIES = [...Object.keys(FACTS), "sections", "functions"] as readonly DiffCategory[];

/** The values that each file gives one name. A name may come more than once. */
interface Entry {
  readonly name: string;
  readonly owner: string | undefined;
  readonly values: readonly [old: string[], current: string[]];
}

/** Those of `values` that are left when each of `others` has cancelled one. */
function unmatched(values: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const value of others) counts.set(value, (counts.get(value) ?? 0) + 1);
  return values.filter((value) => counts.set(value, (counts.get(value) ?? 0) - 1).get(value)! < 0);
}

function changesIn(category: ChangeCategory, binaries: readonly [MachOBinary, MachOBinary]): Change[] {
  const entries = new Map<string, Entry>();
  binaries.forEach((binary, side) => {
    binary.warningLog.attempt(() => {
      for (const [name, value = "", owner] of FACTS[category](binary, binaries[1 - side])) {
        const key = owner === undefined ? name : `${owner}\0${name}`;
        cached(entries, key, (): Entry => ({ name, owner, values: [[], []] })).values[side].push(value);
      }
    });
  });
  const isOneSided = (entry: Entry | undefined): boolean => entry?.values.some(({ length }) => length === 0) ?? false;
  const differs = ({ values: [old, current] }: Entry): boolean =>
    old.length !== 1 || current.length !== 1 || old[0] !== current[0];
  const differing = [...entries].filter(([, entry]) => differs(entry)).sort(([a], [b]) => (a < b ? -1 : 1));
  return differing.flatMap(([, entry]) => {
    const { name, owner, values } = entry;
    // A declaration that came or went stands for its members, and a library for its version.
    if (owner !== undefined && isOneSided(entries.get(owner))) return [];
    if (category === "versions" && name.includes("/") && isOneSided(entry)) return [];
    const [old, current] = [unmatched(values[0], values[1]), unmatched(values[1], values[0])];
    const demangled = category === "exports" || category === "imports" ? demangledName(name) : undefined;
    return Array.from({ length: Math.max(old.length, current.length) }, (_, index): Change => {
      const change = index >= old.length ? "added" : index >= current.length ? "removed" : "changed";
      return {
        category,
        change,
        name,
        demangled,
        owner,
        old: old[index] || undefined,
        new: current[index] || undefined,
      };
    });
  });
}

function architectureChanges(before: MachOBinary, after: MachOBinary): Change[] {
  const textOf = ({ architectures, arch }: MachOBinary): string =>
    architectures.toSorted().join(", ") + (before.arch === after.arch || architectures.length < 2 ? "" : ` (${arch})`);
  const [old, current] = [textOf(before), textOf(after)];
  return old === current ? [] : [{ category: "header", change: "changed", name: "architectures", old, new: current }];
}

const sideOf = ({ path, arch, architectures, warnings }: MachOBinary): DiffSide => {
  return { path, arch, architectures, warnings };
};

/** What differs between two images. UUIDs, signatures' hashes and the places of things are not differences. */
export function diffBinaries(before: MachOBinary, after: MachOBinary, { ignore = [] }: DiffOptions = {}): BinaryDiff {
  const unknown = ignore.find((category) => !DIFF_CATEGORIES.includes(category));
  if (unknown !== undefined) {
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `cannot ignore "${unknown}". Choose from: ${DIFF_CATEGORIES.join(", ")}.`,
    );
  }
  const categories = (Object.keys(FACTS) as ChangeCategory[]).filter((category) => !ignore.includes(category));
  const changes = [
    ...(ignore.includes("header") ? [] : architectureChanges(before, after)),
    ...categories.flatMap((category) => changesIn(category, [before, after])),
  ];
  const sections = ignore.includes("sections") ? [] : sectionChanges(before, after);
  const functions = ignore.includes("functions") ? [] : functionChanges(before, after);
  const same = changes.length + sections.length + functions.length === 0;
  const isCodeIdentical = hasSameCode(before, after);
  return { old: sideOf(before), new: sideOf(after), same, isCodeIdentical, changes, sections, functions };
}
