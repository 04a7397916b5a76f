// malloc and its zones, which are all one heap.
import { errnoOf, fail } from "../abi/errno.js";
import { functions } from "../abi/signature.js";
import { DARWIN_PAGE_SIZE } from "../cpu/layout.js";
import { sizeClass } from "../kernel/heap.js";
import type { Process } from "../kernel/process.js";

const isAlignment = (value: number): boolean => value >= 8 && Number.isInteger(Math.log2(value));

export function reallocate(c: Process, old: number, size: number): number {
  const oldSize = c.heap.sizeOf(old);
  if (oldSize > 0 && size <= oldSize) return old;
  const block = c.allocate(size);
  c.heap.free(old);
  c.memory.write(block, c.memory.read(old, oldSize));
  return block;
}

/** A malloc_zone_t, whose functions a program may call through it. */
function zone(c: Process): number {
  const names = ["size", "malloc", "calloc", "valloc", "free", "realloc"];
  const address = c.scratch("malloc zone", 256);
  c.memory.set64(address + 16, ...names.map((name) => c.runtime.slot(`_malloc_zone_${name}`)));
  return address;
}

export const MALLOC = functions({
  "void* malloc|malloc_type_malloc(size_t)": (c, size) => c.allocate(size),
  "void* calloc|malloc_type_calloc(size_t, size_t)": (c, count, size) => c.allocateZeros(count * size),
  "void* realloc|malloc_type_realloc(void*, size_t)": reallocate,
  "void* reallocf(void*, size_t)"(c, old, size) {
    try {
      return reallocate(c, old, size);
    } catch (error) {
      c.heap.free(old);
      throw error;
    }
  },
  "void free|malloc_type_free(void*)": (c, block) => c.heap.free(block),
  "void* valloc(size_t)": (c, size) => c.allocate(size, DARWIN_PAGE_SIZE),
  "void* aligned_alloc|malloc_type_aligned_alloc(size_t, size_t)": (c, alignment, size) =>
    isAlignment(alignment) ? c.allocate(size, alignment) : fail("EINVAL"),
  "int posix_memalign|malloc_type_posix_memalign(void**, size_t, size_t)"(c, result, alignment, size) {
    if (!isAlignment(alignment)) return errnoOf("EINVAL");
    const block = c.heap.allocate(size, alignment);
    return block === 0 ? errnoOf("ENOMEM") : c.memory.set64(result, block);
  },
  "size_t malloc_size(void*)": (c, block) => c.heap.sizeOf(block),
  "size_t malloc_good_size(size_t)": (_, size) => sizeClass(size),
  "void* malloc_default_zone|malloc_create_zone()": zone,
  "void malloc_set_zone_name(void*, char*)": (c, address, name) => c.memory.set64(address + 72, name),
  "size_t malloc_zone_size(void*, void*)": (c, _, block) => c.heap.sizeOf(block),
  "void* malloc_zone_malloc(void*, size_t)": (c, _, size) => c.allocate(size),
  "void* malloc_zone_calloc(void*, size_t, size_t)": (c, _, count, size) => c.allocateZeros(count * size),
  "void* malloc_zone_valloc(void*, size_t)": (c, _, size) => c.allocate(size, DARWIN_PAGE_SIZE),
  "void* malloc_zone_realloc(void*, void*, size_t)": (c, _, old, size) => reallocate(c, old, size),
  "void malloc_zone_free(void*, void*)": (c, _, block) => c.heap.free(block),
});
