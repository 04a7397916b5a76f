// Which registers carry arguments and results, by the System V x86-64 ABI and AAPCS64. Darwin agrees on registers.
import { type DataType, typeText } from "../../dwarf/program/data-type.js";
import { REGISTER_SETS, type TargetCpu } from "../../process/registers.js";

const LARGEST_IN_REGISTERS = { x86_64: 16, arm64: 64 };
const MAX_LEAVES = 256;

/** The registers that hold a value's bytes in turn, or that hold its address; or its place above the caller's sp. */
export type Passing =
  | { readonly registers: readonly (readonly [name: string, size: number])[] }
  | { readonly addressIn: string }
  | { readonly stackOffset: number; readonly isAddress: boolean };

interface Leaf {
  readonly offset: number;
  readonly size: number;
  readonly kind: "integer" | "float" | "vector" | "x87";
}

/** A value in pieces of one bank of registers each, or too large for registers, or not to be copied at all. */
type Shape = { readonly isVector: boolean; readonly size: number }[] | "memory" | "pinned" | "x87";

function addLeaves(leaves: Leaf[], type: DataType, offset: number, depth = 0): boolean {
  const { kind, size } = type;
  if (leaves.length > MAX_LEAVES || depth > 16 || kind === "unknown") return false;
  if (type.kind === "struct") {
    const add = ({ type: inner, bitOffset, bitSize }: ReturnType<typeof type.members>[number]): boolean => {
      if (typeof bitOffset !== "number") return false;
      if (bitSize === undefined) return addLeaves(leaves, inner, offset + bitOffset / 8, depth + 1);
      return leaves.push({ offset: offset + (bitOffset >> 3), size: 1, kind: "integer" }) > 0;
    };
    return type.members().every(add);
  }
  if (type.kind === "array" && !type.isVector) {
    for (let at = 0; at < size; at += type.element.size)
      if (!addLeaves(leaves, type.element, offset + at, depth + 1)) return false;
  } else if (kind === "complex")
    leaves.push(...[0, size / 2].map((at) => ({ offset: offset + at, size: size / 2, kind: "float" as const })));
  else {
    const isX87 = kind === "float" && size > 8 && !typeText(type).includes("128");
    leaves.push({
      offset,
      size,
      kind: isX87 ? "x87" : kind === "float" ? "float" : kind === "array" ? "vector" : "integer",
    });
  }
  return true;
}

function isPinned(type: DataType, depth = 0): boolean {
  if (type.kind === "array") return isPinned(type.element, depth);
  return (
    type.kind === "struct" &&
    depth < 8 &&
    (type.isPinned() || type.members().some((member) => isPinned(member.type, depth + 1)))
  );
}

function shapeOf(type: DataType, cpu: TargetCpu): Shape {
  if (isPinned(type)) return "pinned";
  const leaves: Leaf[] = [];
  if (type.size > LARGEST_IN_REGISTERS[cpu] || !addLeaves(leaves, type, 0)) return "memory";
  const words = [0, 8].filter((start) => start < type.size);
  const [first] = leaves;
  if (cpu === "arm64") {
    const isUniform = leaves.every(
      ({ kind, size }) => kind !== "integer" && kind === first.kind && size === first.size,
    );
    const count = first && isUniform ? type.size / first.size : 0;
    if (count >= 1 && count <= 4) return Array.from({ length: count }, () => ({ isVector: true, size: first.size }));
    return type.size > 16 ? "memory" : words.map(() => ({ isVector: false, size: 8 }));
  }
  if (leaves.some(({ kind }) => kind === "x87")) return leaves.length === 1 ? "x87" : "memory";
  if (leaves.some(({ offset, size }) => offset % size !== 0)) return "memory";
  if (leaves.length === 1 && first.size === 16 && first.kind !== "integer") return [{ isVector: true, size: 16 }];
  const hasInteger = (start: number): boolean =>
    leaves.some(({ offset, size, kind }) => kind === "integer" && offset < start + 8 && offset + size > start);
  return leaves.length === 0 ? [] : words.map((start) => ({ isVector: !hasInteger(start), size: 8 }));
}

const vectorName = (cpu: TargetCpu, index: number): string => `${cpu === "arm64" ? "v" : "xmm"}${index}`;

/** Just after the return. Undefined on arm64 for a result in memory, whose address is not kept. */
export function resultPassing(type: DataType, cpu: TargetCpu): Passing | undefined {
  const shape = shapeOf(type, cpu);
  if (shape === "x87") return { registers: [["st0", 16]] };
  if (typeof shape === "string") return cpu === "x86_64" ? { addressIn: "rax" } : undefined;
  const integers = cpu === "arm64" ? ["x0", "x1"] : ["rax", "rdx"];
  let vectors = 0;
  return {
    registers: shape.map(({ isVector, size }) => [
      isVector ? vectorName(cpu, vectors++) : (integers.shift() ?? ""),
      size,
    ]),
  };
}

function alignmentOf(type: DataType): number {
  if (type.kind === "array" && !type.isVector) return alignmentOf(type.element);
  const leaves: Leaf[] = [];
  addLeaves(leaves, type, 0);
  return Math.min(16, Math.max(1, ...leaves.map(({ size }) => size)));
}

/** At the first instruction. The list ends early at a parameter that systems or compilers disagree on. */
export function argumentPassings(
  types: readonly DataType[],
  result: DataType,
  cpu: TargetCpu,
  isDarwin: boolean,
): Passing[] {
  const resultShape = result.kind === "void" ? [] : shapeOf(result, cpu);
  const takesHiddenPointer = cpu === "x86_64" && (resultShape === "memory" || resultShape === "pinned");
  const integers = REGISTER_SETS[cpu].argumentNames.slice(takesHiddenPointer ? 1 : 0);
  const vectors = Array.from({ length: 8 }, (_, index) => vectorName(cpu, index));
  const passings: Passing[] = [];
  let stackSize = 0;
  for (const type of types) {
    if (
      type.kind === "unknown" ||
      (type.kind === "struct" && !type.isComplete) ||
      (type.kind === "integer" && type.size > 8)
    )
      break;
    const shape = shapeOf(type, cpu);
    const isAddress = shape === "pinned" || (shape === "memory" && cpu === "arm64");
    const pieces = isAddress ? [{ isVector: false, size: 8 }] : typeof shape === "string" ? undefined : shape;
    const vectorCount = pieces?.filter(({ isVector }) => isVector).length ?? 0;
    if (pieces && vectorCount <= vectors.length && pieces.length - vectorCount <= integers.length) {
      const registers = pieces.map(
        ({ isVector, size }) => [(isVector ? vectors : integers).shift() ?? "", size] as const,
      );
      passings.push(isAddress ? { addressIn: registers[0][0] } : { registers });
      continue;
    }
    if (cpu === "arm64") (vectorCount > 0 ? vectors : integers).length = 0;
    // Apple's arm64 packs numbers on the stack. Everything else takes whole words.
    const isPacked = isDarwin && cpu === "arm64" && (type.kind !== "struct" || vectorCount > 0);
    const alignment = isAddress ? 8 : Math.max(alignmentOf(type), isPacked ? 1 : 8);
    const stackOffset = Math.ceil(stackSize / alignment) * alignment;
    passings.push({ stackOffset, isAddress });
    stackSize = stackOffset + (isAddress ? 8 : Math.ceil(type.size / alignment) * alignment);
  }
  return passings;
}
