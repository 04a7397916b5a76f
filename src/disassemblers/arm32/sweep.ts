// Decodes a stretch of code from start to end, stepping over the data in it. Offsets count from the base address.
import { floorIndex } from "../../binary/image/address-index.js";
import type { CodeWindow, DataKind, DataRange } from "../../disasm/analysis/spans.js";
import { dataItem, type Instruction } from "../../disasm/instruction.js";
import { dataItems } from "../../disasm/listing/data-items.js";
import type { RawDecoder } from "./capstone.js";
import { alignedPCOf, type Decoded, decoded } from "./instruction.js";
import { guessThumb, modeOfPrologue, type Modes } from "./modes.js";

/** Capstone is given this much at a time. What it decodes past the start of some data is thrown away. */
const BATCH_SIZE = 512;
/** An `it` governs up to four instructions, which must be decoded in the same batch. */
const LONGEST_IT_BLOCK = 18;

export interface Terrain {
  readonly base: number;
  readonly decode: RawDecoder;
  readonly modes: Modes;
  /** What the file marks as no code, in order. */
  readonly data: readonly DataRange[];
  readonly dataStarts: Float64Array;
  readonly littleEndian: boolean;
}

const plain = (instruction: Instruction): Decoded => ({
  instruction,
  operation: undefined,
  condition: "",
  isThumb: false,
});

export class Sweep {
  readonly items: Decoded[] = [];
  readonly #terrain: Terrain;
  readonly #window: CodeWindow;
  readonly #end: number;
  /** The literals and tables that the code so far has read, by where they start. */
  readonly #found = new Map<number, DataRange>();
  #position: number;
  #isThumb: boolean;
  #mayStartFunction = false;

  /** `owner` is where the function that holds the window starts. */
  constructor(terrain: Terrain, window: CodeWindow, owner: number) {
    this.#terrain = terrain;
    this.#window = window;
    this.#position = window.start;
    this.#end = window.start + window.bytes.length;
    const stated = terrain.modes.at(window.start, Math.min(owner, window.start));
    this.#isThumb = stated ?? guessThumb(window.bytes, this.#isAligned(4));
    while (this.#position < this.#end) this.#step();
  }

  #isAligned(size: number): boolean {
    return (this.#terrain.base + this.#position) % size === 0;
  }

  #bytes(length: number): Buffer {
    const at = this.#position - this.#window.start;
    return this.#window.bytes.subarray(at, at + length);
  }

  #dataAt(offset: number): DataRange | undefined {
    const { data, dataStarts } = this.#terrain;
    const marked = data[floorIndex(dataStarts, offset)] as DataRange | undefined;
    const found = this.#found.get(offset);
    if (!marked || offset >= marked.end) return found;
    // A table's mark leaves out its padding, and in ELF does not say that it is a table.
    return found && found.kind !== "data" && found.end >= marked.end ? found : marked;
  }

  /** The mode may change at a mark. Where the file leaves some out, it may at a prologue that follows a return. */
  #modeHere(): boolean {
    const stated = this.#terrain.modes.at(this.#position);
    const guess =
      !this.#terrain.modes.isComplete && this.#mayStartFunction
        ? modeOfPrologue(this.#bytes(4), this.#isAligned(4))
        : undefined;
    return stated ?? guess ?? this.#isThumb;
  }

  #step(): void {
    const data = this.#dataAt(this.#position);
    if (data) return this.#addData(Math.min(data.end, this.#end), data.kind);
    const isThumb = (this.#isThumb = this.#modeHere());
    const [start, unit] = [this.#position, isThumb ? 2 : 4];
    const batch = this.#isAligned(unit)
      ? this.#terrain.decode(this.#bytes(BATCH_SIZE), (this.#terrain.base + start) >>> 0, isThumb)
      : [];
    for (const raw of batch) {
      const position = this.#position;
      const isCutOff = raw.mnemonic.startsWith("it") && position > start + BATCH_SIZE - LONGEST_IT_BLOCK;
      if (isCutOff || (position > start && (this.#dataAt(position) ?? this.#modeHere() !== isThumb))) return;
      if (raw.size === 4 && this.#dataAt(position + 2)) break;
      this.#add(decoded(raw, this.#bytes(raw.size), BigInt(this.#terrain.base + position), isThumb));
    }
    if (this.#position === start) this.#addUnknown(unit);
  }

  #addUnknown(unit: number): void {
    const room = this.#dataAt(this.#position + 2) ? 2 : this.#end - this.#position;
    const size = [unit, 2, 1].find((each) => each <= room && this.#isAligned(each)) ?? 1;
    const address = BigInt(this.#terrain.base + this.#position);
    this.items.push(plain(dataItem(address, this.#bytes(size).readUIntLE(0, size), size, "unknown")));
    this.#position += size;
  }

  #addData(end: number, dataKind: DataKind): void {
    const span = { start: this.#position, end, functionIndex: -1, startsFunction: false, dataKind };
    for (const item of dataItems(this.#window, span, BigInt(this.#terrain.base))) this.items.push(plain(item));
    this.#position = end;
    this.#mayStartFunction = dataKind === "data";
  }

  #add(item: Decoded): void {
    const { instruction, operation } = item;
    const { mnemonic, operands, size, category } = instruction;
    this.#position += size;
    this.#mayStartFunction =
      category === "return" || operation === "b" || (this.#mayStartFunction && /^(nop|mov)/.test(mnemonic));
    const memory = operands.find(({ kind }) => kind === "memory");
    const isAtPC = memory?.kind === "memory" && memory.base === "pc";
    if (isAtPC && (operation === "tbb" || operation === "tbh")) {
      item = { ...item, instruction: { ...instruction, cases: this.#table(operation === "tbb" ? 1 : 2) } };
    } else if (isAtPC && memory.index === undefined && /^v?ldr/.test(mnemonic)) {
      const start = alignedPCOf(item) + Number(memory.offset ?? 0n) - this.#terrain.base;
      const isDouble = mnemonic.startsWith("ldrd") || operands[0].text.startsWith("d");
      if (start >= this.#position && start % 2 === 0)
        this.#found.set(start, { start, end: start + (isDouble ? 8 : 4), kind: "data" });
    }
    this.items.push(item);
  }

  /** The table follows its branch. Unless the file gives its end, that is where the first of its cases starts. */
  #table(entrySize: 1 | 2): bigint[] {
    const start = this.#position;
    const { base, littleEndian } = this.#terrain;
    const cases: bigint[] = [];
    let end = Math.min(this.#dataAt(start)?.end ?? Infinity, this.#end);
    let at = start;
    for (; at + entrySize <= end; at += entrySize) {
      const target =
        start + 2 * this.#window.bytes[littleEndian ? "readUIntLE" : "readUIntBE"](at - this.#window.start, entrySize);
      // A byte pads the table to a whole instruction.
      if (target <= at) break;
      end = Math.min(end, target);
      cases.push(BigInt(base + target));
    }
    if (at > start)
      this.#found.set(start, {
        start,
        end: at + ((at - start) % 2),
        kind: entrySize === 1 ? "jumpTable8" : "jumpTable16",
      });
    return cases;
  }
}
