import { ByteReader, type Layout } from "../../binary/reader.js";
import type { ByteSource } from "../../binary/source/source.js";
import { enumeration, optional, struct, u32, type ValueOf } from "../../binary/struct.js";
import { flagNames } from "../../support/text.js";
import { architectureName, cpuTypeName, type PointerAuthABI, pointerAuthABI } from "./architecture.js";

export const MH_MAGIC = 0xfeedface;
export const MH_MAGIC_64 = 0xfeedfacf;

// prettier-ignore
const FILE_TYPES = {
  MH_OBJECT: 1, MH_EXECUTE: 2, MH_FVMLIB: 3, MH_CORE: 4, MH_PRELOAD: 5, MH_DYLIB: 6, MH_DYLINKER: 7, MH_BUNDLE: 8,
  MH_DYLIB_STUB: 9, MH_DSYM: 10, MH_KEXT_BUNDLE: 11, MH_FILESET: 12, MH_GPU_EXECUTE: 13, MH_GPU_DYLIB: 14,
};

// prettier-ignore
export const HEADER_FLAGS = {
  MH_NOUNDEFS: 0x1, MH_INCRLINK: 0x2, MH_DYLDLINK: 0x4, MH_BINDATLOAD: 0x8, MH_PREBOUND: 0x10, MH_SPLIT_SEGS: 0x20,
  MH_LAZY_INIT: 0x40, MH_TWOLEVEL: 0x80, MH_FORCE_FLAT: 0x100, MH_NOMULTIDEFS: 0x200, MH_NOFIXPREBINDING: 0x400,
  MH_PREBINDABLE: 0x800, MH_ALLMODSBOUND: 0x1000, MH_SUBSECTIONS_VIA_SYMBOLS: 0x2000, MH_CANONICAL: 0x4000,
  MH_WEAK_DEFINES: 0x8000, MH_BINDS_TO_WEAK: 0x1_0000, MH_ALLOW_STACK_EXECUTION: 0x2_0000, MH_ROOT_SAFE: 0x4_0000,
  MH_SETUID_SAFE: 0x8_0000, MH_NO_REEXPORTED_DYLIBS: 0x10_0000, MH_PIE: 0x20_0000,
  MH_DEAD_STRIPPABLE_DYLIB: 0x40_0000, MH_HAS_TLV_DESCRIPTORS: 0x80_0000, MH_NO_HEAP_EXECUTION: 0x100_0000,
  MH_APP_EXTENSION_SAFE: 0x200_0000, MH_NLIST_OUTOFSYNC_WITH_DYLDINFO: 0x400_0000, MH_SIM_SUPPORT: 0x800_0000,
  MH_IMPLICIT_PAGEZERO: 0x1000_0000, MH_DYLIB_IN_CACHE: 0x8000_0000,
} as const;

export const MachHeaderStruct = struct({
  magic: u32,
  cpuType: u32,
  cpuSubtype: u32,
  fileType: enumeration(u32, FILE_TYPES),
  commandCount: u32,
  commandsSize: u32,
  flags: u32,
  reserved: optional(u32, (_, layout) => layout.is64Bit),
});

export interface MachHeader extends ValueOf<typeof MachHeaderStruct>, Layout {
  readonly arch: string;
  readonly cpuTypeName: string;
  readonly pointerAuthABI: PointerAuthABI | undefined;
  readonly flagNames: readonly string[];
}

export function headerSize(layout: Layout): number {
  return layout.is64Bit ? 32 : 28;
}

/** The layout that a thin Mach-O magic announces, or undefined when `head` starts with something else. */
export function machOLayout(head: Buffer): Layout | undefined {
  if (head.length < 4) return undefined;
  for (const littleEndian of [true, false]) {
    const magic = littleEndian ? head.readUInt32LE(0) : head.readUInt32BE(0);
    if (magic === MH_MAGIC || magic === MH_MAGIC_64) return { littleEndian, is64Bit: magic === MH_MAGIC_64 };
  }
  return undefined;
}

export function readHeader(source: ByteSource, offset: number, layout: Layout): MachHeader {
  const structure = "Mach-O header";
  const bytes = source.bytes(offset, headerSize(layout), structure);
  const fields = MachHeaderStruct.read(new ByteReader(bytes, layout, structure, offset));
  return {
    ...fields,
    ...layout,
    arch: architectureName(fields.cpuType, fields.cpuSubtype),
    cpuTypeName: cpuTypeName(fields.cpuType),
    pointerAuthABI: pointerAuthABI(fields.cpuType, fields.cpuSubtype),
    flagNames: flagNames(fields.flags, HEADER_FLAGS),
  };
}
