// Threads run in turn on the one CPU. A thread keeps it until it waits or ends, so a run repeats.
import type { Wait } from "../abi/tasks.js";
import type { Cpu } from "../cpu/cpu.js";
import type { Snapshot } from "../cpu/unicorn.js";

/** A pthread_t points to this many bytes. The thread pointer and errno are at these offsets in them. */
export const THREAD_DATA_SIZE = 0x1000;
const [THREAD_POINTER, ERRNO] = [0xe0, 0xac];

export class Thread {
  readonly handle: number;
  readonly id: number;
  readonly stackEnd: number;
  readonly stackSize: number;
  readonly specifics = new Map<number, bigint>();
  /** By the address of an image: this thread's copy of its thread-local variables. */
  readonly locals = new Map<number, number>();
  readonly destructors: (readonly [target: number, argument: bigint])[] = [];
  signalMask = 0;
  name = "";
  /** Set once it has ended. */
  result: bigint | undefined;
  waiting: Wait | undefined;
  /** Its registers, while another thread runs. Undefined before it starts. */
  saved: Snapshot | undefined;
  start: Readonly<Record<string, bigint>> = {};

  constructor(id: number, handle: number, stackEnd: number, stackSize: number) {
    this.id = id;
    this.handle = handle;
    this.stackEnd = stackEnd;
    this.stackSize = stackSize;
  }

  get errnoAddress(): number {
    return this.handle + ERRNO;
  }
}

export class Threads {
  readonly main: Thread;
  current: Thread;
  /** Those that have not ended, in the order of their turns. */
  living: Thread[];
  readonly #cpu: Cpu;
  readonly #spare: Snapshot[] = [];

  constructor(cpu: Cpu, main: Thread) {
    this.#cpu = cpu;
    this.main = this.current = main;
    this.living = [main];
    cpu.setThreadPointer(BigInt(main.handle + THREAD_POINTER));
  }

  /** Gives the CPU to the next thread that can run. If none can, gives the time when one will, which may be Infinity. */
  takeTurn(): number | undefined {
    const now = performance.now();
    const turns = [...this.living.filter((thread) => thread !== this.current), this.current];
    this.living = turns.filter(({ result }) => result === undefined);
    const next = this.living.find(({ waiting }) => !waiting || waiting.deadline <= now || waiting.isOver());
    if (!next) return Math.min(...this.living.map(({ waiting }) => waiting?.deadline ?? now));
    this.switchTo(next);
    return undefined;
  }

  switchTo(next: Thread): void {
    const { current } = this;
    if (next === current) return;
    if (current.result === undefined) (current.saved ??= this.#spare.pop() ?? this.#cpu.snapshot()).save();
    else if (current.saved) this.#spare.push(current.saved);
    if (next.saved) next.saved.restore();
    else this.#cpu.setRegisters(next.start);
    this.#cpu.setThreadPointer(BigInt(next.handle + THREAD_POINTER));
    this.current = next;
  }
}
