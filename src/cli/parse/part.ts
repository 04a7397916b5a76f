import type { ELFBinary } from "../../elf/binary.js";
import type { MachOBinary } from "../../macho/binary.js";
import type { PEBinary } from "../../pe/binary.js";
import type { AnyBinary, Origin } from "../input.js";
import type { Terminal } from "../terminal.js";

export interface ParseOptions {
  readonly limit?: number;
  /** False with --no-demangle. */
  readonly demangle?: boolean;
  readonly class?: string;
  readonly die?: bigint;
  readonly section?: string;
  readonly raw?: boolean;
  readonly [flag: string]: unknown;
}

export interface ImagePartContext<Image extends AnyBinary = AnyBinary> {
  readonly image: Image;
  readonly origin: Origin;
  readonly terminal: Terminal;
  readonly options: ParseOptions;
}

export interface PartContext extends ImagePartContext<MachOBinary> {
  readonly binary: MachOBinary;
}

export interface PartFor<Context> {
  text(context: Context): void;
  /** The keys that it adds to the file's JSON object. */
  json(context: Context): Record<string, unknown>;
}

/** What one flag of `parse` adds for a Mach-O file. Damage that it throws becomes a warning, and the others still run. */
export type Part = PartFor<PartContext>;
export type ELFPart = PartFor<ImagePartContext<ELFBinary>>;
export type PEPart = PartFor<ImagePartContext<PEBinary>>;
/** A part that has been given its context. */
export type BoundPart = PartFor<void>;

/** A part for files of every format. */
export interface ImagePart extends PartFor<ImagePartContext> {
  readonly anyFormat: true;
}

export function noteLimit({ terminal, options }: Pick<ImagePartContext, "terminal" | "options">, what: string): void {
  terminal.notice(`showing the first ${options.limit} ${what}; leave out --limit to see all.`);
}

/** The first --limit of `rows`. Damage met on the way ends the list with a warning, so that JSON stays whole. */
export function* limited<T>(
  context: Pick<ImagePartContext, "terminal" | "options"> & { readonly image?: AnyBinary },
  what: string,
  rows: Iterable<T>,
): Generator<T> {
  const iterator = rows[Symbol.iterator]();
  const next = (): IteratorResult<T> => iterator.next();
  for (let count = 0; ; count++) {
    const row = context.image ? context.image.warningLog.attempt(next) : next();
    if (!row || row.done) return;
    if (count === context.options.limit) return noteLimit(context, what);
    yield row.value;
  }
}
