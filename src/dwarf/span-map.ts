import { floorIndex } from "../binary/image/address-index.js";

/** Code from `start` up to `end`, in offsets from a base. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Finds the span that holds an offset. Where spans overlap the later one wins, as an inlined call does over its caller. */
export class SpanMap<T extends Span> {
  readonly spans: readonly T[];
  readonly #edges: Float64Array;
  /** For the piece that starts at each edge, an index into `spans`, or -1. */
  readonly #owners: Int32Array;

  /** Empty spans and those of discarded code are left out. */
  constructor(all: readonly T[]) {
    const spans = all.filter(({ start, end }) => start >= 0 && start < end);
    const edges = new Float64Array(spans.length * 2);
    for (let index = 0; index < spans.length; index++) {
      edges[2 * index] = spans[index].start;
      edges[2 * index + 1] = spans[index].end;
    }
    edges.sort();
    const owners = new Int32Array(edges.length).fill(-1);
    // Each piece is given away once: a taken one points on towards the next that is free.
    const skips = new Uint32Array(edges.length);
    for (let index = spans.length - 1; index >= 0; index--) {
      const end = floorIndex(edges, spans[index].end);
      for (let piece = floorIndex(edges, spans[index].start); piece < end;) {
        const next = owners[piece] < 0 ? piece + 1 : skips[piece];
        if (owners[piece] < 0) owners[piece] = index;
        skips[piece] = Math.max(next, end);
        piece = next;
      }
    }
    this.spans = spans;
    this.#edges = edges;
    this.#owners = owners;
  }

  at(offset: number): T | undefined {
    const piece = floorIndex(this.#edges, offset);
    const owner = piece < 0 ? -1 : this.#owners[piece];
    return owner < 0 ? undefined : this.spans[owner];
  }
}
