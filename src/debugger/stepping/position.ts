// Tells one call of a function from another, so that a run can end in the call that it was meant for.
import { goTable } from "../../go/table.js";
import type { LoadedImages } from "../images/loaded-images.js";
import { readPointer } from "../../process/memory.js";
import type { RegisterValues } from "../../process/registers.js";
import type { Target } from "../../process/target.js";

/** One thread, at one place in one call: in recursion, a deeper call gets there with a lower sp. */
export interface Position {
  readonly thread: number;
  readonly pc: bigint;
  readonly sp: bigint;
  readonly goroutine?: Goroutine;
}

/** Go moves a goroutine from thread to thread, and its stack from place to place. Its record stays where it is. */
export interface Goroutine {
  readonly address: bigint;
  readonly stackTop: bigint;
}

/** In Go's code, these point to the running goroutine's record, which starts with the bounds of its stack. */
const GOROUTINE_REGISTERS = { arm64: "x28", x86_64: "r14" };

export async function goroutineAt(
  { pc, sp }: Position,
  registers: RegisterValues,
  target: Target,
  images: LoadedImages,
): Promise<Goroutine | undefined> {
  const module = await images.moduleAt(pc);
  if (!module || !goTable(module.binary)) return undefined;
  const address = registers[GOROUTINE_REGISTERS[target.cpu]];
  const low = await readPointer(target, address);
  const stackTop = low ? await readPointer(target, address + 8n) : undefined;
  return low && stackTop && sp >= low && sp <= stackTop ? { address, stackTop } : undefined;
}

/** A function that runs on the system's stack may return to a goroutine's. Its thread stays the same. */
export function callerPosition({ thread, sp, goroutine }: Position, pc: bigint, callerSp: bigint): Position {
  const isSameStack = goroutine && callerSp >= sp && callerSp <= goroutine.stackTop;
  return { thread, pc, sp: callerSp, goroutine: isSameStack ? goroutine : undefined };
}

/** How many bytes of stack `here` is above `earlier`. Undefined at another pc, or on another stack. */
export function heightAbove(here: Position, earlier: Position): bigint | undefined {
  if (here.pc !== earlier.pc) return undefined;
  if (!here.goroutine || !earlier.goroutine) return here.thread === earlier.thread ? here.sp - earlier.sp : undefined;
  if (here.goroutine.address !== earlier.goroutine.address) return undefined;
  return here.sp - here.goroutine.stackTop - (earlier.sp - earlier.goroutine.stackTop);
}
