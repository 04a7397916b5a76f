// What a pointer means once the loader has bound the imports and applied the base relocations.
import { floorIndex } from "../binary/image/address-index.js";
import type { Pointer } from "../binary/image/pointer.js";
import { ByteReader } from "../binary/reader.js";
import { importsBySlot } from "./imports.js";
import { directoryReader, type PEFile } from "./pe-file.js";

const BLOCK_HEADER_SIZE = 8;
const HIGHADJ = 4;
const HIGHLOW = 3;
const DIR64 = 10;

/** The RVAs of the whole pointers that move with the image, ascending. Other types patch parts of instructions. */
export function readRebases(file: PEFile): Float64Array {
  const table = file.warningLog.attempt(() => directoryReader(file, "baseRelocation", "base relocation table"));
  const rvas = new Float64Array((table?.remaining ?? 0) >> 1);
  const wanted = file.is64Bit ? DIR64 : HIGHLOW;
  let count = 0;
  file.warningLog.attempt(() => {
    while (table && table.remaining >= BLOCK_HEADER_SIZE) {
      const [page, size] = [table.u32(), table.u32()];
      if (size === 0) return;
      if (size < BLOCK_HEADER_SIZE) throw table.error(`has a block of ${size} bytes`, size);
      const block = table.subReader(size - BLOCK_HEADER_SIZE);
      while (block.remaining >= 2) {
        const entry = block.u16();
        if (entry >> 12 === wanted) rvas[count++] = page + (entry & 0xfff);
        // It takes the next entry for its addend.
        if (entry >> 12 === HIGHADJ) block.u16();
      }
    }
  });
  return rvas.subarray(0, count).sort();
}

export function pointerAt(file: PEFile, address: bigint): Pointer | undefined {
  const segment = file.segmentAt(address);
  const bytes = Buffer.alloc(file.is64Bit ? 8 : 4); // what the file leaves out is zero-filled
  const start = segment ? Number(address - segment.vmAddress) : 0;
  if (!segment || start + bytes.length > segment.vmSize) return undefined;
  const imported = file.table(importsBySlot).get(address);
  if (imported) return { kind: "bind", symbol: imported.name, library: imported.library, addend: 0n };
  if (start < segment.fileSize) bytes.set(file.read(address, Math.min(bytes.length, segment.fileSize - start)));
  const rebases = file.table(readRebases);
  const rva = Number(address - file.baseAddress);
  return {
    kind: rebases[floorIndex(rebases, rva)] === rva ? "rebase" : "plain",
    target: new ByteReader(bytes, file).word(),
  };
}
