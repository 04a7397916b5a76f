// Names that Objective-C and Swift metadata give to data, in the words of the symbols that stripping removes.
import { MachOBinary } from "../../../macho/binary.js";
import { MetadataMemory } from "../../../macho/contents/metadata-memory.js";
import { readSwiftMetadata } from "../../../macho/swift/metadata.js";
import { SwiftNames } from "../../../macho/swift/names.js";
import type { FunctionMap } from "../functions.js";
import { className, type OwnedIvar } from "./classes.js";

export const CLASS_PREFIX = "_OBJC_CLASS_$_";
const TYPE_NAMES = "__swift5_typeref";

/** As in "Counter._count". */
export const ivarName = ({ owner, ivar }: OwnedIvar): string => `${className(owner)}.${ivar.name}`;

export class DataNames {
  readonly #functions: FunctionMap;
  #declared: Map<number, string> | undefined;
  #swiftNames: SwiftNames | undefined;

  constructor(functions: FunctionMap) {
    this.#functions = functions;
  }

  /** By their offsets from the base address. */
  get declared(): ReadonlyMap<number, string> {
    return (this.#declared ??= this.#readDeclared());
  }

  nameAt(offset: number): string | undefined {
    return this.declared.get(offset) ?? this.#typeReferenceAt(offset);
  }

  #readDeclared(): Map<number, string> {
    const functions = this.#functions;
    const { image, classes, regions } = functions;
    const names = new Map<number, string>();
    const add = (address: bigint | undefined, name: string): void => {
      if (address !== undefined) names.set(functions.offsetOf(address), name);
    };
    for (const owner of classes.all) {
      add(owner.address, owner.isSwift ? `type metadata for ${className(owner)}` : CLASS_PREFIX + owner.name);
      const prefix = owner.isSwift ? "direct field offset for " : "_OBJC_IVAR_$_";
      for (const ivar of owner.ivars) add(ivar.offsetAddress, prefix + ivarName({ owner, ivar }));
    }
    if (!(image instanceof MachOBinary) || !regions.has(/^__swift5_/)) return names;
    const { types, protocols, conformances } = readSwiftMetadata(image);
    for (const { address, name } of types) add(address, `nominal type descriptor for ${name}`);
    for (const { address, name } of protocols) add(address, `protocol descriptor for ${name}`);
    for (const { address, type, protocol } of conformances)
      add(address, `protocol conformance descriptor for ${type} : ${protocol}`);
    return names;
  }

  /** Swift's code asks for a type by a mangled name, or by a distance to one and its length, negated in a cache. */
  #typeReferenceAt(offset: number): string | undefined {
    const { regions } = this.#functions;
    const isName = (place: number): boolean => regions.at(place)?.section.name === TYPE_NAMES;
    const record = isName(offset) || offset % 4 !== 0 ? undefined : regions.read(offset, 8);
    const [name, length] = record ? [offset + record.readInt32LE(0), record.readInt32LE(4)] : [offset, 0];
    if (!isName(name) || (record && regions.bytesFrom(name)[Math.abs(length)] !== 0)) return undefined;
    const type = this.#typeText(name);
    if (type === undefined || (record && length === 0)) return undefined;
    return length < 0 ? `demangling cache variable for type metadata for ${type}` : `mangled name of ${type}`;
  }

  #typeText(place: number): string | undefined {
    const { image } = this.#functions;
    if (!(image instanceof MachOBinary)) return undefined;
    return (this.#swiftNames ??= new SwiftNames(new MetadataMemory(image, "Swift"))).typeText(place);
  }
}
