// A list of the places that lead to others, which can be searched from either end. Offsets count from the image's base.
import { withRoom } from "../../support/typed-arrays.js";
import { Reach } from "../engine/reach.js";

const FIRST_CAPACITY = 1 << 10;
const NONE = -1;
const REACH_BITS = 8;

const hash = (offset: number): number => Math.imul(offset | 0, 0x9e37_79b1) >>> 8;

/** A link goes by its number. Add them all, in order of where they start, before the first search. */
export class Links {
  count = 0;
  #from = new Float64Array(FIRST_CAPACITY);
  #to = new Float64Array(FIRST_CAPACITY);
  #details = new Int32Array(FIRST_CAPACITY);
  /** The last link with each hash of its end, and for each link, the one before it with the same hash. */
  #chains: readonly [last: Int32Array, previous: Int32Array] | undefined;

  add(from: number, to: number, reach: Reach = Reach.None, length = 0): void {
    if (this.count === this.#from.length) {
      this.#from = withRoom(this.#from, this.count + 1);
      this.#to = withRoom(this.#to, this.count + 1);
      this.#details = withRoom(this.#details, this.count + 1);
    }
    this.#from[this.count] = from;
    this.#to[this.count] = to;
    this.#details[this.count++] = (length << REACH_BITS) | reach;
  }

  from(link: number): number {
    return this.#from[link];
  }

  to(link: number): number {
    return this.#to[link];
  }

  reach(link: number): Reach {
    return this.#details[link] & ((1 << REACH_BITS) - 1);
  }

  /** That of a counted string. */
  length(link: number): number {
    return this.#details[link] >> REACH_BITS;
  }

  endingAt(offset: number): number[] {
    const [last, previous] = (this.#chains ??= this.#chain());
    const found: number[] = [];
    for (let link = last[hash(offset) & (last.length - 1)]; link !== NONE; link = previous[link])
      if (this.#to[link] === offset) found.push(link);
    return found;
  }

  startingIn(start: number, end: number): number[] {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#from[middle] < start) low = middle + 1;
      else high = middle;
    }
    const found: number[] = [];
    for (; low < this.count && this.#from[low] < end; low++) found.push(low);
    return found;
  }

  #chain(): readonly [Int32Array, Int32Array] {
    const last = new Int32Array(1 << Math.min(16, 32 - Math.clz32(this.count))).fill(NONE);
    const previous = new Int32Array(this.count);
    for (let link = 0; link < this.count; link++) {
      const slot = hash(this.#to[link]) & (last.length - 1);
      previous[link] = last[slot];
      last[slot] = link;
    }
    return [last, previous];
  }
}
