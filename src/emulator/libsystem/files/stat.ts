// sys/stat.h and sys/mount.h.
import { fchmodSync, chmodSync, futimesSync, lutimesSync, mkdirSync, statfsSync } from "node:fs";
import { i64, struct, u16, u32, u64 } from "../../../binary/struct.js";
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { statusOf } from "../../kernel/descriptors.js";
import type { Status } from "../../kernel/open-files.js";
import type { Place } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { GROUP_ID, USER_ID } from "../process/identity.js";

export const AT_SYMLINK_NOFOLLOW = 0x20;
const [UTIME_NOW, UTIME_OMIT] = [-1, -2];
const BILLION = 1_000_000_000n;
/** The program may not make a file of the host's set-user-id or set-group-id. */
const PERMISSIONS = 0o777;

const Timespec = struct({ seconds: i64, nanoseconds: i64 });
const Stat = struct({
  device: u32,
  mode: u16,
  links: u16,
  inode: u64,
  user: u32,
  group: u32,
  specialDevice: u64,
  accessed: Timespec,
  modified: Timespec,
  changed: Timespec,
  born: Timespec,
  size: i64,
  blocks: i64,
  blockSize: u32,
  flags: u32,
  generation: u64,
  spare1: u64,
  spare2: u64,
});
const STATFS = { size: 2168, blocks: 8, flags: 64, typeName: 72, mountPoint: 88 };
const [MNT_RDONLY, MNT_LOCAL] = [1, 0x1000];

function timespec(time = 0n): { seconds: bigint; nanoseconds: bigint } {
  const nanoseconds = ((time % BILLION) + BILLION) % BILLION;
  return { seconds: (time - nanoseconds) / BILLION, nanoseconds };
}

function store(c: Process, to: number, status: Status): void {
  const { dev = 0n, mode, nlink = 1n, ino = 0n, size = 0n, blocks = 0n } = status;
  c.memory.write(
    to,
    Stat.write({
      device: Number(BigInt.asUintN(31, dev)),
      mode: Number(mode & 0xffffn),
      links: Math.min(Number(nlink), 0xffff),
      inode: BigInt.asUintN(64, ino),
      user: USER_ID,
      group: GROUP_ID,
      specialDevice: 0n,
      accessed: timespec(status.atimeNs),
      modified: timespec(status.mtimeNs),
      changed: timespec(status.ctimeNs),
      born: timespec(status.birthtimeNs),
      size,
      blocks,
      blockSize: 4096,
      flags: 0,
      generation: 0n,
      spare1: 0n,
      spare2: 0n,
    }),
  );
}

function storeVolume(c: Process, to: number, place: Place | undefined): void {
  const {
    bsize = 4096,
    blocks = 0,
    bfree = 0,
    bavail = 0,
    files = 0,
    ffree = 0,
  } = place?.host && place.exists ? statfsSync(place.host) : {};
  c.memory.fill(to, STATFS.size, 0);
  c.memory.set64(to, BigInt(bsize) * 0x1_0000_0001n, blocks, bfree, bavail, files, ffree);
  c.memory.set32(to + STATFS.flags, MNT_LOCAL | (place?.isWritable ? 0 : MNT_RDONLY));
  c.memory.setString(to + STATFS.typeName, "apfs");
  c.memory.setString(to + STATFS.mountPoint, "/");
}

/** The host's descriptor, if the file may be changed. */
function changeable(c: Process, fd: number): number {
  const { host, place } = c.files.at(fd);
  c.paths.writable(place ?? fail("EINVAL"));
  return host ?? fail("EINVAL");
}

/** Two timevals, or with a `unit` of 1e9 two timespecs. NULL is now. */
function timesAt({ memory }: Process, times: number, unit: number, old: Status): [Date | string, Date | string] {
  const timeAt = (at: number, before = 0n): Date | string => {
    const fraction = times === 0 ? UTIME_NOW : memory.i32(at + 8);
    if (fraction === UTIME_NOW) return new Date();
    // Node takes a negative number for now, but not a string.
    return String(fraction === UTIME_OMIT ? Number(before) / 1e9 : memory.long(at) + fraction / unit);
  };
  return [timeAt(times, old.atimeNs), timeAt(times + 16, old.mtimeNs)];
}

const setTimes = (c: Process, place: Place, times: number, unit: number): void =>
  lutimesSync(c.paths.writable(place), ...timesAt(c, times, unit, statusOf(place)));
const setFileTimes = (c: Process, fd: number, times: number, unit: number): void =>
  futimesSync(changeable(c, fd), ...timesAt(c, times, unit, c.files.at(fd).status()));

export function makeFolder(c: Process, path: string, mode: number, from?: string): void {
  const place = c.paths.locate(path, false, from);
  mkdirSync(place.exists ? fail("EEXIST") : c.paths.writable(place), mode & ~c.files.umask & PERMISSIONS);
}

/** Every file is the one user's, and stays so. */
const keepOwner = (user: number, group: number): number =>
  [-1, USER_ID].includes(user) && [-1, GROUP_ID].includes(group) ? 0 : fail("EPERM");

export const STAT = functions({
  "int stat|stat64(const char*, stat*)": (c, path, to) => store(c, to, c.files.status(path, true)),
  "int lstat|lstat64(const char*, stat*)": (c, path, to) => store(c, to, c.files.status(path, false)),
  "int fstat|fstat64(int, stat*)": (c, fd, to) => store(c, to, c.files.at(fd).status()),
  "int fstatat(int, const char*, stat*, int)": (c, fd, path, to, flags) =>
    store(c, to, c.files.status(path, !(flags & AT_SYMLINK_NOFOLLOW), c.files.folderOf(fd, path))),
  "int statfs(const char*, statfs*)": (c, path, to) => storeVolume(c, to, c.paths.existing(path)),
  "int fstatfs(int, statfs*)": (c, fd, to) =>
    storeVolume(c, to, c.files.at(fd).place && c.paths.locate(c.files.at(fd).place?.path ?? "/")),
  "int mkdir(const char*, mode_t)": makeFolder,
  "int mkdirat(int, const char*, mode_t)": (c, fd, path, mode) => makeFolder(c, path, mode, c.files.folderOf(fd, path)),
  "int chmod(const char*, mode_t)": (c, path, mode) =>
    chmodSync(c.paths.writable(c.paths.existing(path)), mode & PERMISSIONS),
  "int fchmod(int, mode_t)": (c, fd, mode) => fchmodSync(changeable(c, fd), mode & PERMISSIONS),
  "int chown|lchown(const char*, int, int)": (c, path, user, group) => (
    c.paths.existing(path, false),
    keepOwner(user, group)
  ),
  "int fchown(int, int, int)": (c, fd, user, group) => (c.files.at(fd), keepOwner(user, group)),
  "mode_t umask(mode_t)"({ files }, mask) {
    const { umask } = files;
    files.umask = mask & PERMISSIONS;
    return umask;
  },
  "int utimes(const char*, timeval*)": (c, path, times) => setTimes(c, c.paths.existing(path), times, 1e6),
  "int futimes(int, timeval*)": (c, fd, times) => setFileTimes(c, fd, times, 1e6),
  "int futimens(int, timespec*)": (c, fd, times) => setFileTimes(c, fd, times, 1e9),
  "int utimensat(int, const char*, timespec*, int)": (c, fd, path, times, flags) =>
    setTimes(c, c.paths.existing(path, !(flags & AT_SYMLINK_NOFOLLOW), c.files.folderOf(fd, path)), times, 1e9),
  "int utime(const char*, utimbuf*)"(c, path, times) {
    const [accessed, modified] = [0, 8].map(
      (offset) => new Date(times === 0 ? Date.now() : 1000 * c.memory.long(times + offset)),
    );
    lutimesSync(c.paths.writable(c.paths.existing(path)), accessed, modified);
  },
});
