import type { ChunkSink } from "../support/text-buffer.js";
import { decodeARM64 } from "./arm64/decode.js";
import { formOf } from "./engine/engine.js";
import { HAS_PAC, REACH_MASK } from "./engine/facts.js";
import { currentFlow, type Flow, type Surroundings } from "./analysis/flow.js";
import type { Form } from "./arm64/form.js";
import { MAX_WORDS } from "./engine/layout.js";
import { type PacOperation, pacOperation, pacText } from "./arm64/pac.js";
import type { Backend, BackendContext, CodeWindow, Listing } from "./backend.js";
import { CallEffects } from "./analysis/call-effects.js";
import { type Analyst, bracketsOf, FastListing } from "./listing/fast-listing.js";
import type { Instruction } from "./instruction.js";
import { NO_NOTE, type Note } from "./notes/note-pool.js";
import { Reach, type ReachVisitor } from "./engine/reach.js";
import { type RelocatedName, relocatedNames } from "./analysis/names/relocated-names.js";
import { carve, type DataRange, type Span } from "./analysis/spans.js";

const WORD_SIZE = 4;
const MAX_ANALYSED_BYTES = MAX_WORDS * WORD_SIZE;
const INSTRUCTIONS_AT_ONCE = 256;
const TABLE_KINDS = { 1: "jumpTable8", 2: "jumpTable16", 4: "jumpTable32" } as const;
const MOST_TABLES_IN_A_ROW = 64;

export class ARM64Backend implements Backend, Analyst {
  readonly #context: BackendContext;
  readonly surroundings: Surroundings;
  readonly #relocations: Map<number, RelocatedName> | undefined;
  readonly #misalignment: number;

  constructor(context: BackendContext) {
    const { functions } = context;
    const calls = new CallEffects(functions);
    this.#context = context;
    this.#relocations = relocatedNames(functions);
    this.#misalignment = Number(functions.image.baseAddress % 4n);
    this.surroundings = {
      baseInPage: Number(functions.image.baseAddress % 4096n),
      isRelocatable: this.#relocations !== undefined,
      calleeSaved: calls.calleeSaved,
      survivors: (known, callee, caller) => calls.survivors(known, callee, caller),
      bytesFrom: (offset) => functions.regions.bytesFrom(offset),
    };
  }

  divide(window: CodeWindow, span: Span): readonly Span[] {
    const first = Math.min(span.end, span.start + (-(span.start + this.#misalignment) & 3));
    const last = span.end - ((span.end - first) % WORD_SIZE);
    if (
      span.functionIndex >= 0 &&
      span.end <= this.#context.functions.end(span.functionIndex) &&
      this.isTable(span.functionIndex)
    ) {
      return [{ ...span, startsFunction: false, dataKind: "jumpTable32" }];
    }
    const flow = currentFlow();
    if (first < last) this.analyse(flow, window, span, first);
    if (first === span.start && last === span.end && flow.tables.size === 0) return [span];
    const data: DataRange[] = [
      { start: span.start, end: first, kind: "data" },
      { start: last, end: span.end, kind: "data" },
    ];
    for (const { start, entrySize, targets } of first < last ? flow.tables.values() : []) {
      const end = start + Math.ceil(((targets?.length ?? 0) * entrySize) / WORD_SIZE) * WORD_SIZE;
      if (end > start && (start - first) % WORD_SIZE === 0)
        data.push({ start, end, kind: TABLE_KINDS[entrySize as 1 | 2 | 4] });
    }
    return carve(
      span,
      data.sort((a, b) => a.start - b.start),
    );
  }

  isTable(functionIndex: number): boolean {
    if (!this.#looksLikeTable(functionIndex)) return false;
    const { functions } = this.#context;
    let owner = functionIndex - 1;
    while (owner > Math.max(0, functionIndex - MOST_TABLES_IN_A_ROW) && this.#looksLikeTable(owner)) owner--;
    const start = functions.starts[owner];
    const code =
      owner < 0 ? undefined : functions.regions.read(start, Math.min(MAX_ANALYSED_BYTES, functions.end(owner) - start));
    if (!code) return false;
    const flow = currentFlow();
    flow.analyze(this.surroundings, { start, bytes: code }, start, code.length, true);
    return [...flow.tables.values()].some((table) => table.start === functions.starts[functionIndex]);
  }

  *instructions(window: CodeWindow, span: Span): Generator<Instruction> {
    for (let offset = span.start; offset < span.end;) {
      // Asked anew for each batch, as the caller may disassemble something else in between.
      const flow = currentFlow();
      const first = this.analyse(flow, window, span, offset);
      const count = Math.min(flow.count - first, (span.end - offset) / WORD_SIZE, INSTRUCTIONS_AT_ONCE);
      const batch: Instruction[] = [];
      for (let index = first; index < first + count; index++)
        batch.push(this.#instruction(flow, index, span.functionIndex));
      offset += count * WORD_SIZE;
      for (let index = 0; index < count; index++) yield batch[index];
    }
  }

  listing(sink: ChunkSink): Listing | undefined {
    const brackets = bracketsOf(this.#context.style.colors);
    return brackets && new FastListing(this.#context, this, brackets, sink);
  }

  visitReaches(window: CodeWindow, span: Span, visit: ReachVisitor): void {
    const flow = currentFlow();
    for (let offset = span.start; offset < span.end;) {
      for (
        let index = this.analyse(flow, window, span, offset);
        index < flow.count && offset < span.end;
        index++, offset += WORD_SIZE
      ) {
        const reach: Reach = flow.facts[index] & REACH_MASK;
        if (reach !== Reach.None && reach !== Reach.SystemCall && !this.#relocations?.has(offset))
          visit(offset, flow.values[index], reach);
      }
    }
  }

  /** A table's first entry is a small distance, which is no instruction. */
  #looksLikeTable(functionIndex: number): boolean {
    const { regions, starts } = this.#context.functions;
    const region = regions.at(starts[functionIndex]);
    const top = region && regions.bytesOf(region)[starts[functionIndex] - region.start + 3];
    return top === 0 || top === 0xff;
  }

  analyse(flow: Flow, window: CodeWindow, span: Span, offset: number): number {
    const index = flow.indexIn(window, offset);
    if (index >= 0) return index;
    const { functions } = this.#context;
    const functionStart = span.functionIndex < 0 ? NaN : functions.starts[span.functionIndex];
    const functionEnd = span.functionIndex < 0 ? NaN : functions.end(span.functionIndex);
    const isWhole =
      offset + WORD_SIZE <= functionEnd &&
      functionEnd - functionStart <= MAX_ANALYSED_BYTES &&
      (offset - functionStart) % WORD_SIZE === 0;
    const start = isWhole ? functionStart : offset;
    const end = isWhole ? functionEnd : Math.min(span.end, offset + MAX_ANALYSED_BYTES);
    flow.analyze(this.surroundings, window, start, end - start, isWhole);
    return (offset - start) >> 2;
  }

  #instruction(flow: Flow, index: number, functionIndex: number): Instruction {
    const { annotator, base } = this.#context;
    const offset = flow.start + index * WORD_SIZE;
    const instruction = decodeARM64(flow.wordAt(index), base + BigInt(offset));
    const reach: Reach = flow.facts[index] & REACH_MASK;
    const note = this.note(flow, index, functionIndex);
    const isData = reach >= Reach.Address && reach <= Reach.JumpTable && !this.#relocations?.has(offset);
    if (note === NO_NOTE && !isData) return instruction;
    return {
      ...instruction,
      reference: isData ? BigInt.asUintN(64, base + BigInt(flow.values[index])) : undefined,
      cases: flow.casesAt(index)?.map((target) => base + BigInt(target)),
      annotation: note === NO_NOTE ? undefined : annotator.pool.text(note),
    };
  }

  note(flow: Flow, index: number, functionIndex: number): Note {
    const { annotator } = this.#context;
    const fact = flow.facts[index];
    const relocated = annotator.options.resolvesSymbols
      ? this.#relocations?.get(flow.start + index * WORD_SIZE)
      : undefined;
    const note = relocated
      ? annotator.relocationNote(relocated)
      : annotator.noteFor(fact & REACH_MASK, flow.values[index], functionIndex);
    if ((fact & HAS_PAC) === 0 || !annotator.options.annotatesPAC) return note;
    const word = flow.wordAt(index);
    const discriminator = flow.discriminators[index];
    const text = (): string =>
      pacText(pacOperation((formOf(word) as Form).syntax) as PacOperation, word, discriminator);
    return note === NO_NOTE
      ? annotator.fixedNote((discriminator + 1) * 2 ** 32 + (word >>> 0), text)
      : annotator.pool.add(`${annotator.pool.text(note)} ${text()}`);
  }
}
