// Arithmetic, logic, bit fields and choices on general registers.
import { apply, binary, constant, leaf, maskOf, not, resize, select, unary, withNumber } from "../ir/build.js";
import type { Helper, Node, Op } from "../ir/node.js";
import {
  afterAdding,
  afterCarrying,
  afterLogic,
  afterSubtracting,
  either,
  type Flags,
  fromNibble,
  holds,
} from "./flags.js";
import { type Lifter, type Machine, numberOf, type Operands, registerOf, rotatedRight, UNCOVERED } from "./machine.js";
import { SP } from "./places.js";

export const ALLOCA: Helper = { name: "alloca", body: "" };

export const HIGH_PRODUCTS: Readonly<Record<"umulh" | "smulh", Helper>> = {
  umulh: { name: "umulh", body: "return (u128)a * b >> 64;" },
  smulh: { name: "smulh", body: "return (__int128)(int64_t)a * (int64_t)b >> 64;" },
};

const FLAGS: Partial<Record<Op, (a: Node, b: Node, result: Node) => Flags>> = {
  add: afterAdding,
  sub: afterSubtracting,
  and: (_a, _b, result) => afterLogic(result),
};

/** `form` has "d" when there is a destination, "n" a first source, "!" when the second is inverted, and "s" for flags. */
function operation(op: Op, form: string): Lifter {
  const [hasDestination, hasFirst, isInverted, setsFlags] = [..."dn!s"].map((mark) => form.includes(mark));
  const second = Number(hasDestination) + Number(hasFirst);
  return (machine, operands) => {
    const { bits, place } = registerOf(operands[0]);
    const a = hasFirst ? machine.read(operands[second - 1]) : constant(0, bits);
    const value = machine.readModified(operands, second, bits);
    const b = isInverted ? not(value) : value;
    const result = binary(op, a, b);
    if (setsFlags) machine.state.flags = (FLAGS[op] as typeof FLAGS.add & object)(a, b, result);
    if (hasDestination && place === SP) moveStackPointer(machine, result);
    else if (hasDestination) machine.set(place, result);
  };
}

/** Lowering the stack pointer by an amount that is not fixed is `alloca`. */
function moveStackPointer(machine: Machine, value: Node): void {
  if (value.op !== "sub" || value.replacement) return machine.set(SP, value);
  value.replacement = machine.effect(ALLOCA, 64, [value.operands[1]]);
  machine.set(SP, value.replacement);
}

const move: Lifter = (machine, operands) => {
  const [to, from] = operands;
  const { place, bits } = registerOf(to);
  if (from.kind === "register" && from.lane !== undefined) throw UNCOVERED;
  const value = machine.readModified(operands, 1, bits);
  if (place === SP) moveStackPointer(machine, value);
  else machine.set(place, value);
};

/** `compute` gets the registers after the destination, and the operands as they are. */
function computing(compute: (sources: Node[], operands: Operands, machine: Machine) => Node): Lifter {
  return (machine, operands) => {
    const sources: Node[] = [];
    for (let at = 1; at < operands.length && operands[at].kind === "register"; at++)
      sources.push(machine.read(operands[at]));
    machine.write(operands[0], compute(sources, operands, machine));
  };
}

const shift = (op: Op): Lifter =>
  computing(([a, b], operands) =>
    b ? binary(op, a, withNumber("and", b, a.bits - 1)) : withNumber(op, a, numberOf(operands[2])),
  );

const extension = (from: number, isSigned: boolean): Lifter =>
  computing(([a], operands) => resize(resize(a, from), registerOf(operands[0]).bits, isSigned));

function bitField(compute: (source: Node, first: number, width: number, old: () => Node) => Node): Lifter {
  return (machine, operands) => {
    const [first, width] = operands.slice(-2).map((operand) => Number(numberOf(operand)));
    const source = operands.length > 3 ? machine.read(operands[1]) : constant(0, registerOf(operands[0]).bits);
    machine.write(
      operands[0],
      compute(source, first, width, () => machine.read(operands[0])),
    );
  };
}

const lowBits = (a: Node, width: number): Node => withNumber("and", a, maskOf(width));
const extracted = (a: Node, first: number, width: number): Node => lowBits(withNumber("lshr", a, first), width);

function signedLowBits(a: Node, width: number): Node {
  if (width === 8 || width === 16 || width === 32) return resize(resize(a, width), a.bits, true);
  return withNumber("ashr", withNumber("shl", a, a.bits - width), a.bits - width);
}

function inserted(into: Node, field: Node, first: number, width: number): Node {
  return binary("or", withNumber("and", into, ~(maskOf(width) << BigInt(first))), withNumber("shl", field, first));
}

const insert = bitField((a, first, width, old) => inserted(old(), lowBits(a, width), first, width));

function product(widen: "signed" | "unsigned" | undefined, finish: (product: Node, addend: Node) => Node): Lifter {
  const factor = (a: Node): Node => (widen ? resize(a, 64, widen === "signed") : a);
  return computing(([a, b, c]) => finish(binary("mul", factor(a), factor(b)), c));
}

const PRODUCTS = ([undefined, "signed", "unsigned"] as const).flatMap((widen) => {
  const name = (stem: string): string => (widen ? `${widen[0]}${stem}l` : stem);
  return [
    [name("mul"), product(widen, (value) => value)],
    [name("mneg"), product(widen, (value) => unary("neg", value))],
    [name("madd"), product(widen, (value, addend) => binary("add", addend, value))],
    [name("msub"), product(widen, (value, addend) => binary("sub", addend, value))],
  ] as const;
});

const choice = (pick: (a: Node, b: Node, bits: number) => [Node, Node]): Lifter =>
  computing(([a, b], operands, machine) =>
    select(machine.condition(operands[operands.length - 1]), ...pick(a, b, registerOf(operands[0]).bits)),
  );

function conditionalCompare(op: "add" | "sub"): Lifter {
  return (machine, operands) => {
    const a = machine.read(operands[0]);
    const b = machine.readModified(operands, 1, a.bits);
    const compared = op === "add" ? afterAdding(a, b, binary(op, a, b)) : afterSubtracting(a, b);
    const fallback = fromNibble(constant(numberOf(operands[2]), 32));
    machine.state.flags = either(machine.condition(operands[3]), compared, fallback);
  };
}

function withCarry(isSubtraction: boolean, setsFlags: boolean): Lifter {
  return computing((sources, _, machine) => {
    const [a, second] = sources.length > 1 ? sources : [constant(0, sources[0].bits), sources[0]];
    const b = isSubtraction ? not(second) : second;
    const carry = holds(machine.state.flags, "hs");
    const sum = binary("add", binary("add", a, b), resize(carry, a.bits));
    if (setsFlags) machine.state.flags = afterCarrying(a, b, carry, sum);
    return sum;
  });
}

/** `body` is C, in which N stands for the width. */
const helped = (name: string, body: string): Lifter =>
  computing((sources) => {
    const { bits } = sources[0];
    return apply({ name: `${name}${bits}`, body: body.replaceAll("N", String(bits)) }, bits, sources);
  });

const moveBits = (source: string): string =>
  `uintN_t r = 0; for (int i = 0; i < N; i++) r |= (a >> (${source}) & 1) << i; return r;`;

const CHECKSUMS = Object.entries({ crc32: "0xedb88320", crc32c: "0x82f63b78" }).flatMap(([name, polynomial]) =>
  Object.entries({ b: 8, h: 16, w: 32, x: 64 }).map(([size, bits]) => {
    const body = `for (int i = 0; i < ${bits}; i++) a = a >> 1 ^ ((a ^ b >> i) & 1 ? ${polynomial} : 0); return a;`;
    return [name + size, computing((sources) => apply({ name: name + size, body }, 32, sources))] as const;
  }),
);

const label =
  (op: "page" | "address"): Lifter =>
  (machine, [to, target]) => {
    if (target.kind !== "label") throw UNCOVERED;
    machine.write(to, leaf(op, target.address));
  };

const rotate = helped("rotate_right", "b %= N; return b ? a >> b | a << (N - b) : a;");

export const INTEGER_LIFTERS: Readonly<Record<string, Lifter>> = {
  mov: move,
  movz: move,
  movn: operation("or", "d!"),
  mvn: operation("or", "d!"),
  movk(machine, operands) {
    const old = machine.read(operands[0]);
    const first = operands[2]?.kind === "modifier" ? (operands[2].amount ?? 0) : 0;
    machine.write(operands[0], inserted(old, constant(numberOf(operands[1]), old.bits), first, 16));
  },
  adrp: label("page"),
  adr: label("address"),
  add: operation("add", "dn"),
  adds: operation("add", "dns"),
  cmn: operation("add", "ns"),
  sub: operation("sub", "dn"),
  subs: operation("sub", "dns"),
  cmp: operation("sub", "ns"),
  neg: operation("sub", "d"),
  negs: operation("sub", "ds"),
  and: operation("and", "dn"),
  ands: operation("and", "dns"),
  tst: operation("and", "ns"),
  bic: operation("and", "dn!"),
  bics: operation("and", "dn!s"),
  orr: operation("or", "dn"),
  orn: operation("or", "dn!"),
  eor: operation("xor", "dn"),
  eon: operation("xor", "dn!"),
  udiv: operation("udiv", "dn"),
  sdiv: operation("sdiv", "dn"),
  adc: withCarry(false, false),
  adcs: withCarry(false, true),
  sbc: withCarry(true, false),
  sbcs: withCarry(true, true),
  ngc: withCarry(true, false),
  ngcs: withCarry(true, true),
  lsl: shift("shl"),
  lsr: shift("lshr"),
  asr: shift("ashr"),
  ror(machine, operands) {
    if (operands[2].kind === "register") return rotate(machine, operands);
    machine.write(operands[0], rotatedRight(machine.read(operands[1]), Number(numberOf(operands[2]))));
  },
  extr: computing(([high, low], operands) => {
    const first = Number(numberOf(operands[3]));
    return first === 0 ? low : binary("or", withNumber("shl", high, low.bits - first), withNumber("lshr", low, first));
  }),
  sxtb: extension(8, true),
  sxth: extension(16, true),
  sxtw: extension(32, true),
  uxtb: extension(8, false),
  uxth: extension(16, false),
  ubfx: bitField(extracted),
  sbfx: bitField((a, first, width) => signedLowBits(withNumber("lshr", a, first), width)),
  ubfiz: bitField((a, first, width) => withNumber("shl", lowBits(a, width), first)),
  sbfiz: bitField((a, first, width) => withNumber("shl", signedLowBits(a, width), first)),
  bfi: insert,
  bfc: insert,
  bfxil: bitField((a, first, width, old) => inserted(old(), extracted(a, first, width), 0, width)),
  ...Object.fromEntries([...PRODUCTS, ...CHECKSUMS]),
  umulh: computing((sources) => apply(HIGH_PRODUCTS.umulh, 64, sources)),
  smulh: computing((sources) => apply(HIGH_PRODUCTS.smulh, 64, sources)),
  csel: choice((a, b) => [a, b]),
  csinc: choice((a, b) => [a, withNumber("add", b, 1)]),
  csinv: choice((a, b) => [a, not(b)]),
  csneg: choice((a, b) => [a, unary("neg", b)]),
  cinc: choice((a) => [withNumber("add", a, 1), a]),
  cinv: choice((a) => [not(a), a]),
  cneg: choice((a) => [unary("neg", a), a]),
  cset: choice((_a, _b, bits) => [constant(1, bits), constant(0, bits)]),
  csetm: choice((_a, _b, bits) => [constant(-1, bits), constant(0, bits)]),
  ccmp: conditionalCompare("sub"),
  ccmn: conditionalCompare("add"),
  clz: helped("leading_zeros", "return a ? __builtin_clzll(a) - (64 - N) : N;"),
  cls: helped("leading_signs", "return __builtin_clrsbll((intN_t)a) - (64 - N);"),
  rbit: helped("reverse_bits", moveBits("N - 1 - i")),
  rev: helped("swap_bytes", "return __builtin_bswapN(a);"),
  rev16: helped("swap_bytes_in_halves", moveBits("i ^ 8")),
  rev32: helped("swap_bytes_in_words", moveBits("i ^ 24")),
};
