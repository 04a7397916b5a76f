// What Foundation's objects hold. It is kept here, but for the constants that the compiler lays out in an image.
import type { ObjectValue } from "../../../process/emulation.js";
import { MachScopeError } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import { notServed } from "../../abi/tasks.js";
import { abort, Fault } from "../../cpu/fault.js";
import { hostText } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { ObjcRuntime } from "../classes.js";
import { allocate, autorelease, type Contents, type NumberValue, Objects, retain } from "../objects.js";

const MAX_NESTING = 64;
const MAX_LITERAL = 1 << 16;
const IS_UTF16 = 0x10;
export const NOT_FOUND = (1n << 63n) - 1n;

export type Entries = Extract<Contents, Map<string, unknown>>;

export function checkedRange(length: number, start: number, count: number): [start: number, end: number] {
  return start + count <= length
    ? [start, start + count]
    : abort(`NSRangeException: ${start} to ${start + count} is outside 0 to ${length}`);
}

export function objectsAt({ memory }: Process, list: number, count: number): number[] {
  memory.read(list, 8 * count);
  return Array.from({ length: count }, (_, index) => memory.pointer(list + 8 * index));
}

function constantAt(c: Process, object: number): Contents | undefined {
  const { memory } = c;
  const { name, isMeta } = c.part(ObjcRuntime).classOf(object);
  switch (isMeta || c.part(Objects).counts.has(object) ? "" : name) {
    case "NSString": {
      const [bytes, length] = [memory.pointer(object + 16), memory.long(object + 24)];
      return memory.u32(object + 8) & IS_UTF16
        ? memory.read(bytes, 2 * length).toString("utf16le")
        : memory.read(bytes, length).toString();
    }
    case "NSConstantIntegerNumber":
      return { number: BigInt.asIntN(64, memory.u64(object + 16)) };
    case "NSConstantDoubleNumber":
      return { number: memory.read(object + 8, 8).readDoubleLE() };
    case "NSConstantFloatNumber":
      return { number: memory.read(object + 8, 4).readFloatLE() };
    case "NSConstantArray":
      return objectsAt(c, memory.pointer(object + 16), memory.long(object + 8));
    case "NSConstantDictionary": {
      const [keys, values] = [24, 32].map((offset) =>
        objectsAt(c, memory.pointer(object + offset), memory.long(object + 16)),
      );
      return new Map(keys.map((key, index) => [identityOf(c, key, MAX_NESTING), [key, values[index]]]));
    }
    default:
      return undefined;
  }
}

export function contentsOf(c: Process, object: number): Contents | undefined {
  const { contents, storage } = c.part(Objects);
  const held = contents.get(object) ?? (object === 0 ? undefined : constantAt(c, object));
  // Once the program has the address of a data object's bytes, they live there.
  return held instanceof Buffer && storage.has(object) ? c.memory.read(storage.get(object) ?? 0, held.length) : held;
}

const reader =
  <Kind extends Contents>(name: string, isKind: (held: Contents | undefined) => held is Kind) =>
  (c: Process, object: number): Kind => {
    const held = contentsOf(c, object);
    return isKind(held)
      ? held
      : abort(
          `${object === 0 ? "nil" : `an object of class ${c.part(ObjcRuntime).classOf(object).name}`} is used as an ${name}`,
        );
  };
export const isNumber = (held: Contents | undefined): held is NumberValue =>
  typeof held === "object" && "number" in held;
export const stringOf = reader("NSString", (held) => typeof held === "string");
export const dataOf = reader("NSData", (held): held is Buffer => held instanceof Buffer);
export const numberOf = reader("NSNumber", isNumber);
export const itemsOf = reader("NSArray", (held) => Array.isArray(held));
export const entriesOf = reader("NSDictionary", (held): held is Entries => held instanceof Map);

/** Gives `object`. */
export function fill(c: Process, object: number, held: Contents): number {
  const { contents, storage } = c.part(Objects);
  if ((typeof held === "string" || held instanceof Buffer) && held.length > Math.min(c.memoryLimit, 2 ** 28))
    abort("an object passes the memory limit");
  contents.set(object, held instanceof Buffer ? Buffer.from(held) : held);
  if (held instanceof Buffer && storage.has(object)) {
    c.heap.free(storage.get(object) ?? 0);
    storage.delete(object);
  }
  return object;
}

/** Owned by the caller. The class is given by its address, or by its name. */
export function create(c: Process, isa: number | string, held: Contents): number {
  const address = typeof isa === "number" ? isa : c.variable(`OBJC_CLASS_$_${isa}`);
  return fill(c, allocate(c, c.part(ObjcRuntime).at(address)), held);
}

export const made = (c: Process, isa: number | string, held: Contents): number => autorelease(c, create(c, isa, held));
export const retained = (c: Process, items: readonly number[]): number[] =>
  items.map((item) => retain(c, item || abort("nil is put in a collection")));
export const newString = (c: Process, text: string): number => made(c, "NSString", text);
export const newArray = (c: Process, items: readonly number[]): number => made(c, "NSArray", retained(c, items));

/** The same for two objects just when they are equal. */
export function identityOf(c: Process, object: number, depth = 0): string {
  if (depth > MAX_NESTING) abort("collections are nested too deeply");
  const held =
    depth === MAX_NESTING && c.part(ObjcRuntime).classOf(object).name === "NSConstantDictionary"
      ? undefined
      : contentsOf(c, object);
  if (typeof held === "string") return JSON.stringify(held);
  if (Buffer.isBuffer(held)) return `<${held.toString("hex")}>`;
  if (isNumber(held)) return String(held.number);
  if (Array.isArray(held)) return `[${held.map((item) => identityOf(c, item, depth + 1)).join()}]`;
  if (held instanceof Map)
    return `{${[...held]
      .map(([key, [, value]]) => `${key}:${identityOf(c, value, depth + 1)}`)
      .sort()
      .join()}}`;
  const runtime = c.part(ObjcRuntime);
  return object !== 0 && runtime.methodFor(runtime.classOf(object), "isEqual:")?.types ? notServed() : `@${object}`;
}

export function objectFrom(c: Process, value: ObjectValue, depth = 0): number {
  if (depth > MAX_NESTING)
    throw new MachScopeError("LIMIT_EXCEEDED", `an argument is nested more than ${MAX_NESTING} deep.`);
  if (value === null) return c.variable("__kCFNull");
  if (typeof value === "string") return create(c, "NSString", value);
  if (typeof value === "boolean") return c.variable(value ? "__kCFBooleanTrue" : "__kCFBooleanFalse");
  if (typeof value === "number")
    return create(c, "NSNumber", { number: Number.isSafeInteger(value) ? BigInt(value) : value });
  if (value instanceof Uint8Array) return create(c, "NSData", Buffer.from(value));
  const inner = (item: ObjectValue): number => objectFrom(c, item, depth + 1);
  if (Array.isArray(value)) return create(c, "NSArray", value.map(inner));
  return create(
    c,
    "NSDictionary",
    new Map(Object.entries(value).map(([key, item]) => [JSON.stringify(key), [inner(key), inner(item)]])),
  );
}

/** As it would be written in Objective-C. It runs none of the program's code. */
export function literalOf(c: Process, root: number): string {
  let room = MAX_LITERAL;
  function literal(object: number, depth: number): string {
    if (object === 0) return "nil";
    if (depth > MAX_NESTING || (room -= 8) < 0) return "…";
    const held = contentsOf(c, object);
    const cut = (text: string): string => (text.length > room ? `${text.slice(0, room)}…` : text);
    if (typeof held === "string" || Buffer.isBuffer(held)) {
      const text = typeof held === "string" ? `@${JSON.stringify(cut(held))}` : `<${cut(held.toString("hex"))}>`;
      room -= text.length;
      return text;
    }
    if (isNumber(held)) return `@${held.isBoolean ? (held.number ? "YES" : "NO") : held.number}`;
    if (Array.isArray(held)) return `@[${held.map((item) => literal(item, depth + 1)).join(", ")}]`;
    if (held instanceof Map)
      return `@{${[...held.values()].map((pair) => pair.map((item) => literal(item, depth + 1)).join(": ")).join(", ")}}`;
    const { name, isMeta } = c.part(ObjcRuntime).classOf(object);
    return isMeta ? hostText(name) : `<${hostText(name)}: ${hex(object)}>`;
  }
  try {
    return literal(root, 0);
  } catch (error) {
    if (error instanceof Fault) return "not an object";
    throw error;
  }
}
