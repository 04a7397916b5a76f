// The layouts of osfmk/mach/{arm,i386}/thread_status.h and osfmk/mach/thread_info.h.
import { MachScopeError } from "../../../support/errors.js";
import { stringEnd } from "../../../support/text.js";
import { REGISTER_SETS, type RegisterValues, type TargetCpu, type VectorValues } from "../../../process/registers.js";
import { putVector, vectorsIn } from "../vector-state.js";
import { check, type Flavor, KERN, mach, type Port, readFlavor } from "./calls.js";

interface CpuStates {
  /** Holds `RegisterSet.names` in order, 8 bytes apart. */
  readonly general: Flavor;
  readonly vectors: Flavor;
  readonly debug: Flavor;
  readonly exception: Flavor;
  readonly faultAddressOffset: number;
  /** The bit that makes a thread trap after one instruction. */
  readonly step: { readonly state: Flavor; readonly offset: number; readonly bit: number };
  /** THREAD_STATE_NONE */
  readonly none: number;
}

export const CPU_STATES: Readonly<Record<TargetCpu, CpuStates>> = {
  arm64: {
    general: [6, 68], // ARM_THREAD_STATE64
    vectors: [17, 132], // ARM_NEON_STATE64
    debug: [15, 130], // ARM_DEBUG_STATE64
    exception: [7, 4], // ARM_EXCEPTION_STATE64
    faultAddressOffset: 0,
    step: { state: [15, 130], offset: 512, bit: 0x1 }, // ARM_DEBUG_STATE64, mdscr_el1.SS
    none: 5,
  },
  x86_64: {
    general: [4, 42], // x86_THREAD_STATE64
    vectors: [5, 131], // x86_FLOAT_STATE64
    debug: [11, 16], // x86_DEBUG_STATE64
    exception: [6, 4], // x86_EXCEPTION_STATE64
    faultAddressOffset: 8,
    step: { state: [4, 42], offset: 136, bit: 0x100 }, // rflags.TF
    none: 13,
  },
};

const THREAD_IDENTIFIER_INFO: Flavor = [4, 6];
const THREAD_EXTENDED_INFO: Flavor = [5, 28];
const THREAD_NAME_OFFSET = 48;

/** A task's CPU is ours: neither node nor its target may run under Rosetta. */
export function hostCpu(): TargetCpu {
  return process.arch === "arm64" ? "arm64" : "x86_64";
}

/** Undefined if the thread has ended. */
export function threadId(thread: Port): number | undefined {
  const [flavor, count] = THREAD_IDENTIFIER_INFO;
  const info = new BigUint64Array(count / 2);
  return mach().thread_info(thread, flavor, info, Uint32Array.of(count)) === KERN.SUCCESS ? Number(info[0]) : undefined;
}

export function threadName(thread: Port): string | undefined {
  const info = readFlavor("thread_info", thread, THREAD_EXTENDED_INFO);
  return info.toString("utf8", THREAD_NAME_OFFSET, stringEnd(info, THREAD_NAME_OFFSET)) || undefined;
}

export function writeState(thread: Port, [flavor, count]: Flavor, state: Buffer): void {
  const result = mach().thread_set_state(thread, flavor, state, count);
  if (result !== KERN.PROTECTION_FAILURE) return check("thread_set_state", result);
  const message = "macOS lets only arm64e code set the registers of an arm64e process. Use the debugserver backend.";
  throw new MachScopeError("PERMISSION_DENIED", message);
}

export function readRegisters(thread: Port): RegisterValues {
  const { names, status } = REGISTER_SETS[hostCpu()];
  const state = readFlavor("thread_get_state", thread, CPU_STATES[hostCpu()].general);
  // The word after cpsr is the kernel's own flags.
  const valueAt = (name: string, offset: number): bigint =>
    name === status ? BigInt(state.readUInt32LE(offset)) : state.readBigUInt64LE(offset);
  return Object.fromEntries(names.map((name, index) => [name, valueAt(name, index * 8)]));
}

export function writeRegisters(thread: Port, values: RegisterValues): void {
  const { names, status } = REGISTER_SETS[hostCpu()];
  const { general } = CPU_STATES[hostCpu()];
  const state = readFlavor("thread_get_state", thread, general);
  for (const [name, value] of Object.entries(values)) {
    const offset = names.indexOf(name) * 8;
    if (offset < 0) throw new MachScopeError("INVALID_ARGUMENT", `there is no register "${name}".`);
    if (name === status) state.writeUInt32LE(Number(BigInt.asUintN(32, value)), offset);
    else state.writeBigUInt64LE(BigInt.asUintN(64, value), offset);
  }
  writeState(thread, general, state);
}

export function readVectors(thread: Port): VectorValues {
  return vectorsIn(readFlavor("thread_get_state", thread, CPU_STATES[hostCpu()].vectors), hostCpu(), "darwin");
}

export function writeVector(thread: Port, name: string, bytes: Uint8Array): void {
  const { vectors } = CPU_STATES[hostCpu()];
  writeState(
    thread,
    vectors,
    putVector(readFlavor("thread_get_state", thread, vectors), hostCpu(), "darwin", name, bytes),
  );
}

export function setStepping(thread: Port, isOn: boolean): void {
  const { state: flavor, offset, bit } = CPU_STATES[hostCpu()].step;
  const state = readFlavor("thread_get_state", thread, flavor);
  const word = state.readInt32LE(offset);
  if (((word & bit) !== 0) === isOn) return;
  state.writeInt32LE(word ^ bit, offset);
  writeState(thread, flavor, state);
}

export function lastFaultAddress(thread: Port): bigint {
  const { exception, faultAddressOffset } = CPU_STATES[hostCpu()];
  return readFlavor("thread_get_state", thread, exception).readBigUInt64LE(faultAddressOffset);
}
