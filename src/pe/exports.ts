import { cached } from "../support/cached.js";
import { damaged, MachScopeError } from "../support/errors.js";
import { at, struct, u32 } from "../binary/struct.js";
import { nameReader, type PEFile, readerAt } from "./pe-file.js";

const MAX_EXPORTS = 1 << 18;

const ExportDirectory = struct({
  nameRVA: at(12, u32),
  firstOrdinal: u32,
  addressCount: u32,
  nameCount: u32,
  addressesRVA: u32,
  namesRVA: u32,
  nameIndexesRVA: u32, // for each name, its place among the addresses
});

export interface PEExport {
  /** Undefined for one that is exported only by its ordinal. One that has several names is listed under each. */
  readonly name: string | undefined;
  readonly ordinal: number;
  /** Undefined for a forwarder. */
  readonly address: bigint | undefined;
  /** What another library exports in its place, as in "NTDLL.RtlAllocateHeap". */
  readonly forwardedTo: string | undefined;
}

export interface ExportTable {
  /** What the library calls itself. */
  name?: string;
  readonly exports: PEExport[];
}

export function readExports(file: PEFile): ExportTable {
  const table: ExportTable = { exports: [] };
  const directory = file.directory("export");
  const { warningLog } = file;
  if (!directory) return table;
  warningLog.attempt(() => {
    const stated = ExportDirectory.read(readerAt(file, directory.rva, "export table"));
    const { addressCount, nameCount } = stated;
    const nameAt = nameReader(file, "export table");
    table.name = stated.nameRVA === 0 ? undefined : warningLog.attempt(() => nameAt(stated.nameRVA));
    if (addressCount === 0) return;
    const addresses = readerAt(file, stated.addressesRVA, "export address table", addressCount * 4);
    if (Math.max(addressCount, nameCount) > MAX_EXPORTS) {
      throw new MachScopeError("LIMIT_EXCEEDED", `has more than ${MAX_EXPORTS} exports, which are not read.`);
    }
    const names = new Map<number, string[]>();
    warningLog.attempt(() => {
      if (nameCount === 0) return;
      const pointers = readerAt(file, stated.namesRVA, "export name table", nameCount * 4);
      const indexes = readerAt(file, stated.nameIndexesRVA, "export ordinal table", nameCount * 2);
      while (indexes.remaining > 0) {
        const index = indexes.u16();
        if (index >= addressCount) throw damaged("export ordinal table", `names export ${index} of ${addressCount}.`);
        const name = nameAt(pointers.u32());
        cached(names, index, () => []).push(name);
      }
    });
    for (let index = 0; index < addressCount; index++) {
      const rva = addresses.u32();
      // An ordinal that is not in use.
      if (rva === 0) continue;
      const forwardedTo = rva >= directory.rva && rva < directory.rva + directory.size ? nameAt(rva) : undefined;
      const address = forwardedTo === undefined ? file.baseAddress + BigInt(rva) : undefined;
      const ordinal = stated.firstOrdinal + index;
      for (const name of names.get(index) ?? [undefined]) table.exports.push({ name, ordinal, address, forwardedTo });
    }
  });
  return table;
}
