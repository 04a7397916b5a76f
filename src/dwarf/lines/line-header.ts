import type { ByteReader } from "../../binary/reader.js";
import { AT } from "../constants.js";
import { type Format, readForm, readOffset, type StoredValue } from "../forms.js";
import { readContribution } from "../sections.js";
import { readVersion, type Unit } from "../units/unit.js";

const LNCT_PATH = 1;
const LNCT_DIRECTORY_INDEX = 2;

/** A name is kept as it is stored, and looked up only for the few files that hold code. */
interface PathEntry {
  form: number;
  name: StoredValue;
  directory: number;
}

const isAbsolute = (path: string): boolean => /^([/\\]|[a-z]:[/\\])/i.test(path);
const joined = (head: string, tail: string): string =>
  head === "" || tail === "" || head.endsWith("/") ? head + tail : `${head}/${tail}`;

/** What comes before a line program: the constants of its opcodes, and its files. */
export class LineHeader {
  readonly program: ByteReader;
  readonly minimumInstructionLength: number;
  readonly isStatementByDefault: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** For each standard opcode, from 1. */
  readonly operandCounts: Uint8Array;
  readonly #unit: Unit;
  readonly #version: number;
  readonly #directories: (PathEntry | undefined)[];
  readonly #files: (PathEntry | undefined)[];
  readonly #paths = new Map<number, string | undefined>();

  constructor(unit: Unit, offset: number) {
    const { reader, offsetSize } = readContribution(unit.sections.at("line", offset));
    unit.sections.spend(reader, reader.remaining);
    const version = readVersion(reader);
    const addressSize = version >= 5 ? reader.take(2)[0] : unit.addressSize;
    const header = reader.subReader(readOffset(reader, offsetSize));
    this.#unit = unit;
    this.#version = version;
    this.program = reader;
    this.minimumInstructionLength = header.u8();
    if (version >= 4) header.u8(); // operations in an instruction, for VLIW machines
    this.isStatementByDefault = header.u8() !== 0;
    this.lineBase = header.i8();
    this.lineRange = header.u8();
    this.opcodeBase = header.u8();
    if (this.lineRange === 0 || this.opcodeBase === 0) throw header.error("has a line range or an opcode base of 0");
    this.operandCounts = header.take(this.opcodeBase - 1);
    if (version >= 5) {
      this.#directories = readEntries(header, { version, addressSize, offsetSize });
      this.#files = readEntries(header, { version, addressSize, offsetSize });
      return;
    }
    // Before DWARF 5, both lists count from 1.
    this.#directories = [undefined];
    this.#files = [undefined];
    for (let name = header.cString(); name; name = header.cString()) {
      this.#directories.push({ form: 0, name, directory: 0 });
    }
    for (let name = header.cString(); name; name = header.cString()) this.defineFile(name, header);
  }

  /** One more than the highest file number. */
  get fileCount(): number {
    return this.#files.length;
  }

  /** Adds a file in the form of DWARF 2 to 4. `reader` stands after its name. */
  defineFile(name: string, reader: ByteReader): void {
    this.#files.push({ form: 0, name, directory: reader.uleb() });
    for (let field = 0; field < 2; field++) while (reader.u8() >= 0x80); // its time and its size
  }

  /** The file's name, under its directory, under the unit's. Nothing is normalised: the path is the compiler's. */
  path(file: number): string | undefined {
    const known = this.#paths.get(file);
    if (known !== undefined || this.#paths.has(file)) return known;
    const path = this.#unit.sections.attempt(() => this.#pathOf(file));
    this.#paths.set(file, path);
    return path;
  }

  #pathOf(file: number): string | undefined {
    const entry = this.#files[file];
    const name = this.#nameOf(entry);
    if (!entry || name === undefined || isAbsolute(name)) return name;
    const directory = this.#nameOf(this.#directories[entry.directory]) ?? "";
    const isWhole = isAbsolute(directory) || (this.#version >= 5 && entry.directory === 0);
    return joined(joined(isWhole ? "" : (this.#unit.root.string(AT.comp_dir) ?? ""), directory), name);
  }

  #nameOf(entry: PathEntry | undefined): string | undefined {
    return entry && this.#unit.stringOf(entry.form, entry.name);
  }
}

/** A list of DWARF 5, which first says what fields its entries have. */
function readEntries(header: ByteReader, format: Format): PathEntry[] {
  const fields = Array.from({ length: header.u8() }, () => ({ content: header.uleb(), form: header.uleb() }));
  const entries: PathEntry[] = [];
  for (let left = header.checkCount(header.uleb(), Math.max(1, fields.length / 2)); left > 0; left--) {
    const entry: PathEntry = { form: 0, name: 0, directory: 0 };
    for (let index = 0; index < fields.length; index++) {
      const { content, form } = fields[index];
      const value = readForm(header, form, format);
      if (content === LNCT_DIRECTORY_INDEX) entry.directory = Number(value);
      if (content !== LNCT_PATH) continue;
      entry.form = form;
      entry.name = value;
    }
    entries.push(entry);
  }
  return entries;
}
