import type { Field, ValueOf } from "../../binary/struct.js";
import { demangleObjCName } from "../../demangle/demangle.js";
import type { MetadataMemory, Target } from "../contents/metadata-memory.js";
import type {
  ObjCCategory,
  ObjCClass,
  ObjCDeclaration,
  ObjCIvar,
  ObjCMethod,
  ObjCProperty,
  ObjCProtocol,
} from "./model.js";
import * as records from "./records.js";
import { methodLayout, ownList } from "./shared-lists.js";

const SYMBOL_PREFIX = /^_OBJC_(META)?CLASS_\$_|^_*OBJC_PROTOCOL_\$_/;

/** Reads classes, categories and protocols. A damaged list is a warning, and leaves the rest of its owner readable. */
export class DeclarationReader {
  readonly #memory: MetadataMemory;

  constructor(memory: MetadataMemory) {
    this.#memory = memory;
  }

  class(place: number, isNonLazy: boolean): ObjCClass {
    const memory = this.#memory;
    const { record, data, isSwift } = this.#classAt(place);
    const meta = memory.attempt(() => this.#classAt(memory.follow(record.metaclass)).data);
    const superclass = memory.binary.pointerAt(memory.addressOf(record.superclass));
    return {
      ...this.#identity(place, data.name),
      superclass: memory.attempt(() => this.className(memory.follow(record.superclass))),
      superclassLibrary:
        superclass?.kind === "bind" && superclass.target === undefined ? superclass.library : undefined,
      isSwift,
      isNonLazy,
      instanceSize: data.instanceSize,
      protocols: this.#protocolNames(data.protocols),
      ivars: this.#list(data.ivars, "ivar", records.IvarRecord, (ivar) => this.#ivar(ivar)),
      properties: this.#properties(data.properties),
      classProperties: this.#properties(meta?.properties),
      instanceMethods: this.#methods(data.methods),
      classMethods: this.#methods(meta?.methods),
    };
  }

  category(place: number, isNonLazy: boolean, hasClassProperties: boolean): ObjCCategory {
    const memory = this.#memory;
    const record = records.CategoryRecord.read(memory.at(place, "Objective-C category"));
    return {
      ...this.#identity(place, record.name),
      className: memory.attempt(() => this.className(memory.follow(record.class))),
      isNonLazy,
      protocols: this.#protocolNames(record.protocols),
      properties: this.#properties(record.properties),
      classProperties: this.#properties(hasClassProperties ? record.classProperties : undefined),
      instanceMethods: this.#methods(record.instanceMethods),
      classMethods: this.#methods(record.classMethods),
    };
  }

  protocol(place: number): ObjCProtocol {
    const memory = this.#memory;
    const record = records.ProtocolRecord.read(memory.at(place, "Objective-C protocol"));
    const trailing = (index: number): number | undefined => {
      const slot = record.extendedTypes + index * memory.pointerSize;
      return slot + memory.pointerSize <= place + record.size ? slot : undefined;
    };
    // One encoding for each method of the four lists, in order. Unlike a method's own, it names classes.
    let extended = memory.attempt(() => memory.follow(trailing(0)));
    const methods = (list: number): ObjCMethod[] =>
      this.#methods(list).map(({ name, types }) => {
        if (typeof extended !== "number") return { name, types };
        const slot = (extended += memory.pointerSize) - memory.pointerSize;
        return { name, types: memory.attempt(() => this.#text(memory.follow(slot))) || types };
      });
    return {
      ...this.#identity(place, record.name),
      protocols: this.#protocolNames(record.protocols),
      properties: this.#properties(record.properties),
      classProperties: this.#properties(trailing(2)),
      instanceMethods: methods(record.instanceMethods),
      classMethods: methods(record.classMethods),
      optionalInstanceMethods: methods(record.optionalInstanceMethods),
      optionalClassMethods: methods(record.optionalClassMethods),
    };
  }

  /** Only the name is read, so a cycle of superclasses is never followed. */
  className(target: Target): string | undefined {
    if (typeof target !== "number") return target?.replace(SYMBOL_PREFIX, "");
    const memory = this.#memory;
    // A Swift class that is laid out at run time has only a stub here: a pointer to it is odd, or its first word is 1.
    const place = target - (target % 2);
    if (place === target && memory.at(place, "Objective-C class").word() !== 1n)
      return this.#text(this.#classAt(place).data.name);
    return memory.binary.symbolIndex.nameAt(place)?.replace(SYMBOL_PREFIX, "");
  }

  protocolName(target: Target): string | undefined {
    if (typeof target !== "number") return target?.replace(SYMBOL_PREFIX, "");
    return this.#text(records.ProtocolRecord.read(this.#memory.at(target, "Objective-C protocol")).name);
  }

  #classAt(target: Target): {
    record: ValueOf<typeof records.ClassRecord>;
    data: ValueOf<typeof records.ClassData>;
    isSwift: boolean;
  } {
    const memory = this.#memory;
    const record = records.ClassRecord.read(memory.at(target, "Objective-C class"));
    const flags = typeof record.data === "number" ? record.data & (memory.pointerSize - 1) : 0;
    const data = records.ClassData.read(
      memory.at(typeof record.data === "number" ? record.data - flags : undefined, "Objective-C class data"),
    );
    return { record, data, isSwift: (flags & records.SWIFT_BITS) !== 0 };
  }

  #identity(place: number, nameTarget: Target): Pick<ObjCDeclaration, "name" | "demangled" | "address"> {
    const name = this.#memory.string(nameTarget, "Objective-C name");
    const demangled = demangleObjCName(name);
    return { name, demangled: demangled === name ? undefined : demangled, address: this.#memory.addressOf(place) };
  }

  #text(target: Target): string {
    return target === undefined ? "" : this.#memory.string(target, "Objective-C string");
  }

  /** A member is worth showing though its type cannot be read. */
  #encoding(target: Target): string {
    return this.#memory.attempt(() => this.#text(target)) ?? "";
  }

  #list<Entry, T>(
    slot: number | undefined,
    what: string,
    entry: Field<Entry> | ((flags: number) => Field<Entry>),
    convert: (entry: Entry, flags: number) => T,
  ): T[] {
    const memory = this.#memory;
    const structure = `Objective-C ${what} list`;
    const read = (): T[] => {
      const place = ownList(memory, memory.follow(slot), structure);
      if (place === undefined) return [];
      const reader = memory.at(place, structure);
      const { entrySizeAndFlags: flags, count } = records.ListHeader.read(reader);
      const entries = reader.list(
        typeof entry === "function" ? entry(flags) : entry,
        count,
        flags & records.METHOD_LIST.entrySize || 1,
      );
      return entries.flatMap((one) => memory.attempt(() => [convert(one, flags)]) ?? []);
    };
    return memory.attempt(read) ?? [];
  }

  #methods(slot: number | undefined): ObjCMethod[] {
    const memory = this.#memory;
    const { isRelative, hasDirectSelectors } = records.METHOD_LIST;
    const layout = (flags: number): ReturnType<typeof methodLayout> => methodLayout(memory, flags);
    return this.#list(slot, "method", layout, ({ name, types, code }, flags) => ({
      name: memory.string(flags & isRelative && !(flags & hasDirectSelectors) ? memory.follow(name) : name, "selector"),
      types: this.#encoding(types),
      address: typeof code === "number" && memory.isCode(code) ? memory.code(code) : undefined,
    }));
  }

  #properties(slot: number | undefined): ObjCProperty[] {
    return this.#list(slot, "property", records.PropertyRecord, ({ name, attributes }) => ({
      name: this.#text(name),
      attributes: this.#encoding(attributes),
    }));
  }

  #ivar({ offset, name, type, size }: ValueOf<typeof records.IvarRecord>): ObjCIvar {
    const memory = this.#memory;
    // Swift works some offsets out at run time, and keeps them in zero-filled memory.
    const isStored = typeof offset === "number" && memory.binary.sectionAt(memory.addressOf(offset))?.hasFileData;
    return {
      name: this.#text(name),
      type: this.#encoding(type),
      offset: isStored ? memory.at(offset, "ivar offset").u32() : undefined,
      offsetAddress: typeof offset === "number" ? memory.addressOf(offset) : undefined,
      size,
    };
  }

  #protocolNames(slot: number): string[] {
    const memory = this.#memory;
    const read = (): string[] => {
      const place = ownList(memory, memory.follow(slot), "Objective-C protocol list");
      const reader = place === undefined ? undefined : memory.at(place, "Objective-C protocol list");
      const targets = reader?.list(records.pointer, reader.toNumber(reader.word()), memory.pointerSize) ?? [];
      return targets.flatMap((target) => memory.attempt(() => this.protocolName(target)) ?? []);
    };
    return memory.attempt(read) ?? [];
  }
}
