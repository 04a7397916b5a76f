// The program's file descriptors. Their numbers are its own: none of the host's can be reached by guessing.
import { constants, lstatSync, openSync } from "node:fs";
import { fail } from "../abi/errno.js";
import { device, folder, hostFile, MODE, OPEN, type OpenFile, type Status } from "./open-files.js";
import type { Paths, Place } from "./paths.js";

export const MAX_DESCRIPTORS = 256;
const AT_FDCWD = -2;
const STANDARD_NAMES = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];

export class Descriptors {
  umask = 0o022;
  readonly closesOnExec = new Set<number>();
  readonly #paths: Paths;
  readonly #files: (OpenFile | undefined)[];
  readonly #held: OpenFile[] = [];

  constructor(paths: Paths, standard: readonly OpenFile[]) {
    this.#paths = paths;
    this.#files = [...standard];
  }

  find(fd: number): OpenFile | undefined {
    return this.#files[fd];
  }

  at(fd: number): OpenFile {
    return this.#files[fd] ?? fail("EBADF");
  }

  /** Found afresh, since a link may by now stand where a folder on its path was. */
  placeOf(fd: number): Place | undefined {
    const { place } = this.at(fd);
    return place && this.#paths.existing(place.path);
  }

  /** Where a relative path starts, for the functions whose names end in "at". */
  folderOf(fd: number, path: string): string | undefined {
    return fd === AT_FDCWD || path.startsWith("/") ? undefined : (this.at(fd).place?.path ?? fail("ENOTDIR"));
  }

  add(file: OpenFile, lowest = 0): number {
    const fd = this.#firstFree(lowest);
    this.#files[fd] = file;
    return fd;
  }

  replace(fd: number, file: OpenFile): number {
    if (fd < 0 || fd >= MAX_DESCRIPTORS) fail("EBADF");
    if (this.#files[fd] && this.#files[fd] !== file) this.close(fd);
    this.#files[fd] = file;
    return fd;
  }

  close(fd: number): void {
    const file = this.at(fd);
    this.#files[fd] = undefined;
    this.closesOnExec.delete(fd);
    this.#closeIfUnused(file);
  }

  /** Keeps a file open with no descriptor, until `release`. */
  hold(file: OpenFile): OpenFile {
    if (this.#held.length >= MAX_DESCRIPTORS) fail("EMFILE");
    this.#held.push(file);
    return file;
  }

  release(file: OpenFile): void {
    this.#held.splice(this.#held.indexOf(file), 1);
    this.#closeIfUnused(file);
  }

  open(path: string, flags: number, mode: number, from?: string): number {
    this.#firstFree(0);
    const standard = STANDARD_NAMES.includes(path)
      ? STANDARD_NAMES.indexOf(path)
      : /^\/dev\/fd\/(\d+)$/.exec(path)?.[1];
    if (standard !== undefined) return this.add(this.at(Number(standard)));
    return this.add(device(path, flags) ?? this.#openPlace(path, flags, mode, from));
  }

  status(path: string, follows: boolean, from?: string): Status {
    return device(path, 0)?.status() ?? statusOf(this.#paths.existing(path, follows, from));
  }

  /** From `position`, or else from where the file stands. */
  read(fd: number, into: Buffer, position?: number): number {
    const file = this.at(fd);
    if ((file.flags & OPEN.access) === OPEN.write) fail("EBADF");
    if (file.isReady?.() === false) fail("EAGAIN");
    return this.#move(file, position, (at) => file.read(into, at));
  }

  write(fd: number, bytes: Uint8Array, position?: number): number {
    const file = this.at(fd);
    if ((file.flags & OPEN.access) === 0) fail("EBADF");
    if (file.flags & OPEN.append && file.position !== undefined && position === undefined) this.seek(fd, 0, 2);
    return this.#move(file, position, (at) => file.write(bytes, at));
  }

  seek(fd: number, offset: number, whence: number): number {
    const file = this.at(fd);
    if (file.position === undefined) fail("ESPIPE");
    const position = offset + (whence === 2 ? Number(file.status().size ?? 0) : [0, file.position][whence]);
    return position >= 0 && Number.isSafeInteger(position) ? (file.position = position) : fail("EINVAL");
  }

  #closeIfUnused(file: OpenFile): void {
    if (!this.#files.includes(file) && !this.#held.includes(file)) file.close?.();
  }

  #move(file: OpenFile, position: number | undefined, transfer: (position: number) => number): number {
    if (position !== undefined) {
      if (file.position === undefined) fail("ESPIPE");
      return position >= 0 && Number.isSafeInteger(position) ? transfer(position) : fail("EINVAL");
    }
    const count = transfer(file.position ?? 0);
    if (file.position !== undefined) file.position += count;
    return count;
  }

  #firstFree(lowest: number): number {
    let fd = lowest < 0 ? fail("EINVAL") : lowest;
    while (this.#files[fd]) fd++;
    return fd < MAX_DESCRIPTORS ? fd : fail("EMFILE");
  }

  #openPlace(path: string, flags: number, mode: number, from: string | undefined): OpenFile {
    const isNew = (flags & OPEN.create) !== 0 && (flags & OPEN.exclusive) !== 0;
    const place = this.#paths.locate(path, !isNew && !(flags & OPEN.noFollow), from);
    const writes = (flags & (OPEN.access | OPEN.truncate)) !== 0;
    if (place.exists) {
      if (isNew) fail("EEXIST");
      const status = statusOf(place);
      const type = Number(status.mode) & MODE.type;
      if (type === MODE.folder) return writes ? fail("EISDIR") : folder(place, status);
      if (flags & OPEN.folder) fail("ENOTDIR");
      // A device, socket or named pipe would be a way to the host's hardware and processes.
      if (type !== MODE.file) fail(type === constants.S_IFLNK ? "ELOOP" : "EACCES");
    } else if (!(flags & OPEN.create)) fail("ENOENT");
    const host = writes || !place.exists ? this.#paths.writable(place) : (place.host ?? fail("ENOENT"));
    const hostFlags =
      [constants.O_RDONLY, constants.O_WRONLY, constants.O_RDWR, constants.O_RDWR][flags & OPEN.access] |
      (place.exists ? 0 : constants.O_CREAT | constants.O_EXCL) |
      (flags & OPEN.truncate ? constants.O_TRUNC : 0) |
      constants.O_NOFOLLOW;
    const kept = flags & (OPEN.access | OPEN.append | OPEN.nonblocking);
    return hostFile(openSync(host, hostFlags, mode & ~this.umask & 0o777), place, kept);
  }
}

export function statusOf({ host, path }: Place): Status {
  if (host) return lstatSync(host, { bigint: true });
  // getcwd and its like tell folders apart by their numbers.
  const ino = [...path].reduce((sum, letter) => BigInt.asUintN(32, sum * 31n + BigInt(letter.charCodeAt(0))), 2n);
  return { mode: BigInt(MODE.folder | 0o555), ino, nlink: 2n };
}
