// What a pointer means once the loader has applied the dynamic relocations.
import { floorIndex, sortedOrder } from "../binary/image/address-index.js";
import { damaged } from "../support/errors.js";
import type { Pointer } from "../binary/image/pointer.js";
import { ByteReader } from "../binary/reader.js";
import { readDynamicSection } from "./dynamic.js";
import { EM_MIPS } from "./header.js";
import { type FileWithSymbols, readDynamicSymbols } from "./symbols.js";

/** "slot" is a GOT or PLT entry, whose stored value is no addend. "indirect" holds what a resolver function returns. */
type Kind = "relative" | "absolute" | "slot" | "indirect";

/** By e_machine, the relocation types that fill a pointer. */
const KINDS: Readonly<Record<number, Readonly<Record<number, Kind | undefined>> | undefined>> = {
  3: { 1: "absolute", 6: "slot", 7: "slot", 8: "relative", 42: "indirect" }, // i386
  8: { 3: "absolute", 127: "slot" }, // mips
  20: { 1: "absolute", 20: "slot", 21: "slot", 22: "relative", 248: "indirect" }, // ppc
  21: { 38: "absolute", 20: "slot", 21: "slot", 22: "relative", 248: "indirect" }, // ppc64
  22: { 22: "absolute", 10: "slot", 11: "slot", 12: "relative", 61: "indirect" }, // s390x
  40: { 2: "absolute", 21: "slot", 22: "slot", 23: "relative", 160: "indirect" }, // arm
  62: { 1: "absolute", 6: "slot", 7: "slot", 8: "relative", 37: "indirect" }, // x86_64
  183: { 257: "absolute", 1025: "slot", 1026: "slot", 1027: "relative", 1032: "indirect" }, // arm64
  243: { 1: "absolute", 2: "absolute", 3: "relative", 5: "slot", 58: "indirect" }, // riscv
  258: { 1: "absolute", 2: "absolute", 3: "relative", 5: "slot", 12: "indirect" }, // loongarch
};

interface Relocation {
  readonly kind: Kind;
  readonly symbolIndex: number;
  /** Undefined where the slot itself holds it. */
  readonly addend?: bigint;
}

interface RelocationIndex {
  /** From the base address, ascending. */
  readonly offsets: Float64Array;
  readonly relocations: readonly Relocation[];
}

type Add = (address: bigint, relocation: Relocation) => void;

/** The symbol comes first in either byte order. Of the three types that follow it, the last is the first to apply. */
const mips64Info = (table: ByteReader): bigint => (BigInt(table.u32()) << 32n) | BigInt(table.take(4)[3]);

/** MIPS fills its GOT with no relocations: local entries come first, then one for each of the last dynamic symbols. */
function readMipsGot(binary: FileWithSymbols, add: Add): void {
  const dynamic = binary.table(readDynamicSection);
  const [got, locals, first] = (["PLTGOT", "MIPS_LOCAL_GOTNO", "MIPS_GOTSYM"] as const).map((tag) =>
    dynamic.value(tag),
  );
  if (got === undefined || locals === undefined || first === undefined) return;
  const count = binary.table(readDynamicSymbols).length;
  for (let index = first; index <= count; index++) {
    add(got + (locals + index - first) * (binary.is64Bit ? 8n : 4n), { kind: "slot", symbolIndex: Number(index) });
  }
}

function readTable(binary: FileWithSymbols, table: ByteReader | undefined, hasAddends: boolean, add: Add): void {
  const kinds = KINDS[binary.header.machine];
  const typeBits = binary.is64Bit ? 32 : 8;
  while (kinds && table && table.remaining > 0) {
    const address = table.word();
    const info = binary.is64Bit && binary.header.machine === EM_MIPS ? mips64Info(table) : table.word();
    const addend = hasAddends ? (table.is64Bit ? table.i64() : BigInt(table.i32())) : undefined;
    const kind = kinds[Number(BigInt.asUintN(typeBits, info))];
    if (kind) add(address, { kind, symbolIndex: Number(info >> BigInt(typeBits)), addend });
  }
}

/** RELR: an even word is an address, and an odd one is a bitmap of the slots that follow. */
function readPackedTable(binary: FileWithSymbols, table: ByteReader | undefined, add: Add): void {
  const relative: Relocation = { kind: "relative", symbolIndex: 0 };
  const slotSize = binary.is64Bit ? 8n : 4n;
  let slotsLeft = binary.source.size / Number(slotSize);
  for (let next = 0n; table && table.remaining > 0;) {
    const entry = table.word();
    const isBitmap = (entry & 1n) === 1n;
    if (!isBitmap) next = entry;
    for (let bits = isBitmap ? entry >> 1n : 1n, address = next; bits > 0n; bits >>= 1n, address += slotSize) {
      if ((bits & 1n) === 0n) continue;
      if (--slotsLeft < 0) throw table.error("name more pointers than the file can hold");
      add(address, relative);
    }
    next += isBitmap ? (slotSize * 8n - 1n) * slotSize : slotSize;
  }
}

function indexRelocations(binary: FileWithSymbols): RelocationIndex {
  const dynamic = binary.table(readDynamicSection);
  const offsets: number[] = [];
  const relocations: Relocation[] = [];
  const add: Add = (address, relocation) => {
    if (address < binary.baseAddress) return;
    offsets.push(Number(address - binary.baseAddress));
    relocations.push(relocation);
  };
  const tableOf = (tag: "RELA" | "REL" | "RELR" | "JMPREL"): ByteReader | undefined =>
    dynamic.reader(tag, `DT_${tag} relocations`, dynamic.value(tag === "JMPREL" ? "PLTRELSZ" : `${tag}SZ`) ?? 0);
  const { warningLog: log } = binary;
  log.attempt(() => readTable(binary, tableOf("RELA"), true, add));
  log.attempt(() => readTable(binary, tableOf("REL"), false, add));
  log.attempt(() => readTable(binary, tableOf("JMPREL"), dynamic.pltHasAddends, add));
  log.attempt(() => readPackedTable(binary, tableOf("RELR"), add));
  if (binary.header.machine === EM_MIPS) log.attempt(() => readMipsGot(binary, add));
  // A static executable has no dynamic section, and applies its ifunc relocations itself.
  const own = binary.allSections.find(({ type, isLoaded }) => isLoaded && (type === "SHT_RELA" || type === "SHT_REL"));
  if (own && !dynamic.strings) {
    log.attempt(() =>
      readTable(binary, binary.reader(own.fileOffset, own.size, own.name), own.type === "SHT_RELA", add),
    );
  }
  const order = sortedOrder(Float64Array.from(offsets));
  return {
    offsets: Float64Array.from(order, (row) => offsets[row]),
    relocations: Array.from(order, (row) => relocations[row]),
  };
}

function storedWord(binary: FileWithSymbols, address: bigint): bigint | undefined {
  const segment = binary.segmentAt(address);
  const size = binary.is64Bit ? 8 : 4;
  const start = segment ? Number(address - segment.vmAddress) : 0;
  if (!segment || start + size > segment.vmSize) return undefined;
  const bytes = Buffer.alloc(size); // what the file leaves out is zero-filled
  if (start < segment.fileSize) bytes.set(binary.read(address, Math.min(size, segment.fileSize - start)));
  return new ByteReader(bytes, binary).word();
}

export function pointerAt(binary: FileWithSymbols, address: bigint): Pointer | undefined {
  const stored = storedWord(binary, address);
  if (stored === undefined) return undefined;
  const { offsets, relocations } = binary.table(indexRelocations);
  const offset = Number(address - binary.baseAddress);
  const row = floorIndex(offsets, offset);
  if (offsets[row] !== offset) return { kind: "plain", target: stored };

  const bits = binary.is64Bit ? 64 : 32;
  const { kind, symbolIndex, addend = kind === "slot" ? 0n : BigInt.asIntN(bits, stored) } = relocations[row];
  const target = BigInt.asUintN(bits, addend);
  if (kind === "indirect") {
    // The ifunc symbol at the resolver's address is the name that callers use.
    const symbol = binary.symbolIndex.nameAt(Number(target - binary.baseAddress));
    if (symbol !== undefined) return { kind: "bind", symbol, library: undefined, addend: 0n, target };
  }
  if (kind === "relative" || kind === "indirect") return { kind: "rebase", target };
  if (symbolIndex === 0) return { kind: "plain", target };
  const symbol = binary.table(readDynamicSymbols).at(symbolIndex - 1);
  if (!symbol) {
    binary.warningLog.add(damaged("dynamic relocations", "name symbols that are not in .dynsym."));
    return { kind: "plain", target: stored };
  }
  const definition = symbol.isDefined && { target: BigInt.asUintN(bits, symbol.address + addend) };
  return { kind: "bind", symbol: symbol.name, library: symbol.library, addend, ...definition };
}
