// Writes a zip again with some files replaced. The others are copied as they are stored, and never unpacked.
import { closeSync, createReadStream, openSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import type { ByteSource } from "../../binary/source/source.js";
import { ByteWriter } from "../../binary/writer.js";
import { readAt, writeAt } from "../../macho/edit/signing/hash-job.js";
import { loadZlib } from "../../support/packages.js";
import { refused } from "../../support/refusal.js";
import { crc32, DEFLATED, isLinkMode, pathOf } from "./zip.js";
import { type DirectoryRow, ZIP64_FIELD, ZipDirectory } from "./zip-directory.js";

const LITTLE_ENDIAN = { littleEndian: true, is64Bit: false };
const MAGIC = { local: 0x04034b50, central: 0x02014b50, end: 0x06054b50, end64: 0x06064b50, locator: 0x07064b50 };
const [HAS_DESCRIPTOR, IS_UTF8] = [0x8, 0x800];
const [VERSION, VERSION_ZIP64, MADE_ON_UNIX] = [20, 45, 0x300];
const REGULAR_FILE = 0o100000;
const LOCAL_HEADER_SIZE = 30;
const [MAX_SHORT_COUNT, MAX_OFFSET] = [0xffff, 0xffff_fffe];
const PIECE_SIZE = 1 << 20;

type Row = Omit<DirectoryRow, "isEncrypted" | "mode">;

/** Each field is its value and its size. */
function fields(...values: readonly (readonly [value: number, size: number])[]): Buffer {
  return values.reduce((writer, [value, size]) => writer.integer(value, size), new ByteWriter(LITTLE_ENDIAN)).toBytes();
}

// prettier-ignore
const sharedFields = ({ flags, method, time, crc, compressedSize, size, name }: Row): Buffer => fields(
  [VERSION, 2], [flags & ~HAS_DESCRIPTOR, 2], [method, 2], [time, 4], [crc, 4], [compressedSize, 4], [size, 4], [name.length, 2],
);

const localHeader = (row: Row): Buffer =>
  Buffer.concat([fields([MAGIC.local, 4]), sharedFields(row), fields([0, 2]), row.name]);

/** Sizes and offsets are written in their short form, so the field that widens them must go. */
function withoutZip64(extra: Buffer): Buffer {
  const kept: Buffer[] = [];
  for (let at = 0, end: number; at + 4 <= extra.length; at = end) {
    end = at + 4 + extra.readUInt16LE(at + 2);
    if (extra.readUInt16LE(at) !== ZIP64_FIELD) kept.push(extra.subarray(at, end));
  }
  return Buffer.concat(kept);
}

function centralHeader(row: Row): Buffer {
  const extra = withoutZip64(row.extra);
  const rest = fields([extra.length, 2], [0, 6], [row.attributes, 4], [row.offset, 4]);
  return Buffer.concat([fields([MAGIC.central, 4], [row.madeBy, 2]), sharedFields(row), rest, row.name, extra]);
}

// prettier-ignore
function endRecords(count: number, offset: number, size: number): Buffer {
  const short = Math.min(count, MAX_SHORT_COUNT);
  const end = fields([MAGIC.end, 4], [0, 4], [short, 2], [short, 2], [size, 4], [offset, 4], [0, 2]);
  if (count < MAX_SHORT_COUNT) return end;
  return Buffer.concat([
    fields([MAGIC.end64, 4], [44, 8], [VERSION_ZIP64, 2], [VERSION_ZIP64, 2], [0, 8], [count, 8], [count, 8], [size, 8], [offset, 8]),
    fields([MAGIC.locator, 4], [0, 4], [offset + size, 8], [1, 4]),
    end,
  ]);
}

/** In MS-DOS's form, which counts from 1980 in local time. */
function zipTime(time: Date): number {
  const day = ((time.getFullYear() - 1980) << 9) | ((time.getMonth() + 1) << 5) | time.getDate();
  return day * 0x10000 + ((time.getHours() << 11) | (time.getMinutes() << 5) | (time.getSeconds() >> 1));
}

class ZipWriter {
  readonly #fd: number;
  readonly #rows: Row[] = [];
  #end = 0;

  constructor(fd: number) {
    this.#fd = fd;
  }

  async copy(row: Row, from: number, start: number, piece: Buffer): Promise<void> {
    this.#rows.push({ ...row, offset: this.#end });
    this.#append(localHeader(row));
    for (let done = 0; done < row.compressedSize; done += piece.length) {
      this.#append(readAt(from, piece.subarray(0, row.compressedSize - done), start + done));
      await setImmediate(); // lets a signal in
    }
  }

  async add(name: Buffer, path: string, old?: Row): Promise<void> {
    const offset = this.#end;
    const start = (this.#end += LOCAL_HEADER_SIZE + name.length);
    const { size, mode } = statSync(path);
    let crc = 0;
    const input = createReadStream(path, { highWaterMark: PIECE_SIZE }).on(
      "data",
      (piece) => (crc = crc32(piece as Buffer, crc)),
    );
    await pipeline(
      input,
      loadZlib().createDeflateRaw({ chunkSize: PIECE_SIZE }),
      async (pieces: AsyncIterable<Buffer>) => {
        for await (const piece of pieces) this.#append(piece);
      },
    );
    const fresh = {
      flags: IS_UTF8,
      madeBy: MADE_ON_UNIX | VERSION,
      attributes: (REGULAR_FILE | (mode & 0o111 ? 0o755 : 0o644)) * 0x10000,
    };
    const packed = {
      method: DEFLATED,
      crc,
      size,
      compressedSize: this.#end - start,
      offset,
      name,
      time: zipTime(new Date()),
      extra: Buffer.alloc(0),
    };
    const row = { ...(old ?? fresh), ...packed };
    this.#rows.push(row);
    writeAt(this.#fd, localHeader(row), offset);
  }

  finish(): void {
    const directory = Buffer.concat(this.#rows.map(centralHeader));
    this.#append(Buffer.concat([directory, endRecords(this.#rows.length, this.#end, directory.length)]));
  }

  #append(bytes: Buffer): void {
    if (this.#end + bytes.length > MAX_OFFSET)
      throw refused("the signed zip would pass 4 GiB. Unpack it, and sign the app.");
    writeAt(this.#fd, bytes, this.#end);
    this.#end += bytes.length;
  }
}

/** `source` is the file at `path`. `changes` gives, by entry, the file with its new bytes, or undefined to leave it out. */
export async function rewriteZip(
  path: string,
  source: ByteSource,
  changes: ReadonlyMap<string, string | undefined>,
  output: string,
): Promise<void> {
  const zip = source.head(source.size);
  const passed = source.passCounter();
  const descriptors = [openSync(path, "r")];
  try {
    descriptors.push(openSync(output, "wx"));
    const [from, to] = descriptors;
    const [directory, writer, left, piece] = [
      new ZipDirectory(zip),
      new ZipWriter(to),
      new Map(changes),
      Buffer.allocUnsafe(PIECE_SIZE),
    ];
    for (const row of directory.rows()) {
      passed(row.compressedSize);
      const name = pathOf(row.name).join("/");
      const replacement = changes.get(name);
      if (!left.delete(name)) await writer.copy(row, from, directory.stored(row).byteOffset - zip.byteOffset, piece);
      else if (replacement) await writer.add(row.name, replacement, isLinkMode(row.mode) ? undefined : row);
    }
    for (const [name, added] of left) if (added) await writer.add(Buffer.from(name), added);
    writer.finish();
  } finally {
    descriptors.forEach((fd) => closeSync(fd));
  }
}
