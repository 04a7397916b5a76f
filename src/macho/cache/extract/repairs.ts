// Takes back what the cache builder shared among images: strings, protocols, and the lists of a class's categories.
import { isUtf8 } from "node:buffer";
import { ByteWriter } from "../../../binary/writer.js";
import { cached } from "../../../support/cached.js";
import type { MachOBinary } from "../../binary.js";
import { MetadataMemory, type Target } from "../../contents/metadata-memory.js";
import type { CacheLink } from "../../file/cache-link.js";
import { readObjCMetadata } from "../../objc/metadata.js";
import { CategoryRecord, ClassData, ClassRecord, ListHeader, METHOD_LIST, ProtocolRecord } from "../../objc/records.js";
import { methodLayout, ownList } from "../../objc/shared-lists.js";

const STRUCTURE = "Objective-C record";
const STRING_LENGTHS = [1 << 8, 1 << 14];
const METHOD_HEADER_SIZE = 8;

export interface Copies {
  /** Strings, and then references to those that are selectors. They belong at the address that was given. */
  readonly bytes: Buffer;
  readonly stringsSize: number;
  /** The offset of each reference. */
  readonly references: readonly number[];
  /** New values of 32-bit fields, by their addresses. */
  readonly fields: ReadonlyMap<bigint, number>;
}

export class Repairs {
  readonly #strings: ByteWriter;
  readonly #fields = new Map<bigint, number>();
  /** The selector of each name field that needs a reference to it. */
  readonly #names = new Map<bigint, bigint>();
  readonly #cache: CacheLink;
  readonly #memory: MetadataMemory;
  readonly #stringsAddress: bigint;
  readonly #copies = new Map<bigint, bigint | null>();
  readonly #lists = new Map<bigint, bigint>();
  readonly #protocols = new Map<string, bigint>();

  constructor(binary: MachOBinary, cache: CacheLink, stringsAddress: bigint) {
    this.#strings = new ByteWriter(binary);
    this.#cache = cache;
    this.#stringsAddress = stringsAddress;
    const memory = (this.#memory = new MetadataMemory(binary, "Objective-C"));
    const { classes, categories, protocols } = readObjCMetadata(binary);
    const visit = (list: readonly { address: bigint }[], repair: (place: number) => void): void => {
      for (const { address } of list) if (cache.owns(address)) memory.attempt(() => repair(memory.placeOf(address)));
    };
    for (const { name, address } of protocols) if (cache.owns(address)) this.#protocols.set(name, address);
    visit(classes, (place) => this.#repairClass(this.#repairClass(place)));
    visit(categories, (place) => {
      const { instanceMethods, classMethods } = CategoryRecord.read(memory.at(place, STRUCTURE));
      for (const slot of [instanceMethods, classMethods]) this.#repairMethods(memory.follow(slot));
    });
    visit(protocols, (place) => {
      const record = ProtocolRecord.read(memory.at(place, STRUCTURE));
      const { instanceMethods, classMethods, optionalInstanceMethods, optionalClassMethods } = record;
      for (const slot of [instanceMethods, classMethods, optionalInstanceMethods, optionalClassMethods])
        this.#repairMethods(memory.follow(slot));
    });
  }

  /** Where the pointer at `slot` should lead in the file. 0 clears it. */
  targetOf(slot: bigint, target: bigint): bigint {
    const list = this.#lists.get(slot);
    if (list !== undefined || this.#cache.owns(target)) return list ?? target;
    return this.#copy(target) ?? target;
  }

  /** Call it once every pointer has been asked about. */
  finish(): Copies {
    const writer = this.#strings;
    const size = this.#memory.pointerSize;
    const stringsSize = writer.align(8).length;
    const references = new Map<bigint, number>();
    for (const [field, selector] of this.#names) {
      const add = (): number => writer.integer(BigInt.asUintN(size * 8, selector), size).length - size;
      this.#fields.set(field, Number(this.#stringsAddress + BigInt(cached(references, selector, add)) - field));
    }
    return { bytes: writer.toBytes(), stringsSize, references: [...references.values()], fields: this.#fields };
  }

  #copy(target: bigint): bigint | undefined {
    const log = this.#memory.binary.warningLog;
    const make = (): bigint | undefined =>
      this.#cache.isConstant(target) ? this.#copyString(target) : this.#ownProtocol(target);
    return cached(this.#copies, target, () => log.attempt(make) ?? null) ?? undefined;
  }

  #textAt(address: bigint): Buffer | undefined {
    for (const length of STRING_LENGTHS) {
      const bytes = this.#cache.bytesFrom(address, length);
      const text = bytes?.subarray(0, bytes.indexOf(0) + 1);
      if (text?.length) return isUtf8(text) ? text : undefined;
    }
    return undefined;
  }

  #copyString(target: bigint): bigint | undefined {
    const text = this.#textAt(target);
    if (!text) return undefined;
    return this.#stringsAddress + BigInt(this.#strings.bytes(text).length - text.length);
  }

  /** The cache has one record for each protocol. The image's own is still there, under the same name. */
  #ownProtocol(target: bigint): bigint | undefined {
    const name = this.#protocols.size > 0 ? this.#cache.slidAt(target + BigInt(this.#memory.pointerSize)) : undefined;
    const text = name && this.#textAt(name.target);
    return text && this.#protocols.get(text.toString("utf8", 0, text.length - 1));
  }

  /** Gives its metaclass. */
  #repairClass(place: Target): Target {
    const memory = this.#memory;
    const { metaclass, data } = ClassRecord.read(memory.at(place, STRUCTURE));
    const start = typeof data === "number" ? data - (data & (memory.pointerSize - 1)) : data;
    const { methods, protocols, properties } = ClassData.read(memory.at(start, STRUCTURE));
    for (const slot of [methods, protocols, properties]) {
      const list = ownList(memory, memory.follow(slot), STRUCTURE);
      this.#lists.set(memory.addressOf(slot), typeof list === "number" ? memory.addressOf(list) : 0n);
      if (slot === methods) this.#repairMethods(list);
    }
    return memory.follow(metaclass);
  }

  /** As a linker writes them: each field counts from itself, and a name leads to a selector reference. */
  #repairMethods(list: Target): void {
    const memory = this.#memory;
    if (typeof list !== "number" || !memory.holds(list)) return;
    const reader = memory.at(list, STRUCTURE);
    const { entrySizeAndFlags: flags, count } = ListHeader.read(reader);
    const size = flags & METHOD_LIST.entrySize || 1;
    this.#fields.set(memory.addressOf(list), flags & (METHOD_LIST.isRelative | METHOD_LIST.entrySize));
    if (!(flags & METHOD_LIST.isRelative)) return;
    reader.list(methodLayout(memory, flags), count, size).forEach(({ name, types }, index) => {
      [name, types].forEach((text, column) => {
        if (typeof text !== "number") return;
        const field = memory.addressOf(list + METHOD_HEADER_SIZE + index * size + column * 4);
        const address = memory.addressOf(text);
        const own = (memory.holds(text) ? address : this.#copy(address)) ?? address;
        if (column === 0 && flags & METHOD_LIST.hasDirectSelectors) this.#names.set(field, own);
        else this.#fields.set(field, Number(own - field));
      });
    });
  }
}
