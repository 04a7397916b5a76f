// What /proc tells of a process. It may end at any moment, so a missing file is an answer and not an error.
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename } from "node:path";
import { libc } from "./libc.js";

function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function procFile(id: number, name: string): Buffer | undefined {
  return ifPresent(() => readFileSync(`/proc/${id}/${name}`));
}

/** The first word of a line of the status file, such as "Tgid" or "State". */
export function statusField(id: number, field: string): string | undefined {
  return new RegExp(`^${field}:\\s*(\\S+)`, "m").exec(procFile(id, "status")?.toString() ?? "")?.[1];
}

export function threadIds(pid: number): number[] {
  return ifPresent(() => readdirSync(`/proc/${pid}/task`).map(Number)) ?? [];
}

/** The processes whose program, or whose own name for itself, is `name`. */
export function processesNamed(name: string): number[] {
  const pids = readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid > 0 && statusField(pid, "State") !== "Z");
  const namesOf = (pid: number): string[] => [
    programPath(pid) ?? "",
    procFile(pid, "comm")?.toString().trimEnd() ?? "",
  ];
  return pids.filter((pid) => namesOf(pid).some((own) => own === name || basename(own) === name));
}

export function programPath(id: number): string | undefined {
  return ifPresent(() => readlinkSync(`/proc/${id}/exe`).replace(/ \(deleted\)$/, ""));
}

/** The memory of the program that a traced process is running now. A tracer may write to its code too. */
export class ProcessMemory {
  #fd: number;

  constructor(id: number) {
    this.#fd = ifPresent(() => openSync(`/proc/${id}/mem`, "r+")) ?? -1;
  }

  read(address: bigint, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, Math.max(0, libc().pread(this.#fd, bytes, length, address)));
  }

  /** Returns how many bytes it wrote. */
  write(address: bigint, bytes: Uint8Array): number {
    return Math.max(0, libc().pwrite(this.#fd, bytes, bytes.length, address));
  }

  close(): void {
    if (this.#fd >= 0) closeSync(this.#fd);
    this.#fd = -1;
  }
}
