// math.h, and the arithmetic of stdlib.h and the compiler's runtime. A long double is a double.
import { type FunctionTable, functions } from "../../abi/signature.js";
import { floatBytes, type FloatKind } from "../../cpu/cpu.js";
import { Fault } from "../../cpu/fault.js";
import type { Process } from "../../kernel/process.js";
import { scaledByTwo } from "./parse.js";

const isNegative = (x: number): boolean => x < 0 || Object.is(x, -0);
const copysign = (x: number, y: number): number => (isNegative(x) === isNegative(y) ? x : -x);
const round = (x: number): number => copysign(Math.round(Math.abs(x)), x);
const rint = (x: number): number => (Math.abs(x % 1) === 0.5 ? 2 * round(x / 2) : round(x));
const toLong = (x: number): bigint =>
  Number.isNaN(x) ? 0n : x >= 2 ** 63 ? (1n << 63n) - 1n : BigInt(Math.max(x, -(2 ** 63)));

/** The e for which x / 2^e is at least 0.5 and below 1. */
function exponentOf(x: number): number {
  if (x === 0 || !Number.isFinite(x)) return 0;
  const guess = Math.floor(Math.log2(Math.abs(x))) + 1;
  const fraction = Math.abs(scaledByTwo(x, -guess));
  return fraction < 0.5 ? guess - 1 : fraction >= 1 ? guess + 1 : guess;
}

/** V8's own can be a unit out where the result is exact, as for 10 to the 308th. */
function pow(x: number, y: number): number {
  if (x === 1 || (x === -1 && Math.abs(y) === Infinity)) return 1;
  if (x === 10 && Number.isInteger(y) && Math.abs(y) < 400) return Number(`1e${y}`);
  if (x === 2 && Number.isInteger(y) && y <= -1022) return scaledByTwo(1, y);
  return Number.isInteger(x) && x !== 0 && Number.isInteger(y) && y > 0 && y < 1024
    ? Number(BigInt(x) ** BigInt(y))
    : x ** y;
}

function remainder(x: number, y: number): number {
  const size = Math.abs(y);
  const twice = Math.abs(x) % (2 * size);
  const left = twice <= size / 2 ? twice : twice - size >= size / 2 ? twice - 2 * size : twice - size;
  return isNegative(x) ? -left : left;
}

function nextAfter(kind: FloatKind, x: number, y: number): number {
  if (x === y || Number.isNaN(x + y)) return x === y ? y : NaN;
  const bytes = Buffer.concat([floatBytes(kind, x === 0 ? copysign(0, y) : x)], 8);
  bytes.writeBigUInt64LE(bytes.readBigUInt64LE() + (x === 0 || x < y === x > 0 ? 1n : -1n));
  return kind === "double" ? bytes.readDoubleLE() : bytes.readFloatLE();
}

const {
  acos,
  acosh,
  asin,
  asinh,
  atan,
  atanh,
  cbrt,
  ceil,
  cos,
  cosh,
  exp,
  expm1,
  floor,
  log,
  log10,
  log1p,
  log2,
  sin,
  sinh,
  sqrt,
  tan,
  tanh,
  trunc,
} = Math;

const UNARY: Readonly<Record<string, (x: number) => number>> = {
  ...{ acos, acosh, asin, asinh, atan, atanh, cbrt, ceil, cos, cosh, exp, expm1, floor, log, log10, log1p, log2 },
  ...{ sin, sinh, sqrt, tan, tanh, trunc, round, rint, nearbyint: rint, fabs: Math.abs },
  exp2: (x) => pow(2, x),
  __exp10: (x) => pow(10, x),
  logb: (x) => (x === 0 || !Number.isFinite(x) ? log(Math.abs(x)) : exponentOf(x) - 1),
};

const BINARY: Readonly<Record<string, (x: number, y: number) => number>> = {
  ...{ pow, remainder, copysign, atan2: Math.atan2, hypot: Math.hypot },
  fmod: (x, y) => x % y,
  fdim: (x, y) => (x <= y ? 0 : x - y),
  fmax: (x, y) => (Number.isNaN(x) ? y : Number.isNaN(y) ? x : Math.max(x, y)),
  fmin: (x, y) => (Number.isNaN(x) ? y : Number.isNaN(y) ? x : Math.min(x, y)),
};

/** Each function is there for both kinds: sin and sinl, and sinf. */
function mathOf(kind: FloatKind): FunctionTable {
  const named = (name: string): string => (kind === "float" ? `${name}f` : `${name}|${name}l`);
  const [one, two] = [`(${kind})`, `(${kind}, ${kind})`];
  return {
    ...Object.fromEntries(
      Object.entries(UNARY).map(([name, f]) => [`${kind} ${named(name)}${one}`, (_: Process, x: number) => f(x)]),
    ),
    ...Object.fromEntries(
      Object.entries(BINARY).map(([name, f]) => [
        `${kind} ${named(name)}${two}`,
        (_: Process, x: number, y: number) => f(x, y),
      ]),
    ),
    [`${kind} ${named("nextafter")}${two}`]: (_, x: number, y: number) => nextAfter(kind, x, y),
    [`${kind} ${named("ldexp")}|${named("scalbn")}(${kind}, int)`]: (_, x: number, power: number) =>
      scaledByTwo(x, power),
    [`${kind} ${named("frexp")}(${kind}, int*)`]: (c, x: number, to: number) => (
      c.memory.set32(to, exponentOf(x)),
      scaledByTwo(x, -exponentOf(x))
    ),
    [`${kind} ${named("modf")}(${kind}, ${kind}*)`]: (c, x: number, to: number) => (
      c.memory.write(to, floatBytes(kind, trunc(x))),
      Math.abs(x) === Infinity ? copysign(0, x) : x % 1
    ),
    [`long ${named("lround")}|${named("llround")}${one}`]: (_, x: number) => toLong(round(x)),
    [`long ${named("lrint")}|${named("llrint")}${one}`]: (_, x: number) => toLong(rint(x)),
    [`int ${named("ilogb")}${one}`]: (_, x: number) =>
      x === 0 || Number.isNaN(x) ? -(2 ** 31) : Number.isFinite(x) ? exponentOf(x) - 1 : 2 ** 31 - 1,
    [`${kind} ${named("nan")}()`]: () => NaN,
    [`${kind} __sincos${kind === "float" ? "f" : ""}_stret${one}`]: (c, x: number) => (
      c.cpu.setFloat(1, kind, cos(x)),
      sin(x)
    ),
  };
}

const wideDivision =
  (isSigned: boolean, divide: (a: bigint, b: bigint) => bigint) =>
  (c: Process, ...words: bigint[]): bigint => {
    const [a, b] = [0, 2]
      .map((at) => words[at] | (words[at + 1] << 64n))
      .map((value) => (isSigned ? BigInt.asIntN(128, value) : value));
    if (b === 0n) throw new Fault("EXC_ARITHMETIC", "SIGFPE");
    c.cpu.setX(1, divide(a, b) >> 64n);
    return divide(a, b);
  };

export const MATH: FunctionTable = {
  ...mathOf("double"),
  ...mathOf("float"),
  ...functions({
    "int abs(int)": (_, value) => Math.abs(value),
    "long labs|llabs|imaxabs(int64_t)": (_, value) => (value < 0n ? -value : value),
    "div_t div(int, int)": (_, a, b) => BigInt((a / b) >>> 0) | (BigInt((a % b) | 0) << 32n),
    "ldiv_t ldiv|lldiv|imaxdiv(int64_t, int64_t)": (c, a, b) => (c.cpu.setX(1, b ? a % b : a), b && a / b),
    "int128_t __divti3(uint64_t, uint64_t, uint64_t, uint64_t)": wideDivision(true, (a, b) => a / b),
    "int128_t __modti3(uint64_t, uint64_t, uint64_t, uint64_t)": wideDivision(true, (a, b) => a % b),
    "int128_t __udivti3(uint64_t, uint64_t, uint64_t, uint64_t)": wideDivision(false, (a, b) => a / b),
    "int128_t __umodti3(uint64_t, uint64_t, uint64_t, uint64_t)": wideDivision(false, (a, b) => a % b),
  }),
};
