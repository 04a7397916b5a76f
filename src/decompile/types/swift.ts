// What Swift's names and reflection data say of functions and values.
import { parseSwiftName, printSwift } from "../../demangle/swift/swift.js";
import type { Entity, Node as Tree } from "../../demangle/swift/tree.js";
import type { MachOBinary } from "../../macho/binary.js";
import { readSwiftMetadata } from "../../macho/swift/metadata.js";
import type { SwiftType } from "../../macho/swift/model.js";
import { cached } from "../../support/cached.js";
import type { OpenCall } from "../frames/routine.js";
import type { Signature, Slot } from "../ir/signature.js";
import type { Field, Member, SourceType } from "../ir/type.js";
import { BIT_OF, SWIFT_SELF } from "../lift/places.js";
import { layOut, type Parameter } from "./abi.js";
import { BOOL, DOUBLE, FLOAT, plainType, pointerTo, recordOf, typeNamed, VOID } from "./c-types.js";

interface Owner {
  readonly name: string;
  readonly sort: string;
}

const WORD = plainType(64, false);
const twoWords = (name: string, first: string, second: string): SourceType =>
  recordOf(
    name,
    [first, second].map((member, at) => ({ name: member, offset: 8 * at, type: WORD })),
    128,
  );
export const STRING = twoWords("String", "bits", "object");
const unknown = (name: string): SourceType => ({ name, kind: "record", bits: 0 });

/** The types of the standard library and of Foundation that are passed in a known way, by their short names. */
function commonType(name: string): SourceType | undefined {
  const [, unsigned, bits] = /^(U?)Int(8|16|32|64|)$/.exec(name) ?? [];
  if (bits !== undefined) return { name, kind: "integer", bits: Number(bits || 64), isSigned: !unsigned };
  if (/^(Double|CGFloat|Float|Bool)$/.test(name))
    return { ...(name === "Bool" ? BOOL : name === "Float" ? FLOAT : DOUBLE), name };
  if (/^(String|Character)\??$/.test(name)) return { ...STRING, name };
  if (/^Data\??$/.test(name)) return twoWords(name, "range", "storage");
  if (/^CG(Point|Size|Rect)$/.test(name)) return typeNamed(name);
  const isReference = /^(\[.*\]|Set<.*>|Unsafe(Mutable)?(Raw)?Pointer.*|OpaquePointer|AnyObject|Error)\??$/.test(name);
  return isReference
    ? { name, kind: "object", bits: 64, fieldAt: /^(\[|Set<)/.test(name) ? countsAt : undefined }
    : undefined;
}

export const withoutModules = (text: string): string =>
  text.replace(/\(extension in \w+\):|(?<![\w.])\w+\.(?=[\w(])/g, "");

/** The heap object of an array, a dictionary or a set has its count and its capacity after the header. */
function countsAt(offset: number, bits: number): Field | undefined {
  return bits === 64 && (offset === 16 || offset === 24)
    ? { path: offset === 16 ? "count" : "capacity", type: WORD }
    : undefined;
}

/** The declaration behind a symbol, if the symbol is called as that would be. */
function entityIn(tree: Tree | undefined): Entity | undefined {
  if (tree?.kind === "symbol" && tree.operator === "Tj") return entityIn(tree.operands[0] as Tree);
  return tree?.kind === "entity" ? tree : undefined;
}

export class SwiftFacts {
  readonly #types = new Map<string, SwiftType>();
  readonly #entities = new Map<string, Entity | null>();
  readonly #owners = new Map<bigint | undefined, string>();
  readonly #instanceOf: (className: string) => SourceType;

  constructor(image: MachOBinary, hasSwift: boolean, instanceOf: (className: string) => SourceType) {
    this.#instanceOf = instanceOf;
    for (const type of hasSwift ? readSwiftMetadata(image).types : []) {
      this.#types.set(type.name, type);
      for (const { address, kind, isStatic, isAsync } of type.methods)
        if (!isStatic && !isAsync && kind !== "init") this.#owners.set(address, type.name);
      for (const { address, method } of type.overrides)
        if (!/init|^static/.test(method)) this.#owners.set(address, type.name);
    }
  }

  isClass(name: string): boolean {
    return /^(class|actor)$/.test(this.#types.get(name)?.kind ?? "");
  }

  fieldType(owner: string, name: string): SourceType | undefined {
    const text = this.#types.get(owner)?.fields.find((field) => field.name === name)?.type;
    return text === undefined ? undefined : this.#typeNamed(text);
  }

  /** For a method that only a class's table of methods tells of. */
  selfOf(address: bigint): Slot | undefined {
    const owner = this.#owners.get(address);
    return owner === undefined
      ? undefined
      : { place: SWIFT_SELF, bits: 64, isFloat: false, name: "self", type: this.#instanceOf(owner) };
  }

  /** It is partial: the metadata of generic types, and a `self` that is a value, follow the parameters. */
  signatureOf(symbol: string, call?: OpenCall): Signature | undefined {
    if (symbol.includes("_stringCompareWithSmolCheck"))
      return layOut(
        [STRING, STRING, plainType(32, false)].map((type) => ({ type })),
        BOOL,
      );
    const entity = cached(this.#entities, symbol, () => entityIn(parseSwiftName(symbol)) ?? null);
    if (!entity || !/^(function|initializer|deinitializer|accessor)$/.test(entity.sort)) return undefined;
    const isGeneric = entity.type?.kind === "generic";
    const type = entity.type?.kind === "generic" ? entity.type.type : entity.type;
    const called = entity.sort !== "accessor" && type?.kind === "function" ? type : undefined;
    if (called?.annotations.some(({ keyword }) => keyword.includes("async"))) return undefined;
    const stored = entity.sort === "accessor" && type && type.kind !== "function" ? this.#typeOf(type) : undefined;
    const all =
      called?.parameters.map(({ type: each, isVariadic }, at): Parameter => {
        const label = entity.labels?.[at] === "_" ? undefined : entity.labels?.[at];
        return { label, name: label, type: isVariadic ? (commonType("[Any]") as SourceType) : this.#typeOf(each) };
      }) ?? (stored && entity.role === "setter" ? [{ name: "newValue", type: stored }] : []);
    const cut = all.findIndex((parameter) => parameter.type.bits === 0);
    const result = called
      ? this.#typeOf(called.result)
      : entity.role === "setter"
        ? VOID
        : entity.role === "getter"
          ? stored
          : undefined;
    const owner = this.#ownerOf(entity);
    // A small value is passed after the parameters, unless the method changes it and so takes its address.
    const isChanged =
      call !== undefined &&
      (call.valueIn(SWIFT_SELF).op === "frame" || (call.site.unread & BIT_OF[SWIFT_SELF]) !== 0) &&
      (result === VOID || entity.role === "modify");
    const value =
      owner?.sort === "struct" && !isChanged && result !== VOID
        ? commonType(withoutModules(owner.name).replace(/^(Array|Dictionary|Set)$/, "[Any]"))
        : undefined;
    const trailing = value && cut < 0 ? [{ name: "self", label: "self", type: value }] : [];
    const signature = layOut(
      [...all.slice(0, cut < 0 ? undefined : cut), ...trailing],
      result && result.bits > 128 && !result.name.startsWith("CG") ? undefined : result,
    );
    const self = owner && !value ? this.#selfIn(owner, call !== undefined) : undefined;
    const canThrow = called?.annotations.some(({ keyword }) => keyword.includes("throws"));
    const isWhole =
      cut < 0 &&
      !isGeneric &&
      signature.resultType !== undefined &&
      (entity.context.kind === "module" || self?.type?.kind === "object");
    return {
      ...signature,
      parameters: [...(self ? [self] : []), ...signature.parameters],
      isPartial: !isWhole,
      canThrow,
    };
  }

  #ownerOf({ context, isStatic, sort }: Entity): Owner | undefined {
    const owner = context.kind === "extension" ? context.extended : context;
    return owner.kind !== "nominal" || isStatic || sort === "initializer"
      ? undefined
      : { name: printSwift(owner, "source") ?? "", sort: owner.sort };
  }

  /** Another module hides the size of its types, so their methods take an address. */
  #selfIn({ name, sort }: Owner, isImported: boolean): Slot | undefined {
    const layout = sort === "struct" ? this.#layoutOf(name) : undefined;
    const type =
      sort === "class"
        ? this.#instanceOf(name.replace("__C.", ""))
        : layout && layout.bits > 256
          ? pointerTo(layout)
          : undefined;
    return type || isImported ? { place: SWIFT_SELF, bits: 64, isFloat: false, name: "self", type } : undefined;
  }

  /** A struct's fields lie in order, each at its alignment. It is known up to the first field whose size is not. */
  #layoutOf(name: string): SourceType | undefined {
    const members: Member[] = [];
    let end = 0;
    for (const field of this.#types.get(name)?.fields ?? []) {
      const type = this.#typeNamed(field.type ?? "");
      if (type.bits === 0) break;
      const alignment = Math.min(8, type.bits / 8);
      const offset = Math.ceil(end / alignment) * alignment;
      members.push(
        { name: field.name, offset, type },
        ...(type.members ?? []).map((inner) => ({
          ...inner,
          name: `${field.name}.${inner.name}`,
          offset: offset + inner.offset,
        })),
      );
      end = offset + type.bits / 8;
    }
    return members.length > 0
      ? { ...recordOf(name.replace(/^\w+\./, ""), members, 8 * end), members: undefined }
      : undefined;
  }

  #typeNamed(text: string): SourceType {
    const plain = text.replace(/\?$/, "");
    if (
      this.isClass(plain) ||
      /^__C\.(NS|UI|AV|CA)(?!Range|.*(Result|Options|Key|Style|Type|Mode|Insets|Name)$)\w+$/.test(plain)
    )
      return this.#instanceOf(plain.replace("__C.", ""));
    // A module may have a type of its own with a common name.
    const isCommon = /^(\[|(Swift|Foundation|CoreGraphics|CoreFoundation|__C)\.)/.test(text);
    return (isCommon ? commonType(withoutModules(text)) : undefined) ?? unknown(withoutModules(text));
  }

  #typeOf(tree: Tree): SourceType {
    if (tree.kind === "tuple" && tree.elements.length === 0) return VOID;
    if (tree.kind === "function" && !tree.convention) return twoWords("Closure", "function", "context");
    if (tree.kind === "qualified")
      return tree.qualifier.includes("inout") ? pointerTo(this.#typeOf(tree.type)) : this.#typeOf(tree.type);
    const text = printSwift(tree, "source") ?? "";
    if (tree.kind === "nominal" && tree.sort === "class") return this.#instanceOf(text.replace("__C.", ""));
    // These have no fixed size, so their address is passed.
    if (tree.kind === "parameter" || /^(Any|Foundation\.(URL|Date|UUID|Locale))\??$/.test(text))
      return { ...unknown(withoutModules(text)), bits: 256 };
    return this.#typeNamed(text);
  }
}
