// wchar.h: wide strings, and their conversion to and from bytes.
import { isUtf8 } from "node:buffer";
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { widthOf } from "./ctype.js";
import { Locales } from "./locale.js";

const INCOMPLETE = -2;

export function wideAt({ memory }: Process, string: number, limit = Infinity): number[] {
  const codes: number[] = [];
  while (codes.length < limit && memory.i32(string + 4 * codes.length) !== 0)
    codes.push(memory.i32(string + 4 * codes.length));
  return codes;
}

function setWide(c: Process, to: number, codes: readonly number[]): number {
  c.memory.write(to, new Uint8Array(Int32Array.from(codes).buffer));
  return to;
}

export function encoded(c: Process, code: number, locale?: number): Buffer {
  if (!c.part(Locales).isUtf8(locale)) return code >= 0 && code < 256 ? Buffer.of(code) : fail("EILSEQ");
  if (code < 0 || code > 0x10_ffff || (code >= 0xd800 && code < 0xe000)) fail("EILSEQ");
  return Buffer.from(String.fromCodePoint(code));
}

/** As mbrtowc. The state holds the bytes of an unfinished character, as a string. */
function decode(c: Process, to: number, from: number, size: number, given = 0, locale?: number): number {
  const state = given || c.scratch("mbstate", 8);
  if (from === 0) return (c.memory.set32(state, 0), 0);
  const bytes = [...c.memory.readUntil(state, 0, 3)];
  const isWide = c.part(Locales).isUtf8(locale);
  for (let count = 1; count <= size; count++) {
    bytes.push(c.memory.u8(from + count - 1));
    const length = isWide && bytes[0] >= 0xc2 && bytes[0] < 0xf5 ? Math.clz32(~bytes[0] << 24) : 1;
    if (bytes.length < length && (bytes.length === 1 || bytes[bytes.length - 1] >> 6 === 2)) continue;
    c.memory.set32(state, 0);
    if (isWide && !isUtf8(Buffer.from(bytes))) fail("EILSEQ");
    if (to !== 0) c.memory.set32(to, isWide ? (Buffer.from(bytes).toString().codePointAt(0) ?? 0) : bytes[0]);
    return bytes[0] === 0 ? 0 : count;
  }
  c.memory.write(state, Buffer.concat([Buffer.from(bytes)], 4));
  return INCOMPLETE;
}

function decodeWhole(c: Process, to: number, from: number, size: number, locale?: number): number {
  const count = decode(c, to, from, size, 0, locale);
  return count === INCOMPLETE ? (decode(c, 0, 0, 0), fail("EILSEQ")) : count;
}

function encode(c: Process, to: number, code: number, locale?: number): number {
  const bytes = encoded(c, to && code, locale);
  if (to !== 0) c.memory.write(to, bytes);
  return bytes.length;
}

/** As mbsnrtowcs. */
function decodeString(
  c: Process,
  to: number,
  source: number,
  size: number,
  room: number,
  state: number,
  locale?: number,
): number {
  const start = c.memory.pointer(source);
  let [from, count] = [start, 0];
  while (from !== 0 && from - start < size && (to === 0 || count < room)) {
    const length = decode(c, to && to + 4 * count, from, size - (from - start), state, locale);
    from = length === INCOMPLETE ? start + size : length && from + length;
    if (length > 0) count++;
  }
  if (to !== 0) c.memory.set64(source, from);
  return count;
}

/** As wcsnrtombs. */
function encodeString(c: Process, to: number, source: number, size: number, room: number, locale?: number): number {
  let [from, count] = [c.memory.pointer(source), 0];
  for (let left = size; from !== 0 && left > 0; left--) {
    const bytes = encoded(c, c.memory.i32(from), locale);
    if (to !== 0 && count + bytes.length > room) break;
    if (to !== 0) c.memory.write(to + count, bytes);
    [from, count] = bytes[0] === 0 ? [0, count] : [from + 4, count + bytes.length];
  }
  if (to !== 0) c.memory.set64(source, from);
  return count;
}

function pointerTo(c: Process, string: number): number {
  const place = c.scratch("wide source", 8);
  c.memory.set64(place, string);
  return place;
}

function compare({ memory }: Process, a: number, b: number, limit = Infinity, endsAtNul = true): number {
  for (let offset = 0; offset < 4 * limit; offset += 4) {
    const [left, right] = [memory.i32(a + offset), memory.i32(b + offset)];
    if (left !== right || (endsAtNul && left === 0)) return Math.sign(left - right);
  }
  return 0;
}

const found = (string: number, index: number): number => (index < 0 ? 0 : string + 4 * index);
const singleByte = (c: Process, code: number): number =>
  code >= 0 && code < (c.part(Locales).isUtf8() ? 128 : 256) ? code : -1;

export const WCHAR = functions({
  "size_t mbrtowc(wchar_t*, char*, size_t, mbstate_t*)": decode,
  "size_t mbrtowc_l(wchar_t*, char*, size_t, mbstate_t*, long)": decode,
  "size_t mbrlen(char*, size_t, mbstate_t*)": (c, ...args) => decode(c, 0, ...args),
  "size_t mbrlen_l(char*, size_t, mbstate_t*, long)": (c, ...args) => decode(c, 0, ...args),
  "int mbtowc(wchar_t*, char*, size_t)": decodeWhole,
  "int mbtowc_l(wchar_t*, char*, size_t, long)": decodeWhole,
  "int mblen(char*, size_t)": (c, from, size) => decodeWhole(c, 0, from, size),
  "int mbsinit(mbstate_t*)": (c, state) => state === 0 || c.memory.u8(state) === 0,
  "size_t wcrtomb(char*, wchar_t)": encode,
  "size_t wcrtomb_l(char*, wchar_t, mbstate_t*, long)": (c, to, code, _, locale) => encode(c, to, code, locale),
  "int wctomb(char*, wchar_t)": (c, to, code) => to && encode(c, to, code),
  "wint_t btowc|btowc_l|wctob|wctob_l(int)": singleByte,
  "size_t mbstowcs(wchar_t*, char*, size_t)": (c, to, from, room) =>
    decodeString(c, to, pointerTo(c, from), Infinity, room, 0),
  "size_t mbsrtowcs|mbsrtowcs_l(wchar_t*, char**, size_t, mbstate_t*)": (c, to, source, room, state) =>
    decodeString(c, to, source, Infinity, room, state),
  "size_t mbsnrtowcs(wchar_t*, char**, size_t, size_t, mbstate_t*)": decodeString,
  "size_t mbsnrtowcs_l(wchar_t*, char**, size_t, size_t, mbstate_t*, long)": decodeString,
  "size_t wcstombs(char*, wchar_t*, size_t)": (c, to, from, room) =>
    encodeString(c, to, pointerTo(c, from), Infinity, room),
  "size_t wcsrtombs(char*, wchar_t**, size_t)": (c, to, source, room) => encodeString(c, to, source, Infinity, room),
  "size_t wcsnrtombs(char*, wchar_t**, size_t, size_t)": encodeString,
  "size_t wcsnrtombs_l(char*, wchar_t**, size_t, size_t, mbstate_t*, long)": (c, to, source, size, room, _, locale) =>
    encodeString(c, to, source, size, room, locale),
  "size_t wcslen(wchar_t*)": (c, string) => wideAt(c, string).length,
  "size_t wcsnlen(wchar_t*, size_t)": (c, string, limit) => wideAt(c, string, limit).length,
  "int wcscmp|wcscoll|wcscoll_l(wchar_t*, wchar_t*)": compare,
  "int wcsncmp(wchar_t*, wchar_t*, size_t)": compare,
  "int wmemcmp(wchar_t*, wchar_t*, size_t)": (c, a, b, count) => compare(c, a, b, count, false),
  "wchar_t* wcscpy(wchar_t*, wchar_t*)": (c, to, from) => setWide(c, to, [...wideAt(c, from), 0]),
  "wchar_t* wcsncpy(wchar_t*, wchar_t*, size_t)": (c, to, from, count) => (
    c.memory.fill(to, 4 * count, 0),
    setWide(c, to, wideAt(c, from, count))
  ),
  "wchar_t* wcscat(wchar_t*, wchar_t*)": (c, to, from) => setWide(c, to, [...wideAt(c, to), ...wideAt(c, from), 0]),
  "wchar_t* wcschr(wchar_t*, wchar_t)": (c, string, code) => found(string, [...wideAt(c, string), 0].indexOf(code)),
  "wchar_t* wcsrchr(wchar_t*, wchar_t)": (c, string, code) =>
    found(string, [...wideAt(c, string), 0].lastIndexOf(code)),
  "wchar_t* wmemchr(wchar_t*, wchar_t, size_t)"(c, start, code, count) {
    for (let index = 0; index < count; index++) if (c.memory.i32(start + 4 * index) === code) return start + 4 * index;
    return 0;
  },
  "wchar_t* wmemcpy|wmemmove(wchar_t*, wchar_t*, size_t)": ({ memory }, to, from, count) => (
    memory.write(to, memory.read(from, 4 * count)),
    to
  ),
  "wchar_t* wmemset(wchar_t*, wchar_t, size_t)": (c, to, code, count) => (
    c.memory.fill(to, 4 * count, new Uint8Array(Int32Array.of(code).buffer)),
    to
  ),
  "int wcswidth(wchar_t*, size_t)"(c, string, limit) {
    const widths = wideAt(c, string, limit).map((code) => widthOf(c, code));
    return widths.includes(-1) ? -1 : widths.reduce((sum, width) => sum + width, 0);
  },
});
