import type { ByteReader } from "../../../binary/reader.js";
import type { Field } from "../../../binary/struct.js";
import { cpuTypeName } from "../architecture.js";

/** One flavor of a thread command, as it is stored. */
export interface RawThreadState {
  flavor: number;
  data: Uint8Array;
}

export interface ThreadState extends RawThreadState {
  /** Undefined for a flavor that we do not know. */
  flavorName?: string;
  registers?: Record<string, bigint>;
}

/** Flavors follow each other to the end of the command. */
export const threadStates: Field<ThreadState[]> = {
  decode(reader) {
    const states: ThreadState[] = [];
    while (reader.remaining >= 8) {
      const flavor = reader.u32();
      const data = reader.take(reader.u32() * 4);
      // Core files pad the command with zeros.
      if (flavor === 0 && data.length === 0) break;
      states.push({ flavor, data });
    }
    return states;
  },
  encode(writer, states) {
    for (const { flavor, data } of states)
      writer
        .integer(flavor, 4)
        .integer(data.length / 4, 4)
        .bytes(data);
  },
};

/** A run of registers: their size in bytes, and their names. */
type Registers = readonly [size: number, names: string];
type Flavor = readonly [name: string, ...registers: Registers[]];

function numbered(prefix: string, count: number, first = 0): string {
  return Array.from({ length: count }, (_, index) => prefix + (first + index)).join(" ");
}

/** Flavors that hold a flavor number and a count, then that flavor's state. */
const WRAPPERS = [
  "x86_THREAD_STATE",
  "x86_FLOAT_STATE",
  "x86_EXCEPTION_STATE",
  "x86_DEBUG_STATE",
  "ARM_UNIFIED_THREAD_STATE",
];

/** From mach/{arm,i386,ppc}/thread_status.h. */
// prettier-ignore
function flavorsOf(cpu: string): Readonly<Record<number, Flavor | undefined>> {
  const arm32: Registers = [4, `${numbered("r", 13)} sp lr pc cpsr`];
  const x87 = (vectors: number): Registers[] => [
    [4, "_ _"], [2, "fcw fsw"], [1, "ftw _"], [2, "fop"], [4, "ip"], [2, "cs _"], [4, "dp"], [2, "ds _"],
    [4, "mxcsr mxcsrmask"], [16, `${numbered("stmm", 8)} ${numbered("xmm", vectors)}`],
  ];
  if (cpu.startsWith("ARM")) return {
    1: cpu === "ARM" ? ["ARM_THREAD_STATE", arm32] : ["ARM_UNIFIED_THREAD_STATE"],
    2: ["ARM_VFP_STATE", [4, `${numbered("s", 64)} fpscr`]],
    3: ["ARM_EXCEPTION_STATE", [4, "exception fsr far"]],
    4: ["ARM_DEBUG_STATE", [4, ["bvr", "bcr", "wvr", "wcr"].map((name) => numbered(name, 16)).join(" ")]],
    6: ["ARM_THREAD_STATE64", [8, `${numbered("x", 29)} fp lr sp pc`], [4, "cpsr flags"]],
    7: ["ARM_EXCEPTION_STATE64", [8, "far"], [4, "esr exception"]],
    9: ["ARM_THREAD_STATE32", arm32],
    15: ["ARM_DEBUG_STATE64", [8, `${["bvr", "bcr", "wvr", "wcr"].map((name) => numbered(name, 16)).join(" ")} mdscr`]],
    16: ["ARM_NEON_STATE", [16, numbered("q", 16)], [4, "fpsr fpcr"]],
    17: ["ARM_NEON_STATE64", [16, numbered("v", 32)], [4, "fpsr fpcr"]],
  };
  if (cpu.startsWith("X86")) return {
    1: ["x86_THREAD_STATE32", [4, "eax ebx ecx edx edi esi ebp esp ss eflags eip cs ds es fs gs"]],
    2: ["x86_FLOAT_STATE32", ...x87(8)],
    3: ["x86_EXCEPTION_STATE32", [2, "trapno cpu"], [4, "err faultvaddr"]],
    4: ["x86_THREAD_STATE64", [8, `rax rbx rcx rdx rdi rsi rbp rsp ${numbered("r", 8, 8)} rip rflags cs fs gs`]],
    5: ["x86_FLOAT_STATE64", ...x87(16)],
    6: ["x86_EXCEPTION_STATE64", [2, "trapno cpu"], [4, "err"], [8, "faultvaddr"]],
    7: ["x86_THREAD_STATE"],
    8: ["x86_FLOAT_STATE"],
    9: ["x86_EXCEPTION_STATE"],
    10: ["x86_DEBUG_STATE32", [4, numbered("dr", 8)]],
    11: ["x86_DEBUG_STATE64", [8, numbered("dr", 8)]],
    12: ["x86_DEBUG_STATE"],
  };
  if (cpu.startsWith("POWERPC")) return {
    1: ["PPC_THREAD_STATE", [4, `srr0 srr1 ${numbered("r", 32)} cr xer lr ctr mq vrsave`]],
    2: ["PPC_FLOAT_STATE", [8, numbered("f", 32)], [4, "_ fpscr"]],
    3: ["PPC_EXCEPTION_STATE", [4, "dar dsisr exception"]],
    4: ["PPC_VECTOR_STATE", [16, `${numbered("v", 32)} vscr`]],
    5: ["PPC_THREAD_STATE64", [8, `srr0 srr1 ${numbered("r", 32)}`], [4, "cr"], [8, "xer lr ctr"], [4, "vrsave"]],
    6: ["PPC_EXCEPTION_STATE64", [8, "dar"], [4, "dsisr exception"]],
  };
  return {};
}

/** Adds the flavor's name and registers. `reader` is over the state's data; registers that it lacks are left out. */
export function nameThreadState(state: RawThreadState, cpuType: number, reader: ByteReader): ThreadState {
  const flavors = flavorsOf(cpuTypeName(cpuType));
  const outer = flavors[state.flavor];
  if (!outer) return state;
  let runs = outer.slice(1) as Registers[];
  if (WRAPPERS.includes(outer[0]) && reader.remaining >= 8) {
    runs = (flavors[reader.u32()]?.slice(1) ?? []) as Registers[];
    reader.skip(4);
  }
  const registers: Record<string, bigint> = {};
  const named = { ...state, flavorName: outer[0], registers };
  for (const [size, names] of runs) {
    for (const name of names.split(" ")) {
      if (reader.remaining < size) return named;
      const stored = Buffer.from(reader.take(size));
      if (name !== "_")
        registers[name] = BigInt(`0x${(reader.littleEndian ? stored.reverse() : stored).toString("hex")}`);
    }
  }
  return named;
}

export function programCounter(states: readonly ThreadState[]): bigint | undefined {
  const counters = states.map(({ registers }) => registers?.pc ?? registers?.rip ?? registers?.eip ?? registers?.srr0);
  return counters.find((counter) => counter !== undefined);
}
