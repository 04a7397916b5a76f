// NSData, NSMutableData and NSNumber.
import { cached } from "../../../support/cached.js";
import { type FunctionTable, functions } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import type { Process } from "../../kernel/process.js";
import { autorelease, Objects } from "../objects.js";
import { checkedRange, create, dataOf, fill, made, newString, numberOf, stringOf } from "./values.js";

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

export function bytesAt(c: Process, data: number): number {
  const bytes = dataOf(c, data);
  return cached(c.part(Objects).storage, data, () => {
    const block = c.allocate(bytes.length);
    c.memory.write(block, bytes);
    return block;
  });
}

const resized = (c: Process, bytes: Buffer, length: number): Buffer =>
  length > c.memoryLimit ? abort("an object passes the memory limit") : Buffer.concat([bytes], length);
const part = (c: Process, self: number, start: number, count: number): Buffer =>
  dataOf(c, self).subarray(...checkedRange(dataOf(c, self).length, start, count));

export const DATA = functions({
  "id +[NSData data|dataWithCapacity:](Class)": (c, isa) => made(c, isa, Buffer.alloc(0)),
  "id +[NSData dataWithBytes:length:](Class, SEL, void*, size_t)": (c, isa, _, from, length) =>
    made(c, isa, c.memory.read(from, length)),
  "id +[NSData dataWithBytesNoCopy:length:|dataWithBytesNoCopy:length:freeWhenDone:](Class, SEL, void*, size_t)": (
    c,
    isa,
    _,
    from,
    length,
  ) => made(c, isa, c.memory.read(from, length)),
  "id +[NSData dataWithData:](Class, SEL, id)": (c, isa, _, other) =>
    made(c, isa, other ? dataOf(c, other) : Buffer.alloc(0)),
  "id +[NSMutableData dataWithLength:](Class, SEL, size_t)": (c, isa, _, length) =>
    made(c, isa, resized(c, Buffer.alloc(0), length)),
  "id -[NSData init|initWithCapacity:](id)": (c, self) => fill(c, self, Buffer.alloc(0)),
  "id -[NSData initWithBytes:length:](id, SEL, void*, size_t)": (c, self, _, from, length) =>
    fill(c, self, c.memory.read(from, length)),
  "id -[NSMutableData initWithLength:](id, SEL, size_t)": (c, self, _, length) =>
    fill(c, self, resized(c, Buffer.alloc(0), length)),
  "id -[NSData initWithBase64EncodedString:options:](id, SEL, id, size_t)"(c, self, _, string, skipsOthers) {
    const text = skipsOthers ? stringOf(c, string).replace(/[^A-Za-z\d+/=]/g, "") : stringOf(c, string);
    return text.length % 4 === 0 && BASE64.test(text) ? fill(c, self, Buffer.from(text, "base64")) : 0;
  },
  "id -[NSData base64EncodedStringWithOptions:](id, SEL, size_t)": (c, self, _, options) =>
    options ? notServed() : newString(c, dataOf(c, self).toString("base64")),
  "id -[NSData copyWithZone:](id)": (c, self) => create(c, "NSData", dataOf(c, self)),
  "id -[NSData mutableCopyWithZone:](id)": (c, self) => create(c, "NSMutableData", dataOf(c, self)),
  "size_t -[NSData length](id)": (c, self) => dataOf(c, self).length,
  "void* -[NSData bytes|mutableBytes](id)": bytesAt,
  "void -[NSData getBytes:length:](id, SEL, void*, size_t)": (c, self, _, to, length) =>
    c.memory.write(to, dataOf(c, self).subarray(0, length)),
  "void -[NSData getBytes:range:](id, SEL, void*, size_t, size_t)": (c, self, _, to, start, count) =>
    c.memory.write(to, part(c, self, start, count)),
  "id -[NSData subdataWithRange:](id, SEL, size_t, size_t)": (c, self, _, start, count) =>
    made(c, "NSData", part(c, self, start, count)),
  "void -[NSMutableData appendBytes:length:](id, SEL, void*, size_t)": (c, self, _, from, length) =>
    fill(c, self, Buffer.concat([dataOf(c, self), c.memory.read(from, length)])),
  "void -[NSMutableData appendData:](id, SEL, id)": (c, self, _, other) =>
    other && fill(c, self, Buffer.concat([dataOf(c, self), dataOf(c, other)])),
  "void -[NSMutableData setLength:](id, SEL, size_t)": (c, self, _, length) =>
    fill(c, self, resized(c, dataOf(c, self), length)),
});

const INTEGER_BITS = { Char: 8, Short: 16, Int: 32, Long: 64, LongLong: 64, Integer: 64 };

function wholeOf(c: Process, self: number): bigint {
  const { number } = numberOf(c, self);
  return typeof number === "bigint" ? number : Number.isFinite(number) ? BigInt(Math.trunc(number)) : 0n;
}

/** The three methods of one C type, named as in "UnsignedInt". */
function methodsFor(
  name: string,
  type: string,
  held: (value: never) => bigint | number,
  read: (c: Process, self: number) => bigint | number,
): FunctionTable {
  const contents = (value: never): { number: bigint | number; isBoolean: boolean } => ({
    number: held(value),
    isBoolean: name === "Bool",
  });
  return {
    [`id +[NSNumber numberWith${name}:](Class, SEL, ${type})`]: (c, _isa, _, value) =>
      autorelease(c, create(c, "NSNumber", contents(value))),
    [`id -[NSNumber initWith${name}:](id, SEL, ${type})`]: (c, self: number, _, value) =>
      fill(c, self, contents(value)),
    [`${type} -[NSNumber ${name[0].toLowerCase()}${name.slice(1)}Value](id)`]: read,
  };
}

export const NUMBERS: readonly FunctionTable[] = [
  ...Object.entries(INTEGER_BITS).flatMap(([name, bits]) => [
    methodsFor(
      name,
      "int64_t",
      (value) => BigInt.asIntN(bits, value),
      (c, self) => BigInt.asIntN(bits, wholeOf(c, self)),
    ),
    methodsFor(
      `Unsigned${name}`,
      "uint64_t",
      (value) => BigInt.asUintN(bits, value),
      (c, self) => BigInt.asUintN(bits, wholeOf(c, self)),
    ),
  ]),
  methodsFor(
    "Bool",
    "uint64_t",
    (value: bigint) => value & 1n,
    (c, self) => Number(Number(numberOf(c, self).number) !== 0),
  ),
  methodsFor("Double", "double", Number, (c, self) => Number(numberOf(c, self).number)),
  methodsFor("Float", "float", Number, (c, self) => Number(numberOf(c, self).number)),
  functions({
    "long -[NSNumber compare:](id, SEL, id)"(c, self, _, other) {
      const [a, b] = [numberOf(c, self).number, numberOf(c, other).number];
      return a < b ? -1 : Number(a > b);
    },
    "id +[NSNull null]()": (c) => c.variable("__kCFNull"),
  }),
];
