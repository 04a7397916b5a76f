import type { FileImage } from "../../binary/image/file-image.js";
import type { CpuFamily, EncryptedRange } from "../../binary/image/image.js";
import type { ByteReader } from "../../binary/reader.js";
import type { CacheLink } from "./cache-link.js";
import type { LoadCommand, LoadCommandOf, LoadCommandType } from "./commands/load-commands.js";
import type { DylibDependency } from "./dylibs.js";
import type { MachHeader } from "./header.js";
import type { Section, Segment } from "./segments.js";

export type LinkeditDataType = Exclude<Extract<LoadCommand, { dataOffset: number }>["type"], "LC_NOTE">;

/** What a table's reader needs: an image's bytes, and what its header and load commands say. `MachOBinary` is one. */
export interface MachOFile extends FileImage<Segment> {
  readonly header: MachHeader;
  readonly cpuFamily: CpuFamily;
  readonly headerAddress: bigint;
  readonly allSections: readonly Section[];
  readonly dylibDependencies: readonly DylibDependency[];
  readonly encryptedRanges: readonly EncryptedRange[];
  readonly isFromSharedCache: boolean;
  /** For an image that is read in place: the shared cache around it. */
  readonly inCache: CacheLink | undefined;
  /** For an entry of a fileset: the fileset. */
  readonly fileset: MachOFile | undefined;
  commands<Type extends LoadCommandType>(...types: Type[]): LoadCommandOf<Type>[];
  command<Type extends LoadCommandType>(...types: Type[]): LoadCommandOf<Type> | undefined;
  section(segmentName: string, name: string): Section | undefined;
  sectionAt(address: bigint): Section | undefined;
  linkeditData(type: LinkeditDataType, structure: string): ByteReader | undefined;
}
