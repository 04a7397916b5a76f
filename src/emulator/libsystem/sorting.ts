// The sorts and searches of stdlib.h and search.h, which call back into the program.
import { functions } from "../abi/signature.js";
import { asInt, callBack, type Task } from "../abi/tasks.js";
import type { Process } from "../kernel/process.js";

/** A stable merge sort. */
export function* sorted<Item>(items: readonly Item[], compare: (a: Item, b: Item) => Task<bigint>): Task<Item[]> {
  let from = [...items];
  for (let width = 1; width < from.length; width *= 2) {
    const to: Item[] = [];
    for (let start = 0; start < from.length; start += 2 * width) {
      const [middle, end] = [Math.min(start + width, from.length), Math.min(start + 2 * width, from.length)];
      for (let left = start, right = middle; left < middle || right < end;) {
        const takesLeft = right === end || (left < middle && asInt(yield* compare(from[left], from[right])) <= 0);
        to.push(from[takesLeft ? left++ : right++]);
      }
    }
    from = to;
  }
  return from;
}

function* sort(
  { memory }: Process,
  base: number,
  count: number,
  size: number,
  compare: (a: number, b: number) => Task<bigint>,
): Task {
  if (count < 2 || size === 0) return;
  memory.read(base, count * size);
  const order = yield* sorted(
    Array.from({ length: count }, (_, index) => base + index * size),
    compare,
  );
  memory.write(base, Buffer.concat(order.map((item) => memory.read(item, size))));
}

export const blockFunction = (c: Process, block: number): number => c.memory.pointer(block + 16);

/** A node is its key and two links. Gives the link that holds the key's node, or where it would go. */
function* linkOf({ memory }: Process, key: bigint, root: number, compare: number): Task<number> {
  let link = root;
  for (let node = memory.pointer(link); node !== 0; node = memory.pointer(link)) {
    const order = asInt(yield* callBack(compare, key, memory.u64(node)));
    if (order === 0) break;
    link = node + (order < 0 ? 8 : 16);
  }
  return link;
}

function* walk(c: Process, node: number, visit: number, depth = 0): Task {
  if (node === 0) return;
  const [left, right] = [c.memory.pointer(node + 8), c.memory.pointer(node + 16)];
  if (left === 0 && right === 0) return void (yield* callBack(visit, node, 3, depth));
  for (const [order, child] of [left, right, 0].entries()) {
    yield* callBack(visit, node, order, depth);
    yield* walk(c, child, visit, depth + 1);
  }
}

export const SORTING = functions({
  "int qsort|mergesort|heapsort(void*, size_t, size_t, callback)": (c, base, count, size, compare) =>
    sort(c, base, count, size, (a, b) => callBack(compare, a, b)),
  "void qsort_r(void*, size_t, size_t, uintptr_t, callback)": (c, base, count, size, context, compare) =>
    sort(c, base, count, size, (a, b) => callBack(compare, context, a, b)),
  "void qsort_b(void*, size_t, size_t, void*)": (c, base, count, size, block) =>
    sort(c, base, count, size, (a, b) => callBack(blockFunction(c, block), block, a, b)),
  *"void* bsearch(uintptr_t, void*, size_t, size_t, callback)"(_, key, base, count, size, compare) {
    for (let low = 0, high = count; low < high;) {
      const middle = Math.floor((low + high) / 2);
      const order = asInt(yield* callBack(compare, key, base + middle * size));
      if (order === 0) return base + middle * size;
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    return 0;
  },
  *"void* tfind(uintptr_t, void**, callback)"(c, key, root, compare) {
    return root && c.memory.pointer(yield* linkOf(c, key, root, compare));
  },
  *"void* tsearch(uintptr_t, void**, callback)"(c, key, root, compare) {
    const link = yield* linkOf(c, key, root, compare);
    if (c.memory.pointer(link) !== 0) return c.memory.pointer(link);
    const node = c.allocate(24);
    c.memory.set64(node, key, 0, 0);
    c.memory.set64(link, node);
    return node;
  },
  *"void* tdelete(uintptr_t, void**, callback)"(c, key, root, compare) {
    const { memory } = c;
    const link = yield* linkOf(c, key, root, compare);
    const node = memory.pointer(link);
    if (node === 0) return 0;
    // The left subtree goes below the least node of the right one.
    let least = node + 16;
    while (memory.pointer(least) !== 0) least = memory.pointer(least) + 8;
    memory.set64(least, memory.pointer(node + 8));
    memory.set64(link, memory.pointer(node + 16));
    c.heap.free(node);
    return link === root ? root : link - (c.heap.sizeOf(link - 8) ? 8 : 16);
  },
  "void twalk(void*, callback)": walk,
});
