// Watches memory on x86-64 by taking rights from its pages. A fault there is reported as an access that is yet to be made.
import type { RegisterValues } from "../../../process/registers.js";
import type { MemoryRegion, WatchedRange } from "../../../process/target.js";
import { linuxSystemCalls, systemCallArguments } from "../linux-system-calls.js";
import { parseMaps } from "../linux-images.js";
import { type ProcessMemory, procFile } from "./proc.js";
import { callInThread, SYSCALL_INSTRUCTION } from "./remote-call.js";
import { getRegisters, threadPointer } from "./thread-state.js";

const PAGE_SIZE = 4096n;
const [PROT_NONE, PROT_READ, PROT_WRITE] = [0n, 1n, 2n];
const SEARCHED_CODE = 1 << 20;
/** The largest element that a system call takes a count of. */
const LARGEST_ELEMENT = 16n;
/** These reach memory that no argument points to, or pass the protection on to a child. */
const INDIRECT = `readv preadv preadv2 writev pwritev pwritev2 recvmsg recvmmsg sendmsg sendmmsg ioctl process_vm_readv
  vmsplice io_submit io_uring_enter brk fork vfork clone clone3 execve execveat`;
const READ_ONLY = "write pwrite64 sendto writev sendmsg open openat close exit exit_group rt_sigreturn sched_yield";
/** FUTEX_WAIT, FUTEX_WAKE and their forms with a bit set, within one process. */
const READING_FUTEX_OPERATIONS = [0x80n, 0x81n, 0x89n, 0x8an];

interface Page {
  readonly own: bigint;
  readonly guarded: bigint;
}

const pageOf = (address: bigint): bigint => address - (address % PAGE_SIZE);
const holds = ({ address, size }: MemoryRegion, inside: bigint): boolean =>
  inside >= address && inside - address < size;

export class PageGuard {
  #wanted = new Map<bigint, Page>();
  readonly #applied = new Map<bigint, Page>();
  /** The program's own protection of each page that may be guarded, until it could have changed that. */
  readonly #known = new Map<bigint, bigint>();
  readonly #numbers = linuxSystemCalls("x86_64");
  readonly #indirect = this.#numbersOf(INDIRECT);
  readonly #readOnly = this.#numbersOf(READ_ONLY);
  #instruction = 0n;

  get isWanted(): boolean {
    return this.#wanted.size > 0;
  }

  /** Whether it knows of pages, which it must forget before the program runs unguarded. */
  get hasMemories(): boolean {
    return this.#known.size > 0;
  }

  get isApplied(): boolean {
    return this.#applied.size > 0;
  }

  covers(address: bigint): boolean {
    return this.#applied.has(pageOf(address));
  }

  /** Takes effect at the next `apply`. False, with nothing changed, if a page cannot be guarded. */
  plan(ranges: readonly WatchedRange[], threads: readonly number[], memory: ProcessMemory): boolean {
    const wanted = new Map<bigint, Page>();
    for (const { address, size, includesReads } of ranges) {
      for (let page = pageOf(address); page < address + BigInt(size); page += PAGE_SIZE) {
        const own = this.#applied.get(page)?.own ?? this.#known.get(page) ?? guardableProtection(page, threads);
        if (own === undefined) return false;
        this.#known.set(page, own);
        wanted.set(page, {
          own,
          guarded: includesReads ? PROT_NONE : (wanted.get(page)?.guarded ?? own & ~PROT_WRITE),
        });
      }
    }
    if (wanted.size > 0 && !this.#findInstruction(threads[0], memory)) return false;
    this.#wanted = wanted;
    return true;
  }

  /** With `isOpen`, gives the pages their own rights back for now. Returns whether the thread took a SIGSTOP meanwhile. */
  apply(thread: number, memory: ProcessMemory, isOpen: boolean): boolean {
    let hasStop = false;
    for (const page of new Set([...this.#applied.keys(), ...this.#wanted.keys()])) {
      const [now, wanted] = [this.#applied.get(page), isOpen ? undefined : this.#wanted.get(page)];
      if (now?.guarded === wanted?.guarded || !this.#findInstruction(thread, memory)) continue;
      const call = [BigInt(this.#numbers.get("mprotect") ?? 0), page, PAGE_SIZE, wanted?.guarded ?? now?.own ?? 0n];
      const { result, wasStopped } = callInThread(thread, this.#instruction, call);
      hasStop ||= wasStopped;
      if (wanted && result === 0n) this.#applied.set(page, wanted);
      else this.#applied.delete(page);
    }
    if (isOpen) this.#known.clear();
    return hasStop;
  }

  /** After an exec. */
  forget(): void {
    for (const pages of [this.#wanted, this.#applied, this.#known]) pages.clear();
  }

  /** The kernel does not fault on a guarded page: the call would fail with EFAULT. */
  mayDisturb(number: number, registers: RegisterValues): boolean {
    const args = systemCallArguments("x86_64", registers);
    const isReading =
      this.#readOnly.has(number) ||
      (number === this.#numbers.get("futex") && READING_FUTEX_OPERATIONS.includes(args[1] & 0xffn));
    const pages = [...this.#applied].filter(([, { guarded }]) => !isReading || !(guarded & PROT_READ));
    const reaches =
      (page: bigint) =>
      (start: bigint, index: number): boolean => {
        const count = args.at(index + 1) ?? 0n;
        return (
          start >= PAGE_SIZE &&
          start < page + PAGE_SIZE &&
          start + PAGE_SIZE + (count >> 36n ? 0n : count * LARGEST_ELEMENT) > page
        );
      };
    return pages.some(([page]) => this.#indirect.has(number) || args.some(reaches(page)));
  }

  #numbersOf(names: string): Set<number | undefined> {
    return new Set(names.split(/\s+/).map((name) => this.#numbers.get(name)));
  }

  #findInstruction(thread: number, memory: ProcessMemory): boolean {
    if (memory.read(this.#instruction, SYSCALL_INSTRUCTION.length).equals(SYSCALL_INSTRUCTION)) return true;
    for (const { address, size } of regionsOf(thread)
      .filter(({ protection }) => protection === "r-x")
      .reverse()) {
      const index = memory.read(address, Math.min(size, SEARCHED_CODE)).indexOf(SYSCALL_INSTRUCTION);
      this.#instruction = address + BigInt(index);
      if (index >= 0) return true;
    }
    return false;
  }
}

const regionsOf = (thread: number): MemoryRegion[] => parseMaps(procFile(thread, "maps")?.toString() ?? "");

/** The kernel writes to a stack for a signal, and beside the thread pointer when it schedules. A fault in either is fatal. */
function guardableProtection(page: bigint, threads: readonly number[]): bigint | undefined {
  const region = regionsOf(threads[0]).find((each) => holds(each, page));
  if (!region || !/^r.-$/.test(region.protection)) return undefined;
  const isKernels = (thread: number): boolean =>
    holds(region, getRegisters(thread)?.rsp ?? 0n) ||
    [0n, PAGE_SIZE].includes(page - pageOf(threadPointer(thread) ?? 0n));
  return threads.some(isKernels) ? undefined : region.protection === "rw-" ? PROT_READ | PROT_WRITE : PROT_READ;
}
