// The threads and notes of a core file. The notes' layouts are those that lldb and xnu write.
import { damaged } from "../../support/errors.js";
import type { ByteReader } from "../../binary/reader.js";
import { asNumber, cString, enumeration, mapped, optional, struct, u32, u64 } from "../../binary/struct.js";
import { quote, stringEnd } from "../../support/text.js";
import type { MachOBinary } from "../binary.js";
import { platform, uuid } from "../file/commands/fields.js";
import { programCounter, type ThreadState } from "../file/commands/thread-state.js";

const NOT_GIVEN = 0xffff_ffff_ffff_ffffn;
const NO_UUID = "00000000-0000-0000-0000-000000000000";
const MAX_PATH_LENGTH = 1024;
const MAX_TEXT_SIZE = 1 << 20;

const optionalNumber = mapped<bigint, bigint | undefined>(
  u64,
  (stored) => (stored === NOT_GIVEN ? undefined : stored),
  (value) => value ?? NOT_GIVEN,
);
const optionalUUID = mapped<string, string | undefined>(
  uuid,
  (stored) => (stored === NO_UUID ? undefined : stored),
  (value) => value ?? NO_UUID,
);

const AddressableBits = struct({
  version: u32,
  addressBits: u32,
  highAddressBits: optional(u32, ({ version }) => Number(version) >= 4),
});
const MainBinary = struct({
  version: u32,
  kind: enumeration(u32, { unspecified: 0, kernel: 1, process: 2, standalone: 3 }),
  address: optionalNumber,
  slide: optional(optionalNumber, ({ version }) => Number(version) >= 2),
  uuid: optionalUUID,
  pageSizeLog2: u32,
  platform: optional(platform, ({ version }) => Number(version) >= 2),
});
const LoadBinary = struct({
  version: u32,
  uuid: optionalUUID,
  address: optionalNumber,
  slide: optionalNumber,
  name: cString,
});
// These offsets count from the start of the file.
const ImageList = struct({ version: u32, count: u32, entriesOffset: asNumber(u64), entrySize: u32 });
const ImageEntry = struct({ nameOffset: optionalNumber, uuid: optionalUUID, address: optionalNumber });

export interface CoreThread {
  readonly index: number;
  /** The system's id for the thread, where a "process metadata" note gives it. */
  readonly id: number | undefined;
  readonly pc: bigint | undefined;
  readonly states: readonly ThreadState[];
}

/** A binary that was loaded when the core was written. */
export interface CoreImage {
  readonly name: string | undefined;
  readonly uuid: string | undefined;
  readonly address: bigint | undefined;
}

export interface CoreNote {
  readonly owner: string;
  readonly offset: number;
  readonly size: number;
  /** What a note says, if its owner is one that we know. */
  readonly fields?: Readonly<Record<string, string | number | bigint | undefined>>;
  /** In an "all image infos" note. */
  readonly images?: readonly CoreImage[];
}

export interface Core {
  readonly threads: readonly CoreThread[];
  readonly notes: readonly CoreNote[];
}

function textAt(bytes: Buffer, start: number, longest: number): string {
  const text = bytes.subarray(start, start + longest);
  return text.toString("utf8", 0, stringEnd(text, 0));
}

function readImages(binary: MachOBinary, note: ByteReader): CoreImage[] {
  const { count, entriesOffset, entrySize } = ImageList.read(note);
  const table = binary.reader(entriesOffset, count * entrySize, note.structure);
  const images: CoreImage[] = [];
  while (images.length < count) {
    const { nameOffset, ...place } = ImageEntry.read(table.subReader(entrySize));
    const start = Number(nameOffset);
    const length = Math.max(1, Math.min(MAX_PATH_LENGTH, binary.source.size - start));
    const name =
      nameOffset === undefined ? undefined : textAt(binary.reader(start, length, note.structure).bytes, 0, length);
    images.push({ name, ...place });
  }
  return images;
}

function decodeNote(binary: MachOBinary, owner: string, note: ByteReader): Pick<CoreNote, "fields" | "images"> {
  switch (owner) {
    case "addrable bits":
      return { fields: AddressableBits.read(note) };
    case "main bin spec":
      return { fields: MainBinary.read(note) };
    case "load binary":
      return { fields: LoadBinary.read(note.subReader(Math.min(note.remaining, MAX_PATH_LENGTH))) };
    case "kern ver str":
      return { fields: { version: note.u32(), text: textAt(note.bytes, note.position, MAX_TEXT_SIZE) } };
    case "process metadata":
      return { fields: { text: textAt(note.bytes, 0, MAX_TEXT_SIZE) } };
    case "all image infos":
      return { images: readImages(binary, note) };
    default:
      return {};
  }
}

/** "process metadata" is JSON, with one object for each LC_THREAD. */
function threadIDs(text: string): (number | undefined)[] {
  try {
    const { threads = [] } = JSON.parse(text) as { threads?: { thread_id?: unknown }[] };
    return threads.map(({ thread_id: id }) => (typeof id === "number" ? id : undefined));
  } catch {
    throw damaged('note "process metadata"', "is not JSON with a list of threads.");
  }
}

/** The registers of each thread, and each LC_NOTE. A damaged note gives a warning, and comes without its fields. */
export function readCore(binary: MachOBinary): Core {
  const { warningLog } = binary;
  let unread = binary.source.size;
  const notes = binary.commands("LC_NOTE").map(({ owner, dataOffset: offset, dataSize: size }): CoreNote => {
    const contents = warningLog.attempt(() => {
      const note = binary.reader(offset, size, `note ${quote(owner)}`);
      if (unread < 0) throw damaged("notes", "overlap; the rest are not read.", offset);
      const decoded = decodeNote(binary, owner, note);
      unread -= size + (decoded.images?.length ?? 0) * 32;
      return decoded;
    });
    return { owner, offset, size, ...contents };
  });
  const metadata = notes.find(({ owner }) => owner === "process metadata")?.fields?.text;
  const ids = typeof metadata === "string" ? warningLog.attempt(() => threadIDs(metadata)) : undefined;
  const threads = binary.commands("LC_THREAD", "LC_UNIXTHREAD").map(({ states }, index) => {
    return { index, id: ids?.[index], pc: programCounter(states), states };
  });
  return { threads, notes };
}
