// Works out a parsed C expression. No code of the program's is run.
import { MachScopeError } from "../../support/errors.js";
import { didYouMean } from "../../support/suggest.js";
import { quote } from "../../support/text.js";
import { arrayOf, type DataType, pointerTo, typeText, VOID } from "../../dwarf/program/data-type.js";
import { bytesOfInteger, integerIn, Unavailable } from "../../dwarf/program/operands.js";
import { readCString, readExactly } from "../../process/memory.js";
import { ADDRESS, BOOL, builtinType, CHAR, INT, LONG, UNSIGNED_LONG } from "../values/builtin-types.js";
import { contentsOf, pointerIn } from "../values/containers.js";
import { memberNamed } from "../values/members.js";
import {
  bitsOf,
  type DataMemory,
  invalid,
  isScalar,
  numberIn,
  partOf,
  targetOf,
  unavailable,
  type Value,
  valueOfNumber,
} from "../values/value.js";
import { literal, operate, promoted, type Scalar, truth } from "./c-arithmetic.js";
import { type Node, nodesIn, parseC, possibleTypeNames, type TypeName } from "./c-parser.js";
import { bytesOfLiteral } from "./c-tokens.js";

/** What names mean at one place in the program. */
export interface Environment {
  readonly memory: DataMemory;
  /** Undefined for a name that means nothing here. Registers keep their "$". */
  find(name: string): Promise<(() => Promise<Value>) | undefined>;
  findType(name: string): Promise<DataType | undefined>;
  notFound(name: string): Promise<MachScopeError>;
  store(place: Value, bits: bigint): Promise<void>;
}

const CONSTANTS: Readonly<Record<string, Value>> = {
  true: { type: BOOL, bits: 1n },
  false: { type: BOOL, bits: 0n },
  ...Object.fromEntries(["NULL", "nullptr", "nil"].map((name) => [name, { type: ADDRESS, bits: 0n }])),
};
const LARGEST_COPY = 1 << 16;

export async function compile(text: string, environment: Environment): Promise<Node> {
  const typeNames = new Set<string>();
  for (const name of possibleTypeNames(text)) {
    const isType = builtinType(name) ?? (!(await environment.find(name)) && (await environment.findType(name)));
    if (isType) typeNames.add(name);
  }
  return parseC(text, typeNames);
}

/** Throws for a name that means nothing here, without reading any value. */
export async function checkNames(root: Node, environment: Environment): Promise<void> {
  for (const node of nodesIn(root)) {
    if (node.kind === "binary" && node.operator === "=")
      throw invalid('a condition cannot assign. To compare, write "==".');
    if (node.kind === "call") builtinFunction(node.name, node.operands.length);
    const isName = (node.kind === "name" || node.kind === "register") && !Object.hasOwn(CONSTANTS, node.text);
    if (isName && !(await environment.find(node.text))) throw await environment.notFound(node.text);
  }
}

function builtinFunction(name: string, count: number): (a: string, b: string) => number {
  if (/^(\$_)?strlen$/.test(name) && count === 1) return (text) => Buffer.byteLength(text);
  if (name === "strcmp" && count === 2) return (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (name === "$_streq" && count === 2) return (a, b) => Number(a === b);
  throw invalid(`cannot call ${quote(name)}: an expression has only strlen(s), strcmp(a, b) and $_streq(a, b).`);
}

export class Evaluator {
  readonly #environment: Environment;
  readonly #memory: DataMemory;

  constructor(environment: Environment) {
    this.#environment = environment;
    this.#memory = environment.memory;
  }

  /** What needs a value that is lost is lost too. */
  async value(node: Node): Promise<Value> {
    return this.#value(node).catch((error: unknown) => {
      if (error instanceof Unavailable) return unavailable(VOID, error.message);
      throw error;
    });
  }

  async number(node: Node): Promise<bigint | number> {
    try {
      return (await this.#scalar(node)).number;
    } catch (error) {
      throw error instanceof Unavailable ? invalid(`a value that it needs is ${error.message}.`) : error;
    }
  }

  async #value(node: Node): Promise<Value> {
    switch (node.kind) {
      case "number":
        return literal(node.text, this.#memory);
      case "character":
        return { type: CHAR, bits: BigInt(bytesOfLiteral(node.text)[0]) };
      case "string": {
        const bytes = bytesOfLiteral(node.text);
        return { type: arrayOf(CHAR, bytes.length + 1), bits: integerIn(bytes) };
      }
      case "name":
      case "register": {
        if (Object.hasOwn(CONSTANTS, node.text)) return CONSTANTS[node.text];
        const read = await this.#environment.find(node.text);
        if (!read) throw await this.#environment.notFound(node.text);
        return read();
      }
      case "type":
        return unavailable(await this.#type(node.type), "a type");
      case "unary":
        return this.#unary(node.operator, node.operand);
      case "binary":
        return this.#binary(node.operator, node.left, node.right);
      case "choice":
        return this.#value((await this.#isTrue(node.test)) ? node.yes : node.no);
      case "member":
        return this.#member(await this.#object(node.operand), node.name);
      case "method":
        return this.#method(await this.#object(node.operand), node.name);
      case "cast":
        return this.#cast(await this.#object(node.operand), await this.#type(node.type));
      case "call": {
        const run = builtinFunction(node.name, node.operands.length);
        const [first, second = first] = node.operands;
        return valueOfNumber(run(await this.#string(first), await this.#string(second)), INT, this.#memory);
      }
    }
  }

  /** With a reference followed. */
  async #object(node: Node): Promise<Value> {
    return this.#followed(await this.#value(node));
  }

  async #followed(value: Value): Promise<Value> {
    return value.type.kind === "reference" ? targetOf(value, value.type.target(), this.#memory) : value;
  }

  async #scalar(node: Node): Promise<Scalar> {
    return this.#read(await this.#object(node));
  }

  async #read(given: Value): Promise<Scalar> {
    const value = (await pointerIn(given, this.#memory)) ?? given;
    const { type, address, bitField } = value;
    if (value.lost === -1n) throw new Unavailable(value.reason);
    if (address !== undefined && (type.kind === "array" || type.kind === "function"))
      return { type: pointerTo(type.kind === "array" ? type.element : type), number: address };
    if (type.kind === "unknown")
      throw invalid('a symbol with no DWARF has no type. Cast it, as in "(int)counter", or take its address.');
    if (!isScalar(type)) throw invalid(`a value of type ${typeText(type)} is not a number or a pointer.`);
    const number = numberIn(await bitsOf(value, this.#memory), type, this.#memory);
    return { type: bitField && bitField.size < 32 ? INT : type, number };
  }

  async #isTrue(node: Node): Promise<boolean> {
    return Number((await this.#scalar(node)).number) !== 0;
  }

  async #string(node: Node): Promise<string> {
    if (node.kind === "string") return bytesOfLiteral(node.text).toString();
    const value = await this.#object(node);
    const address = BigInt((await this.#read((await contentsOf(value, this.#memory)) ?? value)).number);
    await readExactly(this.#memory, address, 1);
    return readCString(this.#memory, address);
  }

  async #type({ name, pointers, counts }: TypeName): Promise<DataType> {
    let type = builtinType(name) ?? (await this.#environment.findType(name));
    if (!type) throw new MachScopeError("SYMBOL_NOT_FOUND", `no type ${quote(name)}.`, { value: name });
    for (let level = 0; level < pointers; level++) type = pointerTo(type);
    return counts.reduceRight<DataType>(arrayOf, type);
  }

  async #unary(operator: string, operand: Node): Promise<Value> {
    if (operator === "!") return truth(!(await this.#isTrue(operand)));
    const value = await this.#object(operand);
    if (operator === "sizeof") return { type: UNSIGNED_LONG, bits: BigInt(value.type.size) };
    if (operator === "*") return this.#pointee(value);
    if (operator === "&") {
      if (value.address !== undefined && !value.bitField)
        return { type: pointerTo(value.type.kind === "unknown" ? VOID : value.type), bits: value.address };
      const place = value.register
        ? `in $${value.register.name}`
        : value.bitField
          ? "a bit-field"
          : (value.reason ?? "not in memory");
      throw invalid(`that has no address: it is ${place}.`);
    }
    const { type, number } = await this.#read(value);
    if (operator === "~" && typeof number === "number") throw invalid(`~ does not take a ${typeText(type)}.`);
    return valueOfNumber(
      operator === "-" ? -number : operator === "~" ? ~number : number,
      promoted(type),
      this.#memory,
    );
  }

  async #pointee(given: Value): Promise<Value> {
    const value = (await pointerIn(given, this.#memory)) ?? given;
    const { type } = value;
    if (type.kind === "array") return partOf(value, type.element, 0);
    if (type.kind === "function") return value;
    if (type.kind === "pointer" && type.target().kind !== "void") return targetOf(value, type.target(), this.#memory);
    // As in gdb, a plain number points to a word.
    const address = (await this.#read(value)).number;
    if (typeof address === "number") throw invalid(`a ${typeText(type)} is not a pointer.`);
    return { type: LONG, address: BigInt.asUintN(64, address) };
  }

  async #binary(operator: string, left: Node, right: Node): Promise<Value> {
    if (operator === "&&") return truth((await this.#isTrue(left)) && (await this.#isTrue(right)));
    if (operator === "||") return truth((await this.#isTrue(left)) || (await this.#isTrue(right)));
    const first = await this.#object(left);
    if (operator === "=") return this.#assign(first, await this.#object(right));
    if (operator !== "[]" && operator !== "@")
      return operate(operator, await this.#read(first), await this.#scalar(right), this.#memory);
    const count = (await this.#scalar(right)).number;
    if (typeof count === "number") throw invalid(`${operator} takes a whole number.`);
    if (operator === "@") {
      if (first.address === undefined || count < 1n)
        throw invalid("@ takes a value in memory, and a count of 1 or more.");
      return { type: arrayOf(first.type, Number(count)), address: first.address };
    }
    const list = (await contentsOf(first, this.#memory)) ?? first;
    if (list.type.kind !== "array" && list.type.kind !== "pointer")
      throw invalid(`a value of type ${typeText(list.type)} has no elements.`);
    const start = await this.#pointee(list);
    if (start.address !== undefined)
      return { ...start, address: BigInt.asUintN(64, start.address + count * BigInt(start.type.size)) };
    const isInside = count >= 0n && (list.type.kind === "array" ? count < Number(list.type.count) : count === 0n);
    if (!isInside) throw invalid(`there is no element ${count}.`);
    return list.type.kind === "array" ? partOf(list, start.type, Number(count) * start.type.size * 8) : start;
  }

  /** As in gdb, "." and "->" both take a struct or a pointer to one. */
  async #member(value: Value, name: string): Promise<Value> {
    const whole = value.type.kind === "pointer" || value.type.kind === "array" ? await this.#pointee(value) : value;
    const member = await memberNamed(whole, this.#memory, name);
    if (member) return member;
    const held = await pointerIn(whole, this.#memory);
    if (held) return this.#member(held, name);
    const names = whole.type.kind === "struct" ? whole.type.members().flatMap((each) => each.name ?? []) : [];
    throw invalid(`${typeText(whole.type)} has no member ${quote(name)}.${didYouMean(name, names)}`);
  }

  /** The few that need no code to be run. */
  async #method(value: Value, name: string): Promise<Value> {
    const whole = value.type.kind === "pointer" ? await this.#pointee(value) : value;
    const held = name === "get" ? await pointerIn(whole, this.#memory) : undefined;
    if (held) return held;
    const list = await contentsOf(whole, this.#memory);
    const count = list?.type.kind === "array" ? Number(list.type.count) : undefined;
    if (count !== undefined && /^(size|length)$/.test(name)) return { type: UNSIGNED_LONG, bits: BigInt(count) };
    if (count !== undefined && name === "empty") return { type: BOOL, bits: BigInt(count === 0) };
    throw invalid(
      `cannot call ${quote(name)}: an expression has only size(), length() and empty() of a vector or a string, and get() of a smart pointer.`,
    );
  }

  async #cast(value: Value, type: DataType): Promise<Value> {
    if (value.type.kind === "unknown" || !isScalar(type)) return { ...value, type };
    const { type: from, number } = await this.#read(value);
    const [derived, base] = [from, type].map((each) => (each.kind === "pointer" ? each.target() : undefined));
    if (derived?.kind !== "struct" || base?.kind !== "struct" || number === 0n)
      return valueOfNumber(number, type, this.#memory);
    // A base class need not lie at the start of the class.
    const within = (outer: DataType, inner: typeof base, address: bigint): Promise<Value | undefined> =>
      memberNamed(
        { type: outer, address },
        this.#memory,
        (member) => member.isBase && member.type.kind === "struct" && member.type.ownName === inner.ownName,
      );
    const address = BigInt(number);
    const moved =
      (await within(derived, base, address))?.address ??
      2n * address - ((await within(base, derived, address))?.address ?? address);
    return valueOfNumber(moved, type, this.#memory);
  }

  async #assign(place: Value, given: Value): Promise<Value> {
    const { type, address } = place;
    if (address === undefined && !place.register)
      throw invalid(`cannot assign to that: it is ${place.reason ?? "not stored where it can be changed"}.`);
    if (isScalar(type)) {
      const bits = (await this.#cast(given, type)).bits ?? (await bitsOf({ ...given, type }, this.#memory));
      await this.#environment.store(place, bits);
      return address === undefined ? { type, bits } : place;
    }
    const isString =
      type.kind === "array" &&
      given.address === undefined &&
      given.type.kind === "array" &&
      given.type.size <= type.size;
    if (
      type.size === 0 ||
      type.size > LARGEST_COPY ||
      !(isString || typeText(given.type) === typeText(type)) ||
      given.lost
    )
      throw invalid(`cannot assign ${typeText(given.type)} to ${typeText(type)}.`);
    const bytes =
      given.address === undefined
        ? bytesOfInteger(given.bits ?? 0n, type.size)
        : await readExactly(this.#memory, given.address, type.size);
    await this.#environment.store(place, integerIn(bytes));
    return address === undefined ? { type, bits: integerIn(bytes) } : place;
  }
}
