import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";
import { damaged, MachScopeError } from "../../support/errors.js";
import { inMemory, LargeFile, MAP_THRESHOLD, MAX_VIEW, type Storage } from "./storage.js";
import { asBuffer, hex } from "../../support/text.js";

const MOST_RESIDENT = 32 << 20;

let openingGuard: ((path: string) => void) | undefined;

/** From now on, `check` is asked before this process opens any binary, and may throw to refuse it. */
export function guardOpening(check: (path: string) => void): void {
  openingGuard = check;
}

/** The bytes of a file or of a part of it, mapped or in memory. Every access is checked and copies nothing. */
export class ByteSource {
  readonly #storage: Storage;
  /** Where this part starts in the outermost file. */
  readonly fileOffset: number;
  readonly size: number;

  private constructor(storage: Storage, fileOffset: number, size: number) {
    this.#storage = storage;
    this.fileOffset = fileOffset;
    this.size = size;
  }

  static from(bytes: Uint8Array): ByteSource {
    if (!ArrayBuffer.isView(bytes)) {
      const advice = typeof bytes === "string" ? " To read a path, use open()." : "";
      throw new MachScopeError("INVALID_ARGUMENT", `the bytes must be a Buffer or a Uint8Array.${advice}`);
    }
    return new ByteSource(inMemory(asBuffer(bytes)), 0, bytes.byteLength);
  }

  /** @internal */
  static over(storage: Storage, size: number): ByteSource {
    return new ByteSource(storage, 0, size);
  }

  static open(path: string): ByteSource {
    openingGuard?.(path);
    let fd: number | undefined;
    try {
      fd = openSync(path, "r");
      const status = fstatSync(fd);
      if (status.isDirectory()) throw new MachScopeError("UNSUPPORTED_FORMAT", "is a directory. Name a file in it.");
      if (status.isCharacterDevice()) throw new MachScopeError("UNSUPPORTED_FORMAT", "is a device, not a file.");
      if (!status.isFile() || status.size < MAP_THRESHOLD) return ByteSource.from(readFileSync(fd));
      const storage = new LargeFile(fd, status.size);
      fd = undefined;
      return new ByteSource(storage, 0, status.size);
    } catch (error) {
      throw fileError(error);
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  get isMemoryMapped(): boolean {
    return this.#storage.isMapped;
  }

  /** `structure` names what is being read, for the error. */
  bytes(offset: number, length: number, structure: string): Buffer {
    this.#check(offset, length, structure);
    if (length > MAX_VIEW) {
      const message = `${structure} is larger than 4 GiB, the most that can be read at once.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { structure, offset, value: length });
    }
    try {
      return this.#storage.view(this.fileOffset + offset, length);
    } catch (error) {
      throw fileError(error);
    }
  }

  /** The first `length` bytes, or all that there are. */
  head(length: number): Buffer {
    return this.bytes(0, Math.min(length, this.size), "start of the file");
  }

  /** A part of this source. Closing either closes both. */
  slice(offset: number, length: number, structure: string): ByteSource {
    this.#check(offset, length, structure);
    return new ByteSource(this.#storage, this.fileOffset + offset, length);
  }

  /** @internal For one pass over a large file: call it with each count of bytes read, and the mapped pages stay few. */
  passCounter(): (count: number) => void {
    let resident = 0;
    return (count) => {
      if ((resident += count) < MOST_RESIDENT) return;
      resident = 0;
      this.#storage.trim();
    };
  }

  /** @internal Gives back the memory that reading has taken so far. */
  trim(): void {
    this.#storage.trim();
  }

  assertOpen(): void {
    if (this.#storage.closed) throw new MachScopeError("CLOSED", "the file was used after close().");
  }

  close(): void {
    if (!this.#storage.closed) this.#storage.release();
    this.#storage.closed = true;
  }

  #check(offset: number, length: number, structure: string): void {
    this.assertOpen();
    if (!(offset >= 0 && length >= 0)) throw damaged(structure, "has a negative offset or size.", offset, length);
    if (offset + length > this.size) throw pastEndOfFile(structure, offset, length, this.size);
  }
}

export function pastEndOfFile(structure: string, offset: number, length: number, fileSize: number): MachScopeError {
  const problem = `ends at ${hex(offset + length)}, past the end of the file (${hex(fileSize)}).`;
  return damaged(structure, `${problem} Is the download complete?`, offset, length);
}

/** Turns a failure of node:fs into a typed error. Anything else comes back as it is. */
export function fileError(error: unknown): unknown {
  if (error instanceof MachScopeError || !(error instanceof Error) || !("code" in error)) return error;
  switch (error.code) {
    case "ENOENT":
    case "ENOTDIR":
      return new MachScopeError("FILE_NOT_FOUND", "no such file. Check the path.");
    case "EACCES":
    case "EPERM":
      return new MachScopeError("FILE_UNREADABLE", "permission denied. Check the file's owner and mode.");
    default:
      return new MachScopeError("FILE_UNREADABLE", `cannot be read (${error.message}).`);
  }
}
