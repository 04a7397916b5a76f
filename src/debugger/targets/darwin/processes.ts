// The processes on this Mac, by libproc.
import { basename } from "node:path";
import { lazyLibSystem } from "../../../permissions/libsystem.js";

const PROC_PIDPATHINFO_MAXSIZE = 4096;
/** For those that start between asking how many there are and asking for them. */
const SPARE_PIDS = 64;

const calls = lazyLibSystem<{
  proc_pidpath(pid: number, path: Buffer, size: number): number;
  proc_listallpids(pids: Int32Array | null, size: number): number;
}>({ proc_pidpath: ["int", "int, void *, uint32_t"], proc_listallpids: ["int", "void *, int"] });

export function programPath(pid: number): string | undefined {
  const path = Buffer.alloc(PROC_PIDPATHINFO_MAXSIZE);
  return path.toString("utf8", 0, Math.max(0, calls().proc_pidpath(pid, path, path.length))) || undefined;
}

export function processesNamed(name: string): number[] {
  const pids = new Int32Array(Math.max(0, calls().proc_listallpids(null, 0)) + SPARE_PIDS);
  const listed = pids.subarray(0, Math.max(0, calls().proc_listallpids(pids, pids.byteLength)));
  return [...listed].filter((pid) => {
    const path = programPath(pid);
    return path !== undefined && (path === name || basename(path) === name);
  });
}
