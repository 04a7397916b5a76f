import { damaged, type WarningLog } from "../../../support/errors.js";
import { ByteReader, type Layout } from "../../../binary/reader.js";
import type { ByteSource } from "../../../binary/source/source.js";
import type { Struct, ValueOf } from "../../../binary/struct.js";
import { headerSize, type MachHeader } from "../header.js";
import * as body from "./structs.js";
import { nameThreadState } from "./thread-state.js";

/** dyld refuses a file with a command that has this bit and that it does not know. */
const REQUIRED = 0x8000_0000;
export const COMMAND_PREFIX_SIZE = 8;

/** Each load command's number and body. */
export const LOAD_COMMANDS = {
  LC_SEGMENT: [0x1, body.SegmentCommand],
  LC_SYMTAB: [0x2, body.SymtabCommand],
  LC_SYMSEG: [0x3, body.LinkeditDataCommand],
  LC_THREAD: [0x4, body.ThreadCommand],
  LC_UNIXTHREAD: [0x5, body.ThreadCommand],
  LC_LOADFVMLIB: [0x6, body.FvmlibCommand],
  LC_IDFVMLIB: [0x7, body.FvmlibCommand],
  LC_IDENT: [0x8, body.IdentCommand],
  LC_FVMFILE: [0x9, body.FvmfileCommand],
  LC_PREPAGE: [0xa, body.RawCommand],
  LC_DYSYMTAB: [0xb, body.DysymtabCommand],
  LC_LOAD_DYLIB: [0xc, body.DylibCommand],
  LC_ID_DYLIB: [0xd, body.DylibCommand],
  LC_LOAD_DYLINKER: [0xe, body.NameCommand],
  LC_ID_DYLINKER: [0xf, body.NameCommand],
  LC_PREBOUND_DYLIB: [0x10, body.PreboundDylibCommand],
  LC_ROUTINES: [0x11, body.RoutinesCommand],
  LC_SUB_FRAMEWORK: [0x12, body.NameCommand],
  LC_SUB_UMBRELLA: [0x13, body.NameCommand],
  LC_SUB_CLIENT: [0x14, body.NameCommand],
  LC_SUB_LIBRARY: [0x15, body.NameCommand],
  LC_TWOLEVEL_HINTS: [0x16, body.TwoLevelHintsCommand],
  LC_PREBIND_CKSUM: [0x17, body.PrebindChecksumCommand],
  LC_LOAD_WEAK_DYLIB: [0x18 + REQUIRED, body.DylibCommand],
  LC_SEGMENT_64: [0x19, body.SegmentCommand],
  LC_ROUTINES_64: [0x1a, body.RoutinesCommand],
  LC_UUID: [0x1b, body.UuidCommand],
  LC_RPATH: [0x1c + REQUIRED, body.RpathCommand],
  LC_CODE_SIGNATURE: [0x1d, body.LinkeditDataCommand],
  LC_SEGMENT_SPLIT_INFO: [0x1e, body.LinkeditDataCommand],
  LC_REEXPORT_DYLIB: [0x1f + REQUIRED, body.DylibCommand],
  LC_LAZY_LOAD_DYLIB: [0x20, body.DylibCommand],
  LC_ENCRYPTION_INFO: [0x21, body.EncryptionInfoCommand],
  LC_DYLD_INFO: [0x22, body.DyldInfoCommand],
  LC_DYLD_INFO_ONLY: [0x22 + REQUIRED, body.DyldInfoCommand],
  LC_LOAD_UPWARD_DYLIB: [0x23 + REQUIRED, body.DylibCommand],
  LC_VERSION_MIN_MACOSX: [0x24, body.VersionMinCommand],
  LC_VERSION_MIN_IPHONEOS: [0x25, body.VersionMinCommand],
  LC_FUNCTION_STARTS: [0x26, body.LinkeditDataCommand],
  LC_DYLD_ENVIRONMENT: [0x27, body.NameCommand],
  LC_MAIN: [0x28 + REQUIRED, body.EntryPointCommand],
  LC_DATA_IN_CODE: [0x29, body.LinkeditDataCommand],
  LC_SOURCE_VERSION: [0x2a, body.SourceVersionCommand],
  LC_DYLIB_CODE_SIGN_DRS: [0x2b, body.LinkeditDataCommand],
  LC_ENCRYPTION_INFO_64: [0x2c, body.EncryptionInfoCommand],
  LC_LINKER_OPTION: [0x2d, body.LinkerOptionCommand],
  LC_LINKER_OPTIMIZATION_HINT: [0x2e, body.LinkeditDataCommand],
  LC_VERSION_MIN_TVOS: [0x2f, body.VersionMinCommand],
  LC_VERSION_MIN_WATCHOS: [0x30, body.VersionMinCommand],
  LC_NOTE: [0x31, body.NoteCommand],
  LC_BUILD_VERSION: [0x32, body.BuildVersionCommand],
  LC_DYLD_EXPORTS_TRIE: [0x33 + REQUIRED, body.LinkeditDataCommand],
  LC_DYLD_CHAINED_FIXUPS: [0x34 + REQUIRED, body.LinkeditDataCommand],
  LC_FILESET_ENTRY: [0x35 + REQUIRED, body.FilesetEntryCommand],
  LC_ATOM_INFO: [0x36, body.LinkeditDataCommand],
  LC_FUNCTION_VARIANTS: [0x37, body.LinkeditDataCommand],
  LC_FUNCTION_VARIANT_FIXUPS: [0x38, body.LinkeditDataCommand],
  LC_TARGET_TRIPLE: [0x39, body.TargetTripleCommand],
  LC_LAZY_LOAD_DYLIB_INFO: [0x3a, body.LinkeditDataCommand],
} as const;

export type LoadCommandType = keyof typeof LOAD_COMMANDS;

interface CommandPrefix<Type> {
  readonly type: Type;
  /** The stored number of the command. */
  readonly cmd: number;
  /** From the start of the slice. */
  readonly offset: number;
  readonly size: number;
}

export type LoadCommandOf<Type extends LoadCommandType> = {
  [T in Type]: CommandPrefix<T> & ValueOf<(typeof LOAD_COMMANDS)[T][1]>;
}[Type];

/** A command newer than machscope, or one too damaged to read. */
export type UnknownLoadCommand = CommandPrefix<"LC_UNKNOWN"> & ValueOf<typeof body.RawCommand>;
export type LoadCommand = LoadCommandOf<LoadCommandType> | UnknownLoadCommand;

const TYPE_BY_NUMBER = new Map(Object.entries(LOAD_COMMANDS).map(([type, [cmd]]) => [cmd, type as LoadCommandType]));

/** A command that comes in two widths has the word size of its type, whatever the header says. */
export function commandLayout(type: string, { littleEndian }: Layout): Layout {
  return { littleEndian, is64Bit: type.endsWith("_64") };
}

export function readLoadCommands(
  source: ByteSource,
  headerOffset: number,
  header: MachHeader,
  log: WarningLog,
): LoadCommand[] {
  const structure = "load command list";
  const start = headerOffset + headerSize(header);
  const list = new ByteReader(source.bytes(start, header.commandsSize, structure), header, structure, start);
  const count = list.checkCount(header.commandCount, COMMAND_PREFIX_SIZE);
  const commands: LoadCommand[] = [];
  // A bad size hides where the next command starts, but the commands before it still hold.
  log.attempt(() => {
    while (commands.length < count) commands.push(readCommand(list, commands.length, header, log));
  });
  return commands;
}

function readCommand(list: ByteReader, index: number, header: MachHeader, log: WarningLog): LoadCommand {
  const start = list.position;
  const offset = list.fileOffset + start;
  const cmd = list.u32();
  const size = list.u32();
  if (size < COMMAND_PREFIX_SIZE || size > list.remaining + COMMAND_PREFIX_SIZE) {
    throw damaged(`load command ${index}`, `has the impossible size ${size}; the rest are not read.`, offset, size);
  }
  const bytes = list.seek(start).take(size);
  const type = TYPE_BY_NUMBER.get(cmd);
  const known =
    type &&
    log.attempt(() => {
      const reader = new ByteReader(bytes, commandLayout(type, header), `load command ${index} (${type})`, offset);
      const fields = (LOAD_COMMANDS[type][1] as Struct<object>).read(reader.seek(COMMAND_PREFIX_SIZE));
      return { type, cmd, offset, size, ...fields } as LoadCommand;
    });
  if (known?.type === "LC_THREAD" || known?.type === "LC_UNIXTHREAD") {
    known.states = known.states.map((state) =>
      nameThreadState(state, header.cpuType, new ByteReader(state.data, header)),
    );
  }
  return known ?? { type: "LC_UNKNOWN", cmd, offset, size, data: bytes.subarray(COMMAND_PREFIX_SIZE) };
}
