import { MachScopeError, type Warning, WarningLog } from "../../../support/errors.js";
import {
  type CrashBacktrace,
  type CrashFrame,
  type CrashImage,
  type CrashReport,
  INLINED_MARK,
  type ReportKind,
  UNKNOWN_IMAGE,
  type WrittenFrame,
} from "../report.js";
import { type Clues, Placer } from "./placement.js";

export const MAX_LINES = 200_000;

export const tooManyLines = (): MachScopeError =>
  new MachScopeError("LIMIT_EXCEEDED", `has more than ${MAX_LINES} lines or frames, too many for a crash report.`);

/** One line of a backtrace. */
export interface FrameLine extends Clues, Pick<CrashFrame, "index" | "isReturnAddress" | "depth" | "sampleCount"> {
  /** In a crash report's words: "main + 24 (main.c:7)". */
  readonly text: string;
  /** JSON has none. */
  readonly written?: { readonly style: WrittenFrame["style"] } & WrittenFrame["lines"][number];
}

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

interface OpenBacktrace extends Omit<CrashBacktrace, "frames"> {
  readonly process: number;
  readonly isCallerFirst: boolean;
  readonly lines: FrameLine[];
}

const isMarked = ({ text }: FrameLine): boolean => text.endsWith(INLINED_MARK);
const functionOf = ({ text }: FrameLine): string => text.replace(/ \([^()]{1,512}\)$/, "");

/**
 * Groups the lines of each frame of the machine's stack, which have one address. Recursion repeats an address too.
 * Where no line is marked as inlined, as in Xcode's Organizer, a frame ends at the function in which they all end.
 */
function framesOf(innermostFirst: readonly FrameLine[]): FrameLine[][] {
  const frames: FrameLine[][] = [];
  for (let start = 0, end = 1; start < innermostFirst.length; start = end++) {
    while (innermostFirst[end]?.address === innermostFirst[start].address) end++;
    const run = innermostFirst.slice(start, end);
    const outer = functionOf(run[run.length - 1]);
    const goesByMarks = run.some((line) => isMarked(line) || line.depth !== undefined || line.text === "");
    let frame: FrameLine[] | undefined;
    for (const line of run) {
      if (frame) frame.push(line);
      else frames.push((frame = [line]));
      if (goesByMarks ? !isMarked(line) : functionOf(line) === outer) frame = undefined;
    }
  }
  return frames;
}

/** Gathers a report from the top down, and at the end finds the image of each frame. */
export class ReportBuilder {
  readonly warningLog: WarningLog = new WarningLog();
  readonly #images: CrashImage[] = [];
  readonly #imageProcesses: number[] = [];
  readonly #lines: (string | FrameLine)[] = [];
  readonly #fields = new Map<string, string>();
  readonly #backtraces: OpenBacktrace[] = [];
  #process = 0;
  #frameCount = 0;

  constructor(warnings: readonly Warning[]) {
    for (const warning of warnings) this.warningLog.add(warning);
  }

  get images(): readonly CrashImage[] {
    return this.#images;
  }

  get hasFrames(): boolean {
    return this.#frameCount > 0;
  }

  /** The frames so far of the backtrace that is being read. */
  get current(): readonly FrameLine[] | undefined {
    return this.#backtraces.at(-1)?.lines;
  }

  line(text = ""): void {
    if (this.#lines.length > MAX_LINES) throw tooManyLines();
    const isTop = this.#backtraces.length === 0;
    const field = isTop ? /^(?:# )?([A-Z][\w /-]{0,40}):\s+(\S[^]*)/.exec(text) : null;
    if (field && !/^Thread \d/.test(text) && !this.#fields.has(field[1])) this.#fields.set(field[1], field[2]);
    this.#lines.push(text);
  }

  /** The backtraces and images that follow are in an address space of their own. */
  nextProcess(): void {
    this.#process++;
  }

  /** Gives its index. */
  image(image: CrashImage): number {
    this.#imageProcesses.push(this.#process);
    return this.#images.push(image) - 1;
  }

  /** The frames that follow belong to it. */
  backtrace(title: string, { thread, name, isCallerFirst = false }: BacktraceOptions = {}): void {
    const crashed = /crashed/i.test(title);
    this.#backtraces.push({ title, thread, name, crashed, process: this.#process, isCallerFirst, lines: [] });
  }

  frame(line: FrameLine): void {
    if (++this.#frameCount > MAX_LINES) throw tooManyLines();
    this.#backtraces[this.#backtraces.length - 1].lines.push(line);
    this.#lines.push(line);
  }

  finish(format: CrashReport["format"], kind: ReportKind): CrashReport {
    const placer = new Placer(this.#images, this.#imageProcesses, this.#fields);
    const byTopLine = new Map<FrameLine, CrashFrame>();
    const strays: Mutable<CrashFrame>[] = [];
    const loadAddresses = new Map<string, bigint>();
    const backtraces = this.#backtraces.map(({ lines, process, isCallerFirst, ...backtrace }) => {
      const frames = framesOf(isCallerFirst ? lines.toReversed() : lines).map((group) => {
        const topDown = isCallerFirst ? group.toReversed() : group;
        const frame = frameOf(group, topDown);
        const [first] = group;
        [frame.imageIndex, frame.imageOffset] = placer.listed(first, process) ?? placer.inferred(first) ?? [];
        const image = this.#images[frame.imageIndex ?? -1] as CrashImage | undefined;
        if (!image) strays.push(frame);
        else if (frame.imageName === UNKNOWN_IMAGE) frame.imageName = image.name;
        else if (image.isInferred) loadAddresses.set(frame.imageName, image.loadAddress);
        byTopLine.set(topDown[0], frame);
        return frame;
      });
      return { ...backtrace, frames: lines[0]?.depth === undefined ? frames : frames.reverse() };
    });
    // One frame that gives its image's load address places the others that name the image.
    for (const frame of strays) {
      const { address, imageName } = frame;
      const loadAddress = loadAddresses.get(imageName);
      [frame.imageIndex, frame.imageOffset] = placer.inferred({ address, imageName, loadAddress }) ?? [];
    }
    const lines = this.#lines.flatMap((line) => (typeof line === "string" ? line : (byTopLine.get(line) ?? [])));
    while (lines.at(-1) === "") lines.pop();
    const [fields, images] = [Object.fromEntries(this.#fields), this.#images];
    return { format, kind, fields, backtraces, images, lines, warnings: this.warningLog.all };
  }
}

interface BacktraceOptions extends Partial<Pick<CrashBacktrace, "thread" | "name">> {
  readonly isCallerFirst?: boolean;
}

function frameOf(innermostFirst: readonly FrameLine[], topDown: readonly FrameLine[]): Mutable<CrashFrame> {
  const { index, address, imageName, depth, sampleCount, written } = topDown[0];
  return {
    index,
    address,
    imageName,
    imageIndex: undefined,
    imageOffset: undefined,
    reported: innermostFirst.map(({ text }) => text),
    isReturnAddress: innermostFirst[0].isReturnAddress,
    depth,
    sampleCount,
    written: written && { style: written.style, lines: topDown.flatMap((line) => line.written ?? []) },
  };
}

export function warnOfMoreReports(builder: ReportBuilder): void {
  const message = "holds more than one crash report. Only the first is read: put each in a file of its own.";
  builder.warningLog.add({ code: "INVALID_ARGUMENT", message });
}
