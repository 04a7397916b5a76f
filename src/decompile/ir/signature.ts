import type { SourceType } from "./type.js";

/** Where a value is passed. A place is a register's number, or `STACK` plus an offset from the stack pointer. */
export type Place = number;
export const STACK = 64;

/** One register's or one stack slot's worth of a parameter or a result. */
export interface Slot {
  readonly place: Place;
  readonly bits: number;
  readonly isFloat: boolean;
  readonly name?: string;
  readonly type?: SourceType;
  /** Whether it is a further member of the aggregate that the slot before it belongs to. */
  readonly continues?: boolean;
  /** The type of that aggregate, and which member this is. */
  readonly whole?: SourceType;
  readonly member?: string;
  /** What Swift writes before the argument. */
  readonly label?: string;
}

export interface Signature {
  readonly parameters: readonly Slot[];
  readonly results: readonly Slot[];
  /** More arguments follow on the stack, and the last parameter may be a format that describes them. */
  readonly variadic?: "printf" | "scanf" | "other";
  /** As it is declared. Without it, `results` is a guess. */
  readonly resultType?: SourceType;
  /** True when parameters may be missing, as when a name gives their types but not their sizes. */
  readonly isPartial?: boolean;
  /** True when it comes from the function's code, which may ignore an argument or pass one on unseen. */
  readonly isInferred?: boolean;
  readonly canThrow?: boolean;
  /** True when it grows until it has all that the function and its callers use. */
  readonly isNegotiated?: boolean;
}
