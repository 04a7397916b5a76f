// The layouts of the modern runtime: objc4's objc-runtime-new.h and objc-abi.h.
import { type Field, optional, struct, u32, u64, word } from "../../binary/struct.js";
import { here, located, relative, type Target } from "../contents/metadata-memory.js";

export const pointer: Field<Target> = located((reader) => reader.pointer());
/** A pointer that is seldom followed, given as its place. */
const slot = located((reader) => {
  const { place } = reader;
  reader.skip(reader.memory.pointerSize);
  return place;
});

export const ClassRecord = struct({ metaclass: slot, superclass: slot, cache: word, vtable: word, data: pointer });
/** The low bits of `data`: either of these two marks a Swift class. */
export const SWIFT_BITS = 3;

export const ClassData = struct({
  flags: u32,
  instanceStart: u32,
  instanceSize: u32,
  reserved: optional(u32, (_, layout) => layout.is64Bit),
  ivarLayout: word,
  name: pointer,
  methods: slot,
  protocols: slot,
  ivars: slot,
  weakIvarLayout: word,
  properties: slot,
});

/** Class properties follow, if the image info says so. */
export const CategoryRecord = struct({
  name: pointer,
  class: slot,
  instanceMethods: slot,
  classMethods: slot,
  protocols: slot,
  properties: slot,
  classProperties: here,
});

/** What `size` leaves room for follows: the methods' longer type encodings, a Swift name, and class properties. */
export const ProtocolRecord = struct({
  isa: word,
  name: pointer,
  protocols: slot,
  instanceMethods: slot,
  classMethods: slot,
  optionalInstanceMethods: slot,
  optionalClassMethods: slot,
  properties: slot,
  size: u32,
  flags: u32,
  extendedTypes: here,
});

export const ListHeader = struct({ entrySizeAndFlags: u32, count: u32 });
export const METHOD_LIST = {
  entrySize: 0xfffc,
  isRelative: 0x8000_0000,
  hasDirectSelectors: 0x4000_0000,
  hasSharedTypes: 0x2000_0000,
} as const;
export const PointerMethod = struct({ name: pointer, types: pointer, code: pointer });
/** Its name leads to a selector reference, unless the list has direct selectors. */
export const RelativeMethod = struct({ name: relative, types: relative, code: relative });
export const IvarRecord = struct({ offset: pointer, name: pointer, type: pointer, alignmentLog2: u32, size: u32 });
export const PropertyRecord = struct({ name: pointer, attributes: pointer });

export const ImageInfoRecord = struct({ version: u32, flags: u32 });
// prettier-ignore
export const IMAGE_FLAGS = {
  isReplacement: 1, supportsGC: 2, requiresGC: 4, optimizedByDyld: 8, signedClassRO: 0x10, isSimulated: 0x20,
  hasCategoryClassProperties: 0x40, optimizedByDyldClosure: 0x80,
} as const;

/** The flags of a CFString whose characters are UTF-16. */
export const CFSTRING_UTF16 = 0x7d0;
export const CFStringRecord = struct({ place: here, isa: word, flags: word, characters: pointer, length: word });
export const IntegerRecord = struct({ place: here, isa: word, type: pointer, value: u64 });
