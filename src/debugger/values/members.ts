// The members of a struct or a class, with those of its bases.
import type { Member } from "../../dwarf/program/data-type.js";
import { compute } from "../../dwarf/program/evaluate.js";
import { OPTIMIZED_OUT, Unavailable } from "../../dwarf/program/operands.js";
import { readExactly } from "../../process/memory.js";
import type { TargetMemory } from "../../process/target.js";
import { partOf, unavailable, type Value } from "./value.js";

const MAX_SEARCHED_MEMBERS = 10_000;

/** The way to a member through bases and anonymous members, breadth first, so that a class hides its bases' names. */
export function pathTo(type: Value["type"], name: string | ((member: Member) => boolean)): Member[] | undefined {
  const queue = [{ type, path: [] as Member[] }];
  for (let index = 0; index < queue.length && queue.length < MAX_SEARCHED_MEMBERS; index++) {
    const { type: holder, path } = queue[index];
    for (const member of holder.kind === "struct" ? holder.members() : []) {
      if (typeof name === "string" ? member.name === name : name(member)) return [...path, member];
      if (member.isBase || member.name === undefined) queue.push({ type: member.type, path: [...path, member] });
    }
  }
  return undefined;
}

export async function memberOf(
  whole: Value,
  { type, bitOffset, bitSize }: Member,
  memory: TargetMemory,
): Promise<Value> {
  if (typeof bitOffset === "number") return partOf(whole, type, bitOffset, bitSize);
  if (whole.address === undefined) return unavailable(type);
  const machine = {
    read: (address: bigint, size: number) => readExactly(memory, address, size),
    register(): never {
      throw new Unavailable(OPTIMIZED_OUT);
    },
  };
  return { type, address: await compute(bitOffset, machine, undefined, [whole.address]) };
}

/** Follows `names` in turn. Undefined where there is no such member. */
export async function memberNamed(
  whole: Value,
  memory: TargetMemory,
  ...names: Parameters<typeof pathTo>[1][]
): Promise<Value | undefined> {
  let value = whole;
  for (const name of names) {
    const path = pathTo(value.type, name);
    if (!path) return undefined;
    for (const member of path) value = await memberOf(value, member, memory);
  }
  return value;
}
