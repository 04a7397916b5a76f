import { type AddressIndex, floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { damaged } from "../support/errors.js";
import { closingOnError, FileImage, lowestAddress } from "../binary/image/file-image.js";
import { noSuchChoice } from "../support/choices.js";
import { unsupportedFormat } from "../binary/source/foreign-formats.js";
import type { CpuFamily, DataInCode, EncryptedRange, Image, Stub } from "../binary/image/image.js";
import type { Pointer } from "../binary/image/pointer.js";
import { rangeFinder } from "../support/range-finder.js";
import type { ByteReader } from "../binary/reader.js";
import { ByteSource } from "../binary/source/source.js";
import { hex, quote } from "../support/text.js";
import { cpuFamilyOf } from "./file/architecture.js";
import { type BuildVersion, buildVersions } from "./file/build-version.js";
import type { CacheLink } from "./file/cache-link.js";
import { readDataInCode, readFunctionStarts } from "./file/code-tables.js";
import { type CodeSignature, readCodeSignature } from "./codesign/read/signature.js";
import {
  type LoadCommand,
  type LoadCommandOf,
  type LoadCommandType,
  readLoadCommands,
} from "./file/commands/load-commands.js";
import { programCounter } from "./file/commands/thread-state.js";
import type { Export } from "./dyld/exports/export.js";
import { readExports } from "./dyld/exports/exports.js";
import { type FixupTable, readFixups } from "./dyld/fixups/fixups.js";
import { type Import, readImports } from "./dyld/imports.js";
import { nameCounter } from "./file/name-counter.js";
import { pointerAt } from "./dyld/pointers.js";
import { type DylibDependency, dylibDependencies, fixedLibraries, type FixedLibrary } from "./file/dylibs.js";
import { type LazyDylib, readLazyDylibs } from "./file/lazy-dylibs.js";
import type { LinkeditDataType } from "./file/macho-file.js";
import { readEncryptedRanges } from "./file/encryption.js";
import { HEADER_FLAGS, type MachHeader, machOLayout, readHeader } from "./file/header.js";
import { type IndirectSymbol, readIndirectSymbols } from "./file/symbols/indirect-symbols.js";
import { COPIED_STRINGS, isGuardSegment, type Section, type Segment, segmentsOf } from "./file/segments.js";
import { SymbolTable } from "./file/symbols/symbol-table.js";
import type { MachOSymbol } from "./file/symbols/symbol.js";
import { chooseSlice, readSlices, type Slice } from "./file/universal.js";
import { aboutPath, invalid } from "../support/refusal.js";

export interface OpenOptions {
  /** lipo's name for the slice to read. By default arm64e, arm64, x86_64, i386, or else the first. */
  readonly architecture?: string;
  /** The image to read inside a fileset (a kernel collection), as in "com.apple.kernel". */
  readonly entry?: string;
}

/** One image inside a fileset. */
export interface FilesetEntry {
  readonly name: string;
  /** Where its Mach-O header is. */
  readonly address: bigint;
  readonly fileOffset: number;
}

/** One slice of a Mach-O file. Opening reads the header and load commands; every table is read at its first use. */
export class MachOBinary extends FileImage<Segment> implements Image {
  readonly format = "mach-o";
  readonly path: string | undefined;
  /** Of the whole file, with all its slices. */
  readonly fileSize: number;
  /** Every slice of the file, this one included. */
  readonly slices: readonly Slice[];
  readonly slice: Slice;
  readonly source: ByteSource;
  /** For an entry of a fileset: the fileset, whose file offsets and fixups the entry shares. */
  readonly fileset: MachOBinary | undefined;
  readonly filesetEntry: FilesetEntry | undefined;
  /** @internal */
  readonly inCache: CacheLink | undefined;
  readonly header: MachHeader;
  readonly loadCommands: readonly LoadCommand[];
  readonly segments: readonly Segment[];
  /** In the order that numbers them: a symbol's section 1 is the first. */
  readonly allSections: readonly Section[];
  readonly dylibDependencies: readonly DylibDependency[];
  readonly baseAddress: bigint;
  #findSection: ((address: bigint) => Section | undefined) | undefined;

  private constructor(file: ByteSource, path: string | undefined, options: OpenOptions, inCache?: CacheLink) {
    super();
    if (!(file instanceof ByteSource))
      throw invalid("a MachOBinary is made by MachOBinary.open(path) or .from(bytes).");
    const { architecture, entry } = options;
    this.path = path;
    this.fileSize = file.size;
    this.slices = readSlices(file);
    this.slice = chooseSlice(this.slices, architecture);
    this.source = file.slice(this.slice.offset, this.slice.size, `${this.slice.arch} slice`);
    this.fileset = entry === undefined ? undefined : new MachOBinary(file, path, { architecture });
    this.filesetEntry = entry === undefined ? undefined : entryNamed(this.fileset?.filesetEntries ?? [], entry);
    const start = this.filesetEntry?.fileOffset ?? 0;
    const layout = machOLayout(this.source.bytes(start, 4, "Mach-O header"));
    if (!layout && entry !== undefined) {
      throw damaged(`fileset entry ${quote(entry)}`, `has no Mach-O header at ${hex(start)}.`, start);
    }
    if (!layout) throw unsupportedFormat(this.source);
    this.header = readHeader(this.source, start, layout);
    this.inCache = inCache;
    for (const warning of inCache?.warnings ?? []) this.warningLog.add(warning);
    this.loadCommands = inCache?.loadCommands ?? readLoadCommands(this.source, start, this.header, this.warningLog);
    this.segments = segmentsOf(this.commands("LC_SEGMENT", "LC_SEGMENT_64"), this);
    this.allSections = this.segments.flatMap(({ sections }) => sections);
    this.dylibDependencies = dylibDependencies(this.loadCommands);
    this.baseAddress = lowestAddress(this.segments.filter((segment) => !isGuardSegment(segment)));
    this.warnIfCutShort();
  }

  /** Opens a Mach-O file. `openImage` also takes bundles, zips, static libraries and ELF files. */
  static open(path: string, options: OpenOptions = {}): MachOBinary {
    return aboutPath(path, () => closingOnError(ByteSource.open(path), (file) => new MachOBinary(file, path, options)));
  }

  /** Reads bytes in place, without copying them. `path` is only a name for them. */
  static from(bytes: Uint8Array | ByteSource, options: OpenOptions & { readonly path?: string } = {}): MachOBinary {
    return new MachOBinary(bytes instanceof ByteSource ? bytes : ByteSource.from(bytes), options.path, options);
  }

  /** @internal */
  static inCache(source: ByteSource, path: string, link: CacheLink): MachOBinary {
    return new MachOBinary(source, path, {}, link);
  }

  /** For an image that is read in place in a shared cache: its path there. */
  get pathInCache(): string | undefined {
    return this.inCache?.path;
  }
  get arch(): string {
    return this.header.arch;
  }
  get architectures(): string[] {
    return this.slices.map(({ arch }) => arch);
  }
  get cpuFamily(): CpuFamily {
    return cpuFamilyOf(this.header.cpuType);
  }

  commands<Type extends LoadCommandType>(...types: Type[]): LoadCommandOf<Type>[] {
    const found: unknown[] = this.loadCommands.filter(({ type }) => (types as string[]).includes(type));
    return found as LoadCommandOf<Type>[];
  }
  /** The first command that has one of these types. */
  command<Type extends LoadCommandType>(...types: Type[]): LoadCommandOf<Type> | undefined {
    return this.commands(...types)[0];
  }

  get uuid(): string | undefined {
    return this.command("LC_UUID")?.uuid;
  }
  get installName(): string | undefined {
    return this.command("LC_ID_DYLIB")?.name;
  }
  /** The libraries of LC_LAZY_LOAD_DYLIB_INFO, which are not among `dylibDependencies`. */
  get lazyDylibs(): readonly LazyDylib[] {
    return this.table(readLazyDylibs);
  }
  /** The libraries of LC_LOADFVMLIB, which are not among `dylibDependencies` either. */
  get fixedLibraries(): FixedLibrary[] {
    return fixedLibraries(this.loadCommands);
  }
  get rpaths(): string[] {
    return this.commands("LC_RPATH").map(({ path }) => path);
  }
  /** Whether there is a signature, valid or not. */
  get isSigned(): boolean {
    return this.command("LC_CODE_SIGNATURE") !== undefined;
  }
  /** Whether this is in a dyld shared cache, or was cut from one. Its pointers may then lead out of the image. */
  get isFromSharedCache(): boolean {
    if (this.inCache || this.segment(COPIED_STRINGS)) return true;
    const isKernelImage = this.fileset !== undefined; // the kernel linker sets the same flag
    return (this.header.flags & HEADER_FLAGS.MH_DYLIB_IN_CACHE) !== 0 && !isKernelImage;
  }
  get filesetEntries(): FilesetEntry[] {
    const commands = this.commands("LC_FILESET_ENTRY");
    return commands.map(({ name, vmAddress, fileOffset }) => ({ name, address: vmAddress, fileOffset }));
  }
  get encryptedRanges(): readonly EncryptedRange[] {
    return this.table(readEncryptedRanges);
  }
  /** A library built for both macOS and Mac Catalyst has two. */
  get buildVersions(): BuildVersion[] {
    return buildVersions(this.loadCommands, this.cpuFamily === "x86_64" || this.cpuFamily === "i386");
  }
  get buildVersion(): BuildVersion | undefined {
    return this.buildVersions[0];
  }
  /** Where the Mach-O header is mapped. dyld's offsets count from here. */
  get headerAddress(): bigint {
    return (
      this.filesetEntry?.address ?? this.segment("__TEXT")?.vmAddress ?? this.addressOfOffset(0) ?? this.baseAddress
    );
  }
  get entryPoint(): bigint | undefined {
    const stored = this.storedEntryPoint;
    return stored !== undefined && this.cpuFamily === "arm" ? stored & ~1n : stored;
  }
  /** @internal On 32-bit Arm, with the low bit that marks Thumb code. */
  get storedEntryPoint(): bigint | undefined {
    const main = this.command("LC_MAIN");
    if (main) return BigInt.asUintN(64, this.headerAddress + main.entryOffset);
    return programCounter(this.command("LC_UNIXTHREAD")?.states ?? []);
  }

  /** By "NAME" or "SEGMENT,NAME", or by the segment's name and its own. */
  section(name: string): Section | undefined;
  section(segmentName: string, name: string): Section | undefined;
  section(...names: string[]): Section | undefined {
    const wanted = names.join(",");
    return this.allSections.find(({ segmentName, name }) => name === wanted || `${segmentName},${name}` === wanted);
  }
  sectionAt(address: Address): Section | undefined {
    this.#findSection ??= rangeFinder(
      this.allSections,
      (section) => section.address,
      ({ size }) => size,
    );
    return this.#findSection(toAddress(address));
  }

  /** Empty for a section that has no bytes in the file. */
  readSectionData(section: Section): Uint8Array {
    const size = section.hasFileData ? section.size : 0;
    return this.reader(section.fileOffset, size, `section ${section.segmentName},${section.name}`).bytes;
  }
  /** @internal A reader over the data that a command points to, if the file has that command. */
  linkeditData(type: LinkeditDataType, structure: string): ByteReader | undefined {
    const command = this.command(type);
    return command && this.reader(command.dataOffset, command.dataSize, structure);
  }

  get symbolTable(): SymbolTable {
    return this.table(readSymbolTable);
  }
  /** Every row of the symbol table as an object. For a large file, iterating `symbolTable` takes less memory. */
  get symbols(): readonly MachOSymbol[] {
    return this.table(readAllSymbols);
  }
  get symbolIndex(): AddressIndex {
    return this.table(indexSymbols);
  }
  symbol(name: string): MachOSymbol | undefined {
    return this.symbolTable.find(name);
  }
  /** The symbol at this address, or else the nearest one before it in the same section. */
  symbolAt(address: Address): MachOSymbol | undefined {
    address = toAddress(address);
    const section = this.sectionAt(address);
    const index = floorIndex(this.symbolIndex.offsets, Number(address - this.baseAddress));
    const symbol = index < 0 ? undefined : this.symbolTable.at(this.symbolIndex.row(index));
    return symbol?.address === address || (symbol && section && symbol.address >= section.address) ? symbol : undefined;
  }
  get indirectSymbols(): readonly IndirectSymbol[] {
    return this.table(readIndirectSymbols);
  }
  get stubs(): readonly Stub[] {
    return this.table(readStubs);
  }
  get functionStartOffsets(): Float64Array {
    return this.table(readFunctionStarts);
  }
  get dataInCode(): readonly DataInCode[] {
    return this.table(readDataInCode);
  }
  get imports(): readonly Import[] {
    return this.table(readImports);
  }
  get exports(): readonly Export[] {
    return this.table(readExports);
  }
  get fixups(): FixupTable {
    return this.table(readFixups);
  }
  pointerAt(address: Address): Pointer | undefined {
    return pointerAt(this.fileset?.command("LC_DYLD_CHAINED_FIXUPS") ? this.fileset : this, toAddress(address));
  }
  /** Undefined for an unsigned slice. Parsing checks nothing: `verify` does. */
  parseCodeSignature(): CodeSignature | undefined {
    return this.table(readCodeSignature);
  }
}

function entryNamed(entries: readonly FilesetEntry[], name: string): FilesetEntry {
  const found = entries.find((entry) => entry.name === name);
  if (found) return found;
  throw noSuchChoice(
    "fileset entry",
    name,
    entries.map((entry) => entry.name),
  );
}

function readAllSymbols(binary: MachOBinary): MachOSymbol[] {
  const counted = nameCounter("symbol table", binary);
  return Array.from(binary.symbolTable, (symbol) => {
    counted(symbol.name);
    counted(symbol.aliasOf ?? "");
    return symbol;
  });
}

const readSymbolTable = (binary: MachOBinary): SymbolTable => new SymbolTable(binary);
const indexSymbols = (binary: MachOBinary): AddressIndex => binary.symbolTable.indexByAddress();
const readStubs = (binary: MachOBinary): Stub[] =>
  binary.indirectSymbols.flatMap(({ kind, name, address, size }) =>
    kind === "stub" && name ? [{ name, address, size }] : [],
  );
