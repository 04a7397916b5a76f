// The declarations of common library functions, from ISO C, POSIX, and Apple's and Swift's runtimes.
import { cached } from "../../support/cached.js";
import type { Signature } from "../ir/signature.js";
import { layOut } from "./abi.js";
import { typeNamed } from "./c-types.js";

// prettier-ignore
const LETTERS: Readonly<Record<string, string>> = {
  v: "void", b: "bool", c: "char", k: "character", i: "int", u: "unsigned int", l: "long", L: "unsigned long", z: "size_t", f: "float", d: "double",
  p: "void *", s: "char *", S: "char **", I: "int *", F: "FILE *", a: "va_list", o: "id", O: "id *", C: "Class", ":": "SEL",
  N: "NSString *", T: "CFTypeRef", G: "CFStringRef", R: "CGRect", q: "__int128", Q: "unsigned __int128", P: "CGPoint", "2": "float2",
  e: "napi_env", V: "napi_value", n: "napi_status",
};

const ONE_FLOAT = `sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 expm1 __exp10 log log2 log10 log1p
  logb sqrt cbrt floor ceil round trunc rint nearbyint fabs erf erfc tgamma lgamma`;
const TWO_FLOATS = "pow fmod atan2 hypot remainder fmin fmax fdim copysign nextafter";
const single = (names: string): string => names.replace(/\w+/g, "$&f");

/**
 * A result, "(", the parameters and ")", each as one of the letters, and then the functions that are declared so.
 * The last parameter may be "%" for a format of printf's, "<" for one of scanf's, or "." for more arguments.
 */
const DECLARATIONS = `
  v() abort __stack_chk_fail __cxa_rethrow __cxa_end_catch objc_end_catch objc_exception_rethrow tzset dispatch_main
    CFRunLoopRun _ZSt9terminatev swift_deletedMethodError
  i() rand getpid getppid getuid geteuid getgid getegid fork getpagesize pthread_main_np sched_yield
  u() arc4random
  l() random clock
  L() mach_absolute_time
  d() drand48 CFAbsoluteTimeGetCurrent CACurrentMediaTime
  I() __error
  s() dlerror
  p() objc_autoreleasePoolPush pthread_self localeconv
  o() dispatch_group_create
  N() NSTemporaryDirectory NSHomeDirectory
  T() CGColorSpaceCreateDeviceRGB CGColorSpaceCreateDeviceGray UIGraphicsGetCurrentContext CFRunLoopGetCurrent CFRunLoopGetMain
  v(i) exit _exit _Exit srand srandom
  i(i) close dup isatty fsync raise sleep usleep umask setuid setgid abs toupper tolower __toupper __tolower isalpha
    isdigit isalnum isspace isupper islower ispunct isprint isxdigit iscntrl isgraph fchdir iswprint wcwidth arc4random_uniform
  i(c) putchar
  l(i) sysconf
  s(i) strerror
  l(l) labs llabs
  i(iL) __maskrune
  p(z) malloc valloc _Znwm _Znam __cxa_allocate_exception
  p(zz) calloc aligned_alloc
  p(pz) realloc reallocf
  i(pzz) posix_memalign
  v(p) free _ZdlPv _ZdaPv objc_autoreleasePoolPop os_unfair_lock_lock os_unfair_lock_unlock __cxa_guard_release
    __cxa_guard_abort __cxa_free_exception _Unwind_Resume _Block_release swift_release swift_bridgeObjectRelease
    swift_unknownObjectRelease swift_errorRelease swift_endAccess swift_weakDestroy swift_setDeallocating pthread_exit
  v(pz) bzero _ZdlPvm _ZdaPvm arc4random_buf
  i(p) atexit closedir dlclose pthread_mutex_lock pthread_mutex_unlock pthread_mutex_trylock pthread_mutex_destroy
    pthread_cond_signal pthread_cond_broadcast pthread_cond_destroy pthread_detach __cxa_guard_acquire pipe fts_close setjmp
  v(pi) longjmp _Block_object_dispose swift_release_n swift_bridgeObjectRelease_n
  p(pi) swift_retain_n swift_bridgeObjectRetain_n fts_children
  p(p) readdir localtime gmtime __cxa_begin_catch _Block_copy swift_retain swift_bridgeObjectRetain swift_unknownObjectRetain
    swift_errorRetain swift_getObjectType swift_getObjCClassMetadata swift_getObjCClassFromMetadata swift_weakLoadStrong
    swift_unknownObjectWeakLoadStrong swift_getInitializedObjCClass swift_projectBox pthread_getspecific fts_read
  l(p) time mktime
  b(p) swift_isUniquelyReferenced_nonNull_native swift_isUniquelyReferenced_nonNull_bridgeObject
  i(pp) pthread_mutex_init pthread_cond_init pthread_cond_wait pthread_join pthread_once pthread_key_create
    pthread_setspecific gettimeofday nanosleep dladdr SecItemAdd SecItemCopyMatching
  p(pp) localtime_r gmtime_r swift_initStackObject swift_initStaticObject swift_weakInit swift_weakAssign
    swift_unknownObjectWeakInit swift_unknownObjectWeakAssign swift_dynamicCastClass swift_dynamicCastObjCClass
    swift_conformsToProtocol swift_getKeyPath
  v(ppp) __cxa_throw dispatch_once_f
  i(ppp) __cxa_atexit
  p(pp) swift_getWitnessTable
  v(pp) swift_once
  i(pp) swift_getEnumCaseMultiPayload
  v(ppi) swift_storeEnumTagMultiPayload
  v(pzp) swift_arrayDestroy
  v(ppi) _Block_object_assign
  p(pzz) swift_allocObject
  v(pzz) swift_deallocObject swift_deallocClassInstance swift_slowDealloc
  v(ppLp) swift_beginAccess
  b(ppppL) swift_dynamicCast
  p(pppl) __dynamic_cast
  i(pppp) pthread_create
  z(s) strlen
  z(sz) strnlen
  z(ss) strspn strcspn
  z(ssz) strlcpy strlcat
  s(s) strdup getenv basename dirname
  s(sz) strndup getcwd
  s(sc) strchr strrchr
  s(ss) strcpy strcat stpcpy strstr strcasestr strpbrk strtok realpath
  s(Ss) strsep
  s(ssS) strtok_r
  s(ssz) strncpy strncat __strcpy_chk __strcat_chk
  s(sszz) __strncpy_chk __strncat_chk
  s(is) setlocale
  v(s) perror
  i(s) puts atoi unsetenv system unlink rmdir chdir remove
  l(s) atol atoll
  d(s) atof
  p(s) opendir getpwnam
  p(si) dlopen
  p(ps) dlsym
  i(si) access mkdir chmod
  i(ss) strcmp strcasecmp strcoll rename link symlink
  i(ssi) setenv
  i(ssz) strncmp strncasecmp
  l(ssz) readlink
  i(sp) stat lstat statfs
  i(sS) execv execvp
  k(iSs) getopt
  k(iSspI) getopt_long
  k() getchar
  k(F) fgetc getc
  l(sSi) strtol strtoll
  L(sSi) strtoul strtoull
  d(sS) strtod
  f(sS) strtof
  z(szsp) strftime
  p(ppz) memcpy memmove
  p(ppzz) __memcpy_chk __memmove_chk
  v(ppz) memset_pattern4 memset_pattern8 memset_pattern16 bcopy
  i(ppz) memcmp bcmp
  p(piz) memset memchr
  p(pizz) __memset_chk
  v(pzzp) qsort
  p(ppzzp) bsearch
  F(ss) fopen popen
  F(is) fdopen
  F() tmpfile
  i(F) fclose pclose fflush fileno ferror feof
  v(F) rewind clearerr
  l(F) ftell ftello
  i(Fli) fseek fseeko
  i(cF) fputc putc
  i(iF) ungetc
  i(sF) fputs
  s(siF) fgets
  z(pzzF) fread fwrite
  i(Fsiz) setvbuf
  v(Fs) setbuf
  l(ipz) read write
  l(ipzl) pread pwrite
  l(ipzi) send recv
  l(ili) lseek
  i(ii) dup2 kill listen shutdown flock
  i(iii) socket
  i(ip) fstat clock_gettime
  p(ip) signal
  i(ipp) sigaction accept
  i(ipi) connect bind waitpid
  p(pziiil) mmap
  i(pz) munmap
  i(pzi) mprotect madvise
  i(spppz) sysctlbyname
  i(Iupppz) sysctl
  v(ssis) __assert_rtn
  i(s%) printf
  v(s%) warn warnx
  v(is%) err errx syslog
  v(iis%) errc
  v(N%) NSLog
  i(is%) dprintf
  i(Fs%) fprintf
  i(ss%) sprintf
  i(Ss%) asprintf
  i(szs%) snprintf
  i(sizs%) __sprintf_chk
  i(szizs%) __snprintf_chk
  i(sa) vprintf
  i(Fsa) vfprintf
  i(ssa) vsprintf
  i(Ssa) vasprintf
  i(szsa) vsnprintf
  i(s<) scanf
  i(ss<) sscanf
  i(Fs<) fscanf
  i(si.) open
  i(isi.) openat
  i(ii.) fcntl
  i(iL.) ioctl
  d(d) ${ONE_FLOAT}
  f(f) ${single(ONE_FLOAT)}
  d(dd) ${TWO_FLOATS}
  f(ff) ${single(TWO_FLOATS)}
  d(di) ldexp scalbn
  f(fi) ldexpf scalbnf
  d(dp) frexp modf
  f(fp) frexpf modff
  l(d) lround llround lrint llrint
  l(f) lroundf llroundf lrintf llrintf
  P(d) __sincos_stret
  2(f) __sincosf_stret
  q(qq) __divti3 __modti3
  Q(QQ) __udivti3 __umodti3
  o(o) objc_retain objc_autorelease objc_retainAutorelease objc_autoreleaseReturnValue objc_retainAutoreleaseReturnValue
    objc_retainAutoreleasedReturnValue objc_claimAutoreleasedReturnValue objc_unsafeClaimAutoreleasedReturnValue
    objc_retainBlock objc_opt_self
  v(o) objc_release objc_enumerationMutation objc_exception_throw dispatch_resume dispatch_suspend dispatch_release
    dispatch_group_enter dispatch_group_leave dispatch_source_cancel
  i(o) objc_sync_enter objc_sync_exit
  l(o) dispatch_semaphore_signal
  l(oL) dispatch_semaphore_wait dispatch_group_wait
  o(l) dispatch_semaphore_create
  o(C) objc_alloc objc_alloc_init objc_allocWithZone objc_opt_new
  C(o) objc_opt_class object_getClass
  C(C) class_getSuperclass
  b(oC) objc_opt_isKindOfClass
  b(o:) objc_opt_respondsToSelector
  v(Oo) objc_storeStrong
  o(Oo) objc_storeWeak objc_initWeak
  o(O) objc_loadWeak objc_loadWeakRetained
  v(O) objc_destroyWeak
  v(OO) objc_copyWeak objc_moveWeak
  o(o:lb) objc_getProperty
  v(o:ol) objc_setProperty_atomic objc_setProperty_nonatomic objc_setProperty_atomic_copy objc_setProperty_nonatomic_copy
  o(op) objc_getAssociatedObject
  v(opoL) objc_setAssociatedObject
  C(s) objc_getClass objc_lookUpClass
  :(s) sel_registerName sel_getUid
  s(:) sel_getName
  s(C) class_getName
  p(C:) class_getInstanceMethod class_getClassMethod
  b(C:ps) class_addMethod
  p(C:ps) class_replaceMethod
  v(pp) method_exchangeImplementations
  p(p) method_getImplementation method_getTypeEncoding
  p(pp) method_setImplementation
  C(N) NSClassFromString
  :(N) NSSelectorFromString
  N(C) NSStringFromClass
  N(:) NSStringFromSelector
  N(R) NSStringFromCGRect NSStringFromRect
  N(P) NSStringFromCGPoint NSStringFromPoint
  v(po) dispatch_once
  v(oo) dispatch_async dispatch_sync dispatch_barrier_async dispatch_source_set_event_handler
  v(Loo) dispatch_after
  v(ooo) dispatch_group_notify dispatch_group_async
  L(Ll) dispatch_time
  o(so) dispatch_queue_create
  o(lL) dispatch_get_global_queue
  o(ss) os_log_create
  b(oi) os_log_type_enabled
  v(poispu) _os_log_impl _os_log_error_impl _os_log_debug_impl _os_log_fault_impl
  v(T) CFRelease CFRunLoopStop
  T(T) CFRetain
  l(T) CFArrayGetCount CFStringGetLength CFDataGetLength CFDictionaryGetCount CFGetTypeID
  b(TT) CFEqual
  T(TT) CFDictionaryGetValue
  v(TT) CFArrayAppendValue
  v(TTT) CFDictionarySetValue
  T(Tl) CFArrayGetValueAtIndex
  T(Tplp) CFArrayCreate
  G(Tsu) CFStringCreateWithCString
  b(Gslu) CFStringGetCString
  d(R) CGRectGetWidth CGRectGetHeight CGRectGetMinX CGRectGetMinY CGRectGetMidX CGRectGetMidY CGRectGetMaxX CGRectGetMaxY
  b(R) CGRectIsEmpty CGRectIsNull
  b(RR) CGRectEqualToRect CGRectContainsRect CGRectIntersectsRect
  b(RP) CGRectContainsPoint
  R(RR) CGRectIntersection CGRectUnion
  R(Rdd) CGRectInset CGRectOffset
  n(eszp) napi_create_string_utf8
  n(eVszp) napi_get_value_string_utf8
  n(eppppp) napi_get_cb_info
  n(eVsV) napi_set_named_property
  n(ep) napi_create_object napi_get_undefined napi_get_null napi_get_global
  n(eip) napi_create_int32 napi_create_uint32
  n(elp) napi_create_int64
  n(edp) napi_create_double
  n(eVp) napi_get_value_external napi_get_value_int32 napi_get_value_int64 napi_get_value_double napi_typeof
  n(eVVzpp) napi_call_function
  n(ess) napi_throw_error napi_throw_type_error`;

const NEVER_RETURNING =
  /^_(_?exit|_Exit|abort|errx?|errc|verrx?|_?(sig)?longjmp|pthread_exit|__assert_rtn|__stack_chk_fail|__cxa_(throw|rethrow|bad_\w+|pure_virtual|throw_bad_array_new_length)|_Unwind_Resume|objc_exception_(re)?throw|objc_terminate|dispatch_main|swift_(unexpectedError|deletedMethodError)|_ZSt9terminatev|_ZN?K?St\w*\d__throw_\w+|_ZNSt3__122__libcpp_verbose_abort\w+|\$s.*s5NeverO.*F)$/;

export const neverReturns = (symbol: string): boolean => NEVER_RETURNING.test(symbol);

/** The name in C. Darwin adds a variant to some, as in "stat$INODE64". */
export const cName = (symbol: string): string => symbol.replace(/^_/, "").replace(/(?<=\w)\$[A-Z][A-Z\d_$]*$/, "");

const VARIADIC = { "%": "printf", "<": "scanf", ".": "other" } as const;
let shapes: Map<string, string> | undefined;
const signatures = new Map<string, Signature>();

function readShapes(): Map<string, string> {
  const read = new Map<string, string>();
  let shape = "";
  for (const token of DECLARATIONS.trim().split(/\s+/)) {
    if (token.endsWith(")")) shape = token;
    else read.set(token, shape);
  }
  return read;
}

export function librarySignature(symbol: string): Signature | undefined {
  const shape = (shapes ??= readShapes()).get(cName(symbol));
  if (shape === undefined) return undefined;
  return cached(signatures, shape, () => {
    const [result, ...parameters] = [...shape.replace(/[()%<.]/g, "")].map((letter) => typeNamed(LETTERS[letter]));
    const variadic = VARIADIC[shape.at(-2) as keyof typeof VARIADIC];
    return layOut(
      parameters.map((type) => ({ type })),
      result,
      variadic,
    );
  });
}

export const mainSignature = (): Signature =>
  layOut(
    [
      { name: "argc", type: typeNamed("int") },
      { name: "argv", type: typeNamed("char **") },
    ],
    typeNamed("int"),
  );
