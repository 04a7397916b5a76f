import { MachScopeError } from "../support/errors.js";
import type { ByteReader } from "../binary/reader.js";
import { struct, u32 } from "../binary/struct.js";
import { nameReader, type PEFile, readerAt } from "./pe-file.js";

const MAX_IMPORTS = 1 << 18;

const ImportDescriptor = struct({
  lookupRVA: u32,
  timeDateStamp: u32,
  forwarderChain: u32,
  nameRVA: u32,
  slotsRVA: u32,
});

const DelayDescriptor = struct({
  attributes: u32, // without bit 0, as from Visual C++ 6, the others are addresses and not RVAs
  nameRVA: u32,
  handleRVA: u32,
  slotsRVA: u32,
  lookupRVA: u32,
  boundRVA: u32,
  unloadRVA: u32,
  timeDateStamp: u32,
});

export interface PEImport {
  /** One that is imported by its ordinal has none in the file, and is called as in "WS2_32.dll#115". */
  readonly name: string;
  readonly library: string;
  readonly ordinal: number | undefined;
  /** Where the loader looks first among the library's names. */
  readonly hint: number | undefined;
  /** Of its slot in the import address table. */
  readonly address: bigint;
  /** Whether its library is loaded only at the first call. */
  readonly isDelayed: boolean;
}

export interface PELibrary {
  readonly name: string;
  readonly isDelayed: boolean;
}

export interface ImportTables {
  readonly libraries: PELibrary[];
  readonly imports: PEImport[];
}

export function readImports(file: PEFile): ImportTables {
  const tables: ImportTables = { libraries: [], imports: [] };
  const { baseAddress, is64Bit, warningLog } = file;
  const [slotSize, byOrdinal] = is64Bit ? [8, 1n << 63n] : [4, 1n << 31n];
  const nameAt = nameReader(file, "import table");
  const checkRoom = (): void => {
    if (tables.imports.length + tables.libraries.length < MAX_IMPORTS) return;
    throw new MachScopeError("LIMIT_EXCEEDED", `has more than ${MAX_IMPORTS} imports; the rest are not read.`);
  };

  const addEntries = (
    lookup: ByteReader,
    slotsRVA: number,
    bias: number,
    { name: library, isDelayed }: PELibrary,
  ): void => {
    for (let entry = lookup.word(); entry !== 0n; entry = lookup.word()) {
      checkRoom();
      const address = baseAddress + BigInt(slotsRVA + lookup.position - slotSize);
      const ordinal = entry & byOrdinal ? Number(entry & 0xffffn) : undefined;
      const rva = Number(entry & 0x7fff_ffffn) - bias;
      const hint = ordinal === undefined ? readerAt(file, rva, "an import's name").u16() : undefined;
      const name = ordinal === undefined ? nameAt(rva + 2) : `${library}#${ordinal}`;
      tables.imports.push({ name, library, ordinal, hint, address, isDelayed });
    }
  };

  for (const isDelayed of [false, true]) {
    const directory = file.directory(isDelayed ? "delayImport" : "import");
    if (!directory) continue;
    warningLog.attempt(() => {
      // The loader ignores the directory's size, and reads up to an empty descriptor.
      const reader = readerAt(file, directory.rva, isDelayed ? "delay import table" : "import table");
      for (;;) {
        const stated = isDelayed ? DelayDescriptor.read(reader) : { ...ImportDescriptor.read(reader), attributes: 1 };
        if (stated.nameRVA === 0 || stated.slotsRVA === 0) return;
        checkRoom();
        const bias = stated.attributes & 1 || stated.nameRVA < baseAddress ? 0 : Number(baseAddress);
        const library = { name: nameAt(stated.nameRVA - bias), isDelayed };
        tables.libraries.push(library);
        // Borland's linker writes no lookup table: until it is loaded, the address table holds the same.
        const lookupRVA = (stated.lookupRVA || stated.slotsRVA) - bias;
        warningLog.attempt(() =>
          addEntries(readerAt(file, lookupRVA, "import lookup table"), stated.slotsRVA - bias, bias, library),
        );
      }
    });
  }
  return tables;
}

export const importsBySlot = (file: PEFile): Map<bigint, PEImport> =>
  new Map(file.table(readImports).imports.map((item) => [item.address, item]));
