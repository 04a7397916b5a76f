// dirent.h.
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { roundUp } from "../../cpu/layout.js";
import { statusOf } from "../../kernel/descriptors.js";
import { OPEN, type OpenFile } from "../../kernel/open-files.js";
import type { Process } from "../../kernel/process.js";
import { isFolder } from "./names.js";

const DIRENT = { size: 1048, recordLength: 16, nameLength: 18, type: 20, name: 21 };
/** A DIR is its descriptor, and then the entry that was last read. */
const ENTRY_OFFSET = 8;

/** The names as they were when each folder was first read. */
const listings = new WeakMap<OpenFile, readonly string[]>();

/** The next struct dirent, if there is one and it fits. */
function nextEntry(c: Process, fd: number, room: number): Buffer | undefined {
  const file = c.files.at(fd);
  const { place = fail("ENOTDIR"), position = 0 } = file;
  if (position === 0) listings.set(file, [".", "..", ...c.paths.list(c.paths.existing(place.path))]);
  const name = listings.get(file)?.at(position);
  if (name === undefined) return undefined;
  const entry = Buffer.alloc(roundUp(DIRENT.name + name.length + 1, 8));
  if (entry.length > room) return undefined;
  file.position = position + 1;
  const found = c.paths.locate(name, false, place.path);
  if (!found.exists) return nextEntry(c, fd, room);
  const { ino = 0n, mode } = statusOf(found);
  entry.writeBigUInt64LE(BigInt.asUintN(64, ino));
  entry.writeUInt16LE(entry.length, DIRENT.recordLength);
  entry.writeUInt16LE(name.length, DIRENT.nameLength);
  entry[DIRENT.type] = Number(mode >> 12n);
  entry.write(name, DIRENT.name, "latin1");
  return entry;
}

function folderStream(c: Process, fd: number): number {
  if (!isFolder(c.files.placeOf(fd) ?? fail("ENOTDIR"))) fail("ENOTDIR");
  const stream = c.allocate(ENTRY_OFFSET + DIRENT.size);
  c.memory.set32(stream, fd);
  return stream;
}

function readInto(c: Process, stream: number, to: number): number {
  const entry = nextEntry(c, c.memory.i32(stream), DIRENT.size);
  return entry ? (c.memory.write(to, entry), to) : 0;
}

export const DIRENT_FUNCTIONS = functions({
  "DIR* opendir(const char*)": (c, path) => folderStream(c, c.files.open(path, OPEN.folder, 0)),
  "DIR* fdopendir(int)": folderStream,
  "dirent* readdir(DIR*)": (c, stream) => readInto(c, stream, stream + ENTRY_OFFSET),
  "int readdir_r(DIR*, dirent*, dirent**)": (c, stream, to, result) => c.memory.set64(result, readInto(c, stream, to)),
  "void rewinddir(DIR*)": (c, stream) => c.files.seek(c.memory.i32(stream), 0, 0),
  "int dirfd(DIR*)": (c, stream) => c.memory.i32(stream),
  "int closedir(DIR*)": (c, stream) => (c.files.close(c.memory.i32(stream)), c.heap.free(stream)),
  "ssize_t __getdirentries64(int, void*, size_t, off_t*)"(c, fd, to, size, base) {
    c.memory.set64(base, c.files.seek(fd, 0, 1));
    let done = 0;
    for (let entry; (entry = nextEntry(c, fd, size - done)); done += entry.length) c.memory.write(to + done, entry);
    return done;
  },
});
