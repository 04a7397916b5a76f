import { floorIndex, sortedOrder } from "../../../binary/image/address-index.js";
import { type Address, toAddress } from "../../../support/address.js";
import { damaged } from "../../../support/errors.js";
import type { PointerAuth } from "../../../binary/image/pointer.js";
import type { ByteReader } from "../../../binary/reader.js";
import { hex } from "../../../support/text.js";
import type { FileWithSymbols } from "../../file/symbols/file-with-symbols.js";
import { authOf } from "../fixups/chain-formats.js";
import { nameCounter } from "../../file/name-counter.js";
import { HEADER_FLAGS } from "../../file/header.js";
import { sectionName } from "../../file/section-tables.js";
import type { Section } from "../../file/segments.js";
import { ENTRY_SIZE, readEntry, type RelocationEntry, relocationTypeNames } from "./entries.js";
import { operandOf, sizeOf } from "./operands.js";

/**
 * One place for the linker to fill in with `symbol + addend - minus`. The entries of a pair (PAIR, SUBTRACTOR, ADDEND)
 * are folded into one.
 */
export interface Relocation {
  readonly address: bigint;
  /** As in "__TEXT,__text". Undefined for the local and external relocations of a linked image. */
  readonly section: string | undefined;
  /** As in "ARM64_RELOC_BRANCH26". */
  readonly type: string;
  /** In bytes. */
  readonly size: number;
  readonly isPCRelative: boolean;
  /** The symbol that the entry names. Where it names only an address, the nearest symbol at or before that. */
  readonly symbol: string | undefined;
  /** The section that holds the target, when this file does. */
  readonly targetSection: string | undefined;
  /**
   * From `symbol`, or without one from the start of `targetSection`, or without that from zero.
   * On x86 it falls short by the size of an immediate after the field, unless the type (SIGNED_n) tells of that.
   */
  readonly addend: bigint;
  /** The address of `symbol + addend`, when this file defines it. For a GOT or TLV type, not that of the slot. */
  readonly target: bigint | undefined;
  /** What a difference subtracts. It has a symbol, an address or both. */
  readonly minus?: { readonly symbol: string | undefined; readonly address: bigint | undefined };
  readonly auth?: PointerAuth;
  readonly entries: readonly RelocationEntry[];
}

/** Every relocation of a file, in the order that it stores them. */
export class RelocationTable implements Iterable<Relocation> {
  readonly length: number;
  readonly #rows: readonly Relocation[];
  readonly #baseAddress: bigint;
  readonly #order: Uint32Array;
  /** From the base address, ascending. */
  readonly #offsets: Float64Array;

  /** @internal */
  constructor(rows: readonly Relocation[], baseAddress: bigint) {
    const offsets = Float64Array.from(rows, ({ address }) => Math.max(0, Number(address - baseAddress)));
    this.length = rows.length;
    this.#rows = rows;
    this.#baseAddress = baseAddress;
    this.#order = sortedOrder(offsets);
    this.#offsets = Float64Array.from(this.#order, (row) => offsets[row]);
  }

  [Symbol.iterator](): Iterator<Relocation> {
    return this.#rows[Symbol.iterator]();
  }

  /** The first relocation that starts in the `size` bytes at `address`. Give an x86 instruction's whole length. */
  find(address: Address, size = 1): Relocation | undefined {
    address = toAddress(address);
    const offset = Number(address - this.#baseAddress);
    const index = floorIndex(this.#offsets, offset - 1) + 1;
    return index < this.length && this.#offsets[index] < offset + size ? this.#rows[this.#order[index]] : undefined;
  }
}

type Referent = Pick<Relocation, "symbol" | "targetSection" | "addend" | "target">;

class RelocationReader {
  readonly rows: Relocation[] = [];
  readonly #binary: FileWithSymbols;
  readonly #typeNames: string[];
  readonly #counted: (name: string) => string;
  #entriesRead = 0;

  constructor(binary: FileWithSymbols) {
    this.#binary = binary;
    this.#typeNames = relocationTypeNames(binary);
    this.#counted = nameCounter("relocation table", binary);
  }

  /** Reads one table, whose offsets count from `origin`. Damage ends it with a warning. */
  read(offset: number, count: number, origin: bigint, section?: Section): void {
    if (count === 0) return;
    const binary = this.#binary;
    const structure = section ? `relocation table of ${sectionName(section)}` : "relocation table";
    const canBeScattered = binary.cpuFamily !== "x86_64" && binary.cpuFamily !== "arm64";
    binary.warningLog.attempt(() => {
      const table = binary.reader(offset, count * ENTRY_SIZE, structure);
      this.#entriesRead += count;
      if (this.#entriesRead * ENTRY_SIZE > binary.source.size) throw damaged(structure, "overlaps others.", offset);
      const all = Array.from({ length: count }, () => readEntry(table, canBeScattered));
      for (let index = 0; index < count;) {
        table.seek(index * ENTRY_SIZE);
        const entries = all.slice(index, index + (this.#startsPair(table, all[index], all.at(index + 1)) ? 2 : 1));
        this.rows.push(this.#relocation(table, entries, origin, section));
        index += entries.length;
      }
    });
  }

  #startsPair(table: ByteReader, first: RelocationEntry, second: RelocationEntry | undefined): boolean {
    const type = this.#typeNames[first.type];
    const secondType = second ? this.#typeNames[second.type] : "";
    if (type.endsWith("_PAIR")) throw table.error(`has a ${type} that follows nothing`);
    if (secondType.endsWith("_PAIR")) return true;
    if (!/_(SUBTRACTOR|ADDEND|SECTDIFF|HALF)$/.test(type)) return false;
    const partner = type.endsWith("SUBTRACTOR") ? /UNSIGNED$/ : /^ARM64_.*(BRANCH26|PAGE21|PAGEOFF12)$/;
    if (second?.offset === first.offset && partner.test(secondType)) return true;
    throw table.error(`has a ${type} without the entry that must follow it`);
  }

  #relocation(table: ByteReader, entries: RelocationEntry[], origin: bigint, section?: Section): Relocation {
    const firstType = this.#typeNames[entries[0].type];
    const isSubtractor = firstType.endsWith("SUBTRACTOR");
    const isPrefix = isSubtractor || firstType.endsWith("ADDEND");
    const [entry, partner] = isPrefix ? [entries[1], entries[0]] : [entries[0], entries.at(1)];
    const type = this.#typeNames[entry.type];
    const size = sizeOf(type, entry);
    const address = BigInt.asUintN(64, origin + BigInt(entry.offset));
    const bytes = this.#bytesAt(table, address, size, section);
    const operand = operandOf({ type, address, bytes, entry, partner });
    const minus = partner && (isSubtractor || type.endsWith("SECTDIFF")) ? this.#minus(table, partner) : undefined;
    // The stored difference has already had the address of an unnamed subtrahend taken from it.
    const restored = minus && !partner?.isExternal ? (operand ?? 0n) + (minus.address ?? 0n) : operand;
    const auth = type.endsWith("AUTHENTICATED_POINTER") ? authOf(bytes.u32()) : undefined;
    return {
      address,
      section: section && sectionName(section),
      type: isSubtractor ? firstType : type,
      size,
      isPCRelative: entry.isPCRelative,
      ...this.#referent(table, entry, restored),
      ...(minus && { minus }),
      ...(auth && { auth }),
      entries,
    };
  }

  #bytesAt(table: ByteReader, address: bigint, size: number, section?: Section): ByteReader {
    const binary = this.#binary;
    const start = section ? Number(address - section.address) : 0;
    const isInside = section?.hasFileData && start >= 0 && start + size <= section.size;
    const offset = section ? (isInside ? section.fileOffset + start : undefined) : binary.offsetOfAddress(address);
    if (offset === undefined) throw table.error(`relocates ${hex(address)}, outside its section`, address);
    return binary.reader(offset, size, "relocated data");
  }

  #referent(table: ByteReader, entry: RelocationEntry, operand: bigint | undefined): Referent {
    const binary = this.#binary;
    const wrap = (value: bigint): bigint => BigInt.asUintN(binary.is64Bit ? 64 : 32, value);
    if (entry.isExternal) {
      const symbol = binary.symbolTable.at(entry.symbolNumber ?? 0);
      if (!symbol) throw table.error(`names symbol ${entry.symbolNumber}, but there are ${binary.symbolTable.length}`);
      const addend = operand ?? 0n;
      const target = symbol.isDefined ? wrap(symbol.address + addend) : undefined;
      return { symbol: this.#counted(symbol.name), targetSection: symbol.section, addend, target };
    }
    // A scattered entry gives the address that the expression started from; the target may be far from it.
    const named = entry.value === undefined ? binary.allSections[(entry.symbolNumber ?? 0) - 1] : undefined;
    const anchor = wrap(entry.value === undefined ? (operand ?? named?.address ?? 0n) : BigInt(entry.value));
    const target = operand === undefined ? anchor : wrap(operand);
    const section = (binary.header.fileType === "MH_OBJECT" ? named : undefined) ?? binary.sectionAt(anchor);
    const nearest = binary.symbolAt(anchor);
    const symbol = section && nearest?.section === sectionName(section) ? nearest : undefined;
    const addend = BigInt.asIntN(binary.is64Bit ? 64 : 32, target - (symbol?.address ?? section?.address ?? 0n));
    return {
      symbol: symbol && this.#counted(symbol.name),
      targetSection: section && sectionName(section),
      addend,
      target,
    };
  }

  #minus(table: ByteReader, entry: RelocationEntry): Relocation["minus"] {
    const { symbol, addend, target } = this.#referent(table, entry, undefined);
    return { symbol: addend === 0n ? symbol : undefined, address: target };
  }
}

/** What the offsets of a linked image's relocations count from. */
function linkedOrigin({ header, cpuFamily, segments }: FileWithSymbols): bigint {
  const isFromData =
    cpuFamily === "x86_64" ? header.fileType !== "MH_KEXT_BUNDLE" : header.flags & HEADER_FLAGS.MH_SPLIT_SEGS;
  return (isFromData ? segments.find(({ protection }) => protection.includes("w")) : segments.at(0))?.vmAddress ?? 0n;
}

function readTable(binary: FileWithSymbols): RelocationTable {
  const reader = new RelocationReader(binary);
  const dynamic = binary.command("LC_DYSYMTAB");
  if (dynamic) {
    const origin = linkedOrigin(binary);
    reader.read(dynamic.externalRelocationsOffset, dynamic.externalRelocationCount, origin);
    reader.read(dynamic.localRelocationsOffset, dynamic.localRelocationCount, origin);
  }
  for (const section of binary.allSections) {
    reader.read(section.relocationsOffset, section.relocationCount, section.address, section);
  }
  return new RelocationTable(reader.rows, binary.baseAddress);
}

/** The relocations of an object file's sections, and the local and external ones of a linked image. Read once. */
export function readRelocations(binary: FileWithSymbols): RelocationTable {
  return binary.table(readTable);
}
