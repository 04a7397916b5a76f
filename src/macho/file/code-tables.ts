// The two tables that say how a code section is divided: function starts and data in code.
import type { DataInCode } from "../../binary/image/image.js";
import { enumeration, struct, u16, u32 } from "../../binary/struct.js";
import type { MachOFile } from "./macho-file.js";
import { addUpDeltas } from "./table-scans.js";

const DataInCodeEntry = struct({
  offset: u32, // from the Mach-O header; in an object file, an address
  size: u16,
  kind: enumeration(u16, { data: 1, jumpTable8: 2, jumpTable16: 3, jumpTable32: 4, absoluteJumpTable32: 5 }),
});

export function readDataInCode(binary: MachOFile): DataInCode[] {
  const reader = binary.linkeditData("LC_DATA_IN_CODE", "data-in-code table");
  const entries = [];
  while (reader && reader.remaining > 0) entries.push(DataInCodeEntry.read(reader));
  const origin = binary.header.fileType === "MH_OBJECT" ? 0n : binary.headerAddress;
  return entries
    .sort((a, b) => a.offset - b.offset)
    .map(({ offset, size, kind }) => ({ address: origin + BigInt(offset), size, kind }));
}

/** Offsets from the base address. On 32-bit Arm, the bit that marks Thumb code is cleared. */
export function readFunctionStarts(binary: MachOFile): Float64Array {
  const starts = readStoredFunctionStarts(binary);
  return binary.cpuFamily === "arm" ? starts.map((offset) => offset - (offset % 2)) : starts;
}

export function readStoredFunctionStarts(binary: MachOFile): Float64Array {
  const reader = binary.linkeditData("LC_FUNCTION_STARTS", "function starts");
  if (!reader) return new Float64Array(0);
  let offset = Number(binary.headerAddress - binary.baseAddress);
  const quick = binary.cpuFamily === "arm" ? undefined : addUpDeltas(reader.bytes, offset);
  if (quick) return quick;
  const starts = new Float64Array(reader.remaining);
  let count = 0;
  while (reader.remaining > 0) {
    const delta = reader.uleb();
    if (delta === 0) break;
    offset += delta;
    starts[count++] = offset;
  }
  return starts.subarray(0, count);
}
