// Finds globals, types and enumerators by name. Each unit is indexed when a search first reaches it.
import { cached } from "../../support/cached.js";
import { AT, TAG } from "../constants.js";
import type { DwarfParts } from "../dwarf.js";
import { EntryCursor } from "../units/entry-cursor.js";
import type { Entry, Unit } from "../units/unit.js";
import { originsOf } from "./entries.js";

/** An enumerator is found as the enumeration that holds it. */
export type NameKind = "variable" | "type" | "enumerator";

const MAX_QUALIFIER = 4096;
const HOLDERS = new Set<number>([
  TAG.namespace,
  TAG.structure_type,
  TAG.class_type,
  TAG.union_type,
  TAG.enumeration_type,
]);
const KINDS: Readonly<Record<number, NameKind | undefined>> = {
  [TAG.variable]: "variable",
  [TAG.member]: "variable",
  [TAG.enumerator]: "enumerator",
  [TAG.base_type]: "type",
  [TAG.typedef]: "type",
  [TAG.structure_type]: "type",
  [TAG.class_type]: "type",
  [TAG.union_type]: "type",
  [TAG.enumeration_type]: "type",
};

interface Named {
  readonly kind: NameKind;
  readonly offset: number;
  /** Of the entry whose qualifier applies: for a definition, its declaration. */
  readonly declaredAt: number;
}

interface UnitIndex {
  /** As in "std::vector<int>::", by the offset of each entry that has one. */
  readonly qualifiers: Map<number, string>;
  readonly byName: Map<string, Named[]>;
}

/** Splits "a::b<c::d>::e" before "e". */
export function splitName(name: string): [qualifier: string, last: string] {
  let start = 0;
  for (
    let index = 0, depth = 0;
    index < name.length && !(index === start && name.startsWith("operator", index));
    index++
  ) {
    if ("<(".includes(name[index])) depth++;
    else if (">)".includes(name[index])) depth--;
    else if (depth === 0 && name.startsWith("::", index)) start = ++index + 1;
  }
  return [name.slice(0, start), name.slice(start)];
}

export class Names {
  readonly #parts: DwarfParts;
  readonly #indexes = new Map<Unit, UnitIndex>();
  readonly #mentioned = new Map<string, boolean>();

  constructor(parts: DwarfParts) {
    this.#parts = parts;
  }

  /** With its namespaces and classes. */
  qualified(entry: Entry): string | undefined {
    const origins = originsOf(this.#parts.units, entry);
    const name = origins.map((origin) => origin.string(AT.name)).find(Boolean);
    const { unit, offset } = origins[origins.length - 1];
    return name && (this.#index(unit).qualifiers.get(offset) ?? "") + name;
  }

  /** False when no entry can have this name, which takes no index to tell. */
  mentions(name: string): boolean {
    const { sections } = this.#parts;
    return cached(this.#mentioned, name, () =>
      (["str", "info"] as const).some((section) =>
        sections.attempt(() => sections.at(section, 0).bytes.includes(name)),
      ),
    );
  }

  /**
   * The definitions in the first unit that has any, starting with `near`. With `isLoose`, `name` may leave out its
   * outer namespaces.
   */
  find(kind: NameKind, name: string, near?: Unit, isLoose = false): Entry[] {
    const [qualifier, last] = splitName(name);
    const inUnit = (unit: Unit): Entry[] => {
      const { qualifiers, byName } = this.#index(unit);
      const fits = ({ declaredAt }: Named): boolean => {
        const own = qualifiers.get(declaredAt) ?? "";
        return own === qualifier || (isLoose && own.endsWith(`::${qualifier}`));
      };
      const found = (byName.get(last) ?? []).filter((named) => named.kind === kind && fits(named));
      return found.map(({ offset }) => unit.entryAt(offset));
    };
    const nearby = near ? inUnit(near) : [];
    if (nearby.length > 0 || !this.mentions(last)) return nearby;
    let statics: Entry[] = [];
    for (const unit of this.#parts.units) {
      const found = inUnit(unit);
      const isVisible = (entry: Entry): boolean =>
        originsOf(this.#parts.units, entry).some((each) => each.number(AT.external));
      if (kind === "variable" ? found.some(isVisible) : found.length > 0) return found;
      if (statics.length === 0) statics = found;
    }
    return statics;
  }

  /** The variables of a unit that lie in no function. */
  globals(unit: Unit): Entry[] {
    const named = [...this.#index(unit).byName.values()].flat().filter(({ kind }) => kind === "variable");
    return named.map(({ offset }) => unit.entryAt(offset));
  }

  #index(unit: Unit): UnitIndex {
    return cached(this.#indexes, unit, () => {
      const index: UnitIndex = { qualifiers: new Map(), byName: new Map() };
      this.#parts.sections.attempt(() => this.#fill(index, unit));
      return index;
    });
  }

  #fill({ qualifiers, byName }: UnitIndex, unit: Unit): void {
    const holders = [{ offset: 0, qualifier: "", isInFunction: false }];
    for (const cursor = new EntryCursor(unit, unit.rootOffset); cursor.next();) {
      const { depth, offset, abbreviation } = cursor;
      const { tag, attributes } = abbreviation;
      const holder = holders[depth];
      const kind = KINDS[tag];
      if (abbreviation.hasChildren)
        holders[depth + 1] = tag === TAG.subprogram ? { offset, qualifier: "", isInFunction: true } : holder;
      if (holder.qualifier && (kind || tag === TAG.subprogram)) qualifiers.set(offset, holder.qualifier);
      const isStored = attributes.includes(AT.location) || attributes.includes(AT.const_value);
      if (kind === "variable" ? holder.isInFunction || !isStored : !kind && !HOLDERS.has(tag)) continue;
      const origins = originsOf(this.#parts.units, unit.entryAt(offset));
      const name = origins.map((origin) => origin.string(AT.name)).find(Boolean);
      if (HOLDERS.has(tag)) {
        const qualifier = (name ? `${holder.qualifier}${name}::` : holder.qualifier).slice(-MAX_QUALIFIER);
        holders[depth + 1] = { ...holder, offset, qualifier };
      }
      if (!kind || !name || (kind === "type" && attributes.includes(AT.declaration))) continue;
      const declaredAt = origins[origins.length - 1].offset;
      cached(byName, name, () => []).push({ kind, offset: kind === "enumerator" ? holder.offset : offset, declaredAt });
    }
  }
}
