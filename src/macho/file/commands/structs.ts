// The body of each load command in mach-o/loader.h: what follows cmd and cmdsize.
// A string's offset counts from the start of its command; other offsets, from the start of the slice.
import {
  array,
  asNumber,
  at,
  bytes,
  cString,
  fixedString,
  mapped,
  optional,
  remainingBytes,
  struct,
  u32,
  u64,
  word,
} from "../../../binary/struct.js";
import { buildTool, libraryVersion, osVersion, platform, sourceVersion, uuid } from "./fields.js";
import { threadStates } from "./thread-state.js";

export const SectionHeader = struct({
  name: fixedString(16),
  segmentName: fixedString(16),
  address: word,
  size: asNumber(word),
  fileOffset: u32,
  alignmentLog2: u32,
  relocationsOffset: u32,
  relocationCount: u32,
  flags: u32,
  reserved1: u32, // stubs and symbol pointers: their first index in the indirect symbol table
  reserved2: u32, // stubs: the size of one
  reserved3: optional(u32, (_, layout) => layout.is64Bit),
});

export const SegmentCommand = struct({
  name: fixedString(16),
  vmAddress: word,
  vmSize: asNumber(word),
  fileOffset: asNumber(word),
  fileSize: asNumber(word),
  maxProtection: u32,
  initialProtection: u32,
  sectionCount: u32,
  flags: u32,
  sections: array(SectionHeader, "sectionCount"),
});

export const SymtabCommand = struct({ symbolsOffset: u32, symbolCount: u32, stringsOffset: u32, stringsSize: u32 });

export const DysymtabCommand = struct({
  firstLocalSymbol: u32,
  localSymbolCount: u32,
  firstExternalSymbol: u32,
  externalSymbolCount: u32,
  firstUndefinedSymbol: u32,
  undefinedSymbolCount: u32,
  tableOfContentsOffset: u32,
  tableOfContentsCount: u32,
  modulesOffset: u32,
  moduleCount: u32,
  referencedSymbolsOffset: u32,
  referencedSymbolCount: u32,
  indirectSymbolsOffset: u32,
  indirectSymbolCount: u32,
  externalRelocationsOffset: u32,
  externalRelocationCount: u32,
  localRelocationsOffset: u32,
  localRelocationCount: u32,
});

/** In place of the timestamp, this marks the dylib_use_command of macOS 15, which has flags. */
const DYLIB_USE_MARKER = 0x1a741800;

export const DylibCommand = struct({
  nameOffset: u32,
  timestamp: u32,
  currentVersion: libraryVersion,
  compatibilityVersion: libraryVersion,
  flags: optional(u32, ({ nameOffset, timestamp }) => nameOffset === 28 && timestamp === DYLIB_USE_MARKER),
  name: at("nameOffset", cString),
});

export const PreboundDylibCommand = struct({
  nameOffset: u32,
  moduleCount: u32,
  linkedModulesOffset: u32,
  name: at("nameOffset", cString),
  linkedModules: at(
    "linkedModulesOffset",
    bytes(({ moduleCount }) => Math.ceil(Number(moduleCount) / 8)),
  ),
});

export const DyldInfoCommand = struct({
  rebaseOffset: u32,
  rebaseSize: u32,
  bindOffset: u32,
  bindSize: u32,
  weakBindOffset: u32,
  weakBindSize: u32,
  lazyBindOffset: u32,
  lazyBindSize: u32,
  exportOffset: u32,
  exportSize: u32,
});

export const BuildVersionCommand = struct({
  platform,
  minOS: osVersion,
  sdk: osVersion,
  toolCount: u32,
  tools: array(struct({ tool: buildTool, version: osVersion }), "toolCount"),
});

export const EntryPointCommand = struct({
  entryOffset: u64, // from the start of __TEXT
  stackSize: u64,
});

export const EncryptionInfoCommand = struct({
  cryptOffset: u32,
  cryptSize: u32,
  cryptID: u32, // 0 when the range is not encrypted
  padding: optional(u32, (_, layout) => layout.is64Bit),
});

export const FilesetEntryCommand = struct({
  vmAddress: u64,
  fileOffset: asNumber(u64),
  nameOffset: u32,
  reserved: u32,
  name: at("nameOffset", cString),
});

export const NameCommand = struct({ nameOffset: u32, name: at("nameOffset", cString) });
export const RpathCommand = struct({ pathOffset: u32, path: at("pathOffset", cString) });
export const TargetTripleCommand = struct({ tripleOffset: u32, triple: at("tripleOffset", cString) });
export const LinkeditDataCommand = struct({ dataOffset: u32, dataSize: u32 });
export const VersionMinCommand = struct({ minOS: osVersion, sdk: osVersion });
export const SourceVersionCommand = struct({ version: sourceVersion });
export const UuidCommand = struct({ uuid });
export const ThreadCommand = struct({ states: threadStates });
export const LinkerOptionCommand = struct({ optionCount: u32, options: array(cString, "optionCount") });
export const NoteCommand = struct({ owner: fixedString(16), dataOffset: asNumber(u64), dataSize: asNumber(u64) });
export const RoutinesCommand = struct({ initAddress: word, initModule: word, reserved: array(word, 6) });
export const TwoLevelHintsCommand = struct({ hintsOffset: u32, hintCount: u32 });
export const PrebindChecksumCommand = struct({ checksum: u32 });
export const FvmlibCommand = struct({
  nameOffset: u32,
  minorVersion: u32,
  headerAddress: u32,
  name: at("nameOffset", cString),
});
export const FvmfileCommand = struct({ nameOffset: u32, headerAddress: u32, name: at("nameOffset", cString) });
export const RawCommand = struct({ data: remainingBytes });
export const IdentCommand = struct({
  strings: mapped(
    remainingBytes,
    (stored) => Buffer.from(stored).toString().replace(/\0+$/, "").split("\0"),
    (strings) => Buffer.from(`${strings.join("\0")}\0`),
  ),
});
