// The output of leaks and malloc_history: where each block was allocated, callers first.
import { UNKNOWN_IMAGE } from "../../report.js";
import { type Dialect, FIELD } from "./dialect.js";
import { continuesNumberedFrame, isNumberedFrame, numberedFrame } from "./numbered-frames.js";

const STACK = /^(STACK OF \d+ INSTANCES? OF .*?|Call stack(?:: \[thread \w+\])?):$/;
/** With --list, and before Xcode 10, a stack is one line with bars between its frames. */
const ONE_LINE = /^(\s{0,64}Call stack:(?: \[thread \w+\]:)?)\s+(?:\| )?(\S.*)$/;
const ITEM = /^(0x[\da-f]{1,16})(?: \((.{1,256}?)\))?(?: (.*))?$/i;
const TOOL = /^(leaks Report Version:|Process \d+: \d+ (nodes malloced|leaks? for))/;

/** As numbered lines, if the line has addresses that lack a name. What has a name and no address stays a plain line. */
function unfolded(line: string): string[] | undefined {
  const [, heading, stack] = ONE_LINE.exec(line) ?? [];
  const items = stack?.split(" | ").map((item) => ({ item, parts: ITEM.exec(item) }));
  if (!items?.some(({ parts }) => parts && /^(0x|\?\?\?|$)/.test(parts[3] ?? ""))) return undefined;
  const lines = items.map(({ item, parts }, index) => {
    const number = String(items.length - 1 - index).padEnd(3);
    const [, address, image = UNKNOWN_IMAGE, text = ""] = parts ?? [];
    return parts ? `${number} ${image.padEnd(30)} ${address} ${text}`.trimEnd() : `${number} ${item}`;
  });
  return [heading, ...lines];
}

export const leaks: Dialect = {
  kind: "leaks",
  isTelling: (line) => TOOL.test(line) || line.startsWith("STACK OF "),
  isStart: (line) => [FIELD, TOOL, STACK].some((pattern) => pattern.test(line)) || isNumberedFrame(line),
  continues: (previous, line) => continuesNumberedFrame(previous, line) && !line.startsWith("===="),
  reader(builder) {
    const read = (whole: string): boolean => {
      const lines = unfolded(whole);
      for (const line of lines ?? []) if (!read(line)) builder.line(line);
      if (lines) return true;
      const title = STACK.exec(whole.trim())?.[1];
      // The blocks themselves are listed with a count, a size in parentheses, and their address.
      const frame = /^\s*\d+ \(/.test(whole) ? undefined : numberedFrame(whole, "leaks");
      if (title ?? (frame && !builder.current)) builder.backtrace(title ?? "Frames", { isCallerFirst: true });
      if (!frame) return false;
      const text = frame.text.replace(/ {2}(\S.{0,256}?:\d+)(?=( \[inlined\])?$)/, " ($1)");
      builder.frame({ ...frame, text, isReturnAddress: true });
      return true;
    };
    return read;
  },
};
