// The Linux calls that tracing needs. Each is synchronous, so all come from the thread that attached, as ptrace demands.
import { constants } from "node:os";
import { loadKoffi } from "../../../support/packages.js";

// prettier-ignore
export const PTRACE = {
  PEEKUSER: 3, POKEUSER: 6, CONT: 7, SINGLESTEP: 9, DETACH: 17, SYSCALL: 24, GETEVENTMSG: 0x4201, GETSIGINFO: 0x4202,
  SETSIGINFO: 0x4203, GETREGSET: 0x4204, SETREGSET: 0x4205, SEIZE: 0x4206, INTERRUPT: 0x4207, PEEKSIGINFO: 0x4209,
  GETSIGMASK: 0x420a, SETSIGMASK: 0x420b, GET_SYSCALL_INFO: 0x420e,
} as const;

/** The option that asks for an event is 1 << event. */
export const EVENT = { FORK: 1, VFORK: 2, CLONE: 3, EXEC: 4, VFORK_DONE: 5, EXIT: 6, STOP: 128 } as const;

const FUNCTIONS = {
  /** With a number for data. */
  ptrace: ["ptrace", "long", ["long", "int", "uintptr_t", "uintptr_t"]],
  /** With a buffer for data. */
  ptraceInto: ["ptrace", "long", ["long", "int", "uintptr_t", "void *"]],
  waitpid: ["waitpid", "int", ["int", "void *", "int"]],
  waitid: ["waitid", "int", ["int", "int", "void *", "int"]],
  read: ["read", "long", ["int", "void *", "size_t"]],
  pread: ["pread", "long", ["int", "void *", "size_t", "uint64_t"]],
  pwrite: ["pwrite", "long", ["int", "void *", "size_t", "uint64_t"]],
  personality: ["personality", "int", ["uint32_t"]],
  pipe2: ["pipe2", "int", ["void *", "int"]],
  fcntl: ["fcntl", "int", ["int", "int", "long"]],
  spawn: ["posix_spawn", "int", ["void *", "str", "void *", "void *", "const char **", "const char **"]],
  initActions: ["posix_spawn_file_actions_init", "int", ["void *"]],
  addDup2: ["posix_spawn_file_actions_adddup2", "int", ["void *", "int", "int"]],
  destroyActions: ["posix_spawn_file_actions_destroy", "int", ["void *"]],
  initAttributes: ["posix_spawnattr_init", "int", ["void *"]],
  setFlags: ["posix_spawnattr_setflags", "int", ["void *", "short"]],
  setDefaultSignals: ["posix_spawnattr_setsigdefault", "int", ["void *", "void *"]],
} as const;

type Libc = Readonly<Record<keyof typeof FUNCTIONS, (...args: unknown[]) => number>>;

let loaded: Libc | undefined;

export function libc(): Libc {
  if (loaded) return loaded;
  const library = loadKoffi().load(null);
  const bound = Object.entries(FUNCTIONS).map(([key, [name, result, args]]) => [
    key,
    library.func(name, result, [...args]),
  ]);
  return (loaded = Object.fromEntries(bound) as Libc);
}

/** The name of the last call's error, as in "EPERM". */
export function lastError(number: number = loadKoffi().errno()): string {
  return Object.entries(constants.errno).find(([, value]) => value === number)?.[0] ?? `error ${number}`;
}

/** Memory that stays where it is, for a structure that another one points to. */
export function pinnedBuffer(size: number): { bytes: Buffer; address: bigint } {
  const koffi = loadKoffi();
  const address = koffi.address(koffi.alloc("uint8_t", size));
  return { bytes: Buffer.from(koffi.view(address, size)), address };
}

const ANY_KIND = 0x4000_0000; // __WALL
const NO_HANG_ANY_KIND = ANY_KIND | 1;
const status = new Int32Array(1);

/** A thread's wait status, if it has a new one. Never waits for just any child: Node's own are not ours to reap. */
export function pollStatus(thread: number): number | "unchanged" | "gone" {
  const result = libc().waitpid(thread, status, NO_HANG_ANY_KIND);
  return result > 0 ? status[0] : result === 0 ? "unchanged" : "gone";
}

/** Blocks, so it is only for a thread that will stop within an instruction. */
export function waitStatus(thread: number): number | "gone" {
  while (libc().waitpid(thread, status, ANY_KIND) < 0) if (lastError() !== "EINTR") return "gone";
  return status[0];
}

const LEAVE_ANY_STATUS = ANY_KIND | 0x100_0006; // WNOWAIT | WEXITED | WSTOPPED
const waitInfo = Buffer.alloc(128);

/** Blocks as `waitStatus` does, and leaves the status to be taken. */
export function awaitStatus(thread: number): void {
  const BY_ID = 1;
  libc().waitid(BY_ID, thread, waitInfo, LEAVE_ANY_STATUS);
}

export function signalName(number: number): string {
  return Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `SIG${number}`;
}
