// What both formats of crash report are read into.
import type { Warning } from "../../support/errors.js";

export interface CrashImage {
  readonly name: string;
  /** Upper case with hyphens, as `MachOBinary.uuid` is. */
  readonly uuid: string | undefined;
  readonly arch: string | undefined;
  readonly loadAddress: bigint;
  readonly size: number | undefined;
  /** On the machine that crashed. */
  readonly path: string | undefined;
}

/** One frame of the machine's stack. Lines that the report gives to the inlined calls in it are part of it. */
export interface CrashFrame {
  readonly index: number;
  /** As in the report, with any PAC bits. */
  readonly address: bigint;
  readonly imageName: string;
  /** Into the report's `images`. Undefined for an address in none. */
  readonly imageIndex: number | undefined;
  /** From the image's load address, without PAC bits. */
  readonly imageOffset: number | undefined;
  /** What the report says is there, a line each, innermost first. */
  readonly reported: readonly string[];
}

export interface CrashBacktrace<Frame = CrashFrame> {
  /** As in "Thread 0 Crashed" or "Last Exception Backtrace". */
  readonly title: string;
  /** Undefined for the backtrace of an exception, where even the first frame is a return address. */
  readonly thread: number | undefined;
  /** The thread's name, and its dispatch queue. */
  readonly name: string | undefined;
  readonly crashed: boolean;
  readonly frames: readonly Frame[];
}

export interface CrashReport {
  /** "json" for the .ips files of iOS 15, macOS 12 and later; "text" for .crash files and older .ips files. */
  readonly format: "json" | "text";
  /** The lines at the top, by Apple's labels: "Process", "Exception Type" and so on. */
  readonly fields: Readonly<Record<string, string>>;
  readonly backtraces: readonly CrashBacktrace[];
  readonly images: readonly CrashImage[];
  /** The whole report in Apple's text layout, with each frame in its place. Not escaped. */
  readonly lines: readonly (string | CrashFrame)[];
  readonly warnings: readonly Warning[];
}

/** Undefined unless it is 32 hex digits, hyphens aside, and not all zero. */
export function normalUuid(text: string | undefined): string | undefined {
  const parts = /^(.{8})(.{4})(.{4})(.{4})(.{12})$/.exec(text?.replaceAll("-", "").toUpperCase() ?? "")?.slice(1);
  const uuid = parts?.join("-");
  return uuid !== undefined && /^[\dA-F-]+$/.test(uuid) && /[^0-]/.test(uuid) ? uuid : undefined;
}
