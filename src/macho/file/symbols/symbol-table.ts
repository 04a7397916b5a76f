import { AddressIndex } from "../../../binary/image/address-index.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { nameBudget, tooManyNames } from "../../../binary/name-budget.js";
import { stringEnd, viewOf } from "../../../support/text.js";
import { canRunWasm } from "../../../support/wasm.js";
import type { MachOFile } from "../macho-file.js";
import { sortSymbols } from "../table-scans.js";
import { describeSymbol, type MachOSymbol, N_SECT, N_STAB, N_TYPE } from "./symbol.js";

const MAX_SORTED_SYMBOLS = 1 << 25;

/** The nlist array, read in place: a row becomes an object only when it is asked for. */
export class SymbolTable implements Iterable<MachOSymbol> {
  readonly length: number;
  /** The string table. Each name ends at a NUL. */
  readonly strings: Buffer;
  readonly #binary: MachOFile;
  readonly #entries: DataView;
  readonly #entrySize: number;
  readonly #littleEndian: boolean;
  /** The rows whose names have been added to `#spelled`. */
  #isCounted: Uint8Array | undefined;
  #spelled = 0;

  /** @internal */
  constructor(binary: MachOFile) {
    const {
      symbolsOffset = 0,
      symbolCount = 0,
      stringsOffset = 0,
      stringsSize = 0,
    } = binary.command("LC_SYMTAB") ?? {};
    this.#binary = binary;
    this.#entrySize = binary.is64Bit ? 16 : 12;
    this.#littleEndian = binary.littleEndian;
    this.#entries = viewOf(binary.reader(symbolsOffset, symbolCount * this.#entrySize, "symbol table").bytes);
    this.strings = binary.reader(stringsOffset, stringsSize, "string table").bytes;
    this.length = symbolCount;
  }

  /** Where a symbol's name starts in `strings`. A symbol with no name gives the table's length. */
  nameOffset(index: number): number {
    const offset = this.#entries.getUint32(index * this.#entrySize, this.#littleEndian);
    if (offset !== 0 && offset < this.strings.length) return offset;
    if (offset !== 0) this.#binary.warningLog.add(damaged("symbol table", "has names outside the string table."));
    return this.strings.length;
  }

  name(index: number): string {
    const name = this.stringAt(this.nameOffset(index));
    const isCounted = (this.#isCounted ??= new Uint8Array(this.length));
    if (isCounted[index]) return name;
    this.checkSpelled(this.#spelled + name.length);
    this.#spelled += name.length;
    isCounted[index] = 1;
    return name;
  }

  /** @internal Throws if so many bytes of names are more than a table of this size should spell. */
  checkSpelled(total: number): void {
    const budget = nameBudget(this.#entries.byteLength + this.strings.length);
    if (total > budget) throw tooManyNames("symbol table", budget);
  }

  /** @internal The nlist entries of these rows, as the file has them. */
  entryBytes(first: number, end: number): Uint8Array {
    const { buffer, byteOffset } = this.#entries;
    return new Uint8Array(buffer, byteOffset + first * this.#entrySize, (end - first) * this.#entrySize);
  }

  stringAt(offset: number): string {
    return offset < this.strings.length ? this.strings.toString("utf8", offset, stringEnd(this.strings, offset)) : "";
  }

  /** n_type, n_sect and n_desc in one number, lowest byte first: all that describes a symbol but its name and value. */
  attributes(index: number): number {
    const start = index * this.#entrySize;
    return this.#entries.getUint16(start + 4, true) | (this.#entries.getUint16(start + 6, this.#littleEndian) << 16);
  }

  valueLow(index: number): number {
    const skipped = this.#entrySize === 16 && !this.#littleEndian ? 4 : 0;
    return this.#entries.getUint32(index * this.#entrySize + 8 + skipped, this.#littleEndian);
  }

  valueHigh(index: number): number {
    if (this.#entrySize !== 16) return 0;
    return this.#entries.getUint32(index * 16 + (this.#littleEndian ? 12 : 8), this.#littleEndian);
  }

  at(index: number): MachOSymbol | undefined {
    return Number.isInteger(index) && index >= 0 && index < this.length ? this.#row(index) : undefined;
  }

  *[Symbol.iterator](): Iterator<MachOSymbol> {
    for (let index = 0; index < this.length; index++) yield this.#row(index);
  }

  /** The symbol of this name, a defined one if there is a choice. Stabs do not count. */
  find(name: string): MachOSymbol | undefined {
    const wanted = Buffer.from(`${name}\0`);
    // Locals and stabs come first, and are most of a large table.
    const firstExternal = Math.min(this.#binary.command("LC_DYSYMTAB")?.firstExternalSymbol ?? 0, this.length);
    const exported = this.#searchSorted(wanted);
    if (exported?.isDefined) return exported;
    let fallback: MachOSymbol | undefined;
    for (const [start, end] of [
      [firstExternal, this.length],
      [0, firstExternal],
    ]) {
      for (let index = this.#next(wanted, start, end); index < end; index = this.#next(wanted, index + 1, end)) {
        const symbol = this.#row(index);
        if (symbol.isDefined) return symbol;
        fallback ??= symbol;
      }
    }
    return fallback;
  }

  /** Linkers sort the defined externals by name. A miss proves nothing, as no loader checks that. */
  #searchSorted(wanted: Buffer): MachOSymbol | undefined {
    const { strings } = this;
    const { firstExternalSymbol = 0, externalSymbolCount = 0 } = this.#binary.command("LC_DYSYMTAB") ?? {};
    for (let low = firstExternalSymbol, high = Math.min(low + externalSymbolCount, this.length); low < high;) {
      const middle = (low + high) >>> 1;
      const start = this.nameOffset(middle);
      const order = wanted.compare(strings, start, Math.min(strings.length, start + wanted.length));
      if (order === 0) return this.attributes(middle) & N_STAB ? undefined : this.#row(middle);
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    return undefined;
  }

  /** The first row from `start` with this name, or `end`. */
  #next(wanted: Buffer, start: number, end: number): number {
    const { strings } = this;
    for (let index = start; index < end; index++) {
      if (this.#entries.getUint8(index * this.#entrySize + 4) & N_STAB) continue;
      const offset = this.nameOffset(index);
      let matched = 0;
      while (matched < wanted.length && strings[offset + matched] === wanted[matched]) matched++;
      if (matched === wanted.length) return index;
    }
    return end;
  }

  /** @internal One name for each address: an external one first, an assembler's temporary label last. */
  indexByAddress(): AddressIndex {
    if (this.length > MAX_SORTED_SYMBOLS) {
      const message = `symbol table has more than ${MAX_SORTED_SYMBOLS} symbols, so addresses get no names.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: "symbol table", value: this.length });
    }
    if (!canRunWasm()) return this.#indexSlowly();
    const sorted = sortSymbols(this.#binary, this.entryBytes(0, this.length), this.strings.length, {
      isTemporary: (row) => this.name(row).startsWith("ltmp"),
      nameIsOutside: (row) => this.nameOffset(row),
    });
    return new AddressIndex(...sorted, (row) => this.name(row));
  }

  #indexSlowly(): AddressIndex {
    const { baseAddress, header } = this.#binary;
    const rank = ({ isExternal, name }: MachOSymbol): number =>
      isExternal ? 0 : header.fileType === "MH_OBJECT" && name.startsWith("ltmp") ? 2 : 1;
    const placed = [...this]
      .filter(
        ({ index, name, address }) =>
          (this.attributes(index) & (N_STAB | N_TYPE)) === N_SECT && name !== "" && address >= baseAddress,
      )
      .sort((a, b) => rank(a) - rank(b));
    const offsets = Float64Array.from(placed, ({ address }) => Number(address - baseAddress));
    return AddressIndex.sorting(
      offsets,
      placed.map(({ index }) => index),
      (row) => this.name(row),
    );
  }

  #row(index: number): MachOSymbol {
    const value = (BigInt(this.valueHigh(index)) << 32n) | BigInt(this.valueLow(index));
    return describeSymbol(this.#binary, this, index, value);
  }
}
