import { loadKoffi } from "../support/packages.js";

const LIBSYSTEM = "/usr/lib/libSystem.B.dylib";

/** The C types of each function of `Calls`. */
export type Prototypes<Calls> = { readonly [Name in keyof Calls]: readonly [result: string, parameters: string] };

/** Binds functions of macOS's C library at their first use. */
export function lazyLibSystem<Calls>(prototypes: Prototypes<Calls>): () => Calls {
  let calls: Calls | undefined;
  const bind = (): Calls => {
    const library = loadKoffi().load(LIBSYSTEM);
    const entries = Object.entries<readonly [string, string]>(prototypes);
    return Object.fromEntries(
      entries.map(([name, [result, parameters]]) => [name, library.func(`${result} ${name}(${parameters})`)]),
    ) as Calls;
  };
  return () => (calls ??= bind());
}
