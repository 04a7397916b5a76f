// Lays the scattered parts of an image end to end, as a file of its own would have them. No segment is copied.
import type { Layout } from "../../../binary/reader.js";
import type { SourcePart } from "../../../binary/source/windows.js";
import { alignUp } from "../../../binary/writer.js";
import { damaged, type WarningLog } from "../../../support/errors.js";
import type { LoadCommand, LoadCommandOf } from "../../file/commands/load-commands.js";
import type { StoredSymbols } from "../format/local-symbols.js";
import { StringPool } from "../format/memory.js";
import { type OwnSymbols, ownSymbols } from "./own-symbols.js";

export type SegmentCommand = LoadCommandOf<"LC_SEGMENT" | "LC_SEGMENT_64">;

/** An image whose bytes are in a shared cache or a kernel collection. */
export interface ScatteredImage {
  readonly header: Layout;
  readonly headerAddress: bigint;
  readonly loadCommands: readonly LoadCommand[];
  readSegment(segment: SegmentCommand, start: number, length: number): Buffer;
  /** `offset` is as a load command gives it. */
  readTable(offset: number, length: number, structure: string): Buffer;
}

export interface ImageLayout {
  /** The same commands, with the new offsets. */
  readonly loadCommands: LoadCommand[];
  readonly parts: SourcePart[];
  readonly symbols: OwnSymbols;
}

interface Additions {
  /** The local symbols, where those are kept apart. */
  readonly splitOff?: StoredSymbols;
  readonly opcodes?: { readonly rebase: Buffer; readonly bind: Buffer };
}

export const PAGE_SIZE = 0x4000;
export const LINKEDIT = "__LINKEDIT";
/** Offsets in load commands have 32 bits. */
export const MAX_IMAGE_SIZE = 2 ** 31;
const EMPTY = Buffer.alloc(0);
const NO_SYMBOLS: OwnSymbols = { entries: EMPTY, strings: EMPTY, indirect: EMPTY, counts: [0, 0, 0] };
/** What these describe was applied or undone when the image was merged with others. */
const STALE = ["LC_CODE_SIGNATURE", "LC_DYLD_CHAINED_FIXUPS", "LC_SEGMENT_SPLIT_INFO"];

export const isSegment = (command: { readonly type: string }): command is SegmentCommand =>
  command.type === "LC_SEGMENT" || command.type === "LC_SEGMENT_64";

function readSymbols(image: ScatteredImage, locals: StoredSymbols | undefined): OwnSymbols {
  const symtab = image.loadCommands.find((command) => command.type === "LC_SYMTAB");
  const dysymtab = image.loadCommands.find((command) => command.type === "LC_DYSYMTAB");
  if (!symtab) return NO_SYMBOLS;
  const { symbolsOffset, symbolCount, stringsOffset, stringsSize } = symtab;
  const { indirectSymbolsOffset = 0, indirectSymbolCount = 0 } = dysymtab ?? {};
  const stored = {
    entries: image.readTable(symbolsOffset, symbolCount * (image.header.is64Bit ? 16 : 12), "symbol table"),
    strings: new StringPool(stringsSize, (at, length) => image.readTable(stringsOffset + at, length, "string table")),
  };
  const indirect = image.readTable(indirectSymbolsOffset, indirectSymbolCount * 4, "indirect symbol table");
  return ownSymbols(image.header, stored, locals, indirect);
}

/** Symbols that cannot be read are left out, with a warning in `log`. */
export function layOut(image: ScatteredImage, log: WarningLog, { splitOff, opcodes }: Additions): ImageLayout {
  const parts: SourcePart[] = [];
  let end = 0;
  const add = (size: number, alignment: number, read: SourcePart["read"]): number => {
    if (size === 0) return 0;
    const offset = alignUp(end, alignment);
    if ((end = offset + size) > MAX_IMAGE_SIZE) throw damaged("the image", "claims to be larger than 2 GiB.");
    parts.push({ offset, size, read });
    return offset;
  };
  const addBytes = (bytes: Buffer): number => add(bytes.length, 8, (at, length) => bytes.subarray(at, at + length));
  const addTable = (offset: number, size: number, structure: string): number =>
    add(size, 8, (at, length) => image.readTable(offset + at, length, structure));

  const placeSegment = (segment: SegmentCommand): SegmentCommand => {
    const fileSize = Math.min(segment.fileSize, segment.vmSize);
    const fileOffset = add(fileSize, PAGE_SIZE, (start, length) => image.readSegment(segment, start, length));
    const sections = segment.sections.map((section) => {
      const start = Number(section.address - segment.vmAddress);
      const isStored = section.fileOffset !== 0 && start >= 0 && start <= fileSize;
      return { ...section, fileOffset: isStored ? fileOffset + start : 0, relocationsOffset: 0, relocationCount: 0 };
    });
    return { ...segment, fileOffset, fileSize, sections };
  };
  const segments = image.loadCommands.filter(isSegment).filter(({ name }) => name !== LINKEDIT);
  const isFirst = ({ vmAddress }: SegmentCommand): number => +(vmAddress === image.headerAddress);
  const moved = new Map<LoadCommand, LoadCommand>(
    segments.sort((a, b) => isFirst(b) - isFirst(a)).map((segment) => [segment, placeSegment(segment)]),
  );
  const placed = image.loadCommands
    .filter(({ type }) => !STALE.includes(type))
    .map((command) => moved.get(command) ?? command);
  const linkeditOffset = (end = alignUp(end, PAGE_SIZE));

  const withTables = placed.map((command): LoadCommand => {
    if ("dataOffset" in command && command.type !== "LC_NOTE")
      return { ...command, dataOffset: addTable(command.dataOffset, command.dataSize, `data of ${command.type}`) };
    if (!("exportOffset" in command)) return command;
    const { rebase = EMPTY, bind = EMPTY } = opcodes ?? {};
    // prettier-ignore
    return {
      ...command, rebaseOffset: addBytes(rebase), rebaseSize: rebase.length, bindOffset: addBytes(bind),
      bindSize: bind.length, exportOffset: addTable(command.exportOffset, command.exportSize, "export trie"),
      weakBindOffset: 0, weakBindSize: 0, lazyBindOffset: 0, lazyBindSize: 0,
    };
  });
  const symbols = log.attempt(() => readSymbols(image, splitOff)) ?? NO_SYMBOLS;
  const [locals, externals, imports] = symbols.counts;
  const [symbolsOffset, indirectSymbolsOffset, stringsOffset] = [
    symbols.entries,
    symbols.indirect,
    symbols.strings,
  ].map(addBytes);
  const loadCommands = withTables.map((command): LoadCommand => {
    if (isSegment(command) && command.name === LINKEDIT) {
      const fileSize = end - linkeditOffset;
      return { ...command, fileOffset: linkeditOffset, fileSize, vmSize: alignUp(fileSize, PAGE_SIZE) };
    }
    if (command.type === "LC_SYMTAB") {
      const symbolCount = locals + externals + imports;
      return { ...command, symbolsOffset, symbolCount, stringsOffset, stringsSize: symbols.strings.length };
    }
    if (command.type !== "LC_DYSYMTAB") return command;
    // prettier-ignore
    return {
      ...command, firstLocalSymbol: 0, localSymbolCount: locals, firstExternalSymbol: locals,
      externalSymbolCount: externals, firstUndefinedSymbol: locals + externals, undefinedSymbolCount: imports,
      indirectSymbolsOffset, indirectSymbolCount: symbols.indirect.length / 4,
      externalRelocationsOffset: 0, externalRelocationCount: 0, localRelocationsOffset: 0, localRelocationCount: 0,
    };
  });
  return { loadCommands, parts, symbols };
}
