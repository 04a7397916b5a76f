/** A source-level type. It changes how a value is named and printed, and never what is computed. */
export interface SourceType {
  /** As it is written before a name, as in "NSString *". */
  readonly name: string;
  readonly kind: "integer" | "bool" | "float" | "pointer" | "object" | "record" | "void";
  /** 0 when the size is not known. */
  readonly bits: number;
  readonly isSigned?: boolean;
  /** For a class as a value: the type of its objects. */
  readonly instance?: SourceType;
  /** For an integer that holds a character, though it is no `char`. */
  readonly isCharacter?: boolean;
  /** For an array. */
  readonly element?: SourceType;
  /** For an enumeration. */
  readonly constants?: ReadonlyMap<bigint, string>;
  /** What a pointer points to. */
  readonly target?: SourceType;
  /** For a record of at most four scalars: those, which decide how it is passed. */
  readonly members?: readonly Member[];
  /** For a record, or for a pointer to an object: the member of that size that starts at this offset. */
  fieldAt?(offset: number, bits: number): Field | undefined;
}

export interface Field {
  /** As in "origin.x". */
  readonly path: string;
  readonly type?: SourceType;
}

export interface Member {
  readonly name: string;
  readonly offset: number;
  readonly type: SourceType;
}
