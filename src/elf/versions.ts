// GNU symbol versions. They are also all that ties an undefined symbol to a library.
import type { ByteReader } from "../binary/reader.js";
import { struct, u16, u32 } from "../binary/struct.js";
import type { ELFFile } from "./elf-file.js";
import { readDynamicSection } from "./dynamic.js";

// Each offset counts from the start of the record that holds it.
const Definition = struct({ format: u16, flags: u16, index: u16, count: u16, hash: u32, first: u32, next: u32 });
const Need = struct({ format: u16, count: u16, libraryName: u32, first: u32, next: u32 });
const NeededVersion = struct({ hash: u32, flags: u16, index: u16, name: u32, next: u32 });

/** A version's index has 15 bits. */
export const VERSION_INDEX_MASK = 0x7fff;

export interface Version {
  readonly name: string;
  /** Undefined for a version that this file defines. */
  readonly library?: string;
}

export function readVersions(binary: ELFFile): Map<number, Version> {
  const dynamic = binary.table(readDynamicSection);
  const nameAt = (offset: number): string => dynamic.strings?.at(offset) ?? "";
  const versions = new Map<number, Version>();
  let records = 0;
  const walk = (reader: ByteReader, start: number, visit: (position: number) => number): void => {
    for (let position = start, next = -1; next !== 0; position += next) {
      if (++records > 2 * VERSION_INDEX_MASK) throw reader.error("has more records than there can be versions");
      next = visit(reader.seek(position).position);
    }
  };
  binary.warningLog.attempt(() => {
    const definitions = dynamic.reader("VERDEF", "version definitions");
    if (definitions) {
      walk(definitions, 0, (position) => {
        const { index, first, next } = Definition.read(definitions);
        // Index 1 is the file's own name, and stands for no version.
        if (index > 1) versions.set(index, { name: nameAt(definitions.seek(position + first).u32()) });
        return next;
      });
    }
    const needs = dynamic.reader("VERNEED", "version requirements");
    if (!needs) return;
    walk(needs, 0, (position) => {
      const need = Need.read(needs);
      walk(needs, position + need.first, () => {
        const { index, name, next } = NeededVersion.read(needs);
        versions.set(index & VERSION_INDEX_MASK, { name: nameAt(name), library: nameAt(need.libraryName) });
        return next;
      });
      return need.next;
    });
  });
  return versions;
}
