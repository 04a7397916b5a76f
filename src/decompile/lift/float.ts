// Scalar floating-point instructions, in single and double precision.
import type { Operand } from "../../disasm/instruction.js";
import { apply, binary, constant, leaf, make, resize, select, unary } from "../ir/build.js";
import type { Node, Op } from "../ir/node.js";
import { afterComparingFloats, either, fromNibble } from "./flags.js";
import { type Lifter, type Machine, numberOf, registerOf, UNCOVERED } from "./machine.js";

export function floatConstant(value: number, bits: number): Node {
  const view = new DataView(new ArrayBuffer(8));
  if (bits === 32) view.setFloat32(0, value, true);
  else if (bits === 64) view.setFloat64(0, value, true);
  else throw UNCOVERED;
  return leaf("constant", view.getBigUint64(0, true), bits, true);
}

/** C for the operations that libm does not have as the CPU does, in terms of a and b. */
export const EXTREMES = {
  fmax: "a != a || b != b ? a + b : a == b ? (__builtin_signbit(a) ? b : a) : a > b ? a : b",
  fmin: "a != a || b != b ? a + b : a == b ? (__builtin_signbit(a) ? a : b) : a < b ? a : b",
  fmaxnm: "a != a ? b : b != b ? a : a == b ? (__builtin_signbit(a) ? b : a) : a > b ? a : b",
  fminnm: "a != a ? b : b != b ? a : a == b ? (__builtin_signbit(a) ? a : b) : a < b ? a : b",
};

/** libm's name for each way of rounding, by the letter that ends a mnemonic. */
export const ROUNDINGS = { m: "floor", p: "ceil", z: "trunc", a: "round", n: "rint", x: "rint", i: "nearbyint" };

function libm(stem: string, operands: Node[], body?: string): Node {
  const { bits } = operands[0];
  const name = bits === 32 ? `${stem}f` : stem;
  const call = `__builtin_${name}(${["a", "b", "c"].slice(0, operands.length).join(", ")})`;
  return apply({ name, body: `return ${body ?? call};` }, bits, operands, true);
}

const computing =
  (compute: (...sources: Node[]) => Node): Lifter =>
  (machine, [to, ...from]) =>
    machine.write(to, compute(...from.map((operand) => machine.readFloat(operand))));

const negated = (a: Node): Node => unary("fneg", a);
const arithmetic = (op: Op): Lifter => computing((a, b) => binary(op, a, b));

function second(machine: Machine, operand: Operand, bits: number): Node {
  return operand.kind === "float" ? floatConstant(operand.value, bits) : machine.readFloat(operand);
}

const comparison: Lifter = (machine, [left, right, fallback, condition]) => {
  const a = machine.readFloat(left);
  const flags = afterComparingFloats(a, second(machine, right, a.bits));
  machine.state.flags = fallback
    ? either(machine.condition(condition), flags, fromNibble(constant(numberOf(fallback), 32)))
    : flags;
};

/** A third operand is the number of fraction bits of a fixed-point number. */
const scale = (fraction: Operand, bits: number): Node => floatConstant(2 ** Number(numberOf(fraction)), bits);

function fromInteger(op: Op): Lifter {
  return (machine, [to, from, fraction]) => {
    const { bits } = registerOf(to);
    if (bits < 32 || registerOf(from).bits < 32) throw UNCOVERED;
    const value = make(op, bits, [machine.read(from)], true);
    machine.write(to, fraction ? binary("fdiv", value, scale(fraction, bits)) : value);
  };
}

function toInteger(op: Op, rounding: string): Lifter {
  return (machine, [to, from, fraction]) => {
    const source = machine.readFloat(from);
    const value = fraction ? binary("fmul", source, scale(fraction, source.bits)) : source;
    machine.write(to, make(op, registerOf(to).bits, [rounding === "trunc" ? value : libm(rounding, [value])]));
  };
}

const WRAPPING = {
  name: "javascript_integer",
  body: "return a - a != 0 ? 0 : (uint32_t)(int64_t)__builtin_fmod(__builtin_trunc(a), 4294967296.0);",
};

export const FLOAT_LIFTERS: Readonly<Record<string, Lifter>> = {
  fmov(machine, [to, from]) {
    machine.write(
      to,
      from.kind === "float"
        ? floatConstant(from.value, registerOf(to).bits)
        : resize(machine.read(from), registerOf(to).bits),
    );
  },
  fadd: arithmetic("fadd"),
  fsub: arithmetic("fsub"),
  fmul: arithmetic("fmul"),
  fdiv: arithmetic("fdiv"),
  fneg: computing(negated),
  fnmul: computing((a, b) => negated(binary("fmul", a, b))),
  fabs: computing((a) => libm("fabs", [a])),
  fabd: computing((a, b) => libm("fabs", [binary("fsub", a, b)])),
  fsqrt: computing((a) => libm("sqrt", [a])),
  fmadd: computing((a, b, c) => libm("fma", [a, b, c])),
  fmsub: computing((a, b, c) => libm("fma", [negated(a), b, c])),
  fnmadd: computing((a, b, c) => libm("fma", [negated(a), b, negated(c)])),
  fnmsub: computing((a, b, c) => libm("fma", [a, b, negated(c)])),
  fmax: computing((a, b) => libm("fmaximum", [a, b], EXTREMES.fmax)),
  fmin: computing((a, b) => libm("fminimum", [a, b], EXTREMES.fmin)),
  fmaxnm: computing((a, b) => libm("fmax", [a, b], EXTREMES.fmaxnm)),
  fminnm: computing((a, b) => libm("fmin", [a, b], EXTREMES.fminnm)),
  fcmp: comparison,
  fcmpe: comparison,
  fccmp: comparison,
  fccmpe: comparison,
  fcsel(machine, [to, a, b, condition]) {
    machine.write(to, select(machine.condition(condition), machine.readFloat(a), machine.readFloat(b)));
  },
  fcvt(machine, [to, from]) {
    const { bits } = registerOf(to);
    if (bits < 32) throw UNCOVERED;
    machine.write(to, make("fconvert", bits, [machine.readFloat(from)], true));
  },
  fjcvtzs(machine, [to, from]) {
    const source = machine.readFloat(from);
    const value = apply(WRAPPING, 32, [source]);
    const back = make("fromSigned", 64, [value], true);
    const isExact = make("eq", 1, [make("bitcast", 64, [back]), make("bitcast", 64, [source])]);
    machine.state.flags = fromNibble(select(isExact, constant(4, 32), constant(0, 32)));
    machine.write(to, value);
  },
  scvtf: fromInteger("fromSigned"),
  ucvtf: fromInteger("fromUnsigned"),
  ...Object.fromEntries(
    Object.entries(ROUNDINGS).flatMap(([letter, name]) => [
      [`frint${letter}`, computing((a) => libm(name, [a]))],
      [`fcvt${letter}s`, toInteger("toSigned", name)],
      [`fcvt${letter}u`, toInteger("toUnsigned", name)],
    ]),
  ),
};
