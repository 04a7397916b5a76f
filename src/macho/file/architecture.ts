import type { CpuFamily } from "../../binary/image/image.js";

const ABI64 = 0x0100_0000;
const ABI64_32 = 0x0200_0000;
/** The top byte of a subtype holds capability bits. */
const SUBTYPE_MASK = 0x00ff_ffff;

interface Cpu {
  readonly name: string;
  readonly family: CpuFamily;
  /** lipo's name for each subtype. */
  readonly subtypes: Readonly<Record<number, string>>;
}

// prettier-ignore
const CPUS: Readonly<Record<number, Cpu | undefined>> = {
  1: { name: "VAX", family: "other", subtypes: { 0: "vax" } },
  6: { name: "MC680x0", family: "other", subtypes: { 1: "m68k", 2: "m68040", 3: "m68030" } },
  7: { name: "X86", family: "i386", subtypes: {
    3: "i386", 4: "i486", 0x84: "i486SX", 5: "pentium", 0x16: "pentpro", 0x36: "pentIIm3", 0x56: "pentIIm5",
    0x67: "celeron", 0x77: "celeronMobile", 0x08: "pentium3", 0x18: "pentium3M", 0x28: "pentium3Xeon",
    0x09: "pentiumM", 0x0a: "pentium4", 0x1a: "pentium4M", 0x0b: "itanium", 0x1b: "itanium2", 0x0c: "xeon",
    0x1c: "xeonMP",
  } },
  [7 | ABI64]: { name: "X86_64", family: "x86_64", subtypes: { 3: "x86_64", 8: "x86_64h" } },
  8: { name: "MIPS", family: "other", subtypes: { 0: "mips" } },
  10: { name: "MC98000", family: "other", subtypes: { 0: "m98k", 1: "m98601" } },
  11: { name: "HPPA", family: "other", subtypes: { 0: "hppa", 1: "hppa7100LC" } },
  12: { name: "ARM", family: "arm", subtypes: {
    0: "arm", 5: "armv4t", 6: "armv6", 7: "armv5", 8: "xscale", 9: "armv7", 10: "armv7f", 11: "armv7s",
    12: "armv7k", 13: "armv8", 14: "armv6m", 15: "armv7m", 16: "armv7em", 17: "armv8m.main", 18: "armv8m.base",
    19: "armv8.1m.main",
  } },
  [12 | ABI64]: { name: "ARM64", family: "arm64", subtypes: {
    0: "arm64", 1: "arm64v8", 2: "arm64e", 3: "arm64.x1", 12: "arm64e.x1",
  } },
  [12 | ABI64_32]: { name: "ARM64_32", family: "arm64", subtypes: { 0: "arm64_32", 1: "arm64_32" } },
  13: { name: "MC88000", family: "other", subtypes: { 0: "m88k", 1: "m88100", 2: "m88110" } },
  14: { name: "SPARC", family: "other", subtypes: { 0: "sparc" } },
  15: { name: "I860", family: "other", subtypes: { 0: "i860", 1: "i860_860" } },
  18: { name: "POWERPC", family: "other", subtypes: {
    0: "ppc", 1: "ppc601", 2: "ppc602", 3: "ppc603", 4: "ppc603e", 5: "ppc603ev", 6: "ppc604", 7: "ppc604e",
    8: "ppc620", 9: "ppc750", 10: "ppc7400", 11: "ppc7450", 100: "ppc970",
  } },
  [18 | ABI64]: { name: "POWERPC64", family: "other", subtypes: { 0: "ppc64", 100: "ppc970-64" } },
  24: { name: "RISCV", family: "other", subtypes: { 0: "riscv32" } },
};

/** The pointer authentication ABI that an arm64e slice was built for. */
export interface PointerAuthABI {
  readonly version: number;
  readonly isKernel: boolean;
}

/** lipo's name. An unknown type or subtype shows its numbers, so that it never passes for a known one. */
export function architectureName(cpuType: number, cpuSubtype: number): string {
  const subtype = cpuSubtype & SUBTYPE_MASK;
  return CPUS[cpuType]?.subtypes[subtype] ?? `unknown(${cpuType},${subtype})`;
}

/** The numbers behind one of lipo's names. Of arm64_32's two subtypes, tools write the later. */
export function cpuNamed(arch: string): { cpuType: number; cpuSubtype: number } | undefined {
  for (const [cpuType, cpu] of Object.entries(CPUS)) {
    const subtype = Object.entries(cpu?.subtypes ?? {}).findLast(([, name]) => name === arch);
    if (subtype) return { cpuType: Number(cpuType), cpuSubtype: Number(subtype[0]) };
  }
  return undefined;
}

export const is64BitCpu = (cpuType: number): boolean => (cpuType & ABI64) !== 0;

/** The name in mach/machine.h without its prefix, or the number. */
export function cpuTypeName(cpuType: number): string {
  return CPUS[cpuType]?.name ?? String(cpuType);
}

export function cpuFamilyOf(cpuType: number): CpuFamily {
  return CPUS[cpuType]?.family ?? "other";
}

export function pointerAuthABI(cpuType: number, cpuSubtype: number): PointerAuthABI | undefined {
  const isVersioned = cpuSubtype >>> 31 === 1;
  if (!isVersioned || !architectureName(cpuType, cpuSubtype).startsWith("arm64e")) return undefined;
  return { version: (cpuSubtype >>> 24) & 0xf, isKernel: (cpuSubtype & 0x4000_0000) !== 0 };
}
