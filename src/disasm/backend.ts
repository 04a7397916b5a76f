import type { ChunkSink, TextBuffer } from "../support/text-buffer.js";
import type { FunctionMap } from "./analysis/functions.js";
import type { Instruction } from "./instruction.js";
import type { LineStyle } from "./listing/line-format.js";
import type { Annotator } from "./notes/annotator.js";
import type { ReachVisitor } from "./engine/reach.js";
import type { Span } from "./analysis/spans.js";

export interface BackendContext {
  readonly functions: FunctionMap;
  readonly annotator: Annotator;
  readonly style: LineStyle;
  /** The image's base address, slid. */
  readonly base: bigint;
}

/** The bytes of a range and of the functions that it cuts. `start` counts from the image's base address. */
export interface CodeWindow {
  readonly start: number;
  readonly bytes: Buffer;
  readonly view: DataView;
  /** True when the bytes came from a process. */
  readonly isLive: boolean;
}

export interface Listing {
  readonly out: TextBuffer;
  /** Says what will be listed. */
  prepare(start: number, end: number): void;
  writeLabel(functionIndex: number, isFirstLine: boolean): void;
  writeCode(window: CodeWindow, span: Span): void;
  /** Writes whole functions that end by `limit`, while they are plain code. Gives the index of the first that it left. */
  writeFunctions(window: CodeWindow, first: number, limit: number): number;
}

/** What a Disassembler needs of an instruction set. */
export interface Backend {
  /** Splits a span of code where it holds data after all. */
  divide(window: CodeWindow, span: Span): readonly Span[];
  instructions(window: CodeWindow, span: Span): Iterable<Instruction>;
  /** A faster way to write what `format` gives, where there is one. */
  listing?(sink: ChunkSink): Listing | undefined;
  visitReaches(window: CodeWindow, span: Span, visit: ReachVisitor): void;
  /** Whether this "function" is a jump table that the linker listed among the function starts. */
  isTable(functionIndex: number): boolean;
}
