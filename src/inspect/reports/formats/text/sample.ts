// The output of sample, and of Activity Monitor's "Sample Process".
import { INLINED_MARK, UNKNOWN_IMAGE } from "../../report.js";
import { CallTree, continuesTreeLine, type TreeFrame, treeLine } from "./call-tree.js";
import { type Dialect, FIELD } from "./dialect.js";

const THREAD = /^\d+ (Thread_\w+):?\s*(.*)$/;
const LIST = /^(Total number in stack|Sort by top of stack)\b/;
/** After the image comes the load address, the offset in the function, or a position that atos has put there. */
const IMAGE = /^\(in (.{1,256}?)\)(?:\s+load address (0x[\da-f]{1,16}) \+ \w+|\s+\+ ([\d,.]+)|\s+\((.+:\d+)\))?$/i;
const AFTER = /^(?:\s+(\S(?:.{0,256}?\S)??:\d+))?( \[inlined\])?(.*)$/;

function sampleFrame(whole: string): TreeFrame | undefined {
  const line = treeLine(whole);
  if (!line) return undefined;
  const { description, address, before } = line;
  const at = description.lastIndexOf("(in ");
  const image = at < 0 ? null : IMAGE.exec(description.slice(at, at + 1024));
  if (!image && description !== UNKNOWN_IMAGE) return undefined;
  const [, imageName = UNKNOWN_IMAGE, loadAddress, offset, inner] = image ?? [];
  const [, position = inner, mark, after = ""] = AFTER.exec(line.after) ?? [];
  const name = image ? description.slice(0, at).trimEnd() : description;
  return {
    address,
    imageName,
    loadAddress: loadAddress ? BigInt(loadAddress) : undefined,
    text: name + (offset ? ` + ${offset}` : "") + (position ? ` (${position})` : "") + (mark ? INLINED_MARK : ""),
    written: { style: line.hasMoreAddresses ? undefined : "sample", whole, before, after },
  };
}

export const sample: Dialect = {
  kind: "sample",
  isTelling: (line) => line.includes("(in ") && sampleFrame(line) !== undefined && /^[+!:|\s]*\d/.test(line),
  isStart: (line) =>
    /^(Sampling process \d|Analysis of sampling |Call graph:)/.test(line) ||
    FIELD.test(line) ||
    THREAD.test(line) ||
    sampleFrame(line) !== undefined,
  continues: continuesTreeLine,
  reader(builder) {
    const tree = new CallTree(builder);
    let threads = 0;
    let listsCallers = false;
    return (whole) => {
      const frame = sampleFrame(whole);
      if (frame) tree.add(frame, listsCallers);
      const [thread, list] = [THREAD, LIST].map((pattern) => (frame ? null : pattern.exec(whole.trim())));
      if (thread) tree.start(thread[1], "tree", threads++, thread[2] || undefined);
      if (list) tree.start(list[1], "list");
      if (thread ?? list) listsCallers = list?.[1].startsWith("Total") ?? false;
      return frame !== undefined;
    };
  },
};
