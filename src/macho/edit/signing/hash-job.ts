// Hashes a stretch of a file through one small buffer, and may copy it on the way.
import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { MachScopeError } from "../../../support/errors.js";
import { HASH_TYPES, type HashType, loadCrypto } from "../../codesign/read/digest.js";
import { hashPages } from "../../codesign/sign/signature-writer.js";

export interface HashJob {
  readonly path: string;
  readonly start: number;
  readonly size: number;
  readonly hashTypes: readonly HashType[];
  /** Hashes each page by itself. */
  readonly pageSize?: number;
  readonly copy?: { readonly path: string; readonly start: number };
}

/** A whole number of pages, and small enough to stay in the processor's cache. */
const WINDOW_SIZE = 1 << 18;
let window: Buffer | undefined;

export function writeAt(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
}

export function readAt(fd: number, into: Buffer, position: number): Buffer {
  for (let done = 0; done < into.length;) {
    const count = readSync(fd, into, done, into.length - done, position + done);
    if (count === 0) throw new MachScopeError("FILE_UNREADABLE", "a file became shorter while it was being read.");
    done += count;
  }
  return into;
}

export function withDescriptor<T>(path: string, flags: string, use: (fd: number) => T): T {
  const fd = openSync(path, flags);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** For each hash type, its hash, or those of the pages in a row. */
export function runHashJob({ path, start, size, hashTypes, pageSize, copy }: HashJob): Uint8Array[] {
  const wholes = pageSize ? [] : hashTypes.map((type) => loadCrypto().createHash(HASH_TYPES[type].algorithm));
  const pages = hashTypes.map((): Buffer[] => []);
  const pass = (from: number, to?: number): void => {
    window ??= Buffer.allocUnsafeSlow(WINDOW_SIZE);
    for (let done = 0; done < size; done += WINDOW_SIZE) {
      const piece = readAt(from, window.subarray(0, Math.min(WINDOW_SIZE, size - done)), start + done);
      for (const hash of wholes) hash.update(piece);
      if (pageSize) hashTypes.forEach((type, index) => pages[index].push(hashPages(type, piece, pageSize)));
      if (copy) writeAt(to!, piece, copy.start + done);
    }
  };
  withDescriptor(path, "r", (from) => (copy ? withDescriptor(copy.path, "r+", (to) => pass(from, to)) : pass(from)));
  return pageSize ? pages.map((list) => new Uint8Array(Buffer.concat(list))) : wholes.map((hash) => hash.digest());
}

export type HashAnswer =
  | { readonly hashes: Uint8Array[] }
  | { readonly failure: Pick<NodeJS.ErrnoException, "message" | "code" | "syscall" | "path"> };
