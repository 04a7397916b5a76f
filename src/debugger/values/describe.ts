// Reads a value out, into a tree and the text that gdb would print for it.
import { isDamage, MachScopeError } from "../../support/errors.js";
import { asBuffer, escapeText, hex } from "../../support/text.js";
import { type DataType, type TypeOfKind, typeText } from "../../dwarf/program/data-type.js";
import { Unavailable } from "../../dwarf/program/operands.js";
import type { CodeLocation } from "../stop.js";
import type { ValueFormat, Variable } from "../variable.js";
import { float } from "./builtin-types.js";
import { contentsOf, pointerIn } from "./containers.js";
import { floatText } from "./floats.js";
import { memberOf } from "./members.js";
import { bitsOf, type DataMemory, numberIn, partOf, targetOf, type Value } from "./value.js";

const MAX_ELEMENTS = 200;
const MAX_PARTS = 10_000;
const MAX_NESTING = 20;
const BLOCK_SIZE = 256n;

export interface Describing extends DataMemory {
  /** What an address lies in. */
  locate(address: bigint): Promise<CodeLocation>;
}

type Shown = Omit<Variable, "name" | "type" | "address">;

const C_ESCAPES: Readonly<Record<number, string | undefined>> = {
  7: "\\a",
  8: "\\b",
  9: "\\t",
  10: "\\n",
  13: "\\r",
  92: "\\\\",
};

function characterText(code: number, quote: string): string {
  if (code === quote.charCodeAt(0)) return `\\${quote}`;
  return (
    C_ESCAPES[code] ?? (code >= 32 && code < 127 ? String.fromCharCode(code) : `\\${code.toString(8).padStart(3, "0")}`)
  );
}

/** UTF-8 stays text, and any other byte is escaped. */
export function stringText(bytes: Uint8Array): string {
  const text = asBuffer(bytes).toString();
  const codes = text.includes("\ufffd")
    ? [...bytes]
    : [...text].map((each) => (each < "\x80" ? each.charCodeAt(0) : each));
  return `"${codes.map((code) => (typeof code === "string" ? escapeText(code) : characterText(code, '"'))).join("")}"`;
}

const isCharacter = (type: DataType): boolean =>
  type.kind === "integer" && type.shownAs === "character" && type.size === 1;

function enumeratorText({ enumerators, size }: TypeOfKind<"enum">, bits: bigint): string | undefined {
  const all = [...enumerators].map(([name, value]) => [name, BigInt.asUintN(size * 8, value)] as const);
  const exact = all.find(([, value]) => value === bits);
  if (exact || bits === 0n || all.some(([, value]) => value & (value - 1n))) return exact?.[0];
  const flags = all.filter(([, value]) => value & bits);
  return flags.reduce((sum, [, value]) => sum | value, 0n) === bits
    ? `(${flags.map(([name]) => name).join(" | ")})`
    : undefined;
}

/** One value's worth of reading. Memory is fetched a block at a time, since a stub answers slowly. */
class Description implements DataMemory {
  readonly cpu: string;
  readonly #process: Describing;
  readonly #format: ValueFormat | undefined;
  readonly #blocks = new Map<bigint, Uint8Array>();
  #partsLeft = MAX_PARTS;

  constructor(process: Describing, format: ValueFormat | undefined) {
    this.cpu = process.cpu;
    this.#process = process;
    this.#format = format;
  }

  async readMemory(address: bigint, length: number): Promise<Uint8Array> {
    const offset = Number(address % BLOCK_SIZE);
    const start = address - BigInt(offset);
    const block = this.#blocks.get(start) ?? (await this.#process.readMemory(start, Number(BLOCK_SIZE)));
    this.#blocks.set(start, block);
    return offset + length <= block.length
      ? block.subarray(offset, offset + length)
      : this.#process.readMemory(address, length);
  }

  async variable(name: string, value: Value, depth: number): Promise<Variable> {
    const head = { name, type: typeText(value.type), address: value.address };
    this.#partsLeft--;
    try {
      return { ...head, ...(await this.#show(value, depth)) };
    } catch (error) {
      const isUnreadable = error instanceof MachScopeError && error.code === "BAD_ACCESS";
      const isOdd = isDamage(error) || (error instanceof MachScopeError && error.code === "INVALID_ARGUMENT");
      if (!(error instanceof Unavailable || isUnreadable || isOdd)) throw error;
      const unavailable = isUnreadable ? `cannot read ${hex(BigInt(error.value ?? 0))}` : error.message;
      return { ...head, text: `<${unavailable}>`, unavailable };
    }
  }

  async #show(value: Value, depth: number): Promise<Shown> {
    const { type } = value;
    if (value.lost === -1n && !value.targets?.size) throw new Unavailable(value.reason);
    if (depth > MAX_NESTING) return { text: "{...}", isCutShort: true };
    switch (type.kind) {
      case "struct":
        return this.#struct(value, type, depth);
      case "array":
        return this.#array(value, type, depth);
      case "reference": {
        const target = await this.variable("*", await targetOf(value, type.target(), this), depth + 1);
        const text = `${target.address === undefined ? "" : `@${hex(target.address)}: `}${target.text}`;
        return { text, bits: value.targets?.has(0) ? undefined : target.address, children: [target] };
      }
      case "complex": {
        const half = float("", type.size / 2);
        const children = [
          await this.variable("real", partOf(value, half, 0), depth),
          await this.variable("imaginary", partOf(value, half, half.size * 8), depth),
        ];
        return { text: `${children[0].text} + ${children[1].text}i`, children };
      }
      case "function":
        return { text: await this.#addressText(value.address ?? 0n), bits: value.address };
      case "void":
      case "unknown":
        throw new Unavailable(type.kind === "void" ? "void" : "of a type that is not known");
      default: {
        const bits = await bitsOf(value, this);
        const number = numberIn(bits, type, this);
        return { text: await this.#scalarText(type, bits, number), bits, number: Number(number) };
      }
    }
  }

  async #struct(value: Value, type: TypeOfKind<"struct">, depth: number): Promise<Shown> {
    if (!type.isComplete) throw new Unavailable("incomplete type");
    const children: Variable[] = [];
    const texts: string[] = [];
    const members = type.members();
    for (const member of members) {
      if (this.#partsLeft <= 0) break;
      const part = await memberOf(value, member, this);
      const child = await this.variable(member.isBase ? `<${member.name}>` : (member.name ?? ""), part, depth + 1);
      children.push(child);
      texts.push(child.name ? `${child.name} = ${child.text}` : child.text);
    }
    const contents = await contentsOf(value, this)
      .then((list) => list ?? pointerIn(value, this))
      .catch((error: unknown) => {
        if (error instanceof MachScopeError && error.code.startsWith("TARGET_")) throw error;
      });
    if (contents) return { text: (await this.variable("", contents, depth + 1)).text, children };
    return braced(texts, children, children.length < members.length);
  }

  async #array(value: Value, { element, count }: TypeOfKind<"array">, depth: number): Promise<Shown> {
    if (typeof count !== "number") {
      if (value.address === undefined) throw new Unavailable("of a length that is not known");
      return { text: await this.#addressText(value.address, isCharacter(element)), bits: value.address };
    }
    const children: Variable[] = [];
    for (let index = 0; index < Math.min(count, MAX_ELEMENTS) && this.#partsLeft > 0; index++) {
      children.push(await this.variable(`[${index}]`, partOf(value, element, index * element.size * 8), depth + 1));
      if (index === 0 && children[0].unavailable?.startsWith("cannot read"))
        throw new Unavailable(children[0].unavailable);
    }
    const isCutShort = children.length < count;
    const isText =
      isCharacter(element) && (this.#format ?? "s") === "s" && children.every(({ bits }) => bits !== undefined);
    if (!isText)
      return braced(
        children.map(({ text }) => text),
        children,
        isCutShort,
      );
    const bytes = Uint8Array.from(children, ({ bits }) => Number(bits));
    const text =
      stringText(bytes.subarray(0, bytes.findLastIndex(Boolean) + 1)) + (isCutShort && bytes.at(-1) ? "..." : "");
    return { text, children, ...(isCutShort && { isCutShort }) };
  }

  async #scalarText(type: DataType, bits: bigint, number: bigint | number): Promise<string> {
    const whole = typeof number === "number" && Number.isFinite(number) ? BigInt(Math.trunc(number)) : bits;
    const unsigned = BigInt.asUintN(type.size * 8, whole);
    const character = (): string => `'${characterText(Number(unsigned & 0xffn), "'")}'`;
    // prettier-ignore
    switch (this.#format) {
      case "x": return hex(unsigned);
      case "z": return `0x${unsigned.toString(16).padStart(type.size * 2, "0")}`;
      case "o": return `0${unsigned ? unsigned.toString(8) : ""}`;
      case "t": return unsigned.toString(2);
      case "u": return String(unsigned);
      case "d": return String(BigInt.asIntN(type.size * 8, whole));
      case "c": return `${BigInt.asIntN(8, whole)} ${character()}`;
      case "a": return this.#addressText(unsigned);
    }
    if (typeof number === "number") return floatText(number, type.size);
    if (type.kind === "pointer") return this.#addressText(bits, this.#format === "s" || isCharacter(type.target()));
    if (type.kind === "enum") return enumeratorText(type, bits) ?? String(number);
    if (isCharacter(type)) return `${number} ${character()}`;
    return type.kind === "integer" && type.shownAs === "boolean" && bits < 2n ? String(bits === 1n) : String(number);
  }

  async #addressText(address: bigint, isString = false): Promise<string> {
    if (address === 0n) return "0x0";
    if (isString) {
      const bytes = await this.#process.readMemory(address, MAX_ELEMENTS + 1);
      const end = bytes.indexOf(0);
      if (bytes.length === 0) return `${hex(address)} <cannot be read>`;
      return `${hex(address)} ${stringText(bytes.subarray(0, end < 0 ? MAX_ELEMENTS : end))}${end < 0 ? "..." : ""}`;
    }
    const { name, demangled, offset } = await this.#process.locate(address);
    return name ? `${hex(address)} <${demangled ?? name}${offset ? `+${offset}` : ""}>` : hex(address);
  }
}

function braced(texts: readonly string[], children: Variable[], isCutShort: boolean): Shown {
  return { text: `{${texts.join(", ")}${isCutShort ? "..." : ""}}`, children, ...(isCutShort && { isCutShort }) };
}

/** What cannot be read says so in its own place, and costs nothing else. */
export function describe(name: string, value: Value, process: Describing, format?: ValueFormat): Promise<Variable> {
  return new Description(process, format).variable(name, value, 0);
}
