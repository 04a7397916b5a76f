import { type AddressIndex, floorIndex } from "../../../binary/image/address-index.js";
import type { Image } from "../../../binary/image/image.js";
import { FunctionMap } from "../../../disasm/analysis/functions.js";

export interface Names {
  readonly function: string | undefined;
  readonly name: string | undefined;
}

/** In offsets from the image's base address. */
export interface NamedSpan extends Names {
  readonly start: number;
  readonly end: number;
}

/** The function or the variable at an offset, by one file's symbols and function starts. */
export class SymbolFinder {
  readonly #image: Image;
  readonly #namesOf: (name: string) => Names;
  readonly #known = new Map<number, NamedSpan>();
  #functions: FunctionMap | undefined;
  #symbols: AddressIndex | null | undefined;

  constructor(image: Image, namesOf: (name: string) => Names) {
    this.#image = image;
    this.#namesOf = namesOf;
  }

  at(offset: number): NamedSpan | undefined {
    const functions = (this.#functions ??= new FunctionMap(this.#image));
    const index = floorIndex(functions.starts, offset);
    let symbol = this.#known.get(index);
    if (!symbol && index >= 0) {
      const name = functions.symbolName(index);
      const names = name === undefined ? { function: functions.name(index), name } : this.#namesOf(name);
      this.#known.set(index, (symbol = { ...names, start: functions.starts[index], end: functions.end(index) }));
    }
    return symbol && offset < symbol.end ? symbol : this.#dataAt(offset, functions);
  }

  /** Cheaper than `at`: it needs no function starts. */
  symbolStartingAt(offset: number): string | undefined {
    return this.#index?.nameAt(offset);
  }

  get #index(): AddressIndex | null {
    const image = this.#image;
    if (this.#symbols === undefined) this.#symbols = image.warningLog.attempt(() => image.symbolIndex) ?? null;
    return this.#symbols;
  }

  #dataAt(offset: number, functions: FunctionMap): NamedSpan | undefined {
    const section = this.#image.sectionAt(functions.addressOf(offset));
    if (!section || section.isCode) return undefined;
    const symbols = this.#index;
    const index = symbols ? floorIndex(symbols.offsets, offset) : -1;
    if (!symbols || index < 0) return undefined;
    const start = symbols.offsets[index];
    if (start < functions.offsetOf(section.address)) return undefined;
    return { ...this.#namesOf(symbols.name(index)), start, end: offset + 1 };
  }
}
