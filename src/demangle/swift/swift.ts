// Swift names, by docs/ABI/Mangling.rst of the Swift repository.
import { fail, MAX_NAME_LENGTH, unlessUnreadable } from "./limits.js";
import { parseRest } from "./parse/parse.js";
import { Parser, type SymbolicResolver } from "./parse/parser.js";
import { parseRuntimeName } from "./parse/runtime-names.js";
import type { Style } from "./print/printer.js";
import { TreePrinter } from "./print/tree-printer.js";
import { identifier, type Node } from "./tree.js";

/** A shell takes "$s" for a variable, so names that people type often lack the "$". */
const PREFIX = /^(?:_?(?:\$[sSe]|@__swiftmacro_|_T[0t]|async_Main)|s(?=[\dS]|s\d))/;
const ASYNC_MAIN = "async_Main";

function parseAfter(prefix: string, name: string): Node {
  const isAscii = Buffer.byteLength(name) === name.length;
  const bytes = isAscii ? name : Buffer.from(name).toString("latin1");
  if (bytes.length > MAX_NAME_LENGTH) fail();
  if (prefix.endsWith("_Tt")) return parseRuntimeName(bytes, prefix.length);
  const parser = new Parser(bytes, prefix.length);
  parser.isAscii = isAscii;
  parser.hasLabelsInTuples = prefix.endsWith("_T0");
  if (prefix.endsWith(ASYNC_MAIN)) parser.push(identifier(ASYNC_MAIN));
  const node = parseRest(parser);
  // A word that happens to start as Swift's names do is no symbol.
  return node.kind === "identifier" || node.kind === "module" ? fail() : node;
}

/** The tree of a symbol's name. Symbolic references are refused: outside a binary's metadata they mean nothing. */
export function parseSwiftName(name: string): Node | undefined {
  const prefix = PREFIX.exec(name)?.[0];
  return prefix === undefined ? undefined : unlessUnreadable(() => parseAfter(prefix, name));
}

/** The tree of a name in a binary's metadata. It seldom has a prefix, and `bytes` has one character for each byte. */
export function parseSwiftReference(bytes: string, resolve: SymbolicResolver): Node | undefined {
  const parser = new Parser(bytes, bytes.startsWith("$s") ? 2 : 0);
  parser.resolve = resolve;
  return bytes.length > MAX_NAME_LENGTH ? undefined : unlessUnreadable(() => parseRest(parser));
}

/** Undefined when the text would pass a limit. */
export function printSwift(node: Node, style: Style): string | undefined {
  return unlessUnreadable(() => new TreePrinter(style, parseSwiftName).print(node));
}
