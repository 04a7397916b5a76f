// Reads spans of code through the engine: as instructions with their notes, or only for what they reach.
import { floorIndex } from "../../binary/image/address-index.js";
import { type Code, currentFlow, type Flow, type ReachVisitor, type Stretch } from "../analysis/flow/flow.js";
import type { Surroundings } from "../analysis/flow/surroundings.js";
import { carve, type CodeWindow, type DataRange, markedData, type Span } from "../analysis/spans.js";
import { decodeARM64 } from "../arm64/decode.js";
import { Role } from "../engine/facts.js";
import { MAX_CODE_SIZE } from "../engine/layout.js";
import { Reach } from "../engine/reach.js";
import type { Instruction } from "../instruction.js";
import { decodeX86 } from "../x86/decode.js";
import type { Annotator } from "./annotator.js";
import { Notes } from "./notes.js";

const INSTRUCTIONS_AT_ONCE = 256;
const TABLE_KINDS = { 1: "jumpTable8", 2: "jumpTable16", 4: "jumpTable32" } as const;
const MOST_TABLES_IN_A_ROW = 64;
/** Functions on x86 start at multiples of this. */
const FUNCTION_ALIGNMENT = 16;

export class CodeReader {
  readonly surroundings: Surroundings;
  /** What the file itself marks as no code, in order. */
  readonly markedData: readonly DataRange[];
  readonly #markedStarts: Float64Array;
  readonly #annotator: Annotator;
  /** Every instruction's address is a multiple of this. */
  readonly #unit: number;
  readonly #misalignment: number;

  constructor(surroundings: Surroundings, annotator: Annotator) {
    this.surroundings = surroundings;
    this.markedData = markedData(surroundings.functions);
    this.#markedStarts = Float64Array.from(this.markedData, ({ start }) => start);
    this.#annotator = annotator;
    this.#unit = surroundings.x86 ? 1 : 4;
    this.#misalignment = Number(surroundings.functions.image.baseAddress % 4n);
  }

  /** Turns the engine to this image. Ask anew after any call out, since that may disassemble something else. */
  notes(): Notes {
    const flow = currentFlow();
    if (flow.surroundings === this.surroundings) return flow.engine.noteHost as Notes;
    flow.use(this.surroundings);
    return new Notes(flow, this.#annotator);
  }

  isAligned(offset: number): boolean {
    return (offset + this.#misalignment) % this.#unit === 0;
  }

  /** Splits a span of code where it holds data after all. */
  divide(window: CodeWindow, span: Span): readonly Span[] {
    const unit = this.#unit;
    const { functions, x86 } = this.surroundings;
    const first = Math.min(span.end, span.start + (-(span.start + this.#misalignment) & (unit - 1)));
    const last = span.end - ((span.end - first) % unit);
    if (span.functionIndex >= 0 && span.end <= functions.end(span.functionIndex) && this.isTable(span.functionIndex))
      return [{ ...span, startsFunction: false, dataKind: "jumpTable32" }];
    const { flow } = this.notes();
    if (first < last) this.analyse(flow, window, span, first);
    if (first === span.start && last === span.end && flow.tables.size === 0) return [span];
    const data: DataRange[] = [
      { start: span.start, end: first, kind: "data" },
      { start: last, end: span.end, kind: "data" },
    ];
    for (const [branch, { start, entrySize, targets }] of first < last ? flow.tables : []) {
      if (entrySize > 4 || start < span.start || start >= span.end || !this.isAligned(start)) continue;
      const count = (x86 ? flow.casesAt(branch) : targets)?.length ?? 0;
      const end = start + Math.ceil((count * entrySize) / unit) * unit;
      if (end > start) data.push({ start, end, kind: TABLE_KINDS[entrySize as 1 | 2 | 4] });
    }
    return carve(
      span,
      data.sort((a, b) => a.start - b.start),
    );
  }

  /** Whether this "function" is an ARM64 jump table that the linker listed among the function starts. */
  isTable(functionIndex: number): boolean {
    if (this.surroundings.x86 || !this.#looksLikeTable(functionIndex)) return false;
    const { functions } = this.surroundings;
    let owner = functionIndex - 1;
    while (owner > Math.max(0, functionIndex - MOST_TABLES_IN_A_ROW) && this.#looksLikeTable(owner)) owner--;
    const start = functions.starts[owner];
    const bytes =
      owner < 0 ? undefined : functions.regions.read(start, Math.min(MAX_CODE_SIZE, functions.end(owner) - start));
    if (!bytes) return false;
    const { flow } = this.notes();
    const end = start + bytes.length;
    flow.analyze({ start, bytes }, { start, end, isWhole: true, owner: [start, end] });
    return [...flow.tables.values()].some((table) => table.start === functions.starts[functionIndex]);
  }

  /** Makes the flow hold the instruction at `offset`. Gives its index, and the one after the last that is in the span. */
  analyse(flow: Flow, code: Code, span: Span, offset: number): readonly [first: number, end: number] {
    let first = flow.indexIn(code, offset, span.end);
    if (first < 0) {
      const whole = this.#wholeFunction(span.functionIndex);
      if (whole && offset < whole.end && (offset - whole.start) % this.#unit === 0) flow.analyze(code, whole);
      first = flow.indexIn(code, offset, span.end);
    }
    if (first < 0) {
      const { functions } = this.surroundings;
      const index = span.functionIndex;
      const owner = index < 0 ? ([0, 0] as const) : ([functions.starts[index], functions.end(index)] as const);
      flow.analyze(code, { start: offset, end: span.end, isWhole: false, owner });
      first = 0;
    }
    return [first, flow.code.floorIndex(span.end)];
  }

  *instructions(window: CodeWindow, span: Span): Generator<Instruction> {
    for (let offset = span.start; offset < span.end;) {
      const notes = this.notes();
      const [first, last] = this.analyse(notes.flow, window, span, offset);
      const end = Math.min(last, first + INSTRUCTIONS_AT_ONCE);
      const batch = this.#decode(notes.flow, window, first, end).map((item, index) =>
        this.#annotated(item, notes, first + index),
      );
      offset = notes.flow.code.offset(end);
      for (let index = 0; index < batch.length; index++) yield batch[index];
    }
  }

  visitReaches(window: CodeWindow, span: Span, visit: ReachVisitor): void {
    const { flow } = this.notes();
    const { code } = flow;
    for (let offset = span.start; offset < span.end;) {
      const [first, end] = this.analyse(flow, window, span, offset);
      for (let index = first; index < end; index++) {
        const reach = code.reach(index);
        if (reach === Reach.None || reach === Reach.SystemCall || reach === Reach.Relocation) continue;
        visit(
          code.offset(index),
          code.value(index),
          reach,
          reach === Reach.CountedString ? code.detail(index) : 0,
          code.role(index),
        );
      }
      offset = code.offset(end);
    }
  }

  /** Data among x86 instructions may put the decoder out of step, so a function counts as whole only up to data that ends it. */
  #wholeFunction(index: number): Stretch | undefined {
    const { functions, x86 } = this.surroundings;
    if (index < 0) return undefined;
    const start = functions.starts[index];
    let end = functions.end(index);
    for (let data = x86 ? floorIndex(this.#markedStarts, end - 1) : -1; this.#markedStarts[data] >= start; data--) {
      if (end - this.markedData[data].end >= FUNCTION_ALIGNMENT) return undefined;
      end = this.#markedStarts[data];
    }
    return end - start <= MAX_CODE_SIZE
      ? { start, end, isWhole: true, owner: [start, functions.end(index)] }
      : undefined;
  }

  /** A table's first entry is a small distance, which is no instruction. */
  #looksLikeTable(functionIndex: number): boolean {
    const { regions, starts } = this.surroundings.functions;
    const region = regions.at(starts[functionIndex]);
    const top = region && regions.bytesOf(region)[starts[functionIndex] - region.start + 3];
    return top === 0 || top === 0xff;
  }

  #decode({ code }: Flow, window: CodeWindow, first: number, end: number): Instruction[] {
    const { slidBase, x86 } = this.surroundings;
    const start = code.offset(first);
    if (x86)
      return [
        ...decodeX86(
          window.bytes.subarray(start - window.start, code.offset(end) - window.start),
          slidBase + BigInt(start),
          x86,
        ),
      ];
    const items: Instruction[] = [];
    for (let index = first; index < end; index++)
      items.push(decodeARM64(code.word(index), slidBase + BigInt(code.offset(index))));
    return items;
  }

  #annotated(instruction: Instruction, notes: Notes, index: number): Instruction {
    const { flow } = notes;
    if (flow.code.fact(index) === 0) return instruction;
    const { slidBase } = this.surroundings;
    const reach = flow.code.reach(index);
    const annotation = notes.annotation(index);
    const isData = reach >= Reach.Address && reach <= Reach.CountedString;
    if (annotation === undefined && !isData) return instruction;
    const role = flow.code.role(index);
    const added = annotation && role >= Role.Jump && role <= Role.IndirectCall ? notes.arguments(index) : undefined;
    return {
      ...instruction,
      reference: isData ? BigInt.asUintN(64, slidBase + BigInt(flow.code.value(index))) : undefined,
      cases: flow.casesAt(index)?.map((target) => slidBase + BigInt(target)),
      annotation,
      ...(added && { call: annotation + added }),
    };
  }
}
