// A lock between processes that outlasts no killed one. It is a folder with one file, named after its holder. Renaming a
// folder onto another fails unless that one is empty, and removing a dead holder's own file can disturb no living one.
import { mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { MachScopeError, succeeds } from "../../support/errors.js";

/** A write takes milliseconds. Past this, the holder is another host's that died, or its number has been reused. */
const ABANDONED_MS = 60_000;
const LONGEST_WAIT_MS = 20_000;
const TAKEN = ["ENOTEMPTY", "EEXIST", "EPERM"];

const thisHost = (): string => encodeURIComponent(hostname());

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

function clearIfAbandoned(lock: string): void {
  for (const holder of readdirSync(lock)) {
    const [pid, , host] = holder.split("@");
    const isDead = host === thisHost() && !isRunning(Number(pid));
    if (isDead || Date.now() - statSync(join(lock, holder)).mtimeMs > ABANDONED_MS) unlinkSync(join(lock, holder));
  }
  // Windows renames onto no folder at all.
  rmdirSync(lock);
}

function take(lock: string, claim: string): void {
  for (const started = Date.now(); ;) {
    try {
      return renameSync(claim, lock);
    } catch (error) {
      if (!TAKEN.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    }
    if (Date.now() - started > LONGEST_WAIT_MS)
      throw new MachScopeError("WRITE_FAILED", `another process has held ${lock} for too long. Try again in a minute.`);
    if (!succeeds(() => clearIfAbandoned(lock)))
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 4);
  }
}

export function withLock<T>(lock: string, work: () => T): T {
  const holder = `${process.pid}@${Math.random().toString(36).slice(2)}@${thisHost()}`;
  const claim = `${lock}.${holder}`;
  try {
    mkdirSync(claim);
    writeFileSync(join(claim, holder), "");
    take(lock, claim);
  } catch (error) {
    rmSync(claim, { recursive: true, force: true });
    throw error;
  }
  try {
    return work();
  } finally {
    rmSync(join(lock, holder), { force: true });
    succeeds(() => rmdirSync(lock));
  }
}
