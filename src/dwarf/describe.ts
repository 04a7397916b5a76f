// Units and entries as users see them: with names for numbers, and with indexes looked up.
import { hex } from "../support/text.js";
import { AT } from "./constants.js";
import type { Entry } from "./units/unit.js";
import { expressionText } from "./expression.js";
import { FORM } from "./forms.js";
import { constantName } from "./names.js";
import type { UnitCode } from "./unit-code.js";
import type { DwarfUnitType, Unit } from "./units/unit.js";
import type { Units } from "./units/units.js";

export interface DwarfUnit {
  /** Of its header, in .debug_info. */
  readonly offset: number;
  readonly size: number;
  readonly version: number;
  readonly format: "DWARF32" | "DWARF64";
  readonly type: DwarfUnitType;
  readonly addressSize: number;
  readonly name: string | undefined;
  /** Where the compiler ran. */
  readonly directory: string | undefined;
  readonly producer: string | undefined;
  /** As in "DW_LANG_Swift". */
  readonly language: string | undefined;
}

export interface DieAttribute {
  /** As in "DW_AT_name". A constant that we do not know ends in its number, in hex. */
  readonly name: string;
  readonly form: string;
  /**
   * Indexes are looked up: a string is its text, an address a bigint, a reference an offset in .debug_info, and a list
   * an offset in its section. A block is its bytes. A value that cannot be looked up is left as stored, with a warning.
   */
  readonly value: string | number | bigint | boolean | Uint8Array;
  /** What the value stands for: a file, a constant's name, an expression, ranges, or the name of the entry referred to. */
  readonly meaning?: string;
}

/** A debugging information entry. */
export interface Die {
  readonly offset: number;
  /** Below the entry that was asked for. */
  readonly depth: number;
  /** As in "DW_TAG_subprogram". */
  readonly tag: string;
  readonly hasChildren: boolean;
  readonly attributes: readonly DieAttribute[];
}

/** Before DW_FORM_exprloc, a block in one of these was an expression. */
const LOCATION_ATTRIBUTE = /location$|frame_base$|_bound$|static_link$|return_addr$|call_site_(value|target)$/;
/** The most ranges that a `meaning` spells out. Any number of entries can share one long list. */
const MAX_RANGES_SHOWN = 1000;

export function describeUnit(unit: Unit): DwarfUnit {
  const { offset, end, version, type, addressSize, sections } = unit;
  const text = (attribute: number): string | undefined => sections.attempt(() => unit.root.string(attribute));
  const language = sections.attempt(() => unit.root.number(AT.language));
  return {
    offset,
    size: end - offset,
    version,
    format: unit.offsetSize === 8 ? "DWARF64" : "DWARF32",
    type,
    addressSize,
    name: text(AT.name),
    directory: text(AT.comp_dir),
    producer: text(AT.producer),
    language: language === undefined ? undefined : constantName("LANG", language),
  };
}

export function describeEntry(entry: Entry, depth: number, units: Units, code: UnitCode): Die {
  const { tag, hasChildren } = entry.abbreviation;
  const { sections } = entry.unit;
  const attributes = entry.abbreviation.attributes.map((attribute, index): DieAttribute => {
    const name = constantName("AT", attribute);
    const form = constantName("FORM", entry.forms[index]);
    const value = sections.attempt(() => valueOf(entry, index)) ?? entry.values[index];
    const isExpression = entry.forms[index] === FORM.exprloc || LOCATION_ATTRIBUTE.test(name);
    const meaning = sections.attempt(() =>
      value instanceof Uint8Array && isExpression
        ? expressionText(value, entry.unit)
        : meaningOf(entry, attribute, units, code),
    );
    return meaning === undefined ? { name, form, value } : { name, form, value, meaning };
  });
  return { offset: entry.offset, depth, tag: constantName("TAG", tag), hasChildren, attributes };
}

function valueOf(entry: Entry, index: number): DieAttribute["value"] {
  const { unit } = entry;
  const form = entry.forms[index];
  const value = entry.values[index];
  if (form === FORM.flag || form === FORM.flag_present) return value !== 0;
  if (form === FORM.sec_offset || form === FORM.rnglistx || form === FORM.loclistx) {
    return unit.listOffset(form, Number(value));
  }
  if (form === FORM.strp_sup || form === FORM.GNU_strp_alt || form === FORM.GNU_ref_alt) return Number(value);
  const target = entry.reference(entry.abbreviation.attributes[index]);
  return target ?? unit.stringOf(form, value) ?? unit.addressOf(form, value) ?? value;
}

function meaningOf(entry: Entry, attribute: number, units: Units, code: UnitCode): string | undefined {
  const target = units.follow(entry, attribute);
  if (target) return target.string(AT.name) ?? units.nameOf(target);
  const value = entry.number(attribute);
  if (value === undefined) return undefined;
  switch (attribute) {
    case AT.decl_file:
    case AT.call_file:
      return code.header?.path(value);
    case AT.language:
    case AT.APPLE_runtime_class:
      return constantName("LANG", value);
    case AT.encoding:
      return constantName("ATE", value);
    case AT.high_pc:
    case AT.ranges: {
      const ranges = entry.ranges();
      const shown = ranges.slice(0, MAX_RANGES_SHOWN).map(({ start, end }) => `[${hex(start)}, ${hex(end)})`);
      const rest = ranges.length - shown.length;
      return shown.join(" ") + (rest > 0 ? ` and ${rest} more` : "") || undefined;
    }
    default:
      return undefined;
  }
}
