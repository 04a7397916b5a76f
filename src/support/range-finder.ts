/** Up to this many, a scan is as quick as a search. */
const SCANNED = 64;

/** Finds the item that holds an address. A file may have thousands of segments or sections, each of which is looked up. */
export function rangeFinder<T>(
  items: readonly T[],
  startOf: (item: T) => bigint,
  sizeOf: (item: T) => number,
): (address: bigint) => T | undefined {
  const holds = (item: T, address: bigint): boolean =>
    address >= startOf(item) && address - startOf(item) < sizeOf(item);
  if (items.length <= SCANNED) return (address) => items.find((item) => holds(item, address));
  const sorted = items.filter((item) => sizeOf(item) > 0).sort((a, b) => Number(startOf(a) - startOf(b)));
  // Where ranges overlap, the one that reaches furthest answers.
  const end = (item: T): bigint => startOf(item) + BigInt(sizeOf(item));
  const furthest: T[] = [];
  for (const item of sorted) {
    const last = furthest.at(-1);
    if (last === undefined || end(item) > end(last)) furthest.push(item);
  }
  return (address) => {
    let [low, high] = [0, furthest.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (startOf(furthest[middle]) <= address) low = middle + 1;
      else high = middle;
    }
    return low > 0 && holds(furthest[low - 1], address) ? furthest[low - 1] : undefined;
  };
}
