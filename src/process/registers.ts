export type TargetCpu = "arm64" | "x86_64";

/** Unsigned values by register name. */
export type RegisterValues = Readonly<Record<string, bigint>>;

/** Floating-point and vector registers by name, as little-endian bytes. */
export type VectorValues = Readonly<Record<string, Uint8Array | undefined>>;

/** The general registers of a CPU, and the little else that a debugger must know of it. */
export interface RegisterSet {
  /** In the order of Darwin's thread state, which is also the order shown. */
  readonly names: readonly string[];
  /** Other spellings, those of GDB's stubs among them. */
  readonly aliases: Readonly<Record<string, string>>;
  readonly pc: string;
  readonly sp: string;
  readonly fp: string;
  /** Where a call leaves its return address, unless it pushes it. */
  readonly lr: string | undefined;
  readonly result: string;
  /** The register that holds `flagBits`. It is 32 bits wide. */
  readonly status: string;
  readonly flagBits: Readonly<Record<string, number>>;
  /** By DWARF register number. */
  readonly dwarfNames: readonly string[];
  /** The floating-point and vector registers, and their control words. */
  readonly vectorNames: readonly string[];
  /** The DWARF number of each run of them. */
  readonly dwarfVectors: readonly (readonly [first: number, prefix: string, count: number])[];
  /** Where a call passes its first integers and pointers. */
  readonly argumentNames: readonly string[];
  /** What a function must leave as it found, besides sp and fp. Of d8 to d15, only those halves of v8 to v15. */
  readonly preserved: readonly string[];
  /** The instruction that a software breakpoint is. */
  readonly trap: readonly number[];
  /** How far past that instruction the CPU leaves pc. */
  readonly pcAfterTrap: number;
}

function numbered(prefix: string, first: number, last: number): string[] {
  return Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
}

export const REGISTER_SETS: Readonly<Record<TargetCpu, RegisterSet>> = {
  arm64: {
    names: [...numbered("x", 0, 28), "fp", "lr", "sp", "pc", "cpsr"],
    aliases: { x29: "fp", x30: "lr", x31: "sp", pstate: "cpsr" },
    pc: "pc",
    sp: "sp",
    fp: "fp",
    lr: "lr",
    result: "x0",
    status: "cpsr",
    flagBits: { n: 31, z: 30, c: 29, v: 28 },
    dwarfNames: [...numbered("x", 0, 28), "fp", "lr", "sp", "pc"],
    vectorNames: [...numbered("v", 0, 31), "fpsr", "fpcr"],
    dwarfVectors: [[64, "v", 32]],
    argumentNames: numbered("x", 0, 7),
    preserved: [...numbered("x", 19, 28), ...numbered("d", 8, 15)],
    trap: [0x00, 0x00, 0x20, 0xd4], // brk #0
    pcAfterTrap: 0,
  },
  x86_64: {
    names: ["rax", "rbx", "rcx", "rdx", "rdi", "rsi", "rbp", "rsp", ...numbered("r", 8, 15), "rip", "rflags"],
    aliases: { pc: "rip", sp: "rsp", fp: "rbp", eflags: "rflags" },
    pc: "rip",
    sp: "rsp",
    fp: "rbp",
    lr: undefined,
    result: "rax",
    status: "rflags",
    flagBits: { cf: 0, pf: 2, af: 4, zf: 6, sf: 7, df: 10, of: 11 },
    dwarfNames: ["rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp", ...numbered("r", 8, 15), "rip"],
    vectorNames: [...numbered("xmm", 0, 15), ...numbered("st", 0, 7), "mxcsr"],
    dwarfVectors: [
      [17, "xmm", 16],
      [33, "st", 8],
    ],
    argumentNames: ["rdi", "rsi", "rdx", "rcx", "r8", "r9"],
    preserved: ["rbx", ...numbered("r", 12, 15)],
    trap: [0xcc], // int3
    pcAfterTrap: 1,
  },
};

/** The name in `names` that `spelling` stands for, if it is a general register. */
export function registerName({ names, aliases }: RegisterSet, spelling: string): string | undefined {
  return names.includes(spelling) ? spelling : Object.hasOwn(aliases, spelling) ? aliases[spelling] : undefined;
}

export function dwarfRegisterName({ dwarfNames, dwarfVectors }: RegisterSet, number: number): string | undefined {
  const run = dwarfVectors.find(([first, , count]) => number >= first && number < first + count);
  return run ? `${run[1]}${number - run[0]}` : dwarfNames.at(number);
}

/** In bytes. */
export function vectorSize(name: string): number {
  return /^(v|xmm)\d/.test(name) ? 16 : name.startsWith("st") ? 10 : 4;
}
