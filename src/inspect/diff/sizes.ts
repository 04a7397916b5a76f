import { demangledName } from "../../demangle/demangle.js";
import type { MachOBinary } from "../../macho/binary.js";
import { sectionName } from "../../macho/file/section-tables.js";
import type { Section } from "../../macho/file/segments.js";
import { sizedFunctions } from "../sized-functions.js";
import type { SizeChange } from "./model.js";

/** By what stays the same from build to build. Those that share a key are added up. */
type Sizes = Map<string, { name: string; size: number }>;

/** Compilers make these parts of a name from hashes and counters: ThinLTO's suffix, Rust's hash, outlined code. */
const UNSTABLE_PART = /\.llvm\.\d+$|17h[0-9a-f]{16}E(\.llvm\.\d+)?$|(?<=^_OUTLINED_FUNCTION)_\d+$/;

function add(sizes: Sizes, key: string, name: string, size: number): void {
  sizes.set(key, { name, size: size + (sizes.get(key)?.size ?? 0) });
}

function sizeChanges(before: Sizes, after: Sizes): SizeChange[] {
  const changes: SizeChange[] = [];
  for (const [key, { name }] of new Map([...before, ...after])) {
    const [oldSize, newSize] = [before.get(key)?.size, after.get(key)?.size];
    if (oldSize !== newSize) changes.push({ name, oldSize, newSize, growth: (newSize ?? 0) - (oldSize ?? 0) });
  }
  return changes.sort((a, b) => b.growth - a.growth || (a.name < b.name ? -1 : 1));
}

function sectionSizes(sections: readonly Section[]): Sizes {
  const sizes: Sizes = new Map();
  for (const section of sections) add(sizes, sectionName(section), sectionName(section), section.size);
  return sizes;
}

function functionSizes(binary: MachOBinary): Sizes {
  const sizes: Sizes = new Map();
  for (const { name, size, hasSymbol } of sizedFunctions(binary)) {
    if (hasSymbol) add(sizes, name.replace(UNSTABLE_PART, ""), name, size);
  }
  return sizes;
}

const codeOf = (binary: MachOBinary): Section[] => binary.allSections.filter(({ isCode }) => isCode);

export function sectionChanges(before: MachOBinary, after: MachOBinary): SizeChange[] {
  return sizeChanges(sectionSizes(before.allSections), sectionSizes(after.allSections));
}

export function functionChanges(before: MachOBinary, after: MachOBinary): SizeChange[] {
  let changes = sizeChanges(functionSizes(before), functionSizes(after));
  if (sizeChanges(sectionSizes(codeOf(before)), sectionSizes(codeOf(after))).length === 0) {
    // In code of the same size, names come and go by stripping, and the padding after a function varies as it moves.
    const alignment = codeOf(after).reduce((most, { alignmentLog2 }) => Math.max(most, 2 ** alignmentLog2), 1);
    changes = changes.filter(({ oldSize, newSize, growth }) => oldSize && newSize && Math.abs(growth) >= alignment);
  }
  return changes.map(({ name, ...sizes }) => ({ name, demangled: demangledName(name), ...sizes }));
}

export function hasSameCode(before: MachOBinary, after: MachOBinary): boolean {
  const [old, current] = [before, after].map((binary) =>
    codeOf(binary).map((section) => binary.warningLog.attempt(() => binary.readSectionData(section))),
  );
  const isSame = (bytes: Uint8Array | undefined, other: Uint8Array | undefined): boolean =>
    bytes !== undefined && other !== undefined && Buffer.compare(bytes, other) === 0;
  return old.length === current.length && old.every((bytes, index) => isSame(bytes, current[index]));
}
