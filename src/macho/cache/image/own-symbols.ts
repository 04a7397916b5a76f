// Gives an image a symbol table of its own, in place of its share of tables that serve a whole cache or collection.
import type { Layout } from "../../../binary/reader.js";
import { tooManyNames } from "../../../binary/name-budget.js";
import { ByteWriter } from "../../../binary/writer.js";
import { damaged } from "../../../support/errors.js";
import { viewOf } from "../../../support/text.js";
import { heldNameBudget } from "../../file/name-counter.js";
import { N_EXT, N_STAB, N_TYPE } from "../../file/symbols/symbol.js";
import type { StoredSymbols } from "../format/local-symbols.js";

export interface OwnSymbols {
  readonly entries: Buffer;
  readonly strings: Buffer;
  readonly indirect: Buffer;
  /** The rows come in this order. */
  readonly counts: readonly [local: number, external: number, undefined: number];
}

const N_INDR = 0xa;
const N_PBUD = 0xc;
const INDIRECT_SYMBOL_LOCAL = 0x8000_0000;
const INDIRECT_FLAGS = 0xc000_0000;
const REDACTED = Buffer.from("<redacted>");

/** 0 for a local symbol, 1 for a defined external one, and 2 for an import. */
function groupOf(type: number): number {
  if (type & N_STAB || !(type & N_EXT)) return 0;
  return (type & N_TYPE) === 0 || (type & N_TYPE) === N_PBUD ? 2 : 1;
}

/** `locals` take the place of the image's own. Rows that were renamed "<redacted>" name nothing, and are dropped. */
export function ownSymbols(
  layout: Layout,
  stored: StoredSymbols,
  locals: StoredSymbols | undefined,
  storedIndirect: Buffer,
): OwnSymbols {
  const size = layout.is64Bit ? 16 : 12;
  const entries = Buffer.alloc(stored.entries.length + (locals?.entries.length ?? 0));
  const view = viewOf(entries);
  const strings = new ByteWriter(layout).cString(" ");
  const budget = heldNameBudget(entries.length * 8);
  const newRows = new Int32Array(stored.entries.length / size).fill(-1);
  const counts: [number, number, number] = [0, 0, 0];
  let end = 0;
  const addString = (text: Buffer, field: number): void => {
    view.setUint32(field, strings.length, true);
    if (strings.bytes(text).zeros(1).length > budget) throw tooManyNames("symbol table", budget);
  };
  const copy = (from: StoredSymbols, group: number): void => {
    const rows = viewOf(from.entries);
    for (let row = 0; row < from.entries.length; row += size) {
      const type = from.entries[row + 4];
      if (from === stored && groupOf(type) !== group) continue;
      const nameOffset = rows.getUint32(row, true);
      const name = nameOffset === 0 ? undefined : from.strings.at(nameOffset);
      if (group === 0 && name?.length === REDACTED.length && name.equals(REDACTED)) continue;
      for (let field = 0; field < size; field += 4) view.setUint32(end + field, rows.getUint32(row + field));
      if (name) addString(name, end);
      if ((type & (N_STAB | N_TYPE)) === N_INDR) addString(from.strings.at(rows.getUint32(row + 8, true)), end + 8);
      if (from === stored) newRows[row / size] = end / size;
      end += size;
      counts[group]++;
    }
  };
  copy(locals?.entries.length ? locals : stored, 0);
  copy(stored, 1);
  copy(stored, 2);

  // A cache that was stripped of its imports leaves zeros here, which would give every stub the name of symbol 0.
  const isBlank = counts[2] === 0 && storedIndirect.every((byte, index) => byte === 0 || index % 4 === 3);
  const indirect = Buffer.from(storedIndirect);
  for (let at = 0; at < indirect.length; at += 4) {
    const row = indirect.readUInt32LE(at);
    if (row & INDIRECT_FLAGS) continue;
    if (row >= newRows.length && !isBlank)
      throw damaged("indirect symbol table", `names symbol ${row}, but there are ${newRows.length}.`, undefined, row);
    indirect.writeUInt32LE(isBlank || newRows[row] < 0 ? INDIRECT_SYMBOL_LOCAL : newRows[row], at);
  }
  return { entries: entries.subarray(0, end), strings: strings.align(8).toBytes(), indirect, counts };
}
