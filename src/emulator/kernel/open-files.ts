// The kinds of thing that a descriptor can stand for.
import { randomFillSync } from "node:crypto";
import { type BigIntStats, closeSync, fstatSync, ftruncateSync, readSync, writeSync } from "node:fs";
import { fail } from "../abi/errno.js";
import type { Place } from "./paths.js";

export const OPEN = {
  write: 1,
  both: 2,
  access: 3,
  nonblocking: 4,
  append: 8,
  noFollow: 0x100,
  create: 0x200,
  truncate: 0x400,
  exclusive: 0x800,
  folder: 0x10_0000,
};
export const MODE = { type: 0o170000, pipe: 0o010000, device: 0o020000, folder: 0o040000, file: 0o100000 };
/** What a pipe or a temporary file may hold, since that lies outside the program's memory. */
const MAX_HELD_BYTES = 64 << 20;

export type Status = Partial<
  Pick<BigIntStats, "dev" | "ino" | "nlink" | "size" | "blocks" | "atimeNs" | "mtimeNs" | "ctimeNs" | "birthtimeNs">
> & { readonly mode: bigint };

export interface OpenFile {
  flags: number;
  /** Undefined for what cannot seek. */
  position?: number;
  readonly place?: Place;
  /** The host's descriptor, for a file in a shared folder. */
  readonly host?: number;
  readonly isTerminal?: boolean;
  /** Whether what is written is shown at once, so that stdio should not hold it back. */
  readonly isWatched?: boolean;
  read(into: Buffer, position: number): number;
  write(bytes: Uint8Array, position: number): number;
  status(): Status;
  /** Whether a read would answer without waiting for another thread. Default: true. */
  isReady?(): boolean;
  truncate?(size: number): void;
  close?(): void;
}

export function hostFile(host: number, place: Place, flags: number): OpenFile {
  return {
    flags,
    host,
    place,
    position: 0,
    read: (into, position) => readSync(host, into, 0, into.length, position),
    write: (bytes, position) => writeSync(host, bytes, 0, bytes.length, position),
    status: () => fstatSync(host, { bigint: true }),
    truncate: (size) => ftruncateSync(host, size),
    close: () => closeSync(host),
  };
}

export function folder(place: Place, status: Status): OpenFile {
  return {
    flags: 0,
    place,
    position: 0,
    read: () => fail("EISDIR"),
    write: () => fail("EISDIR"),
    status: () => status,
  };
}

const DEVICE_READERS: Readonly<Record<string, (into: Buffer) => number>> = {
  "/dev/null": () => 0,
  "/dev/zero": (into) => into.fill(0).length,
  "/dev/random": (into) => randomFillSync(into).length,
  "/dev/urandom": (into) => randomFillSync(into).length,
};

/** These are ours, and not the host's. */
export function device(path: string, flags: number): OpenFile | undefined {
  if (!Object.hasOwn(DEVICE_READERS, path)) return undefined;
  const status = (): Status => ({ mode: BigInt(MODE.device | 0o666) });
  return { flags, position: 0, read: DEVICE_READERS[path], write: ({ length }) => length, status };
}

export const pipeStatus = (): Status => ({ mode: BigInt(MODE.pipe | 0o660) });

/** The end to read, and the end to write. */
export function pipe(): [OpenFile, OpenFile] {
  const chunks: Buffer[] = [];
  let [held, hasReader, hasWriter] = [0, true, true];
  const shared = {
    status: pipeStatus,
    read(into: Buffer): number {
      let done = 0;
      while (chunks.length > 0 && done < into.length) {
        const count = chunks[0].copy(into, done);
        done += count;
        if (count < chunks[0].length) chunks[0] = chunks[0].subarray(count);
        else chunks.shift();
      }
      held -= done;
      return done;
    },
    write(bytes: Uint8Array): number {
      if (!hasReader) fail("EPIPE");
      if (held + bytes.length > MAX_HELD_BYTES) fail("ENOSPC");
      chunks.push(Buffer.from(bytes));
      held += bytes.length;
      return bytes.length;
    },
  };
  return [
    { ...shared, flags: 0, isReady: () => held > 0 || !hasWriter, close: () => void (hasReader = false) },
    { ...shared, flags: OPEN.write, close: () => void (hasWriter = false) },
  ];
}

/** A file with no name, which never reaches the host. */
export function temporaryFile(): OpenFile {
  let [room, size] = [Buffer.alloc(0), 0];
  function truncate(wanted: number): void {
    if (wanted > MAX_HELD_BYTES) fail("ENOSPC");
    if (wanted > room.length) room = Buffer.concat([room], Math.max(wanted, 2 * room.length));
    if (wanted < size) room.fill(0, wanted, size);
    size = wanted;
  }
  return {
    flags: OPEN.both,
    position: 0,
    truncate,
    read: (into, position) => (position < size ? room.copy(into, 0, position, size) : 0),
    write(bytes, position) {
      truncate(Math.max(size, position + bytes.length));
      room.set(bytes, position);
      return bytes.length;
    },
    status: () => ({ mode: BigInt(MODE.file | 0o600), size: BigInt(size) }),
  };
}
