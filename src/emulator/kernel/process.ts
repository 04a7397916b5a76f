// One emulated process: what the kernel and dyld would have set up, and all that the library's functions work on.
import type { EmulateOptions } from "../../process/emulation.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { errnoOf, type ErrnoName, fail } from "../abi/errno.js";
import { AddressSpace } from "../cpu/address-space.js";
import { Cpu } from "../cpu/cpu.js";
import {
  HEAP_START,
  IDLE_NAME,
  PAGE_SIZE,
  READ,
  roundUp,
  STACK_END,
  STACK_SIZE,
  STATICS_SIZE,
  STATICS_START,
  WRITE,
} from "../cpu/layout.js";
import { Loader } from "../loader/loader.js";
import { Runtime, START } from "../loader/runtime.js";
import { Descriptors } from "./descriptors.js";
import { Heap } from "./heap.js";
import type { OpenFile } from "./open-files.js";
import { Paths } from "./paths.js";
import { Thread, THREAD_DATA_SIZE, Threads } from "./threads.js";

const MIN_HEAP_SIZE = 1 << 20;
const MAX_ARGUMENT_BYTES = 1 << 20;

export interface ProcessRequest extends Pick<
  EmulateOptions,
  "architecture" | "slide" | "env" | "folders" | "libraryFolders"
> {
  readonly memoryLimit: number;
  readonly path: string;
  readonly args: readonly string[];
}

/** By symbol. */
export interface SystemLibrary {
  readonly functions: ReadonlyMap<string, { readonly returns: string; readonly parameters: readonly string[] }>;
  readonly variables: ReadonlyMap<string, (c: Process) => number>;
}

export class Process {
  readonly cpu = new Cpu();
  readonly memory = new AddressSpace(this.cpu);
  readonly runtime = new Runtime();
  readonly library: SystemLibrary;
  readonly paths: Paths;
  readonly files: Descriptors;
  readonly threads: Threads;
  readonly loader: Loader;
  readonly heap: Heap;
  readonly memoryLimit: number;
  /** argc, argv, envp and apple, as main and the initializers get them. */
  readonly mainArguments: readonly number[];
  readonly #statics = new Heap(STATICS_SIZE, STATICS_START);
  readonly #parts = new Map<unknown, unknown>();
  readonly #variables = new Map<string, number>();
  readonly #strings = new Map<string, number>();

  constructor(request: ProcessRequest, library: SystemLibrary, standard: readonly OpenFile[]) {
    const { cpu, memory, runtime } = this;
    const { path, args, env = {}, folders = [], memoryLimit } = request;
    this.library = library;
    this.memoryLimit = memoryLimit;
    this.paths = new Paths(folders);
    this.files = new Descriptors(this.paths, standard);
    const stack = memory.map(STACK_END - BigInt(STACK_SIZE), STACK_SIZE, READ | WRITE);
    const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
    this.mainArguments = pushArguments(stack, [path, ...args], variables);
    memory.map(STATICS_START, STATICS_SIZE, READ | WRITE);
    this.threads = new Threads(cpu, new Thread(1, this.reserve(THREAD_DATA_SIZE), Number(STACK_END), STACK_SIZE));
    for (const name of [IDLE_NAME, ...library.functions.keys()]) runtime.slot(name);

    let heap: Heap | undefined = undefined;
    const claim = (size: number): void => {
      const needed = memory.size + size + MIN_HEAP_SIZE;
      if (heap ? heap.shrink(size) : needed <= memoryLimit) return;
      const amount = heap ? "more memory" : `${Math.ceil(needed / 2 ** 20)} MiB of memory to start`;
      const message = `needs ${amount}, past the limit. Raise it with --max-memory.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { value: needed });
    };
    const system = (symbol: string): number | undefined =>
      library.variables.has(symbol) ? this.variable(symbol.slice(1)) : undefined;
    this.loader = new Loader({ cpu, memory, runtime, claim, variable: system }, request);
    claim(0);
    const heapSize = Math.floor((memoryLimit - memory.size) / PAGE_SIZE) * PAGE_SIZE;
    memory.map(HEAP_START, heapSize, READ | WRITE);
    this.heap = heap = new Heap(heapSize);

    for (const [index, value] of this.mainArguments.entries()) cpu.setX(index, value);
    const pc = this.loader.main.entryPoint ?? runtime.slot(IDLE_NAME);
    cpu.setRegisters({ sp: BigInt(this.mainArguments[1] - 8), lr: BigInt(START + 4), pc: BigInt(pc) });
  }

  /** The process's one instance of a part of the library, made at first use. */
  part<Part>(Kind: new (c: Process) => Part): Part {
    return (this.#parts.get(Kind) ?? cached(this.#parts, Kind, () => new Kind(this))) as Part;
  }

  /** The address of one of the library's variables, by its name in C. */
  variable(name: string): number {
    return cached(this.#variables, name, () => this.library.variables.get(`_${name}`)?.(this) ?? 0);
  }

  /** Zeros that are never freed, and lie outside the heap. */
  reserve(size: number): number {
    return this.#statics.allocate(size) || this.allocateZeros(size);
  }

  /** Reserves 64-bit words with these values. */
  reserveWords(...values: (bigint | number)[]): number {
    const address = this.reserve(8 * values.length);
    this.memory.set64(address, ...values);
    return address;
  }

  /** The one place of a result that the next call overwrites, as that of localtime. */
  scratch(name: string, size: number): number {
    return cached(this.#variables, `result of ${name}`, () => this.reserve(size));
  }

  /** A string that stays, at the same address each time. */
  constant(text: string): number {
    return cached(this.#strings, text, () => this.memory.setString(this.reserve(text.length + 1), text));
  }

  allocate(size: number, alignment?: number): number {
    return this.heap.allocate(size, alignment) || fail("ENOMEM");
  }

  allocateZeros(size: number, alignment?: number): number {
    const { untouched } = this.heap;
    const block = this.allocate(size, alignment);
    this.memory.fill(block, Math.max(0, Math.min(size, untouched - block)), 0);
    return block;
  }

  duplicate(text: string): number {
    return this.memory.setString(this.allocate(text.length + 1), text);
  }

  get errno(): number {
    return this.memory.i32(this.threads.current.errnoAddress);
  }
  set errno(value: number) {
    this.memory.set32(this.threads.current.errnoAddress, value);
  }

  /** For a function that fails with some result other than -1 or NULL. */
  failWith<Result>(name: ErrnoName, result: Result): Result {
    this.errno = errnoOf(name);
    return result;
  }
}

/** As the kernel leaves them: argc at sp, then argv, envp, and an empty list for apple. */
function pushArguments(stack: Buffer, args: readonly string[], variables: readonly string[]): number[] {
  const list = [...args, undefined, ...variables, undefined, undefined];
  const size = list.reduce((sum, text) => sum + 8 + (text === undefined ? 0 : Buffer.byteLength(text) + 1), 8);
  if (size > MAX_ARGUMENT_BYTES) {
    throw new MachScopeError("INVALID_ARGUMENT", `the arguments take more than ${MAX_ARGUMENT_BYTES} bytes.`);
  }
  const bottom = Number(STACK_END) - stack.length;
  const top = stack.length - roundUp(size, 16);
  let next = top + 8 + list.length * 8;
  stack.writeUInt32LE(args.length, top);
  for (const [index, text] of list.entries()) {
    if (text === undefined) continue;
    stack.writeBigUInt64LE(BigInt(bottom + next), top + 8 + index * 8);
    next += stack.write(text, next) + 1;
  }
  const argv = bottom + top + 8;
  return [args.length, argv, argv + (args.length + 1) * 8, argv + (list.length - 1) * 8];
}
