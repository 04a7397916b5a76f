import type { FileImage } from "../binary/image/file-image.js";
import type { CpuFamily } from "../binary/image/image.js";
import type { ELFHeader } from "./header.js";
import type { ELFSection, ELFSegment } from "./layout.js";

/** What a table's reader needs: a file's bytes, and what its headers say. `ELFBinary` is one. */
export interface ELFFile extends FileImage<ELFSegment> {
  readonly header: ELFHeader;
  readonly cpuFamily: CpuFamily;
  readonly littleEndianCode: boolean;
  readonly entryPoint: bigint | undefined;
  readonly programHeaders: readonly ELFSegment[];
  readonly allSections: readonly ELFSection[];
  section(name: string): ELFSection | undefined;
  readSectionData(section: ELFSection): Uint8Array;
}
