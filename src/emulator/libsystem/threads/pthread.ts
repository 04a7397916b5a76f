// The threads of pthread.h, and their keys.
import { errnoOf } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { callBack, letOthersRun, type Task, waitUntil } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import { roundUp } from "../../cpu/layout.js";
import type { Process } from "../../kernel/process.js";
import { Thread, THREAD_DATA_SIZE } from "../../kernel/threads.js";
import { exit, runHandlers } from "../process/exit.js";
import { copyBounded } from "../text/string.js";

const MAX_THREADS = 1024;
const [MAX_KEYS, DESTRUCTOR_ROUNDS] = [512, 4];
const DEFAULT_STACK_SIZE = 512 << 10;
/** What we keep in a pthread_attr_t. */
const ATTRIBUTES = { size: 64, stackSize: 8, detachState: 16 };
const [JOINABLE, DETACHED] = [1, 2];

class ThreadTable {
  /** By handle, until they are joined. */
  readonly threads = new Map<number, Thread>();
  readonly detached = new WeakSet<Thread>();
  /** By key: its destructor. */
  readonly keys = new Map<number, number>();
  nextId = 2;
  nextKey = 256;

  constructor({ threads: { main } }: Process) {
    this.threads.set(main.handle, main);
  }
}

function create(c: Process, result: number, attributes: number, start: number, argument: bigint): number {
  const table = c.part(ThreadTable);
  const stackSize =
    attributes === 0 ? DEFAULT_STACK_SIZE : roundUp(c.memory.long(attributes + ATTRIBUTES.stackSize), 16);
  const stack = table.threads.size < MAX_THREADS ? c.heap.allocate(stackSize + THREAD_DATA_SIZE) : 0;
  if (stack === 0) return errnoOf("EAGAIN");
  const thread = new Thread(table.nextId++, stack + stackSize, stack + stackSize, stackSize);
  c.memory.fill(thread.handle, THREAD_DATA_SIZE, 0);
  thread.signalMask = c.threads.current.signalMask;
  thread.start = {
    pc: BigInt(c.runtime.slot("__pthread_start")),
    sp: BigInt(thread.stackEnd),
    fp: 0n,
    lr: 0n,
    x0: BigInt(start),
    x1: argument,
  };
  if (attributes !== 0 && c.memory.i32(attributes + ATTRIBUTES.detachState) === DETACHED) table.detached.add(thread);
  table.threads.set(thread.handle, thread);
  c.threads.living.push(thread);
  c.memory.set64(result, thread.handle);
  return 0;
}

function forget(c: Process, thread: Thread): void {
  c.part(ThreadTable).threads.delete(thread.handle);
  if (thread !== c.threads.main) c.heap.free(thread.stackEnd - thread.stackSize);
}

function* end(c: Process, result: bigint): Task {
  const [thread, { keys, detached }] = [c.threads.current, c.part(ThreadTable)];
  yield* runHandlers(thread.destructors);
  for (let round = 0; round < DESTRUCTOR_ROUNDS; round++) {
    for (const [key, value] of [...thread.specifics]) {
      const destructor = keys.get(key);
      thread.specifics.delete(key);
      if (destructor && value !== 0n) yield* callBack(destructor, value);
    }
  }
  if (c.threads.living.length === 1) yield* exit(c, 0);
  for (const copy of thread.locals.values()) c.heap.free(copy);
  thread.result = result;
  if (detached.has(thread)) forget(c, thread);
  yield* waitUntil(() => false);
}

const threadAt = (c: Process, handle: number): Thread =>
  c.part(ThreadTable).threads.get(handle) ?? abort("a pthread_t is used that is no thread");

export const PTHREAD = functions({
  "int pthread_create(pthread_t*, pthread_attr_t*, callback, uintptr_t)": create,
  *"void _pthread_start(callback, uintptr_t)"(c, start, argument) {
    yield* end(c, yield* callBack(start, argument));
  },
  "void pthread_exit(uintptr_t)": end,
  *"int pthread_join(pthread_t, void**)"(c, handle, to) {
    const { threads, detached } = c.part(ThreadTable);
    const thread = threads.get(handle);
    if (!thread || thread === c.threads.current) return errnoOf(thread ? "EDEADLK" : "ESRCH");
    if (detached.has(thread)) return errnoOf("EINVAL");
    yield* waitUntil(() => thread.result !== undefined);
    if (to !== 0) c.memory.set64(to, thread.result ?? 0n);
    return forget(c, thread);
  },
  "int pthread_detach(pthread_t)"(c, handle) {
    const thread = c.part(ThreadTable).threads.get(handle);
    if (!thread) return errnoOf("ESRCH");
    return thread.result === undefined ? void c.part(ThreadTable).detached.add(thread) : forget(c, thread);
  },
  "pthread_t pthread_self()": (c) => c.threads.current.handle,
  "int pthread_equal(pthread_t, pthread_t)": (_, a, b) => a === b,
  "int pthread_main_np()": ({ threads }) => threads.current === threads.main,
  "int pthread_threadid_np(pthread_t, uint64_t*)": (c, handle, to) =>
    c.memory.set64(to, (handle ? threadAt(c, handle) : c.threads.current).id),
  "unsigned pthread_mach_thread_np(pthread_t)": (c, handle) => threadAt(c, handle).id,
  "void* pthread_get_stackaddr_np(pthread_t)": (c, handle) => threadAt(c, handle).stackEnd,
  "size_t pthread_get_stacksize_np(pthread_t)": (c, handle) => threadAt(c, handle).stackSize,
  "int pthread_setname_np(const char*)": (c, name) => void (c.threads.current.name = name),
  "int pthread_getname_np(pthread_t, char*, size_t)": (c, handle, to, size) =>
    void copyBounded(c, to, threadAt(c, handle).name, size),
  "int sched_yield|pthread_yield_np()": letOthersRun,
  // The program cannot fork, so these handlers are never due.
  "int pthread_atfork()": () => 0,
  "int pthread_attr_init(pthread_attr_t*)": (c, attributes) =>
    c.memory.set64(attributes, 0, DEFAULT_STACK_SIZE, JOINABLE),
  "int pthread_attr_destroy()": () => 0,
  "int pthread_attr_setstacksize(pthread_attr_t*, size_t)": (c, attributes, size) =>
    c.memory.set64(attributes + ATTRIBUTES.stackSize, size),
  "int pthread_attr_getstacksize(pthread_attr_t*, size_t*)": ({ memory }, attributes, to) =>
    memory.set64(to, memory.u64(attributes + ATTRIBUTES.stackSize)),
  "int pthread_attr_setdetachstate(pthread_attr_t*, int)": (c, attributes, state) =>
    c.memory.set32(attributes + ATTRIBUTES.detachState, state),
  "int pthread_key_create(pthread_key_t*, callback)"(c, to, destructor) {
    const table = c.part(ThreadTable);
    if (table.keys.size >= MAX_KEYS) return errnoOf("EAGAIN");
    table.keys.set(table.nextKey, destructor);
    return c.memory.set64(to, table.nextKey++);
  },
  "int pthread_key_delete(size_t)": (c, key) => (c.part(ThreadTable).keys.delete(key) ? 0 : errnoOf("EINVAL")),
  "void* pthread_getspecific(size_t)": (c, key) => c.threads.current.specifics.get(key),
  "int pthread_setspecific(size_t, uintptr_t)": (c, key, value) =>
    c.part(ThreadTable).keys.has(key) ? void c.threads.current.specifics.set(key, value) : errnoOf("EINVAL"),
});
