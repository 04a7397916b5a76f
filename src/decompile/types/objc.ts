// What Objective-C's metadata, and its habits of naming, say of methods and objects.
import type { MachOBinary } from "../../macho/binary.js";
import { readObjCMetadata } from "../../macho/objc/metadata.js";
import type { ObjCClass, ObjCIvar, ObjCMethod } from "../../macho/objc/model.js";
import { decodeTypes } from "../../macho/objc/types.js";
import { cached } from "../../support/cached.js";
import type { Signature } from "../ir/signature.js";
import type { Field, Member, SourceType } from "../ir/type.js";
import { layOut, type Parameter } from "./abi.js";
import { ID, recordOf, typeNamed } from "./c-types.js";
import { nounIn } from "./words.js";

export interface Method {
  readonly className: string;
  readonly isInstance: boolean;
  readonly method: ObjCMethod;
}

const MAX_ANCESTORS = 64;
const MAX_RECORD_TEXT = 512;
export const keywordsOf = (selector: string): string[] => selector.match(/[^:]*:/g) ?? [];

/** A struct whose members are all scalars or such structs, from the encoding that mentions it. */
function recordIn(encoding: string, tag: string): SourceType | undefined {
  const start = encoding.indexOf(`{${tag}=`);
  const members: Member[] = [];
  let [depth, end] = [0, 0];
  for (const [token] of start < 0
    ? []
    : encoding.slice(start, start + MAX_RECORD_TEXT).matchAll(/\{[^={}]*=|"[^"]*"|\^[a-zA-Z]|./g)) {
    if (token[0] === "{") depth++;
    else if (token === "}" && --depth === 0) return recordOf(tag, members, 8 * end);
    else if (token !== "}" && token[0] !== '"') {
      const type = typeNamed(decodeTypes(token).at(0)?.("") ?? "");
      if (type.bits === 0) return undefined;
      const offset = Math.ceil(end / (type.bits / 8)) * (type.bits / 8);
      members.push({ name: `field${members.length + 1}`, offset, type });
      end = offset + type.bits / 8;
    }
  }
  return undefined;
}

export class ObjCFacts {
  readonly isPresent: boolean;
  readonly #classes = new Map<string, ObjCClass>();
  readonly #methods = new Map<bigint | undefined, Method>();
  /** Null where two declarations pass their values differently. */
  readonly #encodings = new Map<string, string | null>();
  readonly #properties = new Map<string, string>();
  readonly #ivars = new Map<bigint | undefined, ObjCIvar>();
  readonly #numbers = new Map<bigint, string>();
  readonly #protocols = new Map<bigint, string>();
  readonly #instances = new Map<string, SourceType>();
  readonly #swiftFields: (className: string, name: string) => SourceType | undefined;

  constructor(image: MachOBinary, swiftFields: (className: string, name: string) => SourceType | undefined) {
    this.#swiftFields = swiftFields;
    this.isPresent = image.section("__objc_imageinfo") !== undefined;
    if (!image.allSections.some(({ name }) => /^__objc_((class|cat|proto)list|\w+obj)$/.test(name))) return;
    const { classes, categories, protocols, numbers } = readObjCMetadata(image);
    for (const { address, value } of numbers) this.#numbers.set(address, value);
    for (const { address, name } of protocols) this.#protocols.set(address, name);
    for (const owner of classes) {
      this.#classes.set(owner.name, owner).set(owner.demangled ?? owner.name, owner);
      for (const ivar of owner.ivars) this.#ivars.set(ivar.offsetAddress, ivar);
    }
    for (const owner of [...classes, ...categories, ...protocols]) {
      const className = ("className" in owner ? owner.className : (owner.demangled ?? owner.name)) ?? "NSObject";
      const optional = "optionalInstanceMethods" in owner ? owner.optionalInstanceMethods : [];
      for (const list of [owner.instanceMethods, owner.classMethods, optional]) {
        for (const method of list) {
          this.#methods.set(method.address, { className, isInstance: list !== owner.classMethods, method });
          const known = this.#encodings.get(method.name);
          this.#encodings.set(method.name, known === undefined || known === method.types ? method.types : null);
        }
      }
      for (const { name, attributes } of owner.properties) {
        const type = /^T(.*?)(,|$)/.exec(attributes)?.[1] ?? "";
        this.#properties.set(name, (this.#properties.get(name) ?? type) === type ? type : "");
      }
    }
  }

  methodAt(address: bigint): Method | undefined {
    return this.#methods.get(address);
  }

  numberAt(address: bigint): string | undefined {
    return this.#numbers.get(address);
  }

  protocolAt(address: bigint): string | undefined {
    return this.#protocols.get(address);
  }

  isProperty(selector: string): boolean {
    return this.#properties.has(selector);
  }

  /** By the variable that holds its offset. */
  ivarAt(address: bigint): Field | undefined {
    const ivar = this.#ivars.get(address);
    return ivar && { path: ivar.name, type: this.#typesIn(ivar.type).at(0) };
  }

  instanceOf(className: string): SourceType {
    return cached(this.#instances, className, () => ({
      name: className.includes(".") ? className.replace(/^\w+\./, "") : `${className} *`,
      kind: "object",
      bits: 64,
      fieldAt: (offset, bits) => this.#fieldOf(className, offset, bits),
    }));
  }

  /** A method's own signature. */
  declarationOf({ className, isInstance, method }: Method): Signature {
    return this.signatureFrom(method.name, method.types, isInstance ? this.instanceOf(className) : typeNamed("Class"));
  }

  /** What the image's own declarations say that a message takes, with `_cmd`. */
  signatureOf(selector: string): Signature | undefined {
    const encoding = this.#encodings.get(selector);
    const signature = encoding ? this.signatureFrom(selector, encoding, ID) : undefined;
    const [type] = signature?.resultType === ID ? this.#typesIn(this.#properties.get(selector) ?? "") : [];
    return type?.kind === "object" ? layOut([{ type: ID }, { type: typeNamed("SEL") }], type) : signature;
  }

  signatureFrom(selector: string, encoding: string, self: SourceType): Signature {
    const keywords = keywordsOf(selector);
    const [result, , , ...types] = this.#typesIn(encoding, keywords.length + 3);
    const parameters = keywords.map((keyword, at): Parameter => ({ name: nounIn(keyword), type: types.at(at) ?? ID }));
    return layOut([{ name: "self", type: self }, { name: "_cmd", type: typeNamed("SEL") }, ...parameters], result);
  }

  #typesIn(encoding: string, count = 0): SourceType[] {
    return decodeTypes(encoding, count).map((spell) => {
      const text = spell("").replace(/^((const|in|out|inout|bycopy|byref|oneway|_Atomic) )+/, "");
      if (text.includes("/* unknown */")) return text.endsWith("*") ? typeNamed("void *") : typeNamed("unknown");
      if (/^id\b(?!.*\*$)|\(\^/.test(text)) return ID;
      const [, className] = /^(?!struct|union|unsigned|long|id |char |void )([A-Z_][\w.]*)(<.*>)? \*$/.exec(text) ?? [];
      if (className && encoding.includes('@"')) return this.instanceOf(className);
      const name = text
        .replace(/^struct _?/, "")
        .replace("unsigned long long", "NSUInteger")
        .replace("long long", "NSInteger");
      const type = typeNamed(name.startsWith("{") ? "struct" : name);
      return (
        (type.kind === "record" && type.bits === 0 && recordIn(encoding, name.startsWith("{") ? "?" : text.slice(7))) ||
        type
      );
    });
  }

  #fieldOf(className: string, offset: number, bits: number): Field | undefined {
    let owner = this.#classes.get(className);
    for (let count = 0; owner && count < MAX_ANCESTORS; count++, owner = this.#classes.get(owner.superclass ?? "")) {
      const ivar = owner.ivars.find(
        ({ offset: start, size }) => start && offset >= start && offset + bits / 8 <= start + size,
      );
      if (!ivar) continue;
      const type = owner.isSwift
        ? this.#swiftFields(owner.demangled ?? owner.name, ivar.name)
        : this.#typesIn(ivar.type).at(0);
      if (8 * ivar.size === bits || (bits === 0 && ivar.offset === offset)) return { path: ivar.name, type };
      const within = offset - (ivar.offset as number);
      const inner = type?.kind === "record" ? type.fieldAt?.(within, bits) : undefined;
      return { path: `${ivar.name}.${inner?.path ?? `at${within}`}`, type: inner?.type };
    }
    return undefined;
  }
}
