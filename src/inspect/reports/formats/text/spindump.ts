// The output of spindump, and the reports of hangs and of heavy use that it writes. Each process lists its own images.
import { INLINED_MARK, normalUuid, UNKNOWN_IMAGE } from "../../report.js";
import { CallTree, continuesTreeLine, type TreeFrame, treeLine } from "./call-tree.js";
import { type Dialect, FIELD } from "./dialect.js";

const PROCESS = /^(Process|Powerstats for):\s+(\S.*)$/;
const THREAD = /^(Thread (?:0x[\da-f]+|<multiple>))\b\s*(.*)$/i;
const THREAD_NAME = /(?:Thread name|DispatchQueue) "([^"]*)"/;
const HEAVIEST = /^(Heaviest stack for .{1,80}):$/;
const PLACE = /^(?:(.{1,256}?:\d+)(?:,\d+)? in )?(.{1,256}) \+ (\d{1,16})$/;

/** Where the parentheses at the end of a text open. An image's name may have a pair of its own. */
function lastGroupStart(text: string): number {
  for (let at = text.length - 1, depth = 0; at >= 0 && text.endsWith(")"); at--) {
    if (text[at] === ")") depth++;
    if (text[at] === "(" && --depth === 0) return at;
  }
  return -1;
}

export function spindumpFrame(whole: string): TreeFrame | undefined {
  const line = treeLine(whole);
  if (!line || line.before.trim() === "") return undefined;
  const { description, address, before } = line;
  const at = lastGroupStart(description);
  const place = at < 0 ? null : PLACE.exec(description.slice(at + 1, -1));
  if (!place && description !== UNKNOWN_IMAGE) return undefined;
  const [, position, imageName = UNKNOWN_IMAGE, offset] = place ?? [];
  const mark = line.after.startsWith(INLINED_MARK) ? INLINED_MARK : "";
  return {
    address,
    imageName,
    // An image that has no name goes by its UUID.
    uuid: normalUuid(imageName.slice(1, -1)),
    loadAddress: offset && BigInt(offset) <= address ? address - BigInt(offset) : undefined,
    text: (place ? description.slice(0, at).trimEnd() : description) + (position ? ` (${position})` : "") + mark,
    written: { style: "spindump", whole, before, after: line.after.slice(mark.length) },
  };
}

export const spindump: Dialect = {
  kind: "spindump",
  isTelling: (line) => spindumpFrame(line) !== undefined,
  isStart: (line) =>
    [FIELD, PROCESS, THREAD, HEAVIEST].some((pattern) => pattern.test(line)) || spindumpFrame(line) !== undefined,
  continues: continuesTreeLine,
  reader(builder) {
    const tree = new CallTree(builder);
    let threads = 0;
    /** A report of heavy use has one tree for all of a process's threads, with no heading of its own. */
    let untitled: string | undefined;
    return (whole) => {
      const frame = spindumpFrame(whole);
      if (frame) {
        if (untitled !== undefined) tree.start(untitled, "tree");
        untitled = undefined;
        tree.add(frame);
        return true;
      }
      const [process, thread, heaviest] = [PROCESS, THREAD, HEAVIEST].map((pattern) => pattern.exec(whole.trim()));
      if (process) builder.nextProcess();
      if (thread) tree.start(thread[1], "tree", threads++, THREAD_NAME.exec(thread[2])?.[1]);
      if (heaviest) tree.start(heaviest[1], "stack");
      if (process ?? thread ?? heaviest) untitled = process?.[2];
      return false;
    };
  },
};
