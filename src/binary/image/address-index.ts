/** The index of the last of the `sorted` values that is at most `value`, or -1. */
export function floorIndex(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The indexes of `keys` (whole numbers, none negative) in order of their keys. Equal keys keep their order. */
export function sortedOrder(keys: Float64Array): Uint32Array {
  const count = keys.length;
  const order = new Uint32Array(count);
  const scale = 2 ** (32 - Math.clz32(count));
  // With the index packed below the key, the native sort does the work and no comparator runs.
  const packed = new Float64Array(count);
  let largest = 0;
  for (let index = 0; index < count; index++) {
    order[index] = index;
    packed[index] = keys[index] * scale + index;
    if (packed[index] > largest) largest = packed[index];
  }
  if (largest > Number.MAX_SAFE_INTEGER) return order.sort((a, b) => keys[a] - keys[b] || a - b);
  packed.sort();
  for (let index = 0; index < count; index++) order[index] = packed[index] - Math.floor(packed[index] / scale) * scale;
  return order;
}

/** Names in order of address, one for each address. A name is decoded only when it is asked for. */
export class AddressIndex {
  /** From the image's base address, ascending. */
  readonly offsets: Float64Array;
  readonly #rows: Uint32Array;
  readonly #nameOf: (row: number) => string;

  /** @internal `nameOf(rows[i])` is the name at `offsets[i]`. */
  constructor(offsets: Float64Array, rows: Uint32Array, nameOf: (row: number) => string) {
    this.offsets = offsets;
    this.#rows = rows;
    this.#nameOf = nameOf;
  }

  /** @internal Takes offsets in any order. Where several names share one, the first is kept. */
  static sorting(offsets: Float64Array, rows: ArrayLike<number>, nameOf: (row: number) => string): AddressIndex {
    const order = sortedOrder(offsets);
    const sorted = new Float64Array(order.length);
    let count = 0;
    for (let index = 0; index < order.length; index++) {
      const source = order[index];
      if (count > 0 && sorted[count - 1] === offsets[source]) continue;
      sorted[count] = offsets[source];
      order[count++] = rows[source];
    }
    return new AddressIndex(sorted.subarray(0, count), order, nameOf);
  }

  /** The row of the symbol table that gave entry `index`. */
  row(index: number): number {
    return this.#rows[index];
  }

  name(index: number): string {
    return this.#nameOf(this.#rows[index]);
  }

  /** The name at exactly this offset. */
  nameAt(offset: number): string | undefined {
    const index = floorIndex(this.offsets, offset);
    return index >= 0 && this.offsets[index] === offset ? this.name(index) : undefined;
  }
}
