// What vector instructions do to each lane, as C. In a formula, a and b are the lanes of the sources, d is that of the
// destination before, and W is the width of the lanes of a. Integers are computed in 128 bits, so none overflows.
import { EXTREMES, ROUNDINGS } from "./float.js";

/** How lanes are read: as signed or unsigned integers, or as floats. */
export type LaneKind = "s" | "u" | "f";

/**
 * "same" keeps the width of lanes. "long" doubles that of both sources, "wide" that of the second, and "narrow" halves it.
 * "pair" joins neighbours of two sources, "pairLong" those of one into a lane of twice the width, and "across" all lanes.
 */
export type Shape = "same" | "long" | "wide" | "narrow" | "pair" | "pairLong" | "across" | "acrossLong";

export interface LaneRule {
  readonly shape: Shape;
  readonly from: LaneKind;
  readonly to: LaneKind;
  readonly formula: string;
}

export const LANE_RULES = new Map<string, LaneRule>();

/** `kinds` is one letter, or two when the result is of another kind than the sources. */
function define(shape: Shape, kinds: string, formulas: Readonly<Record<string, string>>): void {
  const [from, to = from] = kinds as Iterable<LaneKind>;
  for (const [name, formula] of Object.entries(formulas)) LANE_RULES.set(name, { shape, from, to, formula });
}

/** Defines a signed and an unsigned form of each. */
function defineBoth(shape: Shape, formulas: Readonly<Record<string, string>>): void {
  for (const sign of "su")
    for (const [name, formula] of Object.entries(formulas)) define(shape, sign, { [sign + name]: formula });
}

const DISTANCE = "(a > b ? a - b : b - a)";
const [MAX, MIN] = ["a > b ? a : b", "a < b ? a : b"];
const rounded = (value: string, amount: string): string =>
  `((${value}) + ((wide)1 << (${amount}) >> 1) >> (${amount}))`;
/** The amount is the signed low byte of b, and shifts right when it is negative. */
const shifted = (right: string): string =>
  `(int8_t)b >= W ? 0 : (int8_t)b >= 0 ? (wide)((u128)a << (int8_t)b) : ${right.replaceAll("N", "((int8_t)b < -100 ? 100 : -(int8_t)b)")}`;

// prettier-ignore
define("same", "u", {
  add: "a + b", sub: "a - b", mul: "(u128)a * b", mla: "d + (u128)a * b", mls: "d - (u128)a * b", neg: "-a",
  cmeq: "-(a == b)", cmhi: "-(a > b)", cmhs: "-(a >= b)", cmtst: "-((a & b) != 0)",
  bsl: "d & a | ~d & b", bit: "a & b | d & ~b", bif: "a & ~b | d & b", eor3: "a ^ b ^ c", bcax: "a ^ b & ~c",
  shl: "a << b", sli: "a << b | d & ((wide)1 << b) - 1", sri: "a >> b | d & ~(((wide)1 << W) - 1 >> b)",
  cnt: "__builtin_popcount(a)", clz: "a ? __builtin_clzll(a) - (64 - W) : W", rbit: "__builtin_bitreverse8(a)",
});
// prettier-ignore
define("same", "s", {
  abs: "a < 0 ? -a : a", cmgt: "-(a > b)", cmge: "-(a >= b)", cmlt: "-(a < b)", cmle: "-(a <= b)",
  sqabs: "SATURATE(a < 0 ? -a : a)", sqneg: "SATURATE(-a)",
  sqdmulh: "SATURATE(2 * a * b >> W)", sqrdmulh: `SATURATE(${rounded("2 * a * b", "W")})`,
});
// prettier-ignore
defineBoth("same", {
  max: MAX, min: MIN, abd: DISTANCE, aba: `d + ${DISTANCE}`, hadd: "a + b >> 1", rhadd: "a + b + 1 >> 1", hsub: "a - b >> 1",
  qadd: "SATURATE(a + b)", qsub: "SATURATE(a - b)",
  shr: "a >> b", sra: "d + (a >> b)", rshr: rounded("a", "b"), rsra: `d + ${rounded("a", "b")}`,
  shl: shifted("a >> N"), rshl: shifted(rounded("a", "N")),
});
// prettier-ignore
defineBoth("long", {
  addl: "a + b", subl: "a - b", mull: "a * b", mlal: "d + a * b", mlsl: "d - a * b",
  abdl: DISTANCE, abal: `d + ${DISTANCE}`, shll: "a * ((wide)1 << b)",
});
define("long", "u", { shll: "a << b" });
define("long", "f", { fcvtl: "a" });
defineBoth("wide", { addw: "a + b", subw: "a - b" });
// prettier-ignore
define("narrow", "u", {
  xtn: "a", shrn: "a >> b", rshrn: rounded("a", "b"), addhn: "a + b >> W / 2", subhn: "a - b >> W / 2",
  raddhn: rounded("a + b", "W / 2"), rsubhn: rounded("a - b", "W / 2"),
});
defineBoth("narrow", { qxtn: "SATURATE(a)", qshrn: "SATURATE(a >> b)", qrshrn: `SATURATE(${rounded("a", "b")})` });
define("narrow", "su", {
  sqxtun: "SATURATE(a)",
  sqshrun: "SATURATE(a >> b)",
  sqrshrun: `SATURATE(${rounded("a", "b")})`,
});
define("narrow", "f", { fcvtn: "a" });
define("pair", "u", { addp: "a + b" });
defineBoth("pair", { maxp: MAX, minp: MIN });
define("pair", "f", { faddp: "a + b", fmaxp: EXTREMES.fmax, fminp: EXTREMES.fmin });
defineBoth("pairLong", { addlp: "a + b", adalp: "d + a + b" });
define("across", "u", { addv: "a + b" });
defineBoth("across", { maxv: MAX, minv: MIN });
define("across", "f", Object.fromEntries(Object.entries(EXTREMES).map(([name, formula]) => [`${name}v`, formula])));
defineBoth("acrossLong", { addlv: "a + b" });

// prettier-ignore
define("same", "f", {
  fadd: "a + b", fsub: "a - b", fmul: "a * b", fdiv: "a / b", fneg: "-a", fabs: "LIBM(fabs)(a)", fabd: "LIBM(fabs)(a - b)",
  fsqrt: "LIBM(sqrt)(a)", fmla: "LIBM(fma)(a, b, d)", fmls: "LIBM(fma)(-a, b, d)", ...EXTREMES,
});
// prettier-ignore
define("same", "fs", {
  fcmeq: "-(a == b)", fcmgt: "-(a > b)", fcmge: "-(a >= b)", fcmlt: "-(a < b)", fcmle: "-(a <= b)",
  facgt: "-(LIBM(fabs)(a) > LIBM(fabs)(b))", facge: "-(LIBM(fabs)(a) >= LIBM(fabs)(b))",
});
// For these, b is the number of fraction bits of a fixed-point number, or 0.
for (const sign of "su") define("same", `${sign}f`, { [`${sign}cvtf`]: "LIBM(ldexp)(a, -(int)b)" });
for (const [letter, name] of Object.entries(ROUNDINGS)) {
  define("same", "f", { [`frint${letter}`]: `LIBM(${name})(a)` });
  for (const sign of "su")
    define("same", `f${sign}`, { [`fcvt${letter}${sign}`]: `SATURATE(whole(LIBM(${name})(LIBM(ldexp)(a, (int)b))))` });
}
