import { nearestAddresses } from "../dwarf/dwarf.js";
import { fileMatcher } from "../dwarf/lines/line-addresses.js";
import type { DwarfFrame, LineAddress, LineRow, SourceLookup } from "../dwarf/source-lookup.js";
import type { GoTable } from "../go/table.js";

/** Answers DWARF's questions from a Go program's own table, which has no columns and does not mark statements. */
export class GoLines implements SourceLookup {
  readonly #table: GoTable;

  constructor(table: GoTable) {
    this.#table = table;
  }

  framesAt(address: bigint): DwarfFrame[] {
    return this.#table.framesAt(address).map((frame) => ({
      ...frame,
      column: frame.line === undefined ? undefined : 0,
      functionAddress: frame.isInlined ? undefined : this.#table.functionAt(address)?.address,
    }));
  }

  lineAt(address: bigint): LineRow | undefined {
    const row = this.#table.lineAt(address);
    return row && { ...row, column: 0, isStatement: true };
  }

  addressesOfLine(file: string, line: number): LineAddress[] {
    return nearestAddresses(this.#table.lineStops(fileMatcher(file), line));
  }
}
