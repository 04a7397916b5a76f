// The headers of a PE file, as Microsoft's "PE Format" describes them.
import { damaged, MachScopeError } from "../support/errors.js";
import { flagNames, hex } from "../support/text.js";
import type { CpuFamily } from "../binary/image/image.js";
import { ByteReader, type Layout, LITTLE_ENDIAN_64 } from "../binary/reader.js";
import { unsupportedFormat } from "../binary/source/foreign-formats.js";
import type { ByteSource } from "../binary/source/source.js";
import { enumeration, optional, struct, u16, u32, u8, type ValueOf, word } from "../binary/struct.js";

const SIGNATURE_POINTER = 0x3c;
const FILE_HEADER_SIZE = 20;
const PE32 = 0x10b;
const PE32_PLUS = 0x20b;

// prettier-ignore
const SUBSYSTEMS = {
  unknown: 0, native: 1, windowsGUI: 2, windowsConsole: 3, os2Console: 5, posixConsole: 7, windowsCE: 9,
  efiApplication: 10, efiBootDriver: 11, efiRuntimeDriver: 12, efiROM: 13, xbox: 14, windowsBoot: 16,
};

const FileHeader = struct({
  machine: u16,
  sectionCount: u16,
  timeDateStamp: u32, // seconds since 1970, or a hash in a reproducible build
  symbolTableOffset: u32,
  symbolCount: u32,
  optionalHeaderSize: u16,
  characteristics: u16,
});

const OptionalHeader = struct({
  magic: u16,
  majorLinkerVersion: u8,
  minorLinkerVersion: u8,
  codeSize: u32,
  initializedDataSize: u32,
  uninitializedDataSize: u32,
  entryRVA: u32,
  codeRVA: u32,
  dataRVA: optional(u32, (_, layout) => !layout.is64Bit),
  imageBase: word,
  sectionAlignment: u32,
  fileAlignment: u32,
  majorOSVersion: u16,
  minorOSVersion: u16,
  majorImageVersion: u16,
  minorImageVersion: u16,
  majorSubsystemVersion: u16,
  minorSubsystemVersion: u16,
  win32Version: u32,
  imageSize: u32,
  headersSize: u32,
  checksum: u32,
  subsystem: enumeration(u16, SUBSYSTEMS),
  dllCharacteristics: u16,
  stackReserveSize: word,
  stackCommitSize: word,
  heapReserveSize: word,
  heapCommitSize: word,
  loaderFlags: u32,
  directoryCount: u32,
});

// prettier-ignore
const DIRECTORIES = [
  "export", "import", "resource", "exception", "certificate", "baseRelocation", "debug", "architecture",
  "globalPointer", "tls", "loadConfig", "boundImport", "importAddress", "delayImport", "clr",
] as const;

export interface PEDirectory {
  readonly name: (typeof DIRECTORIES)[number];
  /** For "certificate", which is not loaded, an offset in the file. */
  readonly rva: number;
  readonly size: number;
}

// prettier-ignore
const FILE_FLAGS = {
  RELOCS_STRIPPED: 0x1, EXECUTABLE_IMAGE: 0x2, LINE_NUMS_STRIPPED: 0x4, LOCAL_SYMS_STRIPPED: 0x8,
  AGGRESSIVE_WS_TRIM: 0x10, LARGE_ADDRESS_AWARE: 0x20, BYTES_REVERSED_LO: 0x80, "32BIT_MACHINE": 0x100,
  DEBUG_STRIPPED: 0x200, REMOVABLE_RUN_FROM_SWAP: 0x400, NET_RUN_FROM_SWAP: 0x800, SYSTEM: 0x1000, DLL: 0x2000,
  UP_SYSTEM_ONLY: 0x4000, BYTES_REVERSED_HI: 0x8000,
};

// prettier-ignore
const DLL_FLAGS = {
  HIGH_ENTROPY_VA: 0x20, DYNAMIC_BASE: 0x40, FORCE_INTEGRITY: 0x80, NX_COMPAT: 0x100, NO_ISOLATION: 0x200,
  NO_SEH: 0x400, NO_BIND: 0x800, APPCONTAINER: 0x1000, WDM_DRIVER: 0x2000, GUARD_CF: 0x4000,
  TERMINAL_SERVER_AWARE: 0x8000,
};

/** By machine. Where Mach-O has the CPU too, the name is lipo's. */
// prettier-ignore
const MACHINES: Readonly<Record<number, readonly [string, CpuFamily] | undefined>> = {
  0x14c: ["i386", "i386"], 0x8664: ["x86_64", "x86_64"], 0xaa64: ["arm64", "arm64"], 0x1c0: ["arm", "arm"],
  0x1c2: ["arm", "arm"], 0x1c4: ["armv7", "arm"], 0x166: ["mips", "other"], 0x1f0: ["ppc", "other"],
  0x200: ["ia64", "other"], 0xebc: ["ebc", "other"], 0x5032: ["riscv32", "other"], 0x5064: ["riscv64", "other"],
  0x6264: ["loongarch64", "other"],
};

export interface PEHeader extends ValueOf<typeof FileHeader>, ValueOf<typeof OptionalHeader>, Layout {
  readonly arch: string;
  readonly fileType: "executable" | "dll";
  /** `characteristics` and `dllCharacteristics` by their names in winnt.h, without the prefixes. */
  readonly flagNames: readonly string[];
  readonly dllFlagNames: readonly string[];
  /** Those that are in use. */
  readonly directories: readonly PEDirectory[];
  readonly sectionTableOffset: number;
}

export const cpuFamilyOf = ({ machine }: PEHeader): CpuFamily => MACHINES[machine]?.[1] ?? "other";

/** Where the file header starts, after "PE" and two zeros. */
function fileHeaderOffset(source: ByteSource): number {
  if (source.head(2).toString("latin1") !== "MZ") throw unsupportedFormat(source, "a PE");
  const offset =
    source.size < SIGNATURE_POINTER + 4 ? Infinity : source.bytes(SIGNATURE_POINTER, 4, "DOS header").readUInt32LE();
  const signature = offset + 4 <= source.size ? source.bytes(offset, 4, "PE signature").toString("latin1") : undefined;
  if (signature === "PE\0\0") return offset + 4;
  if (signature === undefined && offset < 0x1000) {
    throw damaged("PE header", `is at ${hex(offset)}, past the end of the file. Is the download complete?`, offset);
  }
  throw new MachScopeError(
    "UNSUPPORTED_FORMAT",
    "is no Windows PE file, though it starts as one does. It may be for DOS or 16-bit Windows.",
  );
}

export function readHeader(source: ByteSource): PEHeader {
  const start = fileHeaderOffset(source);
  const structure = "PE header";
  const file = FileHeader.read(source.bytes(start, FILE_HEADER_SIZE, structure), LITTLE_ENDIAN_64);
  const optionalStart = start + FILE_HEADER_SIZE;
  const magic = source.bytes(optionalStart, 2, structure).readUInt16LE();
  if (magic !== PE32 && magic !== PE32_PLUS) {
    throw damaged(structure, `has the unknown magic ${hex(magic)}.`, optionalStart, magic);
  }
  const layout = { littleEndian: true, is64Bit: magic === PE32_PLUS };
  // The loader takes the header's stated size only as the distance to the sections, which may overlap it.
  const bytes = source.bytes(optionalStart, Math.min(256, source.size - optionalStart), structure);
  const reader = new ByteReader(bytes, layout, structure, optionalStart);
  const rest = OptionalHeader.read(reader);
  const directories = DIRECTORIES.slice(0, Math.min(rest.directoryCount, reader.remaining >> 3))
    .map((name) => ({ name, rva: reader.u32(), size: reader.u32() }))
    .filter(({ rva }) => rva !== 0);
  return {
    ...file,
    ...rest,
    ...layout,
    arch: MACHINES[file.machine]?.[0] ?? `unknown(${file.machine})`,
    fileType: file.characteristics & FILE_FLAGS.DLL ? "dll" : "executable",
    flagNames: flagNames(file.characteristics, FILE_FLAGS),
    dllFlagNames: flagNames(rest.dllCharacteristics, DLL_FLAGS),
    directories,
    sectionTableOffset: optionalStart + file.optionalHeaderSize,
  };
}
