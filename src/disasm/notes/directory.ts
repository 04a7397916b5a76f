// Copies an image's regions, functions and symbols to the engine, which then makes the common notes itself.
import { floorIndex } from "../../binary/image/address-index.js";
import { mangledPairs } from "../../demangle/demangle.js";
import { MachOBinary } from "../../macho/binary.js";
import type { FunctionMap } from "../analysis/functions.js";
import type { Region } from "../analysis/regions.js";
import type { Engine } from "../engine/engine.js";
import { DIRECTORY, MEMORY_SIZE } from "../engine/layout.js";
import { Holding, NAMED_BY_HOST, RegionField, TableField } from "../engine/records.js";

/** It ends each text, so that one with no NUL is left to the host. The NULs after it stop the demangler. */
const TEXT_END = [0xff, 0, 0, 0];
/** More than the header, the alignment and the end of a part take. */
const PART_OVERHEAD = 96;

function holdingOf({ kind }: Region): Holding {
  if (kind === "code") return Holding.Code;
  return kind === "strings" ? Holding.Strings : kind === "data" ? Holding.Data : Holding.Other;
}

/** The host names the classes and the offsets of ivars, from their metadata. */
function regionsOfClasses(functions: FunctionMap): Set<Region | undefined> {
  const places = functions.classes.all.flatMap(({ address, ivars }) => [
    address,
    ...ivars.map((ivar) => ivar.offsetAddress),
  ]);
  return new Set(
    places.map((place) => (place === undefined ? undefined : functions.regions.at(functions.offsetOf(place)))),
  );
}

export class Directory {
  readonly #engine: Engine;
  readonly #functions: FunctionMap;
  #end = DIRECTORY;
  /** The values of the table of functions. */
  #names: Int32Array = new Int32Array(0);

  /** Does nothing for an image that is too large, or is no Mach-O file with a symbol table. */
  constructor(engine: Engine, functions: FunctionMap, demangles: boolean) {
    this.#engine = engine;
    this.#functions = functions;
    const { image, symbols, starts, regions, go } = functions;
    if (!(image instanceof MachOBinary) || !symbols) return;
    const { symbolTable } = image;
    const pairs = demangles ? mangledPairs() : new Uint8Array(mangledPairs().length);
    const texts = [
      pairs,
      symbolTable.strings,
      go?.names ?? [],
      ...regions.all.map((region) => this.#neededBytes(region)),
    ];
    const textSize = texts.reduce((sum, { length }) => sum + length, 0);
    const size = textSize + (starts.length + symbols.offsets.length) * 12 + (regions.all.length + 8) * PART_OVERHEAD;
    if (DIRECTORY + size > MEMORY_SIZE) return;

    const [regionTable, functionTable, symbolsTable] = [
      this.#regionTable(),
      this.#table(starts),
      this.#table(symbols.offsets),
    ];
    const strings = this.#text(symbolTable.strings);
    const names = symbolsTable.values;
    for (let index = 0; index < names.length; index++)
      names[index] = strings + symbolTable.nameOffset(symbols.row(index));
    this.#names = functionTable.values.fill(0);
    this.#addGoNames();
    this.mark([...functions.importStubs, ...functions.labels.names.keys()]);
    engine.exports.setDirectory(regionTable.address, functionTable.address, symbolsTable.address, this.#text(pairs));
  }

  /** Leaves the functions that start at these offsets for the host to name. */
  mark(offsets: Iterable<number>): void {
    for (const offset of offsets) this.#setName(offset, NAMED_BY_HOST);
  }

  #setName(offset: number, name: number): void {
    const { starts } = this.#functions;
    const index = floorIndex(starts, offset);
    if (starts[index] === offset) this.#names[index] = name;
  }

  #addGoNames(): void {
    const { go } = this.#functions;
    if (!go) return;
    const names = this.#text(go.names);
    for (let index = 0; index < go.starts.length; index++) {
      const name = go.nameOffset(index);
      this.#setName(go.starts[index], go.names[name] ? names + name : NAMED_BY_HOST);
    }
  }

  #neededBytes(region: Region): Uint8Array {
    const { regions, hasCountedStrings } = this.#functions;
    const isNeeded = region.kind === "strings" || (region.kind === "data" && region.isConstant && hasCountedStrings);
    return isNeeded ? regions.bytesOf(region) : new Uint8Array(0);
  }

  #regionTable(): { address: number } {
    const { regions, labels } = this.#functions;
    const { all } = regions;
    const ofHost = regionsOfClasses(this.#functions);
    for (const offset of labels.names.keys()) if (regions.at(offset)?.kind !== "code") ofHost.add(regions.at(offset));
    const records = all.flatMap((region) => {
      const bytes = this.#neededBytes(region);
      const text = this.#text(bytes);
      const record = this.#take(RegionField.SIZE);
      this.#engine.bytes.writeInt32LE(
        ofHost.has(region) ? Holding.Other : holdingOf(region),
        record + RegionField.Holding,
      );
      this.#engine.bytes.writeInt32LE(text, record + RegionField.Bytes);
      this.#engine.bytes.writeInt32LE(bytes.length, record + RegionField.Size);
      return [record, 0];
    });
    const table = this.#table(
      all.flatMap(({ start, end }, index) => [start, Math.min(end, all[index + 1]?.start ?? end)]),
    );
    table.values.set(records);
    return table;
  }

  #table(offsets: ArrayLike<number>): { address: number; values: Int32Array } {
    const { bytes } = this.#engine;
    const { length } = offsets;
    const address = this.#take(TableField.Offsets + length * 12);
    bytes.writeInt32LE(length, address + TableField.Length);
    new Float64Array(bytes.buffer, address + TableField.Offsets, length).set(offsets);
    return { address, values: new Int32Array(bytes.buffer, address + TableField.Offsets + length * 8, length) };
  }

  #text(text: Uint8Array): number {
    const address = this.#take(text.length + TEXT_END.length);
    this.#engine.bytes.set(text, address);
    this.#engine.bytes.set(TEXT_END, address + text.length);
    return address;
  }

  #take(size: number): number {
    const address = (this.#end + 7) & ~7;
    this.#end = address + size;
    return address;
  }
}
