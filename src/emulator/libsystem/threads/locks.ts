// The locks of pthread.h and os/lock.h. Each keeps its state in its own bytes, after the signature that Darwin gives it.
import { errnoOf } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { callBack, type Task, waitUntil } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import type { Process } from "../../kernel/process.js";
import { millisecondsAt } from "../time/clocks.js";

/** A signature ends in this and the mutex's type, but for the plain kind. */
const [MUTEX_SIGNATURE, ERROR_CHECKING, RECURSIVE] = [0x32aa_aba0, 1, 2];
/** A mutex or a lock for readers and writers has a thread's id, and a count. */
const [OWNER, COUNT] = [8, 12];
/** A condition variable counts its waiters, and how many of them have been woken. */
const [TICKETS, WOKEN] = [8, 12];
const [RUNNING, DONE] = [1, -1];

/** Another thread asks this, so it must not fault. */
export const wordAt = (c: Process, address: number): number => c.memory.peek(address, 4).readInt32LE();
const add = ({ memory }: Process, address: number, amount: number): void =>
  memory.set32(address, memory.i32(address) + amount);

function tryLock(c: Process, mutex: number): number {
  const [owner, { id }] = [c.memory.i32(mutex + OWNER), c.threads.current];
  if (owner !== 0 && (owner !== id || c.memory.i32(mutex) !== MUTEX_SIGNATURE + RECURSIVE)) return errnoOf("EBUSY");
  c.memory.set32(mutex + OWNER, id);
  add(c, mutex + COUNT, 1);
  return 0;
}

function* lock(c: Process, mutex: number): Task<number> {
  while (tryLock(c, mutex) !== 0) {
    const isOurs = c.memory.i32(mutex + OWNER) === c.threads.current.id;
    if (isOurs && c.memory.i32(mutex) === MUTEX_SIGNATURE + ERROR_CHECKING) return errnoOf("EDEADLK");
    yield* waitUntil(() => wordAt(c, mutex + OWNER) === 0);
  }
  return 0;
}

function unlock(c: Process, mutex: number): number {
  const { memory } = c;
  const isChecked = [ERROR_CHECKING, RECURSIVE].includes(memory.i32(mutex) - MUTEX_SIGNATURE);
  if (isChecked && memory.i32(mutex + OWNER) !== c.threads.current.id) return errnoOf("EPERM");
  if (memory.i32(mutex + COUNT) > 1) add(c, mutex + COUNT, -1);
  else memory.set64(mutex + OWNER, 0);
  return 0;
}

function* wait(c: Process, condition: number, mutex: number, deadline = Infinity): Task<number> {
  const ticket = c.memory.i32(condition + TICKETS);
  add(c, condition + TICKETS, 1);
  unlock(c, mutex);
  const isWoken = yield* waitUntil(() => ((wordAt(c, condition + WOKEN) - ticket) | 0) > 0, deadline);
  // Its ticket must not use up a later signal, so all up to it are woken, which POSIX allows.
  if (!isWoken) c.memory.set32(condition + WOKEN, ticket + 1);
  yield* lock(c, mutex);
  return isWoken ? 0 : errnoOf("ETIMEDOUT");
}

function tryShared(c: Process, rwlock: number, writes: boolean): number {
  if (c.memory.i32(rwlock + (writes ? COUNT : OWNER)) !== 0) return errnoOf("EBUSY");
  if (writes) c.memory.set32(rwlock + OWNER, c.threads.current.id);
  add(c, rwlock + COUNT, 1);
  return 0;
}

function* lockShared(c: Process, rwlock: number, writes: boolean): Task {
  while (tryShared(c, rwlock, writes) !== 0) yield* waitUntil(() => wordAt(c, rwlock + (writes ? COUNT : OWNER)) === 0);
}

/** The word ends as all ones, which code that the compiler inlines looks for. */
export function* once(c: Process, word: number, target: number, argument: bigint | number): Task {
  if (c.memory.i32(word) !== 0) return void (yield* waitUntil(() => wordAt(c, word) === DONE));
  c.memory.set64(word, RUNNING);
  yield* callBack(target, argument);
  c.memory.set64(word, DONE);
}

const tryUnfair = (c: Process, word: number): boolean =>
  c.memory.i32(word) === 0 && (c.memory.set32(word, c.threads.current.id), true);

export const LOCKS = functions({
  "int pthread_mutex_init(pthread_mutex_t*, pthread_mutexattr_t*)": (c, mutex, attributes) =>
    c.memory.set64(mutex, MUTEX_SIGNATURE + (attributes && c.memory.i32(attributes + 8)), 0),
  "int pthread_mutex_lock(pthread_mutex_t*)": (c, mutex) => tryLock(c, mutex) && lock(c, mutex),
  "int pthread_mutex_trylock(pthread_mutex_t*)": tryLock,
  "int pthread_mutex_unlock|pthread_rwlock_unlock(void*)": unlock,
  "int pthread_mutex_destroy|pthread_rwlock_destroy(void*)": (c, mutex) =>
    c.memory.i32(mutex + COUNT) && errnoOf("EBUSY"),
  "int pthread_mutexattr_init|pthread_condattr_init|pthread_cond_init|pthread_rwlock_init(void*)": (c, object) =>
    c.memory.set64(object, 0, 0),
  "int pthread_mutexattr_settype(pthread_mutexattr_t*, unsigned)": (c, attributes, type) =>
    type > RECURSIVE ? errnoOf("EINVAL") : c.memory.set32(attributes + 8, type),
  "int pthread_mutexattr_destroy|pthread_condattr_destroy|pthread_cond_destroy()": () => 0,
  "int pthread_cond_wait(pthread_cond_t*, pthread_mutex_t*)": wait,
  "int pthread_cond_timedwait(pthread_cond_t*, pthread_mutex_t*, timespec*)": (c, condition, mutex, time) =>
    wait(c, condition, mutex, millisecondsAt(c, time) - performance.timeOrigin),
  "int pthread_cond_timedwait_relative_np(pthread_cond_t*, pthread_mutex_t*, timespec*)": (c, condition, mutex, span) =>
    wait(c, condition, mutex, performance.now() + millisecondsAt(c, span)),
  "int pthread_cond_signal(pthread_cond_t*)": (c, condition) =>
    add(c, condition + WOKEN, Number(c.memory.i32(condition + WOKEN) !== c.memory.i32(condition + TICKETS))),
  "int pthread_cond_broadcast(pthread_cond_t*)": ({ memory }, condition) =>
    memory.set32(condition + WOKEN, memory.i32(condition + TICKETS)),
  "int pthread_rwlock_rdlock(pthread_rwlock_t*)": (c, rwlock) => lockShared(c, rwlock, false),
  "int pthread_rwlock_wrlock(pthread_rwlock_t*)": (c, rwlock) => lockShared(c, rwlock, true),
  "int pthread_rwlock_tryrdlock(pthread_rwlock_t*)": (c, rwlock) => tryShared(c, rwlock, false),
  "int pthread_rwlock_trywrlock(pthread_rwlock_t*)": (c, rwlock) => tryShared(c, rwlock, true),
  "int pthread_once(pthread_once_t*, callback)": (c, control, target) => once(c, control + 8, target, 0),
  *"void os_unfair_lock_lock|os_unfair_lock_lock_with_options|OSSpinLockLock(int*)"(c, word) {
    if (c.memory.i32(word) === c.threads.current.id) abort("a thread takes an unfair lock that it holds");
    while (!tryUnfair(c, word)) yield* waitUntil(() => wordAt(c, word) === 0);
  },
  "bool os_unfair_lock_trylock|OSSpinLockTry(int*)": tryUnfair,
  "void os_unfair_lock_unlock|OSSpinLockUnlock(int*)": (c, word) => c.memory.set32(word, 0),
});
