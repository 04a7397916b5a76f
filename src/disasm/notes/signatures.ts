// The arguments of well-known C functions, from POSIX, ISO C and Apple's headers.
import { Signature } from "../engine/facts.js";

/**
 * A letter for each argument that goes in a general register: "i" for one of 32 bits, "p" for a pointer or a size. "."
 * stands for more. The names that follow have those arguments.
 */
const DECLARATIONS = `
  i: exit _exit close dup isatty fsync raise sleep usleep putchar strerror sysconf umask setuid setgid
  p: malloc free strlen strdup puts perror getenv unsetenv atoi atol atof system unlink rmdir chdir opendir closedir readdir
    fclose fflush fileno ferror feof time dlclose getpwnam gethostbyname remove pthread_mutex_lock pthread_mutex_unlock
    os_unfair_lock_lock os_unfair_lock_unlock objc_getClass objc_lookUpClass objc_getProtocol sel_registerName
    NSClassFromString NSSelectorFromString NSStringFromClass NSStringFromSelector CFRelease CFRetain objc_release
    objc_retain swift_release swift_retain _Znwm _Znam _ZdlPv _ZdaPv __cxa_allocate_exception __cxa_guard_acquire
    __cxa_guard_release __cxa_guard_abort
  pp: calloc realloc strcmp strcasecmp strcpy strcat strstr strspn strcspn strpbrk strtok strndup strnlen strtod fopen popen
    fputs stat lstat rename link symlink realpath getcwd munmap bzero dlsym execv execvp dispatch_once dispatch_async
    dispatch_sync dispatch_queue_create dispatch_get_global_queue class_getInstanceMethod class_getClassMethod
    objc_storeStrong objc_storeWeak os_log_create SecItemAdd SecItemCopyMatching
  ppp: memcpy memmove memcmp bcmp strncmp strncasecmp strncpy strncat strlcpy strlcat readlink execve posix_memalign
    __cxa_atexit __cxa_throw dispatch_once_f swift_allocObject swift_once vfprintf
  pppp: fread fwrite qsort pthread_create getaddrinfo vsnprintf __memcpy_chk __memmove_chk swift_beginAccess
  ppppp: sysctlbyname bsearch
  pi: access mkdir chmod dlopen strchr strrchr
  pip: memset memchr fgets
  ppi: strtol strtoul strtoll strtoull setenv fseek mprotect madvise CFStringCreateWithCString
  ppip: __assert_rtn
  ppiiip: mmap
  pipppp: sysctl
  ii: dup2 kill listen shutdown flock
  iii: socket
  iipi: ptrace
  iiipi: setsockopt
  ip: fstat fputc putc signal setlocale fdopen ftruncate clock_gettime
  ipp: read write sigaction getopt accept
  ipi: lseek connect bind waitpid
  ippi: send recv
  ippp: pread pwrite
  p.: printf warn warnx NSLog IOLog
  pp.: fprintf sprintf asprintf sscanf fscanf
  ppp.: snprintf
  pi.: open
  ipi.: openat
  ii.: fcntl
  ip.: ioctl err errx syslog dprintf
  pipp.: __sprintf_chk
  ppipp.: __snprintf_chk`;

let signatures: Map<string, number> | undefined;

function readDeclarations(): Map<string, number> {
  const read = new Map<string, number>();
  let signature = 0;
  for (const token of DECLARATIONS.trim().split(/\s+/)) {
    if (!token.endsWith(":")) {
      read.set(token, signature);
      continue;
    }
    const letters = [...token.replace(/\W/g, "")];
    signature = letters.reduce(
      (bits, letter, index) => (letter === "i" ? bits | (1 << (Signature.IntsShift + index)) : bits),
      Signature.IsKnown | letters.length | (token.includes(".") ? Signature.IsVariadic : 0),
    );
  }
  return read;
}

/** By the name in C. Darwin adds a variant to some, as in "stat$INODE64". 0 when it is not known. */
export function signatureOf(name: string): number {
  return (signatures ??= readDeclarations()).get(name.replace(/\$[A-Z].*/, "")) ?? 0;
}
