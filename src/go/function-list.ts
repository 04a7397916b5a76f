// Where each function starts. This is read before any listing, so it makes nothing for a function but a number.
import type { Image } from "../binary/image.js";
import { viewOf } from "../binary/text.js";
import type { TableParts } from "./header.js";
import { type ModuleData, pointerIn } from "./module-data.js";

/** The size of each half of a pair in the list, and of the start that opens a record. */
export const entrySize = ({ layout, functions }: TableParts): number =>
  layout === "1.16" && functions.is64Bit ? 8 : 4;

function addOffsets(bounds: Float64Array, view: DataView, littleEndian: boolean, origin: number, from: number): void {
  for (let index = from; index < bounds.length; index++)
    bounds[index] = origin + view.getUint32(index * 8, littleEndian);
}

function isAscending(bounds: Float64Array): boolean {
  for (let index = 1; index < bounds.length; index++) if (bounds[index] < bounds[index - 1]) return false;
  return true;
}

/** Offsets from the image's base: of each function's start, and then of the last one's end. */
export function readBounds(image: Image, table: TableParts, module: ModuleData): Float64Array {
  const { functions } = table;
  const pairSize = entrySize(table) * 2;
  const bounds = new Float64Array(functions.seek(0).checkCount(table.functionCount + 1, pairSize));
  if (table.layout === "1.16") {
    for (let index = 0; index < bounds.length; index++) {
      const start = module.hasPlainPointers
        ? functions.seek(index * pairSize).word()
        : pointerIn(image, table.functionsAddress + BigInt(index * pairSize), false);
      bounds[index] = Number((start ?? 0n) - image.baseAddress);
    }
  } else {
    const view = viewOf(functions.bytes);
    let first = 0;
    for (const { start, address } of module.textSections) {
      while (first < bounds.length && view.getUint32(first * 8, image.littleEndian) < start) first++;
      addOffsets(bounds, view, image.littleEndian, Number(address - image.baseAddress) - start, first);
    }
  }
  const segment = image.segments.find(({ vmAddress, vmSize }) => {
    const start = Number(vmAddress - image.baseAddress);
    return bounds[0] >= start && bounds[bounds.length - 1] <= start + vmSize;
  });
  if (!segment) throw functions.seek(0).error("lists functions that lie outside the code");
  if (!isAscending(bounds)) throw functions.seek(0).error("lists functions out of order");
  return bounds;
}
