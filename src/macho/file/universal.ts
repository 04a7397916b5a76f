import { damaged, MachScopeError } from "../../support/errors.js";
import { unsupportedFormat } from "../../binary/source/foreign-formats.js";
import { overlapCounter, overlapError } from "../../binary/overlap.js";
import { ByteReader } from "../../binary/reader.js";
import type { ByteSource } from "../../binary/source/source.js";
import { array, asNumber, optional, struct, u32, word } from "../../binary/struct.js";
import { architectureName, cpuFamilyOf } from "./architecture.js";
import { machOLayout, readHeader } from "./header.js";

export const FAT_MAGIC = 0xcafebabe;
export const FAT_MAGIC_64 = 0xcafebabf;
/** A Java class shares the 32-bit magic. Where the slice count would be, it has a version, which starts here. */
const FIRST_JAVA_VERSION = 45;
const MAX_SLICES = 1024;
const FAT_HEADER_SIZE = 8;

const FatArch = struct({
  cpuType: u32,
  cpuSubtype: u32,
  offset: asNumber(word),
  size: asNumber(word),
  alignmentLog2: u32,
  reserved: optional(u32, (_, layout) => layout.is64Bit),
});

/** Always big-endian; its word size comes from the magic. */
export const FatHeader = struct({ magic: u32, sliceCount: u32, slices: array(FatArch, "sliceCount") });

/** One architecture of a file. A thin file has one slice, which spans it. */
export interface Slice {
  readonly arch: string;
  readonly cpuType: number;
  readonly cpuSubtype: number;
  readonly offset: number;
  readonly size: number;
  /** Undefined in a thin file. */
  readonly alignmentLog2: number | undefined;
}

export function isUniversal(head: Buffer): boolean {
  if (head.length < 4) return false;
  const magic = head.readUInt32BE(0);
  const isJava = head.length >= FAT_HEADER_SIZE && head.readUInt32BE(4) >= FIRST_JAVA_VERSION;
  return magic === FAT_MAGIC_64 || (magic === FAT_MAGIC && !isJava);
}

export function readSlices(source: ByteSource): Slice[] {
  const head = source.head(64);
  if (isUniversal(head)) return readFatHeader(source);
  const layout = machOLayout(head);
  if (!layout) throw unsupportedFormat(source);
  const { arch, cpuType, cpuSubtype } = readHeader(source, 0, layout);
  return [{ arch, cpuType, cpuSubtype, offset: 0, size: source.size, alignmentLog2: undefined }];
}

function readFatHeader(source: ByteSource): Slice[] {
  const structure = "universal header";
  const start = source.bytes(0, FAT_HEADER_SIZE, structure);
  const is64Bit = start.readUInt32BE(0) === FAT_MAGIC_64;
  const count = start.readUInt32BE(4);
  if (count === 0 || count > MAX_SLICES) throw damaged(structure, `claims ${count} slices.`, 4, count);
  const bytes = source.bytes(0, FAT_HEADER_SIZE + count * (is64Bit ? 32 : 20), structure);
  const { slices } = FatHeader.read(new ByteReader(bytes, { littleEndian: false, is64Bit }, structure));
  const fits = overlapCounter(source.size);
  if (!slices.every(({ offset, size }) => fits(offset, size))) throw overlapError("slices", "none is read");
  return slices.map(({ cpuType, cpuSubtype, offset, size, alignmentLog2 }) => {
    return { arch: architectureName(cpuType, cpuSubtype), cpuType, cpuSubtype, offset, size, alignmentLog2 };
  });
}

/** The CPUs that can be disassembled, the most wanted first. */
const DEFAULT_FAMILIES = ["arm64", "x86_64", "i386"];

/** The slice named `architecture`. With no name: arm64e, arm64, another 64-bit ARM, x86-64, i386, or else the first. */
export function chooseSlice<T extends { readonly arch: string; readonly cpuType?: number }>(
  slices: readonly T[],
  architecture?: string,
): T {
  const named = (name: string): T | undefined => slices.find(({ arch }) => arch === name);
  const byDefault = (): T =>
    named("arm64e") ??
    named("arm64") ??
    DEFAULT_FAMILIES.flatMap((family) => slices.filter(({ cpuType = 0 }) => cpuFamilyOf(cpuType) === family)).at(0) ??
    slices[0];
  const chosen = architecture === undefined ? byDefault() : named(architecture);
  if (chosen) return chosen;
  const present = slices.map(({ arch }) => arch).join(", ");
  throw new MachScopeError("ARCHITECTURE_NOT_FOUND", `has no ${architecture} slice. It holds: ${present}.`, {
    value: architecture,
  });
}
