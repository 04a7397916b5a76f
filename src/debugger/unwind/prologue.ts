// Works out a frame's shape by reading its function from the start. Mach-O's compact unwind tables hold only between
// prologue and epilogue, and much code has no table at all; this holds at every instruction.
import type { Instruction, Operand } from "../../disasm/instruction.js";
import { REGISTER_SETS, type TargetCpu } from "../../process/registers.js";

/** Each number is a distance in bytes below the caller's sp. */
export interface FrameShape {
  /** Undefined once sp has moved by an amount that the code does not state. */
  readonly sp: number | undefined;
  /** Where the frame pointer points, while it is this function's. */
  readonly fp?: number;
  /** Where the caller's frame pointer and the return address are kept, while they are on the stack. */
  readonly savedFp?: number;
  readonly savedReturn?: number;
  /** The register that holds the return address in place of lr, around a call of outlined code. */
  readonly returnIn?: string;
  /** Where the other registers that belong to the caller are kept. One that is not here has not been changed. */
  readonly saved?: Readonly<Record<string, number | undefined>>;
}

export const AT_ENTRY: Readonly<Record<TargetCpu, FrameShape>> = {
  arm64: { sp: 0 },
  x86_64: { sp: 8, savedReturn: 8 },
};

const deeper = (depth: number | undefined, by: number | undefined): number | undefined =>
  depth === undefined || by === undefined ? undefined : depth + by;

const nameOf = (operand: Operand | undefined): string | undefined =>
  operand?.kind === "register" ? operand.name : undefined;

/** The constant that the operands spell, with its shift. */
function amountOf([value, shift]: readonly (Operand | undefined)[]): number | undefined {
  if (value?.kind !== "immediate") return undefined;
  return Number(value.value) * 2 ** (shift?.kind === "modifier" ? (shift.amount ?? 0) : 0);
}

const SAVED_FIELDS: Readonly<Record<string, "savedFp" | "savedReturn" | undefined>> = {
  x29: "savedFp",
  x30: "savedReturn",
};

/** A function saves such a register before it uses it, so only the first store counts. */
function savedAt({ saved }: FrameShape, cpu: TargetCpu, name = "", depth?: number): FrameShape["saved"] {
  return REGISTER_SETS[cpu].preserved.includes(name) ? { [name]: depth, ...saved } : saved;
}

const depthOf = (shape: FrameShape, register: string | undefined): number | undefined =>
  register === "sp" ? shape.sp : register === "x29" ? shape.fp : undefined;

function afterLoadOrStore(
  shape: FrameShape,
  { mnemonic, operands }: Instruction,
  memory: Operand & { kind: "memory" },
): FrameShape {
  const position = operands.indexOf(memory);
  const offset = Number(memory.offset ?? 0n);
  const next = { ...shape };
  operands.slice(0, position).forEach((operand, index) => {
    const field = SAVED_FIELDS[nameOf(operand) ?? ""];
    const depth = deeper(depthOf(shape, memory.base), -offset - 8 * index);
    if (mnemonic.startsWith("st")) next.saved = savedAt(next, "arm64", nameOf(operand), depth);
    if (!field) return;
    if (mnemonic.startsWith("st")) next[field] ??= depth;
    // A function that has saved lr may use it for anything, so only a load from its slot restores it.
    else if (depth === undefined ? memory.base === "sp" : depth === shape[field]) {
      next[field] = undefined;
      if (field === "savedFp") next.fp = undefined;
    }
  });
  if (memory.base !== "sp" || !memory.writeback) return next;
  const moved = memory.writeback === "pre" ? offset : amountOf(operands.slice(position + 1));
  return { ...next, sp: deeper(shape.sp, moved && -moved) };
}

function afterARM64(shape: FrameShape, instruction: Instruction): FrameShape {
  const { mnemonic, operands } = instruction;
  const memory = operands.find((operand) => operand.kind === "memory");
  if (memory) return afterLoadOrStore(shape, instruction, memory);
  const [destination, source] = operands.map(nameOf);
  if (mnemonic === "mov" && destination === "x30") return { ...shape, returnIn: undefined };
  if (mnemonic === "mov" && source === "x30") return { ...shape, returnIn: destination };
  const field = destination === "sp" ? "sp" : destination === "x29" ? "fp" : undefined;
  if (!field || /^(cm[pn]|ccm|tst|cb|tb)/.test(mnemonic)) return shape;
  const amount = amountOf(operands.slice(2));
  const change = { mov: 0, sub: amount, add: amount && -amount }[mnemonic];
  return { ...shape, [field]: deeper(depthOf(shape, source), change) };
}

/** The few instructions that move rsp or rbp have few encodings, so their bytes say it most plainly. */
function afterX86(shape: FrameShape, bytes: Buffer): FrameShape {
  const code = bytes.toString("hex");
  const last = (): number => (bytes.length === 4 ? bytes.readInt8(3) : bytes.readInt32LE(3));
  const restored = { ...shape, fp: undefined, savedFp: undefined };
  if (code === "55") return { ...shape, sp: deeper(shape.sp, 8), savedFp: shape.savedFp ?? deeper(shape.sp, 8) };
  if (code === "5d") return { ...restored, sp: deeper(shape.sp ?? shape.savedFp, -8) };
  if (code === "c9") return { ...restored, sp: deeper(shape.fp, -8) }; // leave
  if (/^(53|415[4-7])$/.test(code)) {
    const sp = deeper(shape.sp, 8);
    return { ...shape, sp, saved: savedAt(shape, "x86_64", code === "53" ? "rbx" : `r${8 + Number(code[3])}`, sp) };
  }
  if (/^((41)?5[0-7]$|6[8a]|9c$|(41)?ff[37b][0-7])/.test(code)) return { ...shape, sp: deeper(shape.sp, 8) }; // push
  if (/^((41)?5[89a-f]|9d)$/.test(code)) return { ...shape, sp: deeper(shape.sp, -8) }; // pop
  if (/^48(89e5|8bec)$/.test(code)) return { ...shape, fp: shape.sp }; // mov rbp, rsp
  if (/^48(89ec|8be5)$/.test(code)) return { ...shape, sp: shape.fp }; // mov rsp, rbp
  if (/^488[13]ec/.test(code)) return { ...shape, sp: deeper(shape.sp, last()) }; // sub rsp, n
  if (/^488[13]c4/.test(code)) return { ...shape, sp: deeper(shape.sp, -last()) }; // add rsp, n
  if (/^488d[6a]5/.test(code)) return { ...shape, sp: deeper(shape.fp, -last()) }; // lea rsp, [rbp + n]
  if (/^(488[13]e4|4[8c](29|89)[c-f][4c])/.test(code)) return { ...shape, sp: undefined }; // and rsp, n; or by a register
  return shape;
}

const frameSize = ({ sp }: FrameShape): number => sp ?? Infinity;

/** The shape at `pc`, given the instructions from the function's start up to there. */
export function frameShapeAt(cpu: TargetCpu, instructions: readonly Instruction[], pc: bigint): FrameShape {
  const atTargets = new Map<bigint, FrameShape>();
  let shape: FrameShape | undefined = AT_ENTRY[cpu];
  /** For code that only a jump table, an exception or a later branch leads to. */
  let body = shape;
  for (const instruction of instructions) {
    const { address, category, mnemonic, target } = instruction;
    if (category === "data") continue;
    const before: FrameShape = atTargets.get(address) ?? shape ?? body;
    shape = cpu === "arm64" ? afterARM64(before, instruction) : afterX86(before, Buffer.from(instruction.bytes ?? []));
    // At a later call, arguments may have been pushed.
    const isInBody = category === "branch" || (category === "call" && body === AT_ENTRY[cpu]);
    if (isInBody && frameSize(before) >= frameSize(body)) body = before;
    if (category === "branch" && target !== undefined && !atTargets.has(target)) atTargets.set(target, before);
    if (category === "return" || /^(b|br(a[ab]z?)?|jmpq?)$/.test(mnemonic)) shape = undefined;
  }
  return atTargets.get(pc) ?? shape ?? body;
}
