// Sources that never hold a whole file: one read in windows, and one joined from parts of others.
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { MachScopeError } from "../../support/errors.js";
import { Mapping } from "./mapping.js";
import { ByteSource, fileError } from "./source.js";
import { MAP_THRESHOLD, read, type Storage } from "./storage.js";

/** A range that lies within one aligned window of this size is read once, however often it is asked for. */
export const WINDOW_SIZE = 1 << 12;
const MOST_WINDOWS = 1024;

/** Other sources need no `close` to give their file back, so neither does this one. */
const closer = new FinalizationRegistry<number>((fd) => closeSync(fd));

class WindowedFile implements Storage {
  closed = false;
  readonly #fd: number;
  readonly #size: number;
  readonly #windows = new Map<number, Buffer>();
  #mapping: Mapping | undefined;

  constructor(fd: number, size: number) {
    this.#fd = fd;
    this.#size = size;
    closer.register(this, fd, this);
  }

  get isMapped(): boolean {
    return this.#mapping !== undefined;
  }

  view(offset: number, length: number): Buffer {
    const start = offset - (offset % WINDOW_SIZE);
    if (offset + length > start + WINDOW_SIZE) {
      const mapping = length < MAP_THRESHOLD ? undefined : (this.#mapping ??= Mapping.of(this.#fd, this.#size));
      return mapping?.view(offset, length) ?? read(this.#fd, offset, length);
    }
    let window = this.#windows.get(start);
    if (!window) {
      if (this.#windows.size === MOST_WINDOWS) this.#windows.clear();
      this.#windows.set(start, (window = read(this.#fd, start, Math.min(WINDOW_SIZE, this.#size - start))));
    }
    return window.subarray(offset - start, offset - start + length);
  }

  trim(): void {
    this.#windows.clear();
    this.#mapping?.release();
  }

  release(): void {
    this.trim();
    closer.unregister(this);
    closeSync(this.#fd);
  }
}

/** For a file of which little will be read. It stays open until `close`, and only a long range is mapped. */
export function openInWindows(path: string): ByteSource {
  let fd: number | undefined;
  try {
    // Without O_NONBLOCK, opening a pipe would wait for a writer.
    fd = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    const status = fstatSync(fd);
    if (!status.isFile()) throw new MachScopeError("UNSUPPORTED_FORMAT", "is not a regular file.");
    return ByteSource.over(new WindowedFile(fd, status.size), status.size);
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw fileError(error);
  }
}

/** Bytes of a joined source, which are fetched at their first use. */
export interface SourcePart {
  readonly offset: number;
  readonly size: number;
  read(start: number, length: number): Buffer;
}

/** `parts` ascend, and what lies between them is zeros. `release` is called when the source is closed. */
export function joinParts(parts: readonly SourcePart[], release?: () => void): ByteSource {
  const view = (offset: number, length: number): Buffer => {
    const holder = parts.find((part) => offset >= part.offset && offset + length <= part.offset + part.size);
    if (holder && length > 0) return holder.read(offset - holder.offset, length);
    const joined = Buffer.alloc(length);
    for (const part of parts) {
      const [from, to] = [Math.max(offset, part.offset), Math.min(offset + length, part.offset + part.size)];
      if (from < to) joined.set(part.read(from - part.offset, to - from), from - offset);
    }
    return joined;
  };
  const last = parts.at(-1);
  const storage = { view, trim: () => undefined, release: () => release?.(), isMapped: false, closed: false };
  return ByteSource.over(storage, last ? last.offset + last.size : 0);
}
