// The text that Crashlytics exports. It lists no images: a frame has an offset, and a UUID if the dSYM was missing.
import { INLINED_MARK, normalUuid } from "../../report.js";
import type { Dialect } from "./dialect.js";
import { continuesNumberedFrame, isNumberedFrame, numberedFrame } from "./numbered-frames.js";

const MISSING = /\(Missing(?: UUID ([\da-f-]{32,36}))?\)$/i;
const HEADING = /^(#\d+\. )?(Crashed|(Fatal|Non-fatal) Exception): \S/;
const COMMENT = /^# (Crashlytics |[A-Z][\w #]{0,30}: )/;
/** Older exports have addresses in the process. An offset is below this, and no system library's address is. */
const MAX_OFFSET = 1n << 28n;

export const crashlytics: Dialect = {
  kind: "crashlytics",
  isTelling: (line) =>
    line.startsWith("# Crashlytics") || HEADING.test(line) || (isNumberedFrame(line) && MISSING.test(line.slice(-64))),
  isStart: (line) => COMMENT.test(line) || HEADING.test(line) || isNumberedFrame(line),
  continues: continuesNumberedFrame,
  reader(builder, lines) {
    const hasOffsets = lines.every((line) => (numberedFrame(line)?.address ?? 0n) < MAX_OFFSET);
    let threads = 0;
    /** A thread's title is whatever starts its paragraph. */
    let title: string | undefined;
    let isException = false;
    return (whole) => {
      const frame = numberedFrame(whole);
      const line = whole.trim();
      if (!frame) {
        title = line === "" || line.startsWith("# ") ? undefined : HEADING.test(line) ? line : (title ?? line);
        return false;
      }
      const last = builder.current?.at(-1);
      if (!last || (frame.index === 0 && !last.text.endsWith(INLINED_MARK))) {
        isException = /Exception: /.test(title ?? "");
        builder.backtrace(title ?? "Frames", { thread: isException ? undefined : threads++ });
      }
      title = undefined;
      const missing = MISSING.exec(frame.text.slice(-64));
      const uuid = normalUuid(missing?.[1]);
      const isOffset = uuid ? frame.address < MAX_OFFSET : hasOffsets && missing !== null;
      const loadAddress = isOffset ? 0n : frame.loadAddress;
      builder.frame({ ...frame, uuid, loadAddress, isReturnAddress: isException || frame.index > 0 });
      return true;
    };
  },
};
