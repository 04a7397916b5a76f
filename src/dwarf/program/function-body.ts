// What lies inside one function: its blocks, inlined calls, variables and call sites.
import { AT, TAG } from "../constants.js";
import type { Entry } from "../units/unit.js";
import type { Range } from "../units/range-lists.js";
import { EntryCursor } from "../units/entry-cursor.js";
import type { Units } from "../units/units.js";
import { blockOf, childrenOf, plainNameOf } from "./entries.js";
import { type ParameterKey, soleRegister } from "./evaluate.js";

export interface LocalVariable {
  readonly entry: Entry;
  readonly name: string;
  readonly isParameter: boolean;
}

/** A function, or an inlined call, as seen from one address. */
export interface CallScope {
  readonly entry: Entry;
  readonly ranges: readonly Range[];
  /** Those of the innermost block first, so the first of a name is the one that it means. */
  readonly variables: readonly LocalVariable[];
}

interface Block {
  readonly entry: Entry;
  readonly ranges: readonly Range[];
  readonly declared: Entry[];
  readonly blocks: Block[];
  variables?: LocalVariable[];
}

const isVariable = (tag: number): boolean => tag === TAG.variable || tag === TAG.formal_parameter;
export const covers = (ranges: readonly Range[], address: bigint): boolean =>
  ranges.some(({ start, end }) => address >= start && address < end);

export class FunctionBody {
  readonly entry: Entry;
  /** Whether any variable moves about, which the compiler then describes from the first instruction on. */
  hasLocationLists = false;
  readonly tailCalls: Entry[] = [];
  readonly #units: Units;
  readonly #root: Block;
  readonly #callSites = new Map<bigint | undefined, Entry>();

  constructor(entry: Entry, units: Units) {
    this.entry = entry;
    this.#units = units;
    this.#root = { entry, ranges: entry.ranges(), declared: [], blocks: [] };
    const holders: (Block | undefined)[] = [undefined, this.#root];
    for (const cursor = new EntryCursor(entry.unit, entry.offset); cursor.next();) {
      const holder = holders[cursor.depth];
      if (cursor.depth > 0) holders[cursor.depth + 1] = holder && this.#add(entry.unit.entryAt(cursor.offset), holder);
    }
  }

  /** In order, with a name or without. */
  get parameters(): Entry[] {
    return this.#root.declared.filter(({ tag }) => tag === TAG.formal_parameter);
  }

  /** Innermost first. */
  scopesAt(address: bigint): CallScope[] {
    const scopes: (CallScope & { variables: LocalVariable[] })[] = [];
    for (
      let block: Block | undefined = this.#root;
      block;
      block = block.blocks.find(({ ranges }) => covers(ranges, address))
    ) {
      if (block.entry.tag !== TAG.lexical_block)
        scopes.unshift({ entry: block.entry, ranges: block.ranges, variables: [] });
      scopes[0].variables = [...(block.variables ??= this.#variablesOf(block)), ...scopes[0].variables];
    }
    return scopes;
  }

  callSiteAt(returnAddress: bigint): Entry | undefined {
    return this.#callSites.get(returnAddress);
  }

  /** Gives the block that the entry's children belong to. */
  #add(entry: Entry, holder: Block): Block | undefined {
    const { tag } = entry;
    if (isVariable(tag) && !entry.number(AT.declaration)) {
      holder.declared.push(entry);
      this.hasLocationLists ||= entry.number(AT.location) !== undefined;
    } else if (tag === TAG.call_site || tag === TAG.GNU_call_site) {
      if (entry.number(AT.call_tail_call) ?? entry.number(AT.GNU_tail_call)) this.tailCalls.push(entry);
      else this.#callSites.set(entry.address(AT.call_return_pc) ?? entry.address(AT.low_pc), entry);
    } else if (tag === TAG.lexical_block || tag === TAG.inlined_subroutine) {
      if (tag === TAG.lexical_block && (entry.value(AT.low_pc) ?? entry.value(AT.ranges)) === undefined) return holder;
      return holder.blocks[holder.blocks.push({ entry, ranges: entry.ranges(), declared: [], blocks: [] }) - 1];
    }
    return tag === TAG.GNU_formal_parameter_pack ? holder : undefined;
  }

  /** A copy of a function leaves out the variables that it has no place for, and may put the rest in any order. */
  #variablesOf({ entry, declared }: Block): LocalVariable[] {
    const origin = this.#units.follow(entry, AT.abstract_origin);
    const abstract = origin
      ? childrenOf(origin).filter((child) => isVariable(child.tag) && !child.number(AT.declaration))
      : [];
    const copies = new Map(declared.map((child) => [child.reference(AT.abstract_origin), child]));
    const ordered = new Set([...abstract.map((child) => copies.get(child.offset) ?? child), ...declared]);
    return [...ordered].flatMap((child) => {
      const name = plainNameOf(this.#units, child);
      return name ? { entry: child, name, isParameter: child.tag === TAG.formal_parameter } : [];
    });
  }
}

/** The expression that gives, in the caller's frame, what a call passed. */
export function passedAt(site: Entry, key: ParameterKey): Uint8Array | undefined {
  const parameter = childrenOf(site).find((child) => {
    if ("entry" in key)
      return (child.reference(AT.call_parameter) ?? child.reference(AT.abstract_origin)) === key.entry;
    const location = blockOf(child, AT.location);
    return location && soleRegister(location) === key.register;
  });
  return parameter && (blockOf(parameter, AT.call_value) ?? blockOf(parameter, AT.GNU_call_site_value));
}
