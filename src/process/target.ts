// What a backend gives the Debugger: primitives only. Stepping policy, symbols and unwinding sit above.
import type { Emulation, EmulationStop } from "./emulation.js";
import type { RegisterValues, TargetCpu, VectorValues } from "./registers.js";

export interface TargetThread {
  /** The system's id, the same for all the thread's life. */
  readonly id: number;
  readonly name?: string;
}

/** Why every thread is stopped. `thread` is the id of the one that caused it. */
export type TargetStop = { readonly thread: number } & (
  | {
      /**
       * A breakpoint, the end of a step, or the program's own trap instruction: the Debugger tells them apart.
       * At a breakpoint, pc is the breakpoint's address, on x86-64 too. No signal is held.
       */
      readonly reason: "trap";
      /** An address in or near a watched range that the thread has touched or, on arm64, is about to. */
      readonly accessed?: bigint;
      /** Whether that is yet to happen, where the CPU does not settle it. */
      readonly isBeforeAccess?: boolean;
    }
  /** Asked for by `interrupt`. Whatever signal brought it about never reaches the program. */
  | { readonly reason: "interrupt" }
  /** The process runs a new program. Its breakpoints are gone, and the target has forgotten them. */
  | { readonly reason: "exec" }
  /** Named as in "SIGSEGV". The target holds it, and delivers it at the next `resume` or `detach`. */
  | { readonly reason: "signal"; readonly signal: string; readonly faultAddress?: bigint }
  /** A stop that is no signal, such as "EXC_BAD_ACCESS". The next `resume` lets it take its course. */
  | { readonly reason: "exception"; readonly description: string; readonly faultAddress?: bigint }
  | EmulationStop
);

/** The process has ended, and the target has released all that it held. */
export interface TargetExit {
  readonly reason: "exit";
  /** One of the two is given, unless the system does not say. */
  readonly exitCode?: number;
  readonly signal?: string;
}

export type TargetEvent = TargetStop | TargetExit;

export interface WatchedRange {
  readonly address: bigint;
  readonly size: number;
  readonly includesReads: boolean;
}

export interface MemoryRegion {
  readonly address: bigint;
  readonly size: number;
  /** As in "r-x". */
  readonly protection: string;
  /** The file that it maps, or a name such as "[stack]". */
  readonly name?: string;
}

/** A program or library in the process. Give `loadAddress`, `slide`, or both. */
export interface ImageDescription {
  /** As the process knows it. No such file need exist here: the image is then read from memory. */
  readonly path: string | undefined;
  /** Where we can open it, when that is not `path`. A file is used only if it matches the memory. */
  readonly file?: string;
  /** Where its Mach-O or ELF header is. */
  readonly loadAddress?: bigint;
  /** What was added to the file's addresses. */
  readonly slide?: bigint;
  readonly isMain?: boolean;
}

export interface ImageList {
  /** The dynamic loader is one of them. */
  readonly images: readonly ImageDescription[];
  /**
   * The function that the loader calls when the list changes. Leave it out until the loader has set itself up:
   * the Debugger then looks for it by name.
   */
  readonly notifier?: bigint;
}

export type OutputListener = (bytes: Uint8Array, stream: "stdout" | "stderr") => void;

export interface LaunchOptions {
  /** Whether the program reads our standard input. Default: "ignore". */
  readonly input?: "ignore" | "inherit";
  /** "capture" sends what the program prints to the output listener. Default: "capture". */
  readonly output?: "capture" | "inherit";
  /** Changes to our own environment. Undefined takes a variable out. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Files that take the place of the program's streams. */
  readonly redirect?: Redirection;
  /** False loads the program at the same addresses each time. Default: true. */
  readonly aslr?: boolean;
}

export interface Redirection {
  readonly stdin?: string;
  readonly stdout?: string;
  /** The same path as `stdout` shares its place in the file, as 2>&1 does. */
  readonly stderr?: string;
  /** Whether output goes after what the files hold. */
  readonly append?: boolean;
}

export interface TargetMemory {
  /** As many of the bytes as can be read, perhaps none. Breakpoints do not show in them. */
  readMemory(address: bigint, length: number): Promise<Uint8Array>;
}

/**
 * One process, all of whose threads stop and run together. It starts stopped.
 *
 * The Debugger makes one call at a time, and while `resume` or `step` is pending calls only `interrupt`.
 * When the process or the connection is lost, pending and later calls reject with TARGET_GONE, and the target
 * releases what it held. What only some backends can do belongs here as an optional member.
 */
export interface Target extends TargetMemory {
  /** As in "ptrace". */
  readonly backend: string;
  readonly cpu: TargetCpu;
  readonly pid: number | undefined;
  /** True when the process was started for this session, which then ends it. Any other process is left running. */
  readonly isLaunched: boolean;
  /** How many low bits of a code pointer are address; the rest may hold a PAC. Undefined takes the system's usual. */
  readonly addressBits?: number;
  readonly emulation?: Emulation;
  /** Set by the Debugger. Gets what the program prints, where the backend sees that, before the stop that follows. */
  onOutput?: OutputListener;

  /** The first is the thread to show before any stop: the main one, or the one that a stub says has stopped. */
  threads(): Promise<readonly TargetThread[]>;
  /** Every register in the CPU's `RegisterSet.names`. */
  readRegisters(thread: number): Promise<RegisterValues>;
  /** Writes only those given, by the same names. */
  writeRegisters(thread: number, values: RegisterValues): Promise<void>;
  /** Writes all, to code too, or rejects with BAD_ACCESS. Never called on bytes that hold a breakpoint. */
  writeMemory(address: bigint, bytes: Uint8Array): Promise<void>;
  images(): Promise<ImageList>;

  /** At most once for an address. Rejects with BAD_ACCESS. `SoftwareTraps` does this over plain memory. */
  insertBreakpoint(address: bigint): Promise<void>;
  /** Forgets the breakpoint even when it rejects, as it may once a library is unloaded. */
  removeBreakpoint(address: bigint): Promise<void>;

  /**
   * Runs every thread until the next event. A thread whose pc is on a breakpoint hits it: the Debugger steps off first.
   * Of events that come together, one is reported. Another thread's breakpoint is dropped, with its pc put back so
   * that it hits it again; another thread's signal is kept, and a later call reports it without running anything.
   */
  resume(): Promise<TargetEvent>;
  /**
   * Runs one instruction of one thread, which gives "trap". The others stay stopped, and keep their held signals.
   * Any other event may come in its place. Never called on a breakpoint, or for a thread that holds a signal.
   */
  step(thread: number): Promise<TargetEvent>;
  /** Makes the pending `resume` or `step` settle soon. If another event wins the race, no "interrupt" follows it. */
  interrupt(): void;

  /** The bytes of every register in the CPU's `RegisterSet.vectorNames` that the backend has. */
  readVectorRegisters?(thread: number): Promise<VectorValues>;
  /** `bytes` are all of the register. */
  writeVectorRegister?(thread: number, name: string, bytes: Uint8Array): Promise<void>;
  /** In order of address. Undefined when the backend turns out not to know. */
  memoryRegions?(): Promise<MemoryRegion[] | undefined>;
  /** On Linux, the register from which thread-local storage is reckoned. */
  threadPointer?(thread: number): Promise<bigint | undefined>;
  /** Replaces all watchpoints, for every thread. False, with nothing changed, if they cannot be had. */
  setWatches?(ranges: readonly WatchedRange[], avoidsHardware?: boolean): Promise<boolean>;
  /** How the last `setWatches` did it, if not in hardware. */
  readonly watchMethod?: "pageProtection";
  /** Drops the signal that a thread holds. */
  discardSignal?(thread: number): void;
  /** From now on, these Linux system calls stop as they start and as they return. False if they cannot. */
  catchSystemCalls?(numbers: readonly number[] | "all"): Promise<boolean>;

  /** Lets the process run on, and releases everything. The Debugger has removed its breakpoints. */
  detach(): Promise<void>;
  /** Ends the process, and releases everything. */
  kill(): Promise<void>;
}
