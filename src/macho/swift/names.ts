// Turns context descriptors, mangled names and the references between them into the demangler's trees, and those into text.
import { cached } from "../../support/cached.js";
import { damaged } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";
import { MAX_NAME_LENGTH, MAX_TEXT_LENGTH } from "../../demangle/swift/limits.js";
import { IMPORTED } from "../../demangle/swift/parse/known-types.js";
import { LAST_RELATIVE_REFERENCE, RELATIVE_REFERENCE_SIZE } from "../../demangle/swift/parse/parse.js";
import { isType } from "../../demangle/swift/parse/parser.js";
import { parseSwiftName, parseSwiftReference, printSwift } from "../../demangle/swift/swift.js";
import {
  type Context,
  leaf,
  type Module,
  moduleNamed,
  type Node,
  nominal,
  symbol,
  type Type,
} from "../../demangle/swift/tree.js";
import { ExportedNames } from "./exported.js";
import { genericLayout } from "./generic-layout.js";
import { type RecordReader, type MetadataMemory, type Target, relative } from "../contents/metadata-memory.js";
import { CONTEXT_FLAGS, CONTEXT_KINDS, ContextDescriptor } from "./records.js";

/** How many parents and symbolic references may lie between a record and a module. */
const MAX_NESTING = 64;
const MAX_IMPORT_STRINGS = 8;
const LAST_REFERENCE = 0x1f;
const REFERENCES = {
  context: 1,
  indirectContext: 2,
  accessor: 9,
  shape: 10,
  nonUniqueShape: 11,
  objcProtocol: 12,
} as const;

const TOO_DEEP = `is nested more than ${MAX_NESTING} deep`;
const NAME = "Swift mangled name";
/** A type too new for the oldest runtime that the binary supports has no mangled name, only code that builds it. */
export const COMPUTED = "<computed by ";
export const DESCRIPTOR = "Swift descriptor";
const UNKNOWN_MODULE: Module = { kind: "module", text: "<unknown>" };

export interface ContextRecord {
  readonly place: number;
  readonly flags: number;
  readonly kind: keyof typeof CONTEXT_KINDS | undefined;
  /** Undefined for a module, and where the parent is damaged or in another binary. */
  readonly parent: ContextRecord | undefined;
  /** An anonymous context, which holds a private or local type, has its parent's. */
  readonly node: Context;
  readonly module: string;
  /** How many parents it has. */
  readonly depth: number;
}

/** A type as its declaration has it, with no generic arguments. */
function unbound(type: Context, depth = 0): Context {
  if (depth > MAX_NESTING) throw damaged("Swift extension", TOO_DEEP);
  if (type.kind === "boundGeneric") return unbound(type.base, depth + 1);
  if (type.kind === "extension") return unbound(type.extended as Context, depth + 1);
  return type.kind === "nominal" ? { ...type, context: unbound(type.context, depth + 1) } : type;
}

export class SwiftNames {
  readonly memory: MetadataMemory;
  readonly exported: ExportedNames;
  /** Every descriptor that has been read. */
  readonly contexts = new Map<number, ContextRecord>();
  readonly #trees = new Map<number, Node | null>();
  readonly #symbols = new Map<string, Node | null>();
  readonly #texts = new Map<Node, string | null>();
  readonly #open = new Set<number>();

  constructor(memory: MetadataMemory) {
    this.memory = memory;
    this.exported = new ExportedNames(memory);
  }

  text(node: Node): string {
    const text = cached(this.#texts, node, () => printSwift(node, "source") ?? null);
    this.memory.spend(text?.length ?? MAX_TEXT_LENGTH);
    if (text === null) throw damaged(NAME, "is too long or too deep to print.");
    return text;
  }

  /** The text of the mangled name at `target`. One that cannot be read gives a warning. */
  typeText(target: Target): string | undefined {
    return target === undefined
      ? undefined
      : this.memory.attempt(() => {
          const node = this.mangled(target);
          return node && this.text(node);
        });
  }

  mangled(target: Target): Node | undefined {
    const read = (): Node | null => this.#nested(target, NAME, (reader) => this.#parse(reader)) ?? null;
    return cached(this.#trees, target as number, read) ?? undefined;
  }

  context(target: Target): ContextRecord {
    return cached(this.contexts, target as number, () =>
      this.#nested(target, DESCRIPTOR, (reader) => this.#context(reader)),
    );
  }

  /** The type, protocol or module that a descriptor is for, in this binary or another. */
  described(target: Target): Node {
    if (typeof target !== "string") return this.context(target).node;
    return this.subjectOf(target) ?? nominal("unknown", moduleNamed(""), target);
  }

  /** What a symbol is for: the type of a type descriptor, the method of a method descriptor. */
  subjectOf(target: Target, operator?: string): Node | undefined {
    const name = typeof target === "number" ? this.exported.descriptorAt(target) : target;
    const tree = name === undefined ? undefined : cached(this.#symbols, name, () => parseSwiftName(name) ?? null);
    const isWanted = tree?.kind === "symbol" && (operator === undefined || tree.operator === operator);
    return isWanted ? (tree.operands[0] as Node | undefined) : undefined;
  }

  /** By the name that the Objective-C runtime knows it by. */
  objcType(sort: "class" | "protocol", name: string): Node {
    return (name.startsWith("_Tt") && parseSwiftName(name)) || nominal(sort, IMPORTED, name);
  }

  #nested<T>(target: Target, structure: string, read: (reader: RecordReader) => T): T {
    const reader = this.memory.at(target, structure);
    const { place } = reader;
    if (this.#open.has(place)) throw reader.error("is its own parent, or refers to itself");
    if (this.#open.size >= MAX_NESTING) throw reader.error(TOO_DEEP);
    this.#open.add(place);
    try {
      return read(reader);
    } finally {
      this.#open.delete(place);
    }
  }

  /** The payload of a symbolic reference may hold NULs, which do not end the name. */
  #parse(reader: RecordReader): Node | undefined {
    const start = reader.place;
    for (let byte; (byte = reader.u8()) !== 0 && reader.position <= MAX_NAME_LENGTH;) {
      if (byte <= LAST_REFERENCE)
        reader.skip(byte <= LAST_RELATIVE_REFERENCE ? RELATIVE_REFERENCE_SIZE : this.memory.pointerSize);
    }
    this.memory.spend(reader.position);
    const bytes = reader.bytes.toString("latin1", 0, reader.position - 1);
    const node = parseSwiftReference(bytes, (kind, position) =>
      this.#reference(kind, reader.seek(position).relative()),
    );
    if (!node) this.memory.warnUnknown(NAME, start, `cannot be read: ${quote(bytes.slice(0, 80))}`);
    return node;
  }

  #reference(kind: number, target: Target): Node | undefined {
    const { memory } = this;
    const nameAt = (offset: number): Node | undefined => this.mangled(memory.at(target, NAME).seek(offset).relative());
    switch (kind) {
      case REFERENCES.context:
        return this.described(target);
      case REFERENCES.indirectContext:
        return this.described(memory.follow(target));
      case REFERENCES.accessor:
        return typeof target === "number" ? leaf(`${COMPUTED}${hex(memory.addressOf(target))}>`) : undefined;
      case REFERENCES.shape:
        return symbol("Xg", nameAt(4));
      case REFERENCES.nonUniqueShape:
        return symbol("Xg", nameAt(8));
      case REFERENCES.objcProtocol: {
        const existential = nameAt(4);
        return existential?.kind === "existential" ? existential.protocols[0] : existential;
      }
      default:
        return undefined;
    }
  }

  #context(reader: RecordReader): ContextRecord {
    const { memory } = this;
    const { place } = reader;
    const { flags, parent: link } = ContextDescriptor.read(reader);
    const kinds = Object.keys(CONTEXT_KINDS) as (keyof typeof CONTEXT_KINDS)[];
    const kind = kinds.find((name) => CONTEXT_KINDS[name] === (flags & CONTEXT_FLAGS.kind));
    const name = (): string => memory.string(reader.relative(), "Swift name");
    if (kind === "module") {
      const node = moduleNamed(name());
      return { place, flags, kind, parent: undefined, node, module: node.text, depth: 0 };
    }
    const above = memory.attempt(() => memory.resolve(link));
    const parent = typeof above === "string" ? undefined : memory.attempt(() => this.context(above));
    const outer = typeof above === "string" ? (this.described(above) as Context) : (parent?.node ?? UNKNOWN_MODULE);
    const depth = (parent?.depth ?? 0) + 1;
    if (depth > MAX_NESTING) throw reader.error(TOO_DEEP);
    let node = outer;
    if (kind === "extension") {
      const extended = memory.attempt(() => this.mangled(reader.relative()));
      if (extended?.kind === "nominal" || extended?.kind === "boundGeneric")
        node = memory.attempt(() => unbound(extended)) ?? outer;
    } else if (kind === "opaqueType") {
      node = symbol(
        "QO",
        outer,
        memory.attempt(() => this.#underlyingTypes(reader, flags)),
      );
    } else if (kind !== "anonymous" && kind !== undefined) {
      const isImported = kind !== "protocol" && flags & CONTEXT_FLAGS.hasImportInfo;
      node = nominal(kind, outer, isImported ? this.#importedName(reader.relative()) : name());
    }
    return { place, flags, kind, parent, node, module: parent?.module ?? UNKNOWN_MODULE.text, depth };
  }

  /** Tagged strings follow the name of a C type. "N" gives its name in C, which mangled names use too. */
  #importedName(target: Target): string {
    const reader = this.memory.at(target, "Swift name");
    const strings: string[] = [];
    while (strings.at(-1) !== "" && strings.length < MAX_IMPORT_STRINGS) {
      strings.push(this.memory.string(reader.place, reader.structure));
      reader.cString();
    }
    const [name, ...tagged] = strings;
    // "R" marks a type that Swift made up beside the one that "N" names.
    const isRelated = tagged.some((text) => text.startsWith("R"));
    return (!isRelated && tagged.find((text) => text.startsWith("N"))?.slice(1)) || name;
  }

  /** The types behind `some`. Their conformances follow them, and are not names that we can read. */
  #underlyingTypes(reader: RecordReader, flags: number): Type[] {
    if (flags & CONTEXT_FLAGS.isGeneric) genericLayout(reader);
    const types: Type[] = [];
    for (const target of reader.list(relative, flags >>> 16)) {
      const isComputed = [0xff, 7, 8, REFERENCES.accessor].includes(this.memory.at(target, NAME).u8());
      const node = isComputed ? undefined : this.mangled(target);
      if (!isType(node)) break;
      types.push(node);
    }
    return types;
  }
}
