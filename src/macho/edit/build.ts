// Lays out a small linked image from its parts. It links nothing: code and pointers are stored as they are given.
import type { Layout } from "../../binary/reader.js";
import { struct, u16, u32, u8, word } from "../../binary/struct.js";
import { quote } from "../../support/text.js";
import { alignUp, ByteWriter } from "../../binary/writer.js";
import { architectureName } from "../file/architecture.js";
import { HEADER_FLAGS, headerSize, MachHeaderStruct, MH_MAGIC, MH_MAGIC_64 } from "../file/header.js";
import { N_EXT, N_SECT } from "../file/symbols/symbol.js";
import { type EditableCommand, type EditableCommandOf, encodeCommand } from "./commands.js";
import { invalid } from "../../support/refusal.js";

export interface SectionParts {
  readonly name: string;
  /** Its bytes, or the size of a zero-filled section. Those come last in their segment. */
  readonly contents: Uint8Array | number;
  /** Its type and attributes. By default those of code for __text, and else regular or zero-filled. */
  readonly flags?: number;
  /** By default 2. */
  readonly alignmentLog2?: number;
}

export interface SegmentParts {
  readonly name: string;
  /** By default "r-x" for __TEXT, and else "rw-". */
  readonly protection?: string;
  readonly sections: readonly SectionParts[];
}

export interface SymbolParts {
  readonly name: string;
  /** As in "__TEXT,__text". A symbol with none is undefined. */
  readonly section?: string;
  /** From the start of its section. */
  readonly offset?: number;
  readonly isLocal?: boolean;
  /** Where an undefined symbol is looked up. By default the first library. */
  readonly libraryOrdinal?: number;
}

type TableCommand = Extract<EditableCommand, { dataOffset: number }>;

export interface MachOParts {
  /** lipo's name. By default arm64. */
  readonly architecture?: string;
  /** By default MH_EXECUTE, which also gets a __PAGEZERO. */
  readonly fileType?: "MH_EXECUTE" | "MH_DYLIB" | "MH_BUNDLE";
  readonly flags?: number;
  /** The first also maps the header. __LINKEDIT is added. */
  readonly segments: readonly SegmentParts[];
  readonly symbols?: readonly SymbolParts[];
  /** The symbol that LC_MAIN points to. */
  readonly entryPoint?: string;
  /** Data for __LINKEDIT, by the command that points to it. */
  readonly tables?: Partial<Record<Exclude<TableCommand["type"], "LC_NOTE" | "LC_CODE_SIGNATURE">, Uint8Array>>;
  /** These follow the commands that the other parts give. */
  readonly commands?: readonly EditableCommand[];
  /** The least room left for more commands. By default 256 bytes. */
  readonly headerPadding?: number;
}

type Segment = EditableCommandOf<"LC_SEGMENT" | "LC_SEGMENT_64">;
type Cpu = Layout & { readonly cpuType: number; readonly cpuSubtype: number };

const PAGE_SIZE = 0x4000;
const ABI64 = 0x0100_0000;
const POWERPC = 18;
const CPU_TYPES = [7, 7 | ABI64, 12, 12 | ABI64, 12 | 0x0200_0000, POWERPC, POWERPC | ABI64];
const CODE_FLAGS = 0x8000_0400;
const S_ZEROFILL = 1;

const Nlist = struct({ nameOffset: u32, type: u8, section: u8, description: u16, value: word });

function cpuNamed(name: string): Cpu {
  for (const cpuType of CPU_TYPES) {
    // Downwards, since arm64_32 has two subtypes and tools write the higher.
    for (let cpuSubtype = 0xff; cpuSubtype >= 0; cpuSubtype--) {
      if (architectureName(cpuType, cpuSubtype) !== name) continue;
      return { cpuType, cpuSubtype, is64Bit: (cpuType & ABI64) !== 0, littleEndian: (cpuType & 0xff) !== POWERPC };
    }
  }
  throw invalid(`${quote(name)} is not an x86, ARM or PowerPC architecture.`);
}

function emptySegment(cpu: Cpu, name: string, protection: string, vmAddress: bigint, fileOffset: number): Segment {
  if (!/^[r-][w-][x-]$/.test(protection)) throw invalid(`${quote(protection)} is not a protection such as "r-x".`);
  const bits = [...protection].reduce((sum, letter, index) => sum + (letter === "-" ? 0 : 1 << index), 0);
  const type = cpu.is64Bit ? "LC_SEGMENT_64" : "LC_SEGMENT";
  const sizes = { vmSize: 0, fileSize: 0 };
  return {
    type,
    name,
    vmAddress,
    fileOffset,
    ...sizes,
    maxProtection: bits,
    initialProtection: bits,
    flags: 0,
    sections: [],
  };
}

/** Appends the segment's bytes to `file`. */
function placeSegment(file: ByteWriter, segment: Segment, sections: readonly SectionParts[]): void {
  let used = file.length - segment.fileOffset;
  let hasZeroFill = false;
  for (const { name, contents, flags, alignmentLog2 = 2 } of sections) {
    const isZeroFill = typeof contents === "number";
    if (hasZeroFill && !isZeroFill) throw invalid(`section ${name} has bytes, so it cannot follow a zero-filled one.`);
    hasZeroFill = isZeroFill;
    const start = alignUp(used, 2 ** alignmentLog2);
    const size = isZeroFill ? contents : contents.length;
    if (!isZeroFill) file.padTo(segment.fileOffset + start).bytes(contents);
    used = start + size;
    // prettier-ignore
    segment.sections.push({
      name, segmentName: segment.name, address: segment.vmAddress + BigInt(start), size, alignmentLog2,
      fileOffset: isZeroFill ? 0 : segment.fileOffset + start,
      flags: flags ?? (isZeroFill ? S_ZEROFILL : name === "__text" ? CODE_FLAGS : 0),
      relocationsOffset: 0, relocationCount: 0, reserved1: 0, reserved2: 0, reserved3: 0,
    });
  }
  segment.fileSize = file.align(PAGE_SIZE).length - segment.fileOffset;
  segment.vmSize = alignUp(used, PAGE_SIZE);
}

function locate(segments: readonly Segment[], { name, section, offset = 0 }: SymbolParts): [number, bigint] {
  if (section === undefined) return [0, 0n];
  const sections = segments.flatMap((segment) => segment.sections);
  const index = sections.findIndex((each) => `${each.segmentName},${each.name}` === section);
  if (index < 0 || offset < 0 || offset > sections[index].size) {
    throw invalid(`symbol ${quote(name)} is at ${section} + ${offset}, which is in no section.`);
  }
  return [index + 1, sections[index].address + BigInt(offset)];
}

/** Appends the symbols in the order that LC_DYSYMTAB needs, then their names. */
function placeSymbols(
  file: ByteWriter,
  segments: readonly Segment[],
  symbols: readonly SymbolParts[],
): EditableCommand[] {
  const sorted = symbols.toSorted((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
  const locals = symbols.filter(({ section, isLocal }) => section !== undefined && isLocal);
  const externals = sorted.filter(({ section, isLocal }) => section !== undefined && !isLocal);
  const imports = sorted.filter(({ section }) => section === undefined);
  const strings = new ByteWriter(file).cString(" ");
  const symbolsOffset = file.length;
  for (const symbol of [...locals, ...externals, ...imports]) {
    const [section, value] = locate(segments, symbol);
    const type = section === 0 ? N_EXT : N_SECT | (symbol.isLocal ? 0 : N_EXT);
    const description = section === 0 ? (symbol.libraryOrdinal ?? 1) << 8 : 0;
    Nlist.encode(file, { nameOffset: strings.length, type, section, description, value }, {});
    strings.cString(symbol.name);
  }
  const stringsOffset = file.length;
  const stringsSize = file.bytes(strings.toBytes()).align(8).length - stringsOffset;
  // prettier-ignore
  return [
    { type: "LC_SYMTAB", symbolsOffset, symbolCount: symbols.length, stringsOffset, stringsSize },
    {
      type: "LC_DYSYMTAB", firstLocalSymbol: 0, localSymbolCount: locals.length,
      firstExternalSymbol: locals.length, externalSymbolCount: externals.length,
      firstUndefinedSymbol: locals.length + externals.length, undefinedSymbolCount: imports.length,
      tableOfContentsOffset: 0, tableOfContentsCount: 0, modulesOffset: 0, moduleCount: 0,
      referencedSymbolsOffset: 0, referencedSymbolCount: 0, indirectSymbolsOffset: 0, indirectSymbolCount: 0,
      externalRelocationsOffset: 0, externalRelocationCount: 0, localRelocationsOffset: 0, localRelocationCount: 0,
    },
  ];
}

/** The file, with `headSize` zeros for its header, and its encoded commands. */
function layOut(parts: MachOParts, cpu: Cpu, isExecutable: boolean, headSize: number): [Buffer, Buffer[]] {
  const { symbols = [], entryPoint } = parts;
  const file = new ByteWriter(cpu).zeros(headSize);
  const base = isExecutable ? (cpu.is64Bit ? 2 ** 32 : PAGE_SIZE) : 0;
  const segments = isExecutable ? [{ ...emptySegment(cpu, "__PAGEZERO", "---", 0n, 0), vmSize: base }] : [];
  let address = BigInt(base);
  parts.segments.forEach(({ name, protection = name === "__TEXT" ? "r-x" : "rw-", sections }, index) => {
    const segment = emptySegment(cpu, name, protection, address, index === 0 ? 0 : file.length);
    placeSegment(file, segment, sections);
    segments.push(segment);
    address += BigInt(segment.vmSize);
  });
  const linkedit = emptySegment(cpu, "__LINKEDIT", "r--", address, file.length);
  const commands: EditableCommand[] = [...segments, linkedit];
  for (const [type, data] of Object.entries(parts.tables ?? {})) {
    commands.push({ type, dataOffset: file.length, dataSize: alignUp(data.length, 8) } as TableCommand);
    file.bytes(data).align(8);
  }
  commands.push(...placeSymbols(file, segments, symbols));
  linkedit.fileSize = file.length - linkedit.fileOffset;
  linkedit.vmSize = alignUp(linkedit.fileSize, PAGE_SIZE);
  if (entryPoint !== undefined) {
    const symbol = symbols.find(({ name, section }) => name === entryPoint && section !== undefined);
    if (!symbol) throw invalid(`the entry point ${quote(entryPoint)} is not a defined symbol.`);
    commands.push({ type: "LC_MAIN", entryOffset: locate(segments, symbol)[1] - BigInt(base), stackSize: 0n });
  }
  return [file.toBytes(), [...commands, ...(parts.commands ?? [])].map((command) => encodeCommand(command, cpu))];
}

/** The bytes of an unsigned, thin Mach-O file. */
export function buildMachO(parts: MachOParts): Uint8Array {
  const { architecture = "arm64", fileType = "MH_EXECUTE", headerPadding = 256 } = parts;
  if (parts.segments.length === 0) throw invalid("a Mach-O file needs a segment to hold its header.");
  if (!Number.isSafeInteger(headerPadding) || headerPadding < 0) throw invalid("headerPadding is a count of bytes.");
  const cpu = cpuNamed(architecture);
  const isExecutable = fileType === "MH_EXECUTE";
  // No command's size depends on an offset, so a first pass measures them.
  const commandsSize = Buffer.concat(layOut(parts, cpu, isExecutable, 0)[1]).length;
  const [file, commands] = layOut(parts, cpu, isExecutable, headerSize(cpu) + commandsSize + headerPadding);
  const { MH_DYLDLINK, MH_TWOLEVEL, MH_PIE } = HEADER_FLAGS;
  const flags = parts.flags ?? MH_DYLDLINK | MH_TWOLEVEL | (isExecutable ? MH_PIE : 0);
  const magic = cpu.is64Bit ? MH_MAGIC_64 : MH_MAGIC;
  const header = { ...cpu, magic, fileType, commandCount: commands.length, commandsSize, flags, reserved: 0 };
  file.set(Buffer.concat([MachHeaderStruct.write(header, cpu), ...commands]));
  return file;
}
