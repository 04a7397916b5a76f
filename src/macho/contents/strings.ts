import { asBuffer, stringEnd, utf16 } from "../../support/text.js";
import type { ELFBinary } from "../../elf/binary.js";
import type { PEBinary } from "../../pe/binary.js";
import type { MachOBinary } from "../binary.js";
import { skipsEncrypted } from "../file/encryption.js";
import type { Section } from "../file/segments.js";

export interface ExtractedString {
  readonly value: string;
  readonly address: bigint;
  /** From the start of the slice. */
  readonly offset: number;
  /** As in "__TEXT,__cstring" or ".rodata". */
  readonly section: string;
  readonly encoding: "utf8" | "utf16";
}

/** Sections of C strings that linkers do not always give the C string type. */
const STRING_SECTIONS = /^__(cstring|oslogstring|swift5_reflstr|objc_(methname|classname|methtype))$/;

function encodingOf(section: Section): ExtractedString["encoding"] | undefined {
  if (section.name === "__ustring") return "utf16";
  return section.type === "S_CSTRING_LITERALS" || STRING_SECTIONS.test(section.name) ? "utf8" : undefined;
}

/**
 * The string literals of a binary. Mach-O has sections that hold nothing else. ELF and PE mix them with other constants,
 * so there a string is four or more characters of text before a NUL.
 */
export class StringExtractor implements Iterable<ExtractedString> {
  readonly #binary: MachOBinary | ELFBinary | PEBinary;

  constructor(binary: MachOBinary | ELFBinary | PEBinary) {
    this.#binary = binary;
  }

  /** C strings, Objective-C and Swift names, and UTF-16 literals. */
  extractAllStrings(): ExtractedString[] {
    return [...this];
  }

  /** Only the C string literals: in a Mach-O file, those in __cstring. */
  extractCStrings(): ExtractedString[] {
    return [...this.#strings(({ name }) => name === "__cstring")];
  }

  [Symbol.iterator](): Iterator<ExtractedString> {
    return this.#strings(() => true);
  }

  *#strings(isWanted: (section: Section) => boolean): Generator<ExtractedString> {
    const binary = this.#binary;
    if (binary.format !== "mach-o") yield* binary.strings();
    else for (const section of binary.allSections.filter(isWanted)) yield* stringsIn(binary, section);
  }
}

function* stringsIn(binary: MachOBinary, section: Section): Generator<ExtractedString> {
  const encoding = encodingOf(section);
  if (!encoding || !section.hasFileData || skipsEncrypted(binary, section)) return;
  const name = `${section.segmentName},${section.name}`;
  const data = binary.warningLog.attempt(() => binary.readSectionData(section));
  if (!data) return;
  const bytes = asBuffer(data);
  const unit = encoding === "utf8" ? 1 : 2;
  for (let start = 0; start < bytes.length;) {
    const end = unit === 1 ? stringEnd(bytes, start) : utf16End(bytes, start);
    if (end > start) {
      const value =
        unit === 1 ? bytes.toString("utf8", start, end) : utf16(bytes.subarray(start, end), binary.littleEndian);
      const address = section.address + BigInt(start);
      yield { value, address, offset: section.fileOffset + start, section: name, encoding };
    }
    start = end + unit;
  }
}

function utf16End(bytes: Buffer, start: number): number {
  let end = start;
  while (end + 1 < bytes.length && (bytes[end] | bytes[end + 1]) !== 0) end += 2;
  return end;
}
