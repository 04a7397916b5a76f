// The first runtime's metadata, in the __OBJC segment of 32-bit macOS and of NeXTSTEP: objc4's objc-runtime-old.h.
// A class gives its superclass by name, and only the version of its module says how long a record is.
import { type Field, i32, struct, u16, u32, type ValueOf } from "../../binary/struct.js";
import { here, type MetadataMemory, type Target } from "../contents/metadata-memory.js";
import type { ObjCCategory, ObjCClass, ObjCIvar, ObjCMethod, ObjCProperty, ObjCProtocol } from "./model.js";
import { pointer, PointerMethod, PropertyRecord } from "./records.js";

const WORD = 4;
const VERSION_WITH_PROTOCOLS = 5;
const VERSION_WITH_CLASS_EXTENSIONS = 6;
const VERSION_WITH_CATEGORY_SIZES = 7;
const MODULE_SIZE = 16;
const PROTOCOL_SIZE = 20;

const Module = struct({ version: u32, size: u32, name: u32, symbols: pointer });
/** A pointer to each class follows, and then one to each category. */
const Symbols = struct({ selectorCount: u32, selectors: u32, classCount: u16, categoryCount: u16 });

const ClassRecord = struct({
  metaclass: pointer,
  superclassName: pointer,
  name: pointer,
  version: u32,
  info: u32,
  instanceSize: u32,
  ivars: pointer,
  methods: pointer,
  cache: u32,
  later: here, // protocols, ivar layout, extension
});

const CategoryRecord = struct({
  name: pointer,
  className: pointer,
  instanceMethods: pointer,
  classMethods: pointer,
  later: here, // protocols, size, properties, class properties
});

/** Until the runtime sets it, `isa` leads to an extension, or is a small version number. */
const ProtocolRecord = struct({
  isa: pointer,
  name: pointer,
  protocols: pointer,
  instanceMethods: pointer,
  classMethods: pointer,
});
const IvarRecord = struct({ name: pointer, type: pointer, offset: i32 });
const MethodDescription = struct({ name: pointer, types: pointer });

export const hasLegacyMetadata = ({ binary }: MetadataMemory): boolean =>
  !binary.is64Bit && binary.allSections.some(({ segmentName }) => segmentName === "__OBJC");

/** A damaged list is a warning, and leaves the rest of its owner readable. */
export class LegacyReader {
  readonly #memory: MetadataMemory;

  constructor(memory: MetadataMemory) {
    this.#memory = memory;
  }

  declarations(): { classes: ObjCClass[]; categories: ObjCCategory[] } {
    const memory = this.#memory;
    const [classes, categories]: [ObjCClass[], ObjCCategory[]] = [[], []];
    const readModule = ({ version, symbols }: ValueOf<typeof Module>): void => {
      if (symbols === undefined) return;
      const reader = memory.at(symbols, "Objective-C module");
      const { classCount, categoryCount } = Symbols.read(reader);
      reader.list(pointer, classCount + categoryCount, WORD).forEach((target, index) => {
        if (index < classCount) memory.attempt(() => classes.push(this.#class(target, version)));
        else memory.attempt(() => categories.push(this.#category(target, version)));
      });
    };
    for (const reader of memory.sections("__module_info")) {
      for (let start = 0; start + MODULE_SIZE <= reader.bytes.length; start += MODULE_SIZE) {
        memory.attempt(() => readModule(Module.read(reader.seek(start))));
      }
    }
    return { classes, categories };
  }

  /** Each source file that uses a protocol has its own copy, and one that only names it has an empty one. */
  protocols(): ObjCProtocol[] {
    const memory = this.#memory;
    const byName = new Map<string, ObjCProtocol>();
    const sizeOf = (protocol: ObjCProtocol): number => Object.values(protocol).filter(Array.isArray).flat().length;
    for (const { place, remaining } of memory.sections("__protocol")) {
      for (let start = 0; start + PROTOCOL_SIZE <= remaining; start += PROTOCOL_SIZE) {
        const protocol = memory.attempt(() => this.#protocol(place + start));
        const rival = protocol && byName.get(protocol.name);
        if (protocol && (!rival || sizeOf(rival) < sizeOf(protocol))) byName.set(protocol.name, protocol);
      }
    }
    return [...byName.values()];
  }

  #class(target: Target, version: number): ObjCClass {
    const memory = this.#memory;
    const record = ClassRecord.read(memory.at(target, "Objective-C class"));
    const meta = memory.attempt(() => ClassRecord.read(memory.at(record.metaclass, "Objective-C metaclass")));
    const properties = (later: number | undefined): ObjCProperty[] =>
      later === undefined || version < VERSION_WITH_CLASS_EXTENSIONS
        ? []
        : this.#properties(() => this.#member(memory.follow(later + 2 * WORD), 2));
    const classMethods = this.#methods(meta?.methods);
    return {
      ...this.#identity(target, record.name),
      superclass:
        record.superclassName === undefined ? undefined : memory.attempt(() => this.#text(record.superclassName)),
      superclassLibrary: undefined,
      isSwift: false,
      isNonLazy: classMethods.some(({ name }) => name === "load"),
      instanceSize: record.instanceSize,
      protocols: version < VERSION_WITH_PROTOCOLS ? [] : this.#protocolNames(() => memory.follow(record.later)),
      ivars: this.#ivars(record.ivars, record.instanceSize),
      properties: properties(record.later),
      classProperties: properties(meta?.later),
      instanceMethods: this.#methods(record.methods),
      classMethods,
    };
  }

  #category(target: Target, version: number): ObjCCategory {
    const memory = this.#memory;
    const record = CategoryRecord.read(memory.at(target, "Objective-C category"));
    const size =
      version < VERSION_WITH_CATEGORY_SIZES ? 0 : memory.at(record.later + WORD, "Objective-C category").u32();
    const properties = (index: number): ObjCProperty[] =>
      (index + 1) * WORD > size ? [] : this.#properties(() => memory.follow(record.later + (index - 4) * WORD));
    const classMethods = this.#methods(record.classMethods);
    return {
      ...this.#identity(target, record.name),
      className: memory.attempt(() => this.#text(record.className)),
      isNonLazy: classMethods.some(({ name }) => name === "load"),
      protocols: version < VERSION_WITH_PROTOCOLS ? [] : this.#protocolNames(() => memory.follow(record.later)),
      properties: properties(6),
      classProperties: properties(7),
      instanceMethods: this.#methods(record.instanceMethods),
      classMethods,
    };
  }

  #protocol(place: number): ObjCProtocol {
    const memory = this.#memory;
    const record = ProtocolRecord.read(memory.at(place, "Objective-C protocol"));
    const section = typeof record.isa === "number" ? memory.binary.sectionAt(memory.addressOf(record.isa)) : undefined;
    const extension = section && !section.isCode ? record.isa : undefined;
    // One encoding for each method of the four lists, in order. Unlike a method's own, it names classes.
    let extended = memory.attempt(() => this.#member(extension, 4));
    const methods = (list: () => Target): ObjCMethod[] =>
      this.#list(list, "method", 0, MethodDescription, ({ name, types }) => {
        const fuller = typeof extended === "number" ? memory.follow((extended += WORD) - WORD) : undefined;
        return { name: this.#text(name), types: this.#encoding(fuller ?? types) };
      });
    return {
      ...this.#identity(place, record.name),
      protocols: this.#protocolNames(() => record.protocols),
      properties: this.#properties(() => this.#member(extension, 3)),
      classProperties: this.#properties(() => this.#member(extension, 5)),
      instanceMethods: methods(() => record.instanceMethods),
      classMethods: methods(() => record.classMethods),
      optionalInstanceMethods: methods(() => this.#member(extension, 1)),
      optionalClassMethods: methods(() => this.#member(extension, 2)),
    };
  }

  /** The pointer that is word `index` of an extension, whose first word is its size. */
  #member(extension: Target, index: number): Target {
    if (typeof extension !== "number") return undefined;
    const size = this.#memory.at(extension, "Objective-C extension").u32();
    return (index + 1) * WORD > size ? undefined : this.#memory.follow(extension + index * WORD);
  }

  #identity(place: Target, name: Target): { name: string; address: bigint } {
    return { name: this.#text(name), address: this.#memory.addressOf(place as number) };
  }

  #text(target: Target): string {
    return this.#memory.string(target, "Objective-C name");
  }

  /** A member is worth showing though its type cannot be read. */
  #encoding(target: Target): string {
    return (target === undefined ? undefined : this.#memory.attempt(() => this.#text(target))) ?? "";
  }

  /** A count and so many entries, after `skipped` words. */
  #list<Entry, T>(
    find: () => Target,
    what: string,
    skipped: number,
    entry: Field<Entry>,
    convert: (entry: Entry) => T,
  ): T[] {
    const memory = this.#memory;
    const read = (): T[] => {
      const place = find();
      if (place === undefined) return [];
      const reader = memory.at(place, `Objective-C ${what} list`).seek(skipped * WORD);
      return reader.list(entry, reader.u32()).flatMap((one) => memory.attempt(() => [convert(one)]) ?? []);
    };
    return memory.attempt(read) ?? [];
  }

  #methods(list: Target): ObjCMethod[] {
    const memory = this.#memory;
    return this.#list(
      () => list,
      "method",
      1,
      PointerMethod,
      ({ name, types, code }) => ({
        name: this.#text(name),
        types: this.#encoding(types),
        address: typeof code === "number" && memory.isCode(code) ? memory.code(code) : undefined,
      }),
    );
  }

  #properties(find: () => Target): ObjCProperty[] {
    return this.#list(find, "property", 1, PropertyRecord, ({ name, attributes }) => ({
      name: this.#text(name),
      attributes: this.#encoding(attributes),
    }));
  }

  #protocolNames(find: () => Target): string[] {
    const nameOf = (target: Target): string =>
      this.#text(ProtocolRecord.read(this.#memory.at(target, "Objective-C protocol")).name);
    return this.#list(find, "protocol", 1, pointer, nameOf);
  }

  /** No size is stored, so each has the room up to the next, padding included. */
  #ivars(list: Target, instanceSize: number): ObjCIvar[] {
    const ivars = this.#list(
      () => list,
      "ivar",
      0,
      IvarRecord,
      ({ name, type, offset }) => ({ name: this.#encoding(name), type: this.#encoding(type), offset, size: 0 }),
    );
    let [start, end] = [instanceSize, instanceSize];
    for (const ivar of ivars.toReversed()) {
      if (ivar.offset < start) [start, end] = [ivar.offset, start];
      ivar.size = Math.max(0, end - ivar.offset);
    }
    return ivars;
  }
}
