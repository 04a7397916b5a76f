/** How an arm64e pointer is signed when the file is loaded. */
export interface PointerAuth {
  readonly key: "IA" | "IB" | "DA" | "DB";
  /** The 16-bit discriminator. */
  readonly diversity: number;
  /** Whether the pointer's own address is blended into the discriminator. */
  readonly addressDiversity: boolean;
}

/** What a pointer-sized slot holds once the loader has been over it. Addresses are unslid. */
export type Pointer =
  /** No fixup applies: the slot keeps its stored value. */
  | { readonly kind: "plain"; readonly target: bigint }
  | { readonly kind: "rebase"; readonly target: bigint; readonly auth?: PointerAuth }
  | {
      readonly kind: "bind";
      readonly symbol: string;
      readonly library: string | undefined;
      readonly addend: bigint;
      /** Where the symbol is, plus the addend, when this image defines it. */
      readonly target?: bigint;
      readonly auth?: PointerAuth;
    };
