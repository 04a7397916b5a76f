import { damaged, isDamage, MachScopeError, WarningLog } from "../support/errors.js";
import { ByteReader } from "../binary/reader.js";
import { asBuffer, hex } from "../support/text.js";

/** A section's name without ".debug_" or "__debug_". */
export type DwarfSectionName =
  | "abbrev"
  | "addr"
  | "aranges"
  | "info"
  | "line"
  | "line_str"
  | "loc"
  | "loclists"
  | "ranges"
  | "rnglists"
  | "str"
  | "str_offsets";

/** All that the DWARF reader knows of a container. */
export interface DwarfSource {
  readonly littleEndian: boolean;
  /** The contents, unpacked and relocated. Each section is asked for once, at its first use. */
  section(name: DwarfSectionName): Uint8Array | undefined;
  /** Where the code starts; 0 by default. What is described below it was discarded by the linker. */
  readonly codeAddress?: bigint;
  /** What to call the file in messages. */
  readonly name?: string;
  readonly warningLog?: WarningLog;
}

const DISCARDED = -(2 ** 64);
const MAX_STRING_LENGTH = 1 << 20;
const MAX_WARNINGS = 10;
/** Tables are shared by offset, so a small file could have the same bytes decoded without end. */
const MAX_DECODED_PER_BYTE = 4;
const FREE_DECODED_BYTES = 1 << 20;

/** The sections of one file, and what every table in them shares: the address base, the warnings, the work limit. */
export class Sections {
  readonly warningLog: WarningLog;
  readonly #source: DwarfSource;
  readonly #base: bigint;
  readonly #mark32: number;
  readonly #readers = new Map<DwarfSectionName, ByteReader | MachScopeError>();
  readonly #warned = new Set<string>();
  #allowance = FREE_DECODED_BYTES;

  constructor(source: DwarfSource) {
    this.#source = source;
    this.#base = source.codeAddress ?? 0n;
    this.#mark32 = Number(0xffff_ffffn - this.#base);
    this.warningLog = source.warningLog ?? new WarningLog();
  }

  /** The one cursor of a section, at `offset`. Split off a sub-reader to keep a position. An absent section is empty. */
  at(name: DwarfSectionName, offset: number): ByteReader {
    let reader = this.#readers.get(name);
    if (!reader) this.#readers.set(name, (reader = this.#load(name)));
    if (reader instanceof MachScopeError) throw reader;
    reader.position = 0;
    return reader.seek(offset);
  }

  size(name: DwarfSectionName): number {
    return this.at(name, 0).remaining;
  }

  string(name: "str" | "line_str", offset: number): string {
    const reader = this.at(name, offset);
    // A window, because Buffer's searches go wrong past 2 GiB.
    const window = reader.bytes.subarray(offset, offset + MAX_STRING_LENGTH);
    const length = window.indexOf(0);
    if (length < 0) throw reader.error("holds a string with no end");
    return window.toString("utf8", 0, length);
  }

  /** Lookups work in offsets from the start of the code, which a number holds. Discarded code gets a negative one. */
  offsetOf(address: bigint): number {
    const offset = Number(address - this.#base);
    // Linkers mark discarded code with -1 or -2, in 64 bits or in 32, as well as with 0.
    const isMark = offset > Number.MAX_SAFE_INTEGER || offset === this.#mark32 || offset === this.#mark32 - 1;
    return isMark ? DISCARDED : offset;
  }

  addressOf(offset: number): bigint {
    return this.#base + BigInt(offset);
  }

  /** Accounts for `length` bytes of `reader` that were decoded into a table that is kept. */
  spend(reader: ByteReader, length: number): void {
    this.#allowance -= length;
    if (this.#allowance >= 0) return;
    const { structure } = reader;
    const message = `${structure} has tables that overlap more than ${MAX_DECODED_PER_BYTE} times over.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure });
  }

  /** Runs `read`. Damage gives undefined, and a warning unless there have been many. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      if (this.#warned.size < MAX_WARNINGS) {
        this.#warned.add(error.message);
        this.warningLog.add(error);
      } else if (!this.#warned.has(error.message)) {
        this.warningLog.add(damaged(this.#named("DWARF"), "has more damage than is listed."));
      }
      return undefined;
    }
  }

  #named(structure: string): string {
    return this.#source.name === undefined ? structure : `${structure} of ${this.#source.name}`;
  }

  #load(name: DwarfSectionName): ByteReader | MachScopeError {
    try {
      const bytes = asBuffer(this.#source.section(name) ?? Buffer.alloc(0));
      this.#allowance += bytes.length * MAX_DECODED_PER_BYTE;
      const layout = { littleEndian: this.#source.littleEndian, is64Bit: false };
      return new ByteReader(bytes, layout, this.#named(`.debug_${name}`));
    } catch (error) {
      if (isDamage(error)) return error;
      throw error;
    }
  }
}

const DWARF64_MARK = 0xffff_ffff;
const FIRST_RESERVED_LENGTH = 0xffff_fff0;

/** Splits off a table that starts with its length. The new reader spans that field too, and stands after it. */
export function readContribution(section: ByteReader): { reader: ByteReader; offsetSize: 4 | 8 } {
  const start = section.position;
  const first = section.u32();
  const offsetSize = first === DWARF64_MARK ? 8 : 4;
  const length = offsetSize === 8 ? section.toNumber(section.u64()) : first;
  const lengthSize = section.position - start;
  if ((offsetSize === 4 && first >= FIRST_RESERVED_LENGTH) || length > section.remaining) {
    throw section.seek(start).error(`has a table of ${hex(length)} bytes, which runs past its end`, length);
  }
  const reader = section.seek(start).subReader(lengthSize + length);
  return { reader: reader.seek(lengthSize), offsetSize };
}
