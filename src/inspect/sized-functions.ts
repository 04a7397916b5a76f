import { type FunctionInfo, FunctionMap } from "../disasm/analysis/functions.js";
import type { MachOBinary } from "../macho/binary.js";

/** The binary's own functions, without the stubs of its imports. */
export function* sizedFunctions(binary: MachOBinary): Generator<FunctionInfo> {
  const functions = new FunctionMap(binary);
  for (const [index, start] of functions.starts.entries()) {
    // Where a damaged file's sections overlap, a start may lie in none, and so have no end.
    if (functions.regions.at(start) && !functions.isImportStub(index)) yield functions.info(index);
  }
}
