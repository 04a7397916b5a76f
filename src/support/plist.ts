// Property lists, XML and binary, as plain data.
import { isUtf8 } from "node:buffer";
import type * as Xml from "@rgrove/parse-xml";
// Bundled at build time: the package is ESM only, and Node before 20.19 cannot load that on demand without awaiting.
/*! parseBinary is from the "plist" package: Copyright (c) Nathan Rajlich, under the MIT License. */
import { parseBinary } from "../../node_modules/plist/dist/parse-binary.js";
import { damaged, MachScopeError } from "./errors.js";
import { lazyPackage } from "./packages.js";
import { asBuffer, hasMoreThan, quote, utf16 } from "./text.js";

/** An integer is a bigint only where a number could not hold it exactly. */
export type PlistValue = string | number | bigint | boolean | Date | Uint8Array | PlistValue[] | PlistDictionary;

export interface PlistDictionary {
  [key: string]: PlistValue | undefined;
}

export const MAX_PLIST_SIZE = 128 << 20;
/** Only an Info.plist is ever binary, and the parser takes up to a hundred times its size in memory. */
const MAX_BINARY_PLIST_SIZE = 4 << 20;
const MAX_BINARY_VALUES = 1_000_000;
/** A resource seal has some twenty for each file. */
const MAX_XML_TAGS = 4_000_000;
const MAX_PLIST_DEPTH = 128;
/** A binary list may refer to one value many times. This bounds its size with every reference written out. */
const MAX_EXPANSION = 64;
const LEAST_EXPANSION_BUDGET = 1 << 20;

const loadXml = lazyPackage<typeof Xml>("@rgrove/parse-xml");

export function isDictionary(value: PlistValue | undefined): value is PlistDictionary {
  return typeof value === "object" && !Array.isArray(value) && !(value instanceof Date || value instanceof Uint8Array);
}

export function plistInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** `structure` names the list in errors. Entities are never expanded, and no key reaches a prototype. */
export function parsePlist(bytes: Uint8Array, structure = "property list"): PlistValue {
  const buffer = asBuffer(bytes);
  const [parse, largest] =
    buffer.toString("latin1", 0, 6) === "bplist" ? [fromBinary, MAX_BINARY_PLIST_SIZE] : [fromXml, MAX_PLIST_SIZE];
  if (bytes.length > largest) throw tooLarge(structure, `is larger than ${largest >> 20} MiB`, bytes.length);
  try {
    return parse(buffer, structure);
  } catch (error) {
    if (!(error instanceof Error) || "code" in error) throw error;
    const reason = /call stack/.test(error.message) ? "it is nested too deeply" : error.message.split("\n")[0];
    throw damaged(structure, `is not a valid property list: ${reason}.`);
  }
}

export function parsePlistDictionary(bytes: Uint8Array, structure = "property list"): PlistDictionary {
  const value = parsePlist(bytes, structure);
  if (!isDictionary(value)) throw damaged(structure, "is a property list, but not a dictionary.");
  return value;
}

function tooLarge(structure: string, problem: string, value?: number): MachScopeError {
  return new MachScopeError("LIMIT_EXCEEDED", `${structure} ${problem}, the most that is read.`, { structure, value });
}

function checkDepth(depth: number): void {
  if (depth > MAX_PLIST_DEPTH) throw new Error(`it is nested more than ${MAX_PLIST_DEPTH} deep`);
}

function fromBinary(bytes: Buffer, structure: string): PlistValue {
  let count = 0;
  let budget = Math.max(bytes.length * MAX_EXPANSION, LEAST_EXPANSION_BUDGET);
  const copy = (value: unknown, depth: number): PlistValue => {
    checkDepth(depth);
    if (++count > MAX_BINARY_VALUES) throw tooLarge(structure, `has more than ${MAX_BINARY_VALUES} values`);
    budget -= typeof value === "string" || value instanceof Uint8Array ? value.length + 8 : 8;
    if (budget < 0) throw new Error(`its shared values expand to over ${MAX_EXPANSION} times its size`);
    if (value === null) throw new Error("it holds a null");
    if (value instanceof Date) return checkedDate(value);
    if (value instanceof Uint8Array) return Buffer.from(value);
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
    if (typeof value !== "object") return value as PlistValue;
    const entries = Object.entries(value).map(
      ([key, item]) => [copy(key, depth) as string, copy(item, depth + 1)] as const,
    );
    return Object.fromEntries(entries);
  };
  return copy(parseBinary(bytes, { bigint: true }), 0);
}

function checkedDate(date: Date): Date {
  if (Number.isNaN(date.getTime())) throw new Error("it holds an impossible date");
  return date;
}

/** Guessing would change an identifier or an entitlement without a word. */
function decodeAsDeclared(bytes: Buffer): string {
  const encoding = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString("latin1", 0, 200))?.[1] ?? "UTF-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`its text is not ${encoding}; save it as UTF-8`);
  }
}

function decodeText(bytes: Buffer): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  if (!isBigEndian && !isLittleEndian) return isUtf8(bytes) ? bytes.toString() : decodeAsDeclared(bytes);
  return utf16(bytes, !isBigEndian);
}

function fromXml(bytes: Buffer, structure: string): PlistValue {
  const text = decodeText(bytes);
  if (["<", "="].some((mark) => hasMoreThan(text, mark, MAX_XML_TAGS))) {
    throw tooLarge(structure, `has more than ${MAX_XML_TAGS} tags or attributes`);
  }
  // A list inside a section is padded with NULs.
  let end = text.length;
  while (text[end - 1] === "\0") end--;
  // Apple writes the carriage return that ends the file name "Icon\r" as it is, and XML would make it a line feed.
  const root = loadXml().parseXml(text.slice(0, end).trim().replaceAll("\r</key>", "&#13;</key>")).root!;
  const values = root.name === "plist" ? childElements(root) : [root];
  if (values.length !== 1) throw new Error(`<plist> holds ${values.length} values, not one`);
  return fromElement(values[0], 0);
}

function childElements({ name, children }: Xml.XmlElement): Xml.XmlElement[] {
  const { XmlElement, XmlText } = loadXml();
  if (children.some((child) => child instanceof XmlText && child.text.trim())) throw new Error(`<${name}> holds text`);
  return children.filter((child) => child instanceof XmlElement);
}

function textOf(element: Xml.XmlElement, pattern?: RegExp): string {
  if (element.children.some(({ type }) => type === "element")) throw new Error(`<${element.name}> holds an element`);
  if (!pattern) return element.text;
  const text = element.text.trim();
  if (!pattern.test(text)) throw new Error(`<${element.name}> holds ${quote(text.slice(0, 40))}`);
  return text;
}

function fromElement(element: Xml.XmlElement, depth: number): PlistValue {
  checkDepth(depth);
  switch (element.name) {
    case "string":
      return textOf(element);
    case "true":
    case "false":
      return element.name === "true";
    case "integer": {
      const text = textOf(element, /^[-+]?(\d{1,39}|0x[\da-f]{1,32})$/i);
      return plistInteger(BigInt(text.replace(/^[-+]/, "")) * (text.startsWith("-") ? -1n : 1n));
    }
    case "real": {
      const text = textOf(element, /^([-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf(inity)?)|nan)$/i);
      return Number(text.replace(/inf.*/i, "Infinity"));
    }
    case "date":
      return checkedDate(new Date(textOf(element, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/)));
    case "data":
      return Buffer.from(textOf(element, /^[\sA-Za-z\d+/=]*$/), "base64");
    case "array":
      return childElements(element).map((child) => fromElement(child, depth + 1));
    case "dict": {
      const children = childElements(element);
      const entries: [string, PlistValue][] = [];
      for (let index = 0; index < children.length; index += 2) {
        if (children[index].name !== "key" || !children[index + 1]) throw new Error("<dict> has an unpaired entry");
        entries.push([textOf(children[index]), fromElement(children[index + 1], depth + 1)]);
      }
      return Object.fromEntries(entries);
    }
    default:
      throw new Error(`<${element.name.slice(0, 40)}> is not a value`);
  }
}

const XML_HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">`;
const XML_ESCAPES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;" };

/** XML in Apple's layout: tabs, and keys in order. */
export function writePlist(value: PlistValue): string {
  return `${XML_HEAD}\n${toXml(value, "")}</plist>\n`;
}

function xmlText(text: string): string {
  // eslint-disable-next-line no-control-regex
  if (/[\0-\b\v\f\x0e-\x1f\ufffe\uffff\p{Surrogate}]/u.test(text)) {
    throw new MachScopeError("INVALID_ARGUMENT", `${quote(text)} holds a character that XML cannot carry.`);
  }
  return text.replace(/[&<>\r]/g, (character) => XML_ESCAPES[character]);
}

function toXml(value: PlistValue, indent: string): string {
  if (value === null || indent.length > MAX_PLIST_DEPTH) {
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `a property list cannot hold null or nest over ${MAX_PLIST_DEPTH} deep.`,
    );
  }
  const inner = `${indent}\t`;
  const leaf = (tag: string, text: string): string => `${indent}<${tag}>${text}</${tag}>\n`;
  const branch = (tag: string, lines: string[]): string =>
    lines.length === 0 ? `${indent}<${tag}/>\n` : leaf(tag, `\n${lines.join("")}${indent}`);
  if (typeof value === "string") return leaf("string", xmlText(value));
  if (typeof value === "boolean") return branch(String(value), []);
  if (typeof value === "bigint") return leaf("integer", String(value));
  if (typeof value === "number")
    return leaf(Number.isSafeInteger(value) ? "integer" : "real", String(value).toLowerCase());
  if (value instanceof Date) return leaf("date", value.toISOString().replace(/\.\d+/, ""));
  if (value instanceof Uint8Array) return branch("data", [`${indent}${asBuffer(value).toString("base64")}\n`]);
  if (Array.isArray(value))
    return branch(
      "array",
      value.map((item) => toXml(item, inner)),
    );
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return branch(
    "dict",
    keys.sort().map((key) => `${inner}<key>${xmlText(key)}</key>\n${toXml(value[key]!, inner)}`),
  );
}
