import type { ByteReader } from "../../binary/reader.js";
import { hex } from "../../support/text.js";
import type { Abbreviation, AbbreviationTable } from "./abbreviations.js";
import { AT } from "../constants.js";
import {
  FORM,
  type Format,
  isAddressIndex,
  isStringIndex,
  isUnitReference,
  readAddress,
  readForm,
  readIndirectForm,
  readOffset,
  type StoredValue,
} from "../forms.js";
import { type Range, readRangeList } from "./range-lists.js";
import { readContribution, type Sections } from "../sections.js";

/** DW_UT_*, from 1, each with the bytes of signature or id that follow the common header. */
const UNIT_TYPES = [
  ["compile", 0],
  ["type", 8],
  ["partial", 0],
  ["skeleton", 8],
  ["split_compile", 8],
  ["split_type", 8],
] as const;

export type DwarfUnitType = (typeof UNIT_TYPES)[number][0];

/** One unit of .debug_info. Every offset that goes in or comes out counts from the start of the section. */
export class Unit implements Format {
  readonly offset: number;
  readonly end: number;
  readonly rootOffset: number;
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: 4 | 8;
  readonly type: DwarfUnitType;
  readonly sections: Sections;
  /** Shared by all that reads this unit, so set its position first. */
  readonly reader: ByteReader;
  readonly #abbreviations: AbbreviationTable;
  readonly #rangeLists = new Map<number, Range[]>();
  #root: Entry | undefined;

  constructor(sections: Sections, offset: number, tableAt: (offset: number, format: Format) => AbbreviationTable) {
    const { reader, offsetSize } = readContribution(sections.at("info", offset));
    this.sections = sections;
    this.reader = reader;
    this.offset = offset;
    this.end = offset + reader.bytes.length;
    this.offsetSize = offsetSize;
    this.version = readVersion(reader);
    const typeNumber = this.version >= 5 ? reader.u8() : 1;
    if (typeNumber < 1 || typeNumber > UNIT_TYPES.length) throw reader.error(`has the unknown unit type ${typeNumber}`);
    const earlyAddressSize = this.version >= 5 ? reader.u8() : undefined;
    const tableOffset = readOffset(reader, offsetSize);
    this.addressSize = earlyAddressSize ?? reader.u8();
    if (![2, 4, 8].includes(this.addressSize)) throw reader.error(`has addresses of ${this.addressSize} bytes`);
    const [type, idSize] = UNIT_TYPES[typeNumber - 1];
    this.type = type;
    reader.skip(idSize + (type.endsWith("type") ? offsetSize : 0));
    this.rootOffset = offset + reader.position;
    this.#abbreviations = tableAt(tableOffset, this);
  }

  get root(): Entry {
    return (this.#root ??= this.entryAt(this.rootOffset));
  }

  /** Reads the code that starts an entry. Undefined for the null entry that ends a list of children. */
  readAbbreviation(): Abbreviation | undefined {
    const code = this.reader.uleb();
    if (code === 0) return undefined;
    const abbreviation = this.#abbreviations.get(code);
    if (!abbreviation) throw this.reader.error(`uses abbreviation ${code}, which is not declared`, code);
    return abbreviation;
  }

  entryAt(offset: number): Entry {
    const reader = this.reader.seek(offset - this.offset);
    const abbreviation = offset < this.rootOffset ? undefined : this.readAbbreviation();
    if (!abbreviation) throw reader.error(`has no entry at ${hex(offset)}`, offset);
    let { forms } = abbreviation;
    const values: StoredValue[] = [];
    for (let index = 0; index < forms.length; index++) {
      if (forms[index] === FORM.indirect) forms = forms.with(index, readIndirectForm(reader));
      const isImplicit = abbreviation.forms[index] === FORM.implicit_const;
      values.push(isImplicit ? abbreviation.constants[index] : readForm(reader, forms[index], this));
    }
    return new Entry(this, offset, abbreviation, forms, values);
  }

  /** The text of a value in one of the string forms. */
  stringOf(form: number, value: StoredValue): string | undefined {
    if (typeof value === "string") return value;
    if (form === FORM.strp) return this.sections.string("str", Number(value));
    if (form === FORM.line_strp) return this.sections.string("line_str", Number(value));
    if (!isStringIndex(form)) return undefined;
    // With no base, the table is the section's only one. Before DWARF 5 it has no header.
    const base = this.root.number(AT.str_offsets_base) ?? (this.version >= 5 ? 2 * this.offsetSize : 0);
    const slot = this.sections.at("str_offsets", base + Number(value) * this.offsetSize);
    return this.sections.string("str", readOffset(slot, this.offsetSize));
  }

  /** The address of a value in one of the address forms. */
  addressOf(form: number, value: StoredValue): bigint | undefined {
    if (typeof value !== "number" && typeof value !== "bigint") return undefined;
    if (form === FORM.addr) return BigInt(value);
    if (isAddressIndex(form)) return this.indexedAddress(Number(value));
    if (form !== FORM.LLVM_addrx_offset) return undefined;
    return this.indexedAddress(Number(BigInt(value) >> 32n)) + BigInt.asUintN(32, BigInt(value));
  }

  indexedAddress(index: number): bigint {
    const base = this.root.number(AT.addr_base) ?? this.root.number(AT.GNU_addr_base) ?? 2 * this.offsetSize;
    return readAddress(this.sections.at("addr", base + index * this.addressSize), this.addressSize);
  }

  /** Where a range or location list starts in its section, whether the value is that offset or an index. */
  listOffset(form: number, value: number): number {
    if (form !== FORM.rnglistx && form !== FORM.loclistx) return value;
    const isRanges = form === FORM.rnglistx;
    const base = this.root.number(isRanges ? AT.rnglists_base : AT.loclists_base) ?? 2 * this.offsetSize + 4;
    const slot = this.sections.at(isRanges ? "rnglists" : "loclists", base + value * this.offsetSize);
    return base + readOffset(slot, this.offsetSize);
  }

  rangeList(offset: number): readonly Range[] {
    let list = this.#rangeLists.get(offset);
    if (!list) {
      // A list that fails is reported once, and not decoded again.
      this.#rangeLists.set(offset, []);
      this.#rangeLists.set(offset, (list = readRangeList(this, offset, this.root.address(AT.low_pc) ?? 0n)));
    }
    return list;
  }
}

export function readVersion(reader: ByteReader): number {
  const version = reader.u16();
  if (version < 2 || version > 5) throw reader.error(`has a table of version ${version}; 2 to 5 are known`, version);
  return version;
}

/** A debugging information entry as it is stored. Each getter gives undefined for a value of another class. */
export class Entry {
  readonly unit: Unit;
  readonly offset: number;
  readonly abbreviation: Abbreviation;
  /** As the abbreviation's, with each DW_FORM_indirect resolved. */
  readonly forms: readonly number[];
  readonly values: readonly StoredValue[];

  constructor(unit: Unit, offset: number, abbreviation: Abbreviation, forms: readonly number[], values: StoredValue[]) {
    this.unit = unit;
    this.offset = offset;
    this.abbreviation = abbreviation;
    this.forms = forms;
    this.values = values;
  }

  get tag(): number {
    return this.abbreviation.tag;
  }

  /** As stored, in whatever form. */
  value(attribute: number): StoredValue | undefined {
    return this.values[this.#indexOf(attribute)];
  }

  form(attribute: number): number | undefined {
    return this.forms[this.#indexOf(attribute)];
  }

  number(attribute: number): number | undefined {
    const index = this.#indexOf(attribute);
    const value = index < 0 ? undefined : this.values[index];
    return typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined;
  }

  string(attribute: number): string | undefined {
    const index = this.#indexOf(attribute);
    return index < 0 ? undefined : this.unit.stringOf(this.forms[index], this.values[index]);
  }

  address(attribute: number): bigint | undefined {
    const index = this.#indexOf(attribute);
    return index < 0 ? undefined : this.unit.addressOf(this.forms[index], this.values[index]);
  }

  /** The offset in .debug_info of the entry that an attribute refers to. */
  reference(attribute: number): number | undefined {
    const index = this.#indexOf(attribute);
    if (index < 0) return undefined;
    if (isUnitReference(this.forms[index])) return this.unit.offset + Number(this.values[index]);
    return this.forms[index] === FORM.ref_addr ? Number(this.values[index]) : undefined;
  }

  /** The code that the entry covers. */
  ranges(): readonly Range[] {
    const list = this.number(AT.ranges);
    if (list !== undefined) {
      return this.unit.rangeList(this.unit.listOffset(this.forms[this.#indexOf(AT.ranges)], list));
    }
    const start = this.address(AT.low_pc);
    const high = this.number(AT.high_pc);
    if (start === undefined || high === undefined) return [];
    // Since DWARF 4 the end may be a length.
    return [{ start, end: this.address(AT.high_pc) ?? start + BigInt(high) }];
  }

  #indexOf(attribute: number): number {
    return this.abbreviation.attributes.indexOf(attribute);
  }
}
