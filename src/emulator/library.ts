// All that the emulator serves in place of the system's libraries.
import { bySymbol, type LibraryFunction } from "./abi/signature.js";
import { CXX_EXCEPTIONS } from "./cxx/exceptions.js";
import { CXX_RUNTIME, CXX_VARIABLES } from "./cxx/runtime.js";
import type { SystemLibrary } from "./kernel/process.js";
import { COMMON_CRYPTO } from "./libsystem/common-crypto.js";
import { DESCRIPTORS } from "./libsystem/files/descriptors.js";
import { DIRENT_FUNCTIONS } from "./libsystem/files/dirent.js";
import { MMAN } from "./libsystem/files/mman.js";
import { NAMES } from "./libsystem/files/names.js";
import { STAT } from "./libsystem/files/stat.js";
import { MALLOC } from "./libsystem/malloc.js";
import { MATH } from "./libsystem/numbers/math.js";
import { PARSE } from "./libsystem/numbers/parse.js";
import { RANDOM } from "./libsystem/numbers/random.js";
import { DLFCN } from "./libsystem/process/dlfcn.js";
import { ENVIRONMENT, ENVIRONMENT_VARIABLES } from "./libsystem/process/environment.js";
import { EXIT, exit } from "./libsystem/process/exit.js";
import { GETOPT, GETOPT_VARIABLES } from "./libsystem/process/getopt.js";
import { IDENTITY, IDENTITY_VARIABLES } from "./libsystem/process/identity.js";
import { SIGNAL } from "./libsystem/process/signal.js";
import { SORTING } from "./libsystem/sorting.js";
import { PRINTF } from "./libsystem/stdio/printf.js";
import { SCANF } from "./libsystem/stdio/scanf.js";
import { STDIO, STDIO_VARIABLES } from "./libsystem/stdio/stdio.js";
import { CTYPE, CTYPE_VARIABLES } from "./libsystem/text/ctype.js";
import { LOCALE, LOCALE_VARIABLES } from "./libsystem/text/locale.js";
import { PATTERNS } from "./libsystem/text/patterns.js";
import { STRING } from "./libsystem/text/string.js";
import { WCHAR } from "./libsystem/text/wchar.js";
import { DISPATCH, DISPATCH_VARIABLES } from "./libsystem/threads/dispatch.js";
import { LOCKS } from "./libsystem/threads/locks.js";
import { PTHREAD } from "./libsystem/threads/pthread.js";
import { CALENDAR, CALENDAR_VARIABLES } from "./libsystem/time/calendar.js";
import { CLOCKS } from "./libsystem/time/clocks.js";
import { OBJC_TABLES, OBJC_VARIABLES } from "./objc/index.js";

const FUNCTIONS = bySymbol([
  ...[STRING, CTYPE, LOCALE, WCHAR, PATTERNS, STDIO, PRINTF, SCANF, PARSE, MATH, RANDOM, MALLOC, SORTING],
  ...[DESCRIPTORS, NAMES, STAT, DIRENT_FUNCTIONS, MMAN, CLOCKS, CALENDAR, COMMON_CRYPTO],
  ...[IDENTITY, ENVIRONMENT, GETOPT, EXIT, SIGNAL, DLFCN, PTHREAD, LOCKS, DISPATCH],
  ...[CXX_RUNTIME, CXX_EXCEPTIONS, ...OBJC_TABLES],
]);

const VARIABLES = [
  ...[CTYPE_VARIABLES, LOCALE_VARIABLES, STDIO_VARIABLES, CALENDAR_VARIABLES, IDENTITY_VARIABLES],
  ...[ENVIRONMENT_VARIABLES, GETOPT_VARIABLES, DISPATCH_VARIABLES, CXX_VARIABLES, OBJC_VARIABLES],
];

export const SYSTEM_LIBRARY: SystemLibrary = {
  functions: FUNCTIONS,
  variables: new Map(VARIABLES.flatMap((table) => Object.entries(table)).map(([name, make]) => [`_${name}`, make])),
};

/** The variants of a function that headers choose among are all one here. */
export const functionNamed = (symbol: string): LibraryFunction | undefined =>
  FUNCTIONS.get(symbol) ?? FUNCTIONS.get(symbol.replace(/(\$(DARWIN_EXTSN|NOCANCEL|UNIX2003|INODE64|1050))+$/, ""));

export const AFTER_MAIN: LibraryFunction = { returns: "void", parameters: ["int"], body: exit };

/** By the numbers of sys/syscall.h: the system calls that take the same arguments as a function. */
const SYSTEM_CALLS: Readonly<Partial<Record<number, string>>> = {
  1: "_exit",
  3: "read",
  4: "write",
  5: "open",
  6: "close",
  9: "link",
  10: "unlink",
  12: "chdir",
  13: "fchdir",
  15: "chmod",
  20: "getpid",
  24: "getuid",
  25: "geteuid",
  33: "access",
  41: "dup",
  43: "getegid",
  47: "getgid",
  54: "ioctl",
  57: "symlink",
  58: "readlink",
  60: "umask",
  65: "msync",
  73: "munmap",
  74: "mprotect",
  75: "madvise",
  90: "dup2",
  92: "fcntl",
  95: "fsync",
  120: "readv",
  121: "writev",
  124: "fchmod",
  128: "rename",
  131: "flock",
  136: "mkdir",
  137: "rmdir",
  138: "utimes",
  139: "futimes",
  153: "pread",
  154: "pwrite",
  197: "mmap",
  199: "lseek",
  200: "truncate",
  201: "ftruncate",
  203: "mlock",
  204: "munlock",
  338: "stat",
  339: "fstat",
  340: "lstat",
  344: "__getdirentries64",
  345: "statfs",
  346: "fstatfs",
  396: "read",
  397: "write",
  398: "open",
  399: "close",
  406: "fcntl",
  408: "fsync",
  411: "readv",
  412: "writev",
  414: "pread",
  415: "pwrite",
  463: "openat",
  464: "openat",
  465: "renameat",
  466: "faccessat",
  470: "fstatat",
  472: "unlinkat",
  473: "readlinkat",
  475: "mkdirat",
  500: "getentropy",
};

export const systemCallNumbered = (number: number): LibraryFunction | undefined =>
  FUNCTIONS.get(`_${SYSTEM_CALLS[number] ?? ""}`);
