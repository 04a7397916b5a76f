// Classes, actors, structs and enums.
import { cached } from "../../support/cached.js";
import type { ValueOf } from "../../binary/struct.js";
import type { Node } from "../../demangle/swift/tree.js";
import { type GenericLayout, genericLayout } from "./generic-layout.js";
import { parameterNames, requirementTexts } from "./generics.js";
import type { RecordReader, Target } from "../contents/metadata-memory.js";
import { declarationAt, type MethodRecord, methodsOf, qualifiedName, VTABLE_FLAGS } from "./methods.js";
import type { SwiftCase, SwiftField, SwiftOverride, SwiftType } from "./model.js";
import { COMPUTED, type ContextRecord, DESCRIPTOR, type SwiftNames } from "./names.js";
import {
  ClassDescriptor,
  CONTEXT_FLAGS,
  ContextDescriptor,
  FIELD_FLAGS,
  FieldDescriptor,
  FieldRecord,
  MetadataPattern,
  METHOD_DESCRIPTOR_SIZE,
  MethodDescriptor,
  MethodOverride,
  SingletonInitialization,
  TypeDescriptor,
  TypeGenericHeader,
  ValueTypeDescriptor,
  VTableHeader,
} from "./records.js";

/** A descriptor's parts, as far as they could be read. */
interface Parts {
  accessor?: Target;
  fields?: Target;
  superclass?: Target;
  /** The extended type of an extension. */
  extended?: Target;
  generics?: GenericLayout;
  instantiate?: Target;
  complete?: Target;
  vtable?: readonly MethodRecord[];
  overrides?: readonly ValueOf<typeof MethodOverride>[];
}

export function isTypeContext({ kind }: ContextRecord): boolean {
  return kind === "class" || kind === "struct" || kind === "enum";
}

/** The optional parts follow one another, so each is found only by reading those before it. */
function readTypeParts(reader: RecordReader, { flags, kind }: ContextRecord, parts: Parts): void {
  Object.assign(parts, TypeDescriptor.read(reader));
  if (kind === "class") parts.superclass = ClassDescriptor.read(reader).superclass;
  else ValueTypeDescriptor.read(reader);
  if (flags & CONTEXT_FLAGS.isGeneric) {
    const { pattern } = TypeGenericHeader.read(reader);
    parts.generics = genericLayout(reader);
    if (pattern !== undefined)
      Object.assign(
        parts,
        reader.memory.attempt(() => MetadataPattern.read(reader.memory.at(pattern, "Swift metadata pattern"))),
      );
  }
  if (kind === "class" && flags & CONTEXT_FLAGS.hasResilientSuperclass) reader.relative();
  if (flags & CONTEXT_FLAGS.foreignInitialization) parts.complete = reader.relative();
  else if (flags & CONTEXT_FLAGS.singletonInitialization)
    parts.complete = SingletonInitialization.read(reader).complete;
  if (kind !== "class") return;
  if (flags & CONTEXT_FLAGS.hasVTable)
    parts.vtable = reader.list(MethodDescriptor, VTableHeader.read(reader).count, METHOD_DESCRIPTOR_SIZE);
  if (flags & CONTEXT_FLAGS.hasOverrides) parts.overrides = reader.list(MethodOverride, reader.u32());
}

/** How many of a type and those around it have generic arguments. */
function boundLevels(type: Node | undefined): number {
  for (let count = 0, node = type; ;) {
    if (node?.kind === "nominal") node = node.context;
    else if (node?.kind === "extension") node = node.extended;
    else if (node?.kind === "boundGeneric") [node, count] = [node.base, count + 1];
    else return count;
  }
}

export class TypeReader {
  readonly #names: SwiftNames;
  readonly #parts = new Map<ContextRecord, Parts>();

  constructor(names: SwiftNames) {
    this.#names = names;
  }

  read(context: ContextRecord): SwiftType {
    const names = this.#names;
    const { memory } = names;
    const { kind, flags, node } = context;
    const parts = this.#partsOf(context);
    let holder = context.parent;
    while (holder?.kind === "anonymous") holder = holder.parent;
    const records = parts.fields === undefined ? [] : (memory.attempt(() => this.#fieldRecords(parts.fields)) ?? []);
    // A private or local type has an anonymous context of its own, which repeats its generic parameters.
    const outer = context.parent?.kind === "anonymous" ? context.parent.parent : context.parent;
    const outerCount = this.#parameters(outer).length;
    const inherited = new Set(this.#requirements(outer));
    const name = names.text(node);
    return {
      name,
      kind: kind === "class" && flags & CONTEXT_FLAGS.isActor ? "actor" : (kind as SwiftType["kind"]),
      address: memory.addressOf(context.place),
      shortName: names.text(node.kind === "nominal" ? node.name : node),
      module: context.module,
      parent: holder && isTypeContext(holder) ? memory.addressOf(holder.place) : undefined,
      genericParameters: parameterNames(this.#parameters(context).subarray(outerCount), this.#depthWithin(outer)),
      requirements: this.#requirements(context).filter((text) => !inherited.has(text)),
      superclass: names.typeText(parts.superclass),
      fields: kind === "enum" ? [] : records.map((record) => this.#field(name, record)),
      cases: kind === "enum" ? records.map((record) => this.#case(name, record)) : [],
      methods: memory.attempt(() => methodsOf(names, parts.vtable ?? [], VTABLE_FLAGS)) ?? [],
      overrides: (parts.overrides ?? []).flatMap((record) => memory.attempt(() => this.#override(record)) ?? []),
      accessor: memory.code(parts.accessor),
      instantiationFunction: memory.code(parts.instantiate),
      completionFunction: memory.code(parts.complete),
    };
  }

  #partsOf(context: ContextRecord): Parts {
    return cached(this.#parts, context, () => {
      const parts: Parts = {};
      const { memory } = this.#names;
      memory.attempt(() => {
        const reader = memory.at(context.place, DESCRIPTOR);
        ContextDescriptor.read(reader);
        if (isTypeContext(context)) return readTypeParts(reader, context, parts);
        if (context.kind === "extension") parts.extended = reader.relative();
        else if (context.kind !== "anonymous") return;
        if (context.flags & CONTEXT_FLAGS.isGeneric) parts.generics = genericLayout(reader);
      });
      return parts;
    });
  }

  /** Its own and those of every context around it. */
  #parameters(context: ContextRecord | undefined): Uint8Array {
    const parameters = (context && this.#partsOf(context).generics?.parameters) ?? new Uint8Array();
    this.#names.memory.spend(parameters.length);
    return parameters;
  }

  #requirements(context: ContextRecord | undefined): string[] {
    return requirementTexts(this.#names, (context && this.#partsOf(context).generics?.requirements) ?? []);
  }

  /** The depth of the parameters that a type within `context` adds. */
  #depthWithin(context: ContextRecord | undefined): number {
    let depth = 0;
    for (let outer = context; outer && this.#parameters(outer).length > 0; outer = outer.parent) {
      const { extended } = this.#partsOf(outer);
      if (extended !== undefined)
        return depth + (boundLevels(this.#names.memory.attempt(() => this.#names.mangled(extended))) || 1);
      if (this.#parameters(outer).length > this.#parameters(outer.parent).length) depth++;
    }
    return depth;
  }

  #fieldRecords(target: Target): ValueOf<typeof FieldRecord>[] {
    const reader = this.#names.memory.at(target, "Swift field descriptor");
    const { count, recordSize } = FieldDescriptor.read(reader);
    return reader.list(FieldRecord, count, recordSize);
  }

  #member(owner: string, record: ValueOf<typeof FieldRecord>): Pick<SwiftField, "name" | "type"> {
    const names = this.#names;
    const { memory } = names;
    // The compiler can be told to leave names out.
    const name =
      (record.name !== undefined && memory.attempt(() => memory.string(record.name, "Swift field name"))) || "";
    const type = names.typeText(record.type);
    const exported = type?.startsWith(COMPUTED) ? names.exported.memberType(owner, name) : undefined;
    return { name, type: exported ? memory.attempt(() => names.text(exported)) : type };
  }

  #field(owner: string, record: ValueOf<typeof FieldRecord>): SwiftField {
    const { name, type } = this.#member(owner, record);
    const [, ownership = "strong", referent = type] = /^(weak|unowned|unowned\(unsafe\)) (.*)/.exec(type ?? "") ?? [];
    const isMutable = (record.flags & FIELD_FLAGS.isMutable) !== 0;
    return { name, type: referent, isMutable, ownership: ownership as SwiftField["ownership"] };
  }

  #case(owner: string, record: ValueOf<typeof FieldRecord>): SwiftCase {
    const isIndirect = (record.flags & FIELD_FLAGS.isIndirect) !== 0;
    return { ...this.#member(owner, record), hasPayload: record.type !== undefined, isIndirect };
  }

  #override({ owner, method, code }: ValueOf<typeof MethodOverride>): SwiftOverride {
    const names = this.#names;
    const { memory } = names;
    const address = memory.code(code);
    const descriptor = memory.resolve(method);
    const declaration = declarationAt(names, descriptor);
    if (declaration) return { method: names.text(declaration), address };
    const base = memory.resolve(owner);
    const baseName = base === undefined ? "<unknown>" : names.text(names.described(base));
    const vtable = typeof base === "number" ? (this.#partsOf(names.context(base)).vtable ?? []) : [];
    const index =
      typeof descriptor === "number" && vtable.length > 0
        ? (descriptor - vtable[0].place) / METHOD_DESCRIPTOR_SIZE
        : -1;
    const entry = vtable[index] && methodsOf(names, [vtable[index]], VTABLE_FLAGS)[0];
    return { method: entry ? qualifiedName(baseName, { ...entry, index }) : `${baseName}.<unknown>`, address };
  }
}
