// The forms that lists take only in a shared cache.
import { type Field, struct, type ValueOf } from "../../binary/struct.js";
import { located, type MetadataMemory, relative, type Target } from "../contents/metadata-memory.js";
import { CategoryRecord, ListHeader, METHOD_LIST, pointer, PointerMethod, RelativeMethod } from "./records.js";

const fromSelectorBase: Field<Target> = located((reader) => {
  const { memory } = reader;
  return memory.placeOf(memory.binary.inCache?.selectorBase ?? 0n) + reader.i32();
});
const SharedNameMethod = struct({ name: fromSelectorBase, types: relative, code: relative });
const SharedTextMethod = struct({ name: fromSelectorBase, types: fromSelectorBase, code: relative });

/** The low 16 bits say whose list it is. */
const ListReference = located((reader) => reader.place + Number(reader.i64() >> 16n));

export function methodLayout(memory: MetadataMemory, flags: number): Field<ValueOf<typeof PointerMethod>> {
  if (!(flags & METHOD_LIST.isRelative)) return PointerMethod;
  if (!(flags & METHOD_LIST.hasDirectSelectors) || memory.binary.inCache?.selectorBase === undefined)
    return RelativeMethod;
  return flags & METHOD_LIST.hasSharedTypes ? SharedTextMethod : SharedNameMethod;
}

const categoryLists = new WeakMap<MetadataMemory, Set<Target>>();

function listsOfCategories(memory: MetadataMemory): Set<Target> {
  const lists = new Set<Target>();
  for (const section of memory.sections("__objc_catlist")) {
    for (const place of section.list(pointer, Math.floor(section.remaining / memory.pointerSize))) {
      memory.attempt(() => {
        const record = CategoryRecord.read(memory.at(place, "Objective-C category"));
        const { instanceMethods, classMethods, protocols, properties, classProperties } = record;
        for (const slot of [instanceMethods, classMethods, protocols, properties, classProperties])
          lists.add(memory.follow(slot));
      });
    }
  }
  categoryLists.set(memory, lists);
  return lists;
}

/**
 * The list that a class was built with. An odd pointer leads to a list of lists, in which the cache builder joined it
 * with those of the class's categories. Each of those is shown with the image that declares it.
 */
export function ownList(memory: MetadataMemory, place: Target, structure: string): Target {
  if (typeof place !== "number" || place % 2 === 0) return place;
  if (!memory.binary.inCache) throw memory.elsewhere(place, structure, "was merged with others in the shared cache");
  const reader = memory.at(place - 1, structure);
  const { entrySizeAndFlags, count } = ListHeader.read(reader);
  const ofCategories = categoryLists.get(memory) ?? listsOfCategories(memory);
  const lists = reader.list(ListReference, count, entrySizeAndFlags || 1);
  return lists.findLast((list) => memory.holds(list) && !ofCategories.has(list));
}
