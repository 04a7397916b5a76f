// A binary that was linked but never given a dSYM keeps stabs that say which object file each function came from.
import { type Dwarf, nearestAddresses } from "../dwarf/dwarf.js";
import type { DwarfFrame, LineAddress, LineRow, SourceLookup } from "../dwarf/source-lookup.js";
import { type Span, SpanMap } from "../dwarf/span-map.js";
import type { MachOBinary } from "../macho/binary.js";
import { type LoadedObject, ObjectFiles, type ObjectReference } from "./object-files.js";

const N_GSYM = 0x20;
const N_FUN = 0x24;
const N_STSYM = 0x26;
const N_OSO = 0x66;

/** In offsets from the binary's base address. */
interface LinkedFunction extends Span {
  /** Its row in the symbol table. */
  readonly row: number;
  readonly object: ObjectReference;
  /** Null once it is known not to be had. */
  origin?: Origin | null;
}

interface Origin {
  readonly object: LoadedObject;
  /** What the linker added to the function's address. */
  readonly shift: bigint;
}

/** A file of DWARF, and where the linker put what it describes. */
export interface PlacedDwarf {
  readonly dwarf: Dwarf;
  /** Undefined for what was left out. */
  linked(address: bigint): bigint | undefined;
  /** What was added to the addresses of the function that was asked about. */
  readonly shift: bigint;
}

/** Answers for a linked binary from the DWARF of its object files, each opened when an address first needs it. */
export class DebugMap implements SourceLookup {
  readonly objects: readonly ObjectReference[];
  readonly files: ObjectFiles;
  readonly #binary: MachOBinary;
  readonly #functions: SpanMap<LinkedFunction>;

  private constructor(binary: MachOBinary, objects: ObjectReference[], functions: LinkedFunction[]) {
    this.objects = objects;
    this.files = new ObjectFiles(binary);
    this.#binary = binary;
    // Of functions that the linker folded together, the first wins.
    this.#functions = new SpanMap(functions.reverse());
  }

  /** Undefined if the binary names no object file. */
  static read(binary: MachOBinary): DebugMap | undefined {
    const table = binary.symbolTable;
    const baseHigh = Number(binary.baseAddress >> 32n);
    const baseLow = Number(binary.baseAddress & 0xffff_ffffn);
    const objects: ObjectReference[] = [];
    const functions: LinkedFunction[] = [];
    // A function is two stabs: its name and address, then no name and its size.
    let named: number | undefined;
    for (let row = 0; row < table.length; row++) {
      const type = table.attributes(row) & 0xff;
      if (type === N_OSO)
        objects.push({ path: table.name(row), modified: table.valueLow(row), symbols: [], variables: [] });
      if (type === N_GSYM || type === N_STSYM) objects.at(-1)?.variables.push(row);
      if (type !== N_FUN || objects.length === 0) continue;
      if (table.strings[table.nameOffset(row)]) named = row;
      else if (named !== undefined) {
        const start = (table.valueHigh(named) - baseHigh) * 2 ** 32 + table.valueLow(named) - baseLow;
        const object = objects[objects.length - 1];
        object.symbols.push(named);
        functions.push({ start, end: start + table.valueLow(row), row: named, object });
        named = undefined;
      }
    }
    return objects.length === 0 ? undefined : new DebugMap(binary, objects, functions);
  }

  framesAt(address: bigint): DwarfFrame[] {
    const origin = this.#originOf(this.#functionAt(address));
    if (!origin) return [];
    return origin.object.dwarf.framesAt(address - origin.shift).map((frame) => {
      if (frame.functionAddress === undefined) return frame;
      return { ...frame, functionAddress: frame.functionAddress + origin.shift };
    });
  }

  lineAt(address: bigint): LineRow | undefined {
    const linked = this.#functionAt(address);
    const origin = this.#originOf(linked);
    const row = origin?.object.dwarf.lineAt(address - origin.shift);
    if (!linked || !origin || !row) return undefined;
    // A row may run on into a neighbour that the linker put elsewhere.
    const [first, last] = [linked.start, linked.end].map((offset) => this.#binary.baseAddress + BigInt(offset));
    const [start, end] = [row.address + origin.shift, row.endAddress + origin.shift];
    return { ...row, address: start < first ? first : start, endAddress: end > last ? last : end };
  }

  addressesOfLine(file: string, line: number): LineAddress[] {
    const found: LineAddress[] = [];
    const byObject = new Map<ObjectReference, LinkedFunction[]>(this.objects.map((object) => [object, []]));
    for (const linked of this.#functions.spans) byObject.get(linked.object)?.push(linked);
    for (const [object, functions] of byObject) {
      const places = functions.length === 0 ? [] : this.files.load(object)?.dwarf.addressesOfLine(file, line);
      for (const place of places ?? []) {
        // A place that no function takes was stripped by the linker as dead.
        for (const linked of functions) {
          const origin = this.#originOf(linked);
          if (!origin) continue;
          const offset = Number(place.address + origin.shift - this.#binary.baseAddress);
          if (offset < linked.start || offset >= linked.end) continue;
          found.push({ ...place, address: place.address + origin.shift });
          break;
        }
      }
    }
    return nearestAddresses(found);
  }

  placed(address?: bigint): PlacedDwarf[] {
    const linked = address === undefined ? undefined : this.#functionAt(address);
    const origin = this.#originOf(linked);
    const references = address === undefined ? this.objects : linked && origin ? [linked.object] : [];
    return references.flatMap((reference) => {
      const object = this.files.load(reference);
      if (!object) return [];
      return { dwarf: object.dwarf, shift: origin?.shift ?? 0n, linked: (own) => this.#linked(reference, object, own) };
    });
  }

  /** The linker moves each symbol's bytes as one piece. */
  #linked(reference: ObjectReference, object: LoadedObject, address: bigint): bigint | undefined {
    const table = this.#binary.symbolTable;
    let start = -1n;
    for (const candidate of object.addresses.values()) if (candidate <= address && candidate > start) start = candidate;
    const row = [...reference.symbols, ...reference.variables].find(
      (at) => object.addresses.get(table.name(at)) === start,
    );
    if (row === undefined) return undefined;
    // The stab of a global has no address.
    const stated = (BigInt(table.valueHigh(row)) << 32n) + BigInt(table.valueLow(row));
    const linked = stated || this.#binary.symbol(table.name(row))?.address;
    return linked ? linked + address - start : undefined;
  }

  #functionAt(address: bigint): LinkedFunction | undefined {
    return this.#functions.at(Number(address - this.#binary.baseAddress));
  }

  #originOf(linked: LinkedFunction | undefined): Origin | undefined {
    if (linked && linked.origin === undefined) {
      const object = this.files.load(linked.object);
      const address = object?.addresses.get(this.#binary.symbolTable.name(linked.row));
      const linkedAddress = this.#binary.baseAddress + BigInt(linked.start);
      linked.origin = object && address !== undefined ? { object, shift: linkedAddress - address } : null;
    }
    return linked?.origin ?? undefined;
  }
}
