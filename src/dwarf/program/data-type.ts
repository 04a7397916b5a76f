// The types of a program's data, apart from how DWARF spells them.
import type { Entry } from "../units/unit.js";

/** What goes before and after a name to declare it, as "int (*" and ")[3]" do. */
export type Spelling = readonly [before: string, after: string];

export interface Member {
  /** Undefined for an anonymous struct or union. A base class goes by its type's name. */
  readonly name: string | undefined;
  readonly type: DataType;
  /** From the start of the struct. For a virtual base, an expression that takes the struct's address. */
  readonly bitOffset: number | Uint8Array;
  /** For a bit-field. */
  readonly bitSize?: number;
  readonly isBase: boolean;
}

/** The length of an array that is known only as the program runs: an attribute of `entry`, plus `addend`. */
export interface RunTimeCount {
  readonly entry: Entry;
  readonly attribute: number;
  readonly addend: number;
}

/** Typedefs and qualifiers change only the spelling. */
export type DataType = { readonly spelling: Spelling; readonly size: number } & (
  | { readonly kind: "void" | "function" | "unknown" | "float" | "complex" }
  | { readonly kind: "integer"; readonly isSigned: boolean; readonly shownAs?: "character" | "boolean" }
  | { readonly kind: "enum"; readonly isSigned: boolean; readonly enumerators: ReadonlyMap<string, bigint> }
  | { readonly kind: "pointer" | "reference"; target(): DataType }
  | {
      readonly kind: "array";
      readonly element: DataType;
      readonly count: number | RunTimeCount | undefined;
      readonly isVector?: boolean;
    }
  | {
      readonly kind: "struct";
      /** With its namespaces, whatever typedef leads to it. */
      readonly ownName: string;
      readonly isUnion: boolean;
      /** False when only its name is known. */
      readonly isComplete: boolean;
      members(): readonly Member[];
      /** Whether C++ forbids copying it through registers. */
      isPinned(): boolean;
    }
);

export type TypeOfKind<Kind extends DataType["kind"]> = DataType & { readonly kind: Kind };

export const VOID: DataType = { kind: "void", spelling: ["void", ""], size: 1 };
export const UNKNOWN: DataType = { kind: "unknown", spelling: ["?", ""], size: 0 };

/** As in "char *" or, with a name, "int (*rows)[3]". */
export function typeText({ spelling: [before, after] }: Pick<DataType, "spelling">, name = ""): string {
  const rest = name + after;
  return before + (rest === "" || /[*&(]$/.test(before) ? "" : " ") + rest;
}

export function pointerSpelling([before, after]: Spelling, mark: string): Spelling {
  const space = /[*&(]$/.test(before) ? "" : " ";
  return /^[[(]/.test(after) ? [`${before}${space}(${mark}`, `)${after}`] : [before + space + mark, after];
}

export function pointerTo(target: DataType): DataType {
  return { kind: "pointer", spelling: pointerSpelling(target.spelling, "*"), size: 8, target: () => target };
}

export function arrayOf(element: DataType, count: number | RunTimeCount | undefined): TypeOfKind<"array"> {
  const [before, after] = element.spelling;
  const isKnown = typeof count === "number";
  const spelling = [before, `[${isKnown ? count : ""}]${after}`] as const;
  return { kind: "array", spelling, size: isKnown ? count * element.size : 0, element, count };
}
