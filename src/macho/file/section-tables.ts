// For the tables that lie in sections, and so may be encrypted or left out, where those of __LINKEDIT cannot.
import type { ByteReader } from "../../binary/reader.js";
import type { MachOFile } from "./macho-file.js";
import { skipsEncrypted } from "./encryption.js";
import type { Section } from "./segments.js";

export const sectionName = ({ segmentName, name }: Section): string => `${segmentName},${name}`;

/** Undefined when the file does not hold the section's bytes, or holds them encrypted, which is a warning. */
export function sectionReader(binary: MachOFile, section: Section | undefined): ByteReader | undefined {
  if (!section?.hasFileData || section.size === 0 || skipsEncrypted(binary, section)) return undefined;
  return binary.reader(section.fileOffset, section.size, sectionName(section));
}
