// Where each function starts. This is read before any listing, so it makes nothing for a function but a number.
import type { Image } from "../binary/image/image.js";
import type { ByteReader } from "../binary/reader.js";
import type { TableParts } from "./header.js";
import type { ModuleData } from "./module-data.js";

/** The size of each half of a pair in the list, and of the start that opens a record. */
export const entrySize = ({ layout, functions }: TableParts): number =>
  layout === "1.16" && functions.is64Bit ? 8 : 4;

/** The list as pairs of 32-bit numbers. The loop over them ends before V8 has optimised it, so it must call nothing. */
function pairsIn({ bytes, littleEndian }: ByteReader, count: number): Uint32Array {
  const pairs = new Uint32Array(count * 2);
  const copy = Buffer.from(pairs.buffer);
  bytes.copy(copy);
  if (littleEndian !== (new Uint8Array(Uint16Array.of(1).buffer)[0] === 1)) copy.swap32();
  return pairs;
}

/** Fills `bounds` from `first` on, and tells whether they ascend. */
function addOffsets(bounds: Float64Array, pairs: Uint32Array, origin: number, first: number): boolean {
  let last = first > 0 ? bounds[first - 1] - origin : 0;
  for (let index = first, count = bounds.length; index < count; index++) {
    const offset = pairs[index + index];
    if (offset < last) return false;
    bounds[index] = origin + (last = offset);
  }
  return true;
}

function readOffsets(bounds: Float64Array, image: Image, { functions }: TableParts, module: ModuleData): boolean {
  const pairs = pairsIn(functions, bounds.length);
  let first = 0;
  return module.textSections.every(({ start, address }) => {
    while (first < bounds.length && pairs[first * 2] < start) first++;
    return addOffsets(bounds, pairs, Number(address - image.baseAddress) - start, first);
  });
}

/** Go 1.16 has pointers where later releases have offsets. */
function readPointers(bounds: Float64Array, image: Image, table: TableParts, module: ModuleData): boolean {
  const pairSize = entrySize(table) * 2;
  for (let index = 0; index < bounds.length; index++) {
    const start = module.hasPlainPointers
      ? table.functions.seek(index * pairSize).word()
      : image.pointerAt(table.functionsAddress + BigInt(index * pairSize))?.target;
    bounds[index] = Number((start ?? 0n) - image.baseAddress);
    if (index > 0 && bounds[index] < bounds[index - 1]) return false;
  }
  return true;
}

/** Offsets from the image's base: of each function's start, and then of the last one's end. */
export function readBounds(image: Image, table: TableParts, module: ModuleData): Float64Array {
  const { functions } = table;
  const bounds = new Float64Array(functions.seek(0).checkCount(table.functionCount + 1, entrySize(table) * 2));
  const isAscending = (table.layout === "1.16" ? readPointers : readOffsets)(bounds, image, table, module);
  if (!isAscending) throw functions.seek(0).error("lists functions out of order");
  const isInCode = image.segments.some(({ vmAddress, fileSize }) => {
    const start = Number(vmAddress - image.baseAddress);
    return bounds[0] >= start && bounds[bounds.length - 1] <= start + fileSize;
  });
  if (!isInCode) throw functions.seek(0).error("lists functions that lie outside the code");
  return bounds;
}
