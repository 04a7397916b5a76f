// What exported symbols add to the metadata. Exports survive stripping, so they are the only symbols that we use.
import { cached } from "../../support/cached.js";
import { parseSwiftName, printSwift } from "../../demangle/swift/swift.js";
import type { Entity, Node, Type } from "../../demangle/swift/tree.js";
import type { Export } from "../dyld/exports/export.js";
import type { MetadataMemory } from "../contents/metadata-memory.js";

/** Method descriptors, dynamic replacement keys and opaque type descriptors. */
const DESCRIPTOR = /(Tq|Tx|MQ)$/;
/** A property's getter, descriptor or offset, and an enum case's tag. */
const MEMBER = /(vg|vpMV|vpWvd|WC)$/;

/** The type of a property, or the payload of a case, whose constructor is `(Enum.Type) -> (Payload) -> Enum`. */
function storedType({ sort, type }: Entity): Type | undefined {
  if (sort !== "function") return type;
  const curried = type?.kind === "generic" ? type.type : type;
  if (curried?.kind !== "function" || curried.result.kind !== "function") return undefined;
  const { parameters } = curried.result;
  return parameters.length === 1 && !parameters[0].label ? parameters[0].type : { kind: "tuple", elements: parameters };
}

export class ExportedNames {
  readonly #memory: MetadataMemory;
  #descriptors: Map<bigint | undefined, string> | undefined;
  #members: readonly Export[] | undefined;
  readonly #trees = new Map<string, Node | null>();

  constructor(memory: MetadataMemory) {
    this.#memory = memory;
  }

  descriptorAt(place: number): string | undefined {
    const memory = this.#memory;
    if (!memory.holds(place))
      return memory.attempt(() => memory.binary.inCache?.importAt(memory.addressOf(place))?.symbol);
    this.#descriptors ??= new Map(this.#matching(DESCRIPTOR).map(({ address, name }) => [address, name]));
    return this.#descriptors.get(this.#memory.addressOf(place));
  }

  /** `owner` is a type's full name. */
  memberType(owner: string, member: string): Type | undefined {
    this.#members ??= this.#matching(MEMBER);
    // A mangled name may refer back to a word, but spells each out once.
    const word = /[a-z]+/.exec(member)?.[0] ?? "";
    this.#memory.spend(this.#members.length);
    for (const { name } of this.#members) {
      if (!name.includes(word)) continue;
      const tree = cached(this.#trees, name, () => parseSwiftName(name) ?? null);
      const entity = (tree?.kind === "symbol" ? tree.operands[0] : tree) as Node | undefined;
      if (entity?.kind !== "entity" || !entity.name) continue;
      if (printSwift(entity.name, "source") === member && printSwift(entity.context, "source") === owner)
        return storedType(entity);
    }
    return undefined;
  }

  #matching(pattern: RegExp): Export[] {
    return this.#memory.attempt(() => this.#memory.binary.exports)?.filter(({ name }) => pattern.test(name)) ?? [];
  }
}
