// Protocols, and the conformances of types to them.
import { cached } from "../../support/cached.js";
import { leaf, type Node } from "../../demangle/swift/tree.js";
import { requirementTexts } from "./generics.js";
import type { RecordReader, Target } from "../contents/metadata-memory.js";
import { declarationAt, methodsOf, qualifiedName, REQUIREMENT_FLAGS } from "./methods.js";
import type { SwiftConformance, SwiftMethod, SwiftProtocol, SwiftWitness } from "./model.js";
import { DESCRIPTOR, type SwiftNames } from "./names.js";
import {
  CONFORMANCE_FLAGS,
  ConformanceDescriptor,
  CONTEXT_FLAGS,
  ContextDescriptor,
  GenericRequirement,
  GenericWitnessTable,
  METHOD_DESCRIPTOR_SIZE,
  MethodDescriptor,
  PACK_SHAPE_SIZE,
  ProtocolDescriptor,
  ResilientWitness,
} from "./records.js";

const TYPE_REFERENCES = { descriptor: 0, indirectDescriptor: 1, objcName: 2, indirectObjCClass: 3 } as const;
/** In words: a class's read-only data comes after its isa, superclass, cache and vtable. */
const OBJC_CLASS_DATA = 4;

interface KnownProtocol {
  readonly protocol: SwiftProtocol;
  /** By the place of each requirement. */
  readonly methods: ReadonlyMap<Target, SwiftMethod>;
}

export class ProtocolReader {
  readonly #names: SwiftNames;
  readonly #protocols = new Map<Target, KnownProtocol>();

  constructor(names: SwiftNames) {
    this.#names = names;
  }

  protocol(place: number): SwiftProtocol {
    return this.#known(place).protocol;
  }

  /** Undefined when the type or the protocol is weakly linked and was left out. */
  conformance(place: number): SwiftConformance | undefined {
    const names = this.#names;
    const { memory } = names;
    const reader = memory.at(place, "Swift conformance");
    const { protocol: link, type: typeLink, witnessTable, flags } = ConformanceDescriptor.read(reader);
    const protocol = memory.resolve(link);
    const type = this.#conformingType(reader, (flags >> 3) & 7, typeLink);
    if (protocol === undefined || !type) return undefined;
    const isRetroactive = (flags & CONFORMANCE_FLAGS.isRetroactive) !== 0;
    if (isRetroactive) reader.relative(); // the module that declares it
    const requirements = requirementTexts(names, reader.list(GenericRequirement, (flags >> 8) & 0xff));
    reader.skip((flags >>> 24) * PACK_SHAPE_SIZE);
    const local = typeof protocol === "number" ? this.#known(protocol) : undefined;
    const witnesses =
      flags & CONFORMANCE_FLAGS.hasResilientWitnesses
        ? this.#resilientWitnesses(reader, local)
        : this.#tableWitnesses(witnessTable, local);
    const generic = flags & CONFORMANCE_FLAGS.hasGenericWitnessTable ? GenericWitnessTable.read(reader) : undefined;
    return {
      type: names.text(type),
      protocol: names.text(names.described(protocol)),
      address: memory.addressOf(place),
      isRetroactive,
      globalActor: flags & CONFORMANCE_FLAGS.hasGlobalActor ? names.typeText(reader.relative()) : undefined,
      requirements,
      witnesses,
      instantiationFunction: memory.code(generic?.instantiate),
    };
  }

  #known(place: number): KnownProtocol {
    return cached(this.#protocols, place, () => {
      const names = this.#names;
      const { memory } = names;
      const { kind, node, flags } = names.context(place);
      const reader = memory.at(place, DESCRIPTOR);
      if (kind !== "protocol") throw reader.error("is not a protocol's");
      ContextDescriptor.read(reader);
      const { signatureCount, requirementCount, associatedTypeNames } = ProtocolDescriptor.read(reader);
      const signature = reader.list(GenericRequirement, signatureCount);
      const records = reader.list(MethodDescriptor, requirementCount, METHOD_DESCRIPTOR_SIZE);
      const methods = methodsOf(names, records, REQUIREMENT_FLAGS);
      const protocol = {
        name: names.text(node),
        address: memory.addressOf(place),
        isClassBound: !(flags & CONTEXT_FLAGS.protocolAllowsAnyType),
        requirements: requirementTexts(names, signature, leaf("Self")),
        associatedTypes:
          associatedTypeNames === undefined
            ? []
            : memory.string(associatedTypeNames, "Swift name").split(" ").filter(Boolean),
        methods,
      };
      return { protocol, methods: new Map(methods.map((method) => [records[method.index].place, method])) };
    });
  }

  #conformingType(reader: RecordReader, kind: number, link: Target): Node | undefined {
    const names = this.#names;
    const { memory } = names;
    if (kind > TYPE_REFERENCES.indirectObjCClass) {
      return void memory.warnUnknown(
        reader.structure,
        reader.place - reader.position,
        `refers to its type in the unknown way ${kind}`,
      );
    }
    if (kind === TYPE_REFERENCES.objcName)
      return names.objcType("class", memory.string(link, "Objective-C class name"));
    const target = kind === TYPE_REFERENCES.descriptor ? link : memory.follow(link);
    if (target === undefined) return undefined;
    return kind === TYPE_REFERENCES.indirectObjCClass
      ? names.objcType("class", this.#objcClassName(target))
      : names.described(target);
  }

  #objcClassName(target: number | string): string {
    if (typeof target === "string") return target.replace(/^_OBJC_CLASS_\$_/, "");
    const { memory } = this.#names;
    const size = memory.pointerSize;
    // The low bits of the pointer mark a Swift class. The name follows three counts, padding and one pointer.
    const data = memory.at(memory.follow(target + OBJC_CLASS_DATA * size), "Objective-C class data").place;
    return memory.string(memory.follow(data - (data & 3) + (size === 8 ? 24 : 16)), "Objective-C class name");
  }

  /** A protocol that may gain requirements has its witnesses in pairs, each with the requirement that it meets. */
  #resilientWitnesses(reader: RecordReader, local: KnownProtocol | undefined): SwiftWitness[] {
    const names = this.#names;
    const { memory } = names;
    return reader.list(ResilientWitness, reader.u32()).flatMap(
      ({ requirement, witness }) =>
        memory.attempt(() => {
          const descriptor = memory.resolve(requirement);
          const method = local?.methods.get(descriptor);
          const declaration = method ? undefined : declarationAt(names, descriptor);
          const name =
            local && method ? qualifiedName(local.protocol.name, method) : declaration && names.text(declaration);
          return this.#witness(name, witness);
        }) ?? [],
    );
  }

  /** A table starts with its conformance. Only the protocol says how long it is, so that must be in this binary. */
  #tableWitnesses(table: Target, local: KnownProtocol | undefined): SwiftWitness[] {
    const { memory } = this.#names;
    if (typeof table !== "number" || !local) return [];
    const { name, methods } = local.protocol;
    const witnessOf = (method: SwiftMethod): SwiftWitness[] =>
      this.#witness(qualifiedName(name, method), memory.follow(table + (method.index + 1) * memory.pointerSize));
    return memory.attempt(() => methods.flatMap(witnessOf)) ?? [];
  }

  #witness(requirement: string | undefined, target: Target): SwiftWitness[] {
    if (requirement === undefined) return [];
    const { memory } = this.#names;
    memory.spend(requirement.length);
    const address = memory.code(target);
    return address === undefined ? [] : [{ requirement, address }];
  }
}
