import { cached } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import { abort } from "../cpu/fault.js";
import { HEAP_START, roundUp } from "../cpu/layout.js";

/** Our records of the blocks are outside the program's memory, so they need a limit of their own. */
const MAX_BLOCKS = 2 << 20;
const ALIGNMENT = 16;

/** Eight sizes to each power of two, so that a freed block is likely to fit again. */
export const sizeClass = (size: number): number =>
  roundUp(Math.max(size, 1), Math.max(ALIGNMENT, 2 ** (Math.floor(Math.log2(size)) - 3)));

/** malloc's bookkeeping, which the program cannot damage. */
export class Heap {
  readonly #start: number;
  /** By offset: the size of each block in use. */
  readonly #used = new Map<number, number>();
  /** By size: the offsets of freed blocks. */
  readonly #freed = new Map<number, number[]>();
  #size: number;
  #top = 0;
  #highestTop = 0;
  #blockCount = 0;

  constructor(size: number, start = HEAP_START) {
    this.#size = size;
    this.#start = Number(start);
  }

  /** No block has ever reached past this address, so the bytes there are zeros that cost nothing. */
  get untouched(): number {
    return this.#start + this.#highestTop;
  }

  /** Gives up room to something else that counts against the memory limit. False if there is not that much. */
  shrink(size: number): boolean {
    if (this.#highestTop + size > this.#size) return false;
    this.#size -= size;
    return true;
  }

  /** 0 when there is no room. */
  allocate(wanted: number, alignment: number = ALIGNMENT): number {
    const size = sizeClass(wanted);
    const freed = this.#freed.get(size);
    let offset = freed && freed[freed.length - 1] % alignment === 0 ? freed.pop() : this.#grow(size, alignment);
    offset ??= this.#reclaim(size, alignment);
    if (offset === undefined) return 0;
    this.#used.set(offset, size);
    return this.#start + offset;
  }

  /** 0 for anything but a block in use. */
  sizeOf(pointer: number): number {
    return this.#used.get(pointer - this.#start) ?? 0;
  }

  free(pointer: number): void {
    if (pointer === 0) return;
    const [offset, size] = [pointer - this.#start, this.sizeOf(pointer)];
    if (size === 0) abort(`${hex(pointer)} is being freed, but is not allocated`);
    this.#used.delete(offset);
    cached(this.#freed, size, () => []).push(offset);
  }

  #grow(size: number, alignment: number): number | undefined {
    const offset = roundUp(this.#top, alignment);
    if (offset + size > this.#size || this.#blockCount >= MAX_BLOCKS) return undefined;
    this.#top = offset + size;
    this.#highestTop = Math.max(this.#highestTop, this.#top);
    this.#blockCount++;
    return offset;
  }

  /** The last resort: joins freed blocks that touch, and takes the first run that is long enough. */
  #reclaim(size: number, alignment: number): number | undefined {
    if (size > this.#size) return undefined;
    const blocks = [...this.#freed].flatMap(([length, offsets]) => offsets.map((at) => ({ at, end: at + length })));
    const runs: typeof blocks = [];
    for (const block of blocks.sort((a, b) => a.at - b.at)) {
      const last = runs.at(-1);
      if (last?.end === block.at) last.end = block.end;
      else runs.push(block);
    }
    if (runs.at(-1)?.end === this.#top) this.#top = runs.pop()?.at ?? 0;
    const chosen = runs.find(({ at, end }) => roundUp(at, alignment) + size <= end);
    const offset = chosen && roundUp(chosen.at, alignment);
    if (chosen && offset !== undefined) {
      runs.push({ at: offset + size, end: chosen.end });
      chosen.end = offset;
    }
    this.#freed.clear();
    for (const { at, end } of runs) if (end > at) cached(this.#freed, end - at, () => []).push(at);
    this.#blockCount = this.#used.size + runs.length;
    return offset ?? this.#grow(size, alignment);
  }
}
