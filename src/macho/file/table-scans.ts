// Runs scans/ as WebAssembly: a short run would end before V8 had optimised the same loops.
import { canRunWasm, startModule, WASM_PAGE, type WasmMemory } from "../../support/wasm.js";
import type { MachOFile } from "./macho-file.js";

interface Exports {
  readonly memory: WasmMemory;
  begin(
    items: number,
    is64Bit: boolean,
    isSwapped: boolean,
    hasTemporaries: boolean,
    base: bigint,
    stringsSize: number,
  ): void;
  /** Takes the rows that name a place in a section, and gives the count so far. */
  add(entries: number, firstRow: number, endRow: number): number;
  /** Stores one f64 offset and one row for each address, and gives their count. */
  finish(spare: number, offsets: number, rows: number): number;
  /** Stores the running f64 sum of ULEB128 numbers, up to a zero, and gives their count: -1 if one is long or cut short. */
  addUpDeltas(start: number, end: number, sums: number, first: number): number;
}

export interface NameChecks {
  /** Whether this is an assembler's label. Asked only in an object file. */
  isTemporary(row: number): boolean;
  nameIsOutside(row: number): void;
}

const ENTRIES = 1 << 13;
const ROWS_AT_ONCE = 4096;
const ITEMS = ENTRIES + ROWS_AT_ONCE * 16;
const ITEM_SIZE = 12;
const MAX_DELTAS_SIZE = 1 << 24;
/** Its memory cannot shrink, so an instance that has grown past this is not kept. */
const MAX_KEPT_MEMORY = 1 << 20;

let idle: Exports | undefined;
let checks: NameChecks | undefined;

function scans(): Exports {
  return (idle ??= startModule<Exports>("table-scans.wasm", {
    isTemporary: (row: number) => checks?.isTemporary(row),
    nameIsOutside: (row: number) => checks?.nameIsOutside(row),
  }));
}

function bytesWithRoom({ memory }: Exports, size: number): Uint8Array {
  const missing = size - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / WASM_PAGE));
  if (size > MAX_KEPT_MEMORY) idle = undefined;
  return new Uint8Array(memory.buffer);
}

/** One row for each address: an external symbol first, an assembler's label last. Offsets count from the base address. */
export function sortSymbols(
  { is64Bit, littleEndian, header, baseAddress }: MachOFile,
  entries: Uint8Array,
  stringsSize: number,
  nameChecks: NameChecks,
): [offsets: Float64Array, rows: Uint32Array] {
  const sorter = scans();
  const entrySize = is64Bit ? 16 : 12;
  const length = entries.length / entrySize;
  const bytes = bytesWithRoom(sorter, ITEMS + length * ITEM_SIZE);
  checks = nameChecks;
  sorter.begin(ITEMS, is64Bit, !littleEndian, header.fileType === "MH_OBJECT", baseAddress, stringsSize);
  let count = 0;
  for (let row = 0; row < length; row += ROWS_AT_ONCE) {
    bytes.set(entries.subarray(row * entrySize, (row + ROWS_AT_ONCE) * entrySize), ENTRIES);
    count = sorter.add(ENTRIES, row, Math.min(length, row + ROWS_AT_ONCE));
  }
  checks = undefined;
  const offsets = ITEMS + count * ITEM_SIZE * 2;
  const rows = offsets + count * 8;
  const { buffer } = bytesWithRoom(sorter, rows + count * 4);
  count = sorter.finish(ITEMS + count * ITEM_SIZE, offsets, rows);
  return [new Float64Array(buffer, offsets, count).slice(), new Uint32Array(buffer, rows, count).slice()];
}

/** The running sums of a list of ULEB128 distances. Undefined for an unusual list, which takes a checked reader. */
export function addUpDeltas(deltas: Uint8Array, first: number): Float64Array | undefined {
  if (!canRunWasm() || deltas.length > MAX_DELTAS_SIZE) return undefined;
  const exports = scans();
  const sums = (deltas.length + 7) & ~7;
  const bytes = bytesWithRoom(exports, sums + deltas.length * 8);
  bytes.set(deltas);
  const count = exports.addUpDeltas(0, deltas.length, sums, first);
  return count < 0 ? undefined : new Float64Array(bytes.buffer, sums, count).slice();
}
