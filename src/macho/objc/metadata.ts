import { flagNames, viewOf, utf16 } from "../../support/text.js";
import { demangleObjCName } from "../../demangle/demangle.js";
import type { MachOBinary } from "../binary.js";
import { MetadataMemory, type RecordReader, type Target } from "../contents/metadata-memory.js";
import { DeclarationReader } from "./declarations.js";
import { hasLegacyMetadata, LegacyReader } from "./legacy.js";
import type { ObjCImageInfo, ObjCMetadata, ObjCMethod, ObjCNumber, ObjCReference, ObjCString } from "./model.js";
import { CFSTRING_UTF16, CFStringRecord, IMAGE_FLAGS, ImageInfoRecord, IntegerRecord } from "./records.js";

const memoryOf = (binary: MachOBinary): MetadataMemory => new MetadataMemory(binary, "Objective-C");

/** Each record of a section of records of one size. A damaged one is a warning, and the others are still read. */
function recordsOf<T>(
  memory: MetadataMemory,
  section: string,
  size: number,
  read: (reader: RecordReader) => T | undefined,
): T[] {
  const found: T[] = [];
  for (const reader of memory.sections(section)) {
    for (let start = 0; start + size <= reader.bytes.length; start += size) {
      const record = memory.attempt(() => read(reader.seek(start)));
      if (record !== undefined) found.push(record);
    }
  }
  return found;
}

/** The places that these sections of pointers list, each once. */
function listed(memory: MetadataMemory, ...sections: string[]): Set<number> {
  const targets = sections.flatMap((section) =>
    recordsOf(memory, section, memory.pointerSize, (reader) => reader.pointer()),
  );
  return new Set(targets.filter((target) => typeof target === "number"));
}

function readImageInfo(memory: MetadataMemory): ObjCImageInfo | undefined {
  return recordsOf(memory, hasLegacyMetadata(memory) ? "__image_info" : "__objc_imageinfo", 8, (reader) => {
    const { version, flags } = ImageInfoRecord.read(reader);
    const swiftVersion = flags >>> 16 === 0 ? undefined : `${flags >>> 24}.${(flags >>> 16) & 0xff}`;
    return { version, flags, flagNames: flagNames(flags & 0xff, IMAGE_FLAGS), swiftVersion };
  }).at(0);
}

function readDeclarations(binary: MachOBinary): Pick<ObjCMetadata, "imageInfo" | "classes" | "categories"> {
  const memory = binary.table(memoryOf);
  const reader = new DeclarationReader(memory);
  const imageInfo = readImageInfo(memory);
  if (hasLegacyMetadata(memory)) return { imageInfo, ...new LegacyReader(memory).declarations() };
  const hasClassProperties = ((imageInfo?.flags ?? 0) & IMAGE_FLAGS.hasCategoryClassProperties) !== 0;
  const nonLazy = listed(memory, "__objc_nlclslist", "__objc_nlcatlist");
  const each = <T>(places: Set<number>, read: (place: number) => T): T[] =>
    [...places].flatMap((place) => memory.attempt(() => read(place)) ?? []);
  return {
    imageInfo,
    classes: each(listed(memory, "__objc_classlist"), (place) => reader.class(place, nonLazy.has(place))),
    categories: each(listed(memory, "__objc_catlist", "__objc_catlist2"), (place) =>
      reader.category(place, nonLazy.has(place), hasClassProperties),
    ),
  };
}

function readCFStrings(memory: MetadataMemory): ObjCString[] {
  return recordsOf(memory, "__cfstring", 4 * memory.pointerSize, (reader) => {
    const { place, flags, characters, length } = CFStringRecord.read(reader);
    const isWide = Number(flags) === CFSTRING_UTF16;
    const size = reader.toNumber(length) * (isWide ? 2 : 1);
    const bytes = size === 0 ? Buffer.alloc(0) : memory.at(characters, "CFString").take(size);
    memory.spend(size);
    return { address: memory.addressOf(place), value: isWide ? utf16(bytes, reader.littleEndian) : bytes.toString() };
  });
}

/** Before CFStrings, a constant string was its class, its characters and their count. */
function readStringObjects(memory: MetadataMemory): ObjCString[] {
  return ["__string_object", "__cstring_object"].flatMap((section) =>
    recordsOf(memory, section, 12, (reader) => {
      const address = memory.addressOf(reader.place);
      reader.skip(4);
      return { address, value: memory.string(reader.pointer(), "constant string") };
    }),
  );
}

/** The shortest text that reads back as this single-precision number. */
function floatText(value: number): string {
  const texts = Array.from({ length: 9 }, (_, digits) => String(Number(value.toPrecision(digits + 1))));
  return texts.find((text) => Math.fround(Number(text)) === value) ?? String(value);
}

function readNumbers(memory: MetadataMemory): ObjCNumber[] {
  const { pointerSize } = memory;
  const floating = (section: string, type: string, size: number): ObjCNumber[] =>
    recordsOf(memory, section, 2 * Math.max(pointerSize, size), (reader) => {
      const address = memory.addressOf(reader.place);
      reader.skip(Math.max(pointerSize, size));
      const view = viewOf(reader.take(size));
      return {
        address,
        type,
        value:
          size === 4
            ? floatText(view.getFloat32(0, reader.littleEndian))
            : String(view.getFloat64(0, reader.littleEndian)),
      };
    });
  const integers = recordsOf(memory, "__objc_intobj", 2 * pointerSize + 8, (reader) => {
    const record = IntegerRecord.read(reader);
    const type = memory.string(record.type, "type of a constant number");
    return {
      address: memory.addressOf(record.place),
      type,
      value: String(/^[A-Z]/.test(type) ? record.value : BigInt.asIntN(64, record.value)),
    };
  });
  return [...integers, ...floating("__objc_floatobj", "f", 4), ...floating("__objc_doubleobj", "d", 8)];
}

function readAll(binary: MachOBinary): ObjCMetadata {
  const memory = binary.table(memoryOf);
  const reader = new DeclarationReader(memory);
  const references = (section: string, nameOf: (target: Target) => string | undefined): ObjCReference[] =>
    recordsOf(memory, section, memory.pointerSize, (slot) => {
      const address = memory.addressOf(slot.place);
      const name = nameOf(slot.pointer());
      return name === undefined ? undefined : { address, name };
    });
  if (hasLegacyMetadata(memory)) {
    return {
      ...binary.table(readDeclarations),
      protocols: new LegacyReader(memory).protocols(),
      selectorReferences: references("__message_refs", (target) => memory.string(target, "selector")),
      classReferences: references("__cls_refs", (target) => memory.string(target, "class name")),
      superReferences: [],
      protocolReferences: [],
      cfStrings: [...readCFStrings(memory), ...readStringObjects(memory)],
      numbers: [],
    };
  }
  return {
    ...binary.table(readDeclarations),
    protocols: [...listed(memory, "__objc_protolist")].flatMap(
      (place) => memory.attempt(() => reader.protocol(place)) ?? [],
    ),
    selectorReferences: references("__objc_selrefs", (target) => memory.string(target, "selector")),
    classReferences: references("__objc_classrefs", (target) => reader.className(target)),
    superReferences: references("__objc_superrefs", (target) => reader.className(target)),
    protocolReferences: references("__objc_protorefs", (target) => reader.protocolName(target)),
    cfStrings: readCFStrings(memory),
    numbers: readNumbers(memory),
  };
}

/** The Objective-C declarations of a binary, stripped or not. Damage becomes a warning, and the rest is still read. */
export function readObjCMetadata(binary: MachOBinary): ObjCMetadata {
  return binary.table(readAll);
}

/** @internal Only the classes and categories, which take less reading than all the metadata. */
export function objcDeclarations(binary: MachOBinary): Pick<ObjCMetadata, "classes" | "categories"> {
  return binary.table(readDeclarations);
}

/** Each method's code, named as a compiler would name it: "-[Class(Category) selector:]". */
export function* objcFunctionNames(
  binary: MachOBinary,
): Generator<{ readonly address: bigint; readonly name: string }> {
  const { classes, categories } = binary.table(readDeclarations);
  for (const owner of [...classes, ...categories]) {
    const title =
      "className" in owner
        ? `${demangleObjCName(owner.className ?? "")}(${owner.name})`
        : (owner.demangled ?? owner.name);
    const lists: [string, readonly ObjCMethod[]][] = [
      ["-", owner.instanceMethods],
      ["+", owner.classMethods],
    ];
    for (const [sign, methods] of lists) {
      for (const { address, name } of methods)
        if (address !== undefined) yield { address, name: `${sign}[${title} ${name}]` };
    }
  }
}
