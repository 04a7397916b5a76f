import { floorIndex } from "../../binary/image/address-index.js";
import { hex } from "../../support/text.js";
import { AbbreviationTable } from "./abbreviations.js";
import { AT } from "../constants.js";
import { type Format, readAddress, readOffset } from "../forms.js";
import { readContribution, type Sections } from "../sections.js";
import { type Span, SpanMap } from "../span-map.js";
import { type Entry, Unit } from "./unit.js";

/** From an inlined call to its origin, and on to a declaration, is two. */
const MAX_ORIGIN_HOPS = 16;

interface UnitSpan extends Span {
  readonly unitOffset: number;
}

/** Finds the units of .debug_info by offset and by address, and reads no more of it than their headers and roots. */
export class Units implements Iterable<Unit> {
  readonly #sections: Sections;
  readonly #byOffset = new Map<number, Unit | undefined>();
  readonly #tables = new Map<string, AbbreviationTable>();
  /** Where each unit starts, as far as the chain of lengths has been followed, and where the next one does. */
  readonly #starts: number[] = [0];
  #isChainEnded = false;
  #listed: SpanMap<UnitSpan> | undefined;
  #unlisted: SpanMap<UnitSpan> | undefined;

  constructor(sections: Sections) {
    this.#sections = sections;
  }

  /** A unit whose header is damaged is left out, with a warning. */
  *[Symbol.iterator](): Generator<Unit> {
    for (let index = 0; index + 1 < this.#starts.length || this.#followChain(); index++) {
      const unit = this.#startingAt(this.#starts[index]);
      if (unit) yield unit;
    }
  }

  holding(offset: number): Unit | undefined {
    const starts = this.#starts;
    while (starts[starts.length - 1] <= offset) if (!this.#followChain()) return undefined;
    return offset >= 0 ? this.#startingAt(starts[floorIndex(starts, offset)]) : undefined;
  }

  /** The entry that an attribute of `from` refers to, in any unit. */
  follow(from: Entry, attribute: number): Entry | undefined {
    const offset = from.reference(attribute);
    if (offset === undefined) return undefined;
    const unit = offset >= from.unit.offset && offset < from.unit.end ? from.unit : this.holding(offset);
    if (unit) return unit.entryAt(offset);
    throw this.#sections.at("info", from.offset).error(`refers to ${hex(offset)}, which is in no unit`, offset);
  }

  /** The linkage name of an entry or of what it is an instance of, or failing that the plain name. */
  nameOf(start: Entry): string | undefined {
    let name: string | undefined;
    let entry: Entry | undefined = start;
    for (let hop = 0; entry && hop < MAX_ORIGIN_HOPS; hop++) {
      const linkageName = entry.string(AT.linkage_name) ?? entry.string(AT.MIPS_linkage_name);
      if (linkageName) return linkageName;
      name ||= entry.string(AT.name);
      entry = this.follow(entry, AT.abstract_origin) ?? this.follow(entry, AT.specification);
    }
    return name;
  }

  /** By .debug_aranges, which need not list every unit; and only when that fails, by the root of each unit. */
  withCodeAt(offset: number): Unit | undefined {
    const span =
      (this.#listed ??= this.#readAddressRanges()).at(offset) ?? (this.#unlisted ??= this.#readRootRanges()).at(offset);
    return span && this.#startingAt(span.unitOffset);
  }

  #followChain(): boolean {
    if (this.#isChainEnded) return false;
    const end = this.#sections.attempt(() => {
      const section = this.#sections.at("info", this.#starts[this.#starts.length - 1]);
      // A length of zero is padding after the last unit.
      const isUnit = section.remaining > 0 && readContribution(section).reader.remaining > 0;
      if (!isUnit && section.take(section.remaining).some(Boolean)) throw section.error("has data after its last unit");
      return isUnit ? section.position : undefined;
    });
    if (end === undefined) this.#isChainEnded = true;
    else this.#starts.push(end);
    return !this.#isChainEnded;
  }

  #startingAt(offset: number): Unit | undefined {
    const known = this.#byOffset.get(offset);
    if (known || this.#byOffset.has(offset)) return known;
    const unit = this.#sections.attempt(() => new Unit(this.#sections, offset, this.#tableAt));
    this.#byOffset.set(offset, unit);
    return unit;
  }

  readonly #tableAt = (offset: number, format: Format): AbbreviationTable => {
    const key = `${offset} ${format.version === 2} ${format.addressSize} ${format.offsetSize}`;
    let table = this.#tables.get(key);
    if (!table) this.#tables.set(key, (table = new AbbreviationTable(this.#sections, offset, format)));
    return table;
  };

  #spanOf(start: bigint, end: bigint, unitOffset: number): UnitSpan {
    const offset = this.#sections.offsetOf(start);
    return { start: offset, end: offset + Number(end - start), unitOffset };
  }

  #readAddressRanges(): SpanMap<UnitSpan> {
    const spans = this.#sections.attempt(() => {
      const found: UnitSpan[] = [];
      for (const section = this.#sections.at("aranges", 0); section.remaining > 0;) {
        const { reader, offsetSize } = readContribution(section);
        if (reader.remaining === 0) continue;
        reader.u16(); // version
        const unitOffset = readOffset(reader, offsetSize);
        const addressSize = reader.u8();
        if (![2, 4, 8].includes(addressSize) || reader.u8() !== 0) throw reader.error("has an unknown kind of address");
        reader.skip(-reader.position & (2 * addressSize - 1));
        while (reader.remaining >= 2 * addressSize) {
          const start = readAddress(reader, addressSize);
          found.push(this.#spanOf(start, start + readAddress(reader, addressSize), unitOffset));
        }
      }
      return found;
    });
    // Where the linker folded equal functions, the first unit gets the code.
    return new SpanMap((spans ?? []).sort((a, b) => b.unitOffset - a.unitOffset));
  }

  #readRootRanges(): SpanMap<UnitSpan> {
    const listed = new Set(this.#listed?.spans.map(({ unitOffset }) => unitOffset));
    const spans: UnitSpan[] = [];
    for (const unit of this) {
      const ranges = listed.has(unit.offset) ? undefined : this.#sections.attempt(() => unit.root.ranges());
      for (const { start, end } of ranges ?? []) spans.push(this.#spanOf(start, end, unit.offset));
    }
    return new SpanMap(spans.reverse());
  }
}
