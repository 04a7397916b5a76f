import { floorIndex } from "../binary/address-index.js";
import type { Image } from "../binary/image.js";
import { stringEnd, viewOf } from "../binary/text.js";
import { entrySize, readBounds } from "./function-list.js";
import { FunctionRecord, type TableContext } from "./function-record.js";
import { findTable, type GoLayout, type TableParts } from "./header.js";
import { assumedModuleData, findModuleData } from "./module-data.js";

export interface GoFunction {
  readonly name: string;
  readonly address: bigint;
  /** Up to the next function, and so with the padding before that. */
  readonly size: number;
}

/** The functions of a Go program. The runtime needs this table, so a stripped program has it too. */
export class GoTable {
  readonly layout: GoLayout;
  /** Offsets from the image's base address, ascending. A function's index is its place here. */
  readonly starts: Float64Array;
  /** The offset at which the last function ends. Each other one ends where the next starts. */
  readonly end: number;
  /** The names, each of which ends in a NUL. */
  readonly names: Buffer;
  readonly #context: TableContext;
  readonly #bounds: Float64Array;
  readonly #functions: DataView;
  readonly #entrySize: number;

  /** @internal */
  constructor(image: Image, parts: TableParts) {
    const module = findModuleData(image, parts) ?? assumedModuleData(image, parts);
    this.#context = { image, parts, module };
    this.#bounds = readBounds(image, parts, module);
    this.#functions = viewOf(parts.functions.bytes);
    this.#entrySize = entrySize(parts);
    this.layout = parts.layout;
    this.starts = this.#bounds.subarray(0, -1);
    this.end = this.#bounds[this.starts.length];
    this.names = parts.names.bytes;
  }

  #recordPosition(index: number): number {
    const { littleEndian } = this.#context.parts.functions;
    const size = this.#entrySize;
    return this.#functions.getUint32((index * 2 + 1) * size + (littleEndian ? 0 : size - 4), littleEndian);
  }

  /** Where in `names` a function's name starts. Damage gives a warning and `names.length`, where the name is empty. */
  nameOffset(index: number): number {
    const { image, parts } = this.#context;
    const position = this.#recordPosition(index) + this.#entrySize;
    const isStored = position + 4 <= this.#functions.byteLength;
    const offset = isStored ? this.#functions.getUint32(position, parts.functions.littleEndian) : Infinity;
    if (offset < this.names.length) return offset;
    image.warningLog.add(parts.functions.seek(0).error("has functions whose names lie outside it"));
    return this.names.length;
  }

  name(index: number): string {
    const start = this.nameOffset(index);
    return this.names.toString("utf8", start, stringEnd(this.names, start));
  }

  /** Of the function that holds an offset from the base address, or -1. */
  indexAt(offset: number): number {
    return offset < this.end ? floorIndex(this.starts, offset) : -1;
  }

  function(index: number): GoFunction {
    const address = this.#context.image.baseAddress + BigInt(this.starts[index]);
    return { name: this.name(index), address, size: this.#bounds[index + 1] - this.#bounds[index] };
  }

  functionAt(address: bigint): GoFunction | undefined {
    const index = this.indexAt(Number(address - this.#context.image.baseAddress));
    return index < 0 ? undefined : this.function(index);
  }

  /** @internal */
  record(index: number): FunctionRecord {
    const size = this.#bounds[index + 1] - this.#bounds[index];
    return new FunctionRecord(this.#context, this.#recordPosition(index), size);
  }
}

const tables = new WeakMap<Image, GoTable | undefined>();

function readTable(image: Image): GoTable | undefined {
  const parts = findTable(image);
  return parts && new GoTable(image, parts);
}

/** Undefined unless the image holds code from Go 1.16 or later. A damaged table gives a warning, and undefined. */
export function goTable(image: Image): GoTable | undefined {
  if (!tables.has(image)) {
    tables.set(
      image,
      image.warningLog.attempt(() => readTable(image)),
    );
  }
  return tables.get(image);
}
