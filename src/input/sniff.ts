// The first look at what a user named. All else in this folder loads only if that is not a plain Mach-O file.
import { constants } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { MachScopeError } from "../support/errors.js";
import { ByteSource, fileError } from "../binary/source/source.js";
import { MAGIC_SIZE, type ObjectFormat, objectFormatOf } from "../macho/archive/magic.js";
import { readSlices } from "../macho/file/universal.js";

export const STANDARD_INPUT = "-";
const HEAD_SIZE = 64;
const CHUNK_SIZE = 1 << 16;

export type Format = ObjectFormat | "zip" | "package";

/** Whether it is unpacked before anything in it is read. */
export const isPacked = (format: Format | undefined): format is "zip" | "package" =>
  format === "zip" || format === "package";

/** The first bytes of a file: enough to tell its format, or to name one that is not read. */
export function headOf(path: string): Buffer {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const head = Buffer.allocUnsafe(HEAD_SIZE);
    return head.subarray(0, readSync(fd, head, 0, HEAD_SIZE, 0));
  } catch (error) {
    throw fileError(error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export const isSharedCache = (head: Buffer): boolean => head.toString("latin1", 0, 7) === "dyld_v1";

export function formatOf(head: Buffer): Format | undefined {
  const text = head.toString("latin1", 0, MAGIC_SIZE);
  if (text.startsWith("xar!")) return "package";
  return text.startsWith("PK\x03\x04") || text.startsWith("PK\x05\x06") ? "zip" : objectFormatOf(head);
}

export const startsLikePE = (head: Buffer): boolean => head.toString("latin1", 0, 2) === "MZ";

/** The format of a file or, for a universal one, "archive" if its slices are static libraries and else "mach-o". */
export function contentFormat(source: ByteSource): Exclude<Format, "universal"> | undefined {
  const format = formatOf(source.head(MAGIC_SIZE));
  if (format !== "universal") return format;
  const slices = readSlices(source).filter(({ offset }) => offset + MAGIC_SIZE <= source.size);
  return slices.some(({ offset }) => formatOf(source.bytes(offset, MAGIC_SIZE, "slice")) === "archive")
    ? "archive"
    : "mach-o";
}

function readStandardInput(): Buffer {
  if (fstatSync(0).isCharacterDevice()) {
    throw new MachScopeError("UNSUPPORTED_FORMAT", "standard input is a terminal or a device. Pipe a file into it.");
  }
  const chunks: Buffer[] = [];
  const scratch = Buffer.alloc(CHUNK_SIZE);
  for (let total = 0; total <= Math.min(constants.MAX_LENGTH, 2 ** 32 - 1);) {
    try {
      const length = readSync(0, scratch);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(scratch.subarray(0, length)));
      total += length;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return Buffer.concat(chunks); // how Windows ends a pipe
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
  throw new MachScopeError("LIMIT_EXCEEDED", "standard input is longer than 4 GiB. Save it, and name the file.");
}

/** The bytes of a file or of standard input. Undefined for a folder. A pipe can be read only once, so pass them on. */
export function sourceOf(path: string): ByteSource | undefined {
  try {
    if (path === STANDARD_INPUT) return ByteSource.from(readStandardInput());
    return statSync(path).isDirectory() ? undefined : ByteSource.open(path);
  } catch (error) {
    throw fileError(error);
  }
}
