// Where Darwin's ARM64 convention puts arguments.
import { type AddressSpace, untagged } from "../cpu/address-space.js";
import { type Cpu, floatBytes } from "../cpu/cpu.js";
import { ARGUMENT_REGISTERS, roundUp } from "../cpu/layout.js";
import type { Argument } from "./tasks.js";

/** The variadic arguments of a call. */
export interface Rest {
  next(): bigint;
}

export const nextInt = (rest: Rest): number => Number(BigInt.asIntN(32, rest.next()));
export const nextPointer = (rest: Rest): number => untagged(rest.next());

/** A va_list: 8 bytes for each argument, all in memory. */
export function restAt(memory: AddressSpace, start: number): Rest {
  let address = start - 8;
  return { next: () => memory.u64((address += 8)) };
}

export interface Placement {
  readonly stacked: Buffer;
  /** Sets the registers. */
  apply(cpu: Cpu): void;
}

/** Those after the first `fixedCount` are variadic. */
export function placeArguments(args: readonly Argument[], fixedCount = Infinity): Placement {
  const integers: (bigint | number)[] = [];
  const floats: Uint8Array[] = [];
  const stacked: number[] = [];
  for (const [index, argument] of args.entries()) {
    const isFixed = index < fixedCount;
    let bytes: Uint8Array;
    if (typeof argument === "object" && argument.kind !== "integer") {
      bytes = floatBytes(isFixed ? argument.kind : "double", argument.value);
      if (isFixed && floats.length < ARGUMENT_REGISTERS && floats.push(bytes)) continue;
    } else {
      const { value, size } = typeof argument === "object" ? argument : { value: argument, size: 8 };
      if (isFixed && integers.length < ARGUMENT_REGISTERS && integers.push(value)) continue;
      bytes = new Uint8Array(BigUint64Array.of(BigInt(value)).buffer, 0, size);
    }
    while (stacked.length % bytes.length !== 0) stacked.push(0);
    stacked.push(...bytes);
  }
  return {
    stacked: Buffer.concat([Buffer.from(stacked)], roundUp(stacked.length, 16)),
    apply(cpu) {
      for (const [index, value] of integers.entries()) cpu.setX(index, value);
      for (const [index, bytes] of floats.entries()) cpu.setVector(`v${index}`, bytes);
    },
  };
}
