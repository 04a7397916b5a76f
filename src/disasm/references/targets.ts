// Turns what a user typed into the places that it may mean. Offsets count from the image's base address.
import { demangle } from "../../demangle/demangle.js";
import { MachOBinary } from "../../macho/binary.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { namePattern } from "../../support/name-pattern.js";
import { didYouMean } from "../../support/suggest.js";
import { quote } from "../../support/text.js";
import { findFunction, spellingsOf } from "../analysis/find-function.js";
import type { FunctionMap } from "../analysis/functions.js";
import { CLASS_PREFIX, type DataNames } from "../analysis/names/data-names.js";
import { cfStringAt, selectorAt } from "../analysis/names/literals.js";
import type { Region } from "../analysis/regions.js";
import type { DataLinks } from "./data-links.js";

/** `only` has all the names that it accepts, where those are known. */
export type NameTest = ((name: string) => boolean) & { readonly only?: readonly string[] };

export function accepted<T>(byName: ReadonlyMap<string, T>, accepts: NameTest): (readonly [string, T])[] {
  const names = accepts.only?.filter((name) => byName.has(name)) ?? [...byName.keys()].filter(accepts);
  return names.map((name) => [name, byName.get(name) as T]);
}

/** Each place and import goes with the name that it was found by. */
export interface Target {
  readonly places: Map<number, string>;
  readonly imports: Map<string, string>;
  /** For the strings, and the Swift types, that are known only by the code that makes them. */
  readonly acceptsText?: NameTest;
  readonly acceptsName?: NameTest;
}

export const placeTarget = (offset: number, name = ""): Target => ({
  places: new Map([[offset, name]]),
  imports: new Map(),
});
export const isEmpty = ({ places, imports }: Target): boolean => places.size + imports.size === 0;
export const selectorOf = (method: string): string | undefined => /^[-+]\[\S+ (\S+)\]$/.exec(method)?.[1];
const literalIn = (name: string): string | undefined =>
  /^@?"(.*)"$/s.exec(name)?.[1] ?? /^@selector\((.*)\)$/.exec(name)?.[1];

const TYPE_REFERENCE = /^(mangled name of|demangling cache variable for) /;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/** A text may be typed as it is, as "parse --strings" shows it, or as a note does, which escapes quotes too. */
function readingsOf(typed: string): string[] {
  const read = (escapes: RegExp): string =>
    typed.replace(escapes, (_, code: string) =>
      code.length === 1 ? (ESCAPED[code] ?? code) : String.fromCharCode(parseInt(code.slice(1), 16)),
    );
  const controls = read(/\\([nrt]|x[\da-f]{2}|u[\da-f]{4})/g);
  return [...new Set([typed, controls, read(/\\([nrt"\\]|x[\da-f]{2}|u[\da-f]{4})/g)])];
}

const oneOf = (only: readonly string[]): NameTest => Object.assign((name: string) => only.includes(name), { only });

function fitting(patterns: readonly string[]): NameTest {
  const tests = patterns.map(namePattern);
  return (name) => tests.some((fits) => fits(name));
}

/** What metadata names is also found by what it is of: "type metadata for App.Model" by "App.Model". */
function withSubjects(accepts: NameTest): NameTest {
  return (name) => accepts(name) || accepts(name.replace(/^(_OBJC_\w+_\$_|[a-z ]+ (for|of) )/, ""));
}

export class Targets {
  readonly #functions: FunctionMap;
  readonly #dataNames: DataNames;
  readonly #data: DataLinks;
  #texts: Map<string, number[]> | undefined;

  constructor(functions: FunctionMap, dataNames: DataNames, data: DataLinks) {
    this.#functions = functions;
    this.#dataNames = dataNames;
    this.#data = data;
  }

  /** A symbol comes first. Otherwise it is every string, selector and piece of metadata of that name, or else a function. */
  named(name: string): Target {
    const labelled = this.#functions.labels.offsetsByName.get(name);
    if (labelled !== undefined) return placeTarget(labelled, name);
    const literal = literalIn(name);
    const symbol = literal === undefined ? this.#symbol(name) : undefined;
    if (symbol) return symbol;
    const typed = literal ?? name;
    const target = this.#described(oneOf(readingsOf(typed)), typed, literal !== undefined);
    if (name !== "") this.#addSharedEnds(typed, target);
    if (isEmpty(target) && literal === undefined && !TYPE_REFERENCE.test(name)) this.#addFunction(name, target);
    return target;
  }

  /** Data that goes by its symbol's demangled name. Looking for it takes the longest. */
  demangled(name: string): Target {
    const target: Target = { places: new Map(), imports: new Map() };
    if (literalIn(name) === undefined) this.#addSymbols((text) => text === name, target);
    return target;
  }

  matching(pattern: string): Target {
    const literal = literalIn(pattern);
    const accepts = fitting(readingsOf(literal ?? pattern));
    const target = this.#described(accepts, pattern, literal !== undefined);
    if (literal === undefined) this.#addSymbols(accepts, target);
    return target;
  }

  /** The slots that code loads this selector from. */
  selector(selector: string): Target {
    const { regions } = this.#functions;
    const slots = this.#allTexts()
      .get(selector)
      ?.filter((offset) => regions.at(offset)?.kind === "selectors");
    return { places: new Map(slots?.map((offset) => [offset, selector])), imports: new Map() };
  }

  notFound(name: string): MachScopeError {
    let near: string | undefined;
    try {
      if (!name.includes("*")) findFunction(this.#functions, name, true);
    } catch (error) {
      near = / Did you mean.*/.exec((error as Error).message)?.[0];
    }
    const texts = this.#allTexts().keys();
    const hint =
      near ?? (didYouMean(literalIn(name) ?? name, texts) || ' "parse --symbols --strings" shows what there is.');
    return new MachScopeError("SYMBOL_NOT_FOUND", `no symbol, string or selector ${quote(name)}.${hint}`, {
      value: name,
    });
  }

  /** A stripped file may name an import only where it binds it. */
  #symbol(name: string): Target | undefined {
    const functions = this.#functions;
    const { image } = functions;
    for (const spelling of [...spellingsOf(name), CLASS_PREFIX + name]) {
      const symbol = image.warningLog.attempt(() => image.symbol(spelling));
      if (!symbol && !this.#data.binds.has(spelling)) continue;
      const places = new Map(symbol?.isDefined ? [[functions.offsetOf(symbol.address), spelling]] : []);
      // Static functions and variables in several source files may share a name.
      const { symbols } = functions;
      if (symbol?.isDefined && !("isExternal" in symbol && symbol.isExternal))
        symbols?.offsets.forEach((offset, index) => symbols.name(index) === spelling && places.set(offset, spelling));
      return { places, imports: new Map([[spelling, spelling]]) };
    }
    return undefined;
  }

  #described(accepts: NameTest, typed: string, isLiteral: boolean): Target {
    const acceptsName = isLiteral ? undefined : withSubjects(accepts);
    const places = new Map<number, string>();
    for (const [text, offsets] of typed === "" && !isLiteral ? [] : accepted(this.#allTexts(), accepts))
      for (const offset of offsets) places.set(offset, quote(text));
    for (const [offset, name] of acceptsName ? this.#dataNames.declared : [])
      if (acceptsName?.(name)) places.set(offset, name);
    for (const { ivars } of acceptsName ? this.#functions.classes.all : []) {
      for (const { name, offsetAddress } of ivars) {
        const offset = offsetAddress === undefined ? undefined : this.#functions.offsetOf(offsetAddress);
        if (offset !== undefined && (accepts(name) || typed === `self->${name}`))
          places.set(offset, this.#dataNames.declared.get(offset) ?? name);
      }
    }
    return { places, imports: new Map(), acceptsText: accepts, acceptsName };
  }

  #addFunction(name: string, { places, imports }: Target): void {
    try {
      const found = findFunction(this.#functions, name, true);
      places.set(this.#functions.offsetOf(found.address), found.name);
      imports.set(found.name, found.name);
    } catch (error) {
      if (!(error instanceof MachScopeError) || error.code !== "SYMBOL_NOT_FOUND") throw error;
    }
  }

  #addSymbols(accepts: NameTest, { places, imports }: Target): void {
    const functions = this.#functions;
    const { image, symbols, starts } = functions;
    const acceptsSubject = withSubjects(accepts);
    const isWanted = (name: string): boolean =>
      acceptsSubject(name) || accepts(name.replace(/^_/, "")) || accepts(demangle(name));
    const add = (offset: number, name: string): void => {
      if (isWanted(name)) places.set(offset, name);
    };
    symbols?.offsets.forEach((offset, index) => add(offset, symbols.name(index)));
    for (const [offset, name] of functions.labels.names) add(offset, name);
    starts.forEach((offset, index) => {
      const name = functions.symbolName(index);
      if (name !== undefined && name !== symbols?.nameAt(offset)) add(offset, name);
    });
    const imported = image instanceof MachOBinary ? image.warningLog.attempt(() => image.imports) : undefined;
    for (const name of [...this.#data.binds.keys(), ...(imported ?? []).map(({ name }) => name)])
      if (isWanted(name)) imports.set(name, name);
  }

  /** ELF linkers let a string share the end of a longer one. */
  #addSharedEnds(text: string, { places }: Target): void {
    const { image, regions } = this.#functions;
    const wanted = Buffer.from(`${text}\0`);
    for (const region of image.format === "mach-o" ? [] : regions.all.filter(holdsCStrings)) {
      const bytes = regions.bytesOf(region);
      for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + 1))
        places.set(region.start + at, quote(text));
    }
  }

  #allTexts(): ReadonlyMap<string, readonly number[]> {
    if (this.#texts) return this.#texts;
    const texts = new Map<string, number[]>();
    for (const region of this.#functions.regions.all)
      for (const [offset, text] of this.#textsIn(region)) cached(texts, text, () => []).push(offset);
    return (this.#texts = texts);
  }

  *#textsIn(region: Region): Generator<readonly [offset: number, text: string]> {
    const { image, regions } = this.#functions;
    const { kind, start } = region;
    const wordSize = image.is64Bit ? 8 : 4;
    if (kind === "cfstrings" || kind === "selectors") {
      const [read, size] = kind === "selectors" ? [selectorAt, wordSize] : [cfStringAt, 4 * wordSize];
      for (let offset = start; offset + size <= start + regions.bytesOf(region).length; offset += size) {
        const text = read(image, regions, offset);
        if (text !== undefined) yield [offset, text];
      }
    } else if (kind === "utf16") {
      let offset = start;
      for (const text of regions.bytesOf(region).toString("utf16le").split("\0")) {
        if (text !== "") yield [offset, text];
        offset += 2 * (text.length + 1);
      }
    } else if (holdsCStrings(region)) {
      const bytes = regions.bytesOf(region);
      for (let at = 0, end = bytes.indexOf(0); end >= 0; at = end + 1, end = bytes.indexOf(0, at))
        if (end > at) yield [start + at, bytes.toString("utf8", at, end)];
    }
  }
}

function holdsCStrings({ kind, section }: Region): boolean {
  return kind === "strings" || /^(\.ro?data|__swift5_reflstr)$/.test(section.name);
}
