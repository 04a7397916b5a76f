// Reads the records of Swift and Objective-C metadata, which refer to each other by pointers and by 32-bit distances.
// A place is an offset from the image's base.
import { damaged, MachScopeError } from "../../support/errors.js";
import { ByteReader } from "../../binary/reader.js";
import type { Field } from "../../binary/struct.js";
import { hex } from "../../support/text.js";
import type { MachOBinary } from "../binary.js";
import { mapSegments, type SegmentMap } from "../file/segment-map.js";
import { noteEncryption, skipsEncrypted } from "../file/encryption.js";
import { readRelocations, type RelocationTable } from "../dyld/relocations/table.js";

/** A place in this binary, the symbol of something in another, or null. */
export type Target = number | string | undefined;

const MAX_STRING_LENGTH = 1 << 14;
/** What lies elsewhere in a shared cache is read a piece at a time. */
const MOST_READ_IN_CACHE = 1 << 16;
const SHORT_STRING = 256;
/** Records may share or overlap their lists and names, so the work is bounded as a whole, by the size of the file. */
const WORK_PER_BYTE = 32;
const LEAST_WORK = 1 << 22;
/** The work of one record, counted in characters of text. */
const RECORD_WORK = 32;

/** Ends the reading of a record that is sound, but encrypted or in another file. The warning has been given. */
class OutOfReach extends Error {}
/** One serves for all: it is always caught, and a large app would take a stack trace for every name. */
let outOfReach: OutOfReach | undefined;

/** A cursor over the rest of a segment, or of a section. */
export class RecordReader extends ByteReader {
  readonly memory: MetadataMemory;
  readonly #start: number;

  constructor(memory: MetadataMemory, place: number, bytes: Uint8Array, structure: string, fileOffset: number) {
    super(bytes, memory.binary, structure, fileOffset);
    this.memory = memory;
    this.#start = place;
  }

  get place(): number {
    return this.#start + this.position;
  }

  /** Every read comes through here. */
  override skip(length: number): number {
    this.memory.requireClear(this.place, this.place + length);
    return super.skip(length);
  }

  /** Where the distance at the cursor leads. Its low bits, which may be flags, are still in it. */
  relative(): Target {
    return this.memory.relativeTarget(this.place, this.i32());
  }

  /** Where the pointer at the cursor leads. */
  pointer(): Target {
    return this.memory.follow(this.#start + this.skip(this.memory.pointerSize));
  }

  /** `count` records. Their size is given where the file states it. */
  list<T>(record: Field<T>, count: number, size?: number): T[] {
    this.memory.spend(this.checkCount(count, size ?? 1) * RECORD_WORK);
    const items: T[] = [];
    while (items.length < count) {
      const start = this.position;
      items.push(record.decode(this, {}));
      if (size === undefined) continue;
      if (this.position - start > size) throw this.error(`has entries of only ${size} bytes`, size);
      this.seek(start + size);
    }
    return items;
  }

  /** Skips the padding up to a multiple of four. */
  align(): void {
    this.skip(-this.place & 3);
  }
}

export class MetadataMemory {
  readonly binary: MachOBinary;
  readonly pointerSize: number;
  readonly #segments: SegmentMap;
  readonly #relocations: RelocationTable | undefined;
  readonly #code: readonly (readonly [start: number, end: number])[];
  readonly #encrypted: readonly (readonly [start: number, end: number])[];
  readonly #leftInCache = new Set<number>();
  readonly #language: string;
  #workLeft: number;

  constructor(binary: MachOBinary, language: string) {
    this.#language = language;
    this.binary = binary;
    this.pointerSize = binary.is64Bit ? 8 : 4;
    this.#segments = binary.table(mapSegments);
    this.#relocations = binary.header.fileType === "MH_OBJECT" ? readRelocations(binary) : undefined;
    this.#code = binary.allSections
      .filter(({ isCode }) => isCode)
      .map(({ address, size }) => [this.placeOf(address), this.placeOf(address) + size]);
    this.#encrypted = binary.encryptedRanges.map(({ address, size }) => [
      this.placeOf(address),
      this.placeOf(address) + size,
    ]);
    this.#workLeft = LEAST_WORK + binary.source.size * WORK_PER_BYTE;
  }

  get isExhausted(): boolean {
    return this.#workLeft < 0;
  }

  spend(work: number): void {
    if ((this.#workLeft -= work) >= 0) return;
    const message = `${this.#language} metadata describes far more than a file of this size can hold; the rest is left out.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: `${this.#language} metadata` });
  }

  /** The result of `read`. Damage that it meets becomes a warning. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return this.isExhausted ? undefined : this.binary.warningLog.attempt(read);
    } catch (error) {
      if (error instanceof OutOfReach) return undefined;
      throw error;
    }
  }

  /** What to throw for a record that is not in this file. That is damage, unless the file was cut from a shared cache. */
  elsewhere(place: number, structure: string, problem = "is outside the file"): Error {
    if (!this.binary.isFromSharedCache || this.binary.inCache)
      return damaged(structure, `at ${hex(this.addressOf(place))} ${problem}.`);
    const count = this.#leftInCache.add(place).size;
    const what = count === 1 ? "name or record, which is" : "names or records, which are";
    const message = `the shared cache kept ${count} ${this.#language} ${what} left out.`;
    this.binary.warningLog.add({ code: "UNSUPPORTED_FORMAT", message }, `${this.#language} in the shared cache`);
    return (outOfReach ??= new OutOfReach());
  }

  /** Throws if any of the bytes from `start` up to `end` is encrypted. */
  requireClear(start: number, end: number): void {
    if (!this.#encrypted.some(([from, to]) => from < end && start < to)) return;
    noteEncryption(this.binary);
    throw (outOfReach ??= new OutOfReach());
  }

  /** Warns of a record that may be sound, but is newer than we are. */
  warnUnknown(structure: string, place: number, problem: string): void {
    const message = `${structure} at ${hex(this.addressOf(place))} ${problem}.`;
    this.binary.warningLog.add({ code: "UNSUPPORTED_FORMAT", message, structure });
  }

  addressOf(place: number): bigint {
    return this.binary.baseAddress + BigInt(place);
  }

  placeOf(address: bigint): number {
    return Number(address - this.binary.baseAddress);
  }

  /** Whether a place is this binary's own, and not elsewhere in its shared cache. */
  holds(place: number): boolean {
    return this.binary.inCache?.owns(this.addressOf(place)) ?? true;
  }

  /** `structure` names what should be there. */
  at(target: Target, structure: string, mostInCache = MOST_READ_IN_CACHE): RecordReader {
    if (typeof target !== "number") throw damaged(structure, "is missing.");
    const segment = this.holds(target) ? this.#segments.holding(target, 1) : undefined;
    if (!segment) {
      const shared = this.binary.inCache?.bytesFrom(this.addressOf(target), mostInCache);
      if (shared) return new RecordReader(this, target, shared, structure, 0);
      throw this.elsewhere(target, structure);
    }
    const position = target - segment.start;
    const { buffer, byteOffset } = segment.view;
    const bytes = Buffer.from(buffer, byteOffset + position, segment.size - position);
    return new RecordReader(this, target, bytes, structure, segment.fileOffset + position);
  }

  /** A reader for each section of this name, in whichever segment. A dSYM may copy some, but not what they refer to. */
  sections(name: string): RecordReader[] {
    const { binary } = this;
    if (binary.header.fileType === "MH_DSYM") return [];
    return binary.allSections.flatMap((section) => {
      if (section.name !== name || section.size === 0 || skipsEncrypted(binary, section)) return [];
      const bytes = this.attempt(() => binary.readSectionData(section));
      return bytes
        ? new RecordReader(this, this.placeOf(section.address), bytes, `section ${name}`, section.fileOffset)
        : [];
    });
  }

  string(target: Target, structure: string): string {
    const short = this.at(target, structure, SHORT_STRING);
    const reader = short.bytes.length > SHORT_STRING || short.bytes.includes(0) ? short : this.at(target, structure);
    const end = reader.bytes.subarray(0, MAX_STRING_LENGTH).indexOf(0);
    this.spend(end < 0 ? MAX_STRING_LENGTH : end);
    this.requireClear(reader.place, reader.place + (end < 0 ? MAX_STRING_LENGTH : end + 1));
    if (end < 0) throw reader.error("has no end");
    return reader.bytes.toString("utf8", 0, end);
  }

  /** In an object file, a relocation gives the distance. One through the GOT gives its symbol. */
  relativeTarget(place: number, distance: number): Target {
    const relocation = this.#relocations?.find(this.addressOf(place));
    if (!relocation) return distance === 0 ? undefined : place + distance;
    const { target, minus, symbol } = relocation;
    return target === undefined || minus?.address === undefined
      ? symbol
      : place + Number(BigInt.asIntN(32, target - minus.address));
  }

  /** What the pointer at `slot` leads to. A symbol stands for itself. */
  follow(slot: Target): Target {
    if (typeof slot !== "number") return slot;
    this.requireClear(slot, slot + this.pointerSize);
    const pointer = this.binary.pointerAt(this.addressOf(slot));
    if (!pointer) throw this.elsewhere(slot, `${this.#language} pointer`);
    if (pointer.kind === "bind" && pointer.target === undefined) return pointer.symbol;
    return pointer.kind === "plain" && pointer.target === 0n ? undefined : this.placeOf(pointer.target as bigint);
  }

  /** Follows a relative pointer whose lowest bit says that it leads to a pointer. The next bit is a flag. */
  resolve(target: Target): Target {
    if (typeof target !== "number") return target;
    const place = target - (target & 3);
    return target & 1 ? this.follow(place) : place;
  }

  isCode(place: number): boolean {
    return this.#code.some(([start, end]) => place >= start && place < end);
  }

  /** The address of a function. An async function or a coroutine is reached through a record that points to it. */
  code(target: Target): bigint | undefined {
    if (typeof target !== "number") return undefined;
    const place = this.isCode(target)
      ? target
      : this.attempt(() => this.at(target, `${this.#language} function`).relative());
    if (typeof place !== "number" || !this.isCode(place)) return undefined;
    // The lowest bit marks Thumb code.
    return this.addressOf(this.binary.cpuFamily === "arm" ? place - (place & 1) : place);
  }
}

export function located<T>(read: (reader: RecordReader) => T): Field<T> {
  return {
    decode: (reader) => read(reader as RecordReader),
    encode() {
      throw new MachScopeError("INVALID_ARGUMENT", "metadata records cannot be written.");
    },
  };
}

export const relative: Field<Target> = located((reader) => reader.relative());
/** The place of the record. It takes no bytes. */
export const here = located((reader) => reader.place);
