export type ExportKind = "regular" | "threadLocal" | "absolute" | "reexport" | "resolver" | "unknown";

export interface Export {
  readonly name: string;
  /** Undefined for a re-export. For a resolver, that of its stub; for a thread-local, that of its descriptor. */
  readonly address: bigint | undefined;
  readonly kind: ExportKind;
  /** Another image's definition may take its place. */
  readonly isWeak: boolean;
  /** For a re-export: the library that defines it, and its name there. */
  readonly library?: string;
  readonly importedName?: string;
  /** The function that dyld calls to learn the symbol's address. */
  readonly resolver?: bigint;
  /** Its table in LC_FUNCTION_VARIANTS, when dyld picks among several versions. `address` is the default one. */
  readonly variantTable?: number;
}
