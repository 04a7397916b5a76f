// Darwin's error numbers, from sys/errno.h. They part from Linux's at 35.

const NAMES =
  `0 EPERM ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EDEADLK ENOMEM EACCES EFAULT ENOTBLK EBUSY
  EEXIST EXDEV ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY ETXTBSY EFBIG ENOSPC ESPIPE EROFS EMLINK EPIPE EDOM
  ERANGE EAGAIN EINPROGRESS EALREADY ENOTSOCK`.split(/\s+/);

const MESSAGES =
  `Undefined error: 0|Operation not permitted|No such file or directory|No such process|Interrupted system call
  Input/output error|Device not configured|Argument list too long|Exec format error|Bad file descriptor|No child processes
  Resource deadlock avoided|Cannot allocate memory|Permission denied|Bad address|Block device required|Resource busy
  File exists|Cross-device link|Operation not supported by device|Not a directory|Is a directory|Invalid argument
  Too many open files in system|Too many open files|Inappropriate ioctl for device|Text file busy|File too large
  No space left on device|Illegal seek|Read-only file system|Too many links|Broken pipe|Numerical argument out of domain
  Result too large|Resource temporarily unavailable|Operation now in progress|Operation already in progress
  Socket operation on non-socket`.split(/\||\n */);

const LATER: readonly (readonly [number, string, string])[] = [
  [45, "ENOTSUP", "Operation not supported"],
  [60, "ETIMEDOUT", "Operation timed out"],
  [62, "ELOOP", "Too many levels of symbolic links"],
  [63, "ENAMETOOLONG", "File name too long"],
  [66, "ENOTEMPTY", "Directory not empty"],
  [69, "EDQUOT", "Disc quota exceeded"],
  [78, "ENOSYS", "Function not implemented"],
  [84, "EOVERFLOW", "Value too large to be stored in data type"],
  [92, "EILSEQ", "Illegal byte sequence"],
  [93, "ENOATTR", "Attribute not found"],
];

export type ErrnoName = `E${string}`;

/** EIO for a name that Darwin does not have. */
export function errnoOf(name: ErrnoName): number {
  const index = NAMES.indexOf(name);
  return index > 0 ? index : (LATER.find((row) => row[1] === name)?.[0] ?? NAMES.indexOf("EIO"));
}

export const errorText = (number: number): string =>
  MESSAGES[number] ?? LATER.find((row) => row[0] === number)?.[2] ?? `Unknown error: ${number}`;

/** A function that throws it sets errno, and returns -1, or NULL if it returns a pointer. */
export class Failure extends Error {
  readonly errno: number;

  constructor(name: ErrnoName) {
    super(name);
    this.errno = errnoOf(name);
  }
}

export function fail(name: ErrnoName): never {
  throw new Failure(name);
}

/** Darwin's number for a failure of ours or of the host's file system. Anything else is thrown again. */
export function errnoIn(error: unknown): number {
  if (error instanceof Failure) return error.errno;
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (code === "ERR_OUT_OF_RANGE") return errnoOf("EINVAL");
  if (syscall === undefined || code === undefined) throw error;
  return errnoOf(code as ErrnoName);
}
