import { type AddressIndex, floorIndex } from "../../binary/image/address-index.js";
import type { Image } from "../../binary/image/image.js";
import { labelsOf, type ShownLabels } from "../../binary/image/labels.js";
import { goTable, type GoTable } from "../../go/table.js";
import { MachOBinary } from "../../macho/binary.js";
import { discoverStarts } from "./discovered-starts.js";
import { ClassMap } from "./names/classes.js";
import { isSharedSlot, nameInCache } from "./names/in-cache.js";
import { hasCountedStrings, selectorAt } from "./names/literals.js";
import { metadataNames } from "./names/metadata-names.js";
import { findObjCStubs, OBJC_STUB_PREFIX } from "./names/objc-stubs.js";
import { Regions } from "./regions.js";

export interface FunctionInfo {
  /** Its label, its symbol, the name that Go's table or Objective-C or Swift metadata gives it, or "sub_" and its address in hex. */
  readonly name: string;
  readonly demangled?: string;
  readonly address: bigint;
  /** Up to the next function, or to the end of its section. */
  readonly size: number;
  /** False when `name` is made up. */
  readonly hasSymbol: boolean;
}

export const ENTRY_NAME = "_main";
/** Where a thread starts, the code is not yet `main`, but what calls it. */
const THREAD_ENTRY_NAME = "start";

/** Where an image's functions start and what they are called. Offsets count from the image's base address. */
export class FunctionMap {
  /** Ascending: every symbol, recorded function start, stub and entry point that lies in code. */
  readonly starts: Float64Array;
  readonly image: Image;
  /** @internal */
  readonly regions: Regions;
  /** @internal */
  readonly symbols: AddressIndex | undefined;
  /** @internal */
  readonly go: GoTable | undefined;
  /** @internal */
  readonly classes: ClassMap;
  /** @internal */
  readonly labels: ShownLabels;
  readonly entryOffset: number | undefined;
  readonly #stubNames = new Map<number, string>();
  readonly #objcStubs: Map<number, number>;
  #ends = new Float64Array(0);
  #metadataNames: Map<number, string> | undefined;
  #slotNames: Map<number, string> | undefined;
  #hasCountedStrings: boolean | undefined;

  /** A damaged table is left out with a warning, so that the code can still be read. */
  constructor(image: Image) {
    const log = image.warningLog;
    this.image = image;
    this.labels = labelsOf(image);
    this.regions = new Regions(image);
    this.symbols = log.attempt(() => image.symbolIndex);
    this.entryOffset = image.entryPoint === undefined ? undefined : this.offsetOf(image.entryPoint);
    this.#objcStubs = findObjCStubs(image, this.regions);
    for (const { address, name } of log.attempt(() => image.stubs) ?? [])
      this.#stubNames.set(this.offsetOf(address), name);
    this.go = goTable(image);
    this.classes = new ClassMap(image, this.regions);
    const listed = log.attempt(() => image.functionStartOffsets) ?? new Float64Array(0);
    const recorded = this.go ? union(listed, this.go.starts) : listed;
    const unrecorded =
      recorded.length === 0 ? [...this.#fromMetadata().keys(), ...discoverStarts(image, this.regions)] : [];
    const others = [...this.#stubNames.keys(), ...this.#objcStubs.keys(), ...unrecorded, this.entryOffset ?? -1];
    this.starts = this.#inCode(
      union(union(recorded, Float64Array.from(others).sort()), this.symbols?.offsets ?? new Float64Array(0)),
    );
  }

  offsetOf(address: bigint): number {
    return Number(address - this.image.baseAddress);
  }

  addressOf(offset: number): bigint {
    return this.image.baseAddress + BigInt(offset);
  }

  /** The name that a label or the file gives function `index`, if either gives one. */
  symbolName(index: number): string | undefined {
    return this.labels.names.get(this.starts[index]) ?? this.ownName(index);
  }

  /** The same, labels aside. Metadata is read only when no symbol names it. */
  ownName(index: number): string | undefined {
    const offset = this.starts[index];
    return (
      this.#stubNames.get(offset) ??
      this.#goName(offset) ??
      this.symbols?.nameAt(offset) ??
      this.#objcStubName(offset) ??
      this.#fromMetadata().get(offset)
    );
  }

  name(index: number): string {
    return this.symbolName(index) ?? this.#madeUpName(this.starts[index]);
  }

  /** The offsets of the stubs that are named after their imports, whatever symbols they have. */
  get importStubs(): Iterable<number> {
    return this.#stubNames.keys();
  }

  /** The offsets at which a function with no symbol is not "sub_ADDR". */
  get otherwiseNamed(): Iterable<number> {
    return [this.entryOffset ?? -1, ...this.#objcStubs.keys(), ...this.#fromMetadata().keys()];
  }

  /** @internal */
  get hasCountedStrings(): boolean {
    return (this.#hasCountedStrings ??= this.image.is64Bit && hasCountedStrings(this.regions));
  }

  /** @internal The import that the stub at `offset` leads to, or that the pointer there does. */
  importAt(offset: number, isSlot: boolean): string | undefined {
    if (!isSlot) return this.#stubNames.get(offset) ?? this.#objcStubName(offset) ?? nameInCache(this.image, offset);
    if (this.regions.at(offset)?.kind !== "pointers" && !isSharedSlot(this.image, offset)) return undefined;
    const listed = (this.#slotNames ??= this.#readSlotNames()).get(offset);
    const pointer = listed
      ? undefined
      : this.image.warningLog.attempt(() => this.image.pointerAt(this.addressOf(offset)));
    return pointer?.kind === "bind" && pointer.addend === 0n ? pointer.symbol : listed;
  }

  isImportStub(index: number): boolean {
    return this.#stubNames.has(this.starts[index]);
  }

  /** The index of the function that holds `offset`, or -1. */
  indexAt(offset: number): number {
    const index = floorIndex(this.starts, offset);
    return index >= 0 && (this.starts[index] === offset || offset < this.end(index)) ? index : -1;
  }

  end(index: number): number {
    return this.#ends[index];
  }

  info(index: number): FunctionInfo {
    const start = this.starts[index];
    const symbol = this.symbolName(index);
    const name = symbol ?? this.#madeUpName(start);
    return { name, address: this.addressOf(start), size: this.end(index) - start, hasSymbol: symbol !== undefined };
  }

  #madeUpName(offset: number): string {
    const { image } = this;
    const isEntry = offset === this.entryOffset && image instanceof MachOBinary;
    const name = isEntry && (image.command("LC_MAIN") ? ENTRY_NAME : THREAD_ENTRY_NAME);
    return name && !image.warningLog.attempt(() => image.symbol(name))
      ? name
      : `sub_${this.addressOf(offset).toString(16)}`;
  }

  #goName(offset: number): string | undefined {
    const index = this.go?.indexAt(offset) ?? -1;
    return (this.go?.starts[index] === offset && this.go.name(index)) || undefined;
  }

  /** The indirect symbol table names GOT slots far sooner than the fixups can. */
  #readSlotNames(): Map<number, string> {
    const { image } = this;
    const names = new Map<number, string>();
    const slots = image instanceof MachOBinary ? image.warningLog.attempt(() => image.indirectSymbols) : [];
    for (const { kind, address, name } of slots ?? [])
      if (kind === "pointer" && name) names.set(this.offsetOf(address), name);
    return names;
  }

  #objcStubName(offset: number): string | undefined {
    const reference = this.#objcStubs.get(offset);
    const selector = reference === undefined ? undefined : selectorAt(this.image, this.regions, reference);
    return selector && OBJC_STUB_PREFIX + selector;
  }

  #fromMetadata(): Map<number, string> {
    return (this.#metadataNames ??= metadataNames(this.image));
  }

  #inCode(offsets: Float64Array): Float64Array {
    let count = 0;
    let next = 0;
    const ends = (this.#ends = new Float64Array(offsets.length));
    const regions = this.regions.all;
    for (const [index, { section, start, end }] of regions.entries()) {
      if (!section.isCode) continue;
      const first = Math.max(next, floorIndex(offsets, start - 1) + 1);
      // In a damaged file, sections overlap.
      next = Math.max(first, floorIndex(offsets, Math.min(end, regions[index + 1]?.start ?? end) - 1) + 1);
      if (next === first) continue;
      ends.set(offsets.subarray(first + 1, next), count);
      offsets.copyWithin(count, first, next);
      count += next - first;
      ends[count - 1] = Math.min(end, regions[index + 1]?.start ?? end);
    }
    return offsets.subarray(0, count);
  }
}

/** The values of two ascending lists, ascending, each once. */
function union(a: Float64Array, b: Float64Array): Float64Array {
  const merged = new Float64Array(a.length + b.length);
  return merged.subarray(0, merge(a, b, merged));
}

/** Every step takes the same path, so that V8 compiles the loop once. */
function merge(a: Float64Array, b: Float64Array, merged: Float64Array): number {
  const [aLength, bLength] = [a.length, b.length];
  let count = 0;
  let last = NaN;
  for (let i = 0, j = 0; i + j < aLength + bLength;) {
    const fromA = i < aLength ? a[i] : Infinity;
    const fromB = j < bLength ? b[j] : Infinity;
    const value = fromA < fromB ? fromA : fromB;
    i += +(fromA === value);
    j += +(fromB === value);
    merged[count] = value;
    count += +(value !== last);
    last = value;
  }
  return count;
}
