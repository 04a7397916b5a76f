import type { Pointer, PointerAuth } from "../../binary/image/pointer.js";
import type { Warning } from "../../support/errors.js";
import type { LoadCommand } from "./commands/load-commands.js";

/** A pointer as the cache's slide info gives it. */
export interface SlidPointer {
  readonly target: bigint;
  readonly auth?: PointerAuth;
}

/** What another image exports, as the image at hand would import it. */
export interface CacheImport {
  readonly symbol: string;
  readonly library: string;
  readonly libraryOrdinal: number;
  readonly addend: bigint;
  readonly isWeakImport: boolean;
}

/** What an image that is read in place asks of the shared cache around it. Damage and missing files throw. */
export interface CacheLink {
  /** The image's path in the cache. */
  readonly path: string;
  /** The image's own, with offsets that lead into the source that was joined for it. */
  readonly loadCommands: readonly LoadCommand[];
  /** What was met while joining it. */
  readonly warnings: readonly Warning[];
  /** What the direct selectors of a method list count from. Undefined where each counts from its own field. */
  readonly selectorBase: bigint | undefined;

  /** Whether the address is in one of the image's segments. */
  owns(address: bigint): boolean;
  /** At most `most` bytes, from anywhere in the cache. Undefined where nothing is mapped. */
  bytesFrom(address: bigint, most: number): Buffer | undefined;
  /** Whether the address is in memory that the cache maps neither to be written nor among an image's instructions. */
  isConstant(address: bigint): boolean;
  /** The addresses of the pointers in a range, ascending. */
  slotsIn(address: bigint, size: number): number[];
  /** Whether it is a pointer that images share in place of a GOT slot, and not data of a library that this one links. */
  isSharedSlot(address: bigint): boolean;
  slidAt(address: bigint): SlidPointer | undefined;
  /** Anywhere in the cache. One that leads to another image's export is a bind. */
  pointerAt(address: bigint): Pointer | undefined;
  importAt(target: bigint): CacheImport | undefined;
  /** Where a call ends up, past any stubs and islands. */
  pastStubs(address: bigint): bigint;
  /** The name of what is at an address in another image: its export or, failing that, its symbol. */
  nameAt(address: bigint): string | undefined;
}
