// Names what an instruction reaches. Offsets count from the image's base address.
import { type AddressIndex, floorIndex } from "../../binary/image/address-index.js";
import { cached } from "../../support/cached.js";
import { cold } from "../../support/cold.js";
import type { Pointer } from "../../binary/image/pointer.js";
import { hex } from "../../support/text.js";
import { demangle } from "../../demangle/demangle.js";
import { TableNames } from "../../demangle/table-names.js";
import { MachOBinary } from "../../macho/binary.js";
import type { SymbolTable } from "../../macho/file/symbols/symbol-table.js";
import { MAX_SYMBOL_DISTANCE } from "../engine/layout.js";
import type { FunctionMap } from "../analysis/functions.js";
import { cfStringAt, cStringAt, selectorAt } from "../analysis/names/literals.js";
import { NO_NOTE, type Note, NotePool } from "./note-pool.js";
import { Reach } from "../engine/reach.js";
import type { Region } from "../analysis/regions.js";
import type { RelocatedName } from "../analysis/names/relocated-names.js";
import { systemCallText } from "./system-calls.js";

export interface NoteOptions {
  readonly resolvesSymbols: boolean;
  readonly demangles: boolean;
  readonly annotatesPAC: boolean;
  readonly slide: bigint;
}

/** Notes are forgotten and made anew when they take more than this, so that memory does not grow with the file. */
const MAX_POOL_SIZE = 16 << 20;
const CACHE_BITS = 16;
const PLAIN_TEXT = /^[\t\n\r -~]{3,}$/;

const literal = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
const plus = (distance: number | bigint): string =>
  distance > 0 ? `+${hex(distance)}` : distance < 0 ? hex(distance) : "";

export class Annotator {
  readonly pool: NotePool = new NotePool();
  readonly options: NoteOptions;
  readonly #functions: FunctionMap;
  readonly #functionNotes: Int32Array;
  /** One note for each hash of a reach and its target. A note that is displaced is made again. */
  readonly #cachedKeys = new Float64Array(1 << CACHE_BITS);
  readonly #cachedNotes = new Int32Array(1 << CACHE_BITS);
  readonly #stored: { readonly table: SymbolTable; readonly names: TableNames } | undefined;
  readonly #copy = (text: DataView, start: number): Note => this.pool.addPlain(text, start);
  readonly #fixedNotes = new Map<number, Note>();
  #slotNames: Map<number, string> | undefined;

  constructor(functions: FunctionMap, options: NoteOptions) {
    this.#functions = functions;
    this.options = options;
    this.#functionNotes = new Int32Array(functions.starts.length);
    const table = functions.symbols && functions.image instanceof MachOBinary ? functions.image.symbolTable : undefined;
    this.#stored = table && options.demangles ? { table, names: new TableNames(table.strings) } : undefined;
  }

  /** Says that most names will be asked for. */
  expectAll(): void {
    this.#stored?.names.expectAll();
  }

  /** Call between functions: it may void the notes given so far. */
  limitMemory(): void {
    if (this.pool.size < MAX_POOL_SIZE) return;
    this.pool.clear();
    this.#functionNotes.fill(NO_NOTE);
    this.#cachedKeys.fill(0);
    this.#fixedNotes.clear();
  }

  displayName(name: string): string {
    return this.options.demangles ? demangle(name) : name;
  }

  functionName(index: number): Note {
    return this.#functionNotes[index] || (this.#functionNotes[index] = this.#nameFunction(index));
  }

  /** The note for reaching `target` from the function `from`. A place within that function needs none. */
  noteFor(reach: Reach, target: number, from: number): Note {
    if (!this.options.resolvesSymbols || reach === Reach.None) return NO_NOTE;
    const { starts } = this.#functions;
    if (reach <= Reach.Address && from >= 0 && target > starts[from] && target < this.#functions.end(from))
      return NO_NOTE;
    const key = target * 16 + reach;
    const slot = Math.imul(key | 0, 0x9e3779b1 | 0) >>> (32 - CACHE_BITS);
    if (this.#cachedKeys[slot] !== key) {
      this.#cachedNotes[slot] = this.#makeNote(reach, target);
      this.#cachedKeys[slot] = key;
    }
    return this.#cachedNotes[slot];
  }

  /** A note that depends on nothing but `key`. */
  fixedNote(key: number, text: () => string): Note {
    return cached(this.#fixedNotes, key, () => this.pool.add(text()));
  }

  /** A compiler's private label says nothing, so the literal behind it is shown. */
  relocationNote({ name, addend, target }: RelocatedName): Note {
    const region = target === undefined ? undefined : this.#functions.regions.at(target);
    const isLiteral = region && ["strings", "cfstrings", "selectors"].includes(region.kind);
    const text = isLiteral ? this.#name(target as number, region) : undefined;
    return this.pool.add(text ?? this.displayName(name) + plus(addend));
  }

  readonly #nameFunction = cold((index: number): Note => {
    const functions = this.#functions;
    const { symbols } = functions;
    const offset = functions.starts[index];
    const symbol = symbols && !functions.isImportStub(index) ? floorIndex(symbols.offsets, offset) : -1;
    const stored = symbol >= 0 && symbols?.offsets[symbol] === offset ? this.#storedName(symbol) : NO_NOTE;
    return stored || this.pool.add(this.displayName(functions.name(index)));
  });

  readonly #makeNote = cold((reach: Reach, target: number): Note => {
    const functions = this.#functions;
    if (reach === Reach.SystemCall) return this.pool.add(systemCallText(target));
    if (reach === Reach.JumpTable) return this.pool.add(`jump table at ${this.#address(target)}`);
    const region = functions.regions.at(target);
    const index = region?.section.isCode ? functions.indexAt(target) : -1;
    if (index >= 0 && functions.starts[index] === target) return this.functionName(index);
    if (reach <= Reach.Jump && index < 0) return NO_NOTE;
    const text = this.#describe(reach, target, region);
    if (text !== undefined) return this.pool.add(text);
    return region && reach !== Reach.ThroughPointer ? this.pool.add(this.#address(target)) : NO_NOTE;
  });

  /** A symbol's name, demangled with no string made. NO_NOTE if that cannot be done. */
  #storedName(symbol: number): Note {
    if (!this.#stored) return NO_NOTE;
    const start = this.#stored.table.nameOffset((this.#functions.symbols as AddressIndex).row(symbol));
    return this.#stored.names.withBytes(start, this.#copy) ?? NO_NOTE;
  }

  #describe(reach: Reach, target: number, region: Region | undefined): string | undefined {
    if (!region) return reach === Reach.Address ? this.#symbol(target, target) : undefined;
    if (region.kind === "pointers" && (reach === Reach.Load || reach === Reach.ThroughPointer))
      return this.#pointee(target);
    return reach === Reach.ThroughPointer ? undefined : this.#name(target, region);
  }

  #name(target: number, region: Region): string | undefined {
    const { image, regions } = this.#functions;
    let text: string | undefined;
    switch (region.kind) {
      case "code":
      case "stubs": {
        const index = this.#functions.indexAt(target);
        return index < 0
          ? undefined
          : this.pool.text(this.functionName(index)) + plus(target - this.#functions.starts[index]);
      }
      case "strings":
        text = cStringAt(regions, target);
        return text === undefined ? undefined : literal(text);
      case "cfstrings":
        text =
          (target - region.start) % (image.is64Bit ? 32 : 16) === 0 ? cfStringAt(image, regions, target) : undefined;
        return text === undefined ? undefined : `@${literal(text)}`;
      case "selectors":
        text = selectorAt(image, regions, target);
        return text && `@selector(${text})`;
      case "pointers":
        text = this.#pointee(target);
        return text && `pointer to ${text}`;
      default:
        // ELF keeps strings among its other constants.
        text =
          region.section.name === ".rodata" && !this.#symbol(target, target) ? cStringAt(regions, target) : undefined;
        if (text && PLAIN_TEXT.test(text)) return literal(text);
        return this.#symbol(target, Math.max(region.start, target - MAX_SYMBOL_DISTANCE));
    }
  }

  /** The nearest symbol from `lowest` up to `target`. */
  #symbol(target: number, lowest: number): string | undefined {
    const { symbols } = this.#functions;
    const index = symbols ? floorIndex(symbols.offsets, target) : -1;
    if (!symbols || index < 0 || symbols.offsets[index] < lowest) return undefined;
    const stored = this.#storedName(index);
    return (
      (stored ? this.pool.text(stored) : this.displayName(symbols.name(index))) + plus(target - symbols.offsets[index])
    );
  }

  /** What the pointer in a GOT slot or a class reference leads to. */
  #pointee(slot: number): string | undefined {
    const { image, regions } = this.#functions;
    const listed = (this.#slotNames ??= this.#readSlotNames()).get(slot);
    if (listed !== undefined) return this.displayName(listed);
    const pointer = image.warningLog.attempt(() => image.pointerAt(this.#functions.addressOf(slot)));
    if (pointer?.kind === "bind")
      return this.displayName(pointer.symbol) + plus(pointer.addend) + this.#signing(pointer);
    if (!pointer?.target) return undefined;
    const target = this.#functions.offsetOf(pointer.target);
    const region = regions.at(target);
    const name = region && region.kind !== "pointers" ? this.#name(target, region) : undefined;
    return (name ?? this.#address(target)) + this.#signing(pointer);
  }

  /** The indirect symbol table names GOT slots far sooner than the fixups can, but does not say how they are signed. */
  #readSlotNames(): Map<number, string> {
    const { image } = this.#functions;
    const names = new Map<number, string>();
    const slots =
      image instanceof MachOBinary && !image.arch.startsWith("arm64e")
        ? image.warningLog.attempt(() => image.indirectSymbols)
        : [];
    for (const { kind, address, name } of slots ?? [])
      if (kind === "pointer" && name) names.set(this.#functions.offsetOf(address), name);
    return names;
  }

  #signing(pointer: Pointer): string {
    const auth = this.options.annotatesPAC && pointer.kind !== "plain" ? pointer.auth : undefined;
    if (!auth) return "";
    const modifiers = [
      auth.addressDiversity && "its address",
      auth.diversity !== 0 && `discriminator ${hex(auth.diversity)}`,
    ];
    return ` (signed with ${[`key ${auth.key}`, ...modifiers.filter(Boolean)].join(" and ")})`;
  }

  #address(offset: number): string {
    return hex(BigInt.asUintN(64, this.#functions.addressOf(offset) + this.options.slide));
  }
}
