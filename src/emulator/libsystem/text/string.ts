// string.h and strings.h.
import { errorText } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { abort } from "../../cpu/fault.js";
import type { Process } from "../../kernel/process.js";

export const lowerCase = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
const found = (start: number, index: number): number => (index < 0 ? 0 : start + index);
const lengthAt = (c: Process, string: number, limit?: number): number => c.memory.readUntil(string, 0, limit).length;

/** The difference of the first bytes that differ, as Darwin gives it. It reads no further. */
function compare({ memory }: Process, a: number, b: number, limit = Infinity, foldsCase = false): number {
  const folded = (byte: number): number => (foldsCase && byte >= 65 && byte <= 90 ? byte + 32 : byte);
  for (let index = 0; index < limit; index++) {
    const [left, right] = [folded(memory.u8(a + index)), folded(memory.u8(b + index))];
    if (left !== right || left === 0) return left - right;
  }
  return 0;
}

function compareMemory({ memory }: Process, a: number, b: number, size: number): number {
  const [left, right] = [memory.read(a, size), memory.read(b, size)];
  for (let index = 0; index < size; index++) if (left[index] !== right[index]) return left[index] - right[index];
  return 0;
}

export function checkRoom(size: number, room: number): void {
  if (size > room) abort("a buffer would overflow");
}

function copy({ memory }: Process, to: number, from: number, size: number, room = Infinity): number {
  checkRoom(size, room);
  memory.write(to, memory.read(from, size));
  return to;
}

function fill({ memory }: Process, to: number, value: number, size: number, room = Infinity): number {
  checkRoom(size, room);
  memory.fill(to, size, value & 0xff);
  return to;
}

function copyString({ memory }: Process, to: number, text: string, room = Infinity): number {
  checkRoom(text.length + 1, room);
  return memory.setString(to, text);
}

/** Gives the end of what it copied. */
function copyPadded(c: Process, to: number, from: number, size: number, room = Infinity): number {
  checkRoom(size, room);
  const length = lengthAt(c, from, size);
  copy(c, to, from, length);
  return fill(c, to + length, 0, size - length);
}

export function copyBounded({ memory }: Process, to: number, text: string, size: number, room = Infinity): number {
  checkRoom(size, room);
  if (size > 0) memory.setString(to, text.slice(0, size - 1));
  return text.length;
}

function append(c: Process, to: number, text: string, room = Infinity): number {
  const length = lengthAt(c, to);
  return copyString(c, to + length, text, room - length) - length;
}

function appendBounded(c: Process, to: number, text: string, size: number, room = Infinity): number {
  checkRoom(size, room);
  const length = lengthAt(c, to, size);
  return length + copyBounded(c, to + length, text, size - length);
}

/** How many bytes from the start are, or are not, among `set`. */
function span({ memory }: Process, string: number, set: string, isInside: boolean): number {
  for (let length = 0; ; length++) {
    const byte = memory.u8(string + length);
    if (byte === 0 || set.includes(String.fromCharCode(byte)) !== isInside) return length;
  }
}

/** Cuts the string at its first separator, and stores where the rest starts, or NULL. */
function separate(c: Process, start: number, separators: string, rest: number): number {
  const end = start + span(c, start, separators, false);
  const isLast = c.memory.u8(end) === 0;
  c.memory.set64(rest, isLast ? 0 : c.memory.setString(end, "") + 1);
  return start;
}

function token(c: Process, string: number, separators: string, rest: number): number {
  const from = string || c.memory.pointer(rest);
  const start = from && from + span(c, from, separators, true);
  if (start !== 0 && c.memory.u8(start) !== 0) return separate(c, start, separators, rest);
  c.memory.set64(rest, 0);
  return 0;
}

const fillPattern =
  (length: number) =>
  (c: Process, to: number, pattern: number, size: number): void =>
    c.memory.fill(to, size, Buffer.from(c.memory.read(pattern, length)));

export const STRING = functions({
  "void* memcpy|memmove(void*, void*, size_t)": copy,
  "void* __memcpy_chk|__memmove_chk(void*, void*, size_t, size_t)": copy,
  "void bcopy(void*, void*, size_t)": (c, from, to, size) => copy(c, to, from, size),
  "void* memccpy(void*, void*, int, size_t)"(c, to, from, value, size) {
    const { length } = c.memory.readUntil(from, value & 0xff, size);
    copy(c, to, from, Math.min(length + 1, size));
    return length < size ? to + length + 1 : 0;
  },
  "void* memset(void*, int, size_t)": fill,
  "void* __memset_chk(void*, int, size_t, size_t)": fill,
  "int memset_s(void*, size_t, int, size_t)": (c, to, room, value, size) => (
    fill(c, to, value, Math.min(size, room)),
    size > room ? 84 : 0
  ),
  "void memset_pattern4(void*, void*, size_t)": fillPattern(4),
  "void memset_pattern8(void*, void*, size_t)": fillPattern(8),
  "void memset_pattern16(void*, void*, size_t)": fillPattern(16),
  "void bzero|__bzero(void*, size_t)": (c, to, size) => fill(c, to, 0, size),
  "int memcmp|bcmp|timingsafe_bcmp(void*, void*, size_t)": compareMemory,
  "void* memchr(void*, int, size_t)"(c, start, value, size) {
    const { length } = c.memory.readUntil(start, value & 0xff, size);
    return length < size ? start + length : 0;
  },
  "void* memmem(void*, size_t, void*, size_t)": ({ memory }, start, size, part, length) =>
    length && found(start, memory.read(start, size).indexOf(memory.read(part, length))),
  "size_t strlen(char*)": lengthAt,
  "size_t strnlen(char*, size_t)": lengthAt,
  "int strcmp|strcoll|strcoll_l(char*, char*)": compare,
  "int strncmp(char*, char*, size_t)": compare,
  "int strcasecmp|strcasecmp_l(char*, char*)": (c, a, b) => compare(c, a, b, Infinity, true),
  "int strncasecmp|strncasecmp_l(char*, char*, size_t)": (c, a, b, limit) => compare(c, a, b, limit, true),
  "char* strchr|index(char*, int)"(c, string, value) {
    const end = string + span(c, string, String.fromCharCode(value & 0xff), false);
    return c.memory.u8(end) === (value & 0xff) ? end : 0;
  },
  "char* strrchr|rindex(char*, int)": (c, string, value) =>
    found(string, c.memory.read(string, lengthAt(c, string) + 1).lastIndexOf(value & 0xff)),
  "char* strstr(char*, char*)": ({ memory }, string, part) =>
    found(string, memory.readUntil(string).indexOf(memory.readUntil(part))),
  "char* strnstr(char*, const char*, size_t)": (c, string, part, limit) =>
    found(string, c.memory.string(string, limit).indexOf(part)),
  "char* strcasestr(char*, const char*)": (c, string, part) =>
    found(string, lowerCase(c.memory.string(string)).indexOf(lowerCase(part))),
  "size_t strspn(char*, const char*)": (c, string, set) => span(c, string, set, true),
  "size_t strcspn(char*, const char*)": (c, string, set) => span(c, string, set, false),
  "char* strpbrk(char*, const char*)"(c, string, set) {
    const end = string + span(c, string, set, false);
    return c.memory.u8(end) && end;
  },
  "char* strcpy(char*, const char*)": copyString,
  "char* __strcpy_chk(char*, const char*, size_t)": copyString,
  "char* stpcpy(char*, const char*)": (c, to, text) => copyString(c, to, text) + text.length,
  "char* __stpcpy_chk(char*, const char*, size_t)": (c, to, text, room) => copyString(c, to, text, room) + text.length,
  "char* strncpy(char*, char*, size_t)": (c, to, from, size) => (copyPadded(c, to, from, size), to),
  "char* __strncpy_chk(char*, char*, size_t, size_t)": (c, to, from, size, room) => (
    copyPadded(c, to, from, size, room),
    to
  ),
  "char* stpncpy(char*, char*, size_t)": copyPadded,
  "char* __stpncpy_chk(char*, char*, size_t, size_t)": copyPadded,
  "size_t strlcpy|strxfrm|strxfrm_l(char*, const char*, size_t)": copyBounded,
  "size_t __strlcpy_chk(char*, const char*, size_t, size_t)": copyBounded,
  "char* strcat(char*, const char*)": append,
  "char* __strcat_chk(char*, const char*, size_t)": append,
  "char* strncat(char*, char*, size_t)": (c, to, from, limit) => append(c, to, c.memory.string(from, limit)),
  "char* __strncat_chk(char*, char*, size_t, size_t)": (c, to, from, limit, room) =>
    append(c, to, c.memory.string(from, limit), room),
  "size_t strlcat(char*, const char*, size_t)": appendBounded,
  "size_t __strlcat_chk(char*, const char*, size_t, size_t)": appendBounded,
  "char* strdup(const char*)": (c, text) => c.duplicate(text),
  "char* strndup(char*, size_t)": (c, string, limit) => c.duplicate(c.memory.string(string, limit)),
  "char* strtok(char*, const char*)": (c, string, separators) => token(c, string, separators, c.scratch("strtok", 8)),
  "char* strtok_r(char*, const char*, char**)": token,
  "char* strsep(char**, const char*)"(c, rest, separators) {
    const start = c.memory.pointer(rest);
    return start && separate(c, start, separators, rest);
  },
  "char* strerror(int)": (_, number) => errorText(number),
  "int strerror_r(int, char*, size_t)": (c, number, to, size) =>
    copyBounded(c, to, errorText(number), size) < size ? 0 : 34,
  "int ffs(int)": (_, value) => 32 - Math.clz32(value & -value),
  "int fls(int)": (_, value) => 32 - Math.clz32(value),
});
