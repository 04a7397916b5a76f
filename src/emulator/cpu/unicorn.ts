// The few calls of Unicorn 2 that we use. The numbers are those of unicorn.h and arm64.h.
import { MachScopeError } from "../../support/errors.js";
import { loadKoffi } from "../../support/packages.js";
import { findUnicorn } from "../../permissions/unicorn.js";

const ARCH_ARM64 = 2;
const CPU_MAX = 3;
const controlWrite = (type: number, count: number): number => type | (count << 26) | (1 << 30);
const CONTROL = { useExits: controlWrite(4, 1), cpuModel: controlWrite(7, 1), removeCache: controlWrite(9, 2) };
const SYSTEM_REGISTER = 290;

export const REGISTER = { x0: 199, fp: 1, lr: 2, nzcv: 3, sp: 4, pc: 260, d0: 40, q0: 104, fpcr: 291, fpsr: 292 };

const HOOKS = {
  /** Its first argument is QEMU's number for the exception. */
  exception: [1, "void (void *, uint32_t, void *)"],
  /** Unmapped or forbidden. The next two get the kind of access, its address and its size. */
  badAccess: [0x3f0, "bool (void *, int, uint64_t, int, int64_t, void *)"],
  write: [1 << 11, "void (void *, int, uint64_t, int, int64_t, void *)"],
} as const;

/** op0, op1, CRn, CRm and op2, as Arm's manual lists them. */
export type SystemRegister = readonly [number, number, number, number, number];
export type HookListener = (kind: number, address: number | bigint, size: number) => void;
type Native = (...args: unknown[]) => number;

const SIGNATURES = {
  open: "int, int, _Out_ void **",
  ctl: "void *, int, ...",
  reg_read: "void *, int, void *",
  reg_write: "void *, int, void *",
  mem_map_ptr: "void *, uint64_t, size_t, uint32_t, void *",
  emu_start: "void *, uint64_t, uint64_t, uint64_t, size_t",
  emu_stop: "void *",
  hook_add: "void *, _Out_ size_t *, int, void *, void *, uint64_t, uint64_t, ...",
  hook_del: "void *, size_t",
  context_alloc: "void *, _Out_ void **",
  context_save: "void *, void *",
  context_restore: "void *, void *",
};

/** One ARM64 engine. It lasts as long as its process. */
export class Unicorn {
  readonly #calls: Record<keyof typeof SIGNATURES, Native>;
  /** Unicorn 2.0 clears all of its 1 GiB for translations when it stops counting, so it must then go on counting. */
  #hasCounted = false;
  readonly #engine: unknown;
  readonly #value = new BigUint64Array(1);
  readonly #halves = new Uint32Array(this.#value.buffer);
  /** Unicorn holds pointers into these. */
  readonly #mapped: Uint8Array[] = [];

  constructor() {
    const library = findUnicorn()?.library;
    if (!library) throw new MachScopeError("ATTACH_FAILED", 'Unicorn 2 does not load. See "check-permissions".');
    const bound = Object.entries(SIGNATURES).map(([name, types]) => [name, library.func(`int uc_${name}(${types})`)]);
    this.#calls = Object.fromEntries(bound) as Record<keyof typeof SIGNATURES, Native>;
    const engine = [null];
    check("open", this.#calls.open(ARCH_ARM64, 0, engine));
    this.#engine = engine[0];
    this.#call("ctl", CONTROL.cpuModel, "int", CPU_MAX);
    // With an empty list of exits, no address ends a run.
    this.#call("ctl", CONTROL.useExits, "int", 1);
  }

  read(register: number): bigint {
    this.#value[0] = 0n;
    this.#calls.reg_read(this.#engine, register, this.#value);
    return this.#value[0];
  }

  /** As two halves, the low one first, which the next read overwrites. It spares a bigint. */
  readHalves(register: number): Uint32Array {
    this.#calls.reg_read(this.#engine, register, this.#value);
    return this.#halves;
  }

  /** For a register of any width. */
  readBytes(register: number, size: number): Uint8Array {
    const bytes = new Uint8Array(16);
    this.#calls.reg_read(this.#engine, register, bytes);
    return bytes.slice(0, size);
  }

  writeBytes(register: number, bytes: Uint8Array): void {
    this.#calls.reg_write(this.#engine, register, Buffer.concat([bytes], 16));
  }

  write(register: number, value: bigint): void {
    this.#value[0] = value;
    this.#calls.reg_write(this.#engine, register, this.#value);
  }

  writeSystem([op0, op1, crn, crm, op2]: SystemRegister, value: bigint): void {
    const request = Uint32Array.of(crn, crm, op0, op1, op2, 0, 0, 0);
    new BigUint64Array(request.buffer)[3] = value;
    this.#call("reg_write", SYSTEM_REGISTER, request);
  }

  /** The program's memory is `bytes` itself. `protection` has Mach's bits, which are Unicorn's too. */
  map(address: bigint, bytes: Uint8Array, protection: number): void {
    this.#call("mem_map_ptr", address, bytes.length, protection, bytes);
    this.#mapped.push(bytes);
  }

  /** Drops what was translated from code that has changed. The range must lie in one mapping. */
  forgetCode(start: bigint, end: bigint): void {
    this.#call("ctl", CONTROL.removeCache, "uint64_t", start, "uint64_t", end);
  }

  /** Unicorn counts the instructions itself, and is faster with a count of 0, which is no limit. False if it ended with an error. */
  run(count: number): boolean {
    this.#hasCounted ||= count > 0;
    const limit = count || (this.#hasCounted ? Number.MAX_SAFE_INTEGER : 0);
    return this.#calls.emu_start(this.#engine, this.read(REGISTER.pc), 0, 0, limit) === 0;
  }

  stop(): void {
    this.#call("emu_stop");
  }

  /** For the addresses from `first` to `last`, or by default all. Gives what removes the hook. */
  hook(name: keyof typeof HOOKS, listener: HookListener, first = 1n, last = 0n): () => void {
    const koffi = loadKoffi();
    const [type, prototype] = HOOKS[name];
    const [result, parameters] = prototype.split(/[()]/);
    const callback = koffi.register(
      (_: unknown, kind: number, address: number | bigint, size: number) => {
        listener(kind, address, size);
        return false;
      },
      koffi.pointer(koffi.proto(result.trim(), parameters.split(", "))),
    );
    const handle = [0];
    this.#call("hook_add", handle, type, callback, null, first, last);
    return () => {
      this.#call("hook_del", handle[0]);
      koffi.unregister(callback);
    };
  }

  /** Room for all the CPU's state. It is never freed, so use it again. */
  snapshot(): Snapshot {
    const context = [null];
    this.#call("context_alloc", context);
    return {
      save: () => this.#call("context_save", context[0]),
      restore: () => this.#call("context_restore", context[0]),
    };
  }

  #call(name: keyof typeof SIGNATURES, ...args: unknown[]): void {
    check(name, this.#calls[name](this.#engine, ...args));
  }
}

export interface Snapshot {
  save(): void;
  restore(): void;
}

function check(name: string, status: number): void {
  if (status !== 0) throw new MachScopeError("TARGET_ERROR", `Unicorn's uc_${name} failed with error ${status}.`);
}
