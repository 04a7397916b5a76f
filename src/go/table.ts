import { floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { cached } from "../support/cached.js";
import type { Image } from "../binary/image/image.js";
import { viewOf } from "../support/text.js";
import { entrySize, readBounds } from "./function-list.js";
import { FunctionRecord, type TableContext } from "./function-record.js";
import { FunctionSource, type GoFrame } from "./function-source.js";
import { findTable, type GoLayout, nameIn, type TableParts } from "./header.js";
import { assumedModuleData, findModuleData } from "./module-data.js";

export interface GoFunction {
  readonly name: string;
  readonly address: bigint;
  /** Up to the next function, and so with the padding before that. */
  readonly size: number;
}

/** The code from `address` up to `endAddress` is all from one line. */
export interface GoLine {
  readonly address: bigint;
  readonly endAddress: bigint;
  readonly file: string;
  readonly line: number;
}

interface GoStackFrame extends Pick<FunctionRecord, "isOutermost" | "switchesStacks"> {
  readonly name: string;
  /** How far the stack pointer is below where it was on entry. */
  readonly size: number;
}

/**
 * The functions and lines of a Go program. The runtime needs this table, so a stripped program has it too.
 * Addresses are unslid. Damage gives warnings in the image's log, and empty answers.
 */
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
  #last: { index: number; source: FunctionSource } | undefined;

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
    return nameIn(this.#context.parts.names, this.nameOffset(index));
  }

  /** Of the function that holds an offset from the base address, or -1. */
  indexAt(offset: number): number {
    return offset < this.end ? floorIndex(this.starts, offset) : -1;
  }

  function(index: number): GoFunction {
    return { name: this.name(index), address: this.#addressIn(index, 0), size: this.#sizeOf(index) };
  }

  functionAt(address: Address): GoFunction | undefined {
    return this.#within(toAddress(address), (index) => this.function(index));
  }

  /** The file and line, and the inlined calls that lead there, innermost first. Empty outside Go's code. */
  framesAt(address: Address): GoFrame[] {
    const frames = this.#within(toAddress(address), (index, offset) => {
      const name = this.name(index);
      const found = this.#attempt(() => this.#source(index).framesAt(offset, name));
      return found ?? [{ name, file: undefined, line: undefined, isInlined: false }];
    });
    return frames ?? [];
  }

  lineAt(address: Address): GoLine | undefined {
    address = toAddress(address);
    return this.#within(address, (index, offset) => {
      const run = this.#source(index).runAt(offset);
      if (!run) return undefined;
      const { start, end, file, line } = run;
      return { address: this.#addressIn(index, start), endAddress: this.#addressIn(index, end), file, line };
    });
  }

  /** @internal In each function or inlined copy, where to stop for the first line from `line` on that has code. */
  lineStops(isWanted: (path: string) => boolean, line: number): Omit<GoLine, "endAddress">[] {
    const answers = new Map<number, boolean>();
    const isWantedFile = (offset: number): boolean =>
      cached(answers, offset, () => isWanted(nameIn(this.#context.parts.files, offset)));
    const stops: Omit<GoLine, "endAddress">[] = [];
    for (let index = 0; index < this.starts.length; index++) {
      this.#attempt(() => {
        const record = this.#record(index);
        if (!record.hasFile(isWantedFile)) return;
        for (const run of this.#source(index).lineStarts(isWantedFile, line)) {
          const address = this.#addressIn(index, run.start || record.bodyOffset);
          stops.push({ address, file: run.file, line: run.line });
        }
      });
    }
    return stops;
  }

  /** @internal The functions of this name. A generic one may be named without its brackets, and has many. */
  indexesOf(name: string): number[] {
    // Each name is looked for as bytes first, so that a miss decodes none.
    if (!this.names.includes(name.slice(name.lastIndexOf(".") + 1))) return [];
    const all = Array.from(this.starts.keys()).filter((index) => {
      const own = this.name(index);
      return own === name || (own.includes("[") && own.replace(/\[.*\]/, "") === name);
    });
    // The compiler's wrappers have the name of the function that they call.
    const written = all.filter((index) => this.lineAt(this.#addressIn(index, 0))?.file !== "<autogenerated>");
    return written.length > 0 ? written : all;
  }

  /** @internal Where to stop, once for each call of a function. */
  bodyAddress(index: number): bigint {
    return this.#addressIn(index, this.#attempt(() => this.#record(index).bodyOffset) ?? 0);
  }

  /** @internal Undefined where the table gives no size, as in C code. */
  stackFrameAt(address: bigint): GoStackFrame | undefined {
    return this.#within(address, (index, offset) => {
      const record = this.#record(index);
      const size = record.frameSizes().at(offset);
      const { isOutermost, switchesStacks } = record;
      return size < 0 ? undefined : { name: this.name(index), size, isOutermost, switchesStacks };
    });
  }

  #addressIn(index: number, offset: number): bigint {
    return this.#context.image.baseAddress + BigInt(Math.min(this.starts[index] + offset, this.#bounds[index + 1]));
  }

  #attempt<T>(read: () => T): T | undefined {
    return this.#context.image.warningLog.attempt(read);
  }

  /** Asks about the function that holds an address, if one does. `offset` counts from its start. */
  #within<T>(address: bigint, ask: (index: number, offset: number) => T): T | undefined {
    const offset = Number(address - this.#context.image.baseAddress);
    const index = this.indexAt(offset);
    return index < 0 ? undefined : this.#attempt(() => ask(index, offset - this.starts[index]));
  }

  #record(index: number): FunctionRecord {
    return new FunctionRecord(this.#context, this.#recordPosition(index), this.#sizeOf(index));
  }

  #sizeOf(index: number): number {
    return this.#bounds[index + 1] - this.#bounds[index];
  }

  /** A listing asks about one function many times running. */
  #source(index: number): FunctionSource {
    if (this.#last?.index !== index) {
      this.#last = { index, source: new FunctionSource(this.#record(index), this.#context.parts) };
    }
    return this.#last.source;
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
