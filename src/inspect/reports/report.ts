// What every kind of report is read into.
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
  /** The report does not list it, and it was worked out from the frames. A load address of 0 makes theirs offsets. */
  readonly isInferred?: boolean;
}

/** A frame's lines as the report has them, so that only what is found changes. */
export interface WrittenFrame {
  /** Whose way of describing an address the lines follow. Undefined for a line that stands for several addresses. */
  readonly style: "crash" | "leaks" | "sample" | "spindump" | undefined;
  /** From the top down. `before` and `after` stand around the description. */
  readonly lines: readonly { readonly whole: string; readonly before: string; readonly after: string }[];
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
  /** False where the processor was, and true for a caller, which is looked up at the call before its address. */
  readonly isReturnAddress?: boolean;
  /** In a call tree, how many callers it has, and in how many samples it was seen. */
  readonly depth?: number;
  readonly sampleCount?: number;
  readonly written?: WrittenFrame;
}

export interface CrashBacktrace<Frame = CrashFrame> {
  /** As in "Thread 0 Crashed" or "Last Exception Backtrace". */
  readonly title: string;
  /** Undefined for the backtrace of an exception, where even the first frame is a return address. */
  readonly thread: number | undefined;
  /** The thread's name, and its dispatch queue. */
  readonly name: string | undefined;
  readonly crashed: boolean;
  /** Innermost first. A call tree is in its own order instead: each frame has a `depth`, and follows its caller. */
  readonly frames: readonly Frame[];
}

/** "spindump" takes in hang and resource reports, and "crash" frames that were pasted by themselves. */
export type ReportKind = "crash" | "sample" | "spindump" | "leaks" | "metrickit" | "kscrash" | "crashlytics";

export interface CrashReport {
  /** "json" for MetricKit, KSCrash, and the .ips files of iOS 15, macOS 12 and later. */
  readonly format: "json" | "text";
  readonly kind?: ReportKind;
  /** The lines at the top, by Apple's labels: "Process", "Exception Type" and so on. */
  readonly fields: Readonly<Record<string, string>>;
  readonly backtraces: readonly CrashBacktrace[];
  readonly images: readonly CrashImage[];
  /** The whole report as text, with each frame in its place. JSON is put into Apple's layout. Not escaped. */
  readonly lines: readonly (string | CrashFrame)[];
  readonly warnings: readonly Warning[];
}

/** Undefined unless it is 32 hex digits, hyphens aside, and not all zero. */
export function normalUuid(text: string | undefined): string | undefined {
  const parts = /^(.{8})(.{4})(.{4})(.{4})(.{12})$/.exec(text?.replaceAll("-", "").toUpperCase() ?? "")?.slice(1);
  const uuid = parts?.join("-");
  return uuid !== undefined && /^[\dA-F-]+$/.test(uuid) && /[^0-]/.test(uuid) ? uuid : undefined;
}

export const INLINED_MARK = " [inlined]";
export const UNKNOWN_IMAGE = "???";
/** What the command prints under a report. It is no part of the report when that is read again. */
export const SOURCE_HEADINGS: readonly string[] = ["Symbolicated from:", "No binary or dSYM found for:"];

export const fileNameOf = ({ name, path }: CrashImage): string => path?.split("/").pop() ?? name;

/** Whether the report names the frame's function, and not only its image and offset. */
export function isNamed({ reported: [text], imageName }: CrashFrame): boolean {
  if (text.startsWith(`${imageName} + `)) return false;
  return !/^($|\?\?\?|\(Missing|<redacted>|_+mh_\w+_header \+|(0x[\da-f]+|0) \+ \w+$)/i.test(text);
}
