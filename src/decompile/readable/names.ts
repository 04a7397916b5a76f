// Writes the names of functions and data as their own languages would.
import { demangledName } from "../../demangle/demangle.js";
import { cached } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import { constantBlockAt } from "../idioms/objc.js";
import type { Node } from "../ir/node.js";
import type { SourceType } from "../ir/type.js";
import { shownName, stringLiteral } from "../print/text.js";
import { METATYPE, typeNamed } from "../types/c-types.js";
import { parseCppName, shortened } from "../types/cpp.js";
import { cName } from "../types/library.js";
import { withoutModules } from "../types/swift.js";
import { type Knowledge, plainCallee } from "./knowledge.js";

/** What an address or a symbol is in source code. */
export interface Place {
  readonly text: string;
  /** Whether the text is the pointer itself, as a string is, and not the variable that it points to. */
  readonly isValue: boolean;
  /** From the start of that variable. */
  readonly distance: number;
  readonly type?: SourceType;
}

const MAX_REMEMBERED = 100_000;
const CLASS = /^_OBJC_CLASS_\$_(.*)/s;

/** A name that is not one word is put in backticks, as in Swift. */
const asOneWord = (name: string): string =>
  /^[\w$.:~]+$/.test(name) ? name : `\`${shownName(name).replaceAll("`", "_")}\``;

function sourceName(symbol: string): string {
  if (/^_*\$[sS]/.test(symbol)) {
    const short = demangledName(symbol, { simplified: true }) ?? symbol;
    return asOneWord(
      short
        .replace(/^(dispatch thunk of |static |specialized |merged )+/, "")
        .replace(/(<[^<>]*>)?\((\w+:)*\)$/, "")
        .replace(".__allocating_init", ".init"),
    );
  }
  const demangled = demangledName(symbol);
  if (demangled === undefined)
    return /^[-+]\[/.test(symbol) || symbol.includes(" ") ? asOneWord(symbol) : shownName(cName(plainCallee(symbol)));
  const name = parseCppName(demangled)?.name ?? demangled.replace(/::h[0-9a-f]{16}$/, "");
  return / for |^guard /.test(name) ? asOneWord(shortened(name)) : shownName(shortened(name));
}

export class Names {
  readonly #knowledge: Knowledge;
  readonly #symbols = new Map<string, string>();
  readonly #places = new Map<bigint, Place>();

  constructor(knowledge: Knowledge) {
    this.#knowledge = knowledge;
  }

  ofSymbol(symbol: string): string {
    return remembered(this.#symbols, symbol, () => sourceName(symbol));
  }

  placeOf(node: Node): Place {
    if (node.op === "symbol") return this.#named(node.text as string, Number(node.value));
    return remembered(this.#places, node.value, () => this.#placeAt(node));
  }

  #named(symbol: string, distance: number): Place {
    const [, className] = (distance === 0 && CLASS.exec(symbol)) || [];
    if (className !== undefined) {
      const type = { ...typeNamed("Class"), instance: this.#knowledge.objc.instanceOf(className) };
      return { text: shownName(demangledName(className) ?? className), isValue: true, distance, type };
    }
    // The metadata of Any and of the empty tuple lies one word into its symbol.
    const [, swiftType] =
      ((distance === 0 || (distance === 8 && /^_\$sy[pt]N$/.test(symbol))) &&
        /^type metadata for (.*)/s.exec(demangledName(symbol) ?? symbol)) ||
      [];
    if (swiftType !== undefined)
      return { text: `${shownName(withoutModules(swiftType))}.self`, isValue: true, distance, type: METATYPE };
    if (symbol === "__dispatch_main_q") return { text: "dispatch_get_main_queue()", isValue: true, distance };
    return { text: this.ofSymbol(symbol.replace(/^___std(in|out|err)p$/, "_std$1")), isValue: false, distance };
  }

  #placeAt(node: Node): Place {
    const knowledge = this.#knowledge;
    const { data } = knowledge;
    const { value: address } = node;
    const value = (text: string, type?: SourceType): Place => ({ text, isValue: true, distance: 0, type });
    const section = data.sectionAt(address);
    const callee = section?.isCode ? knowledge.calleeName(node) : undefined;
    if (callee !== undefined) return value(this.ofSymbol(callee));
    const [string, object] = [data.stringAt(address), data.cfStringAt(address)];
    if (string && section?.name === "__objc_methname")
      return value(`@selector(${shownName(string.toString())})`, typeNamed("SEL"));
    if (string) return value(stringLiteral(string), typeNamed("char *"));
    if (object) return value(`@${stringLiteral(object)}`, knowledge.objc.instanceOf("NSString"));
    const [number, protocol] = [knowledge.objc.numberAt(address), knowledge.objc.protocolAt(address)];
    if (number !== undefined || protocol !== undefined)
      return value(number === undefined ? `@protocol(${shownName(protocol ?? "")})` : `@${number}`);
    const body = knowledge.image.section("__objc_imageinfo") && constantBlockAt(knowledge, address);
    if (body) return value(`^{ ${this.ofSymbol(knowledge.calleeName(body) ?? "")}(); }`);
    const imported = knowledge.code.linking.symbolAt(address);
    if (imported !== undefined) return this.#named(imported, 0);
    if (!section || section.isCode) return value(hex(address));
    const [symbol, distance] = knowledge.dataName(address) ?? [`_data_${address.toString(16)}`, 0];
    // The compiler puts small variables together under one symbol.
    return symbol.includes("MergedGlobals")
      ? this.#named(`_data_${address.toString(16)}`, 0)
      : this.#named(symbol, distance);
  }
}

function remembered<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (map.size > MAX_REMEMBERED) map.clear();
  return cached(map, key, make);
}
