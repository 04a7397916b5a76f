import type { Abbreviation } from "./abbreviations.js";
import { AT } from "../constants.js";
import { FORM, isUnitReference, type StoredValue } from "../forms.js";
import type { Range } from "./range-lists.js";
import type { Unit } from "./unit.js";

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
