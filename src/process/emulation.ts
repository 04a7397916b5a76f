// What only an emulated target can do, and what its user can give it.

import type { Address } from "../support/address.js";
/** The C function or system call that a handler stands in for. Its members work until the handler has answered. */
export interface HandledCall {
  /** An import's name as the file has it, such as "_getpid"; or as in "system call 20: getpid". */
  readonly name: string;
  /** x0 to x7. */
  readonly arguments: readonly bigint[];
  /** Variadic arguments start here, 8 bytes each. */
  readonly sp: bigint;
  readMemory(address: Address, length: number): Promise<Uint8Array>;
  readString(address: Address): Promise<string>;
  writeMemory(address: Address, bytes: Uint8Array): Promise<void>;
  /** As malloc does: 0n when the heap is full. */
  allocate(size: number): Promise<bigint>;
}

/** Gives the value for x0, or undefined to stop at the call. */
export type CallHandler = (call: HandledCall) => bigint | number | undefined | Promise<bigint | number | undefined>;

export interface SharedFolder {
  readonly path: string;
  /** Default: false. */
  readonly isWritable?: boolean;
}

export interface EmulateOptions {
  /** "arm64" or "arm64e", in a universal file. */
  readonly architecture?: string;
  /** Added to the file's addresses; a multiple of 0x1000. Default: 0, or 0x100000000 for an image that starts at 0. */
  readonly slide?: bigint;
  /** In bytes, for the images, the stack and the heap together. Default: 1 GiB. */
  readonly memoryLimit?: number;
  /** How many instructions one call that runs the program may take. Default: 1,000,000,000. Infinity lifts it. */
  readonly instructionLimit?: number;
  /** The program's whole environment. Default: none. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The only files of the host that the program can see, at their own paths. Default: none. */
  readonly folders?: readonly SharedFolder[];
  /** The real paths of the only folders that the libraries which it links may come from. Default: any. */
  readonly libraryFolders?: readonly string[];
  /** Handlers by an import's name, with or without its underscore. They come before the built-in ones. */
  readonly imports?: Readonly<Record<string, CallHandler>>;
  /** Handlers by the number in x16. Mach traps are negative. */
  readonly systemCalls?: Readonly<Record<number, CallHandler>>;
}

/** A string or bytes are copied to the heap, with a NUL after them, and passed by address. */
export type CallArgument =
  | bigint
  | number
  | string
  | Uint8Array
  | { readonly double: number }
  | { readonly float: number }
  /** These bytes, or this many zeros, passed by address. The "return" has what the function left there. */
  | { readonly buffer: number | Uint8Array }
  /** As an NSString, NSNumber, NSData, NSArray, NSDictionary or NSNull. */
  | { readonly object: ObjectValue };

export type ObjectValue =
  string | number | boolean | null | Uint8Array | readonly ObjectValue[] | { readonly [key: string]: ObjectValue };

export interface CallOptions {
  /** Default: what a method or a built-in function is declared with, or else the type of the first float argument. */
  readonly returns?: "double" | "float" | "integer" | "object";
}

export interface ReturnedBuffer {
  /** Its place among the arguments, from 0. */
  readonly argument: number;
  readonly address: bigint;
  readonly bytes: Uint8Array;
}

export interface Watchpoint {
  readonly id: number;
  readonly address: bigint;
  readonly size: number;
  readonly hitCount: number;
  /** The variable or field, for one that was not set by address. */
  readonly expression?: string;
  readonly kind?: WatchKind;
  /** These six are as for a breakpoint. */
  readonly condition?: string;
  readonly ignoreCount?: number;
  readonly isOneShot?: boolean;
  readonly isEnabled?: boolean;
  readonly thread?: number;
  readonly commands?: readonly string[];
  /** With "stepping", the program runs one instruction at a time. */
  readonly method?: "hardware" | "pageProtection" | "stepping" | "emulator";
}

export type WatchKind = "write" | "read" | "access";

export type EmulationStop =
  /** Nothing serves this call. pc is at it, and `arguments` are x0 to x7. */
  | { readonly reason: "import"; readonly name: string; readonly arguments: readonly bigint[] }
  | {
      readonly reason: "systemCall";
      readonly number: number;
      readonly name: string;
      readonly arguments: readonly bigint[];
      /** A live process stops again as the call returns, with this and no arguments. */
      readonly returnValue?: bigint;
    }
  /** The instruction before has written to the watched bytes. */
  | {
      readonly reason: "watchpoint";
      readonly watchpoint: number;
      readonly address: bigint;
      readonly before: Uint8Array;
      readonly after: Uint8Array;
    }
  | { readonly reason: "limit"; readonly instructionLimit: number }
  /** A function started by `call` has returned, and the registers are as they were before. */
  | {
      readonly reason: "return";
      /** x0. */
      readonly returnValue: bigint;
      readonly string?: string;
      /** d0 or s0, when the function is taken to return a float. */
      readonly float?: number;
      /** The object that a method returned, written as an Objective-C literal. */
      readonly object?: string;
      readonly buffers?: readonly ReturnedBuffer[];
    };

export type TraceMode = "calls" | "instructions";

/** An instruction that has run. A call also has where it went, and x0 to x7. */
export interface TracedStep {
  readonly address: bigint;
  /** How many calls deep it ran, from where the trace began. */
  readonly depth: number;
  readonly call?: { readonly target: bigint; readonly arguments: readonly bigint[] };
}

export interface Emulation {
  readonly watchpoints: Watchpoint[];
  /** Gives the program a new allowance of instructions. */
  beginRun(): void;
  /** Sets the registers so that the next `resume` calls the function, and ends with a "return". */
  prepareCall(address: bigint, args: readonly CallArgument[], options?: CallOptions): Promise<void>;
  /** The same for "-[Class selector]". False if the arguments include self and _cmd, as for a plain function. */
  prepareMessage?(method: string, args: readonly CallArgument[], options?: CallOptions): Promise<boolean>;
  /** Leaves the system call at pc, or the function that starts there, with `value` as its result. */
  skipCall(value: bigint | number, isAtFunctionStart: boolean): Promise<void>;
  setWatchpoint(address: bigint, size: number): Promise<Watchpoint>;
  removeWatchpoint(id: number): Promise<void>;
  /** The listener may read memory and list images: the program waits for it. */
  trace(mode: TraceMode | undefined, listener: (step: TracedStep) => Promise<void>): void;
}
