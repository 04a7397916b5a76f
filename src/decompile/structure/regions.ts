// Finds the loops, and for each block the place in the text where it goes.
import type { Block, Graph } from "../ir/graph.js";
import type { Contents } from "./conditions.js";

const MAX_COPIED_STATEMENTS = 5;
const MAX_PREDECESSORS_SEARCHED = 64;

export class Regions {
  /** By the index of a block: the blocks where its paths meet again, which follow it, in order. */
  readonly joins: Block[][];
  /** By the index of a loop's header: the blocks that follow the loop. Undefined for other blocks. */
  readonly afterLoop: (Block[] | undefined)[];
  /** By the index of a block: how many statements there are in it and in all that it dominates. */
  readonly weights: number[];
  readonly #contents: Contents;
  /** Those with one way in, which are written where that is. */
  readonly #nested = new Set<Block>();
  /** Each block's place in a walk of the dominator tree, and how many blocks it dominates. */
  readonly #firsts: number[];
  readonly #sizes: number[];
  /** Whether every path from a block stays among those that it dominates. */
  readonly #isClosed: boolean[];
  /** The header of the innermost loop that a block is in, and for a header that of the loop around its own. */
  readonly #loops: (Block | undefined)[];
  readonly #outerLoops: (Block | undefined)[];

  constructor({ blocks }: Graph, contents: Contents) {
    this.#contents = contents;
    this.joins = blocks.map(() => []);
    this.afterLoop = blocks.map(() => undefined);
    this.#loops = blocks.map(() => undefined);
    this.#outerLoops = blocks.map(() => undefined);
    this.weights = blocks.map((block) => (contents.get(block)?.length ?? 0) + Number(block.exit !== "jump"));
    this.#sizes = blocks.map(() => 1);
    this.#firsts = blocks.map(() => 0);
    const depths = blocks.map(() => 0);
    for (const { index, dominator } of blocks) if (dominator) depths[index] = depths[dominator.index] + 1;
    const highest = blocks.map(({ index, successors }) =>
      successors.reduce((least, to) => Math.min(least, depths[to.index] + Number(to.index <= index)), Infinity),
    );
    for (const { index, dominator } of blocks.toReversed()) {
      if (!dominator) continue;
      this.#sizes[dominator.index] += this.#sizes[index];
      this.weights[dominator.index] += this.weights[index];
      highest[dominator.index] = Math.min(highest[dominator.index], highest[index]);
    }
    this.#isClosed = highest.map((depth, index) => depth > depths[index]);
    const taken = blocks.map(() => 1);
    for (const { index, dominator } of blocks) {
      if (!dominator) continue;
      this.#firsts[index] = this.#firsts[dominator.index] + taken[dominator.index];
      taken[dominator.index] += this.#sizes[index];
    }
    for (const block of blocks.toReversed()) this.#findLoop(block);
    this.#place(blocks);
  }

  isNested(block: Block): boolean {
    return this.#nested.has(block);
  }

  /** Whether a copy of it reads better than a `goto` to it. */
  isShort(block: Block): boolean {
    return (
      block.successors.length < 2 &&
      block.exit !== "switch" &&
      (this.#contents.get(block)?.length ?? 0) <= MAX_COPIED_STATEMENTS
    );
  }

  /** Whether a jump to `target` is among what `block` dominates. */
  reaches(block: Block, target: Block | undefined): boolean {
    if (!target || this.#isClosed[block.index]) return false;
    const { predecessors } = target;
    return predecessors.length > MAX_PREDECESSORS_SEARCHED || predecessors.some((from) => this.#dominates(block, from));
  }

  #dominates(a: Block, b: Block): boolean {
    const distance = this.#firsts[b.index] - this.#firsts[a.index];
    return distance >= 0 && distance < this.#sizes[a.index];
  }

  /** Inner loops are found first. */
  #findLoop(header: Block): void {
    const pending = header.predecessors.filter((from) => this.#dominates(header, from));
    if (pending.length === 0) return;
    this.afterLoop[header.index] = [];
    this.#loops[header.index] = header;
    for (let block = pending.pop(); block; block = pending.pop()) {
      let known = this.#loops[block.index];
      while (known && this.#outerLoops[known.index]) known = this.#outerLoops[known.index];
      if (known === header) continue;
      if (known) this.#outerLoops[known.index] = header;
      else this.#loops[block.index] = header;
      for (const from of (known ?? block).predecessors) pending.push(from);
    }
  }

  #isIn(block: Block, header: Block): boolean {
    let loop = this.#loops[block.index];
    while (loop && loop !== header) loop = this.#outerLoops[loop.index];
    return loop === header;
  }

  /** The outermost loop that a path from one block to another leaves. */
  #loopLeft(from: Block, to: Block): Block | undefined {
    let left: Block | undefined;
    for (let loop = this.#loops[from.index]; loop && !this.#isIn(to, loop); loop = this.#outerLoops[loop.index])
      left = loop;
    return left;
  }

  #place(blocks: readonly Block[]): void {
    const exits = new Map<Block, Block[]>();
    const hasSharedExit = new Set<Block | undefined>();
    const isEnd = (block: Block): boolean => block.successors.length === 0 && this.isShort(block);
    for (const block of blocks.slice(1)) {
      const dominator = block.dominator as Block;
      const ways = block.predecessors.filter((from) => !this.#dominates(block, from));
      const left = this.#loopLeft(dominator, block);
      if (ways.length === 1) {
        this.#nested.add(block);
        if (left) exits.set(left, [...(exits.get(left) ?? []), block]);
        continue;
      }
      (left ? this.afterLoop[left.index] : this.joins[dominator.index])?.push(block);
      if (!isEnd(block)) for (const from of ways) hasSharedExit.add(this.#loopLeft(from, block));
    }
    for (const [header, candidates] of exits) {
      const open = candidates.filter(({ index }) => !this.#isClosed[index]);
      if (hasSharedExit.has(header) || open.length > 1) continue;
      // The way out that the loop's own test takes counts as a little longer than it is.
      const isTested = ({ dominator }: Block): boolean =>
        dominator === header || dominator?.successors.includes(header) === true;
      const score = (block: Block): number =>
        this.weights[block.index] + (isTested(block) ? 4 : 0) - (block.exit === "stop" ? 8 : 0);
      const follower = open.at(0) ?? candidates.reduce((best, block) => (score(block) >= score(best) ? block : best));
      if (follower.exit === "stop" && this.afterLoop[header.index]?.length) continue;
      this.#nested.delete(follower);
      this.afterLoop[header.index]?.unshift(follower);
    }
  }
}
