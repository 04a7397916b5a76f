// Ways through the tree of entries that types, names and scopes share.
import { AT } from "../constants.js";
import { FORM } from "../forms.js";
import type { Entry } from "../units/unit.js";
import { EntryCursor } from "../units/entry-cursor.js";
import type { Units } from "../units/units.js";

const MAX_ORIGINS = 16;

export function childrenOf({ unit, offset, abbreviation }: Entry): Entry[] {
  const children: Entry[] = [];
  for (const cursor = new EntryCursor(unit, offset); abbreviation.hasChildren && cursor.next();)
    if (cursor.depth === 1) children.push(unit.entryAt(cursor.offset));
  return children;
}

/** The entry, what it is an instance of, and so on up to its first declaration. */
export function originsOf(units: Units, entry: Entry): Entry[] {
  const origins = [entry];
  while (origins.length < MAX_ORIGINS) {
    const last = origins[origins.length - 1];
    const next = units.follow(last, AT.abstract_origin) ?? units.follow(last, AT.specification);
    if (!next) break;
    origins.push(next);
  }
  return origins;
}

/** The nearest of an entry's origins that has the attribute. */
export function holderOf(units: Units, entry: Entry, attribute: number): Entry | undefined {
  if (entry.value(attribute) !== undefined) return entry;
  return originsOf(units, entry).find((origin) => origin.value(attribute) !== undefined);
}

export const plainNameOf = (units: Units, entry: Entry): string | undefined =>
  holderOf(units, entry, AT.name)?.string(AT.name);

export function blockOf(entry: Entry, attribute: number): Uint8Array | undefined {
  const value = entry.value(attribute);
  return value instanceof Uint8Array ? value : undefined;
}

/** Undefined for a value of another class, such as a reference. */
export function constantOf(entry: Entry, attribute: number): bigint | undefined {
  const value = entry.value(attribute);
  const isNumber = typeof value === "number" || typeof value === "bigint";
  const isReference = entry.reference(attribute) !== undefined || entry.form(attribute) === FORM.sec_offset;
  return isNumber && !isReference ? BigInt(value) : undefined;
}
