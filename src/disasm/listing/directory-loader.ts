// Copies an image's regions, functions and symbols to the engine, which then makes the common notes itself.
import { floorIndex } from "../../binary/image/address-index.js";
import { mangledPairs } from "../../demangle/table-names.js";
import { MachOBinary } from "../../macho/binary.js";
import type { Engine } from "../engine/engine.js";
import { DIRECTORY, Holding, MEMORY_SIZE } from "../engine/layout.js";
import type { BackendContext } from "../backend.js";
import type { Region, Regions } from "../analysis/regions.js";

const UNPRINTABLE = 0xff;
/** More than the header, the alignment and the last byte of a part take. */
const PART_OVERHEAD = 64;

export class Directory {
  readonly #engine: Engine;
  #end = DIRECTORY;
  #functionStarts: Float64Array = new Float64Array(0);
  /** Not 0 for a function that the host names. */
  #marks: Int32Array = new Int32Array(0);

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Does nothing for an image that is too large, or is no Mach-O file with a symbol table. */
  load({ functions, annotator, base }: BackendContext): void {
    const { image, symbols, starts, regions } = functions;
    if (!(image instanceof MachOBinary) || !symbols) return;
    const { symbolTable } = image;
    const literals = regions.all.filter(({ kind }) => kind === "strings").map((region) => regions.bytesOf(region));
    const pairs = annotator.options.demangles ? mangledPairs() : new Uint8Array(mangledPairs().length);
    const textSize = [pairs, symbolTable.strings, ...literals].reduce((sum, { length }) => sum + length, 0);
    const size = textSize + (starts.length + symbols.offsets.length) * 12 + (regions.all.length + 6) * PART_OVERHEAD;
    if (DIRECTORY + size > MEMORY_SIZE) return;

    const [regionTable, functionTable, symbolsTable] = [
      this.#regionTable(regions),
      this.#table(starts),
      this.#table(symbols.offsets),
    ];
    const strings = this.#text(symbolTable.strings);
    const names = symbolsTable.values;
    for (let index = 0; index < names.length; index++)
      names[index] = strings + symbolTable.nameOffset(symbols.row(index));
    this.#functionStarts = starts;
    this.#marks = functionTable.values.fill(0);
    this.mark(functions.importStubs);
    const tables = [regionTable.address, functionTable.address, symbolsTable.address] as const;
    this.#engine.exports.setDirectory(...tables, this.#text(pairs), image.baseAddress, base);
  }

  /** Leaves the functions that start at these offsets for the host to name. */
  mark(offsets: Iterable<number>): void {
    for (const offset of offsets) {
      const index = floorIndex(this.#functionStarts, offset);
      if (this.#functionStarts[index] === offset) this.#marks[index] = 1;
    }
  }

  #regionTable(regions: Regions): { address: number } {
    const holding = (region: Region): number => {
      if (region.section.isCode) return Holding.Code;
      if (region.kind === "data" && region.section.name !== ".rodata") return Holding.Data;
      const bytes = region.kind === "strings" ? regions.bytesOf(region) : undefined;
      return bytes?.length ? this.#text(bytes) : Holding.Unknown;
    };
    const { all } = regions;
    const holdings = all.flatMap((region) => [holding(region), Holding.Unknown]);
    const table = this.#table(
      all.flatMap(({ start, end }, index) => [start, Math.min(end, all[index + 1]?.start ?? end)]),
    );
    table.values.set(holdings);
    return table;
  }

  #table(offsets: ArrayLike<number>): { address: number; values: Int32Array } {
    const { bytes } = this.#engine;
    const { length } = offsets;
    const address = (this.#end + 7) & ~7;
    this.#end = address + 8 + length * 12;
    bytes.writeInt32LE(length, address);
    new Float64Array(bytes.buffer, address + 8, length).set(offsets);
    return { address, values: new Int32Array(bytes.buffer, address + 8 + length * 8, length) };
  }

  #text(text: Uint8Array): number {
    const { bytes } = this.#engine;
    const address = this.#end;
    bytes.set(text, address);
    bytes[address + text.length] = UNPRINTABLE;
    this.#end += text.length + 1;
    return address;
  }
}
