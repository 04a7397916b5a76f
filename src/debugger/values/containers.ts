// C++'s strings, vectors and smart pointers, as what they hold. The members are those of libstdc++ and libc++.
import { arrayOf } from "../../dwarf/program/data-type.js";
import type { TargetMemory } from "../../process/target.js";
import { memberNamed, memberOf } from "./members.js";
import { bitsOf, type Value } from "./value.js";

/** A pointer to the first element, and one past the last or a count. */
const LAYOUTS = [
  { first: ["_M_impl", "_M_start"], end: ["_M_impl", "_M_finish"] },
  { first: ["__begin_"], end: ["__end_"] },
  { first: ["_M_dataplus", "_M_p"], end: ["_M_string_length"] },
];

const HELD_POINTER = /^(_M_ptr|_M_head_impl|__ptr_|__value_)$/;
const MAX_WRAPPERS = 8;

/** The pointer in a unique_ptr or a shared_ptr. Undefined for any other value. */
export async function pointerIn(value: Value, memory: TargetMemory): Promise<Value | undefined> {
  if (value.type.kind !== "struct" || !/^std::(__\w+::)?(unique|shared)_ptr</.test(value.type.ownName))
    return undefined;
  for (let level = [value], depth = 0; depth < MAX_WRAPPERS && level.length < MAX_WRAPPERS ** 2; depth++) {
    const inner: Value[] = [];
    for (const holder of level) {
      for (const member of holder.type.kind === "struct" ? holder.type.members().slice(0, MAX_WRAPPERS) : []) {
        const part = await memberOf(holder, member, memory);
        // A deleter may be a pointer too, to a function.
        if (
          part.type.kind === "pointer" &&
          part.type.target().kind !== "function" &&
          HELD_POINTER.test(member.name ?? "")
        )
          return part;
        inner.push(part);
      }
    }
    level = inner;
  }
  return undefined;
}

/** The elements of a vector or a string. Undefined for any other value. */
export async function contentsOf(value: Value, memory: TargetMemory): Promise<Value | undefined> {
  if (value.type.kind !== "struct" || !/^std::(__\w+::)?(vector|basic_string)</.test(value.type.ownName))
    return undefined;
  for (const layout of LAYOUTS) {
    const [first, end] = [
      await memberNamed(value, memory, ...layout.first),
      await memberNamed(value, memory, ...layout.end),
    ];
    const element = first?.type.kind === "pointer" ? first.type.target() : undefined;
    if (!first || !end || !element?.size) continue;
    const [address, limit] = [await bitsOf(first, memory), await bitsOf(end, memory)];
    const count = end.type.kind === "pointer" ? (limit - address) / BigInt(element.size) : limit;
    // One that is not constructed yet holds anything.
    return count >= 0n && count < 1n << 32n ? { type: arrayOf(element, Number(count)), address } : undefined;
  }
  return undefined;
}
