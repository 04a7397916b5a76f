// Starts a program suspended before its first instruction, which node:child_process cannot do.
import { closeSync } from "node:fs";
import { Socket } from "node:net";
import { getSystemErrorName } from "node:util";
import { MachScopeError } from "../../../support/errors.js";
import { lazyLibSystem } from "../../../permissions/libsystem.js";
import type { LaunchOptions } from "../../../process/target.js";
import { findProgram, LaunchedProgram } from "../darwin/program.js";
import { environmentOf, openRedirected } from "../launch.js";

/** Darwin's attributes and file actions are each one pointer. */
type Handle = BigUint64Array;
type Strings = readonly (string | null)[];

interface SpawnCalls {
  pipe(ends: Int32Array): number;
  posix_spawn(pid: Int32Array, path: string, actions: Handle, attributes: Handle, argv: Strings, env: Strings): number;
  posix_spawnattr_init(attributes: Handle): number;
  posix_spawnattr_setflags(attributes: Handle, flags: number): number;
  posix_spawnattr_setsigdefault(attributes: Handle, signals: Uint32Array): number;
  posix_spawnattr_destroy(attributes: Handle): number;
  posix_spawn_file_actions_init(actions: Handle): number;
  posix_spawn_file_actions_addopen(actions: Handle, fd: number, path: string, flags: 0, mode: 0): number;
  posix_spawn_file_actions_adddup2(actions: Handle, from: number, to: number): number;
  posix_spawn_file_actions_addinherit_np(actions: Handle, fd: number): number;
  posix_spawn_file_actions_destroy(actions: Handle): number;
}

const calls = lazyLibSystem<SpawnCalls>({
  pipe: ["int", "void *"],
  posix_spawn: ["int", "void *, const char *, void *, void *, const char **, const char **"],
  posix_spawnattr_init: ["int", "void *"],
  posix_spawnattr_setflags: ["int", "void *, short"],
  posix_spawnattr_setsigdefault: ["int", "void *, void *"],
  posix_spawnattr_destroy: ["int", "void *"],
  posix_spawn_file_actions_init: ["int", "void *"],
  posix_spawn_file_actions_addopen: ["int", "void *, int, const char *, int, uint16_t"],
  posix_spawn_file_actions_adddup2: ["int", "void *, int, int"],
  posix_spawn_file_actions_addinherit_np: ["int", "void *, int"],
  posix_spawn_file_actions_destroy: ["int", "void *"],
});

/** bsd/sys/spawn.h. In a session of its own, the program does not get our Ctrl-C. */
const POSIX_SPAWN = { SETSIGDEF: 0x4, SETSIGMASK: 0x8, START_SUSPENDED: 0x80, SETSID: 0x400, CLOEXEC_DEFAULT: 0x4000 };
const DISABLE_ASLR = 0x100;
const ALL_SIGNALS = 0xffff_ffff;
/** ENOEXEC, EBADEXEC, EBADARCH and EBADMACHO. */
const BAD_FORMAT_ERRORS = [8, 85, 86, 88];

function openPipe(): Int32Array {
  const ends = new Int32Array(2);
  if (calls().pipe(ends) !== 0) throw new MachScopeError("ATTACH_FAILED", "there are too many open files for a pipe.");
  return ends;
}

function spawnError(path: string, error: number): MachScopeError {
  if (BAD_FORMAT_ERRORS.includes(error)) {
    return new MachScopeError("UNSUPPORTED_FORMAT", `${path} is not a program that this Mac can run.`);
  }
  return new MachScopeError("ATTACH_FAILED", `cannot start ${path} (${getSystemErrorName(-error)}).`);
}

export function spawnSuspended(
  name: string,
  args: readonly string[],
  { input, output, env, redirect, aslr }: LaunchOptions,
): { pid: number; program: LaunchedProgram } {
  const c = calls();
  const path = findProgram(name, args);
  const files = openRedirected(redirect);
  const pipes = output === "inherit" ? [] : [openPipe(), openPipe()];
  const [actions, attributes, pid] = [new BigUint64Array(1), new BigUint64Array(1), new Int32Array(1)];
  c.posix_spawn_file_actions_init(actions);
  for (const fd of [0, 1, 2]) {
    const source = files.descriptors[fd] ?? (fd === 0 ? undefined : pipes.at(fd - 1)?.[1]);
    if (source !== undefined) c.posix_spawn_file_actions_adddup2(actions, source, fd);
    else if (fd > 0 || input === "inherit") c.posix_spawn_file_actions_addinherit_np(actions, fd);
    else c.posix_spawn_file_actions_addopen(actions, 0, "/dev/null", 0, 0);
  }
  c.posix_spawnattr_init(attributes);
  c.posix_spawnattr_setflags(
    attributes,
    Object.values(POSIX_SPAWN).reduce((all, flag) => all | flag, aslr === false ? DISABLE_ASLR : 0),
  );
  c.posix_spawnattr_setsigdefault(attributes, Uint32Array.of(ALL_SIGNALS));
  const environment = environmentOf(env);
  const error = c.posix_spawn(pid, path, actions, attributes, [path, ...args, null], [...environment, null]);
  c.posix_spawnattr_destroy(attributes);
  c.posix_spawn_file_actions_destroy(actions);

  files.close();
  for (const [, writeEnd] of pipes) closeSync(writeEnd);
  const program = new LaunchedProgram(
    path,
    pipes.map(([fd]) => new Socket({ fd, readable: true, writable: false })),
  );
  if (error === 0) return { pid: pid[0], program };
  program.close();
  throw spawnError(path, error);
}
