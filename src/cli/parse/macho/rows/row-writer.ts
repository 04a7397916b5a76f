// Runs wasm/, which writes the common rows of a long list: a short run would end before V8 had optimised the same loops.
// It stops at any other row. The list's own code prints that one, and may give its frame for the rows that follow.
import { SLACK } from "../../../../demangle/native/limits.js";
import { mangledPairs } from "../../../../demangle/demangle.js";
import { canRunWasm, startModule, WASM_PAGE, type WasmMemory } from "../../../../support/wasm.js";
import type { PartContext } from "../../part.js";
import * as layout from "./layout.js";

/** Each `put` gives the count of rows that it wrote. The tables are little-endian. */
interface Exports {
  readonly memory: WasmMemory;
  begin(demangles: boolean): void;
  frameOf(key: number): number;
  /** Gives the end of the text, and starts a new one. */
  takeText(): number;
  /** From nlist entries. The key of a frame is an entry's attributes. */
  putSymbols(entries: number, count: number, is64Bit: boolean, strings: number, stringsSize: number): number;
  /** From the rows of a trie. The key of a frame is an export's flags. */
  putExports(nodes: number, nameStarts: number, count: number, trie: number, names: number, base: bigint): number;
  /** Says which bytes of the image are in the window, by their offset from its base. */
  setSlots(start: number, size: number): void;
  /** From the columns of a fixup table. For each rule, `rules` has the key of its frame and its place in `names`. */
  putFixups(
    offsets: number,
    ruleIndexes: number,
    count: number,
    rules: number,
    names: number,
    is64Bit: boolean,
    base: bigint,
  ): number;
}

/** The fixed text of a kind of row. */
export interface Frame {
  /** One of the forms in layout.ts. */
  readonly form: number;
  /** What comes before the digits of the address, after them, and after the name. */
  readonly texts: readonly [string, string, string];
}

/** A shorter list is done before the module would have started. */
export const FEWEST_ROWS = 500;
const MOST_TABLE_BYTES = 1 << 28;

export class RowWriter {
  readonly exports: Exports;
  /** The address of each table, after which comes a NUL. */
  readonly tables: readonly number[];
  readonly #bytes: Buffer;
  readonly #context: PartContext;

  private constructor(context: PartContext, tables: readonly ArrayBufferView[], size: number) {
    const exports = (this.exports = startModule<Exports>("rows.wasm", {}));
    exports.memory.grow(Math.ceil((layout.TABLES + size - exports.memory.buffer.byteLength) / WASM_PAGE));
    this.#bytes = Buffer.from(exports.memory.buffer);
    this.#context = context;
    let next = layout.TABLES;
    this.tables = tables.map((table) => {
      const address = next;
      this.copy(table, address);
      next += table.byteLength + SLACK;
      return address;
    });
    const demangles = context.options.demangle !== false;
    if (demangles) this.copy(mangledPairs(), layout.MANGLED_PAIRS);
    exports.begin(demangles);
  }

  /** Undefined when it cannot run, or would not pay. */
  static for(context: PartContext, rowCount: number, tables: readonly ArrayBufferView[]): RowWriter | undefined {
    const size = tables.reduce((sum, { byteLength }) => sum + byteLength + SLACK, 0);
    const isUseful = rowCount >= FEWEST_ROWS && size <= MOST_TABLE_BYTES && context.binary.littleEndian;
    return isUseful && canRunWasm() ? new RowWriter(context, tables, size) : undefined;
  }

  copy({ buffer, byteOffset, byteLength }: ArrayBufferView, address: number): void {
    this.#bytes.set(new Uint8Array(buffer, byteOffset, byteLength), address);
  }

  /** A frame that is too long is not kept, which leaves its rows to the caller. */
  define(key: number, { form, texts }: Frame): void {
    const bytes = this.#bytes;
    const frame = this.exports.frameOf(key);
    if (Buffer.byteLength(texts.join("")) > layout.FRAME_SIZE - layout.FRAME_TEXTS) return;
    bytes.writeInt32LE(key | 0, frame + layout.FRAME_KEY);
    bytes[frame + layout.FRAME_FORM] = form;
    let at = frame + layout.FRAME_TEXTS;
    texts.forEach((text, index) => (at += bytes[frame + layout.FRAME_LENGTHS + index] = bytes.write(text, at)));
  }

  /** Hands the rows that have been written to the terminal. */
  send(): void {
    const end = this.exports.takeText();
    if (end > layout.TEXT) this.#context.terminal.out.writeBytes(this.#bytes.subarray(layout.TEXT, end));
  }
}

/** The frame of rows that start with an address, as `style.address(hex(address))` shows it. */
export function addressFrame(
  { terminal }: PartContext,
  form: number,
  before: string,
  after: string,
  last: string,
): Frame {
  const [open, close] = terminal.style.address("\0").split("\0");
  return { form, texts: [`${before}${open}0x`, close + after, last] };
}
