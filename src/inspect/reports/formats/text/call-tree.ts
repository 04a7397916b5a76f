// What sample and spindump share: a frame a line, callers first, with a count and then the address in brackets.
import { INLINED_MARK } from "../../report.js";
import type { FrameLine, ReportBuilder } from "../report-builder.js";

export interface TreeLine {
  /** The indentation, the marks that guide the eye, and the count. */
  readonly before: string;
  readonly description: string;
  readonly address: bigint;
  /** sample joins the leaves that lie in one function. */
  readonly hasMoreAddresses: boolean;
  readonly after: string;
}

const START = /^(?:[\s+!:|*]*\d{1,12}\s+|\s*)/;
const ADDRESSES = /^\[(0x[\da-f]{1,16})(,[\da-fx,.]*)?\]/i;

export function treeLine(line: string): TreeLine | undefined {
  const at = line.lastIndexOf("[0x");
  const addresses = at < 0 ? null : ADDRESSES.exec(line.slice(at));
  if (!addresses) return undefined;
  const [before] = START.exec(line) as RegExpExecArray;
  return {
    before,
    description: line.slice(before.length, at).trimEnd(),
    address: BigInt(addresses[1]),
    hasMoreAddresses: Boolean(addresses[2]),
    after: line.slice(at + addresses[0].length),
  };
}

/** A frame's line was wrapped if its address is on the next. */
export const continuesTreeLine = (previous: string, line: string): boolean =>
  previous.length > 40 &&
  /^[\s+!:|*]*(\d+\s|\?\?\?)/.test(previous) &&
  !previous.includes("[0x") &&
  !/^[+!:|*\s]*\d+\s+[^\s[(]/.test(line) &&
  /\[0x|^\+|^\(in |load address/.test(line);

export type TreeFrame = Omit<FrameLine, "index" | "written"> & Required<Pick<FrameLine, "written">>;

/** "tree" is indented. "stack" is one path through a tree, and "list" has frames that stand alone. */
export type Shape = "tree" | "stack" | "list";

/** Adds frames. Whether one is a caller shows only when the next comes. */
export class CallTree {
  readonly #builder: ReportBuilder;
  readonly #callers = new Set<bigint>();
  /** The column of each frame from the root to the last. */
  #columns: number[] = [];
  #last: { isReturnAddress?: boolean; address: bigint; isKernel: boolean }[] = [];
  #shape: Shape | undefined;
  #count = 0;

  constructor(builder: ReportBuilder) {
    this.#builder = builder;
  }

  start(title: string, shape: Shape, thread?: number, name?: string): void {
    this.#builder.backtrace(title, { thread, name, isCallerFirst: true });
    this.#shape = shape;
    this.#columns = [];
    this.#last = [];
    this.#count = 0;
  }

  /** `mayBeCaller` is for a list, which has no order to tell by: the trees above it do. */
  add(frame: TreeFrame, mayBeCaller = false): void {
    if (!this.#shape) this.start("Frames", "tree");
    const { before } = frame.written;
    const count = /(\d+)\s+$/.exec(before.slice(-32))?.[1] ?? /^\s+(\d+)$/.exec(frame.written.after)?.[1];
    const line = {
      ...frame,
      index: this.#count,
      depth: 0,
      sampleCount: count === undefined ? undefined : Number(count),
      isReturnAddress: mayBeCaller && this.#callers.has(frame.address),
      isKernel: before.includes("*"),
    };
    const isInlined = frame.text.endsWith(INLINED_MARK) && this.#last[0]?.address === frame.address;
    if (!isInlined) {
      this.#count++;
      line.depth = this.#descend(before.replaceAll("\t", "        ").search(/\d/), line.isKernel);
      this.#last = [];
    }
    this.#last.push(line);
    this.#builder.frame(line);
  }

  /** Gives the depth of a new frame, and marks the last as a caller if the new one lies under it. */
  #descend(column: number, isKernel: boolean): number {
    if (this.#shape === "list") return 0;
    const columns = this.#columns;
    const lastDepth = columns.length;
    while (this.#shape === "tree" && columns.length > 0 && columns[columns.length - 1] >= column) columns.pop();
    // The kernel was entered at the very address that is above its frames.
    for (const caller of columns.length === lastDepth ? this.#last : []) {
      caller.isReturnAddress = caller.isKernel === isKernel;
      if (caller.isReturnAddress) this.#callers.add(caller.address);
    }
    return columns.push(column) - 1;
  }
}
