export type InstructionCategory =
  | "dataProcessing"
  | "loadStore"
  | "branch"
  | "call"
  | "return"
  | "pointerAuthentication"
  | "system"
  | "floatingPoint"
  | "simd"
  /** Bytes that the file marks as data. */
  | "data"
  /** Bytes that are no instruction. */
  | "unknown";

/** The part of ZA, or of a predicate, that a register picks at run time: "[w8, 0x4:0x7, vgx2]". */
export interface RegisterSlice {
  /** The register that `offset` is added to. */
  readonly index: string;
  readonly offset: number;
  /** How many consecutive slices or vectors, from `offset`. */
  readonly count: number;
  /** The size of the vector group, 2 or 4, if there is one. */
  readonly group?: number;
}

/** What a vector register, or a list of them, may have. */
export interface VectorMembers {
  readonly arrangement?: string;
  readonly lane?: number;
  /** What a governing predicate does to inactive elements: "/m" or "/z". */
  readonly predication?: "merging" | "zeroing";
  readonly slice?: RegisterSlice;
}

/** Each operand has its `text`, exactly as the listing shows it. */
export type Operand = { readonly text: string } & (
  | ({ readonly kind: "register"; readonly name: string } & VectorMembers)
  | ({ readonly kind: "registerList"; readonly registers: readonly string[] } & VectorMembers)
  | { readonly kind: "immediate"; readonly value: bigint }
  | { readonly kind: "float"; readonly value: number }
  | { readonly kind: "label"; readonly address: bigint }
  /** A shift or an extension of the operand before it. */
  | { readonly kind: "modifier"; readonly name: string; readonly amount?: number }
  /** "name" is a system register, a barrier domain, a prefetch operation or the like. */
  | { readonly kind: "condition" | "name"; readonly name: string }
  | {
      readonly kind: "memory";
      readonly base?: string;
      readonly offset?: bigint;
      readonly index?: string;
      /** On x86, what the index is multiplied by. */
      readonly scale?: number;
      readonly modifier?: { readonly name: string; readonly amount?: number };
      /** With "post", the next operand is what the base moves by. */
      readonly writeback?: "pre" | "post";
    }
);

export interface Instruction {
  readonly address: bigint;
  /** In bytes. */
  readonly size: number;
  /** The bytes as a little-endian number: on x86, the first four. */
  readonly encoding: number;
  /** On x86, all of them. */
  readonly bytes?: Uint8Array;
  readonly mnemonic: string;
  readonly operands: readonly Operand[];
  readonly category: InstructionCategory;
  /** The address that a pc-relative operand reaches. */
  readonly target: bigint | undefined;
  /** The data that it reaches, as with the add after an adrp, or the pointer or jump table that it branches through. */
  readonly reference?: bigint;
  /** For a branch through a jump table, where each entry leads. Where no comparison bounds it, its end is inferred. */
  readonly cases?: readonly bigint[];
  /** The name of the function that starts here. */
  readonly label: string | undefined;
  readonly demangledLabel?: string;
  /** With the option `sourceLines`, where it comes from. */
  readonly source?: { readonly file: string; readonly line: number };
  /** What it reaches or does. The listing shows it after " ; ". */
  readonly annotation: string | undefined;
  /** For a call with known arguments, `annotation` and those arguments. The listing then shows this instead. */
  readonly call?: string;
  /** From a label: its comment, after its name where that is not a function's. */
  readonly comment?: string;
}

const DIRECTIVES: Readonly<Record<number, string>> = { 1: ".byte", 2: ".short", 4: ".long" };

/** One, two or four bytes shown as a number. */
export function dataItem(address: bigint, value: number, size: number, category: "data" | "unknown"): Instruction {
  const text = `0x${value.toString(16).padStart(size * 2, "0")}`;
  return {
    address,
    size,
    encoding: value,
    mnemonic: DIRECTIVES[size],
    operands: [{ kind: "immediate", text, value: BigInt(value) }],
    category,
    target: undefined,
    label: undefined,
    annotation: undefined,
  };
}
