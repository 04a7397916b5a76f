// What a PE file says of its debug information, and the strings among its data.
import { hex } from "../support/text.js";
import { directoryReader, type PEFile } from "./pe-file.js";
import { MAX_NAME_LENGTH, nameIn, type PESection } from "./sections.js";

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

/** How many bytes of text start at `start`, one or two to a character, and whether a NUL ends them. */
function textAt(bytes: Buffer, start: number): { size: number; unit: number; isEnded: boolean } {
  const unit = bytes[start + 1] === 0 && start % 2 === 0 ? 2 : 1;
  let end = start;
  while (isTextByte(bytes[end]) && (unit === 1 || bytes[end + 1] === 0)) end += unit;
  return { size: end - start, unit, isEnded: bytes[end] === 0 };
}

function decodedText(bytes: Buffer, start: number, size: number, unit: number): Pick<PEString, "value" | "encoding"> {
  const value = bytes.toString(unit === 1 ? "latin1" : "utf16le", start, start + size);
  return { value, encoding: unit === 1 ? "utf8" : "utf16" };
}

const holdsData = ({ hasFileData, isCode, flagNames }: PESection): boolean =>
  hasFileData && !isCode && !flagNames.includes("MEM_DISCARDABLE");

/** The text that code means when it takes this address. Two characters are enough, and a long text is not looked at. */
export function stringAt(file: PEFile, address: bigint): Pick<PEString, "value" | "encoding"> | undefined {
  const [section, offset] = [file.sectionAt(address), file.offsetOfAddress(address)];
  if (!section || !holdsData(section) || offset === undefined || offset >= file.source.size) return undefined;
  const bytes = file.source.bytes(offset, Math.min(MAX_NAME_LENGTH, file.source.size - offset), "string");
  const { size, unit, isEnded } = textAt(bytes, 0);
  const shortest = section.protection.includes("w") ? SHORTEST_STRING : 2;
  return isEnded && size >= shortest * unit ? decodedText(bytes, 0, size, unit) : undefined;
}

/** Four or more characters of ASCII before a NUL, one or two bytes each, in the sections that hold data. */
export function* readStrings(file: PEFile): Generator<PEString> {
  let left = file.source.size;
  for (const section of file.allSections) {
    if (!holdsData(section) || (left -= section.size) < 0) continue;
    const { fileOffset, name, address } = section;
    const bytes = file.warningLog.attempt(() => file.reader(fileOffset, section.size, `section ${name}`).bytes);
    for (let start = 0; bytes && start < bytes.length; start++) {
      if (!isTextByte(bytes[start])) continue;
      const { size, unit, isEnded } = textAt(bytes, start);
      if (isEnded && size >= SHORTEST_STRING * unit) {
        const { value, encoding } = decodedText(bytes, start, size, unit);
        yield { value, address: address + BigInt(start), offset: fileOffset + start, section: name, encoding };
      }
      start += size - 1;
    }
  }
}
