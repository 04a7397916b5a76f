// What a debugger asks of one file of DWARF. Addresses are the file's own. Damage gives warnings, and empty answers.
import { floorIndex } from "../../binary/image/address-index.js";
import { cached } from "../../support/cached.js";
import { AT } from "../constants.js";
import type { Dwarf, DwarfParts } from "../dwarf.js";
import { IS_STATEMENT } from "../lines/line-program.js";
import type { LineRow } from "../source-lookup.js";
import type { UnitCode } from "../unit-code.js";
import type { Entry } from "../units/unit.js";
import { covers, FunctionBody } from "./function-body.js";
import { Names } from "./names.js";
import { prologueRows, statementsOf } from "./statements.js";
import { Types } from "./types.js";

/** Where a function, or a copy of one that was inlined, begins. */
export interface FunctionCopy {
  readonly entry: Entry;
  readonly address: bigint;
  readonly isInlined: boolean;
}

const programs = new WeakMap<Dwarf, Program>();

export class Program {
  readonly parts: DwarfParts;
  readonly names: Names;
  readonly types: Types;
  readonly #bodies = new Map<Entry, FunctionBody | undefined>();

  private constructor(parts: DwarfParts) {
    this.parts = parts;
    this.names = new Names(parts);
    this.types = new Types(parts, this.names);
  }

  static of(dwarf: Dwarf): Program {
    const program = programs.get(dwarf) ?? new Program(dwarf.parts);
    programs.set(dwarf, program);
    return program;
  }

  attempt<T>(read: () => T): T | undefined {
    return this.parts.sections.attempt(read);
  }

  functionAt(address: bigint): FunctionBody | undefined {
    const offset = this.parts.sections.offsetOf(address);
    const entry = this.#codeAt(offset)?.functions.at(offset)?.scope.entry;
    return entry && cached(this.#bodies, entry, () => this.attempt(() => new FunctionBody(entry, this.parts.units)));
  }

  statementAt(address: bigint): LineRow | undefined {
    const { sections } = this.parts;
    const offset = sections.offsetOf(address);
    const code = this.#codeAt(offset);
    const sequence = code?.sequences.at(offset);
    if (!code || !sequence) return undefined;
    const { offsets, rows } = statementsOf(sequence);
    const index = floorIndex(offsets, offset);
    if (index < 0) return undefined;
    const row = rows[index];
    return {
      file: code.header?.path(sequence.files[row]),
      line: sequence.lines[row],
      column: sequence.columns[row],
      address: sections.addressOf(offsets[index]),
      endAddress: sections.addressOf(offsets.at(index + 1) ?? sequence.end),
      isStatement: (sequence.flags[row] & IS_STATEMENT) !== 0,
    };
  }

  /** The first address of the function at `address` where its parameters are where DWARF says. */
  bodyStart(address: bigint): bigint | undefined {
    const { sections } = this.parts;
    const body = this.functionAt(address);
    const range = body?.entry.ranges().at(0);
    if (!body || !range) return undefined;
    const start = sections.offsetOf(range.start);
    const sequence = this.#codeAt(start)?.sequences.at(start);
    if (!sequence) return range.start;
    const first = floorIndex(sequence.offsets, start - 1) + 1;
    const { marked, second } = prologueRows(sequence, first, sections.offsetOf(range.end));
    // gcc marks no prologue. Without optimisation it is the first row, and with it there is no need to pass it.
    const isOptimized = body.hasLocationLists || / -O[1-3sgzf]/.test(body.entry.unit.root.string(AT.producer) ?? "");
    return sections.addressOf(marked ?? (isOptimized ? start : (second ?? start)));
  }

  /** Every function with code, and every inlined call, whose name without its scope passes `isWanted`. */
  *functionCopies(isWanted: (entry: Entry) => boolean): Generator<FunctionCopy> {
    for (const unit of this.parts.units) {
      const code = this.parts.codeOf(unit);
      for (const outer of new Set(code.functions.spans.map(({ scope }) => scope))) {
        for (const { entry, caller } of new Set([outer, ...code.inlinedCalls(outer).spans.map(({ scope }) => scope)])) {
          const address = this.attempt(() => (isWanted(entry) ? entryAddress(entry) : undefined));
          if (address !== undefined) yield { entry, address, isInlined: caller !== undefined };
        }
      }
    }
  }

  #codeAt(offset: number): UnitCode | undefined {
    const unit = this.parts.units.withCodeAt(offset);
    return unit && this.parts.codeOf(unit);
  }
}

/** gcc's DW_AT_entry_pc may name a place that the call has no code at. */
export function entryAddress(entry: Entry): bigint | undefined {
  const ranges = entry.ranges().filter(({ start, end }) => start < end);
  const stated = entry.address(AT.entry_pc);
  return stated !== undefined && covers(ranges, stated) ? stated : ranges.at(0)?.start;
}
