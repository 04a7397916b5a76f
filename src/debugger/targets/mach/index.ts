import { getSystemErrorName } from "node:util";
import { MachScopeError } from "../../../support/errors.js";
import { assertCanDebug } from "../../../permissions/checker.js";
import { ENTITLE_NODE } from "../../../permissions/darwin.js";
import type { LaunchOptions, Target } from "../../../process/target.js";
import { DARWIN_SIGNAL } from "../darwin/exceptions.js";
import type { LaunchedProgram } from "../darwin/program.js";
import { mach } from "./calls.js";
import { spawnSuspended } from "./spawn.js";
import { isPlatformBinary, isTranslated, MachTarget } from "./target.js";
import { Task } from "./task.js";
import { Tracee } from "./tracee.js";

const EBUSY = 16;

function assertMacOS(): void {
  if (process.platform === "darwin") return;
  throw new MachScopeError("ATTACH_FAILED", `the mach backend works only on macOS, and this is ${process.platform}.`);
}

function trace(pid: number, isNew = false): Tracee {
  // task_for_pid gives no reason when it refuses, so the checker goes first.
  assertCanDebug(pid, isNew);
  if (isPlatformBinary(pid)) {
    const message = `process ${pid} is part of macOS, which only Apple's debugserver may debug. Use that backend.`;
    throw new MachScopeError("SIP_ENABLED", message);
  }
  if (isTranslated(pid)) {
    const message = `process ${pid} is an Intel program under Rosetta, which only Apple's debugserver can debug. Use that backend.`;
    throw new MachScopeError("ATTACH_FAILED", message);
  }
  const task = Task.of(pid);
  if (!task) throw new MachScopeError("PERMISSION_DENIED", `task_for_pid refused process ${pid}: ${ENTITLE_NODE}.`);
  const tracee = new Tracee(pid, task);
  try {
    const error = tracee.attach();
    if (error === 0) return tracee;
    const cause =
      error === EBUSY
        ? "it forbids debugging with PT_DENY_ATTACH, or another debugger has it"
        : getSystemErrorName(-error);
    throw new MachScopeError("ATTACH_FAILED", `cannot attach to process ${pid}: ${cause}.`);
  } catch (error) {
    tracee.release();
    throw error;
  }
}

/** It is suspended and has run nothing, so it ends at once. */
function discard(pid: number, program: LaunchedProgram): void {
  mach().kill(pid, DARWIN_SIGNAL.KILL);
  mach().waitpid(pid, null, 0);
  program.close();
}

export async function attachMach(pid: number): Promise<Target> {
  assertMacOS();
  return new MachTarget(trace(pid), undefined).start();
}

/** The program stops before its first instruction, which is dyld's. */
export async function launchMach(
  program: string,
  args: readonly string[] = [],
  options: LaunchOptions = {},
): Promise<Target> {
  assertMacOS();
  const spawned = spawnSuspended(program, args, options);
  let tracee: Tracee;
  try {
    tracee = trace(spawned.pid, true);
  } catch (error) {
    discard(spawned.pid, spawned.program);
    throw error;
  }
  return new MachTarget(tracee, spawned.program).start();
}
