// What dispatch.h can do with no queue of work: once, sync, apply and semaphores.
import { functions, type VariableTable } from "../../abi/signature.js";
import { callBack, type Task, waitUntil } from "../../abi/tasks.js";
import type { Process } from "../../kernel/process.js";
import { blockFunction } from "../sorting.js";
import { uptime } from "../time/clocks.js";
import { once, wordAt } from "./locks.js";

/** An object has no class, so retain and release pass it by. Then comes a semaphore's count, or whether a queue is busy. */
const STATE = 8;
const FOREVER = -1n;
const CONCURRENT = -1;
const TIMED_OUT = 49;

function create(c: Process, state: number): number {
  const object = c.allocate(16);
  c.memory.set64(object, 0, state);
  return object;
}

function* runOn(c: Process, queue: number, target: number, argument: bigint | number): Task {
  const isSerial = c.memory.i32(queue + STATE) !== CONCURRENT;
  while (isSerial && c.memory.i32(queue + STATE) !== 0) yield* waitUntil(() => wordAt(c, queue + STATE) === 0);
  if (isSerial) c.memory.set32(queue + STATE, 1);
  yield* callBack(target, argument);
  if (isSerial) c.memory.set32(queue + STATE, 0);
}

export const DISPATCH = functions({
  "void dispatch_once(long*, void*)": (c, word, block) => once(c, word, blockFunction(c, block), block),
  "void dispatch_once_f(long*, uintptr_t, callback)": (c, word, context, target) => once(c, word, target, context),
  "void* dispatch_queue_create(char*, void*)": (c, _, attributes) =>
    create(c, attributes === c.variable("_dispatch_queue_attr_concurrent") ? CONCURRENT : 0),
  "void* dispatch_get_global_queue()": (c) => c.variable("_dispatch_global_q"),
  "void dispatch_sync|dispatch_barrier_sync(void*, void*)": (c, queue, block) =>
    runOn(c, queue, blockFunction(c, block), block),
  "void dispatch_sync_f(void*, uintptr_t, callback)": (c, queue, context, target) => runOn(c, queue, target, context),
  *"void dispatch_apply(size_t, void*, void*)"(c, count, _, block) {
    for (let index = 0; index < count; index++) yield* callBack(blockFunction(c, block), block, index);
  },
  "void dispatch_retain|dispatch_release()": () => undefined,
  "uint64_t dispatch_time(int64_t, int64_t)": (_, time, delta) =>
    time === FOREVER ? time : (time || uptime()) + delta,
  "void* dispatch_semaphore_create(long)": create,
  "long dispatch_semaphore_signal(void*)": ({ memory }, semaphore) =>
    memory.set32(semaphore + STATE, memory.i32(semaphore + STATE) + 1),
  *"long dispatch_semaphore_wait(void*, int64_t)"(c, semaphore, time) {
    c.memory.i32(semaphore + STATE);
    if (!(yield* waitUntil(() => wordAt(c, semaphore + STATE) > 0, time === FOREVER ? Infinity : Number(time) / 1e6)))
      return TIMED_OUT;
    return c.memory.set32(semaphore + STATE, c.memory.i32(semaphore + STATE) - 1);
  },
});

export const DISPATCH_VARIABLES: VariableTable = {
  _dispatch_main_q: (c) => c.reserveWords(0, 0),
  _dispatch_global_q: (c) => c.reserveWords(0, CONCURRENT),
  _dispatch_queue_attr_concurrent: (c) => c.reserveWords(0, 0),
};
