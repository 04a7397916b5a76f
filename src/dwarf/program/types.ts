// Reads types from their entries. Members and what a pointer points to are read at their first use.
import { cached, once } from "../../support/cached.js";
import { AT, TAG } from "../constants.js";
import type { DwarfParts } from "../dwarf.js";
import type { Entry } from "../units/unit.js";
import { ByteReader } from "../../binary/reader.js";
import {
  arrayOf,
  type DataType,
  type Member,
  pointerSpelling,
  type RunTimeCount,
  type Spelling,
  typeText,
  UNKNOWN,
  VOID,
} from "./data-type.js";
import { blockOf, childrenOf, constantOf, holderOf } from "./entries.js";
import type { Names } from "./names.js";

const MAX_TYPE_DEPTH = 64;
/** A type can name another many times, so a short chain of them can have a name of any length. */
const MAX_TYPE_NAME = 4096;
const ATE = { boolean: 2, complex: 3, float: 4, signed: 5, signedChar: 6, unsigned: 7, unsignedChar: 8, UTF: 0x10 };
const PASS_BY_REFERENCE = 4;
const DEFAULTED_IN_CLASS = 1;
const PLUS_CONSTANT = 0x23;

type ByTag = Readonly<Record<number, string | undefined>>;
const QUALIFIERS: ByTag = {
  [TAG.const_type]: "const",
  [TAG.volatile_type]: "volatile",
  [TAG.restrict_type]: "restrict",
  [TAG.atomic_type]: "_Atomic",
  [TAG.LLVM_ptrauth_type]: "__ptrauth",
};
const POINTER_MARKS: ByTag = { [TAG.pointer_type]: "*", [TAG.reference_type]: "&", [TAG.rvalue_reference_type]: "&&" };
const KEYWORDS: ByTag = {
  [TAG.structure_type]: "struct",
  [TAG.class_type]: "class",
  [TAG.union_type]: "union",
  [TAG.enumeration_type]: "enum",
};
/** C89, C, C99, C11, Objective-C and C17, in which a struct's name needs its keyword. */
const C_LANGUAGES = [0x01, 0x02, 0x0c, 0x1d, 0x10, 0x2c];

export class Types {
  readonly #parts: DwarfParts;
  readonly #names: Names;
  readonly #types = new Map<number, DataType>();
  readonly #spellings = new Map<number, Spelling>();
  #depth = 0;

  constructor(parts: DwarfParts, names: Names) {
    this.#parts = parts;
    this.#names = names;
  }

  /** The type of a variable or a member, or what a function returns. */
  of(owner: Entry): DataType {
    const { sections, units } = this.#parts;
    const read = (): DataType => {
      const holder = holderOf(units, owner, AT.type);
      const entry = holder && units.follow(holder, AT.type);
      return entry ? this.at(entry) : holder ? UNKNOWN : VOID;
    };
    return sections.attempt(read) ?? UNKNOWN;
  }

  at(entry: Entry): DataType {
    return cached(this.#types, entry.offset, () => this.#nested(entry, () => this.#read(entry)));
  }

  #nested<T>({ unit }: Entry, read: () => T): T {
    if (this.#depth >= MAX_TYPE_DEPTH) throw unit.reader.error(`nests types more than ${MAX_TYPE_DEPTH} deep`);
    this.#depth++;
    try {
      return read();
    } finally {
      this.#depth--;
    }
  }

  #read(entry: Entry): DataType {
    const { tag } = entry;
    const spelling = this.#spelling(entry);
    const size = entry.number(AT.byte_size);
    if (tag === TAG.typedef || QUALIFIERS[tag]) return { ...this.of(entry), spelling };
    if (POINTER_MARKS[tag]) {
      const kind = tag === TAG.pointer_type ? "pointer" : "reference";
      return { kind, spelling, size: size ?? entry.unit.addressSize, target: once(() => this.of(entry)) };
    }
    switch (tag) {
      case TAG.base_type:
        return baseType(entry.number(AT.encoding), spelling, size ?? 0);
      case TAG.unspecified_type:
        return { kind: "pointer", spelling, size: entry.unit.addressSize, target: () => VOID };
      case TAG.subroutine_type:
      case TAG.subprogram:
        return { kind: "function", spelling, size: 1 };
      case TAG.ptr_to_member_type:
        return { kind: "integer", spelling, size: this.of(entry).kind === "function" ? 16 : 8, isSigned: true };
      case TAG.array_type: {
        const array = countsOf(entry).reduceRight<DataType>(arrayOf, this.of(entry));
        return array.kind === "array" && entry.number(AT.GNU_vector) ? { ...array, isVector: true } : array;
      }
      case TAG.enumeration_type:
        return this.#enumeration(entry, spelling, size);
      default:
        return KEYWORDS[tag] ? this.#struct(entry, spelling) : { ...UNKNOWN, spelling };
    }
  }

  #enumeration(entry: Entry, spelling: Spelling, size: number | undefined): DataType {
    const base = this.of(entry);
    const stored = childrenOf(entry)
      .filter(({ tag }) => tag === TAG.enumerator)
      .map((child) => [child.string(AT.name) ?? "?", constantOf(child, AT.const_value) ?? 0n] as const);
    const isSigned = base.kind === "integer" ? base.isSigned : stored.some(([, value]) => value < 0n);
    return { kind: "enum", spelling, size: size ?? base.size, isSigned, enumerators: new Map(stored) };
  }

  #struct(declared: Entry, spelling: Spelling): DataType {
    const ownName = this.#names.qualified(declared) ?? "";
    // A compiler describes a class in full only in the unit that has its first virtual function.
    const entry =
      (declared.number(AT.declaration) && this.#names.find("type", ownName, declared.unit).at(0)) || declared;
    const children = (): Entry[] => this.#parts.sections.attempt(() => childrenOf(entry)) ?? [];
    const members = once(() => children().flatMap((child) => this.#member(child) ?? []));
    return {
      kind: "struct",
      spelling,
      size: entry.number(AT.byte_size) ?? 0,
      ownName,
      isUnion: entry.tag === TAG.union_type,
      isComplete: !entry.number(AT.declaration),
      members,
      isPinned: once(() => {
        const convention = entry.number(AT.calling_convention);
        if (convention !== undefined) return convention === PASS_BY_REFERENCE;
        return children().some((child) => child.number(AT.virtuality) || this.#isOwnCopyOrDestructor(child, entry));
      }),
    };
  }

  #isOwnCopyOrDestructor(method: Entry, owner: Entry): boolean {
    const isTrivial = method.number(AT.defaulted) === DEFAULTED_IN_CLASS || method.number(AT.deleted);
    if (method.tag !== TAG.subprogram || method.number(AT.artificial) || isTrivial) return false;
    const [name, ownerName] = [method, owner].map((entry) => entry.string(AT.name)?.replace(/<.*/, ""));
    if (name !== ownerName) return name?.startsWith("~") ?? false;
    const [, source, ...more] = childrenOf(method).map((parameter) => this.of(parameter));
    const target = source?.kind === "reference" && more.length === 0 ? source.target() : undefined;
    return target?.kind === "struct" && target.ownName === this.#names.qualified(owner);
  }

  #member(entry: Entry): Member | undefined {
    const isBase = entry.tag === TAG.inheritance;
    if (!isBase && (entry.tag !== TAG.member || entry.number(AT.declaration))) return undefined;
    const type = this.of(entry);
    const name = isBase ? typeText(type) : this.#parts.sections.attempt(() => entry.string(AT.name));
    const code = blockOf(entry, AT.data_member_location);
    if (code && code[0] !== PLUS_CONSTANT) return { name, type, bitOffset: code, isBase };
    const stated =
      code && this.#parts.sections.attempt(() => new ByteReader(code.subarray(1), entry.unit.reader).uleb());
    const start = 8 * (stated ?? entry.number(AT.data_member_location) ?? 0);
    const bitSize = entry.number(AT.bit_size);
    // Before DWARF 4, a bit-field is placed from the most significant bit of its storage.
    const fromTop = Number(BigInt.asIntN(32, constantOf(entry, AT.bit_offset) ?? 0n));
    const storage = 8 * (entry.number(AT.byte_size) ?? type.size);
    const within = bitSize !== undefined && entry.value(AT.bit_offset) !== undefined ? storage - fromTop - bitSize : 0;
    return { name, type, bitOffset: entry.number(AT.data_bit_offset) ?? start + within, bitSize, isBase };
  }

  #spellingOf(owner: Entry): Spelling {
    const { units } = this.#parts;
    const entry = units.follow(holderOf(units, owner, AT.type) ?? owner, AT.type);
    return entry ? this.#spelling(entry) : VOID.spelling;
  }

  #spelling(entry: Entry): Spelling {
    return cached(this.#spellings, entry.offset, () => {
      const [before, after] = this.#nested(entry, () => this.#spell(entry));
      return [before.slice(0, MAX_TYPE_NAME), after.slice(0, MAX_TYPE_NAME)];
    });
  }

  #spell(entry: Entry): Spelling {
    const { tag } = entry;
    const [mark, qualifier, keyword] = [POINTER_MARKS[tag], QUALIFIERS[tag], KEYWORDS[tag]];
    if (mark ?? tag === TAG.ptr_to_member_type) return pointerSpelling(this.#spellingOf(entry), mark ?? "::*");
    if (!qualifier && ![TAG.array_type, TAG.subroutine_type, TAG.subprogram].some((each) => each === tag)) {
      const name = this.#names.qualified(entry);
      const needsKeyword = keyword && (!name || C_LANGUAGES.includes(entry.unit.root.number(AT.language) ?? 0));
      return [needsKeyword ? `${keyword} ${name ?? "{...}"}` : (name ?? "?"), ""];
    }
    const [before, after] = this.#spellingOf(entry);
    if (qualifier) {
      if (before.startsWith(`${qualifier} `) && !before.endsWith("*")) return [before, after];
      return [before.endsWith("*") ? before + qualifier : `${qualifier} ${before}`, after];
    }
    if (tag === TAG.array_type)
      return [
        before,
        countsOf(entry)
          .map((count) => `[${typeof count === "number" ? count : ""}]`)
          .join("") + after,
      ];
    const parameters = childrenOf(entry).flatMap((child) => {
      if (child.tag === TAG.unspecified_parameters) return "...";
      return child.tag === TAG.formal_parameter ? typeText({ spelling: this.#spellingOf(child) }) : [];
    });
    return [before, `(${parameters.join(", ") || "void"})${after}`];
  }
}

function countsOf(array: Entry): (number | RunTimeCount | undefined)[] {
  const ranges = childrenOf(array).filter(({ tag }) => tag === TAG.subrange_type);
  return ranges.slice(0, MAX_TYPE_DEPTH).map((entry) => {
    const [attribute, addend] = entry.value(AT.count) === undefined ? [AT.upper_bound, 1] : [AT.count, 0];
    if (entry.value(attribute) === undefined) return undefined;
    const bound = constantOf(entry, attribute);
    return bound === undefined ? { entry, attribute, addend } : Math.max(0, Number(BigInt.asIntN(64, bound)) + addend);
  });
}

function baseType(encoding: number | undefined, spelling: Spelling, size: number): DataType {
  const isSigned = encoding === ATE.signed || encoding === ATE.signedChar;
  switch (encoding) {
    case ATE.float:
      return { kind: "float", spelling, size };
    case ATE.complex:
      return { kind: "complex", spelling, size };
    case ATE.boolean:
      return { kind: "integer", spelling, size, isSigned, shownAs: "boolean" };
    case ATE.signedChar:
    case ATE.unsignedChar:
    case ATE.UTF:
      return { kind: "integer", spelling, size, isSigned, shownAs: "character" };
    default:
      return encoding === ATE.signed || encoding === ATE.unsigned
        ? { kind: "integer", spelling, size, isSigned }
        : { kind: "unknown", spelling, size };
  }
}
