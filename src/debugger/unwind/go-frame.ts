// Works out a Go function's caller from the frame sizes in the program's own table, as its runtime does.
import { goTable } from "../../go/table.js";
import type { Module } from "../images/module.js";
import { readPointer } from "../../process/memory.js";
import { REGISTER_SETS } from "../../process/registers.js";
import type { Target } from "../../process/target.js";
import type { Caller } from "./frame.js";

/** A signal's handler makes it look as if the interrupted code had called one of these. */
const INJECTED = /^runtime\.(sigpanic|asyncPreempt|debugCallV\d)$/;
/** Go 1.16 does not flag them. */
const OUTERMOST = /^runtime\.(goexit|mstart|rt0_go)$/;
/** On arm64, the handler first pushes the interrupted code's lr. */
const INJECTED_FRAME_SIZE = 16n;
const NO_CALLER: Caller = { registers: {} };

/** Undefined outside Go's code. */
export async function callerOfGoFrame(
  { registers, wasInterrupted }: Caller,
  { binary, slide }: Module,
  address: bigint,
  target: Target,
): Promise<Caller | undefined> {
  const frame = goTable(binary)?.stackFrameAt(address - slide);
  if (!frame) return undefined;
  if (frame.isOutermost || OUTERMOST.test(frame.name)) return NO_CALLER;
  const { pc, sp, fp, lr } = REGISTER_SETS[target.cpu];
  const size = BigInt(frame.size);
  const read = (slot: bigint): Promise<bigint | undefined> => readPointer(target, BigInt.asUintN(64, slot));

  // The frame pointer of a function that has moved to the system's stack still points into the goroutine's.
  const hasMoved = frame.switchesStacks && (size > 0n || !wasInterrupted);
  const base = registers[hasMoved ? fp : sp];
  if (!base || (hasMoved && size === 0n)) return NO_CALLER;
  const traits = { wasInterrupted: INJECTED.test(frame.name), isOnAnotherStack: hasMoved };

  if (lr === undefined) {
    const returnSlot = hasMoved ? base + 8n : base + size;
    const savedFp = size > 0n ? await read(returnSlot - 8n) : registers[fp];
    return { registers: { [pc]: await read(returnSlot), [sp]: returnSlot + 8n, [fp]: savedFp }, ...traits };
  }
  // On arm64 the return address is at the bottom of the frame, and the caller's frame pointer just below it.
  const bottom = hasMoved ? base + 8n : base;
  const caller =
    size > 0n
      ? { [pc]: await read(bottom), [sp]: bottom + size, [fp]: await read(bottom - 8n) }
      : { [pc]: registers[lr], [sp]: bottom, [fp]: registers[fp] };
  const pushed = traits.wasInterrupted && {
    [lr]: await read(bottom + size),
    [sp]: bottom + size + INJECTED_FRAME_SIZE,
  };
  return { registers: { ...caller, ...pushed }, ...traits };
}
