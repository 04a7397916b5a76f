// C++'s strings and vectors, as the arrays that they hold. The members are those of libstdc++ and libc++.
import { arrayOf } from "../../dwarf/program/data-type.js";
import type { TargetMemory } from "../../process/target.js";
import { memberNamed } from "./members.js";
import { bitsOf, type Value } from "./value.js";

/** A pointer to the first element, and one past the last or a count. */
const LAYOUTS = [
  { first: ["_M_impl", "_M_start"], end: ["_M_impl", "_M_finish"] },
  { first: ["__begin_"], end: ["__end_"] },
  { first: ["_M_dataplus", "_M_p"], end: ["_M_string_length"] },
];

/** Undefined for any other value. */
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
