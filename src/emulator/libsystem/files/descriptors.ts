// What fcntl.h, unistd.h, poll.h and termios.h do with descriptors.
import { fsyncSync } from "node:fs";
import { nextInt, nextPointer, type Rest } from "../../abi/arguments.js";
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { notServed, type Task, waitUntil } from "../../abi/tasks.js";
import { MAX_DESCRIPTORS } from "../../kernel/descriptors.js";
import { OPEN, pipe } from "../../kernel/open-files.js";
import type { Process } from "../../kernel/process.js";

const MAX_READ = 16 << 20;
const FCNTL = {
  duplicate: 0,
  getClosing: 1,
  setClosing: 2,
  getFlags: 3,
  setFlags: 4,
  getLock: 7,
  getPath: 50,
  fullSync: 51,
  duplicateClosing: 67,
  barrierSync: 85,
};
/** F_SETLK, F_SETLKW, F_RDADVISE, F_RDAHEAD and F_NOCACHE. There is no other process to hold a lock, and no cache. */
const FCNTL_GRANTED = [8, 9, 44, 45, 48];
const F_UNLCK = 2;
const [POLLIN, POLLOUT, POLLNVAL] = [1, 4, 0x20];

const isReady = (c: Process, fd: number): boolean => c.files.find(fd)?.isReady?.() ?? true;

function readNow(c: Process, fd: number, to: number, size: number, position?: number): number {
  const room = Buffer.allocUnsafe(Math.min(size, MAX_READ));
  const count = c.files.read(fd, room, position);
  c.memory.write(to, room.subarray(0, count));
  return count;
}

function* read(c: Process, fd: number, to: number, size: number): Task<number> {
  if (!(c.files.at(fd).flags & OPEN.nonblocking)) yield* waitUntil(() => isReady(c, fd));
  return readNow(c, fd, to, size);
}

function open(c: Process, path: string, flags: number, rest: Rest, from?: string): number {
  return c.files.open(path, flags, flags & OPEN.create ? nextInt(rest) : 0, from);
}

function vectorsAt({ memory }: Process, list: number, count: number): (readonly [number, number])[] {
  if (count < 0 || count > 1024) fail("EINVAL");
  return Array.from({ length: count }, (_, index) => [
    memory.pointer(list + 16 * index),
    memory.long(list + 16 * index + 8),
  ]);
}

function sync(c: Process, fd: number): void {
  const { host, flags } = c.files.at(fd);
  if (host !== undefined && flags & OPEN.access) fsyncSync(host);
}

export function truncate(c: Process, fd: number, size: number): void {
  const file = c.files.at(fd);
  if (!file.truncate || size < 0 || !(file.flags & OPEN.access)) fail("EINVAL");
  file.truncate(size);
}

function control(c: Process, fd: number, command: number, rest: Rest): number {
  const { files, memory } = c;
  const file = files.at(fd);
  const settable = OPEN.append | OPEN.nonblocking;
  if (command === FCNTL.duplicate || command === FCNTL.duplicateClosing) return files.add(file, nextInt(rest));
  if (command === FCNTL.getClosing) return Number(files.closesOnExec.has(fd));
  if (command === FCNTL.getFlags) return file.flags;
  if (command === FCNTL.setClosing) files.closesOnExec[nextInt(rest) & 1 ? "add" : "delete"](fd);
  else if (command === FCNTL.setFlags) file.flags = (file.flags & ~settable) | (nextInt(rest) & settable);
  else if (command === FCNTL.getLock) memory.write(nextPointer(rest) + 20, Uint8Array.of(F_UNLCK, 0));
  else if (command === FCNTL.getPath) memory.setString(nextPointer(rest), file.place?.path ?? fail("EBADF"));
  else if (command === FCNTL.fullSync || command === FCNTL.barrierSync) sync(c, fd);
  else if (!FCNTL_GRANTED.includes(command)) notServed();
  return 0;
}

function* poll(c: Process, list: number, count: number, timeout: number): Task<number> {
  if (count > MAX_DESCRIPTORS) fail("EINVAL");
  const asked = Array.from({ length: count }, (_, index) => ({
    fd: c.memory.i32(list + 8 * index),
    events: c.memory.u32(list + 8 * index + 4) & 0xffff,
  }));
  const answers = (): number[] =>
    asked.map(({ fd, events }) =>
      fd < 0 ? 0 : c.files.find(fd) ? events & (POLLOUT | (isReady(c, fd) ? POLLIN : 0)) : POLLNVAL,
    );
  yield* waitUntil(() => answers().some(Boolean), timeout < 0 ? Infinity : performance.now() + timeout);
  for (const [index, answer] of answers().entries())
    c.memory.set32(list + 8 * index + 4, asked[index].events | (answer << 16));
  return answers().filter(Boolean).length;
}

/** The timeout's fraction is in `unit`s of a millisecond. */
const selector = (unit: number) =>
  function* (
    c: Process,
    count: number,
    readers: number,
    writers: number,
    failed: number,
    timeout: number,
  ): Task<number> {
    const { memory } = c;
    if (count < 0 || count > 1024) fail("EINVAL");
    const members = (set: number): number[] =>
      [...Array(set && count).keys()].filter((fd) => memory.u8(set + (fd >> 3)) & (1 << (fd & 7)));
    const [reading, writing] = [members(readers), members(writers)];
    const deadline =
      timeout === 0 ? Infinity : performance.now() + memory.long(timeout) * 1000 + memory.i32(timeout + 8) / unit;
    yield* waitUntil(() => writing.length > 0 || reading.some((fd) => isReady(c, fd)), deadline);
    const idle = reading.filter((fd) => !isReady(c, fd));
    for (const fd of idle) memory.fill(readers + (fd >> 3), 1, memory.u8(readers + (fd >> 3)) & ~(1 << (fd & 7)));
    if (failed !== 0) memory.fill(failed, Math.ceil(count / 8), 0);
    return reading.length - idle.length + writing.length;
  };

export const DESCRIPTORS = functions({
  "int open(const char*, int, ...)": open,
  "int openat(int, const char*, int, ...)": (c, fd, path, flags, rest) =>
    open(c, path, flags, rest, c.files.folderOf(fd, path)),
  "int creat(const char*, mode_t)": (c, path, mode) =>
    c.files.open(path, OPEN.write | OPEN.create | OPEN.truncate, mode),
  "int close(int)": (c, fd) => c.files.close(fd),
  "ssize_t read(int, void*, size_t)": read,
  "ssize_t pread(int, void*, size_t, off_t)": readNow,
  "ssize_t write(int, void*, size_t)": (c, fd, from, size) => c.files.write(fd, c.memory.read(from, size)),
  "ssize_t pwrite(int, void*, size_t, off_t)": (c, fd, from, size, position) =>
    c.files.write(fd, c.memory.read(from, size), position),
  *"ssize_t readv(int, iovec*, int)"(c, fd, list, count) {
    let total = 0;
    for (const [to, size] of vectorsAt(c, list, count)) {
      const done = total > 0 && !isReady(c, fd) ? 0 : yield* read(c, fd, to, size);
      total += done;
      if (done < size) break;
    }
    return total;
  },
  "ssize_t writev(int, iovec*, int)": (c, fd, list, count) =>
    vectorsAt(c, list, count).reduce((sum, [from, size]) => sum + c.files.write(fd, c.memory.read(from, size)), 0),
  "off_t lseek(int, off_t, int)": (c, fd, offset, whence) => c.files.seek(fd, offset, whence),
  "int dup(int)": ({ files }, fd) => files.add(files.at(fd)),
  "int dup2(int, int)": ({ files }, fd, to) => files.replace(to, files.at(fd)),
  "int pipe(int*)": (c, to) => pipe().forEach((end, index) => c.memory.set32(to + 4 * index, c.files.add(end))),
  "int fsync|fdatasync(int)": sync,
  "int ftruncate(int, off_t)": truncate,
  "int fcntl(int, int, ...)": control,
  "int flock(int)": (c, fd) => void c.files.at(fd),
  "int isatty(int)": (c, fd) => c.files.find(fd)?.isTerminal || c.failWith(c.files.find(fd) ? "ENOTTY" : "EBADF", 0),
  // The program cannot drive our terminal, so to these it is none.
  "int ioctl|tcgetattr|tcsetattr|tcflush|tcdrain|tcgetpgrp(int)": (c, fd) => (c.files.at(fd), fail("ENOTTY")),
  "int poll(pollfd*, unsigned, int)": poll,
  "int select(int, fd_set*, fd_set*, fd_set*, timeval*)": selector(1e3),
  "int pselect(int, fd_set*, fd_set*, fd_set*, timespec*)": selector(1e6),
  "int __darwin_check_fd_set_overflow(unsigned, fd_set*, int)": (_, fd, _set, isUnlimited) =>
    isUnlimited !== 0 || fd < 1024,
});
