import { type Address, toAddress } from "../../../support/address.js";
import type { Image } from "../../../binary/image/image.js";
import { demangledName, type DemangleOptions } from "../../../demangle/demangle.js";
import type { DwarfFrame, SourcePosition } from "../../../dwarf/source-lookup.js";
import { DebugInfo } from "../../../debug-info/debug-info.js";
import { MachOBinary } from "../../../macho/binary.js";
import { type NamedSpan, type Names, SymbolFinder } from "./symbol-finder.js";

export interface SymbolicatorOptions extends DemangleOptions {
  /** Where the image's header was in the process. By default, addresses are the file's own. */
  readonly loadAddress?: Address;
  /** True by default. */
  readonly demangle?: boolean;
}

/** One function at an address. The position is that of the code in the innermost frame, and of the call in the rest. */
export interface SymbolFrame extends SourcePosition {
  /** As source code would write it. A function that has no name is "sub_" and its address in the file. */
  readonly function: string | undefined;
  /** As stored, in DWARF or in the symbol table. */
  readonly name: string | undefined;
  /** From the start of the function. An inlined frame has none. */
  readonly offset: number | undefined;
  readonly isInlined: boolean;
}

const NO_POSITION = { file: undefined, line: undefined, column: undefined, isInlined: false };

/** Turns addresses into functions, files and lines: by DWARF where there is some, else by Go's table or symbols. */
export class Symbolicator implements Disposable {
  readonly debugInfo: DebugInfo | undefined;
  readonly #image: Image;
  readonly #slide: bigint;
  readonly #demangles: boolean;
  readonly #demangleOptions: DemangleOptions;
  readonly #names = new Map<string | undefined, Names>();
  readonly #outerNames = new Map<number, Names>();
  readonly #symbolTables: SymbolFinder[];

  constructor(image: Image, options: SymbolicatorOptions = {}) {
    const header = image instanceof MachOBinary ? image.headerAddress : image.baseAddress;
    this.debugInfo = DebugInfo.find(image);
    this.#image = image;
    this.#slide = toAddress(options.loadAddress ?? header) - header;
    this.#demangles = options.demangle ?? true;
    this.#demangleOptions = { simplified: options.simplified };
    const files = this.debugInfo?.dsym ? [image, this.debugInfo.dsym] : [image];
    this.#symbolTables = files.map((file) => new SymbolFinder(file, (name) => this.#symbolNames(name)));
  }

  /** Whether the address lies in one of the image's sections. */
  contains(address: Address): boolean {
    return this.#image.sectionAt(toAddress(address) - this.#slide) !== undefined;
  }

  /**
   * Innermost frame first; empty where nothing is known.
   * A return address is looked up at the call before it, which may be on another line or in another function.
   */
  symbolicate(address: Address, options?: { readonly isReturnAddress?: boolean }): SymbolFrame[] {
    address = toAddress(address);
    const back = options?.isReturnAddress ? 1 : 0;
    const inFile = this.#slide === 0n && back === 0 ? address : address - this.#slide - BigInt(back);
    const offset = Number(inFile - this.#image.baseAddress);
    const found = this.debugInfo?.framesAt(inFile) ?? [];
    if (found.length === 0) {
      const symbol = this.#symbolAt(offset);
      return symbol ? [frameOf(symbol, offset + back - symbol.start, NO_POSITION)] : [];
    }
    const frames: SymbolFrame[] = [];
    for (let index = 0; index < found.length; index++) frames.push(this.#named(found[index], offset, back));
    return frames;
  }

  /** Closes the files that it opened. The image stays open. */
  close(): void {
    this.debugInfo?.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #named(frame: DwarfFrame, offset: number, back: number): SymbolFrame {
    if (frame.isInlined) return frameOf(this.#dwarfNames(frame.name), undefined, frame);
    if (frame.name === undefined || frame.functionAddress === undefined) {
      const symbol = this.#symbolAt(offset);
      return frameOf(symbol ?? this.#dwarfNames(undefined), symbol && offset + back - symbol.start, frame);
    }
    const start = Number(frame.functionAddress - this.#image.baseAddress);
    return frameOf(this.#namesOfOuter(frame.name, start), offset + back - start, frame);
  }

  /** A stripped binary still knows where its functions start, and its dSYM what they are called. */
  #symbolAt(offset: number): NamedSpan | undefined {
    const own = this.#symbolTables[0].at(offset);
    const other = this.#symbolTables.at(1)?.at(offset);
    return other?.name !== undefined && (!own || other.start >= own.start) ? other : own;
  }

  /** DWARF that was made for line tables only has short names, where the symbol has the scope and the types. */
  #namesOfOuter(name: string, start: number): Names {
    let names = this.#outerNames.get(start);
    if (names) return names;
    const symbol = isMangled(name) ? undefined : this.#symbolTables.at(-1)?.symbolStartingAt(start);
    const isBetter = symbol !== undefined && symbol.includes(name) && isMangled(symbol);
    this.#outerNames.set(start, (names = isBetter ? this.#symbolNames(symbol) : this.#dwarfNames(name)));
    return names;
  }

  #dwarfNames(name: string | undefined): Names {
    let names = this.#names.get(name);
    if (names) return names;
    names = {
      function: (name && this.#demangles ? demangledName(name, this.#demangleOptions) : undefined) ?? name,
      name,
    };
    this.#names.set(name, names);
    return names;
  }

  #symbolNames(name: string): Names {
    if (!this.#demangles) return { function: name, name };
    // In Mach-O, every name from C has an underscore put before it.
    const inSource = this.#image.format === "mach-o" ? name.replace(/^_/, "") : name;
    return { function: demangledName(name, this.#demangleOptions) ?? inSource, name };
  }
}

const isMangled = (name: string): boolean => /^_*(_[ZR]|\$[sSe]|_T0)/.test(name);

function frameOf(
  names: Names,
  offset: number | undefined,
  { file, line, column, isInlined }: Omit<DwarfFrame, "name" | "functionAddress">,
): SymbolFrame {
  return { function: names.function, name: names.name, offset, file, line, column, isInlined };
}
