import { cached } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import { abortFault } from "../cpu/address-space.js";
import { HEAP_START, roundUp } from "../cpu/layout.js";

/** Our records of the blocks are outside the program's memory, so they need a limit of their own. */
const MAX_BLOCKS = 2 << 20;
const ALIGNMENT = 16;

/** Eight sizes to each power of two, so that a freed block is likely to fit again. */
const sizeClass = (size: number): number =>
  roundUp(Math.max(size, 1), Math.max(ALIGNMENT, 2 ** (Math.floor(Math.log2(size)) - 3)));

/** malloc's bookkeeping, which the program cannot damage. */
export class Heap {
  readonly #size: number;
  /** By offset: the size of each block in use. */
  readonly #used = new Map<number, number>();
  /** By size: the offsets of freed blocks. */
  readonly #freed = new Map<number, number[]>();
  #top = 0;
  #blockCount = 0;

  constructor(size: number) {
    this.#size = size;
  }

  /** 0n when there is no room. */
  allocate(wanted: bigint | number, alignment: number = ALIGNMENT): bigint {
    const size = sizeClass(Number(wanted));
    const freed = this.#freed.get(size) ?? [];
    const offset = (freed.at(-1) ?? NaN) % alignment === 0 ? freed.pop() : this.#grow(size, alignment);
    if (offset === undefined) return 0n;
    this.#used.set(offset, size);
    return HEAP_START + BigInt(offset);
  }

  /** 0 for anything but a block in use. */
  sizeOf(pointer: bigint): number {
    return this.#used.get(Number(pointer - HEAP_START)) ?? 0;
  }

  free(pointer: bigint): void {
    if (pointer === 0n) return;
    const [offset, size] = [Number(pointer - HEAP_START), this.sizeOf(pointer)];
    if (size === 0) throw abortFault(`${hex(pointer)} is being freed, but is not allocated`);
    this.#used.delete(offset);
    cached(this.#freed, size, () => []).push(offset);
  }

  #grow(size: number, alignment: number): number | undefined {
    const offset = roundUp(this.#top, alignment);
    if (offset + size > this.#size || this.#blockCount >= MAX_BLOCKS) return undefined;
    this.#top = offset + size;
    this.#blockCount++;
    return offset;
  }
}
