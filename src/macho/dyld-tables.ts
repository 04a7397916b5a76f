// The library's way to those of dyld's tables that are no members of MachOBinary.
import type { MachOBinary } from "./binary.js";
import type { Export } from "./dyld/exports/export.js";
import { findExport as findExportOfFile } from "./dyld/exports/exports.js";
import { readRelocations as readRelocationsOfFile, type RelocationTable } from "./dyld/relocations/table.js";

/** One export by its raw name, without reading the others. */
export function findExport(binary: MachOBinary, name: string): Export | undefined {
  return findExportOfFile(binary, name);
}

/** The relocations of an object file, or the classic ones of a linked image. */
export function readRelocations(binary: MachOBinary): RelocationTable {
  return readRelocationsOfFile(binary);
}
