// The printf family of stdio.h, and err.h. Each function has a form with "..." and one with a va_list.
import type { Rest } from "../../abi/arguments.js";
import { errorText } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import type { Task } from "../../abi/tasks.js";
import type { Process } from "../../kernel/process.js";
import { programName } from "../process/environment.js";
import { exit } from "../process/exit.js";
import { checkRoom, copyBounded } from "../text/string.js";
import { formatted } from "./format.js";
import { print, standardStream, streamAt } from "./streams.js";

const printf = (c: Process, format: string, rest: Rest): number =>
  print(standardStream(c, 1), formatted(c, format, rest));
const fprintf = (c: Process, file: number, format: string, rest: Rest): number =>
  print(streamAt(c, file), formatted(c, format, rest));
const dprintf = (c: Process, fd: number, format: string, rest: Rest): number =>
  c.files.write(fd, Buffer.from(formatted(c, format, rest), "latin1"));
const snprintf = (c: Process, to: number, size: number, format: string, rest: Rest): number =>
  copyBounded(c, to, formatted(c, format, rest), size);
const sprintf = (c: Process, to: number, format: string, rest: Rest): number => snprintf(c, to, Infinity, format, rest);

function checkedSprintf(c: Process, to: number, _flags: number, room: number, format: string, rest: Rest): number {
  const text = formatted(c, format, rest);
  checkRoom(text.length + 1, room);
  return copyBounded(c, to, text, room);
}

function checkedSnprintf(
  c: Process,
  to: number,
  size: number,
  _flags: number,
  room: number,
  format: string,
  rest: Rest,
): number {
  return copyBounded(c, to, formatted(c, format, rest), size, room);
}

function asprintf(c: Process, place: number, format: string, rest: Rest): number {
  const text = formatted(c, format, rest);
  c.memory.set64(place, c.duplicate(text));
  return text.length;
}

const warner =
  (showsErrno: boolean) =>
  (c: Process, format: number, rest: Rest): void => {
    const parts = [
      format === 0 ? [] : formatted(c, c.memory.string(format), rest),
      showsErrno ? errorText(c.errno) : [],
    ];
    print(standardStream(c, 2), `${programName(c)}: ${parts.flat().join(": ")}\n`);
  };
const quitter =
  (showsErrno: boolean) =>
  (c: Process, status: number, format: number, rest: Rest): Task => (
    warner(showsErrno)(c, format, rest),
    exit(c, status)
  );

export const PRINTF = functions({
  "int printf(const char*, ...)": printf,
  "int vprintf(const char*, va_list)": printf,
  "int fprintf(FILE*, const char*, ...)": fprintf,
  "int vfprintf(FILE*, const char*, va_list)": fprintf,
  "int dprintf(int, const char*, ...)": dprintf,
  "int vdprintf(int, const char*, va_list)": dprintf,
  "int sprintf(char*, const char*, ...)": sprintf,
  "int vsprintf(char*, const char*, va_list)": sprintf,
  "int __sprintf_chk(char*, int, size_t, const char*, ...)": checkedSprintf,
  "int __vsprintf_chk(char*, int, size_t, const char*, va_list)": checkedSprintf,
  "int snprintf(char*, size_t, const char*, ...)": snprintf,
  "int vsnprintf(char*, size_t, const char*, va_list)": snprintf,
  "int snprintf_l(char*, size_t, void*, const char*, ...)": (c, to, size, _, format, rest) =>
    snprintf(c, to, size, format, rest),
  "int vsnprintf_l(char*, size_t, void*, const char*, va_list)": (c, to, size, _, format, rest) =>
    snprintf(c, to, size, format, rest),
  "int __snprintf_chk(char*, size_t, int, size_t, const char*, ...)": checkedSnprintf,
  "int __vsnprintf_chk(char*, size_t, int, size_t, const char*, va_list)": checkedSnprintf,
  "int asprintf(char**, const char*, ...)": asprintf,
  "int vasprintf(char**, const char*, va_list)": asprintf,
  "int asprintf_l(char**, void*, const char*, ...)": (c, place, _, format, rest) => asprintf(c, place, format, rest),
  "void warn(char*, ...)": warner(true),
  "void vwarn(char*, va_list)": warner(true),
  "void warnx(char*, ...)": warner(false),
  "void vwarnx(char*, va_list)": warner(false),
  "void err(int, char*, ...)": quitter(true),
  "void verr(int, char*, va_list)": quitter(true),
  "void errx(int, char*, ...)": quitter(false),
  "void verrx(int, char*, va_list)": quitter(false),
});
