// The local symbols that the cache builder takes out of each image, and keeps outside every mapping.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import { struct, u32 } from "../../../binary/struct.js";
import { MAX_IMAGES, tableBytes } from "./header.js";
import { type CacheMemory, StringPool } from "./memory.js";

/** Rows of an nlist array, and the pool that their names are in. */
export interface StoredSymbols {
  readonly entries: Buffer;
  readonly strings: StringPool;
}

/** Its offsets count from its own start. */
const LocalSymbolsInfo = struct({
  symbolsOffset: u32,
  symbolCount: u32,
  stringsOffset: u32,
  stringsSize: u32,
  entries: struct({ offset: u32, count: u32 }),
});
/** A header that can name a .symbols file goes with entries that have 64-bit offsets. */
const WIDE_ENTRIES_FROM = 0x190;

/** Undefined where the cache keeps none for the image whose header is at `address`. */
export function readLocalSymbols(memory: CacheMemory, address: number): StoredSymbols | undefined {
  const { main, symbols, baseAddress } = memory.files;
  const file = symbols ? symbols.file : main;
  const { offset = 0, size = 0 } = file?.header.localSymbols ?? {};
  if (!file || size === 0) return undefined;
  const structure = "local symbol table";
  const source = file.source.slice(offset, size, structure);
  const info = LocalSymbolsInfo.read(new ByteReader(source.head(24), LITTLE_ENDIAN_64, structure, offset));
  const isWide = main.header.size >= WIDE_ENTRIES_FROM;
  const table = tableBytes(source, info.entries, [isWide ? 16 : 12, MAX_IMAGES], structure);
  const rows = new ByteReader(table, { littleEndian: true, is64Bit: isWide }, structure);
  const { mapping } = memory.find(address) ?? {};
  const wanted = BigInt(isWide || !mapping ? address - baseAddress : mapping.fileOffset + address - mapping.address);
  const entrySize = memory.is64Bit ? 16 : 12;
  while (rows.remaining > 0) {
    const [place, first, count] = [rows.word(), rows.u32(), rows.u32()];
    if (place !== wanted) continue;
    const pool = source.slice(info.stringsOffset, info.stringsSize, structure);
    return {
      entries: source.bytes(info.symbolsOffset + first * entrySize, count * entrySize, structure),
      strings: new StringPool(pool.size, (start, length) => pool.bytes(start, length, structure)),
    };
  }
  return undefined;
}
