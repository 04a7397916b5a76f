// Load commands as values that can be changed, and their way back to bytes.
import type { Layout } from "../../binary/reader.js";
import { type Struct, struct, u32, type ValueOf } from "../../binary/struct.js";
import { alignUp, ByteWriter } from "../../binary/writer.js";
import {
  COMMAND_PREFIX_SIZE,
  commandLayout,
  LOAD_COMMANDS,
  type LoadCommandType,
} from "../file/commands/load-commands.js";
import { RawCommand } from "../file/commands/structs.js";
import { invalid } from "../../support/refusal.js";

/** Counts follow from their lists, and a string lies right after the fixed fields unless its offset is given. */
type Derived = "sectionCount" | "toolCount" | "optionCount" | "nameOffset" | "pathOffset" | "tripleOffset";
type MayBeAbsent<T> = { [Name in keyof T]: Name extends Derived ? Name : undefined extends T[Name] ? Name : never };
type Fields<T, Absent extends keyof T = MayBeAbsent<T>[keyof T]> = Omit<T, Absent> & Partial<Pick<T, Absent>>;

export type EditableCommandOf<Type extends LoadCommandType> = {
  [T in Type]: { type: T } & Fields<ValueOf<(typeof LOAD_COMMANDS)[T][1]>>;
}[Type];

/** The fields of a `LoadCommand`, without its place and size. */
export type EditableCommand =
  EditableCommandOf<LoadCommandType> | { type: "LC_UNKNOWN"; cmd: number; data: Uint8Array };

const CommandPrefix = struct({ cmd: u32, size: u32 });

function stringOffset(command: EditableCommand): number {
  if ("compatibilityVersion" in command) return command.flags === undefined ? 24 : 28;
  if (command.type === "LC_FILESET_ENTRY") return 32;
  if (command.type === "LC_FVMFILE") return 16;
  return "minorVersion" in command || "moduleCount" in command ? 20 : 12;
}

function withDerivedFields(command: EditableCommand): object {
  const offset = stringOffset(command);
  return {
    nameOffset: offset,
    pathOffset: offset,
    tripleOffset: offset,
    ...command,
    sectionCount: "sections" in command ? command.sections.length : undefined,
    toolCount: "tools" in command ? command.tools.length : undefined,
    optionCount: "options" in command ? command.options.length : undefined,
  };
}

/** The command up to the end of its last field. Its size is left 0. */
function encodeFields(command: EditableCommand, layout: Layout): Buffer {
  const { type } = command;
  if (type !== "LC_UNKNOWN" && !Object.hasOwn(LOAD_COMMANDS, type)) throw invalid(`${type} is not a load command.`);
  const [cmd, body] = command.type === "LC_UNKNOWN" ? [command.cmd, RawCommand] : LOAD_COMMANDS[command.type];
  const writer = new ByteWriter(commandLayout(type, layout));
  CommandPrefix.encode(writer, { cmd, size: 0 }, {});
  (body as Struct<object>).encode(writer, withDerivedFields(command), {});
  return writer.toBytes();
}

/** How a command lay in the file that it was read from. */
export interface StoredCommand {
  readonly bytes: Buffer;
  readonly fields: string;
  /** Where its fields end. Undefined if they do not give back its bytes, as for a name that is not UTF-8. */
  readonly fieldsSize: number | undefined;
}

const fingerprint = (command: EditableCommand): string =>
  JSON.stringify(command, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value));

export function storedCommand(command: EditableCommand, bytes: Buffer, layout: Layout): StoredCommand {
  let fieldsSize: number | undefined;
  try {
    const encoded = encodeFields(command, layout);
    const stored = bytes.subarray(COMMAND_PREFIX_SIZE, encoded.length);
    if (encoded.subarray(COMMAND_PREFIX_SIZE).equals(stored)) fieldsSize = encoded.length;
  } catch {
    // What can be read but not written, such as a string that overlaps the fields, stays as it is stored.
  }
  return { bytes, fields: fingerprint(command), fieldsSize };
}

/** A command whose fields take the room that they took keeps its padding. */
export function encodeCommand(command: EditableCommand, layout: Layout, stored?: StoredCommand): Buffer {
  if (stored && stored.fieldsSize === undefined && stored.fields === fingerprint(command)) return stored.bytes;
  const fields = encodeFields(command, layout);
  // LLVM pads a path to 8 bytes in 32-bit files too.
  const alignment = layout.is64Bit || "path" in command || "compatibilityVersion" in command ? 8 : 4;
  const bytes =
    stored?.fieldsSize === fields.length
      ? Buffer.concat([fields, stored.bytes.subarray(fields.length)])
      : Buffer.concat([fields], alignUp(fields.length, alignment));
  bytes.set(u32Bytes(bytes.length, layout), 4);
  return bytes;
}

const u32Bytes = (value: number, layout: Layout): Buffer => new ByteWriter(layout).integer(value, 4).toBytes();
