// Joins and splits universal files. No byte of a slice changes, so its signature stays valid.
import { ByteSource } from "../../../binary/source/source.js";
import { asBuffer } from "../../../support/text.js";
import { cpuTypeName } from "../../file/architecture.js";
import { about, invalid, refused } from "../../../support/refusal.js";
import { refuseStrayData, writeUniversal } from "../universal-writer.js";
import { chooseSlice, isUniversal } from "../../file/universal.js";
import { type LipoSlice, type Part, readParts } from "./parts.js";

export interface LipoInput {
  readonly bytes: Uint8Array;
  /** Only a name for it, in errors. */
  readonly path?: string;
}

export interface LipoInfo {
  readonly isUniversal: boolean;
  readonly slices: readonly LipoSlice[];
}

export const platformText = ({ platforms }: LipoSlice): string => platforms.join(" and ") || "no stated platform";

/** Apple's order: by subtype within one CPU, arm64 last, and else the least aligned first. */
function compareParts(a: Part, b: Part): number {
  if (a.cpuType === b.cpuType) return a.cpuSubtype - b.cpuSubtype;
  const [isALast, isBLast] = [a, b].map(({ cpuType }) => Number(cpuTypeName(cpuType) === "ARM64"));
  return isALast - isBLast || a.alignmentLog2 - b.alignmentLog2;
}

function partsToRepack(bytes: Uint8Array): Part[] {
  const parts = readParts(bytes);
  if (isUniversal(asBuffer(bytes))) refuseStrayData(ByteSource.from(bytes), parts);
  return parts;
}

/** The slices of a Mach-O file or a static library, thin or universal. */
export function lipoInfo(bytes: Uint8Array): LipoInfo {
  const slices = readParts(bytes).map(({ bytes, ...slice }) => slice);
  return { isUniversal: isUniversal(asBuffer(bytes)), slices };
}

/** A universal file of every slice of the inputs. Throws EDIT_REFUSED if two have one architecture. */
export function lipoCreate(inputs: readonly LipoInput[]): Uint8Array {
  if (inputs.length === 0) throw invalid("a universal file needs at least one input.");
  const byArch = new Map<string, Part & { readonly path: string }>();
  inputs.forEach(({ bytes, path: given }, index) => {
    const path = given ?? `input ${index + 1}`;
    for (const part of about(path, () => partsToRepack(bytes))) {
      const other = byArch.get(part.arch);
      if (other) {
        const [first, second] = [other, part].map(platformText);
        const advice = first === second ? "Leave one out." : "Builds for different platforms go in an .xcframework.";
        const clash = `${other.path} (${first}) and ${path} (${second}) both hold ${part.arch}`;
        throw refused(`${clash}, and a universal file has one slice of each architecture. ${advice}`);
      }
      byArch.set(part.arch, { ...part, path });
    }
  });
  return writeUniversal([...byArch.values()].sort(compareParts));
}

/** One slice, as a thin file. It is a view of `bytes`. */
export function lipoThin(bytes: Uint8Array, architecture: string): Uint8Array {
  return chooseSlice(readParts(bytes), architecture).bytes;
}

/** The file without these slices. It stays universal even if only one is left. */
export function lipoRemove(bytes: Uint8Array, architectures: readonly string[]): Uint8Array {
  const parts = partsToRepack(bytes);
  for (const architecture of architectures) chooseSlice(parts, architecture);
  const kept = parts.filter(({ arch }) => !architectures.includes(arch));
  if (kept.length === 0) throw refused(`would have no slice left without ${architectures.join(" and ")}.`);
  return writeUniversal(kept.sort(compareParts));
}
