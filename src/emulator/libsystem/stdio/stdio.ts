// stdio.h, but for its formats.
import { errorText, fail } from "../../abi/errno.js";
import { functions, type VariableTable } from "../../abi/signature.js";
import { OPEN, temporaryFile } from "../../kernel/open-files.js";
import type { Process } from "../../kernel/process.js";
import { reallocate } from "../malloc.js";
import { type Buffering, print, standardStream, type Stream, streamAt, Streams } from "./streams.js";

const EOF = -1;
const BUFFERINGS: readonly Buffering[] = ["full", "line", "none"];
const MODES: Readonly<Partial<Record<string, number>>> = {
  r: 0,
  w: OPEN.create | OPEN.truncate,
  a: OPEN.create | OPEN.append,
};

function open(c: Process, path: string, mode: string): number {
  const access = mode.includes("+") ? OPEN.both : mode.startsWith("r") ? 0 : OPEN.write;
  const fd = c.files.open(
    path,
    (MODES[mode[0]] ?? fail("EINVAL")) | access | (mode.includes("x") ? OPEN.exclusive : 0),
    0o666,
  );
  if (mode.startsWith("a") && c.files.at(fd).position !== undefined) c.files.seek(fd, 0, 2);
  return fd;
}

const getByte = (stream: Stream): number => stream.read(1).at(0) ?? EOF;
const putByte = (stream: Stream, value: number): number => (stream.write(Uint8Array.of(value)) ? value & 0xff : EOF);

function getDelimited(c: Process, place: number, room: number, delimiter: number, file: number): number {
  const line = streamAt(c, file).read(c.memoryLimit, delimiter & 0xff);
  if (c.memory.pointer(place) === 0 || c.memory.long(room) <= line.length) {
    c.memory.set64(place, reallocate(c, c.memory.pointer(place), line.length + 1));
    c.memory.set64(room, line.length + 1);
  }
  c.memory.write(c.memory.pointer(place), Buffer.concat([line], line.length + 1));
  return line.length || EOF;
}

function setBuffering(c: Process, file: number, buffering: Buffering): void {
  const stream = streamAt(c, file);
  if (!c.files.find(stream.fd)?.isWatched) stream.buffering = buffering;
}

export const STDIO = functions({
  "FILE* fopen(const char*, const char*)": (c, path, mode) => c.part(Streams).add(open(c, path, mode)).address,
  "FILE* fdopen(int)": (c, fd) => (c.files.at(fd), c.part(Streams).add(fd).address),
  "FILE* tmpfile()": (c) => c.part(Streams).add(c.files.add(temporaryFile())).address,
  "FILE* freopen(char*, const char*, FILE*)"(c, path, mode, file) {
    const stream = streamAt(c, file);
    stream.flush();
    if (path === 0) return file;
    const fd = open(c, c.memory.string(path), mode);
    stream.fd = stream.fd < 0 ? fd : c.files.replace(stream.fd, c.files.at(fd));
    if (stream.fd !== fd) c.files.close(fd);
    return file;
  },
  "int fclose(FILE*)": (c, file) => (c.part(Streams).close(streamAt(c, file)) ? 0 : EOF),
  "int fflush(FILE*)": (c, file) => ((file === 0 ? c.part(Streams).flushAll() : streamAt(c, file).flush()) ? 0 : EOF),
  "size_t fread(void*, size_t, size_t, FILE*)"(c, to, size, count, file) {
    const bytes = streamAt(c, file).read(Math.min(size * count, c.memoryLimit));
    c.memory.write(to, bytes);
    return size && Math.floor(bytes.length / size);
  },
  "size_t fwrite(void*, size_t, size_t, FILE*)": (c, from, size, count, file) =>
    size > 0 && streamAt(c, file).write(c.memory.read(from, size * count)) ? count : 0,
  "int fgetc|getc|getc_unlocked(FILE*)": (c, file) => getByte(streamAt(c, file)),
  "int __srget(FILE*)": (c, file) => (streamAt(c, file).resetCounts(), getByte(streamAt(c, file))),
  "int getchar|getchar_unlocked()": (c) => getByte(standardStream(c, 0)),
  "int ungetc(int, FILE*)": (c, value, file) =>
    value === EOF ? EOF : (streamAt(c, file).unread(Uint8Array.of(value)), value & 0xff),
  "char* fgets(char*, int, FILE*)"(c, to, size, file) {
    const line = streamAt(c, file).read(size - 1, 10);
    if (line.length === 0 && size !== 1) return 0;
    c.memory.write(to, Buffer.concat([line], line.length + 1));
    return to;
  },
  "ssize_t getdelim(char**, size_t*, int, FILE*)": getDelimited,
  "ssize_t getline(char**, size_t*, FILE*)": (c, place, room, file) => getDelimited(c, place, room, 10, file),
  "int fputc|putc|putc_unlocked(int, FILE*)": (c, value, file) => putByte(streamAt(c, file), value),
  "int __swbuf(int, FILE*)": (c, value, file) => (streamAt(c, file).resetCounts(), putByte(streamAt(c, file), value)),
  "int putchar|putchar_unlocked(int)": (c, value) => putByte(standardStream(c, 1), value),
  "int fputs(const char*, FILE*)": (c, text, file) => print(streamAt(c, file), text),
  "int puts(const char*)": (c, text) => (print(standardStream(c, 1), `${text}\n`) < 0 ? EOF : 10),
  "void perror(char*)"(c, label) {
    const text = label === 0 ? "" : c.memory.string(label);
    print(standardStream(c, 2), `${text && `${text}: `}${errorText(c.errno)}\n`);
  },
  "int fseek|fseeko(FILE*, off_t, int)": (c, file, offset, whence) => streamAt(c, file).seek(offset, whence),
  "off_t ftell|ftello(FILE*)": (c, file) => streamAt(c, file).tell(),
  "int fgetpos(FILE*, fpos_t*)": (c, file, to) => c.memory.set64(to, streamAt(c, file).tell()),
  "int fsetpos(FILE*, fpos_t*)": (c, file, from) => streamAt(c, file).seek(c.memory.long(from), 0),
  "void rewind(FILE*)": (c, file) => (streamAt(c, file).clearFlags(), streamAt(c, file).seek(0, 0)),
  "int feof(FILE*)": (c, file) => streamAt(c, file).isAtEnd,
  "int ferror(FILE*)": (c, file) => streamAt(c, file).hasFailed,
  "void clearerr(FILE*)": (c, file) => streamAt(c, file).clearFlags(),
  "int fileno(FILE*)": (c, file) => streamAt(c, file).fd,
  "int setvbuf(FILE*, char*, int)": (c, file, _, mode) => setBuffering(c, file, BUFFERINGS[mode] ?? fail("EINVAL")),
  "void setbuf|setbuffer(FILE*, char*)": (c, file, buffer) => setBuffering(c, file, buffer === 0 ? "none" : "full"),
  "int setlinebuf(FILE*)": (c, file) => setBuffering(c, file, "line"),
  // No function of stdio lets another thread run.
  "int flockfile|funlockfile|ftrylockfile(FILE*)": () => 0,
});

const pointerTo =
  (fd: number) =>
  (c: Process): number =>
    c.reserveWords(c.part(Streams).standard[fd].address);
export const STDIO_VARIABLES: VariableTable = {
  __stdinp: pointerTo(0),
  __stdoutp: pointerTo(1),
  __stderrp: pointerTo(2),
};
