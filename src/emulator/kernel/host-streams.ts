// The program's standard input, output and error.
import { fstatSync, readSync, writeSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { escapeText } from "../../support/text.js";
import { Exit } from "../abi/tasks.js";
import { MODE, OPEN, type OpenFile, pipeStatus } from "./open-files.js";

/** A longer write is cut short, as `write` may be. */
const MAX_WRITE = 16 << 20;

export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Under the debugger: there is no input, and output goes to a listener. */
export function watchedStreams(print: (stream: "stdout" | "stderr", bytes: Uint8Array) => void): OpenFile[] {
  const output = (stream: "stdout" | "stderr"): OpenFile => ({
    flags: OPEN.write,
    isWatched: true,
    status: pipeStatus,
    read: () => 0,
    write: (bytes) => (print(stream, bytes.subarray(0, MAX_WRITE)), Math.min(bytes.length, MAX_WRITE)),
  });
  return [{ flags: 0, status: pipeStatus, read: () => 0, write: () => 0 }, output("stdout"), output("stderr")];
}

/** Whoever shares a stream with us may have made it non-blocking. */
function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return 0;
      if (code === "EPIPE") throw new Exit({ signal: "SIGPIPE" });
      if (code !== "EAGAIN" && code !== "EINTR") throw error;
      pause(1);
    }
  }
}

/** Our own stream `fd`. On a terminal, control characters are escaped. */
export function inheritedStream(fd: number, isTerminal: boolean): OpenFile {
  const decoder = new StringDecoder();
  const shown = (bytes: Uint8Array): Buffer =>
    Buffer.from(decoder.write(Buffer.from(bytes)).replace(/[^\r\n\t]+/g, escapeText));
  // A file that is our input can be read anywhere, as programs expect of one. Nothing can be read back from output.
  const isSeekable = fd === 0 && fstatSync(fd).isFile();
  let sequential: number | undefined = 0;
  return {
    flags: fd === 0 ? 0 : OPEN.write,
    isTerminal,
    isWatched: isTerminal,
    position: isSeekable ? 0 : undefined,
    status: () =>
      isSeekable ? fstatSync(fd, { bigint: true }) : isTerminal ? { mode: BigInt(MODE.device | 0o620) } : pipeStatus(),
    read(into, position) {
      // Until the program seeks, we read from where the host's file stands, which need not be its start.
      if (isSeekable && position !== sequential) sequential = undefined;
      const count = patiently(() => readSync(fd, into, 0, into.length, sequential === undefined ? position : null));
      if (sequential !== undefined) sequential += count;
      return count;
    },
    write(bytes) {
      const data = isTerminal ? shown(bytes) : bytes;
      for (let done = 0; done < data.length;) done += patiently(() => writeSync(fd, data, done));
      return bytes.length;
    },
  };
}
