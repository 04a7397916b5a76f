import { AT, TAG } from "./constants.js";
import { LineHeader } from "./lines/line-header.js";
import { readSequences, type Sequence } from "./lines/line-program.js";
import { type Span, SpanMap } from "./span-map.js";
import { EntryCursor } from "./units/entry-cursor.js";
import type { Entry, Unit } from "./units/unit.js";
import type { Units } from "./units/units.js";

const MAX_INLINE_DEPTH = 1000;
/** What each use of a range counts as, in bytes decoded: entries can share one list. */
const RANGE_COST = 8;

/** A function with code, or one inlined call. */
export interface Scope {
  readonly entry: Entry;
  /** What it was inlined into. */
  readonly caller: Scope | undefined;
  readonly callFile: number | undefined;
  readonly callLine: number | undefined;
  readonly callColumn: number | undefined;
  /** Null once it is known to have none. */
  name?: string | null;
  inlinedCalls?: SpanMap<ScopeSpan>;
}

export interface ScopeSpan extends Span {
  readonly scope: Scope;
  readonly address: bigint;
}

/** The lines, functions and inlined calls of one unit, each indexed at its first use. Damage ends an index early. */
export class UnitCode {
  readonly #unit: Unit;
  readonly #units: Units;
  #header: LineHeader | null | undefined;
  #sequences: SpanMap<Sequence> | undefined;
  #functions: SpanMap<ScopeSpan> | undefined;

  constructor(unit: Unit, units: Units) {
    this.#unit = unit;
    this.#units = units;
  }

  get header(): LineHeader | null {
    if (this.#header !== undefined) return this.#header;
    const header = this.#unit.sections.attempt(() => {
      const offset = this.#unit.root.number(AT.stmt_list);
      return offset === undefined ? undefined : new LineHeader(this.#unit, offset);
    });
    return (this.#header = header ?? null);
  }

  get sequences(): SpanMap<Sequence> {
    // Of sequences that the linker folded together, the first wins.
    return (this.#sequences ??= new SpanMap(
      this.header ? readSequences(this.header, this.#unit.sections).reverse() : [],
    ));
  }

  get functions(): SpanMap<ScopeSpan> {
    return (this.#functions ??= this.#indexFunctions());
  }

  inlinedCalls(outer: Scope): SpanMap<ScopeSpan> {
    return (outer.inlinedCalls ??= this.#indexInlinedCalls(outer));
  }

  /** The innermost scope at `offset`, in the function `outer`. */
  scopeAt(offset: number, outer: Scope): Scope {
    return (outer.entry.abbreviation.hasChildren ? this.inlinedCalls(outer).at(offset)?.scope : undefined) ?? outer;
  }

  nameOf(scope: Scope): string | undefined {
    if (scope.name === undefined) scope.name = this.#readName(scope.entry) ?? null;
    return scope.name ?? undefined;
  }

  #readName(entry: Entry): string | undefined {
    return this.#unit.sections.attempt(() => this.#units.nameOf(entry));
  }

  #addScope(spans: ScopeSpan[], offset: number, caller: Scope | undefined): Scope {
    const { sections, reader } = this.#unit;
    const entry = this.#unit.entryAt(offset);
    const scope = {
      entry,
      caller,
      callFile: caller && entry.number(AT.call_file),
      callLine: caller && entry.number(AT.call_line),
      callColumn: caller && entry.number(AT.call_column),
      name: undefined,
      inlinedCalls: undefined,
    };
    const ranges = sections.attempt(() => entry.ranges()) ?? [];
    sections.spend(reader, ranges.length * RANGE_COST);
    for (const { start: address, end } of ranges) {
      const start = sections.offsetOf(address);
      spans.push({ start, end: start + Number(end - address), scope, address });
    }
    return scope;
  }

  #indexFunctions(): SpanMap<ScopeSpan> {
    const spans: ScopeSpan[] = [];
    this.#unit.sections.attempt(() => {
      const cursor = new EntryCursor(this.#unit, this.#unit.rootOffset);
      while (cursor.next(TAG.subprogram)) {
        const { attributes } = cursor.abbreviation;
        if (attributes.includes(AT.low_pc) || attributes.includes(AT.ranges)) {
          this.#addScope(spans, cursor.offset, undefined);
        }
      }
    });
    return new SpanMap(spans);
  }

  #indexInlinedCalls(outer: Scope): SpanMap<ScopeSpan> {
    const spans: ScopeSpan[] = [];
    this.#unit.sections.attempt(() => {
      const cursor = new EntryCursor(this.#unit, outer.entry.offset);
      // The scope that holds the children of the last entry at each depth. A nested function's are not ours.
      const holders: (Scope | undefined)[] = [];
      while (cursor.next()) {
        const { depth, abbreviation } = cursor;
        if (depth > MAX_INLINE_DEPTH) throw this.#unit.reader.error(`nests entries more than ${MAX_INLINE_DEPTH} deep`);
        const holder = depth === 0 ? outer : abbreviation.tag === TAG.subprogram ? undefined : holders[depth - 1];
        const isCall = holder && abbreviation.tag === TAG.inlined_subroutine;
        holders[depth] = isCall ? this.#addScope(spans, cursor.offset, holder) : holder;
      }
    });
    return new SpanMap(spans);
  }
}
