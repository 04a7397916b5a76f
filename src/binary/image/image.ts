import type { AddressIndex } from "./address-index.js";
import type { WarningLog } from "../../support/errors.js";
import type { Pointer } from "./pointer.js";
import type { Layout } from "../reader.js";

/** The instruction set of an image. arm64e and arm64_32 are "arm64". */
export type CpuFamily = "arm64" | "arm" | "x86_64" | "i386" | "other";

export interface ImageSegment {
  readonly name: string;
  readonly vmAddress: bigint;
  readonly vmSize: number;
  /** From the start of the slice. */
  readonly fileOffset: number;
  readonly fileSize: number;
  /** As in "r-x". */
  readonly protection: string;
}

export interface ImageSection {
  readonly name: string;
  /** Empty in formats whose sections do not name a segment. */
  readonly segmentName: string;
  readonly address: bigint;
  readonly size: number;
  /** From the start of the slice. Meaningless unless `hasFileData`. */
  readonly fileOffset: number;
  /** False for zero-fill sections, and for those whose contents a dSYM leaves out. */
  readonly hasFileData: boolean;
  readonly isCode: boolean;
}

export interface ImageSymbol {
  readonly name: string;
  readonly address: bigint;
  readonly isDefined: boolean;
}

/** A few instructions that jump to an import. */
export interface Stub {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
}

/** Bytes in a code section that are not instructions. */
export interface DataInCode {
  readonly address: bigint;
  readonly size: number;
  readonly kind: "data" | "jumpTable8" | "jumpTable16" | "jumpTable32" | "absoluteJumpTable32" | number;
}

/** Bytes that the file holds only in encrypted form: reading them gives noise. */
export interface EncryptedRange {
  readonly address: bigint;
  readonly size: number;
  /** A few words for the user, as in "FairPlay, cryptid 1". */
  readonly reason: string;
}

/** What the disassembler and the debugger need of an executable file, whatever its format. Addresses are unslid. */
export interface Image extends Layout {
  readonly path: string | undefined;
  readonly format: "mach-o" | "elf" | "pe";
  readonly arch: string;
  readonly cpuFamily: CpuFamily;
  /** The lowest mapped address. Hot loops work in offsets from it. */
  readonly baseAddress: bigint;
  readonly entryPoint: bigint | undefined;
  readonly segments: readonly ImageSegment[];
  readonly allSections: readonly ImageSection[];
  /** The best name for each address that has a symbol. */
  readonly symbolIndex: AddressIndex;
  /** Where the file says that functions start, named or not: offsets from `baseAddress`, ascending. */
  readonly functionStartOffsets: Float64Array;
  readonly stubs: readonly Stub[];
  /** In order of address. */
  readonly dataInCode: readonly DataInCode[];
  /** In order of address. */
  readonly encryptedRanges: readonly EncryptedRange[];
  readonly warningLog: WarningLog;
  /** On MIPS, what $gp holds. */
  readonly globalPointer?: bigint;
  /** The byte order of instructions, where it may differ from that of data. */
  readonly littleEndianCode?: boolean;

  /** By "NAME" or "SEGMENT,NAME". */
  section(name: string): ImageSection | undefined;
  sectionAt(address: bigint): ImageSection | undefined;
  /** The symbol of this name, a defined one if there is a choice. */
  symbol(name: string): ImageSymbol | undefined;
  /** The file's bytes at an address, with no fixups applied. */
  read(address: bigint, length: number): Uint8Array;
  /** What the pointer at an address means, fixups applied. Undefined when the address is not mapped. */
  pointerAt(address: bigint): Pointer | undefined;
  close(): void;
}
