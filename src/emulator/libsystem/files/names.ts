// What unistd.h, stdio.h and stdlib.h do with paths.
import { randomBytes } from "node:crypto";
import { accessSync, linkSync, readlinkSync, renameSync, rmdirSync, symlinkSync, unlinkSync } from "node:fs";
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { statusOf } from "../../kernel/descriptors.js";
import { device, MODE, OPEN } from "../../kernel/open-files.js";
import { PATH_MAX, type Place } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { truncate } from "./descriptors.js";
import { makeFolder } from "./stat.js";

const [W_OK, AT_REMOVEDIR] = [2, 0x80];

export const isFolder = (place: Place): boolean => (Number(statusOf(place).mode) & MODE.type) === MODE.folder;
const entry = (c: Process, path: string, from?: string): Place => c.paths.existing(path, false, from);

function access(c: Process, path: string, mode: number, from?: string): void {
  if (device(path, 0)) return;
  const place = c.paths.existing(path, true, from);
  const host = mode & W_OK ? c.paths.writable(place) : place.host;
  if (host) accessSync(host, mode & 7);
}

function remove(c: Process, place: Place, asFolder: boolean): void {
  if (asFolder) rmdirSync(c.paths.removable(place));
  else unlinkSync(isFolder(place) ? fail("EPERM") : c.paths.removable(place));
}

function readLink(c: Process, path: string, to: number, size: number, from?: string): number {
  const target = readlinkSync(entry(c, path, from).host ?? fail("EINVAL"), "buffer").subarray(0, size);
  c.memory.write(to, target);
  return target.length;
}

const rename = (c: Process, from: Place, to: Place): void => renameSync(c.paths.removable(from), c.paths.removable(to));

/** Fills in the Xs of a template. */
function uniqueName(c: Process, template: number, suffixLength = 0): string {
  const name = c.memory.string(template, PATH_MAX - 1);
  const end = name.length - suffixLength;
  const filled =
    name.slice(0, end).replace(/X+$/, ({ length }) => randomBytes(length).toString("base64url").slice(0, length)) +
    name.slice(end);
  c.memory.setString(template, filled);
  return filled;
}

const openUnique = (c: Process, template: number, suffixLength?: number): number =>
  c.files.open(uniqueName(c, template, suffixLength), OPEN.both | OPEN.create | OPEN.exclusive, 0o600);

function changeFolder(c: Process, place: Place | undefined): void {
  c.paths.workingFolder = place && isFolder(place) ? place.path : fail("ENOTDIR");
}

export const NAMES = functions({
  "int access(const char*, int)": access,
  "int faccessat(int, const char*, int)": (c, fd, path, mode) => access(c, path, mode, c.files.folderOf(fd, path)),
  "int unlink(const char*)": (c, path) => remove(c, entry(c, path), false),
  "int rmdir(const char*)": (c, path) => remove(c, entry(c, path), true),
  "int remove(const char*)": (c, path) => remove(c, entry(c, path), isFolder(entry(c, path))),
  "int unlinkat(int, const char*, int)": (c, fd, path, flags) =>
    remove(c, entry(c, path, c.files.folderOf(fd, path)), (flags & AT_REMOVEDIR) !== 0),
  "int rename(const char*, const char*)": (c, from, to) => rename(c, entry(c, from), c.paths.locate(to, false)),
  "int renameat(int, const char*, int, const char*)": (c, fromFd, from, toFd, to) =>
    rename(c, entry(c, from, c.files.folderOf(fromFd, from)), c.paths.locate(to, false, c.files.folderOf(toFd, to))),
  // A second name would make a read-only file writable, so the first must be writable too.
  "int link(const char*, const char*)": ({ paths }, from, to) =>
    linkSync(paths.writable(paths.existing(from)), paths.writable(paths.locate(to, false))),
  "int symlink(const char*, const char*)": ({ paths }, target, path) =>
    symlinkSync(Buffer.from(target, "latin1"), paths.writable(paths.locate(path, false))),
  "ssize_t readlink(const char*, char*, size_t)": readLink,
  "ssize_t readlinkat(int, const char*, char*, size_t)": (c, fd, path, to, size) =>
    readLink(c, path, to, size, c.files.folderOf(fd, path)),
  "char* realpath(const char*, char*)"(c, path, to) {
    const real = c.paths.existing(path).path;
    return real.length >= PATH_MAX ? fail("ENAMETOOLONG") : to ? c.memory.setString(to, real) : c.duplicate(real);
  },
  "char* getcwd(char*, size_t)"(c, to, size) {
    const path = c.paths.workingFolder;
    return to === 0 ? c.duplicate(path) : path.length < size ? c.memory.setString(to, path) : fail("ERANGE");
  },
  "int chdir(const char*)": (c, path) => changeFolder(c, c.paths.existing(path)),
  "int fchdir(int)": (c, fd) => changeFolder(c, c.files.placeOf(fd)),
  "int truncate(const char*, off_t)"(c, path, size) {
    const fd = c.files.open(path, OPEN.write, 0);
    try {
      truncate(c, fd, size);
    } finally {
      c.files.close(fd);
    }
  },
  "int mkstemp(char*)": openUnique,
  "int mkstemps(char*, int)": openUnique,
  "char* mkdtemp(char*)": (c, template) => (makeFolder(c, uniqueName(c, template), 0o700), template),
});
