// Has the engine write ARM64 code as bytes, with no object or string for an instruction, and gives it names and notes.
import { floorIndex } from "../../binary/image/address-index.js";
import { CHUNK_SIZE, type ChunkSink, TextBuffer } from "../../support/text-buffer.js";
import { viewOf } from "../../support/text.js";
import type { ListingHost } from "../engine/engine.js";
import { currentFlow, type Flow, keepingFlow, type Surroundings } from "../analysis/flow.js";
import {
  BRACKET_SIZE,
  BRACKETS,
  ListingFlag,
  LONG_NOTE,
  MAX_NOTE,
  MAX_RUN,
  NO_TEXT,
  OUTPUT,
  RUN,
} from "../engine/layout.js";
import type { BackendContext, CodeWindow, Listing } from "../backend.js";
import { Directory } from "./directory-loader.js";
import type { ListingColors } from "./line-format.js";
import { NO_NOTE, type Note } from "../notes/note-pool.js";
import type { Span } from "../analysis/spans.js";

const MAX_RUN_BYTES = 1 << 16;
/** The directory takes time in proportion to the image, and pays once a listing has this share of its functions. */
const DIRECTORY_SHARE = 1 / 32;

/** What the listing shares with the structured instructions. */
export interface Analyst {
  readonly surroundings: Surroundings;
  /** Makes the flow cover `offset`, and returns its index there. */
  analyse(flow: Flow, window: CodeWindow, span: Span, offset: number): number;
  note(flow: Flow, index: number, functionIndex: number): Note;
}

/** The texts before and after each of Bracketed. Undefined when the engine has no room for them. */
export function bracketsOf({ address, label, note }: ListingColors): Buffer[] | undefined {
  const texts = [address("\0"), `${label("\0:")}\n`, `  ${note("; \0")}`].flatMap((text) => text.split("\0"));
  const brackets = texts.map((text) => Buffer.from(text));
  return brackets.length === 6 && brackets.every(({ length }) => length < BRACKET_SIZE) ? brackets : undefined;
}

export class FastListing implements Listing, ListingHost {
  readonly out: TextBuffer;
  readonly #flow = currentFlow();
  readonly #memory = viewOf(this.#flow.engine.bytes);
  readonly #run = new Float64Array(this.#memory.buffer, RUN, MAX_RUN + 1);
  readonly #directory = new Directory(this.#flow.engine);
  readonly #context: BackendContext;
  readonly #analyst: Analyst;
  /** The first of the run, or the one that is being written. */
  #functionIndex = -1;
  #longNote = NO_NOTE;

  constructor(context: BackendContext, analyst: Analyst, brackets: readonly Buffer[], sink: ChunkSink) {
    const { engine } = this.#flow;
    const { style, annotator, base } = context;
    this.out = new TextBuffer((chunk) => keepingFlow(() => sink(chunk)), engine.bytes.subarray(OUTPUT));
    this.#context = context;
    this.#analyst = analyst;
    brackets.forEach((text, index) => engine.bytes.set([text.length, ...text], BRACKETS + index * BRACKET_SIZE));
    const flags =
      (style.showAddresses ? ListingFlag.Addresses : 0) |
      (style.showBytes ? ListingFlag.Bytes : 0) |
      (brackets[0].length + brackets[1].length > 0 ? ListingFlag.Color : 0) |
      (annotator.options.resolvesSymbols ? ListingFlag.Names : 0) |
      (analyst.surroundings.isRelocatable ? ListingFlag.Relocations : 0);
    engine.listingHost = this;
    engine.exports.setListing(base, flags, CHUNK_SIZE);
  }

  prepare(start: number, end: number): void {
    const { functions, annotator } = this.#context;
    const count = floorIndex(functions.starts, end - 1) - floorIndex(functions.starts, start);
    if (annotator.options.resolvesSymbols && count > functions.starts.length * DIRECTORY_SHARE)
      this.#directory.load(this.#context);
    if (count > functions.starts.length / 2) annotator.expectAll();
  }

  writeLabel(functionIndex: number, isFirstLine: boolean): void {
    const start = this.#context.functions.starts[(this.#functionIndex = functionIndex)];
    this.out.position = this.#flow.engine.exports.writeLabel(this.out.position, start, isFirstLine);
  }

  writeCode(window: CodeWindow, span: Span): void {
    const flow = this.#flow;
    this.#functionIndex = span.functionIndex;
    for (let offset = span.start; offset < span.end;) {
      const first = this.#analyst.analyse(flow, window, span, offset);
      const count = Math.min(flow.count - first, (span.end - offset) / 4) | 0;
      this.out.position = flow.engine.exports.writeLines(this.out.position, first, first + count);
      offset += count * 4;
    }
  }

  writeFunctions(window: CodeWindow, first: number, limit: number): number {
    const { functions } = this.#context;
    const { starts } = functions;
    const { exports } = this.#flow.engine;
    if (functions.addressOf(starts[first]) % 4n !== 0n) return first;
    const end = Math.min(limit, functions.regions.at(starts[first])?.end ?? 0);
    for (;;) {
      const start = starts[first];
      const length = Math.min(MAX_RUN, floorIndex(starts, Math.min(end, start + MAX_RUN_BYTES)) - first);
      if (length <= 0) return first;
      const words = this.#flow.load(this.#analyst.surroundings, window, start, starts[first + length] - start);
      this.#run.set(starts.subarray(first, first + length + 1));
      this.#functionIndex = first;
      const written = exports.writeRun(this.out.position, words, length);
      this.out.position = exports.written.value;
      first += written;
      if (written < length) break;
    }
    this.#flow.adopt(starts[first]);
    return first;
  }

  storeName(address: number, numberInRun: number): number {
    const { annotator } = this.#context;
    annotator.limitMemory();
    return this.#store(annotator.functionName(this.#functionIndex + numberInRun), address);
  }

  storeNote(address: number, index: number, numberInRun: number): number {
    this.#context.annotator.limitMemory();
    const note = this.#analyst.note(this.#flow, index, this.#functionIndex + numberInRun);
    return note === NO_NOTE ? NO_TEXT : this.#store(note, address);
  }

  markNamedFunctions(): void {
    this.#directory.mark(this.#context.functions.otherwiseNamed);
  }

  writeLongNote(position: number): number {
    this.out.position = position;
    this.out.writeBytes(this.#context.annotator.pool.bytes(this.#longNote));
    return this.out.position;
  }

  flush(position: number): void {
    this.out.position = position;
    this.out.flush();
  }

  #store(note: Note, address: number): number {
    const length = this.#context.annotator.pool.copy(note, this.#memory, address, MAX_NOTE);
    this.#longNote = note;
    return length > MAX_NOTE ? LONG_NOTE : length;
  }
}
