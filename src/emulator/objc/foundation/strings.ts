// NSString and NSMutableString. Like JavaScript's strings, they count in UTF-16.
import { isUtf8 } from "node:buffer";
import { hex } from "../../../support/text.js";
import type { Rest } from "../../abi/arguments.js";
import { functions } from "../../abi/signature.js";
import { notServed, type Task } from "../../abi/tasks.js";
import { hostText, programText } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { floatIn, integerIn } from "../../libsystem/numbers/parse.js";
import { formatted } from "../../libsystem/stdio/format.js";
import { print, standardStream } from "../../libsystem/stdio/streams.js";
import { baseName } from "../../libsystem/text/patterns.js";
import { ObjcRuntime } from "../classes.js";
import { retain, sendForObject } from "../objects.js";
import { bytesAt } from "./data.js";
import {
  checkedRange,
  NOT_FOUND,
  contentsOf,
  create,
  dataOf,
  fill,
  isNumber,
  itemsOf,
  made,
  newArray,
  newString,
  stringOf,
} from "./values.js";

const [ASCII, UTF8, LATIN1, UTF16_LITTLE] = [1, 4, 5, 0x9400_0100];

const encodingOf = (number: number): BufferEncoding =>
  number === UTF8
    ? "utf8"
    : number === ASCII || number === LATIN1
      ? "latin1"
      : number === UTF16_LITTLE
        ? "utf16le"
        : notServed();

/** Undefined if the encoding does not have all its characters. */
function encode(text: string, encoding: number): Buffer | undefined {
  const limit = encoding === ASCII ? "\x7f" : encoding === LATIN1 ? "\xff" : "\uffff";
  return text.split("").some((unit) => unit > limit) ? undefined : Buffer.from(text, encodingOf(encoding));
}

const decode = (bytes: Buffer, encoding: number): string | undefined =>
  encoding === UTF8 && !isUtf8(bytes) ? undefined : bytes.toString(encodingOf(encoding));
const orNil = (text: string | undefined, make: (text: string) => number): number =>
  text === undefined ? 0 : make(text);

function cString(c: Process, self: number, encoding = UTF8): number {
  const bytes = encode(stringOf(c, self), encoding);
  return bytes ? bytesAt(c, made(c, "NSData", Buffer.concat([bytes], bytes.length + 2))) : 0;
}

function* descriptionOf(c: Process, object: number): Task<string> {
  return object === 0 ? "(null)" : stringOf(c, yield* sendForObject(c, object, "description"));
}

/** It reads the arguments twice, since an object's description may be the program's to give. */
function* format(c: Process, template: number, rest: Rest): Task<string> {
  const [text, words, objects, descriptions]: [string, bigint[], number[], string[]] = [
    programText(stringOf(c, template)),
    [],
    [],
    [],
  ];
  if (/%[-+ #\d.*]*[CS]/.test(text.replaceAll("%%", ""))) notServed();
  formatted(c, text, { next: () => words[words.push(rest.next()) - 1] }, (object) => (objects.push(object), ""));
  for (const object of objects) descriptions.push(programText(yield* descriptionOf(c, object)));
  return hostText(formatted(c, text, { next: () => words.shift() ?? 0n }, () => descriptions.shift() ?? ""));
}

const derived =
  (change: (text: string) => string) =>
  (c: Process, self: number): number =>
    newString(c, change(stringOf(c, self)));
const order = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
const replaced = (text: string, from: string, to: string): string => (from === "" ? text : text.split(from).join(to));
const slice = (c: Process, self: number, start: number, count: number): number =>
  newString(c, stringOf(c, self).slice(...checkedRange(stringOf(c, self).length, start, count)));

export const STRINGS = functions({
  "id +[NSString string|stringWithCapacity:](Class)": (c, isa) => made(c, isa, ""),
  "id +[NSString stringWithString:](Class, SEL, id)": (c, isa, _, other) => made(c, isa, stringOf(c, other)),
  "id +[NSString stringWithUTF8String:](Class, SEL, char*)": (c, isa, _, text) =>
    orNil(decode(c.memory.readUntil(text), UTF8), (held) => made(c, isa, held)),
  "id +[NSString stringWithCString:encoding:](Class, SEL, char*, size_t)": (c, isa, _, text, encoding) =>
    orNil(decode(c.memory.readUntil(text), encoding), (held) => made(c, isa, held)),
  "id +[NSString stringWithCharacters:length:](Class, SEL, void*, size_t)": (c, isa, _, from, length) =>
    made(c, isa, c.memory.read(from, 2 * length).toString("utf16le")),
  *"id +[NSString stringWithFormat:](Class, SEL, id, ...)"(c, isa, _, template, rest) {
    return made(c, isa, yield* format(c, template, rest));
  },
  *"id -[NSString initWithFormat:](id, SEL, id, ...)"(c, self, _, template, rest) {
    return fill(c, self, yield* format(c, template, rest));
  },
  *"id -[NSString stringByAppendingFormat:](id, SEL, id, ...)"(c, self, _, template, rest) {
    return newString(c, stringOf(c, self) + (yield* format(c, template, rest)));
  },
  *"void -[NSMutableString appendFormat:](id, SEL, id, ...)"(c, self, _, template, rest) {
    fill(c, self, stringOf(c, self) + (yield* format(c, template, rest)));
  },
  *"void NSLog(id, ...)"(c, template, rest) {
    print(standardStream(c, 2), programText(`${yield* format(c, template, rest)}\n`));
  },
  "id -[NSString init|initWithCapacity:](id)": (c, self) => fill(c, self, ""),
  "id -[NSString initWithString:](id, SEL, id)": (c, self, _, other) => fill(c, self, stringOf(c, other)),
  "id -[NSString initWithUTF8String:](id, SEL, char*)": (c, self, _, text) =>
    orNil(decode(c.memory.readUntil(text), UTF8), (held) => fill(c, self, held)),
  "id -[NSString initWithData:encoding:](id, SEL, id, size_t)": (c, self, _, data, encoding) =>
    orNil(data ? decode(dataOf(c, data), encoding) : "", (held) => fill(c, self, held)),
  "id -[NSString initWithBytes:length:encoding:](id, SEL, void*, size_t, size_t)": (
    c,
    self,
    _,
    from,
    length,
    encoding,
  ) => orNil(decode(c.memory.read(from, length), encoding), (held) => fill(c, self, held)),
  "id -[NSString copyWithZone:](id)": (c, self) => create(c, "NSString", stringOf(c, self)),
  "id -[NSString mutableCopyWithZone:](id)": (c, self) => create(c, "NSMutableString", stringOf(c, self)),
  "size_t -[NSString length](id)": (c, self) => stringOf(c, self).length,
  "unichar -[NSString characterAtIndex:](id, SEL, size_t)": (c, self, _, index) =>
    stringOf(c, self).charCodeAt(checkedRange(stringOf(c, self).length, index, 1)[0]),
  "char* -[NSString UTF8String|fileSystemRepresentation](id)": cString,
  "char* -[NSString cStringUsingEncoding:](id, SEL, size_t)": (c, self, _, encoding) => cString(c, self, encoding),
  "size_t -[NSString lengthOfBytesUsingEncoding:](id, SEL, size_t)": (c, self, _, encoding) =>
    encode(stringOf(c, self), encoding)?.length,
  "id -[NSString dataUsingEncoding:](id, SEL, size_t)"(c, self, _, encoding) {
    const bytes = encode(stringOf(c, self), encoding);
    return bytes && made(c, "NSData", bytes);
  },
  "long -[NSString compare:](id, SEL, id)": (c, self, _, other) => order(stringOf(c, self), stringOf(c, other)),
  "long -[NSString caseInsensitiveCompare:](id, SEL, id)": (c, self, _, other) =>
    order(stringOf(c, self).toLowerCase(), stringOf(c, other).toLowerCase()),
  "bool -[NSString hasPrefix:](id, SEL, id)": (c, self, _, part) =>
    stringOf(c, part) !== "" && stringOf(c, self).startsWith(stringOf(c, part)),
  "bool -[NSString hasSuffix:](id, SEL, id)": (c, self, _, part) =>
    stringOf(c, part) !== "" && stringOf(c, self).endsWith(stringOf(c, part)),
  "bool -[NSString containsString:](id, SEL, id)": (c, self, _, part) =>
    stringOf(c, part) !== "" && stringOf(c, self).includes(stringOf(c, part)),
  "NSRange -[NSString rangeOfString:](id, SEL, id)"(c, self, _, part) {
    const wanted = stringOf(c, part);
    const index = wanted === "" ? -1 : stringOf(c, self).indexOf(wanted);
    c.cpu.setX(1, index < 0 ? 0 : wanted.length);
    return index < 0 ? NOT_FOUND : index;
  },
  "id -[NSString substringFromIndex:](id, SEL, size_t)": (c, self, _, start) =>
    slice(c, self, start, Math.max(0, stringOf(c, self).length - start)),
  "id -[NSString substringToIndex:](id, SEL, size_t)": (c, self, _, end) => slice(c, self, 0, end),
  "id -[NSString substringWithRange:](id, SEL, size_t, size_t)": (c, self, _, start, count) =>
    slice(c, self, start, count),
  "id -[NSString stringByAppendingString:](id, SEL, id)": (c, self, _, other) =>
    newString(c, stringOf(c, self) + stringOf(c, other)),
  "id -[NSString stringByReplacingOccurrencesOfString:withString:](id, SEL, id, id)": (c, self, _, from, to) =>
    newString(c, replaced(stringOf(c, self), stringOf(c, from), stringOf(c, to))),
  "id -[NSString componentsSeparatedByString:](id, SEL, id)": (c, self, _, separator) =>
    newArray(
      c,
      (stringOf(c, separator) ? stringOf(c, self).split(stringOf(c, separator)) : [stringOf(c, self)]).map((part) =>
        newString(c, part),
      ),
    ),
  *"id -[NSArray componentsJoinedByString:](id, SEL, id)"(c, self, _, separator) {
    const parts = [];
    for (const item of itemsOf(c, self)) parts.push(yield* descriptionOf(c, item));
    return newString(c, parts.join(stringOf(c, separator)));
  },
  "id -[NSString uppercaseString](id)": derived((text) => text.toUpperCase()),
  "id -[NSString lowercaseString](id)": derived((text) => text.toLowerCase()),
  "id -[NSString lastPathComponent](id)": derived((text) => text && baseName(text)),
  "id -[NSString pathExtension](id)": derived((text) => /.\.([^.]*)$/.exec(baseName(text))?.[1] ?? ""),
  "long -[NSString integerValue|longLongValue](id)": (c, self) => integerIn(stringOf(c, self), 10).value,
  "int -[NSString intValue](id)": (c, self) =>
    Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, Number(integerIn(stringOf(c, self), 10).value))),
  "double -[NSString doubleValue](id)": (c, self) => floatIn(stringOf(c, self).replace(/[inx].*/is, "")).value,
  "float -[NSString floatValue](id)": (c, self) => floatIn(stringOf(c, self).replace(/[inx].*/is, "")).value,
  "bool -[NSString boolValue](id)": (c, self) => /^\s*([yt]|[-+]?0*[1-9])/i.test(stringOf(c, self)),
  "void -[NSMutableString appendString:](id, SEL, id)": (c, self, _, other) =>
    fill(c, self, stringOf(c, self) + stringOf(c, other)),
  "void -[NSMutableString setString:](id, SEL, id)": (c, self, _, other) => fill(c, self, stringOf(c, other)),
  "void -[NSMutableString insertString:atIndex:](id, SEL, id, size_t)"(c, self, _, other, index) {
    const text = stringOf(c, self);
    fill(c, self, text.slice(...checkedRange(text.length, 0, index)) + stringOf(c, other) + text.slice(index));
  },
  "id -[NSObject description](id)"(c, self) {
    const [held, { name, isMeta }] = [contentsOf(c, self), c.part(ObjcRuntime).classOf(self)];
    if (held === undefined)
      return newString(c, isMeta ? name : name === "NSNull" ? "<null>" : `<${name}: ${hex(self)}>`);
    return typeof held === "string"
      ? self
      : isNumber(held)
        ? newString(c, String(held.number))
        : notServed(`-[${name} description]`);
  },
  "id -[NSNumber stringValue](id)": (c, self) => sendForObject(c, self, "description"),
  "id -[NSNumber copyWithZone:](id)": retain,
  "id NSStringFromClass(Class)": (c, isa) => isa && newString(c, c.part(ObjcRuntime).at(isa).name),
  "id NSStringFromSelector(const char*)": newString,
  "Class NSClassFromString(id)": (c, name) => name && c.part(ObjcRuntime).named(stringOf(c, name))?.address,
  "SEL NSSelectorFromString(id)": (c, name) => name && c.part(ObjcRuntime).selector(stringOf(c, name)),
});
