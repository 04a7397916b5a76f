// NSArray and NSDictionary, with their mutable kinds, and equality. A dictionary keeps the order of insertion.
import { createHash } from "node:crypto";
import { nextPointer, type Rest } from "../../abi/arguments.js";
import { functions } from "../../abi/signature.js";
import { callBack, type Task } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import type { Process } from "../../kernel/process.js";
import { blockFunction, sorted } from "../../libsystem/sorting.js";
import { release, retain, send, sendForObject } from "../objects.js";
import {
  checkedRange,
  contentsOf,
  create,
  type Entries,
  entriesOf,
  fill,
  identityOf,
  itemsOf,
  made,
  newArray,
  NOT_FOUND,
  objectsAt,
  retained,
} from "./values.js";

function untilNil(first: number, rest: Rest): number[] {
  const items = [];
  for (let item = first; item !== 0; item = nextPointer(rest)) items.push(item);
  return items;
}

const itemsOrNone = (c: Process, array: number): number[] => (array === 0 ? [] : itemsOf(c, array));
const checkedIndex = (items: readonly number[], index: number): number => checkedRange(items.length, index, 1)[0];
const keysOf = (c: Process, self: number): number[] => [...entriesOf(c, self).values()].map(([key]) => key);
const copyOf = (c: Process, other: number): Entries =>
  new Map(
    other === 0
      ? []
      : [...entriesOf(c, other)].map(([name, [key, value]]) => [name, [retain(c, key), retain(c, value)]]),
  );

function indexOf(c: Process, self: number, wanted: number): number {
  const identity = identityOf(c, wanted);
  return itemsOf(c, self).findIndex((item) => identityOf(c, item) === identity);
}

function* releaseAll(c: Process, items: readonly number[]): Task {
  for (const item of items) yield* release(c, item);
}

/** A value of nil takes the key out. */
function* store(c: Process, self: number, value: number, key: number): Task {
  const [entries, identity] = [entriesOf(c, self), identityOf(c, key || abort("nil is used as a key"))];
  const old = entries.get(identity) ?? [];
  if (value === 0) entries.delete(identity);
  else entries.set(identity, [yield* sendForObject(c, key, "copy"), retain(c, value)]);
  yield* releaseAll(c, old);
}

function* dictionary(c: Process, isa: number, values: readonly number[], keys: readonly number[]): Task<number> {
  const self = made(c, isa, new Map());
  for (const [index, key] of keys.entries())
    yield* store(c, self, values[index] || abort("nil is put in a collection"), key);
  return self;
}

/** NSFastEnumerationState is how many have been given, where they are, and a word that changes with the collection. */
function enumerate({ memory }: Process, items: readonly number[], state: number, room: number, size: number): number {
  const done = memory.long(state);
  const batch = items.slice(done, done + size);
  memory.set64(room, ...batch);
  memory.set64(state, done + batch.length, room, state + 24, items.length);
  return batch.length;
}

function* eachUntilStopped(c: Process, block: number, rows: readonly (readonly number[])[]): Task {
  const stop = c.allocateZeros(1);
  for (const row of rows) if (c.memory.u8(stop) === 0) yield* callBack(blockFunction(c, block), block, ...row, stop);
  c.heap.free(stop);
}

const isEqual = (c: Process, self: number, _: number, other: number): boolean =>
  self === other ||
  (contentsOf(c, self) !== undefined &&
    contentsOf(c, other) !== undefined &&
    identityOf(c, self) === identityOf(c, other));

export const COLLECTIONS = functions({
  "bool -[NSObject isEqual:](id, SEL, id)": isEqual,
  "bool -[NSString isEqualToString:](id, SEL, id)": isEqual,
  "bool -[NSData isEqualToData:](id, SEL, id)": isEqual,
  "bool -[NSNumber isEqualToNumber:](id, SEL, id)": isEqual,
  "bool -[NSArray isEqualToArray:](id, SEL, id)": isEqual,
  "bool -[NSDictionary isEqualToDictionary:](id, SEL, id)": isEqual,
  "size_t -[NSObject hash](id)": (c, self) =>
    contentsOf(c, self) === undefined ? self : createHash("sha256").update(identityOf(c, self)).digest().readUInt32LE(),

  "id +[NSArray array|arrayWithCapacity:](Class)": (c, isa) => made(c, isa, []),
  "id +[NSArray arrayWithObject:](Class, SEL, id)": (c, isa, _, item) => made(c, isa, retained(c, [item])),
  "id +[NSArray arrayWithObjects:](Class, SEL, id, ...)": (c, isa, _, first, rest) =>
    made(c, isa, retained(c, untilNil(first, rest))),
  "id +[NSArray arrayWithObjects:count:](Class, SEL, id*, size_t)": (c, isa, _, list, count) =>
    made(c, isa, retained(c, objectsAt(c, list, count))),
  "id +[NSArray arrayWithArray:](Class, SEL, id)": (c, isa, _, other) =>
    made(c, isa, retained(c, itemsOrNone(c, other))),
  "id -[NSArray init|initWithCapacity:](id)": (c, self) => fill(c, self, []),
  "id -[NSArray initWithObjects:](id, SEL, id, ...)": (c, self, _, first, rest) =>
    fill(c, self, retained(c, untilNil(first, rest))),
  "id -[NSArray initWithArray:](id, SEL, id)": (c, self, _, other) => fill(c, self, retained(c, itemsOrNone(c, other))),
  "id -[NSArray copyWithZone:](id)": (c, self) => create(c, "NSArray", retained(c, itemsOf(c, self))),
  "id -[NSArray mutableCopyWithZone:](id)": (c, self) => create(c, "NSMutableArray", retained(c, itemsOf(c, self))),
  "size_t -[NSArray count](id)": (c, self) => itemsOf(c, self).length,
  "id -[NSArray objectAtIndex:|objectAtIndexedSubscript:](id, SEL, size_t)": (c, self, _, index) =>
    itemsOf(c, self)[checkedIndex(itemsOf(c, self), index)],
  "id -[NSArray firstObject](id)": (c, self) => itemsOf(c, self).at(0),
  "id -[NSArray lastObject](id)": (c, self) => itemsOf(c, self).at(-1),
  "bool -[NSArray containsObject:](id, SEL, id)": (c, self, _, item) => indexOf(c, self, item) >= 0,
  "size_t -[NSArray indexOfObject:](id, SEL, id)": (c, self, _, item) =>
    indexOf(c, self, item) < 0 ? NOT_FOUND : indexOf(c, self, item),
  "id -[NSArray arrayByAddingObject:](id, SEL, id)": (c, self, _, item) => newArray(c, [...itemsOf(c, self), item]),
  "id -[NSArray arrayByAddingObjectsFromArray:](id, SEL, id)": (c, self, _, other) =>
    newArray(c, [...itemsOf(c, self), ...itemsOrNone(c, other)]),
  "id -[NSArray subarrayWithRange:](id, SEL, size_t, size_t)": (c, self, _, start, count) =>
    newArray(c, itemsOf(c, self).slice(...checkedRange(itemsOf(c, self).length, start, count))),
  *"id -[NSArray sortedArrayUsingSelector:](id, SEL, const char*)"(c, self, _, selector) {
    return newArray(c, yield* sorted(itemsOf(c, self), (a, b) => send(c, a, selector, b)));
  },
  *"id -[NSArray sortedArrayUsingComparator:](id, SEL, id)"(c, self, _, block) {
    return newArray(c, yield* sorted(itemsOf(c, self), (a, b) => callBack(blockFunction(c, block), block, a, b)));
  },
  "void -[NSArray enumerateObjectsUsingBlock:](id, SEL, id)": (c, self, _, block) =>
    eachUntilStopped(
      c,
      block,
      itemsOf(c, self).map((item, index) => [item, index]),
    ),
  "size_t -[NSArray countByEnumeratingWithState:objects:count:](id, SEL, void*, id*, size_t)": (c, self, _, ...state) =>
    enumerate(c, itemsOf(c, self), ...state),
  "void -[NSMutableArray addObject:](id, SEL, id)": (c, self, _, item) => itemsOf(c, self).push(...retained(c, [item])),
  "void -[NSMutableArray addObjectsFromArray:](id, SEL, id)": (c, self, _, other) =>
    fill(c, self, itemsOf(c, self).concat(retained(c, itemsOrNone(c, other)))),
  "void -[NSMutableArray insertObject:atIndex:](id, SEL, id, size_t)": (c, self, _, item, index) =>
    void itemsOf(c, self).splice(checkedRange(itemsOf(c, self).length, index, 0)[0], 0, ...retained(c, [item])),
  "void -[NSMutableArray setObject:atIndexedSubscript:](id, SEL, id, size_t)": (c, self, _, item, index) =>
    releaseAll(
      c,
      itemsOf(c, self).splice(checkedRange(itemsOf(c, self).length, index, 0)[0], 1, ...retained(c, [item])),
    ),
  "void -[NSMutableArray replaceObjectAtIndex:withObject:](id, SEL, size_t, id)": (c, self, _, index, item) =>
    releaseAll(c, itemsOf(c, self).splice(checkedIndex(itemsOf(c, self), index), 1, ...retained(c, [item]))),
  "void -[NSMutableArray removeObjectAtIndex:](id, SEL, size_t)": (c, self, _, index) =>
    releaseAll(c, itemsOf(c, self).splice(checkedIndex(itemsOf(c, self), index), 1)),
  *"void -[NSMutableArray removeObject:](id, SEL, id)"(c, self, _, item) {
    const removed = [];
    for (let index; (index = indexOf(c, self, item)) >= 0;) removed.push(...itemsOf(c, self).splice(index, 1));
    yield* releaseAll(c, removed);
  },
  "void -[NSMutableArray removeLastObject](id)": (c, self) => releaseAll(c, itemsOf(c, self).splice(-1)),
  "void -[NSMutableArray removeAllObjects](id)": (c, self) => releaseAll(c, itemsOf(c, self).splice(0)),

  "id +[NSDictionary dictionary|dictionaryWithCapacity:](Class)": (c, isa) => made(c, isa, new Map()),
  "id +[NSDictionary dictionaryWithObject:forKey:](Class, SEL, id, id)": (c, isa, _, value, key) =>
    dictionary(c, isa, [value], [key]),
  "id +[NSDictionary dictionaryWithObjects:forKeys:count:](Class, SEL, id*, id*, size_t)": (
    c,
    isa,
    _,
    values,
    keys,
    count,
  ) => dictionary(c, isa, objectsAt(c, values, count), objectsAt(c, keys, count)),
  "id +[NSDictionary dictionaryWithObjectsAndKeys:](Class, SEL, id, ...)"(c, isa, _, first, rest) {
    const all = untilNil(first, rest);
    const [values, keys] = [0, 1].map((parity) => all.filter((_item, index) => index % 2 === parity));
    return dictionary(c, isa, values, keys);
  },
  "id +[NSDictionary dictionaryWithDictionary:](Class, SEL, id)": (c, isa, _, other) => made(c, isa, copyOf(c, other)),
  "id -[NSDictionary init|initWithCapacity:](id)": (c, self) => fill(c, self, new Map()),
  "id -[NSDictionary initWithDictionary:](id, SEL, id)": (c, self, _, other) => fill(c, self, copyOf(c, other)),
  "id -[NSDictionary copyWithZone:](id)": (c, self) => create(c, "NSDictionary", copyOf(c, self)),
  "id -[NSDictionary mutableCopyWithZone:](id)": (c, self) => create(c, "NSMutableDictionary", copyOf(c, self)),
  "size_t -[NSDictionary count](id)": (c, self) => entriesOf(c, self).size,
  "id -[NSDictionary objectForKey:|objectForKeyedSubscript:|valueForKey:](id, SEL, id)": (c, self, _, key) =>
    entriesOf(c, self).get(identityOf(c, key))?.[1],
  "id -[NSDictionary allKeys](id)": (c, self) => newArray(c, keysOf(c, self)),
  "id -[NSDictionary allValues](id)": (c, self) =>
    newArray(
      c,
      [...entriesOf(c, self).values()].map(([, value]) => value),
    ),
  "void -[NSDictionary enumerateKeysAndObjectsUsingBlock:](id, SEL, id)": (c, self, _, block) =>
    eachUntilStopped(c, block, [...entriesOf(c, self).values()]),
  "size_t -[NSDictionary countByEnumeratingWithState:objects:count:](id, SEL, void*, id*, size_t)": (
    c,
    self,
    _,
    ...state
  ) => enumerate(c, keysOf(c, self), ...state),
  "void -[NSMutableDictionary setObject:forKey:](id, SEL, id, id)": (c, self, _, value, key) =>
    store(c, self, value || abort("nil is put in a collection"), key),
  "void -[NSMutableDictionary setObject:forKeyedSubscript:|setValue:forKey:](id, SEL, id, id)": (
    c,
    self,
    _,
    value,
    key,
  ) => store(c, self, value, key),
  "void -[NSMutableDictionary removeObjectForKey:](id, SEL, id)": (c, self, _, key) => store(c, self, 0, key),
  *"void -[NSMutableDictionary addEntriesFromDictionary:](id, SEL, id)"(c, self, _, other) {
    for (const [key, value] of other === 0 ? [] : [...entriesOf(c, other).values()]) yield* store(c, self, value, key);
  },
  *"void -[NSMutableDictionary removeAllObjects](id)"(c, self) {
    for (const key of keysOf(c, self)) yield* store(c, self, 0, key);
  },
});
