// Hardware watchpoints. They outlive the debugger, and a hit with none attached is fatal, so all must be cleared.
import { readSysctl } from "../../../permissions/darwin-probes.js";
import { armWatchControl, type WatchSlot, X86_SLOTS, x86Control } from "../debug-registers.js";
import { check, mach, readFlavor } from "./calls.js";
import type { ExceptionMessage } from "./exception-port.js";
import type { Task } from "./task.js";
import { CPU_STATES, hostCpu, writeState } from "./thread-state.js";

const [ARM_ADDRESSES, ARM_CONTROLS, ARM_STEP] = [256, 384, 512];
const [X86_STATUS, X86_CONTROL] = [48, 56];
const EXC_ARM_DA_DEBUG = 0x102n;
const EXC_I386_SGL = 1n;

function withSlots(state: Buffer, slots: readonly WatchSlot[]): Buffer {
  if (hostCpu() === "x86_64") {
    state.fill(0).writeBigUInt64LE(x86Control(slots), X86_CONTROL);
    slots.forEach(({ address }, index) => state.writeBigUInt64LE(address, 8 * index));
    return state;
  }
  state.fill(0, ARM_ADDRESSES, ARM_STEP);
  slots.forEach((slot, index) => {
    state.writeBigUInt64LE(slot.address & ~7n, ARM_ADDRESSES + 8 * index);
    state.writeUInt32LE(armWatchControl(slot), ARM_CONTROLS + 8 * index);
  });
  return state;
}

/** For the task's threads, and for those to come. False if the CPU has too few registers. */
export function setWatchSlots(task: Task, slots: readonly WatchSlot[]): boolean {
  const { debug, none } = CPU_STATES[hostCpu()];
  if (slots.length > (hostCpu() === "arm64" ? (readSysctl("hw.optional.watchpoint") ?? 0) : X86_SLOTS)) return false;
  for (const thread of task.threads.values())
    writeState(thread, debug, withSlots(readFlavor("thread_get_state", thread, debug), slots));
  const [flavor, count] = slots.length > 0 ? debug : [none, 0];
  check(
    "task_set_state",
    mach().task_set_state(task.port, flavor, withSlots(Buffer.alloc(4 * debug[1]), slots), count),
  );
  return true;
}

/** The address that set off a watchpoint, if that is what this EXC_BREAKPOINT is. */
export function takeAccess({ thread, codes }: ExceptionMessage, slots: readonly WatchSlot[]): bigint | undefined {
  if (hostCpu() === "arm64") return codes[0] === EXC_ARM_DA_DEBUG ? codes[1] : undefined;
  if (slots.length === 0 || codes[0] !== EXC_I386_SGL) return undefined;
  const { debug } = CPU_STATES.x86_64;
  const state = readFlavor("thread_get_state", thread, debug);
  const slot = slots.find((_, index) => state[X86_STATUS] & (1 << index));
  if (slot) writeState(thread, debug, withSlots(state, slots));
  return slot?.address;
}
