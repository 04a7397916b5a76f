// Has the engine write code as bytes, with no object or string for an instruction.
import { floorIndex } from "../../binary/image/address-index.js";
import { CHUNK_SIZE, type ChunkSink, TextBuffer } from "../../support/text-buffer.js";
import { keepingFlow } from "../analysis/flow/flow.js";
import type { CodeWindow, Span } from "../analysis/spans.js";
import type { Engine, ListingHost } from "../engine/engine.js";
import { ImageTrait } from "../engine/facts.js";
import { BRACKET_SIZE, BRACKETS, MAX_RUN, OUTPUT, RUN } from "../engine/layout.js";
import { ListingFlag } from "../engine/records.js";
import type { CodeReader } from "../notes/code-reader.js";
import type { Notes } from "../notes/notes.js";
import type { LineStyle, ListingColors } from "./line-format.js";

const MAX_RUN_BYTES = 1 << 16;
/** The directory takes time in proportion to the image, and pays once a listing has this share of its functions. */
const DIRECTORY_SHARE = 1 / 32;

/** The texts before and after each of Bracketed. Undefined when the engine has no room for them. */
export function bracketsOf({ address, label, note }: ListingColors): Buffer[] | undefined {
  const texts = [address("\0"), `${label("\0:")}\n`, `  ${note("; \0")}`].flatMap((text) => text.split("\0"));
  const brackets = texts.map((text) => Buffer.from(text));
  return brackets.length === 6 && brackets.every(({ length }) => length < BRACKET_SIZE) ? brackets : undefined;
}

export class FastListing implements ListingHost {
  readonly out: TextBuffer;
  readonly #reader: CodeReader;
  readonly #notes: Notes;
  readonly #engine: Engine;
  readonly #run: Float64Array;

  constructor(reader: CodeReader, style: LineStyle, brackets: readonly Buffer[], sink: ChunkSink) {
    this.#reader = reader;
    this.#notes = reader.notes();
    const engine = (this.#engine = this.#notes.flow.engine);
    this.#run = new Float64Array(engine.bytes.buffer, RUN, MAX_RUN + 1);
    this.out = new TextBuffer((chunk) => keepingFlow(() => sink(chunk)), engine.bytes.subarray(OUTPUT));
    brackets.forEach((text, index) => engine.bytes.set([text.length, ...text], BRACKETS + index * BRACKET_SIZE));
    const flags =
      (style.showAddresses ? ListingFlag.Addresses : 0) |
      (style.showBytes ? ListingFlag.Bytes : 0) |
      (brackets[0].length + brackets[1].length > 0 ? ListingFlag.Color : 0);
    engine.listingHost = this;
    engine.exports.setListing(flags, CHUNK_SIZE);
  }

  /** Says what will be listed. */
  prepare(start: number, end: number): void {
    const { functions, traits } = this.#reader.surroundings;
    const count = floorIndex(functions.starts, end - 1) - floorIndex(functions.starts, start);
    if (traits & ImageTrait.ShowsNames && count > functions.starts.length * DIRECTORY_SHARE)
      this.#notes.loadDirectory();
  }

  writeLabel(functionIndex: number, isFirstLine: boolean): void {
    const start = this.#reader.surroundings.functions.starts[functionIndex];
    this.out.position = this.#engine.exports.writeLabel(this.out.position, start, isFirstLine);
  }

  writeCode(window: CodeWindow, span: Span): void {
    const { flow } = this.#notes;
    for (let offset = span.start; offset < span.end;) {
      const [first, end] = this.#reader.analyse(flow, window, span, offset);
      this.out.position = this.#engine.exports.writeLines(this.out.position, first, end);
      offset = flow.code.offset(end);
    }
  }

  /** Writes whole functions that end by `limit`, while they are plain code. Gives the index of the first that it left. */
  writeFunctions(window: CodeWindow, first: number, limit: number): number {
    const { starts, regions } = this.#reader.surroundings.functions;
    const { exports } = this.#engine;
    if (!this.#reader.isAligned(starts[first])) return first;
    const end = Math.min(limit, regions.at(starts[first])?.end ?? 0);
    for (;;) {
      const start = starts[first];
      const length = Math.min(MAX_RUN, floorIndex(starts, Math.min(end, start + MAX_RUN_BYTES)) - first);
      if (length <= 0) return first;
      const code = this.#notes.flow.load(window, start, starts[first + length] - start);
      this.#run.set(starts.subarray(first, first + length + 1));
      const written = exports.writeRun(this.out.position, code, length);
      this.out.position = exports.written.value;
      first += written;
      if (written < length) return first;
    }
  }

  writeLongNote(position: number): number {
    this.out.position = position;
    this.out.write(this.#notes.longText);
    return this.out.position;
  }

  flush(position: number): void {
    this.out.position = position;
    this.out.flush();
  }
}
