// The blocks runtime, by Clang's block ABI. A block on the heap is counted as any other object.
import { functions } from "../abi/signature.js";
import { callBack, type Task } from "../abi/tasks.js";
import type { Process } from "../kernel/process.js";
import { dispose, Objects, release, retain } from "./objects.js";

const BLOCK = { flags: 8, descriptor: 24 };
const DESCRIPTOR = { size: 8, copy: 16, dispose: 24 };
/** A __block variable. */
const SHARED = { forwarding: 8, flags: 16, size: 20, keep: 24, destroy: 32 };
const [ON_HEAP, HAS_HELPERS, IS_GLOBAL, COUNT] = [1 << 24, 1 << 25, 1 << 28, 0xfffe];
const FIELD = { object: 3, block: 7, shared: 8, weak: 16 };

function cloned(c: Process, from: number, size: number): number {
  const copy = c.allocate(size);
  c.memory.write(copy, c.memory.read(from, size));
  return copy;
}

function* copyBlock(c: Process, block: number): Task<number> {
  const { memory } = c;
  const flags = block === 0 ? IS_GLOBAL : memory.u32(block + BLOCK.flags);
  if (flags & (IS_GLOBAL | ON_HEAP)) return retain(c, block);
  const descriptor = memory.pointer(block + BLOCK.descriptor);
  const copy = cloned(c, block, memory.long(descriptor + DESCRIPTOR.size));
  memory.set64(copy, c.variable("_NSConcreteMallocBlock"));
  memory.set32(copy + BLOCK.flags, flags | ON_HEAP);
  c.part(Objects).counts.set(copy, 1);
  if (flags & HAS_HELPERS) yield* callBack(memory.pointer(descriptor + DESCRIPTOR.copy), copy, block);
  return copy;
}

function* copyShared(c: Process, variable: number): Task<number> {
  const { memory } = c;
  const current = memory.pointer(variable + SHARED.forwarding);
  const flags = memory.u32(current + SHARED.flags);
  if (flags & ON_HEAP) return (memory.set32(current + SHARED.flags, flags + 2), current);
  const copy = cloned(c, current, memory.u32(current + SHARED.size));
  for (const each of [current, copy]) memory.set64(each + SHARED.forwarding, copy);
  // It counts in twos: the stack has one reference, and the block another.
  memory.set32(copy + SHARED.flags, flags | ON_HEAP | 4);
  if (flags & HAS_HELPERS) yield* callBack(memory.pointer(current + SHARED.keep), copy, current);
  return copy;
}

function* releaseShared(c: Process, variable: number): Task {
  const { memory } = c;
  const current = memory.pointer(variable + SHARED.forwarding);
  const flags = memory.u32(current + SHARED.flags);
  if (!(flags & ON_HEAP)) return;
  memory.set32(current + SHARED.flags, flags - 2);
  if ((flags & COUNT) > 2) return;
  if (flags & HAS_HELPERS) yield* callBack(memory.pointer(current + SHARED.destroy), current);
  c.heap.free(current);
}

export const BLOCKS = functions({
  "void* _Block_copy|objc_retainBlock(void*)": copyBlock,
  "void _Block_release(void*)": release,
  *"void _Block_object_assign(void**, void*, int)"(c, to, value, kind) {
    if (kind === FIELD.block) c.memory.set64(to, yield* copyBlock(c, value));
    else if ((kind & ~FIELD.weak) === FIELD.shared) c.memory.set64(to, yield* copyShared(c, value));
    else c.memory.set64(to, kind === FIELD.object ? retain(c, value) : value);
  },
  "void _Block_object_dispose(void*, int)": (c, value, kind) =>
    (kind & ~FIELD.weak) === FIELD.shared
      ? releaseShared(c, value)
      : kind === FIELD.object || kind === FIELD.block
        ? release(c, value)
        : 0,
  "id -[NSBlock copy|copyWithZone:](id)": copyBlock,
  *"void -[NSBlock dealloc](id)"(c, block) {
    const { memory } = c;
    if (memory.u32(block + BLOCK.flags) & HAS_HELPERS)
      yield* callBack(memory.pointer(memory.pointer(block + BLOCK.descriptor) + DESCRIPTOR.dispose), block);
    yield* dispose(c, block);
  },
});
