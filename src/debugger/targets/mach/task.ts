import { loadKoffi } from "../../../support/packages.js";
import { check, type Flavor, KERN, mach, ownTask, type Port, readFlavor, releasePort } from "./calls.js";
import { threadId } from "./thread-state.js";

const MACH_PORT_RIGHT_SEND = 0;
const TASK_DYLD_INFO: Flavor = [17, 5];

/** Our right to a task and those to its threads. The kernel counts both rights and suspensions, so this does too. */
export class Task {
  readonly port: Port;
  #isSuspended = false;
  /** Good until the task runs. */
  #threads: Map<number, Port> | undefined;

  private constructor(port: Port) {
    this.port = port;
  }

  /** Undefined if there is no such process, or we may not have it: the kernel does not say which. */
  static of(pid: number): Task | undefined {
    const port = new Uint32Array(1);
    return mach().task_for_pid(ownTask(), pid, port) === KERN.SUCCESS ? new Task(port[0]) : undefined;
  }

  /** Takes a right of its own to a task that a message names. */
  static sharing(port: Port): Task {
    mach().mach_port_mod_refs(ownTask(), port, MACH_PORT_RIGHT_SEND, 1);
    return new Task(port);
  }

  /** False if the task has ended. */
  suspend(): boolean {
    return (this.#isSuspended ||= mach().task_suspend(this.port) === KERN.SUCCESS);
  }

  resume(): void {
    if (this.#isSuspended) mach().task_resume(this.port);
    this.#isSuspended = false;
  }

  /** By id, the oldest first. */
  get threads(): ReadonlyMap<number, Port> {
    if (this.#threads) return this.#threads;
    const [list, count] = [BigUint64Array.of(0n), Uint32Array.of(0)];
    check("task_threads", mach().task_threads(this.port, list, count));
    const ports = count[0] > 0 ? [...new Uint32Array(loadKoffi().view(list[0], count[0] * 4))] : [];
    mach().mach_vm_deallocate(ownTask(), list[0], count[0] * 4);
    this.#threads = new Map();
    for (const port of ports) {
      const id = threadId(port);
      if (id === undefined) releasePort(port);
      else this.#threads.set(id, port);
    }
    return this.#threads;
  }

  forgetThreads(): void {
    for (const port of this.#threads?.values() ?? []) releasePort(port);
    this.#threads = undefined;
  }

  get dyldInfosAddress(): bigint {
    return readFlavor("task_info", this.port, TASK_DYLD_INFO).readBigUInt64LE();
  }

  release(): void {
    this.forgetThreads();
    this.resume();
    releasePort(this.port);
  }
}

export function pidOfTask(task: Port): number | undefined {
  const pid = new Int32Array(1);
  return mach().pid_for_task(task, pid) === KERN.SUCCESS ? pid[0] : undefined;
}
