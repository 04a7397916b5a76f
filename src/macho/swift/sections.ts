// The sections that hold their records end to end.
import { demangledName } from "../../demangle/demangle.js";
import { type RecordReader, type Target, relative } from "../contents/metadata-memory.js";
import type {
  SwiftAccessibleFunction,
  SwiftAssociatedTypes,
  SwiftBuiltin,
  SwiftCapture,
  SwiftDynamicReplacement,
} from "./model.js";
import type { SwiftNames } from "./names.js";
import {
  AccessibleFunction,
  AssociatedTypeDescriptor,
  AssociatedTypeRecord,
  BuiltinDescriptor,
  CaptureDescriptor,
  FunctionReplacement,
  MetadataSource,
  OpaqueTypeReplacement,
  ReplacementList,
  ReplacementScopeEntry,
} from "./records.js";

/** Damage to what a record points to is `read`'s to contain. Damage to a record's own size ends its section. */
export function recordsIn<T>(
  names: SwiftNames,
  section: string,
  read: (reader: RecordReader, address: bigint) => T,
): T[] {
  const { memory } = names;
  const records: T[] = [];
  for (const reader of memory.sections(section)) {
    memory.attempt(() => {
      while (reader.remaining > 0 && !memory.isExhausted) {
        memory.spend(1);
        records.push(read(reader, memory.addressOf(reader.place)));
      }
    });
  }
  return records;
}

function stringAt({ memory }: SwiftNames, target: Target): string {
  return memory.attempt(() => memory.string(target, "Swift name")) ?? "";
}

export function readAssociatedTypes(names: SwiftNames): SwiftAssociatedTypes[] {
  return recordsIn(names, "__swift5_assocty", (reader, address) => {
    const { type, protocol, count, recordSize } = AssociatedTypeDescriptor.read(reader);
    const aliases = reader
      .list(AssociatedTypeRecord, count, recordSize)
      .map((alias) => ({ name: stringAt(names, alias.name), type: names.typeText(alias.type) }));
    return { type: names.typeText(type), protocol: names.typeText(protocol), address, aliases };
  });
}

export function readBuiltins(names: SwiftNames): SwiftBuiltin[] {
  return recordsIn(names, "__swift5_builtin", (reader, address) => {
    const { type, flags, ...layout } = BuiltinDescriptor.read(reader);
    return { type: names.typeText(type), address, ...layout, isBitwiseTakable: (flags & 1) !== 0 };
  });
}

export function readCaptures(names: SwiftNames): SwiftCapture[] {
  return recordsIn(names, "__swift5_capture", (reader, address) => {
    const { typeCount, sourceCount, bindingCount } = CaptureDescriptor.read(reader);
    const types = reader.list(relative, typeCount, 4).map((type) => names.typeText(type));
    const metadataSources = reader
      .list(MetadataSource, sourceCount)
      .map(({ type, source }) => ({ type: names.typeText(type), source: stringAt(names, source) }));
    return { address, types, metadataSources, bindingCount };
  });
}

function replacement(
  names: SwiftNames,
  kind: SwiftDynamicReplacement["kind"],
  link: Target,
  address: bigint | undefined,
): SwiftDynamicReplacement {
  const { memory } = names;
  const target = memory.attempt(() => memory.resolve(link));
  const subject = names.subjectOf(target);
  return {
    kind,
    original: subject ? names.text(subject) : typeof target === "string" ? target : undefined,
    originalAddress: typeof target === "number" ? memory.addressOf(target) : undefined,
    address,
  };
}

export function readDynamicReplacements(names: SwiftNames): SwiftDynamicReplacement[] {
  const { memory } = names;
  const inScope = (scope: Target): SwiftDynamicReplacement[] => {
    const reader = memory.at(scope, "Swift replacement scope");
    return reader
      .list(FunctionReplacement, ReplacementList.read(reader).count)
      .map(({ key, code }) => replacement(names, "function", key, memory.code(code)));
  };
  const functions = recordsIn(names, "__swift5_replace", (reader) =>
    reader
      .list(ReplacementScopeEntry, ReplacementList.read(reader).count)
      .flatMap(({ scope }) => memory.attempt(() => inScope(scope)) ?? []),
  );
  const types = recordsIn(names, "__swift5_replac2", (reader) =>
    reader
      .list(OpaqueTypeReplacement, ReplacementList.read(reader).count)
      .map(({ original, replacement: place }) =>
        replacement(names, "opaqueType", original, typeof place === "number" ? memory.addressOf(place) : undefined),
      ),
  );
  return [...functions, ...types].flat();
}

export function readAccessibleFunctions(names: SwiftNames): SwiftAccessibleFunction[] {
  return recordsIn(names, "__swift5_acfuncs", (reader) => {
    const { name: link, type, code, flags } = AccessibleFunction.read(reader);
    const name = stringAt(names, link);
    const demangled = demangledName(name);
    names.memory.spend(demangled?.length ?? 0);
    return {
      name,
      demangled,
      type: names.typeText(type),
      address: names.memory.code(code),
      isDistributed: (flags & 1) !== 0,
    };
  });
}

/** Flags follow the pointer, in files from newer compilers. */
export function readEntryPoint({ memory }: SwiftNames): bigint | undefined {
  const [reader] = memory.sections("__swift5_entry");
  return reader && memory.attempt(() => memory.code(reader.relative()));
}
