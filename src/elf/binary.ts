import { type AddressIndex, floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import { closingOnError, FileImage, lowestAddress } from "../binary/image/file-image.js";
import type { CpuFamily, DataInCode, EncryptedRange, Image, Stub } from "../binary/image/image.js";
import type { Pointer } from "../binary/image/pointer.js";
import { rangeFinder } from "../support/range-finder.js";
import { ByteSource } from "../binary/source/source.js";
import { decompress, type ELFString, readBuildID, readStrings } from "./contents.js";
import { readDynamicSection } from "./dynamic.js";
import { readFunctionStarts } from "./function-starts.js";
import { readGlobalPointer } from "./global-pointer.js";
import { cpuFamilyOf, type ELFHeader, readHeader } from "./header.js";
import {
  type ELFSection,
  type ELFSegment,
  readProgramHeaders,
  readSections,
  SECTION_FLAGS,
  segmentOfSection,
} from "./layout.js";
import { pointerAt } from "./pointers.js";
import { readStubs } from "./stubs.js";
import { type ELFSymbol, indexNames, indexSymbols, readDataInCode, readSymbols } from "./symbols.js";
import { aboutPath } from "../support/refusal.js";

const EF_ARM_BE8 = 0x0080_0000;

interface ELFOptions {
  /** Opening fails unless the file is for this CPU. */
  readonly architecture?: string;
}

/** An ELF file of either class and byte order. Opening reads the headers; every table is read at its first use. */
export class ELFBinary extends FileImage<ELFSegment> implements Image {
  readonly format = "elf";
  readonly path: string | undefined;
  readonly source: ByteSource;
  readonly header: ELFHeader;
  readonly cpuFamily: CpuFamily;
  readonly programHeaders: readonly ELFSegment[];
  /** What is loaded: the PT_LOAD program headers or, in an object file, one for each loaded section. */
  readonly segments: readonly ELFSegment[];
  /** Without the null section: section 1 is the first. */
  readonly allSections: readonly ELFSection[];
  readonly baseAddress: bigint;
  #findSection: ((address: bigint) => ELFSection | undefined) | undefined;
  readonly encryptedRanges: readonly EncryptedRange[] = [];

  private constructor(source: ByteSource, path: string | undefined, { architecture }: ELFOptions) {
    super();
    this.path = path;
    this.source = source;
    this.header = readHeader(source);
    if (architecture !== undefined && architecture !== this.arch) {
      const message = `is an ELF file for ${this.arch}, not for ${architecture}.`;
      throw new MachScopeError("ARCHITECTURE_NOT_FOUND", message, { value: architecture });
    }
    this.cpuFamily = cpuFamilyOf(this.header);
    this.programHeaders = readProgramHeaders(this);
    this.allSections = readSections(this);
    this.segments =
      this.header.fileType === "ET_REL"
        ? this.allSections.filter(({ isLoaded }) => isLoaded).map(segmentOfSection)
        : this.programHeaders.filter(({ type }) => type === "PT_LOAD");
    this.baseAddress = lowestAddress(this.segments);
    this.warnIfCutShort();
  }

  static open(path: string, options: ELFOptions = {}): ELFBinary {
    return aboutPath(path, () =>
      closingOnError(ByteSource.open(path), (source) => new ELFBinary(source, path, options)),
    );
  }

  /** Reads bytes in place, without copying them. `path` is only a name for them. */
  static from(bytes: Uint8Array | ByteSource, options: ELFOptions & { readonly path?: string } = {}): ELFBinary {
    return new ELFBinary(bytes instanceof ByteSource ? bytes : ByteSource.from(bytes), options.path, options);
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
    const { entry } = this.header;
    // On ARM the low bit only says that the code is Thumb.
    return entry === 0n ? undefined : this.cpuFamily === "arm" ? entry & ~1n : entry;
  }
  /** Whether this is a program, position-independent or not, and no library. */
  get isExecutable(): boolean {
    return this.header.fileType === "ET_EXEC" || this.table(readDynamicSection).isPIE;
  }
  /** In lower-case hex. */
  get buildID(): string | undefined {
    return this.table(readBuildID);
  }
  /** The path of the dynamic loader. */
  get interpreter(): string | undefined {
    const segment = this.programHeaders.find(({ type }) => type === "PT_INTERP");
    if (!segment?.fileSize || this.section(".interp")?.hasFileData === false) return undefined;
    return this.warningLog.attempt(() => this.reader(segment.fileOffset, segment.fileSize, "interpreter").cString());
  }
  /** On MIPS, what $gp holds. */
  get globalPointer(): bigint | undefined {
    return this.table(readGlobalPointer);
  }
  get littleEndianCode(): boolean {
    const isBE8 = this.cpuFamily === "arm" && (this.header.flags & EF_ARM_BE8) !== 0;
    return this.littleEndian || isBE8 || this.cpuFamily === "arm64";
  }
  get soname(): string | undefined {
    return this.table(readDynamicSection).names("SONAME").at(0);
  }
  get neededLibraries(): readonly string[] {
    return this.table(readDynamicSection).names("NEEDED");
  }
  /** The folders of DT_RUNPATH or, without one, of DT_RPATH: the loader ignores the second if it has the first. */
  get rpaths(): string[] {
    const dynamic = this.table(readDynamicSection);
    return (dynamic.names("RUNPATH").at(0) ?? dynamic.names("RPATH").at(0))?.split(":") ?? [];
  }

  section(name: string): ELFSection | undefined {
    return this.allSections.find((section) => section.name === name);
  }
  sectionAt(address: Address): ELFSection | undefined {
    this.#findSection ??= rangeFinder(
      this.allSections,
      (section) => section.address,
      ({ isLoaded, size }) => (isLoaded ? size : 0),
    );
    return this.#findSection(toAddress(address));
  }
  /** Empty for a section that has no bytes in the file. A compressed section is unpacked, anew at each call. */
  readSectionData(section: ELFSection): Uint8Array {
    const reader = this.reader(section.fileOffset, section.hasFileData ? section.size : 0, `section ${section.name}`);
    return section.hasFileData && section.flags & SECTION_FLAGS.SHF_COMPRESSED ? decompress(reader) : reader.bytes;
  }

  /** The rows of .dynsym, then those of .symtab, without the null symbol that starts each. */
  get symbols(): readonly ELFSymbol[] {
    return this.table(readSymbols);
  }
  /** The undefined symbols of .dynsym. */
  get imports(): ELFSymbol[] {
    return this.symbols.filter(({ table, kind }) => table === ".dynsym" && kind === "undefined");
  }
  get exports(): ELFSymbol[] {
    return this.symbols.filter(({ table, isDefined, isExternal }) => table === ".dynsym" && isDefined && isExternal);
  }
  get symbolIndex(): AddressIndex {
    return this.table(indexSymbols);
  }
  symbol(name: string): ELFSymbol | undefined {
    return this.table(indexNames).get(name);
  }
  /** The symbol that covers this address. One with no size covers the rest of its section. */
  symbolAt(address: Address): ELFSymbol | undefined {
    address = toAddress(address);
    const index = floorIndex(this.symbolIndex.offsets, Number(address - this.baseAddress));
    if (index < 0) return undefined;
    const symbol = this.symbols[this.symbolIndex.row(index)];
    const distance = address - symbol.address;
    const isInside = symbol.size > 0 ? distance < symbol.size : this.sectionAt(address)?.index === symbol.sectionIndex;
    return isInside || distance === 0n ? symbol : undefined;
  }
  /** The PLT entries of an x86 or ARM file. */
  get stubs(): readonly Stub[] {
    return this.table(readStubs);
  }
  get functionStartOffsets(): Float64Array {
    return this.table(readFunctionStarts);
  }
  get dataInCode(): readonly DataInCode[] {
    return this.table(readDataInCode);
  }
  pointerAt(address: Address): Pointer | undefined {
    return pointerAt(this, toAddress(address));
  }
  /** @internal StringExtractor is the public way to these. */
  strings(): Iterable<ELFString> {
    return readStrings(this);
  }
}
