import type { MachOBinary } from "../binary.js";
import { MetadataMemory } from "../contents/metadata-memory.js";
import type { SwiftMetadata, SwiftType } from "./model.js";
import { DESCRIPTOR, SwiftNames } from "./names.js";
import { ProtocolReader } from "./protocols.js";
import { CONTEXT_FLAGS } from "./records.js";
import {
  readAccessibleFunctions,
  readAssociatedTypes,
  readBuiltins,
  readCaptures,
  readDynamicReplacements,
  readEntryPoint,
  recordsIn,
} from "./sections.js";
import { isTypeContext, TypeReader } from "./types.js";

/** Reads each descriptor that these sections list, once. One that is damaged gives a warning, and is left out. */
function listed<T>(names: SwiftNames, sections: readonly string[], read: (place: number) => T | undefined): T[] {
  const { memory } = names;
  const links = sections.flatMap((section) => recordsIn(names, section, (reader) => reader.relative()));
  const places = new Set(links.map((link) => memory.attempt(() => memory.resolve(link))));
  return [...places].flatMap((place) => (typeof place === "number" ? (memory.attempt(() => read(place)) ?? []) : []));
}

function listedType(names: SwiftNames, reader: TypeReader, place: number): SwiftType | undefined {
  const context = names.context(place);
  if (isTypeContext(context)) return reader.read(context);
  // Opaque types are listed for the sake of dynamic replacement. They declare nothing.
  if (context.kind !== "opaqueType")
    names.memory.warnUnknown(
      DESCRIPTOR,
      place,
      `has kind ${context.flags & CONTEXT_FLAGS.kind}, which is no type that we know`,
    );
  return undefined;
}

function readAll(binary: MachOBinary): SwiftMetadata {
  if (binary.allSections.some(({ name }) => /^__swift[1-4]_/.test(name))) {
    const message = "has metadata of Swift 4 or older, which is not read: its layout was fixed only in Swift 5.";
    binary.warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
  }
  const names = new SwiftNames(new MetadataMemory(binary, "Swift"));
  const typeReader = new TypeReader(names);
  const protocolReader = new ProtocolReader(names);
  // Types that cannot be copied have a list of their own, which older runtimes do not read.
  const types = listed(names, ["__swift5_types", "__swift5_types2"], (place) => listedType(names, typeReader, place));
  const metadata = {
    types,
    protocols: listed(names, ["__swift5_protos"], (place) => protocolReader.protocol(place)),
    conformances: listed(names, ["__swift5_proto"], (place) => protocolReader.conformance(place)),
    associatedTypes: readAssociatedTypes(names),
    builtins: readBuiltins(names),
    captures: readCaptures(names),
    dynamicReplacements: readDynamicReplacements(names),
    accessibleFunctions: readAccessibleFunctions(names),
    entryPoint: readEntryPoint(names),
  };
  // Some imported C types are in no list, and are met only through what refers to them.
  const found = new Set(types.map(({ address }) => address));
  for (const context of names.contexts.values()) {
    if (!isTypeContext(context) || found.has(names.memory.addressOf(context.place))) continue;
    names.memory.attempt(() => types.push(typeReader.read(context)));
  }
  return metadata;
}

/** The Swift declarations of a binary, stripped or not. Damage becomes a warning, and the rest is still read. */
export function readSwiftMetadata(binary: MachOBinary): SwiftMetadata {
  return binary.table(readAll);
}
