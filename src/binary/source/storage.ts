// Where a file's bytes are: in memory, or in a mapping.
import { closeSync, readSync } from "node:fs";
import { MachScopeError } from "../../support/errors.js";
import { Mapping } from "./mapping.js";

/** Below this, reading is faster than loading the FFI, and a file that shrinks cannot raise SIGBUS. */
export const MAP_THRESHOLD = 8 << 20;
export const MAX_VIEW = 2 ** 32 - 1;
/** Enough for the headers, the load commands and a few tables, all of which take less time than loading the FFI. */
const MOST_READS = 32;
const LARGEST_READ = 1 << 21;
const MOST_BYTES_READ = 1 << 22;

export interface Storage {
  /** The caller checks the bounds. */
  view(offset: number, length: number): Buffer;
  /** Gives back the memory that reading has taken so far. It can all be read again. */
  trim(): void;
  release(): void;
  readonly isMapped: boolean;
  closed: boolean;
}

export function inMemory(whole: Buffer): Storage {
  return {
    view: (offset, length) => whole.subarray(offset, offset + length),
    trim: () => undefined,
    release: () => undefined,
    isMapped: false,
    closed: false,
  };
}

export function read(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  for (let done = 0; done < length;) {
    const count = readSync(fd, bytes, done, Math.min(length - done, 1 << 30), offset + done);
    if (count === 0) throw new MachScopeError("FILE_UNREADABLE", "became shorter while it was being read.");
    done += count;
  }
  return bytes;
}

let isFirstFile = true;

/** Takes over `fd`. Loading the FFI costs more than a summary, so the first such file is mapped only for a large table. */
export class LargeFile implements Storage {
  closed = false;
  readonly #size: number;
  #fd: number | undefined;
  #readsLeft = MOST_READS;
  #bytesLeft = MOST_BYTES_READ;
  #mapping: Mapping | undefined;
  #whole: Buffer | undefined;

  constructor(fd: number, size: number) {
    this.#fd = fd;
    this.#size = size;
    if (!isFirstFile) this.#settle();
    isFirstFile = false;
  }

  get isMapped(): boolean {
    this.#settle();
    return this.#mapping !== undefined;
  }

  view(offset: number, length: number): Buffer {
    if (this.#fd !== undefined && length <= LARGEST_READ && this.#readsLeft-- > 0 && (this.#bytesLeft -= length) >= 0)
      return read(this.#fd, offset, length);
    this.#settle();
    return this.#whole?.subarray(offset, offset + length) ?? (this.#mapping as Mapping).view(offset, length);
  }

  trim(): void {
    this.#mapping?.release();
  }

  release(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
    this.#mapping?.release();
  }

  /** Maps the file or, where that cannot be done, reads it. */
  #settle(): void {
    const fd = this.#fd;
    if (fd === undefined) return;
    this.#mapping = Mapping.of(fd, this.#size);
    if (!this.#mapping) this.#whole = read(fd, 0, this.#size);
    else if (this.#size <= MAX_VIEW) this.#whole = this.#mapping.view(0, this.#size);
    this.#fd = undefined;
    closeSync(fd);
  }
}
