// Writes to the standard streams without the event loop.
import { fstatSync, statSync, writeSync } from "node:fs";

/** Thrown when the reader of our output has gone, as `head` does. It ends the run quietly. */
export class OutputClosed extends Error {}

export const STDOUT = 1;
export const STDERR = 2;
/** In milliseconds. A reader may be a person, who takes minutes. */
const LONGEST_PAUSE = 50;

/** Blocks until all is written, so that a slow reader holds us back and memory does not grow. */
export function writeFully(fd: number, bytes: Uint8Array): void {
  for (let written = 0, pause = 1; written < bytes.length;) {
    try {
      written += writeSync(fd, bytes, written);
      pause = 1;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EPIPE" || code === "EOF" || code === "ECONNRESET") throw new OutputClosed();
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
      pause = Math.min(pause * 1.5, LONGEST_PAUSE);
    }
  }
}

export async function isTerminal(fd: number): Promise<boolean> {
  // node:tty is slow to load, and a pipe, a file or /dev/null needs no asking.
  const status = process.platform === "win32" ? undefined : fstatSync(fd);
  const mayBeTerminal =
    !status || (status.isCharacterDevice() && status.rdev !== statSync("/dev/null", { throwIfNoEntry: false })?.rdev);
  return mayBeTerminal && (await import("node:tty")).isatty(fd);
}
