// Files, lines and inlined calls within one function. Offsets count from its start.
import { MachScopeError } from "../support/errors.js";
import type { FunctionRecord } from "./function-record.js";
import { nameIn, TABLE, type TableParts } from "./header.js";
import type { ValueRuns } from "./values.js";

const MAX_INLINE_DEPTH = 1000;

/** One function at an address. The position is that of the code in the innermost frame, and of the call in the rest. */
export interface GoFrame {
  readonly name: string;
  /** Both are undefined in the padding after a function. */
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly isInlined: boolean;
}

/** Code that is all from one line. */
export interface SourceRun {
  readonly start: number;
  readonly end: number;
  readonly file: string;
  readonly line: number;
}

export class FunctionSource {
  readonly #record: FunctionRecord;
  readonly #parts: TableParts;
  readonly #files: ValueRuns;
  readonly #lines: ValueRuns;
  readonly #calls: ValueRuns;

  constructor(record: FunctionRecord, parts: TableParts) {
    this.#record = record;
    this.#parts = parts;
    this.#files = record.files();
    this.#lines = record.lines();
    this.#calls = record.inlinedCalls();
  }

  runAt(offset: number): SourceRun | undefined {
    const fileOffset = this.#record.fileOffset(this.#files.at(offset));
    const line = this.#lines.at(offset);
    if (fileOffset === undefined || line < 0) return undefined;
    const [[fileStart, fileEnd], [lineStart, lineEnd]] = [this.#files.around(offset), this.#lines.around(offset)];
    const file = nameIn(this.#parts.files, fileOffset);
    return { start: Math.max(fileStart, lineStart), end: Math.min(fileEnd, lineEnd), file, line };
  }

  /** Innermost first. `name` is the function's own. */
  framesAt(offset: number, name: string): GoFrame[] {
    const frames: GoFrame[] = [];
    for (let at = offset; frames.length <= MAX_INLINE_DEPTH;) {
      const { file, line } = this.runAt(at) ?? {};
      const index = this.#calls.at(at);
      const call = index < 0 ? undefined : this.#record.inlinedCall(index);
      if (!call) return [...frames, { name, file, line, isInlined: false }];
      frames.push({ name: nameIn(this.#parts.names, call.nameOffset), file, line, isInlined: true });
      at = call.callOffset;
    }
    const message = `${TABLE} has calls that are inlined more than ${MAX_INLINE_DEPTH} deep.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: TABLE });
  }

  /** Where each line from `firstLine` on first has code: in the function itself, and in each call inlined in it. */
  *lineStarts(isWanted: (fileOffset: number) => boolean, firstLine: number): Generator<SourceRun> {
    const seen = new Set<string>();
    const starts = [this.#files, this.#lines, this.#calls].flatMap((runs) => runs.starts);
    for (const start of new Set(Float64Array.from(starts).sort())) {
      const [file, line] = [this.#record.fileOffset(this.#files.at(start)), this.#lines.at(start)];
      if (file === undefined || line < firstLine || !isWanted(file)) continue;
      const key = `${file} ${line} ${this.#calls.at(start)}`;
      const run = seen.has(key) ? undefined : this.runAt(start);
      seen.add(key);
      if (run) yield { ...run, start };
    }
  }
}
