// The 32-bit encodings of mach-o/compact_unwind_encoding.h, as the frames that they describe.
import type { CpuFamily } from "../../binary/image/image.js";

export interface SavedRegister {
  readonly register: string;
  /** From the canonical frame address: the stack pointer as it was before the call. */
  readonly offset: number;
}

/** How to get from a function's frame to its caller's. */
export type UnwindRule =
  | { readonly mode: "none" | "unknown" }
  /** The frame pointer leads to the caller's. It and, on Arm, the link register are among the saved registers. */
  | { readonly mode: "frame"; readonly savedRegisters: readonly SavedRegister[] }
  /** The canonical frame address is `stackSize` above the stack pointer. Undefined if the code that says is missing. */
  | {
      readonly mode: "frameless";
      readonly stackSize: number | undefined;
      readonly savedRegisters: readonly SavedRegister[];
    }
  /** The rule is an FDE, at this offset in __eh_frame. In an object file the offset is not yet filled in. */
  | { readonly mode: "dwarf"; readonly ehFrameOffset: number };

/** Reads the 32-bit number at an offset from the start of the function. */
export type CodeReader = (offset: number) => number | undefined;

const bits = (word: number, shift: number, count: number): number => (word >>> shift) & ((1 << count) - 1);
const dwarf = (encoding: number): UnwindRule => ({ mode: "dwarf", ehFrameOffset: bits(encoding, 0, 24) });

/** Registers of `size` bytes, the first just below `top`. */
function pushed(registers: readonly string[], top: number, size: number): SavedRegister[] {
  return registers.map((register, index) => ({ register, offset: top - (index + 1) * size }));
}

function arm64(encoding: number): UnwindRule {
  const pairs = (prefix: string, first: number, shift: number, count: number): string[] =>
    Array.from({ length: count * 2 }, (_, index) => `${prefix}${first + index}`).filter((_, index) =>
      bits(encoding, shift + (index >> 1), 1),
    );
  const saved = [...pairs("x", 19, 0, 5), ...pairs("d", 8, 8, 4)];
  switch (bits(encoding, 24, 4)) {
    case 2:
      return { mode: "frameless", stackSize: bits(encoding, 12, 12) * 16, savedRegisters: pushed(saved, 0, 8) };
    case 3:
      return dwarf(encoding);
    case 4:
      return { mode: "frame", savedRegisters: pushed(["lr", "fp", ...saved], 0, 8) };
    default:
      return { mode: "unknown" };
  }
}

/** Only armv7k uses compact unwind. */
function arm(encoding: number): UnwindRule {
  const mode = bits(encoding, 24, 4);
  if (mode === 4) return dwarf(encoding);
  const doubleCount = mode === 2 ? bits(encoding, 8, 4) + 1 : 0;
  // With more than four, where the floating-point registers lie depends on the alignment of the stack at run time.
  if ((mode !== 1 && mode !== 2) || doubleCount > 4) return { mode: "unknown" };
  const named = (names: string[], shift: number): string[] =>
    names.filter((_, index) => bits(encoding, shift + index, 1)).reverse();
  const names = ["lr", "r7", ...named(["r4", "r5", "r6"], 0), ...named(["r8", "r9", "r10", "r11", "r12"], 3)];
  const top = -bits(encoding, 22, 2) * 4;
  const doubles = ["d8", "d10", "d12", "d14"].slice(0, doubleCount).reverse();
  return { mode: "frame", savedRegisters: [...pushed(names, top, 4), ...pushed(doubles, top - names.length * 4, 8)] };
}

/** The order of `count` of the six registers, lowest on the stack first: a number whose digits pick from those left. */
function unpermute(registers: readonly string[], count: number, permutation: number): string[] | undefined {
  const digits: number[] = [];
  for (let place = count - 1; place >= 0; place--) {
    digits[place] = permutation % (registers.length - place);
    permutation = Math.floor(permutation / (registers.length - place));
  }
  const left = [...registers];
  return permutation === 0 ? digits.map((digit) => left.splice(digit, 1)[0]) : undefined;
}

/** `registers` are numbered from 1, and the last is the frame pointer. */
function x86(encoding: number, registers: readonly string[], size: number, readCode: CodeReader): UnwindRule {
  const mode = bits(encoding, 24, 4);
  const distance = bits(encoding, 16, 8);
  if (mode === 4) return dwarf(encoding);
  if (mode === 1) {
    const savedRegisters = [{ register: registers[5], offset: -2 * size }];
    for (let slot = 4; slot >= 0; slot--) {
      const number = bits(encoding, slot * 3, 3);
      if (number > registers.length) return { mode: "unknown" };
      if (number > 0) savedRegisters.push({ register: registers[number - 1], offset: (slot - distance - 2) * size });
    }
    return { mode: "frame", savedRegisters };
  }
  const count = bits(encoding, 10, 3);
  const saved = count <= registers.length ? unpermute(registers, count, bits(encoding, 0, 10)) : undefined;
  if ((mode !== 2 && mode !== 3) || !saved) return { mode: "unknown" };
  // A size too large for the encoding is read from the function's own "sub" instruction.
  const stored = mode === 2 ? distance * size : readCode(distance);
  const stackSize = stored === undefined || mode === 2 ? stored : stored + bits(encoding, 13, 3) * size;
  return { mode: "frameless", stackSize, savedRegisters: pushed(saved.reverse(), -size, size) };
}

export function decodeUnwindRule(cpu: CpuFamily, encoding: number, readCode: CodeReader): UnwindRule {
  if (bits(encoding, 0, 28) === 0) return { mode: "none" };
  if (cpu === "x86_64") return x86(encoding, ["rbx", "r12", "r13", "r14", "r15", "rbp"], 8, readCode);
  if (cpu === "i386") return x86(encoding, ["ebx", "ecx", "edx", "edi", "esi", "ebp"], 4, readCode);
  return cpu === "arm64" ? arm64(encoding) : cpu === "arm" ? arm(encoding) : { mode: "unknown" };
}
