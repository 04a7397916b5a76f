// The C that a compilable file brings with it: its types, and what Darwin's C library has but another host's may lack.

/** How far past a variadic function's frame its arguments are taken to reach, and `alloca` leaves room for them. */
export const ARGUMENT_AREA = 512;

export const PRELUDE = String.raw`#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#pragma STDC FP_CONTRACT OFF
#pragma clang diagnostic ignored "-Wparentheses"
#pragma clang diagnostic ignored "-Wtautological-compare"

/* Memory may be read as any of these, at any address. */
#define LOOSE __attribute__((may_alias, aligned(1)))
typedef uint8_t LOOSE u8;
typedef uint16_t LOOSE u16;
typedef uint32_t LOOSE u32;
typedef uint64_t LOOSE u64;
typedef unsigned __int128 LOOSE u128;
typedef float LOOSE f32;
typedef double LOOSE f64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef __int128 s128, wide;
typedef union {
    u128 all;
    u8 u8[16]; u16 u16[8]; u32 u32[4]; u64 u64[2];
    s8 s8[16]; s16 s16[8]; s32 s32[4]; s64 s64[2];
    f32 f32[4]; f64 f64[2];
} lanes;

#define QUOTED(text) #text
#define PREFIXED(prefix, name) QUOTED(prefix) name
#define HOST(name) __asm__(PREFIXED(__USER_LABEL_PREFIX__, name))
#define pair(high, low) ((u128)(high) << 64 | (low))

static inline f32 as_f32(u32 a) { return (lanes){a}.f32[0]; }
static inline f64 as_f64(u64 a) { return (lanes){a}.f64[0]; }
static inline u32 as_u32(f32 a) { return (lanes){.f32 = {a}}.u32[0]; }
static inline u64 as_u64(f64 a) { return (lanes){.f64 = {a}}.u64[0]; }
static inline wide clamp(wide least, wide most, wide a) { return a < least ? least : a > most ? most : a; }
static inline wide whole(double a) { return a != a ? 0 : a > 0x1p100 ? (wide)1 << 100 : a < -0x1p100 ? -((wide)1 << 100) : (wide)a; }`;

/** Division by zero, and of the least number by -1, does not trap on ARM64. N is the width. */
export const DIVISIONS: Readonly<Record<string, string>> = {
  udiv: "return b ? a / b : 0;",
  urem: "return b ? a % b : a;",
  sdiv: "return b == 0 ? 0 : (sN)b == -1 ? -a : (sN)a / (sN)b;",
  srem: "return b == 0 ? a : (sN)b == -1 ? 0 : (sN)a % (sN)b;",
};

/** Darwin's va_list is a pointer to slots of eight bytes, and its long double is a double. The text is never freed. */
export const FORMATTER = String.raw`static u64 format_arguments(u64 format, u64 arguments) {
    const u64 *next = (const u64 *)arguments;
    char *text = calloc(1, 1);
    size_t length = 0;
    for (const char *at = (const char *)format; *at; at++) {
        char spec[64] = {*at};
        size_t used = 1;
        u64 value = 0;
        if (*at == '%') {
            while (*++at && strchr("-+ #0'123456789.*hlqLztj", *at) && used < 40) {
                if (*at == '*' && (int)*next < 0 && at[-1] == '.') spec[--used] = 0, next++;
                else if (*at == '*') used += sprintf(spec + used, "%d", (int)*next++);
                else if (*at != 'L') spec[used++] = *at;
            }
            if (!*at) break;
            spec[used] = *at;
            if (*at != '%') value = *next++;
        }
        int is_float = spec[0] == '%' && strchr("aAeEfFgG", *at);
        int size = is_float ? snprintf(0, 0, spec, as_f64(value)) : snprintf(0, 0, spec, value);
        text = realloc(text, length + size + 1);
        length += is_float ? sprintf(text + length, spec, as_f64(value)) : sprintf(text + length, spec, value);
    }
    return (u64)text;
}`;

const pattern = (size: number): string => `for (u64 i = 0; i < c; i++) ((u8 *)a)[i] = ((u8 *)b)[i % ${size}];`;
const wideDivision = (type: string, operator: string): string =>
  `u128 r = (${type})pair(b, a) ${operator} (${type})pair(d, c); return (RESULT){r, r >> 64};`;
/** The bits of Darwin's _ctype.h. */
const CLASSES = {
  alpha: 0x100,
  cntrl: 0x200,
  digit: 0x400,
  graph: 0x800,
  lower: 0x1000,
  punct: 0x2000,
  space: 0x4000,
  upper: 0x8000,
  xdigit: 0x10000,
  blank: 0x20000,
  print: 0x40000,
};
const classesOf = (name: string): string =>
  Object.entries(CLASSES)
    .map(([test, bit]) => `(is${test}(${name}) ? ${bit} : 0)`)
    .join(" | ");

/** The bodies of functions, by their names in C. The parameters are called a, b, c and so on. */
export const STAND_INS: Readonly<Record<string, string>> = {
  __error: "return (u64)&errno;",
  __stack_chk_fail: "abort();",
  __assert_rtn: String.raw`fprintf(stderr, "Assertion failed: (%s), function %s, file %s, line %d.\n", (char *)d, (char *)a, (char *)b, c); abort();`,
  __maskrune: `return a < 128 ? (${classesOf("a")}) & b : 0;`,
  __tolower: "return tolower(a);",
  __toupper: "return toupper(a);",
  bzero: "memset((void *)a, 0, b);",
  memset_pattern4: pattern(4),
  memset_pattern8: pattern(8),
  memset_pattern16: pattern(16),
  __memcpy_chk: "return (u64)memcpy((void *)a, (void *)b, c);",
  __memmove_chk: "return (u64)memmove((void *)a, (void *)b, c);",
  __memset_chk: "return (u64)memset((void *)a, b, c);",
  __strcpy_chk: "return (u64)strcpy((char *)a, (char *)b);",
  __strcat_chk: "return (u64)strcat((char *)a, (char *)b);",
  __strncpy_chk: "return (u64)strncpy((char *)a, (char *)b, c);",
  __strncat_chk: "return (u64)strncat((char *)a, (char *)b, c);",
  __sincos_stret: "return (RESULT){sin(a), cos(a)};",
  __sincosf_stret: "return (RESULT){sinf(a), cosf(a)};",
  __exp10: "return pow(10, a);",
  __exp10f: "return powf(10, a);",
  __divti3: wideDivision("s128", "/"),
  __modti3: wideDivision("s128", "%"),
  __udivti3: wideDivision("u128", "/"),
  __umodti3: wideDivision("u128", "%"),
};

/** Darwin's variables: how many bytes each has, and C that fills in V. */
export const VARIABLES: Readonly<Record<string, readonly [size: number, setUp: string]>> = {
  __stdinp: [8, "*(u64 *)V = (u64)stdin;"],
  __stdoutp: [8, "*(u64 *)V = (u64)stdout;"],
  __stderrp: [8, "*(u64 *)V = (u64)stderr;"],
  __stack_chk_guard: [8, "*(u64 *)V = 0x5a5a5a5a5a5a00;"],
  _DefaultRuneLocale: [3208, `for (int c = 0; c < 128; c++) ((u32 *)(V + 60))[c] = ${classesOf("c")};`],
};
