// The life of objects: messages to them, their counts of references, and their end.
import { type Argument, callBack, notServed, type Task } from "../abi/tasks.js";
import { untagged } from "../cpu/address-space.js";
import type { Process } from "../kernel/process.js";
import { lineOf, type ObjcClass, ObjcRuntime } from "./classes.js";

export interface NumberValue {
  readonly number: bigint | number;
  readonly isBoolean?: boolean;
}
/** What a Foundation object holds. A dictionary is by the identity of each key. */
export type Contents = string | Buffer | NumberValue | number[] | Map<string, readonly [key: number, value: number]>;

export class Objects {
  /** Only for those that we allocated. Any other lasts for ever. */
  readonly counts = new Map<number, number>();
  readonly contents = new Map<number, Contents>();
  /** By object: the places that refer to it weakly. */
  readonly weak = new Map<number, Set<number>>();
  /** By object: a block of the heap that ends with it. */
  readonly storage = new Map<number, number>();
  readonly pool: number[] = [];
}

export const methodName = ({ isMeta, name }: ObjcClass, selector: string): string =>
  `${isMeta ? "+" : "-"}[${name} ${selector}]`;

/** Sends +initialize to a class and those above it, if they have not had it. */
export function* initialize(c: Process, start: ObjcClass): Task {
  const runtime = c.part(ObjcRuntime);
  for (const link of [...lineOf(start)].reverse()) {
    if (link.isInitialized) continue;
    const meta = runtime.classOf(link.address);
    link.isInitialized = meta.isInitialized = true;
    const method = runtime.methodFor(meta, "initialize");
    if (method) yield* callBack(method.address, link.address, runtime.selector("initialize"));
  }
}

export function* send(c: Process, receiver: number, selector: string, ...args: Argument[]): Task<bigint> {
  if (receiver === 0) return 0n;
  const runtime = c.part(ObjcRuntime);
  const isa = runtime.classOf(receiver);
  if (!isa.isInitialized) yield* initialize(c, isa.isMeta ? runtime.at(receiver) : isa);
  const { address } = runtime.methodFor(isa, selector) ?? notServed(methodName(isa, selector));
  return yield* callBack(address, receiver, runtime.selector(selector), ...args);
}

export function* sendForObject(c: Process, receiver: number, selector: string, ...args: Argument[]): Task<number> {
  return untagged(yield* send(c, receiver, selector, ...args));
}

export function allocate(c: Process, { address, instanceSize }: ObjcClass, extra = 0): number {
  const object = c.allocateZeros(Math.max(16, instanceSize + extra));
  c.memory.set64(object, address);
  c.part(Objects).counts.set(object, 1);
  return object;
}

export function retain(c: Process, object: number): number {
  const { counts } = c.part(Objects);
  const count = counts.get(object);
  if (count) counts.set(object, count + 1);
  return object;
}

export function* release(c: Process, object: number): Task {
  const { counts, weak } = c.part(Objects);
  const count = counts.get(object);
  if (!count) return;
  counts.set(object, count - 1);
  if (count > 1) return;
  for (const place of weak.get(object) ?? []) c.memory.set64(place, 0);
  weak.delete(object);
  yield* send(c, object, "dealloc");
}

export function autorelease(c: Process, object: number): number {
  const { counts, pool } = c.part(Objects);
  if (counts.has(object)) pool.push(object);
  return object;
}

/** What NSObject's dealloc does. */
export function* dispose(c: Process, object: number): Task {
  const { counts, contents, storage } = c.part(Objects);
  for (const { methods } of lineOf(c.part(ObjcRuntime).classOf(object))) {
    const destructor = methods.get(".cxx_destruct");
    if (destructor) yield* callBack(destructor.address, object);
  }
  const held = contents.get(object);
  for (const inner of held instanceof Map ? [...held.values()].flat() : Array.isArray(held) ? held : [])
    yield* release(c, inner);
  c.heap.free(storage.get(object) ?? 0);
  for (const table of [counts, contents, storage]) table.delete(object);
  c.heap.free(object);
}
