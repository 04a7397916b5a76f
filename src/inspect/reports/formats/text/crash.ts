// .crash files, .ips files from before iOS 15, what we print JSON as, and frames that were pasted by themselves.
import { UNKNOWN_IMAGE } from "../../report.js";
import type { ReportBuilder } from "../report-builder.js";
import { CallTree, continuesTreeLine } from "./call-tree.js";
import { type Dialect, FIELD } from "./dialect.js";
import { continuesNumberedFrame, isNumberedFrame, numberedFrame } from "./numbered-frames.js";
import { spindumpFrame } from "./spindump.js";

const THREAD = /^Thread (\d{1,9})( [A-Z][a-z]+)?:(?::?\s*(.*))?$/;
const THREAD_NAME = /^Thread (\d{1,9}) name:\s*(.*)$/;
const EXCEPTION =
  /^(?:\*\*\* )?(Last Exception Backtrace|Application Specific Backtrace(?: \d+)?|First throw call stack):$/;
/** How MetricKit's diagnostics are printed. Each comes from a run of its own. */
const DIAGNOSTIC = /^Diagnostic:\s/;
const TREE = /^(Call tree \d+):$/;

export const isCrashHeading = (line: string): boolean =>
  [THREAD, THREAD_NAME, EXCEPTION, TREE].some((pattern) => pattern.test(line));

/** Adds a line of an exception's backtrace, if it is one. One that has never been symbolicated is a list of addresses. */
export function addExceptionFrames(line: string, builder: ReportBuilder): boolean {
  const frame = numberedFrame(line);
  if (frame) builder.frame({ ...frame, isReturnAddress: true });
  const list = /^\s*\(0x[\da-f x]*\)$/i.test(line) ? line.match(/0x[\da-f]{1,16}/gi) : null;
  list?.forEach((address, index) =>
    builder.frame({ index, imageName: UNKNOWN_IMAGE, address: BigInt(address), text: "", isReturnAddress: true }),
  );
  return frame !== undefined || list !== null;
}

export const crash: Dialect = {
  kind: "crash",
  isTelling: isCrashHeading,
  isStart: (line) => FIELD.test(line) || isCrashHeading(line) || isNumberedFrame(line),
  continues: (previous, line) =>
    !isCrashHeading(line) &&
    !isNumberedFrame(line) &&
    (/^\(0x[\da-f x]*$/i.test(previous) || continuesNumberedFrame(previous, line) || continuesTreeLine(previous, line)),
  reader(builder, lines) {
    const threadNames = new Map<string, string>();
    const tree = new CallTree(builder);
    // Above the first heading of a whole report, a line that looks like a frame is part of some message.
    const isPaste = !lines.some((line) => FIELD.test(line.trim())) || !lines.some((line) => THREAD.test(line.trim()));
    let place: "top" | "loose" | "thread" | "exception" | "tree" = "top";

    const addFrame = (whole: string): boolean => {
      if (place === "exception") return addExceptionFrames(whole, builder);
      const branch = place === "tree" ? spindumpFrame(whole) : undefined;
      if (branch) tree.add(branch);
      const frame = place === "tree" || (place === "top" && !isPaste) ? undefined : numberedFrame(whole);
      if (!frame) return branch !== undefined;
      if (place === "top" || (place === "loose" && frame.index < (builder.current?.at(-1)?.index ?? 0))) {
        builder.backtrace("Frames");
        place = "loose";
      }
      builder.frame(frame);
      return true;
    };

    return (whole) => {
      if (addFrame(whole)) return true;
      const line = whole.trim();
      const [thread, name, exception, root] = [THREAD, THREAD_NAME, EXCEPTION, TREE].map((each) => each.exec(line));
      if (DIAGNOSTIC.test(line)) builder.nextProcess();
      if (name) threadNames.set(name[1], name[2]);
      if (exception) builder.backtrace(exception[1]);
      if (root) tree.start(root[1], "tree");
      if (thread) {
        const title = `Thread ${thread[1]}${thread[2] ?? ""}`;
        builder.backtrace(title, { thread: Number(thread[1]), name: thread[3] || threadNames.get(thread[1]) });
      }
      place = thread ? "thread" : exception ? "exception" : root ? "tree" : place;
      return false;
    };
  },
};
