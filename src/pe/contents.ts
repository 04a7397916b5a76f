// What a PE file says of its debug information, and the strings among its data.
import { hex } from "../support/text.js";
import { directoryReader, type PEFile } from "./pe-file.js";
import { nameIn } from "./sections.js";

const DEBUG_ENTRY_SIZE = 28;
const CODEVIEW = 2;
const SHORTEST_STRING = 4;

/** A symbol server files the PDB under its GUID and age. */
export interface PDBReference {
  readonly path: string;
  readonly guid: string;
  readonly age: number;
}

export function readPDBReference(file: PEFile): PDBReference | undefined {
  return file.warningLog.attempt(() => {
    const table = directoryReader(file, "debug", "debug directory");
    while (table && table.remaining >= DEBUG_ENTRY_SIZE) {
      const entry = table.subReader(DEBUG_ENTRY_SIZE).seek(12);
      const [type, size, , offset] = [entry.u32(), entry.u32(), entry.u32(), entry.u32()];
      if (type !== CODEVIEW || size < 24) continue;
      const record = file.reader(offset, size, "CodeView record");
      if (record.take(4).toString("latin1") !== "RSDS") continue;
      const digits = (value: number, width: number): string => hex(value).slice(2).padStart(width, "0");
      const numbers = [digits(record.u32(), 8), digits(record.u16(), 4), digits(record.u16(), 4)];
      const guid = [...numbers, record.take(2).toString("hex"), record.take(6).toString("hex")].join("-").toUpperCase();
      return { guid, age: record.u32(), path: nameIn(record.bytes, record.position) };
    }
    return undefined;
  });
}

export interface PEString {
  readonly value: string;
  readonly address: bigint;
  readonly offset: number;
  readonly section: string;
  readonly encoding: "utf8" | "utf16";
}

const isTextByte = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || (byte >= 9 && byte <= 13);

/** Four or more characters of ASCII before a NUL, one or two bytes each, in the sections that hold data. */
export function* readStrings(file: PEFile): Generator<PEString> {
  let left = file.source.size;
  for (const section of file.allSections) {
    const isData = section.hasFileData && !section.isCode && !section.flagNames.includes("MEM_DISCARDABLE");
    if (!isData || (left -= section.size) < 0) continue;
    const { fileOffset, size, name, address } = section;
    const bytes = file.warningLog.attempt(() => file.reader(fileOffset, size, `section ${name}`).bytes);
    for (let start = 0; bytes && start < size; start++) {
      if (!isTextByte(bytes[start])) continue;
      const unit = bytes[start + 1] === 0 && start % 2 === 0 ? 2 : 1;
      let end = start;
      while (isTextByte(bytes[end]) && (unit === 1 || bytes[end + 1] === 0)) end += unit;
      if (bytes[end] === 0 && end - start >= SHORTEST_STRING * unit) {
        const value = bytes.toString(unit === 1 ? "latin1" : "utf16le", start, end);
        const encoding = unit === 1 ? "utf8" : "utf16";
        yield { value, address: address + BigInt(start), offset: fileOffset + start, section: name, encoding };
      }
      start = end - 1;
    }
  }
}
