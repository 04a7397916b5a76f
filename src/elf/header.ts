import { damaged } from "../support/errors.js";
import { unsupportedFormat } from "../binary/source/foreign-formats.js";
import type { CpuFamily } from "../binary/image/image.js";
import { ByteReader, type Layout } from "../binary/reader.js";
import type { ByteSource } from "../binary/source/source.js";
import { asNumber, at, enumeration, struct, u16, u32, u8, type ValueOf, word } from "../binary/struct.js";

// prettier-ignore
const OS_ABIS = {
  SystemV: 0, HPUX: 1, NetBSD: 2, GNU: 3, Solaris: 6, AIX: 7, IRIX: 8, FreeBSD: 9, OpenBSD: 12, Standalone: 255,
};

const HeaderStruct = struct({
  osABI: at(7, enumeration(u8, OS_ABIS)),
  abiVersion: u8,
  fileType: at(16, enumeration(u16, { ET_NONE: 0, ET_REL: 1, ET_EXEC: 2, ET_DYN: 3, ET_CORE: 4 })),
  machine: u16,
  version: u32,
  entry: word,
  programHeadersOffset: asNumber(word),
  sectionHeadersOffset: asNumber(word),
  flags: u32,
  headerSize: u16,
  programHeaderSize: u16,
  programHeaderCount: u16, // 0xffff: the count is in section 0
  sectionHeaderSize: u16,
  sectionHeaderCount: u16, // 0: the count is in section 0
  sectionNamesIndex: u16, // 0xffff: the index is in section 0
});

export interface ELFHeader extends ValueOf<typeof HeaderStruct>, Layout {
  readonly arch: string;
}

/** By e_machine: the name in a 32-bit and in a 64-bit file. Where Mach-O has the CPU too, it is lipo's name. */
// prettier-ignore
const MACHINES: Readonly<Record<number, readonly [string, string] | undefined>> = {
  2: ["sparc", "sparc"], 3: ["i386", "i386"], 4: ["m68k", "m68k"], 8: ["mips", "mips64"], 15: ["hppa", "hppa64"],
  20: ["ppc", "ppc"], 21: ["ppc64", "ppc64"], 22: ["s390", "s390x"], 40: ["arm", "arm"], 42: ["sh", "sh"],
  43: ["sparc64", "sparc64"], 50: ["ia64", "ia64"], 62: ["x32", "x86_64"], 83: ["avr", "avr"],
  94: ["xtensa", "xtensa"], 164: ["hexagon", "hexagon"], 183: ["arm64_32", "arm64"], 243: ["riscv32", "riscv64"],
  247: ["bpf", "bpf"], 258: ["loongarch32", "loongarch64"],
};
const FAMILIES: Readonly<Record<number, CpuFamily | undefined>> = { 3: "i386", 40: "arm", 62: "x86_64", 183: "arm64" };

export const EM_MIPS = 8;

export function cpuFamilyOf({ machine }: ELFHeader): CpuFamily {
  return FAMILIES[machine] ?? "other";
}

export function readHeader(source: ByteSource): ELFHeader {
  const structure = "ELF header";
  if (source.head(4).toString("latin1") !== "\x7fELF") throw unsupportedFormat(source, "an ELF");
  const [wordSize, byteOrder] = source.bytes(4, 2, structure);
  if (wordSize !== 1 && wordSize !== 2) throw damaged(structure, `has the unknown class ${wordSize}.`, 4, wordSize);
  if (byteOrder !== 1 && byteOrder !== 2) {
    throw damaged(structure, `has the unknown byte order ${byteOrder}.`, 5, byteOrder);
  }
  const layout = { is64Bit: wordSize === 2, littleEndian: byteOrder === 1 };
  const bytes = source.bytes(0, layout.is64Bit ? 64 : 52, structure);
  const fields = HeaderStruct.read(new ByteReader(bytes, layout, structure));
  const arch = MACHINES[fields.machine]?.[wordSize - 1] ?? `unknown(${fields.machine})`;
  return { ...fields, ...layout, arch };
}
