// Picks the expression that says where a variable is at one address. See DWARF 5 section 2.6.2.
import { AT } from "../constants.js";
import { readAddress } from "../forms.js";
import type { Entry, Unit } from "../units/unit.js";

// prettier-ignore
const LLE = {
  end_of_list: 0, base_addressx: 1, startx_endx: 2, startx_length: 3, offset_pair: 4, default_location: 5,
  base_address: 6, start_end: 7, start_length: 8, GNU_view_pair: 9,
} as const;

/** Undefined where the attribute gives no location. */
export function expressionAt(entry: Entry, attribute: number, address: bigint): Uint8Array | undefined {
  const value = entry.value(attribute);
  if (value === undefined || value instanceof Uint8Array) return value;
  const { unit } = entry;
  const offset = unit.listOffset(entry.form(attribute) ?? 0, Number(value));
  const base = unit.root.address(AT.low_pc) ?? 0n;
  return unit.version >= 5 ? inEntries(unit, offset, base, address) : inPairs(unit, offset, base, address);
}

/** .debug_loc, before DWARF 5. */
function inPairs(
  { sections, addressSize }: Unit,
  offset: number,
  base: bigint,
  address: bigint,
): Uint8Array | undefined {
  const reader = sections.at("loc", offset);
  for (;;) {
    const [start, end] = [readAddress(reader, addressSize), readAddress(reader, addressSize)];
    if (start === 0n && end === 0n) return undefined;
    if (start === BigInt.asUintN(addressSize * 8, -1n)) base = end;
    else {
      const code = reader.take(reader.u16());
      if (address >= base + start && address < base + end) return code;
    }
  }
}

function inEntries(unit: Unit, offset: number, base: bigint, address: bigint): Uint8Array | undefined {
  const reader = unit.sections.at("loclists", offset);
  const direct = (): bigint => readAddress(reader, unit.addressSize);
  const indexed = (): bigint => unit.indexedAddress(reader.uleb());
  const withLength = (start: bigint): bigint[] => [start, start + reader.uleb64()];
  let fallback: Uint8Array | undefined;
  for (let kind = reader.u8(); kind !== LLE.end_of_list; kind = reader.u8()) {
    let range: bigint[] | undefined;
    if (kind === LLE.offset_pair) range = [base + reader.uleb64(), base + reader.uleb64()];
    else if (kind === LLE.base_addressx) base = indexed();
    else if (kind === LLE.base_address) base = direct();
    else if (kind === LLE.startx_endx) range = [indexed(), indexed()];
    else if (kind === LLE.start_end) range = [direct(), direct()];
    else if (kind === LLE.startx_length) range = withLength(indexed());
    else if (kind === LLE.start_length) range = withLength(direct());
    else if (kind === LLE.default_location) fallback = reader.take(reader.uleb());
    else if (kind === LLE.GNU_view_pair) void [reader.uleb(), reader.uleb()];
    else throw reader.error(`has a location of the unknown kind ${kind}`, kind);
    if (!range) continue;
    const code = reader.take(reader.uleb());
    if (address >= range[0] && address < range[1]) return code;
  }
  return fallback;
}
