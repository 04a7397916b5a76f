import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import { rangeFinder } from "../support/range-finder.js";
import { aboutPath } from "../support/refusal.js";
import { type AddressIndex, floorIndex } from "../binary/image/address-index.js";
import { closingOnError, FileImage } from "../binary/image/file-image.js";
import type { CpuFamily, DataInCode, EncryptedRange, Image, ImageSegment, Stub } from "../binary/image/image.js";
import type { Pointer } from "../binary/image/pointer.js";
import { ByteSource } from "../binary/source/source.js";
import { type PDBReference, type PEString, readPDBReference, readStrings } from "./contents.js";
import { type PEExport, readExports } from "./exports.js";
import { readFunctionStarts } from "./function-starts.js";
import { cpuFamilyOf, type PEDirectory, type PEHeader, readHeader } from "./header.js";
import { importsBySlot, type PEImport, type PELibrary, readImports } from "./imports.js";
import { pointerAt, readRebases } from "./pointers.js";
import { type PESection, readSections, segmentsOf } from "./sections.js";
import { readStubs } from "./stubs.js";
import { indexNames, indexSymbols, type PESymbol, readSymbols } from "./symbols.js";

interface PEOptions {
  /** Opening fails unless the file is for this CPU. */
  readonly architecture?: string;
}

/** A Windows program, DLL or driver, PE32 or PE32+. Opening reads the headers; every table is read at its first use. */
export class PEBinary extends FileImage<ImageSegment> implements Image {
  readonly format = "pe";
  readonly path: string | undefined;
  readonly source: ByteSource;
  readonly header: PEHeader;
  readonly cpuFamily: CpuFamily;
  /** The image base. An RVA is a distance from it. */
  readonly baseAddress: bigint;
  readonly allSections: readonly PESection[];
  /** The headers, and then one for each section. */
  readonly segments: readonly ImageSegment[];
  readonly dataInCode: readonly DataInCode[] = [];
  readonly encryptedRanges: readonly EncryptedRange[] = [];
  readonly #findSection: (address: bigint) => PESection | undefined;

  private constructor(source: ByteSource, path: string | undefined, { architecture }: PEOptions) {
    super();
    this.path = path;
    this.source = source;
    this.header = readHeader(source);
    if (architecture !== undefined && architecture !== this.arch) {
      const message = `is a PE file for ${this.arch}, not for ${architecture}.`;
      throw new MachScopeError("ARCHITECTURE_NOT_FOUND", message, { value: architecture });
    }
    this.cpuFamily = cpuFamilyOf(this.header);
    this.baseAddress = this.header.imageBase;
    this.allSections = readSections(this);
    this.segments = segmentsOf(this, this.allSections);
    this.#findSection = rangeFinder(
      this.allSections,
      ({ address }) => address,
      ({ virtualSize }) => virtualSize,
    );
    this.warnIfCutShort();
  }

  static open(path: string, options: PEOptions = {}): PEBinary {
    return aboutPath(path, () =>
      closingOnError(ByteSource.open(path), (source) => new PEBinary(source, path, options)),
    );
  }

  /** Reads bytes in place, without copying them. `path` is only a name for them. */
  static from(bytes: Uint8Array | ByteSource, options: PEOptions & { readonly path?: string } = {}): PEBinary {
    return new PEBinary(bytes instanceof ByteSource ? bytes : ByteSource.from(bytes), options.path, options);
  }

  get fileSize(): number {
    return this.source.size;
  }
  get arch(): string {
    return this.header.arch;
  }
  get architectures(): string[] {
    return [this.arch];
  }
  get entryPoint(): bigint | undefined {
    const { entryRVA } = this.header;
    // On ARM the low bit only says that the code is Thumb.
    return entryRVA === 0
      ? undefined
      : this.addressOfRVA(this.cpuFamily === "arm" ? entryRVA - (entryRVA % 2) : entryRVA);
  }
  get pdb(): PDBReference | undefined {
    return this.table(readPDBReference);
  }
  /** The bytes after the last section, which are not loaded. They take in any symbol table and signature. */
  get overlay(): { readonly fileOffset: number; readonly size: number } | undefined {
    const ends = this.allSections.map(({ hasFileData, fileOffset, rawSize }) =>
      hasFileData ? fileOffset + rawSize : 0,
    );
    const fileOffset = ends.reduce((last, end) => Math.max(last, end), this.header.headersSize);
    return fileOffset < this.fileSize ? { fileOffset, size: this.fileSize - fileOffset } : undefined;
  }
  directory(name: PEDirectory["name"]): PEDirectory | undefined {
    return this.header.directories.find((directory) => directory.name === name);
  }

  addressOfRVA(rva: number): bigint {
    return this.baseAddress + BigInt(rva);
  }
  /** Undefined when the address is not in the image. */
  rvaOfAddress(address: Address): number | undefined {
    return this.segmentAt(address) && Number(toAddress(address) - this.baseAddress);
  }
  /** Undefined when the RVA is not mapped, or is zero-filled. */
  offsetOfRVA(rva: number): number | undefined {
    return this.offsetOfAddress(this.addressOfRVA(rva));
  }
  /** Undefined for bytes of the file that are not loaded. */
  rvaOfOffset(offset: number): number | undefined {
    const address = this.addressOfOffset(offset);
    return address === undefined ? undefined : Number(address - this.baseAddress);
  }

  section(name: string): PESection | undefined {
    return this.allSections.find((section) => section.name === name);
  }
  sectionAt(address: Address): PESection | undefined {
    return this.#findSection(toAddress(address));
  }
  /** Empty for a section that has no bytes in the file. */
  readSectionData(section: PESection): Uint8Array {
    return this.reader(section.fileOffset, section.hasFileData ? section.size : 0, `section ${section.name}`).bytes;
  }

  /** Those that are loaded with it, and then those that are delayed. */
  get libraries(): readonly PELibrary[] {
    return this.table(readImports).libraries;
  }
  get imports(): readonly PEImport[] {
    return this.table(readImports).imports;
  }
  /** The import whose slot in the import address table is at this address. */
  importAt(address: Address): PEImport | undefined {
    return this.table(importsBySlot).get(toAddress(address));
  }
  /** In order of ordinal. */
  get exports(): readonly PEExport[] {
    return this.table(readExports).exports;
  }
  /** What a library calls itself in its export table. */
  get exportName(): string | undefined {
    return this.table(readExports).name;
  }
  /** The address of each pointer that has a base relocation, ascending. */
  get rebases(): bigint[] {
    return Array.from(this.table(readRebases), (rva) => this.addressOfRVA(rva));
  }

  /** Those of the COFF symbol table that name an address, then the exports that have a name, then the imports. */
  get symbols(): readonly PESymbol[] {
    return this.table(readSymbols);
  }
  get symbolIndex(): AddressIndex {
    return this.table(indexSymbols);
  }
  symbol(name: string): PESymbol | undefined {
    return this.table(indexNames).get(name);
  }
  /** The last symbol at or before this address in its section. */
  symbolAt(address: Address): PESymbol | undefined {
    const index = floorIndex(this.symbolIndex.offsets, Number(toAddress(address) - this.baseAddress));
    const symbol = index < 0 ? undefined : this.symbols[this.symbolIndex.row(index)];
    const section = this.sectionAt(address);
    return symbol && section && symbol.address >= section.address ? symbol : undefined;
  }
  /** The import thunks of an x86 or ARM64 file. */
  get stubs(): readonly Stub[] {
    return this.table(readStubs);
  }
  /** From the exception table, the exports and the entry point, and from what the code seems to call. */
  get functionStartOffsets(): Float64Array {
    return this.table(readFunctionStarts);
  }
  pointerAt(address: Address): Pointer | undefined {
    return pointerAt(this, toAddress(address));
  }
  /** @internal StringExtractor is the public way to these. */
  strings(): Iterable<PEString> {
    return readStrings(this);
  }
}
