import { floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { MachScopeError, type Warning } from "../support/errors.js";
import { hex } from "../support/text.js";
import { describeEntry, describeUnit, type Die, type DwarfUnit } from "./describe.js";
import { onNearestLine, stopsInUnit } from "./lines/line-addresses.js";
import { IS_STATEMENT } from "./lines/line-program.js";
import { type DwarfSource, Sections } from "./sections.js";
import type { DwarfFrame, LineAddress, LineRow, SourceLookup } from "./source-lookup.js";
import { type Scope, UnitCode } from "./unit-code.js";
import { EntryCursor } from "./units/entry-cursor.js";
import type { Unit } from "./units/unit.js";
import { Units } from "./units/units.js";

/** What the readers of types and variables need. */
export interface DwarfParts {
  readonly sections: Sections;
  readonly units: Units;
  codeOf(unit: Unit): UnitCode;
}

/** DWARF 2 to 5, from any container. Nothing is read until it is asked for, and then only the units that it takes. */
export class Dwarf implements SourceLookup {
  readonly #sections: Sections;
  readonly #units: Units;
  readonly #code = new Map<Unit, UnitCode>();

  constructor(source: DwarfSource) {
    this.#sections = new Sections(source);
    this.#units = new Units(this.#sections);
  }

  /** @internal What a reader of variables and types builds on. */
  get parts(): DwarfParts {
    return { sections: this.#sections, units: this.#units, codeOf: (unit) => this.#codeOf(unit) };
  }

  /** The damage met so far. */
  get warnings(): readonly Warning[] {
    return this.#sections.warningLog.all;
  }

  *units(): Generator<DwarfUnit> {
    for (const unit of this.#units) yield describeUnit(unit);
  }

  /** The entry at an offset in .debug_info. The offset of a unit stands for its root. */
  dieAt(offset: number): Die {
    const [die] = this.subtree(offset);
    return die;
  }

  /** That entry and all that lies under it, in the order stored. A wrong offset throws at once. */
  subtree(offset: number): Iterable<Die> {
    const unit = this.#units.holding(offset);
    const notFound = (hint: string): MachScopeError =>
      new MachScopeError("ADDRESS_NOT_FOUND", `has no DWARF entry at ${hex(offset)}. ${hint}`, { value: offset });
    if (!unit) throw notFound(`No unit holds it; .debug_info ends at ${hex(this.#sections.size("info"))}.`);
    const start = offset === unit.offset ? unit.rootOffset : offset;
    // Any bytes would decode as something, so only a walk from the root can tell where entries start.
    let nearest = unit.root.offset;
    for (const cursor = new EntryCursor(unit, nearest); nearest < start && cursor.next() && cursor.offset <= start;) {
      nearest = cursor.offset;
    }
    if (nearest !== start) throw notFound(`The nearest starts at ${hex(nearest)}.`);
    return { [Symbol.iterator]: () => this.#walk(unit, start) };
  }

  framesAt(address: Address): DwarfFrame[] {
    address = toAddress(address);
    const offset = this.#sections.offsetOf(address);
    const code = this.#codeAt(offset);
    if (!code) return [];
    const sequence = code.sequences.at(offset);
    const outer = code.functions.at(offset);
    if (!sequence && !outer) return [];
    const row = sequence ? floorIndex(sequence.offsets, offset) : -1;
    let fileNumber = sequence?.files[row];
    let line = sequence?.lines[row];
    let column = sequence?.columns[row];
    let scope: Scope | undefined = outer && code.scopeAt(offset, outer.scope);
    const frames: DwarfFrame[] = [];
    do {
      const isInlined = scope?.caller !== undefined;
      const file = fileNumber === undefined ? undefined : code.header?.path(fileNumber);
      const functionAddress = isInlined ? undefined : outer?.address;
      frames.push({ name: scope && code.nameOf(scope), file, line, column, isInlined, functionAddress });
      fileNumber = scope?.callFile;
      line = scope?.callLine ?? 0;
      column = scope?.callColumn ?? 0;
      scope = scope?.caller;
    } while (scope);
    return frames;
  }

  lineAt(address: Address): LineRow | undefined {
    address = toAddress(address);
    const offset = this.#sections.offsetOf(address);
    const code = this.#codeAt(offset);
    const sequence = code?.sequences.at(offset);
    const row = sequence ? floorIndex(sequence.offsets, offset) : -1;
    if (!sequence || row < 0) return undefined;
    return {
      file: code?.header?.path(sequence.files[row]),
      line: sequence.lines[row],
      column: sequence.columns[row],
      address: this.#sections.addressOf(sequence.offsets[row]),
      endAddress: this.#sections.addressOf(sequence.offsets.at(row + 1) ?? sequence.end),
      isStatement: (sequence.flags[row] & IS_STATEMENT) !== 0,
    };
  }

  addressesOfLine(file: string, line: number): LineAddress[] {
    // Other kinds of unit have no code, but share the line table of one that has.
    const withCode = [...this.#units].filter(({ type }) => type === "compile" || type === "skeleton");
    const stops = withCode.flatMap((unit) => stopsInUnit(this.#codeOf(unit), file, line));
    return nearestAddresses(
      stops.map(({ offset, ...place }) => ({ address: this.#sections.addressOf(offset), ...place })),
    );
  }

  *#walk(unit: Unit, start: number): Generator<Die> {
    for (const cursor = new EntryCursor(unit, start); cursor.next();) {
      yield describeEntry(unit.entryAt(cursor.offset), cursor.depth, this.#units, this.#codeOf(unit));
    }
  }

  #codeAt(offset: number): UnitCode | undefined {
    const unit = this.#units.withCodeAt(offset);
    return unit && this.#codeOf(unit);
  }

  #codeOf(unit: Unit): UnitCode {
    let code = this.#code.get(unit);
    if (!code) this.#code.set(unit, (code = new UnitCode(unit, this.#units)));
    return code;
  }
}

/** Joins the answers of several units or files: those on each file's nearest line, ascending, each address once. */
export function nearestAddresses(places: readonly LineAddress[]): LineAddress[] {
  const sorted = onNearestLine(places).sort((a, b) => Number(a.address - b.address));
  return sorted.filter(({ address }, index) => address !== sorted[index - 1]?.address);
}
