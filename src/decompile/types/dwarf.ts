// The names and types that DWARF gives a function's parameters and variables.
import type { DebugInfo } from "../../debug-info/debug-info.js";
import { ByteReader, LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { AT, TAG } from "../../dwarf/constants.js";
import { type DataType, typeText } from "../../dwarf/program/data-type.js";
import { blockOf, childrenOf, holderOf, originsOf, plainNameOf } from "../../dwarf/program/entries.js";
import { soleRegister } from "../../dwarf/program/evaluate.js";
import type { FunctionBody, LocalVariable } from "../../dwarf/program/function-body.js";
import { expressionAt } from "../../dwarf/program/location-lists.js";
import { Program } from "../../dwarf/program/program.js";
import type { Entry } from "../../dwarf/units/unit.js";
import { current, type Node } from "../ir/node.js";
import type { Signature } from "../ir/signature.js";
import type { Field, Member, SourceType } from "../ir/type.js";
import { SP, V0 } from "../lift/places.js";
import { layOut } from "./abi.js";
import { ID, VOID } from "./c-types.js";

export interface Named {
  readonly name: string;
  readonly type: SourceType;
}

const FRAME_POINTER = 29;
const DWARF_V0 = 64;
const OP = { fbreg: 0x91, breg0: 0x70 } as const;
const UNSPECIFIED_PARAMETERS = 0x18;
const CALLING_CONVENTION = 0x36;
const LANGUAGE_SWIFT = 0x1e;
const MAX_TYPE_DEPTH = 16;

function fieldIn(type: DataType, offset: number, bits: number, depth = 0): Field | undefined {
  const inner = (step: string, part: DataType, start: number): Field | undefined => {
    const isAggregate = part.kind === "struct" || part.kind === "array";
    const isIt = offset === start && (bits === 0 || 8 * part.size === bits) && step !== "";
    const deeper = isAggregate && !(isIt && bits === 0) ? fieldIn(part, offset - start, bits, depth + 1) : undefined;
    if (deeper)
      return { ...deeper, path: step + (step === "" || deeper.path.startsWith("[") ? "" : ".") + deeper.path };
    return isIt ? { path: step, type: sourceTypeOf(part) } : undefined;
  };
  if (depth > MAX_TYPE_DEPTH || offset < 0) return undefined;
  if (type.kind === "array" && type.element.size > 0) {
    const index = Math.floor(offset / type.element.size);
    return inner(`[${index}]`, type.element, index * type.element.size);
  }
  let fallback: Field | undefined;
  for (const { name = "", type: part, bitOffset, bitSize, isBase } of type.kind === "struct" ? type.members() : []) {
    const start = typeof bitOffset === "number" && bitSize === undefined ? bitOffset / 8 : Infinity;
    const found =
      offset >= start && (offset < start + part.size || part.kind === "array")
        ? inner(isBase ? "" : name, part, start)
        : undefined;
    // Of the members of a union, one that is no pointer is the likelier to be meant.
    if (found && (found.type?.kind !== "pointer" || type.kind !== "struct" || !type.isUnion)) return found;
    fallback ??= found;
  }
  return fallback;
}

/** The members of a small struct that has only floats of one size. */
function floatsIn(type: DataType): Member[] | undefined {
  const size = [4, 8].find((each) => fieldIn(type, 0, 8 * each)?.type?.kind === "float");
  if (!size || type.size > 4 * size) return undefined;
  const fields = Array.from({ length: type.size / size }, (_, at) => fieldIn(type, at * size, 8 * size));
  if (fields.some((field) => field?.type?.kind !== "float")) return undefined;
  return (fields as Required<Field>[]).map(({ path, type: member }, at) => ({
    name: path,
    offset: at * size,
    type: member,
  }));
}

/** DWARF has Objective-C's classes and blocks as structs. */
function objectKind(type: DataType): "object" | "block" | undefined {
  for (let depth = 0; type.kind === "struct" && depth < MAX_TYPE_DEPTH; depth++) {
    const [first] = type.members();
    if (!first) return /^(NS|UI|CA|AV|WK)[A-Z]/.test(type.ownName) ? "object" : undefined;
    if (!first.isBase)
      return first.name === "isa"
        ? "object"
        : first.name === "__isa" && !type.ownName.includes("literal")
          ? "block"
          : undefined;
    type = first.type;
  }
  return undefined;
}

const converted = new WeakMap<DataType, SourceType>();

function convert(type: DataType): SourceType {
  const [name, bits] = [typeText(type), 8 * type.size];
  const fieldAt = (offset: number, size: number): Field | undefined => fieldIn(type, offset, size);
  switch (type.kind) {
    case "void":
      return VOID;
    case "float":
      return { name, kind: "float", bits };
    case "integer":
      return {
        name,
        kind: type.shownAs === "boolean" || name === "BOOL" ? "bool" : "integer",
        bits,
        isSigned: type.isSigned,
      };
    case "enum":
      return {
        name,
        kind: "integer",
        bits,
        isSigned: type.isSigned,
        constants: new Map([...type.enumerators].map(([key, value]) => [value, key])),
      };
    case "pointer":
    case "reference": {
      const [, className] = /^(?:const )?struct (\w+|\{\.\.\.\}) \*(?:const)?$/.exec(name) ?? [];
      const kind = className === undefined ? undefined : objectKind(type.target());
      if (kind === "block" || name === "id") return ID;
      if (kind)
        return {
          name: `${className} *`,
          kind: "object",
          bits: 64,
          fieldAt: (offset, size) => fieldIn(type.target(), offset, size),
        };
      return {
        name: name.replace(/&+$|\*const$/, "*"),
        kind: "pointer",
        bits: 64,
        get target() {
          return sourceTypeOf(type.target());
        },
      };
    }
    case "array":
      return { name, kind: "record", bits, fieldAt, element: sourceTypeOf(type.element) };
    case "struct":
      // What C++ forbids to copy is passed as a large struct is.
      return type.isPinned()
        ? { name, kind: "record", bits: Math.max(bits, 136), fieldAt }
        : { name, kind: "record", bits, fieldAt, members: floatsIn(type) };
    default:
      return { name, kind: "record", bits: 0 };
  }
}

function sourceTypeOf(type: DataType): SourceType {
  if (!converted.has(type)) converted.set(type, convert(type));
  return converted.get(type) as SourceType;
}

/** One function's DWARF. While the function is lifted, it notes which values its variables hold. */
export class DebugFunction {
  readonly values = new Map<Node, Named>();
  readonly #program: Program;
  readonly #body: FunctionBody;
  /** In the addresses of the DWARF's own file. */
  readonly #start: bigint;
  readonly #inFrame = new Map<Entry, Named & { register: number; offset: number }>();
  readonly #bases = new Map([FRAME_POINTER, SP].map((register) => [register, new Set<Node>()]));

  private constructor(program: Program, body: FunctionBody, start: bigint) {
    this.#program = program;
    this.#body = body;
    this.#start = start;
  }

  static at(debugInfo: DebugInfo | undefined, address: bigint): DebugFunction | undefined {
    for (const { dwarf, shift } of debugInfo?.placed(address) ?? []) {
      const program = Program.of(dwarf);
      const body = program.attempt(() => program.functionAt(address - shift));
      if (body && program.attempt(() => body.entry.ranges().at(0)?.start) === address - shift)
        return new DebugFunction(program, body, address - shift);
    }
    return undefined;
  }

  /** Undefined for Swift, and for a function whose parameters the optimiser changed. */
  signature(): Signature | undefined {
    const { entry } = this.#body;
    const { units } = this.#program.parts;
    return this.#program.attempt(() => {
      if (this.#isSwift || originsOf(units, entry).some((origin) => (origin.number(CALLING_CONVENTION) ?? 1) !== 1))
        return undefined;
      const children = childrenOf(units.follow(entry, AT.abstract_origin) ?? entry);
      const parameters = children
        .filter(({ tag }) => tag === TAG.formal_parameter)
        .map((child) => ({
          name: plainNameOf(units, child)?.replace(".block_descriptor", "block"),
          type: this.#typeOf(child),
        }));
      return layOut(
        parameters,
        this.#typeOf(entry),
        children.some(({ tag }) => tag === UNSPECIFIED_PARAMETERS) ? "other" : undefined,
      );
    });
  }

  watch(offset: number, values: readonly Node[]): void {
    for (const [register, seen] of this.#bases) seen.add(values[register]);
    const address = this.#start + BigInt(offset);
    // The variables of inlined calls would take the names of the function's own.
    this.#program.attempt(() =>
      this.#body
        .scopesAt(address)
        .at(-1)
        ?.variables.forEach((variable) => this.#note(variable, address, values)),
    );
  }

  /** By their offsets from the stack pointer at entry. Ask when the graph has been simplified. */
  frameVariables(): Map<number, Named> {
    const baseOf = (register: number): number =>
      [...(this.#bases.get(register) ?? [])]
        .map(current)
        .reduce((least, { op, value }) => (op === "frame" ? Math.min(least, Number(value)) : least), Infinity);
    const bases = new Map([...this.#bases.keys()].map((register) => [register, baseOf(register)]));
    return new Map(
      [...this.#inFrame.values()].map((variable) => [
        (bases.get(variable.register) ?? Infinity) + variable.offset,
        variable,
      ]),
    );
  }

  get #isSwift(): boolean {
    return this.#body.entry.unit.root.number(AT.language) === LANGUAGE_SWIFT;
  }

  #typeOf(entry: Entry): SourceType {
    const holder = holderOf(this.#program.parts.units, entry, AT.type);
    if (this.#isSwift) return { name: "", kind: "record", bits: 0 };
    return holder ? sourceTypeOf(this.#program.types.of(holder)) : VOID;
  }

  #note({ entry, name }: LocalVariable, address: bigint, values: readonly Node[]): void {
    const code = this.#inFrame.has(entry) ? undefined : expressionAt(entry, AT.location, address);
    if (!code?.length) return;
    const register = soleRegister(code);
    const value =
      register === undefined ? undefined : values.at(register >= DWARF_V0 ? register - DWARF_V0 + V0 : register);
    if (value && !this.values.has(value)) this.values.set(value, { name, type: this.#typeOf(entry) });
    const base =
      code[0] === OP.fbreg ? soleRegister(blockOf(this.#body.entry, AT.frame_base) ?? code) : code[0] - OP.breg0;
    if (base === undefined || !this.#bases.has(base)) return;
    const reader = new ByteReader(code.subarray(1), LITTLE_ENDIAN_64, "a location", 0);
    const offset = Number(reader.sleb64());
    if (reader.position === code.length - 1)
      this.#inFrame.set(entry, { name, type: this.#typeOf(entry), register: base, offset });
  }
}
