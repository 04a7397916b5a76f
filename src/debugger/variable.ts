/** gdb's letters: hex, padded hex, octal, binary, signed, unsigned, character, address, float and string. */
export type ValueFormat = "x" | "z" | "o" | "t" | "d" | "u" | "c" | "a" | "f" | "s";

/** A variable, a part of one, or the result of an expression. */
export interface Variable {
  readonly name: string;
  /** As C spells it. */
  readonly type: string;
  /** As in `{x = 1, name = 0x4010 "ab"}` or `<optimized out>`. */
  readonly text: string;
  /** Where it is, if it is in memory. */
  readonly address?: bigint;
  /** Of a number, an enumerator or a pointer: exactly what is stored, unsigned. */
  readonly bits?: bigint;
  /** What those bits mean. An integer above 2^53 is rounded. */
  readonly number?: number;
  /** Members, elements, or what a reference refers to. */
  readonly children?: readonly Variable[];
  readonly isCutShort?: boolean;
  /** Why it has no value, as in "optimized out". */
  readonly unavailable?: string;
}
